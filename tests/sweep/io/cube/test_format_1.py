"""A stored cube of format 1, against Flamant's solution."""

import json
import shutil
import warnings
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import sweep

FIXTURE = Path(__file__).parents[3] / "fixtures" / "format_1.zarr"


@pytest.fixture
def copy(tmp_path):
    return shutil.copytree(FIXTURE, tmp_path / "cube.zarr")


@pytest.mark.parametrize("opener", [sweep.open_cube, xr.open_zarr])
def test_it_opens_with_the_values_that_it_was_given(opener):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        cube = opener(FIXTURE).load()
    assert cube.attrs["format_version"] == 1
    assert cube.sigma_z.dims == ("case", "x", "z")
    assert cube.case.values.tolist() == ["wall", "옹벽"]
    assert (cube.nu.dims, cube.nu.values.tolist()) == (("case",), [0.25, 0.4])
    assert cube.nu.attrs["expr"] == "force / 200"
    assert cube.d_sigma_z_d_z.attrs["units"] == "kPa/m"

    force, x, z = np.ix_([50.0, 80.0], [0.0, 1.0, 2.0], [0.0, 1.0, 2.0])
    squared = np.where(x + z > 0, x**2 + z**2, np.nan)
    stress = 2 * force * z**3 / (np.pi * squared**2)
    slope = 2 * force * z**2 * (3 * x**2 - z**2) / (np.pi * squared**3)
    np.testing.assert_allclose(cube.sigma_z, stress, rtol=1e-14)
    np.testing.assert_allclose(cube.d_sigma_z_d_z, slope, rtol=1e-13)
    np.testing.assert_allclose(cube.peak, np.nanmax(stress, axis=-1), rtol=1e-14)
    np.testing.assert_array_equal(cube.status, np.where(np.isnan(stress), 2, 1))


def test_it_is_verified_summarised_and_queried(copy, geosweep):
    summary = json.loads(geosweep("info", copy, "--verify", "--json").out)
    assert (summary["damaged"], summary["complete"]) == ([], True)
    assert summary["status"] == {"computed": 16, "outside_domain": 2}
    answer = geosweep("query", copy, "peak", "--at", "case=옹벽", "--at", "x=0")
    assert f"{160 / np.pi:.4f}" in answer.out


def test_its_config_still_resumes_it(copy):
    (copy / "sigma_z" / "c.0.1.0").unlink()
    with pytest.warns(sweep.SweepWarning, match="2 outside domain"):
        cube = sweep.run(FIXTURE.with_suffix(".toml"), copy)
    xr.testing.assert_allclose(cube, xr.open_zarr(FIXTURE), rtol=1e-13)


def test_a_newer_format_is_refused_by_name(copy, geosweep):
    root = copy / "zarr.json"
    newer = root.read_text().replace('"format_version": 1', '"format_version": 2')
    root.write_text(newer)
    run = ("run", FIXTURE.with_suffix(".toml"), "-o", copy)
    for command in ("info", copy, "--verify"), ("query", copy), run, (*run, "--overwrite"):
        ended = geosweep(*command)
        assert (ended.status, "format_version 2" in ended.err) == (2, True)
    assert root.read_text() == newer
