"""Printing and exporting: in parts, on a full disk, and with labels that a terminal would obey."""

import io
import json
import signal
import subprocess
import sys
import tracemalloc
import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import sweep
from sweep.io import netcdf
from tests.processes.commands import Command, fill_disk
from tests.toy_models import expected_wave, wave_config

ESCAPES = r"""
model = "line_load"
cases = { case = ["plain", "\u001b[31mred", "two\nlines"], force = [1, 2, 3] }
parameters = { x = 0, z = { start = 1, stop = 30, step = 1 } }
"""


@pytest.fixture(scope="module")
def cube(tmp_path_factory):
    path = tmp_path_factory.mktemp("exports") / "cube"
    parameters = {"x": {"start": 0, "stop": 6, "num": 101}, "form": ["sine", "cosine"]}
    sweep.run(wave_config(parameters, outputs=["wave", "total"], chunks={"x": 40, "z": 2}), path)
    return path


@pytest.fixture
def in_parts(monkeypatch):
    monkeypatch.setattr("sweep.io.cube.reading._MOST_BYTES_LOADED", 10)
    monkeypatch.setattr("sweep.analysis.query.rows._SLAB", 700)
    monkeypatch.setattr("sweep.analysis.query.rows._FRAME", 600)


@pytest.mark.usefixtures("in_parts")
@pytest.mark.parametrize("limit", [-9, 2.5, 9])
def test_every_format_gives_the_same_rows_in_parts(geosweep, cube, tmp_path, limit):
    wave = expected_wave(sweep.open_cube(cube).load())
    expected = wave.reset_coords(drop=True).to_dataframe("wave").reset_index()
    expected = expected[expected.wave > limit]
    command = "query", cube, "wave", "--where", f"wave > {limit}"
    for suffix in ("csv", "xlsx"):
        ended = geosweep(*command, "-o", tmp_path / f"r.{suffix}")
        assert f"Wrote {len(expected):,} rows" in ended.err
    records = json.loads(geosweep(*command, "--format", "json").out)
    for rows in (
        pd.read_csv(tmp_path / "r.csv"),
        pd.read_csv(io.StringIO(geosweep(*command, "--format", "csv").out)),
        pd.DataFrame(records, columns=expected.columns),
        *(pd.read_excel(tmp_path / "r.xlsx", engine=name) for name in ("openpyxl", "calamine")),
    ):
        assert rows.iloc[:, 3].tolist() == expected.form.tolist()
        numbers = rows.iloc[:, [0, 1, 2, 4]].to_numpy(float)
        np.testing.assert_allclose(numbers, expected.drop(columns="form"), atol=1e-14)
    table = geosweep(*command)
    assert len(table.out.splitlines()) == 1 + min(len(expected), 2000)
    assert ("2,000 of 3,030 rows" in table.err) == (limit < 0)


@pytest.mark.usefixtures("in_parts")
def test_netcdf_is_written_in_parts(geosweep, cube, tmp_path):
    assert geosweep("query", cube, "--at", "x=0.5:6", "-o", tmp_path / "r.nc").status == 0
    expected = sweep.open_cube(cube)[["wave", "total"]].sel(x=slice(0.5, 6))
    xr.testing.assert_equal(xr.load_dataset(tmp_path / "r.nc"), expected.load())


def test_a_late_label_that_is_not_ascii_still_marks_the_csv(geosweep, tmp_path, monkeypatch):
    monkeypatch.setattr("sweep.analysis.query.rows._FRAME", 1)
    cases = {"case": ["Oslo", "Łódź"], "a": [1, 2]}
    sweep.run({"model": "toy_wave", "cases": cases, "parameters": {"x": 0}}, tmp_path / "c")
    geosweep("query", tmp_path / "c", "-o", tmp_path / "r.csv")
    expected = "\ufeffcase,a,wave\nOslo,1.0,0.0\nŁódź,2.0,0.0\n"
    assert (tmp_path / "r.csv").read_bytes() == expected.encode()


def test_a_table_holds_far_less_than_its_cube(geosweep, tmp_path, monkeypatch):
    axes = {name: {"start": 1, "stop": 2, "num": 200} for name in "axz"}
    sweep.run(wave_config(axes, chunks={"a": 4}), tmp_path)
    monkeypatch.setattr("sweep.io.cube.reading._MOST_BYTES_LOADED", 10)
    monkeypatch.setattr("sweep.analysis.query.rows._SLAB", 2**18)
    geosweep("query", tmp_path, "--at", "a=1")
    tracemalloc.start()
    try:
        ended = geosweep("query", tmp_path, "--where", "wave > 0")
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert "2,000 of 8,000,000 rows" in ended.err and peak < 8 * 200**3 / 4


