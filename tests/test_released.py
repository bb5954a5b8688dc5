"""Programs, commands, configs, plugins and cubes of a release keep working.

The files in fixtures/released were written by the release that names them. Never write them again.
"""

import json
import shutil
import warnings
import zipfile
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import sweep
from sweep.analysis import FIT, SWEEP
from sweep.core.registry import get_model
from tests.released import facts

FIXTURES = Path(__file__).parent / "fixtures"
RELEASED = FIXTURES / "released"

pytestmark = pytest.mark.filterwarnings("ignore::sweep.SweepWarning")


def broken(released):
    """What has gone, and what has become compulsory."""
    now = set(facts(get_model))
    gone = {fact for fact in released - now if ": needs " not in fact}
    subjects = {fact.split(":")[0].split("(")[0] for fact in released}
    return gone | {f for f in now - released if ": needs " in f and f.split(":")[0] in subjects}


@pytest.mark.parametrize("record", sorted(RELEASED.glob("*.txt")), ids=lambda path: path.stem)
def test_every_name_argument_flag_and_parameter_is_still_there(record):
    assert broken(set(record.read_text(encoding="utf-8").splitlines())) == set()


def test_a_loss_would_be_noticed(monkeypatch):
    released = set((RELEASED / "4f741c8.txt").read_text(encoding="utf-8").splitlines())
    monkeypatch.setattr(sweep, "__all__", [name for name in sweep.__all__ if name != "plot"])
    monkeypatch.setattr(sweep, "open_cube", lambda location: None)
    assert broken(released) >= {
        "sweep.plot",
        "sweep.open_cube(path)",
        "sweep.open_cube: needs location",
    }


CONFIGS = json.loads((RELEASED / "4f741c8_configs.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize("name", CONFIGS)
def test_every_config_key_still_means_what_it_did(name, tmp_path, monkeypatch):
    """The configs use every key and every choice. A cube's hash covers what they were read as.

    None is recorded for draws whose last digits depend on the processor.
    """
    config, recorded = CONFIGS[name]["config"], CONFIGS[name]["hash"]
    monkeypatch.chdir(RELEASED)
    job = (FIT if "data" in config else SWEEP).load(config)
    assert job.digest() == recorded if recorded else job.plan.sizes == {"sample": 4}


def test_the_plugin_in_the_released_manual_runs(geosweep, tmp_path):
    (tmp_path / "c.toml").write_text(
        'model = "spread"\n[parameters]\nforce = [500, 900]\nwidth = 2\nz = [0, 1, 2, 3, 60]'
    )
    plugin = RELEASED / "spread.py"
    ended = geosweep("run", tmp_path / "c.toml", "-o", tmp_path / "c", "--plugin", plugin)
    assert ended.status == 0 and "in the rock" in ended.err
    assert sweep.open_cube(tmp_path / "c").sigma_z.sel(force=500, z=3) == 20
    assert sweep.plot(tmp_path / "c").axes[0].yaxis_inverted()
    spread = sweep.function("spread", free={"width": (1, 5)}, force=500, z=3)
    assert float(spread(width=2)["sigma_z"]) == 20


@pytest.mark.parametrize("setup", [2.0, {"w": np.array([0.5, 1.5])}], ids=["number", "array"])
def test_a_plain_setup_reaches_the_kernel_as_it_was_prepared(setup):
    @sweep.model(
        parameters=[sweep.Parameter("a")], outputs=[sweep.Output("y")], prepare=lambda _: setup
    )
    def scaled(a, setup):
        factor = sum(setup["w"].tolist()) if isinstance(setup, dict) else float(setup)
        return {"y": a * factor if factor > 1 else 0}

    assert sweep.evaluate(scaled, a=3).y == 6
    assert float(sweep.function(scaled, free={"a": (0, 9)})(a=3)["y"]) == 6


@pytest.fixture
def cubes(tmp_path, monkeypatch):
    with zipfile.ZipFile(RELEASED / "4f741c8_cubes.zip") as archive:
        archive.extractall(tmp_path)
    monkeypatch.chdir(tmp_path)


@pytest.mark.usefixtures("cubes")
@pytest.mark.parametrize(
    ("name", "run"),
    [
        ("layered", lambda: sweep.run("layered.toml", "layered.zarr")),
        ("fit", lambda: sweep.fit("fit.toml", "fit.zarr")),
        ("ranks", lambda: sweep.sensitivity("layered.zarr", out="ranks.zarr")),
    ],
)
def test_a_released_cube_of_each_kind_resumes(name, run):
    with warnings.catch_warnings(action="error"):
        before = sweep.open_cube(f"{name}.zarr").load()
    max(Path(f"{name}.zarr", "status").glob("c*")).unlink()
    after = run()
    assert after.attrs["complete"] and after.attrs["config_hash"] == before.attrs["config_hash"]
    xr.testing.assert_allclose(after.load(), before, rtol=1e-6, atol=1e-9)


@pytest.mark.usefixtures("cubes")
def test_a_released_cube_is_drawn_with_its_load_and_layers():
    assert "geometry" not in sweep.open_cube("layered.zarr").attrs
    (axes, _) = sweep.plot("layered.zarr").axes
    assert {"pressure", "interface"} <= {part.get_gid() for part in axes.get_children()}


def test_a_released_cube_is_extended(tmp_path, geosweep):
    cube = shutil.copytree(FIXTURES / "format_1.zarr", tmp_path / "cube.zarr")
    more = "--set", "x=[0, 1, 1.5, 2]", "--extend"
    assert geosweep("run", FIXTURES / "format_1.toml", "-o", cube, *more).status == 0
    extended = sweep.open_cube(cube).load()
    xr.testing.assert_equal(
        extended.sel(x=[0, 1, 2]), xr.open_zarr(FIXTURES / "format_1.zarr").load()
    )
    added = extended.sigma_z.sel(case="wall", x=1.5, z=2)
    assert added == pytest.approx(2 * 50 * 2**3 / (np.pi * 2.5**4), rel=1e-14)
