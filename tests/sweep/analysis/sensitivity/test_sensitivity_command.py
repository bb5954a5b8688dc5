import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import sweep
from sweep import InputError
from sweep.io.cube.header import update_attributes
from sweep.io.cube.locations import open_files
from tests.internals import load_sweep
from tests.toy_models import wave_config

ROOT = Path(__file__).parents[4]


@pytest.fixture(scope="module")
def stored(tmp_path_factory, ishigami_config):
    path = tmp_path_factory.mktemp("sensitivity") / "ishigami.zarr"
    sweep.run(
        ishigami_config("saltelli", 512, b=[0, 0.05, 0.1], chunks={"sample": 999, "b": 2}), path
    )
    return path


@pytest.fixture(scope="module")
def waves(tmp_path_factory):
    path = tmp_path_factory.mktemp("sensitivity") / "waves.zarr"
    sweep.run(wave_config({"form": ["sine", "cosine"]}, outputs=["wave", "total"]), path)
    return path


def test_one_point_is_ranked_with_intervals(geosweep, stored):
    ended = geosweep("sensitivity", stored, "f", "--at", "b=0.1")
    assert (ended.status, ended.err) == (0, "")
    lines = ended.out.splitlines()
    assert lines[0].startswith("Method: sobol")
    assert lines[3].count("95 % interval") == 2
    assert [line.split()[0] for line in lines[4:]] == ["x1", "x2", "x3"]


def test_a_field_is_ranked_in_one_table(geosweep, waves):
    out = geosweep("sensitivity", waves).out
    assert "6 combinations of a, form" in out
    assert "wave, weighted by variance over 35 points in x, z" in out
    assert "\ntotal\n" in out


def test_json_is_strict_and_explains_a_constant(geosweep, waves):
    ended = geosweep("sensitivity", waves, "--at", "a=2", "--json")
    report = json.loads(ended.out, parse_constant=pytest.fail)
    assert (report["method"], report["over"]) == ("grid", ["form"])
    assert report["outputs"]["total"]["constant"] == 1
    assert report["outputs"]["total"]["ranking"][0]["total_order"] is None
    assert report["outputs"]["wave"]["ranking"][0]["total_order"] == pytest.approx(1)
    assert "total is constant" in ended.err
    assert "It is constant" in geosweep("sensitivity", waves, "--at", "a=2").out


def test_the_stored_result_is_a_cube(geosweep, stored, tmp_path, small_blocks):
    expected, out = sweep.sensitivity(sweep.open_cube(stored).load()), tmp_path / "indices.zarr"
    small_blocks(700)
    assert geosweep("sensitivity", stored, "-o", out).status == 0
    for opened in (sweep.open_cube(out), xr.open_zarr(out)):
        assert list(opened.parameter.values) == ["x1", "x2", "x3"]
        for name in expected.data_vars:
            np.testing.assert_allclose(opened[name], expected[name], atol=1e-9)
    info = json.loads(geosweep("info", out, "--json").out)
    assert (info["kind"], info["complete"], info["status"]) == (
        "sensitivity",
        True,
        {"computed": 3},
    )
    asked = ("f_total_order", "--at", "parameter=x2", "--at", "b=0.1", "--format", "json")
    (row,) = json.loads(geosweep("query", out, *asked).out)
    assert row["f_total_order"] == pytest.approx(0.442, abs=0.03)
    assert "Give the cube of a sweep" in geosweep("sensitivity", out).err


def test_another_result_is_replaced_only_on_request(geosweep, stored, tmp_path):
    out = tmp_path / "indices.zarr"
    command = ("sensitivity", stored, "-o", out, "--at")
    assert [geosweep(*command, "b=0.1").status for _ in range(2)] == [0, 0]
    refused = geosweep(*command, "b=0")
    assert (refused.status, "--overwrite" in refused.err) == (2, True)
    assert sweep.open_cube(out).b == 0.1
    assert geosweep(*command, "b=0", "--overwrite").status == 0
    assert sweep.open_cube(out).b == 0


def test_a_changed_dataset_is_never_given_a_stale_result(stored, tmp_path):
    cube, out = sweep.open_cube(stored).load(), tmp_path / "indices.zarr"
    sweep.sensitivity(cube, out=out)
    with pytest.raises(InputError, match="overwrite"):
        sweep.sensitivity(cube.assign(f=cube.f**2), out=out)


def test_neither_the_source_nor_a_foreign_folder_is_overwritten(geosweep, stored, tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    for target in (stored, tmp_path):
        assert geosweep("sensitivity", stored, "-o", target, "--overwrite").status == 2
    assert sweep.open_cube(stored).attrs["kind"] == "sweep"
    assert (tmp_path / "notes.txt").read_text() == "mine"


def test_an_unfinished_cube_is_refused(geosweep, stored, tmp_path):
    path = shutil.copytree(stored, tmp_path / "part.zarr")
    (path / "status" / "c.0.0").unlink()
    update_attributes(open_files(path), {"complete": False})
    ended = geosweep("sensitivity", path)
    assert ended.status == 2
    assert "is unfinished (26 %" in ended.err
    assert f"geosweep run CONFIG -o {path}" in ended.err
    with pytest.raises(InputError, match="unfinished"):
        sweep.sensitivity(xr.open_zarr(path).drop_attrs(deep=False))


def test_a_damaged_chunk_is_an_error_not_an_index(geosweep, stored, tmp_path):
    path = shutil.copytree(stored, tmp_path / "damaged.zarr")
    chunk = path / "f" / "c.0.0"
    chunk.write_bytes(b"\1" * 8 + chunk.read_bytes()[8:])
    ended = geosweep("sensitivity", path)
    assert (ended.status, "damaged" in ended.err, ended.out) == (1, True, "")


@pytest.mark.parametrize(
    ("arguments", "listed"),
    [(["wav"], "wave, total"), (["--at", "depth=1"], "a, x, z"), (["--over", "aa"], "a, x, z")],
)
def test_an_unknown_name_is_refused_with_those_that_exist(geosweep, waves, arguments, listed):
    ended = geosweep("sensitivity", waves, *arguments)
    assert ended.status == 2
    assert str(waves) in ended.err
    assert listed in ended.err


def test_jax_is_never_imported(stored, tmp_path):
    code = (
        "import sys, sweep; sweep.sensitivity(sys.argv[1]);"
        "sweep.sensitivity(sys.argv[1], out=sys.argv[2]); sys.exit('jax' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code, stored, tmp_path / "out"], cwd=ROOT, check=True)


@pytest.mark.parametrize(
    ("name", "samples"), [("widening_sensitivity", 512 * 8), ("pavement_screening", 32 * 10)]
)
def test_the_example_configs_resolve(name, samples):
    assert load_sweep(ROOT / "configs" / f"{name}.toml").study.sizes["sample"] == samples
