import numpy as np
import pytest
import xarray as xr
from SALib.analyze import sobol

import sweep
from sweep import InputError, SweepWarning

PROBLEM = {"num_vars": 3, "names": ["x1", "x2", "x3"]}


def exact_ishigami(b):
    """The first- and total-order indices, from the function's variances in closed form."""
    v1, v2, v13 = (1 + b * np.pi**4 / 5) ** 2 / 2, 49 / 8, 8 * b**2 * np.pi**8 / 225
    return np.array([[v1, v2, 0], [v1 + v13, v2, v13]]) / (v1 + v2 + v13)


@pytest.fixture(scope="module")
def indices(saltelli):
    return sweep.sensitivity(saltelli)


@pytest.mark.parametrize("b", [0.05, 0.1])
def test_ishigami_has_its_exact_indices(indices, b):
    found = indices.sel(b=b)
    for name, exact in zip(("f_first_order", "f_total_order"), exact_ishigami(b), strict=True):
        np.testing.assert_allclose(found[name], exact, atol=0.01)
        assert (found[f"{name}_low"] < exact).all()
        assert (exact < found[f"{name}_high"]).all()
    assert found.f_mean == pytest.approx(3.5, abs=0.01)


def test_the_result_keeps_the_grid_axes_and_labels_everything(indices):
    assert indices.f_first_order.dims == ("parameter", "b")
    assert list(indices.parameter.values) == PROBLEM["names"]
    assert (indices.attrs["kind"], indices.attrs["method"]) == ("sensitivity", "sobol")
    assert all(v.attrs["units"] and v.attrs["long_name"] for v in indices.variables.values())
    assert (indices.f_std.units, indices.f_total_order.units) == ("kPa", "1")


def test_indices_and_intervals_agree_with_salib(saltelli, indices):
    values = saltelli.f.sel(b=0.1).values
    peer = sobol.analyze(PROBLEM, values, calc_second_order=False, num_resamples=500, seed=1)
    found = indices.sel(b=0.1)
    for name, key in (("f_first_order", "S1"), ("f_total_order", "ST")):
        np.testing.assert_allclose(found[name], peer[key], atol=1e-12)
        np.testing.assert_allclose(found[f"{name}_high"] - found[name], peer[f"{key}_conf"], 0.1)


def test_intervals_cover_95_percent_of_independent_repeats():
    a, b = np.random.default_rng(0).uniform(-np.pi, np.pi, (2, 512, 1, 3, 1000))
    from_b = np.vstack([np.zeros(3), np.eye(3), np.ones(3)]).astype(bool)[..., None]
    x1, x2, x3 = np.where(from_b, b, a).reshape(-1, 3, 1000).transpose(1, 0, 2)
    f = np.sin(x1) + 7 * np.sin(x2) ** 2 + 0.1 * x3**4 * np.sin(x1)
    layout = {name: ("sample", x[:, 0]) for name, x in (("x1", x1), ("x2", x2), ("x3", x3))}
    found = sweep.sensitivity(xr.Dataset({"f": (("sample", "repeat"), f)}, layout))
    for name, exact in zip(("f_first_order", "f_total_order"), exact_ishigami(0.1), strict=True):
        low, high = found[f"{name}_low"].values.T, found[f"{name}_high"].values.T
        np.testing.assert_allclose(((low < exact) & (exact < high)).mean(0), 0.95, atol=0.025)


def test_a_large_mean_costs_no_accuracy(saltelli, indices):
    raised = sweep.sensitivity(saltelli.assign(f=saltelli.f + 1e8))
    for name in ("f_first_order", "f_total_order_high", "f_std"):
        np.testing.assert_allclose(raised[name], indices[name], atol=1e-7)


def test_blocks_change_nothing(saltelli, indices, small_blocks):
    small_blocks(701)
    xr.testing.assert_allclose(sweep.sensitivity(saltelli), indices, rtol=1e-9, atol=1e-12)


