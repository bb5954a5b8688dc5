"""`geosweep reliability` and `geosweep design`: what they print, store, draw and report."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtr

import sweep

PLATE = """
model = "plate"
[parameters]
E_1 = { lognormal = [20, 5] }
nu_1 = 0.3
force = { lognormal = [300, 30] }
diameter = 1
[reliability]
failure = "settlement > 2.5 cm"
"""
DESIGN = '[design]\nminimise = "diameter"\nrequire = ["beta >= 3", "settlement <= 9"]\n'
SPREADS = np.log1p([1 / 16, 1 / 100])


def beta(diameter):
    return (np.log(25 * 20 * diameter / 273) + np.diff(SPREADS)[0] / 2) / SPREADS.sum() ** 0.5


@pytest.fixture
def config(tmp_path):
    def write(text):
        (tmp_path / "c.toml").write_text(text, encoding="utf-8")
        return tmp_path / "c.toml"

    return write


def test_one_probability_is_told_in_words(geosweep, config):
    ended = geosweep("reliability", config(PLATE), "--method", "form")
    assert f"settlement > 2.5 cm is {ndtr(-beta(1)):.3g}, or 1 in" in ended.out
    assert f"Beta is {beta(1):.2f}." in ended.out
    assert "MPa (86 % of the uncertainty)" in ended.out
    assert "warning" not in ended.err


def test_a_chart_is_listed_stored_resumed_and_drawn(geosweep, config, tmp_path):
    cube, sizes = tmp_path / "c.zarr", [0.8, 1, 1.3, 1.6, 2]
    asked = [
        "reliability",
        config(PLATE),
        "--set",
        f"diameter={sizes}",
        "--set",
        "chunks.diameter=2",
    ]
    assert "likeliest at diameter = 0.8 m" in geosweep(*asked, "-o", cube).out
    whole = sweep.open_cube(cube).load()
    np.testing.assert_allclose(whole.beta, beta(whole.diameter), atol=0.05)
    (cube / "beta" / "c.1").unlink()
    assert "2 of 3 chunks" in geosweep(*asked, "-o", cube).err
    assert sweep.open_cube(cube).load().equals(whole)
    assert geosweep(*asked, "-o", cube, "--set", "reliability.seed=1").status == 2

    told = json.loads(geosweep(*asked, "--json").out)
    assert [point["beta"] for point in told["points"]] == whole.beta.values.tolist()
    geosweep(*asked, "-o", tmp_path / "c.csv")
    table = pd.read_csv(tmp_path / "c.csv")
    np.testing.assert_allclose(table["alpha: E_1"], (SPREADS[0] / SPREADS.sum()) ** 0.5, atol=1e-3)
    assert table["diameter (m)"].tolist() == sizes

    titles = [axes.get_title("left") for axes in sweep.plot(cube).axes]
    assert titles == ["Reliability index", "Sensitivity factors"]
    assert geosweep("report", cube, "-o", tmp_path / "c.html").status == 0
    assert "Failure: settlement &gt; 2.5 cm" in (tmp_path / "c.html").read_text(encoding="utf-8")
    assert "5 computed" in geosweep("info", cube).out


def test_workers_give_the_same_designs(config):
    text = PLATE.replace("diameter = 1", "diameter = { design = [0.3, 9] }") + DESIGN
    path = config("chunks = { nu_1 = 1 }\n" + text.replace("nu_1 = 0.3", "nu_1 = [0.2, 0.4]"))
    assert sweep.design(path, workers=1).equals(sweep.design(path))


def test_a_design_names_what_governs_or_what_is_missed(geosweep, config, tmp_path):
    path = config(PLATE.replace("diameter = 1", "diameter = { design = [0.3, 9] }") + DESIGN)
    ended = geosweep("design", path, "-o", tmp_path / "one.zarr")
    assert "The least diameter is 1.517 m.\nIt is governed by settlement <= 9." in ended.out
    assert "from 1.517 m to 9 m" in ended.out
    missed = geosweep("design", path, "--set", "diameter={design=[0.3, 1.4]}")
    assert "The nearest, diameter = 1.4 m, misses settlement <= 9 by 0.75 mm." in missed.out
    assert missed.status == 0

    chart = tmp_path / "chart.zarr"
    ended = geosweep("design", path, "--set", "force=[100, 300, 900, 3000]", "-o", chart)
    assert "Of 4 points: 1 infeasible, 3 solved." in ended.out
    (axes,) = sweep.plot(chart).axes
    legend = " ".join(text.get_text() for text in axes.get_legend().texts).replace("\n", " ")
    assert "governed by settlement <= 9" in legend
    assert "nearest miss" in legend
    for cube in (chart, tmp_path / "one.zarr"):
        assert geosweep("report", cube, "-o", tmp_path / "c.html").status == 0
        assert "Wanted: the least diameter" in (tmp_path / "c.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("command", "text", "said"),
    [
        ("run", PLATE, "Use `geosweep reliability`"),
        ("reliability", PLATE + DESIGN, "Use `geosweep design`"),
        ("design", PLATE, "needs [design]"),
        ("reliability", PLATE.replace("lognormal", "weibull", 1), "gumbel"),
    ],
)
def test_the_wrong_command_or_name_is_refused(geosweep, config, command, text, said):
    ended = geosweep(command, config(text))
    assert ended.status == 2
    assert said in ended.err
