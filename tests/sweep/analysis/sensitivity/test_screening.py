"""Morris measures and rank correlations."""

import numpy as np
import pytest
import xarray as xr
from SALib.analyze import morris as salib_morris
from scipy.stats import norm, spearmanr

import sweep
from sweep import InputError, SweepWarning

NAMES = ["x1", "x2", "x3"]


def test_morris_measures_agree_with_salib(morris, small_blocks):
    small_blocks(50)
    found = sweep.sensitivity(morris)
    assert (found.attrs["method"], found.f_mu_star.units) == ("morris", "kPa")
    inputs = np.column_stack([morris[name] for name in NAMES])
    problem = {"num_vars": 3, "names": NAMES, "bounds": [[-np.pi, np.pi]] * 3}
    peer = salib_morris.analyze(problem, inputs, morris.f.sel(b=0.1).values, 2000, seed=1)
    found = found.sel(b=0.1)
    for name in ("mu", "mu_star", "sigma"):
        np.testing.assert_allclose(found[f"f_{name}"], peer[name], atol=1e-10)
    margin = found.f_mu_star_high - found.f_mu_star
    np.testing.assert_allclose(margin, peer["mu_star_conf"], rtol=0.1, atol=1e-6)


def test_a_step_is_measured_in_levels_whatever_the_distribution(ishigami_config):
    config = ishigami_config("morris", 20)
    config["parameters"] |= {"x1": {"log_uniform": [1, 1000]}, "x2": {"normal": [5, 2]}}
    cube = sweep.run(config)
    # Each term is linear in the level: it rises by 3, -3/4 and 2 pi from the first to the last.
    level_2 = cube.x2.copy(data=norm.cdf(cube.x2, 5, 2))
    found = sweep.sensitivity(cube.assign(f=np.log10(cube.x1) - level_2 + cube.x3))
    np.testing.assert_allclose(found.f_mu, [3, -0.75, 2 * np.pi])
    np.testing.assert_allclose(found.f_sigma, 0, atol=1e-6)


def test_a_failed_step_is_left_out_rather_than_taken_as_zero(bare_design):
    cube = bare_design("morris", 30, lambda p, q, s: (p - 2 * q).where((p < 1) | (s < 1)))
    with pytest.warns(SweepWarning, match="Steps to or from one are left out"):
        found = sweep.sensitivity(cube)
    np.testing.assert_allclose(found.f_mu_star, [1, 2, 0], atol=1e-12)


def test_trajectories_are_put_back_in_order_or_refused(morris):
    xr.testing.assert_equal(sweep.sensitivity(morris.sortby("x1")), sweep.sensitivity(morris))
    with pytest.raises(InputError, match="do not form a Morris design"):
        sweep.sensitivity(morris.sortby("x1").drop_vars("sample"))


@pytest.mark.parametrize("method", ["sobol", "latin_hypercube", "random"])
def test_rank_correlations_agree_with_scipy(bare_design, small_blocks, method):
    cube = bare_design(method, 128, lambda p, q, s: np.exp(3 * p) - 9 * q)
    points = [cube.f, cube.f.round(), cube.f.where(cube.p + cube.s < 1.2)]
    small_blocks(200)
    with pytest.warns(SweepWarning, match="failed or are missing"):
        found = sweep.sensitivity(cube.assign(f=xr.concat(points, "x")))
    assert found.attrs["method"] == "rank"
    expected = [[spearmanr(cube[n], f, nan_policy="omit")[0] for f in points] for n in "pqs"]
    np.testing.assert_allclose(found.f_rank_correlation, expected, atol=1e-12)


def test_rank_intervals_cover_an_unrelated_parameter(bare_design):
    cube = bare_design("random", 100, lambda p, q, s: p)
    noise = np.random.default_rng(1).normal(size=(100, 2000))
    found = sweep.sensitivity(cube.assign(f=(("sample", "repeat"), noise)))
    covered = (found.f_rank_correlation_low < 0) & (found.f_rank_correlation_high > 0)
    assert covered.mean() == pytest.approx(0.95, abs=0.015)


def test_a_table_of_cases_is_ranked_by_its_columns():
    stiffness, load = np.random.default_rng(0).uniform(1, 2, (2, 40))
    columns = {"E_1": ("case", stiffness), "q": ("case", load), "nu": ("case", np.full(40, 0.3))}
    cube = xr.Dataset({"u": ("case", 1 / stiffness)}, columns)
    found = sweep.sensitivity(cube)
    assert list(found.parameter.values) == ["E_1", "q"]
    assert found.u_rank_correlation.sel(parameter="E_1") == pytest.approx(-1)


def test_a_method_can_be_named(saltelli):
    assert sweep.sensitivity(saltelli, method="rank").attrs["method"] == "rank"
    with pytest.raises(InputError, match="do not form a Morris design"):
        sweep.sensitivity(saltelli, method="morris")
    with pytest.raises(InputError, match="Choose from: sobol, morris, grid, derivatives, rank"):
        sweep.sensitivity(saltelli, method="fast")