def test_failed_draws_are_counted_and_left_out(bare_design, small_blocks):
    cube = bare_design("saltelli", 4096, lambda p, q, s: (2 * p + q).where(p > 0.5, np.inf))
    small_blocks(500)
    failed = int((cube.p <= 0.5).sum())
    with pytest.warns(SweepWarning, match=f"{failed:,} of 20,480 in f.*left out"):
        found = sweep.sensitivity(cube)
    # What is left of 2 p has the range of q.
    np.testing.assert_allclose(found.f_first_order, [0.5, 0.5, 0], atol=0.02)
    np.testing.assert_allclose(found.f_total_order, [0.5, 0.5, 0], atol=0.02)
    assert found.f_failed == failed


def test_what_cannot_be_measured_is_nan_and_explained(bare_design):
    cube = bare_design("saltelli", 256, lambda p, q, s: p + q)
    noise = 1e-16 * cube.p
    points = [cube.f, 0 * cube.f + 0.1, noise, cube.f.where(cube["sample"] < 12), cube.f * np.nan]
    with pytest.warns(SweepWarning) as caught:
        found = sweep.sensitivity(cube.assign(f=xr.concat(points, "x")))
    meanings = np.array(found.status.flag_meanings.split())[found.status]
    assert list(meanings) == ["computed", "constant", "constant", "too_few_samples", "failed"]
    assert found.f_total_order.isel(x=0).notnull().all()
    assert found.f_total_order.isel(x=slice(1, None)).isnull().all()
    assert list(found.f_failed) == [0, 0, 0, 1268, 1280]
    told = " ".join(str(warning.message) for warning in caught)
    assert "f is constant" in told
    assert "too few samples of f" in told


def test_a_small_output_is_not_taken_for_a_constant(saltelli, indices):
    tiny = sweep.sensitivity(saltelli.assign(f=saltelli.f * 1e-20))
    np.testing.assert_allclose(tiny.f_total_order, indices.f_total_order)


def test_too_few_draws_are_explained(saltelli):
    with pytest.raises(InputError, match=r"too few samples.*4 draws, and has 2.*--extend"):
        sweep.sensitivity(saltelli.isel(sample=slice(10)))
    with pytest.warns(SweepWarning, match="only 16 draws"):
        sweep.sensitivity(saltelli.isel(sample=slice(80)))


@pytest.mark.parametrize(
    "change",
    [
        lambda cube: cube.sortby("x2"),
        lambda cube: cube.isel(sample=slice(None, None, -1)),
        lambda cube: cube.transpose("b", "sample"),
        lambda cube: cube.drop_attrs().drop_vars("sample"),
        lambda cube: cube.chunk(sample=7001),
    ],
)
def test_a_rearranged_cube_gives_the_same_indices(saltelli, indices, change):
    found = sweep.sensitivity(change(saltelli))
    np.testing.assert_allclose(found.f_first_order, indices.f_first_order, atol=1e-12)


def test_parameters_are_named_by_the_coordinates_not_the_config(saltelli, indices):
    found = sweep.sensitivity(saltelli.rename(x1="x3", x3="x1"))
    assert found.f_total_order.sel(parameter="x3").equals(
        indices.f_total_order.sel(parameter="x1").assign_coords(parameter="x3")
    )


def test_a_slice_keeps_its_whole_draws(saltelli):
    with pytest.warns(SweepWarning, match="4 samples are left out"):
        ragged = sweep.sensitivity(saltelli.isel(sample=slice(3, 2002)))
    xr.testing.assert_equal(ragged, sweep.sensitivity(saltelli, at={"sample": "5:1999"}))


@pytest.mark.parametrize(
    "damage",
    [
        lambda cube: cube.isel(sample=slice(None, None, 2)),
        lambda cube: cube.sortby("x1").drop_vars("sample"),
        lambda cube: cube.drop_vars("x2"),
    ],
)
def test_a_broken_design_is_refused(saltelli, damage):
    with pytest.raises(InputError, match=r"do not form a Saltelli design.*--method rank"):
        sweep.sensitivity(damage(saltelli))
