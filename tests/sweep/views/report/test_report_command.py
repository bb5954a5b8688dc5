import base64
import html
import json
import re

import numpy as np
import pytest

import sweep
from sweep.core import registry
from sweep.views.panels.thinning import Cost, thinned_sizes
from sweep.views.report import write_report
from tests import drawn_cubes as cubes
from tests.toy_models import wave_config

pytestmark = pytest.mark.filterwarnings("ignore::sweep.SweepWarning")

PLUGIN = """
import sweep

@sweep.model(
    parameters=[sweep.Parameter("a")], outputs=[sweep.Output("b")], assumptions=["All is doubled."]
)
def reported_double(a):
    return {"b": 2 * a}
"""


def text_of(path):
    page = re.sub(r"<(script|style)\b.*?</\1>", "", path.read_text("utf-8"), flags=re.DOTALL)
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", page)).split())


@pytest.fixture
def reported(tmp_path):
    def report(cube, **options):
        write_report(cube, tmp_path / "a.html", **options)
        return text_of(tmp_path / "a.html")

    return report


def test_the_page_has_inputs_model_ranges_and_provenance(reported):
    cube, model = cubes.widening(), registry.get_model("embankment_widening")
    text = reported(cube)
    expected = [
        "unit_weight Unit weight of the fill 20 kN/m³",
        "21 values from -4 to 16 m",
        f"{float(cube.tau_xz.min()):.4g} {float(cube.tau_xz.max()):.4g} kPa",
        *model.assumptions,
        model.source,
        cube.attrs["config_hash"],
        f"numpy {np.__version__}",
        "parameters.added_width = [2.0, 4.0, 6.0]",
    ]
    assert [part for part in expected if part not in text] == []
    assert "thinned" not in text and "unfinished" not in text


def test_failed_points_are_counted_located_and_explained(geosweep, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sweep.run(wave_config({"bottom": 3}, chunks={"a": 1}), tmp_path / "wave.zarr")
    assert geosweep("report", tmp_path / "wave.zarr").status == 0
    text = text_of(tmp_path / "wave.html")
    assert "21 of 105 points have no result" in text
    assert "outside domain 21 20 % The point is below the bottom" in text
    assert "2 0 4 outside domain" in text and "20 of the 21 failed points are listed" in text
    assert tmp_path.name not in (tmp_path / "wave.html").read_text("utf-8")


def test_cautions_are_listed(reported):
    text = reported(
        sweep.run({"model": "toy_root", "parameters": {"load": [1, 20], "sign": "plus"}})
    )
    assert "Some results carry a caution" in text and "The load is heavy 1" in text


def test_a_model_that_is_not_loaded_is_done_without(geosweep, tmp_path, monkeypatch):
    monkeypatch.setattr(registry, "_declared", dict(registry._declared))
    plugin, cube, out = tmp_path / "mine.py", tmp_path / "a.zarr", tmp_path / "a.html"
    plugin.write_text(PLUGIN)
    registry.load_plugin(plugin)
    sweep.run({"model": "reported_double", "parameters": {"a": [1, 2]}}, cube)
    del registry._declared["reported_double"]
    ended = geosweep("report", cube, "-o", out)
    assert ended.status == 0 and "--plugin" in ended.err and "was not loaded" in text_of(out)
    assert geosweep("report", cube, "-o", out, "--plugin", plugin).status == 0
    assert "All is doubled." in text_of(out)

    for arguments, told in [
        (["c"], "from: b"),
        (["--at", "q=1"], "from: a"),
        (["-o", plugin], ".html"),
    ]:
        ended = geosweep("report", cube, "-o", out, *arguments)
        assert ended.status == 2 and told in ended.err
    assert "All is doubled." in text_of(out) and plugin.read_text() == PLUGIN


def test_a_huge_cube_is_thinned_to_stored_values_and_says_so(tmp_path):
    axes = {"h_1": np.arange(1.0, 41), "x": np.arange(400.0), "z": np.arange(300.0)}
    cube = cubes.synthetic(
        "layered_circle", {"sigma_z": lambda c: c.x + 1000 * c.z + c.h_1 / 4}, **axes
    )
    with pytest.warns(sweep.SweepWarning, match="of the 400 values of x"):
        write_report(cube, out := tmp_path / "a.html")
    assert 5e6 < out.stat().st_size < 20e6
    text = text_of(out)
    assert "thinned to keep this page under 20 MB" in text

    data = json.loads(re.search(r'id="data">(.*?)</script>', out.read_text("utf-8"))[1])
    field = data["figures"][0]["field"]
    x, z, values = (
        np.frombuffer(base64.b64decode(a["data"]), f"<f{a['bytes']}").reshape(a["shape"])
        for a in (data["arrays"][field[name]] for name in ("x", "y", "values"))
    )
    assert f"{len(x)} of the 400 values of x" in text
    assert (x[0], x[-1], z[0], z[-1]) == (0, 399, 0, 299)
    assert data["arrays"][field["values"]]["dims"] == ["x", "z", "h_1"]
    assert (values[..., -1] == x[:, None] + 1000 * z + 10).all()


def test_the_limit_holds_where_the_estimate_is_too_low(tmp_path):
    # Each value of this axis also costs a long label, which the estimate does not count.
    labels = [f"{index} {'<' * 55}" for index in range(1500)]
    cube = cubes.synthetic(
        "mine", {"sigma_z": lambda c: c.x * c.z}, form=labels, x=range(4), z=range(4)
    )
    write_report(cube, tmp_path / "a.html", most_bytes=300_000)
    assert (tmp_path / "a.html").stat().st_size < 300_000
    assert "of the 1,500 values of form" in text_of(tmp_path / "a.html")


def test_many_short_axes_are_thinned_before_the_drawn_ones():
    sizes = {f"p{number}": 2 for number in range(22)} | {"x": 10, "z": 10}
    kept = thinned_sizes(sizes, [Cost(sizes, 4)], {"x", "z"}, 1e6)
    assert 5e5 < 4 * np.prod(list(kept.values())) <= 1e6 and kept["x"] == kept["z"] == 10


def test_a_single_fit_lists_its_values_intervals_and_correlation(reported):
    slope, offset = np.polyfit(*cubes.READINGS.values(), 1)
    text = reported(cubes.fitted(), at={"group": cubes.HOSTILE[0]})
    assert f"slope {slope:.4g} " in text and f"offset {offset:.4g} " in text
    # For a line through x = 0, ..., 4 it is -mean(x) / rms(x).
    assert f"slope 1.000 {-2 / np.sqrt(6):.3f}" in text
    assert "fitted between -10 and 10" in text


def test_a_data_file_is_named_without_its_folder(reported):
    config = json.dumps({"data": {"file": "/home/me/<i>site.csv"}})
    text = reported(cubes.fitted().assign_attrs(config=config))
    assert 'data.file = "<i>site.csv"' in text and "/home/me" not in text


def test_other_designs_and_stored_rankings_are_reported(reported):
    assert "Mean absolute effect (mm)" in reported(cubes.sampled("morris", 16))
    assert "Rank correlation" in reported(cubes.sampled("sobol"))
    assert "Total order" in reported(sweep.sensitivity(cubes.sampled("saltelli")))
    assert "Left out: too few samples" in reported(cubes.sampled("sobol").isel(sample=[0, 1]))