@pytest.mark.parametrize("name", ["r.nc", "r.xlsx", "r.csv", "r.html", "r.png"])
def test_a_full_disk_is_one_line_and_keeps_the_old_file(cube, tmp_path, name):
    (folder := tmp_path / "out").mkdir()
    (path := folder / name).write_text("old")
    command = {".html": "report", ".png": "plot"}.get(path.suffix, "query")
    with Command(folder, command, cube, "-o", path, "--overwrite", fault=fill_disk, at=1) as run:
        assert run.wait() == 2, run.output
    lines = [line for line in run.output.splitlines() if not line.startswith("warning: the model")]
    assert lines == [f"error: {path}: cannot write the file: File too large."]
    assert [file.read_text() for file in folder.iterdir()] == ["old"]


@pytest.mark.usefixtures("in_parts")
@pytest.mark.parametrize("size", [3_000, 20_000])
def test_ctrl_c_inside_a_write_of_netcdf_leaves_nothing(geosweep, cube, tmp_path, size, request):
    # A shell starts a job in the background with Ctrl-C ignored.
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, inherited))

    def pressing(file, data):
        sizes.append(len(data))
        if sum(sizes[:-1]) < size <= sum(sizes):
            signal.raise_signal(signal.SIGINT)
        return write(file, data)

    sizes, write = [], netcdf._UnfailingFile.write
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(netcdf._UnfailingFile, "write", pressing)
        assert geosweep("query", cube, "-o", tmp_path / "r.nc").status == 130
    assert list(tmp_path.iterdir()) == []
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


@pytest.mark.parametrize("room", [500, 30_000])
def test_a_disk_that_fills_in_the_middle_of_netcdf(cube, tmp_path, room):
    pytest.importorskip("resource")
    program = (
        "import resource, sys, sweep.io.cube.reading, sweep.cli.app;"
        "sweep.io.cube.reading._MOST_BYTES_LOADED = 10;"
        f"resource.setrlimit(resource.RLIMIT_FSIZE, ({room}, {room})); sweep.cli.app.main()"
    )
    command = [sys.executable, "-B", "-c", program, "query", cube, "-o", tmp_path / "r.nc"]
    ended = subprocess.run(command, capture_output=True, text=True)
    assert (ended.returncode, ended.stderr.count("\n")) == (2, 1), ended.stderr
    assert "File too large" in ended.stderr and list(tmp_path.iterdir()) == []


def test_terminal_codes_in_labels_are_spelt_out(geosweep, tmp_path, monkeypatch):
    (tmp_path / "c.toml").write_text(ESCAPES)
    cube = tmp_path / "c"
    table = geosweep("run", tmp_path / "c.toml", "-o", cube), geosweep("query", cube, "--at", "z=1")
    assert len(table[1].out.splitlines()) == 4
    for ended in (*table, geosweep("info", cube)):
        assert r"\x1b[31mred" in ended.out and r"two\nlines" in ended.out
        assert "\x1b" not in ended.out
    assert r"\x1b[31mred" in geosweep("query", cube, "--at", "case=absent").err

    as_csv = "query", cube, "--at", "z=1", "--format", "csv"
    labels = pd.read_csv(io.StringIO(geosweep(*as_csv).out)).case.tolist()
    assert labels == ["plain", "\x1b[31mred", "two\nlines"]
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    assert "\x1b" not in (shown := geosweep(*as_csv).out) and len(shown.splitlines()) == 4


def sweep_of_cases(out):
    cases = {"case": ["wall", "옹벽"], "form": ["sine", "cosine"], "a": [1, 2]}
    return sweep.run({"model": "toy_wave", "cases": cases, "parameters": {"x": [1, 2]}}, out)


def fit_of_groups(out):
    values = {"pit": ["A", "A", "Łódź", "Łódź"], "z": [1, 2, 1, 2], "sigma_z": [64, 31, 32, 17]}
    data = {"values": values, "observed": "sigma_z", "group": "pit"}
    parameters = {"force": {"fit": [1, 500]}, "x": 0}
    return sweep.fit({"model": "line_load", "parameters": parameters, "data": data}, out)


def ranking(out):
    return sweep.sensitivity(sweep.run(wave_config()), out=out)


@pytest.mark.parametrize("stored", [False, True])
@pytest.mark.parametrize("make", [sweep_of_cases, fit_of_groups, ranking])
def test_a_cube_of_any_kind_goes_to_netcdf(tmp_path, make, stored):
    with warnings.catch_warnings(action="ignore", category=sweep.SweepWarning):
        cube = make(tmp_path / "c" if stored else None)
    cube.to_netcdf(tmp_path / "c.nc")
    saved = xr.load_dataset(tmp_path / "c.nc")
    xr.testing.assert_equal(saved, cube.load())
    assert saved.attrs["complete"] == 1 and json.loads(json.dumps(cube.attrs))["complete"]
    if stored:
        assert xr.open_zarr(tmp_path / "c").attrs["complete"] is True
