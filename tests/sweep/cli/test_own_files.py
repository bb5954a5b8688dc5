"""No command writes over a user's file unasked, or over an input at all."""

import shutil
import zipfile
from pathlib import Path

import h5py
import pytest
import xarray as xr
from openpyxl import Workbook, load_workbook
from PIL import Image

import sweep
from sweep.io.cube.files import LocalFiles
from sweep.io.cube.header import update_attributes

FIXTURES = Path(__file__).parents[2] / "fixtures"
COMMANDS = {"html": "report", "png": "plot", "svg": "plot", "pdf": "plot"}
FIT = """
model = "line_load"
parameters = { force = { fit = [1, 500] }, x = 0 }
data = { file = "b.csv", observed = "sigma_z" }
"""
READINGS = "z_m,sigma_z_kPa\n1,63.7\n2,31.8\n4,15.9\n"

pytestmark = pytest.mark.filterwarnings("ignore::sweep.SweepWarning")


@pytest.fixture
def export(geosweep, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def call(path, *options):
        command = COMMANDS.get(Path(path).suffix[1:], "query")
        return geosweep(command, FIXTURES / "format_1.zarr", "peak", "-o", path, *options)

    return call


def assert_needs_overwrite(export, path):
    before = path.read_bytes()
    ended = export(path)
    assert (ended.status, path.read_bytes()) == (2, before)
    assert "geosweep did not write this file" in ended.err and "--overwrite" in ended.err
    assert export(path, "--overwrite").status == 0 and path.read_bytes() != before


def workbook(path):
    book = Workbook()
    book.active.title = "geosweep"
    book.save(path)


@pytest.mark.parametrize(
    ("name", "make"),
    [
        ("site.xlsx", workbook),
        ("site.nc", lambda path: xr.Dataset({"cu": ("z", [20.0])}).to_netcdf(path)),
        ("cube.nc", lambda path: sweep.open_cube(FIXTURES / "format_1.zarr").to_netcdf(path)),
        ("site.png", lambda path: Image.new("RGB", (4, 4)).save(path)),
        ("site.pdf", lambda path: Image.new("RGB", (4, 4)).save(path)),
        ("site.svg", "<svg/>"),
        ("site.html", "<!DOCTYPE html><p>Checked with geosweep</p>"),
        ("text.xlsx", "not a workbook"),
        ("text.nc", "not netCDF"),
        ("units.csv", "Load (kN),s\n1,2\n"),
        ("excel.csv", "load,s\r\n1,2\r\n"),
        ("semicolons.csv", "load;s\n1;2,5\n"),
        ("remarks.csv", "load,remark\n1,wet\n"),
        ("padded.csv", "load,s\n1,2.50\n"),
    ],
)
def test_a_users_file_needs_overwrite(export, tmp_path, name, make):
    path = tmp_path / name
    make(path) if callable(make) else path.write_bytes(make.encode())
    assert_needs_overwrite(export, path)


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "nc", "html", "png", "svg", "pdf"])
def test_an_export_replaces_an_empty_file_and_then_its_own(export, tmp_path, suffix):
    path = tmp_path / f"out.{suffix}"
    path.touch()
    assert export(path).status == 0
    first = path.read_bytes()
    assert export(path, "--at", "case=wall").status == 0 and path.read_bytes() != first
    assert list(tmp_path.iterdir()) == [path]


def released_export(folder, suffix):
    with zipfile.ZipFile(FIXTURES / "released" / "4f741c8_exports.zip") as archive:
        return Path(archive.extract(f"out.{suffix}", folder))


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "nc", "html"])
def test_an_export_replaces_that_of_a_release(export, tmp_path, suffix):
    assert export(released_export(tmp_path, suffix)).status == 0


def annotate_workbook(path):
    book = load_workbook(path)
    book.active["H1"] = "checked"
    book.save(path)


def annotate_netcdf(path):
    with h5py.File(path, "r+") as file:
        file["peak"][0, 0] = 1


def save_again(path):
    xr.load_dataset(path).assign_attrs(checked="yes").to_netcdf(path)


def annotate_page(path):
    path.write_bytes(path.read_bytes().replace(b"<main>", b"<main>Checked."))


@pytest.mark.parametrize(
    ("suffix", "edit"),
    [
        ("xlsx", annotate_workbook),
        ("nc", annotate_netcdf),
        ("nc", save_again),
        ("html", annotate_page),
    ],
)
def test_an_export_becomes_the_users_once_it_is_edited(export, tmp_path, suffix, edit):
    export(path := tmp_path / f"out.{suffix}")
    edit(path)
    assert_needs_overwrite(export, path)


def test_so_does_the_workbook_of_a_release(export, tmp_path):
    annotate_workbook(path := released_export(tmp_path, "xlsx"))
    assert_needs_overwrite(export, path)


@pytest.fixture
def site(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("site").mkdir()
    Path("site/fit.toml").write_text(FIT)
    Path("site/b.csv").write_text(READINGS)
    return Path("site")


def assert_kept_as_input(ended):
    assert (ended.status, "is an input" in ended.err) == (2, True)


@pytest.mark.parametrize("name", ["site/b.csv", "site/../site/b.csv", "alias.csv"])
def test_a_fit_never_replaces_its_readings(geosweep, site, name):
    Path("alias.csv").hardlink_to(site / "b.csv")
    assert_kept_as_input(geosweep("fit", site / "fit.toml", "-o", name, "--overwrite"))
    assert Path(name).read_text() == READINGS


@pytest.mark.parametrize("option", ["--overwrite", "--extend"])
def test_a_sweep_never_replaces_the_fits_that_give_its_cases(geosweep, site, option):
    sweep.fit(site / "fit.toml", "fits.zarr")
    (site / "s.toml").write_text(
        'model = "line_load"\ncases.file = "../fits.zarr"\nparameters = { x = 0, z = 1 }'
    )
    assert_kept_as_input(geosweep("run", site / "s.toml", "-o", "fits.zarr", option))
    assert sweep.open_cube("fits.zarr").attrs["kind"] == "fit"


def test_a_query_never_replaces_the_file_that_its_cube_came_from(geosweep, site):
    # It looks just like an export.
    (site / "cases.csv").write_text(cases := "force,z\n10.0,1.0\n20.0,2.0\n")
    (site / "s.toml").write_text('model = "line_load"\ncases.file = "cases.csv"\nparameters.x = 0')
    sweep.run(site / "s.toml", "s.zarr")
    moved = Path(shutil.move(site, "moved"), "cases.csv")
    assert_kept_as_input(geosweep("query", "s.zarr", "-o", moved, "--overwrite"))
    assert moved.read_text() == cases

    moved.write_text(cases + "30.0,3.0\n")
    assert "made from a file of this name" in geosweep("query", "s.zarr", "-o", moved).err
    assert geosweep("query", "s.zarr", "-o", moved, "--overwrite").status == 0


def test_nor_readings_that_a_cube_knows_only_by_name(geosweep, site):
    sweep.fit(site / "fit.toml", site / "fits.zarr")
    update_attributes(LocalFiles(site / "fits.zarr"), {"data_files": None})
    assert_kept_as_input(geosweep("query", site / "fits.zarr", "-o", site / "b.csv", "--overwrite"))
