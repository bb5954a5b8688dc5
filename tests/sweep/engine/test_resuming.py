import shutil
from collections import namedtuple

import numpy as np
import pytest
import xarray as xr

import sweep
from sweep.analysis.grid.job import SweepJob
from tests.processes.commands import contents
from tests.toy_models import expected_wave, wave_config

CONFIG = wave_config(chunks={"a": 1, "x": 4})


def test_running_again_computes_only_what_is_missing(tmp_path, computed):
    sweep.run(CONFIG, tmp_path)
    whole = contents(tmp_path)
    computed.clear()
    sweep.run(CONFIG, tmp_path)
    assert computed == []
    (tmp_path / "status" / "c.1.0.0").unlink()
    (tmp_path / "wave" / "c.2.1.0").unlink()
    sweep.run({**CONFIG, "chunks": {"z": 2}, "compression": "zstd"}, tmp_path)
    assert sorted(computed) == [15, 20]
    assert contents(tmp_path) == whole


def test_a_run_that_fails_leaves_an_unfinished_cube(tmp_path, monkeypatch):
    compute = SweepJob.compute
    with monkeypatch.context() as patch:
        patch.setattr(
            SweepJob,
            "compute",
            lambda job, task, emit: compute(job, task, emit) if task != 3 else 1 / 0,
        )
        with pytest.raises(sweep.RunError, match=r"a = 2.0, x = 4.0 to 6.0"):
            sweep.run(CONFIG, tmp_path)
    with pytest.warns(sweep.SweepWarning, match="unfinished"):
        cube = sweep.open_cube(tmp_path)
    assert (cube.status.sel(a=2, x=5) == 0).all()
    assert cube.wave.sel(a=2, x=5).isnull().all()
    cube = sweep.run(CONFIG, tmp_path)
    np.testing.assert_allclose(cube.wave, expected_wave(cube))


def test_another_config_needs_overwrite(tmp_path):
    sweep.run(CONFIG, tmp_path)
    before, other = contents(tmp_path), wave_config({"a": [1, 5]}, outputs=["total"])
    with pytest.raises(sweep.InputError, match=r"another config .*--overwrite"):
        sweep.run(other, tmp_path)
    assert contents(tmp_path) == before
    assert sweep.run(other, tmp_path, overwrite=True).total.values.tolist() == [2, 10]
    assert not (tmp_path / "wave").exists()


def test_an_edited_kernel_does_not_resume_the_old_cube(tmp_path):
    declare = sweep.model(
        parameters=[sweep.Parameter("x")], outputs=[sweep.Output("y")], name="edited"
    )
    declare(lambda x: {"y": x})
    sweep.run({"model": "edited", "parameters": {"x": 1}}, tmp_path)
    declare(lambda x: {"y": 2 * x})
    with pytest.raises(sweep.InputError, match="another config"):
        sweep.run({"model": "edited", "parameters": {"x": 1}}, tmp_path)


@pytest.mark.parametrize("kind", ["folder", "file", "other zarr", "saved from a cube"])
def test_what_is_not_a_cube_is_never_overwritten(tmp_path, kind):
    out = tmp_path / "out"
    if kind == "file":
        out.write_text("mine")
    elif kind == "folder":
        out.mkdir()
        (out / "notes.txt").write_text("mine")
    elif kind == "saved from a cube":
        mine = sweep.run(CONFIG, tmp_path / "c")[["wave", "status"]].reset_coords(drop=True)
        mine.attrs = {}
        mine.to_zarr(out, consolidated=False)
    else:
        xr.Dataset({"v": ("i", [1.0])}).to_zarr(out, consolidated=False)
    before = contents(tmp_path)
    with pytest.raises(sweep.InputError, match=r"not a geosweep cube|file is in the way"):
        sweep.run(CONFIG, out, overwrite=True)
    assert contents(tmp_path) == before


def test_a_cube_larger_than_the_disk_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda path: namedtuple("Usage", "free")(500))
    with pytest.raises(sweep.InputError, match="the disk has 500 B free"):
        sweep.run(CONFIG, tmp_path / "c")
    assert not (tmp_path / "c").exists()


def test_extending_axes_computes_only_the_new_points(tmp_path, computed):
    settings = {"outputs": ["wave", "total"], "chunks": {"x": 3}}
    sweep.run(wave_config(**settings), tmp_path / "c")
    computed.clear()
    larger = wave_config({"a": [3, 0.5, 1, 2], "z": [0, 0.5, 1, 1.5, 2, 4]}, **settings)
    cube = sweep.run(larger, tmp_path / "c", extend=True)
    assert sum(computed) == 4 * 7 * 6 - 3 * 7 * 5
    np.testing.assert_allclose(cube.wave, expected_wave(cube), rtol=1e-14)
    assert cube.total.values.tolist() == [6, 1, 2, 4]
    assert cube.attrs["complete"]
    assert [path.name for path in tmp_path.iterdir()] == ["c"]


