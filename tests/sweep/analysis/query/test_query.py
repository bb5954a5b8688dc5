import io
import json
import shutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import sweep
from tests.toy_models import expected_wave, wave_config


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cube")
    parameters = {"x": {"start": 0, "stop": 2, "num": 7}, "form": ["sine", "cosine"]}
    sweep.run(wave_config(parameters, outputs=["wave", "total"], chunks={"a": 1, "x": 2}), folder)
    return folder


@pytest.fixture(scope="module")
def wave(path):
    return expected_wave(sweep.open_cube(path).load())


def test_floats_are_selected_with_a_tolerance(path, wave):
    found = sweep.query(
        path, "wave", at={"x": 0.333333, "z": "50 cm", "a": 0.1 * 3 * 10, "form": "sine"}
    )
    assert float(found.wave) == pytest.approx(3 * np.sin(1 / 3) * np.exp(-0.5 / 3), rel=1e-14)


def test_ranges_and_lists_keep_their_axes(path):
    found = sweep.query(
        path, at={"x": "0.333333:1", "z": [4, 0], "a": slice(2, None), "bottom": 1e9}
    )
    assert found.x.values == pytest.approx([1 / 3, 2 / 3, 1])
    assert (found.z.values.tolist(), found.a.values.tolist()) == ([4, 0], [2, 3])
    assert list(found.data_vars) == ["wave", "total"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--at", "z=3"], "z: the cube has no 3. Nearest: 2 and 4."),
        (["--at", "z=5:6"], "Nearest: 4."),
        (["--at", "z=9", "--interp"], "never extrapolated"),
        (["--at", "bottom=3"], "Nearest: 1000000000"),
        (["--at", "form=sin"], 'Did you mean "sine"'),
        (["--at", "z=2 kPa"], "wrong dimension"),
        (["--at", "depth=1"], "a, x, z, form"),
        (["--at", "z"], "write it like"),
        (["wav"], "wave, total"),
        (["--max", "y"], "a, x, z, form"),
        (["--where", "wave"], "write comparisons"),
        (["--where", "wav > 1"], 'Did you mean "wave"'),
        (["--where", "open('f') > 1"], "no function"),
        (["--quantile", "0.5"], "--over"),
        (["--quantile", "95", "--over", "x"], "between 0 and 1"),
        (["-o", "result.txt"], ".csv, .xlsx or .nc"),
    ],
)
def test_refusals(geosweep, path, arguments, cause):
    status, out, err = geosweep("query", path, *arguments)
    assert (status, out) == (2, "")
    assert cause in err


def test_interpolation_is_linear(path, wave):
    found = sweep.query(path, ["wave", "total", "status"], at={"z": [3, 1], "a": 1.25}, interp=True)
    expected = wave.drop_vars("form").interp(z=[3, 1], a=1.25)
    np.testing.assert_allclose(found.wave, expected, atol=1e-15)
    assert (found.total == 2.5).all()
    assert (found.status == 1).all()
    assert found.wave.attrs["units"] == "kPa"


def test_only_the_chunks_in_question_are_read(path, wave, tmp_path):
    copy = shutil.copytree(path, tmp_path / "c")
    for chunk in (copy / "wave").glob("c.*"):
        if not chunk.name.startswith("c.1.1."):
            chunk.write_bytes(b"damaged")
    found = sweep.query(copy, "wave", at={"a": 2, "x": 0.9}, interp=True)
    np.testing.assert_allclose(found.wave, wave.drop_vars("form").sel(a=2).interp(x=0.9))
    with pytest.raises(sweep.RunError, match="--verify"):
        sweep.query(copy, "wave", at={"a": 1})


def test_a_deleted_chunk_is_not_passed_over_in_silence(path, tmp_path):
    copy = shutil.copytree(path, tmp_path / "c")
    (copy / "wave" / "c.1.1.0.0").unlink()
    with pytest.warns(sweep.SweepWarning, match="lacks 1 of its chunk files"):
        found = sweep.query(copy, "wave", max="x")
    assert not found.attrs["complete"]


def test_statistics(path, wave):
    found = sweep.query(path, "wave", where="0 < wave < 2 and z != 4", max="x", mean=["z"])
    np.testing.assert_allclose(
        found.wave, wave.where((wave > 0) & (wave < 2) & (wave.z < 4)).max("x").mean("z")
    )
    found = sweep.query(path, "wave", quantile=[0.1, 0.9], over="x,z")
    np.testing.assert_allclose(found.wave, np.quantile(wave, [0.1, 0.9], axis=(1, 2)))


def test_exceedance_counts_only_computed_points():
    parameters = {"a": 1, "x": {"uniform": [0, np.pi]}, "z": 1, "bottom": {"uniform": [0, 4]}}
    with pytest.warns(sweep.SweepWarning):
        cube = sweep.run(wave_config(parameters, samples={"n": 4096}))
    with pytest.warns(sweep.SweepWarning, match="1,024 outside domain"):
        found = sweep.query(cube, exceeds=0.5 / np.e)
    assert float(found.wave_exceedance) == pytest.approx(2 / 3, abs=2e-3)


def test_formats_hold_the_same_rows(geosweep, path, wave, tmp_path):
    command = ["query", path, "wave", "--at", "z=1", "--at", "a=3", "--where", "wave > 1"]
    expected = wave.sel(z=1, a=3).values.ravel()
    expected = expected[expected > 1]
    table = geosweep(*command).out.splitlines()
    assert "wave (kPa)" in table[0] and len(table) == len(expected) + 1
    rows = pd.read_csv(io.StringIO(geosweep(*command, "--format", "csv").out))
    assert list(rows) == ["x", "form", "a", "z", "wave"]
    np.testing.assert_allclose(rows.wave, expected, rtol=1e-14)
    records = json.loads(geosweep(*command, "--format", "json").out)
    np.testing.assert_allclose([record["wave"] for record in records], expected, rtol=1e-14)
    for suffix in ("csv", "xlsx", "nc"):
        assert geosweep(*command, "-o", tmp_path / f"r.{suffix}").status == 0
    np.testing.assert_allclose(
        pd.read_excel(tmp_path / "r.xlsx")["wave (kPa)"], expected, rtol=1e-14
    )
    np.testing.assert_allclose(pd.read_csv(tmp_path / "r.csv").wave, expected, rtol=1e-14)
    with xr.open_dataset(tmp_path / "r.nc") as stored:
        assert stored.wave.count() == len(expected)


def test_json_has_null_for_a_missing_value(geosweep, tmp_path):
    with pytest.warns(sweep.SweepWarning):
        sweep.run(wave_config({"a": 1, "x": 1, "z": 2, "bottom": 1}), tmp_path)
    _, out, err = geosweep("query", tmp_path, "--format", "json")
    assert json.loads(out) == [{"wave": None}]
    assert "1 outside domain" in err


def test_large_results_go_through_dask_and_slabs(geosweep, path, wave, monkeypatch):
    monkeypatch.setattr("sweep.io.cube.reading._MOST_BYTES_LOADED", 10)
    monkeypatch.setattr("sweep.analysis.query.rows._SLAB", 20)
    found = sweep.query(path, "wave", at={"z": 0.7}, interp=True, quantile=0.5, over="x")
    np.testing.assert_allclose(found.wave[0], wave.drop_vars("form").interp(z=0.7).median("x"))
    rows = pd.read_csv(io.StringIO(geosweep("query", path, "wave", "--format", "csv").out))
    np.testing.assert_allclose(rows.wave, wave.values.ravel(), atol=1e-15)