@pytest.mark.parametrize("method", ["sobol", "random", "latin_hypercube", "saltelli", "morris"])
def test_raising_n_keeps_the_old_samples(tmp_path, computed, method):
    def config(n):
        parameters = {"a": {"uniform": [1, 2]}, "x": {"normal": [0, 1]}, "z": 0}
        return wave_config(parameters, samples={"method": method, "n": n})

    rows = sweep.run(config(8), tmp_path / "c").sizes["sample"]
    computed.clear()
    cube = sweep.run(config(16), tmp_path / "c", extend=True)
    assert sum(computed) == rows
    np.testing.assert_allclose(cube.wave, expected_wave(cube), rtol=1e-14)


@pytest.mark.parametrize("failing_call", [1, 2])
def test_an_extension_survives_an_interruption(tmp_path, monkeypatch, failing_call):
    from pathlib import Path

    sweep.run(CONFIG, tmp_path / "c")
    before, larger = contents(tmp_path / "c"), wave_config({"a": [1, 2, 3, 4]})
    calls, rename = [], Path.rename

    def interrupted(path, target):
        calls.append(path)
        if len(calls) == failing_call:
            raise KeyboardInterrupt
        return rename(path, target)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Path, "rename", interrupted)
        sweep.run(larger, tmp_path / "c", extend=True)
    assert contents(tmp_path / "c") == before
    cube = sweep.run(larger, tmp_path / "c", extend=True)
    np.testing.assert_allclose(cube.wave, expected_wave(cube), rtol=1e-14)
    assert cube.sizes["a"] == 4


@pytest.mark.parametrize(
    ("change", "cause"),
    [({"a": [1, 2, 4]}, "drops a = 3"), ({"a": [1, 2, 3, 4], "bottom": 50}, "changes more than")],
)
def test_extend_only_adds(tmp_path, change, cause):
    sweep.run(CONFIG, tmp_path / "c")
    with pytest.raises(sweep.InputError, match=cause):
        sweep.run(wave_config(change), tmp_path / "c", extend=True)


def test_a_cube_that_lacks_a_chunk_is_not_extended(tmp_path):
    sweep.run(CONFIG, tmp_path / "c")
    (tmp_path / "c" / "wave" / "c.2.1.0").unlink()
    with pytest.raises(sweep.InputError, match="damaged"):
        sweep.run(wave_config({"a": [1, 2, 3, 4]}), tmp_path / "c", extend=True)


def test_both_cubes_are_locked_while_they_change_places(tmp_path, monkeypatch, geosweep):
    from pathlib import Path

    sweep.run(CONFIG, tmp_path / "c")
    intruders, rename = [], Path.rename

    def watched(path, target):
        intruders.append(geosweep("info", tmp_path / "c", "--verify").err)
        rename(path, target)
        intruders.append(geosweep("info", tmp_path / "c", "--verify").err)

    monkeypatch.setattr(Path, "rename", watched)
    sweep.run(wave_config({"a": [1, 2, 3, 4]}), tmp_path / "c", extend=True)
    assert ["another geosweep" in error for error in intruders] == [True] * 4


def test_a_cube_from_two_releases_names_both(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("sweep.io.cube.header.VERSION", "0.0.1")
        sweep.run(CONFIG, tmp_path)
    (tmp_path / "status" / "c.1.0.0").unlink()
    assert f'"geosweep": "0.0.1 + {sweep.__version__}"' in sweep.run(CONFIG, tmp_path).versions


def test_a_dry_run_computes_one_chunk_and_stores_nothing(site, geosweep):
    ended = geosweep(*site.run, "--dry-run")
    assert {a for a, _ in site.visits()} == {0}
    assert not site.cube.exists()
    lines = dict(line.split(maxsplit=1) for line in ended.out.splitlines())
    assert (lines["Points"], lines["Chunks"], lines["Device"]) == ("12,000", "12", "cpu")
    assert lines["Size"].startswith("96 kB")
    assert lines["Memory"].startswith("about")
    assert lines["Time"].startswith("about")

    geosweep(*site.run)
    (site.cube / "status" / "c.1.0").unlink()
    before = contents(site.cube)
    assert "12, of which 11 are finished" in geosweep(*site.run, "--dry-run").out
    assert contents(site.cube) == before


def test_the_estimate_scales_one_block_to_the_whole_sweep(tmp_path, monkeypatch):
    from sweep.analysis import SWEEP
    from sweep.analysis.grid import estimating
    from sweep.engine.options import Options
    from sweep.io.cube.locations import open_files

    # One task of six blocks, on a clock at which each block takes two seconds.
    config = wave_config(chunks={"a": 1, "x": 4}, reduce={"m": {"max": "wave", "over": ["a", "x"]}})
    monkeypatch.setattr(estimating.time, "process_time", iter(range(0, 99, 2)).__next__)
    cost = estimating.estimate(SWEEP.load(config), open_files(tmp_path / "c"), Options())
    assert (cost.chunks, cost.work_seconds, cost.sharing) == (1, 12, 1)
