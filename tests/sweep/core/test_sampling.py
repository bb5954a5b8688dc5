import numpy as np
import pytest
import xarray as xr
from scipy import stats

import sweep
from sweep import InputError, SweepWarning
from sweep.core.distributions import Distribution
from sweep.core.sampling import rows_per_draw, unit_design
from tests.internals import load_sweep
from tests.toy_models import expected_wave, wave_config

METHODS = ["random", "sobol", "latin_hypercube", "saltelli", "morris"]
# A lognormal variable of mean 20 and deviation 10 has a log-variance of ln 1.25.
PEERS = {
    Distribution("uniform", (2, 5)): stats.uniform(2, 3),
    Distribution("log_uniform", (2, 500)): stats.loguniform(2, 500),
    Distribution("normal", (20, 3)): stats.norm(20, 3),
    Distribution("lognormal", (20, 10)): stats.lognorm(np.log(1.25) ** 0.5, scale=20 / 1.25**0.5),
}


def sampled(method="sobol", n=16, parameters=(), **settings):
    drawn = {"a": {"uniform": [1, 3]}, "x": {"normal": [0, 1]}}
    return wave_config(drawn | dict(parameters), samples={"method": method, "n": n}, **settings)


@pytest.mark.parametrize("method", METHODS)
def test_a_design_depends_on_its_seed_alone(method):
    design = unit_design(method, 32, 4, seed=3)
    assert design.shape == (32 * rows_per_draw(method, 4), 4)
    assert ((design >= 0) & (design <= 1)).all()
    np.testing.assert_array_equal(design, unit_design(method, 32, 4, seed=3))
    assert not np.array_equal(design, unit_design(method, 32, 4, seed=4))


@pytest.mark.parametrize("method", METHODS)
def test_a_larger_design_starts_with_the_smaller(method):
    small, large = (unit_design(method, n, 3, seed=0) for n in (12, 48))
    np.testing.assert_array_equal(large[: len(small)], small)


@pytest.mark.parametrize(
    ("method", "n"), [("sobol", 256), *(("latin_hypercube", n) for n in (1, 7, 100, 256))]
)
def test_each_stratum_holds_one_sample(method, n):
    strata = np.sort((unit_design(method, n, 5, seed=1) * n).astype(int), axis=0)
    np.testing.assert_array_equal(strata.T, [np.arange(n)] * 5)


@pytest.mark.parametrize("method", ["random", "sobol", "latin_hypercube", "saltelli"])
def test_columns_are_uniform_and_unrelated(method):
    design = unit_design(method, 4096, 4, seed=2)
    np.testing.assert_allclose(design.mean(0), 1 / 2, atol=0.02)
    np.testing.assert_allclose(np.cov(design.T), np.eye(4) / 12, atol=0.005)


def test_a_saltelli_draw_takes_one_parameter_at_a_time_from_b():
    for a, *mixed, b in unit_design("saltelli", 8, 3, seed=0).reshape(8, 5, 3):
        assert (a != b).all()
        np.testing.assert_array_equal(mixed, [[b[0], *a[1:]], [a[0], b[1], a[2]], [*a[:2], b[2]]])


def test_a_morris_trajectory_moves_each_parameter_once_by_two_levels():
    levels = unit_design("morris", 2000, 3, seed=0).reshape(2000, 4, 3) * 3
    steps = abs(np.diff(levels, axis=1))
    np.testing.assert_allclose(np.sort(steps, axis=1), np.tile([[0], [0], [2]], (2000, 1, 3)))
    np.testing.assert_allclose(steps.sum(2), 2)
    np.testing.assert_allclose((steps > 0).mean(0), 1 / 3, atol=0.04)
    shares = np.bincount(levels.round().astype(int).ravel()) / levels.size
    np.testing.assert_allclose(shares, [0.25] * 4, atol=0.02)


@pytest.mark.parametrize("distribution", PEERS, ids=lambda distribution: distribution.kind)
def test_distributions_have_the_right_quantiles_and_moments(distribution):
    peer, unit = PEERS[distribution], unit_design("sobol", 2**14, 1, seed=0)[:, 0]
    values = distribution.quantile(unit)
    np.testing.assert_allclose(values, peer.ppf(unit), rtol=1e-10)
    moments = distribution.numbers if "normal" in distribution.kind else (peer.mean(), peer.std())
    assert (values.mean(), values.std()) == pytest.approx(moments, rel=0.005)
    assert np.isfinite(distribution.quantile(np.array([0.0, 1.0]))).all()


def test_morris_levels_of_a_normal_are_the_middles_of_its_quarters():
    levels = Distribution("normal", (0, 1)).quantile(np.linspace(0, 1, 4), on_levels=True)
    np.testing.assert_allclose(stats.norm.cdf(levels), [1 / 8, 3 / 8, 5 / 8, 7 / 8])


def test_a_sampled_cube_is_the_same_whatever_its_chunks(tmp_path):
    whole = sweep.run(sampled("saltelli"))
    cut = sweep.run(sampled("saltelli", chunks={"sample": 7, "z": 2}), tmp_path / "cut.zarr")
    assert whole.wave.dims == ("sample", "z")
    xr.testing.assert_allclose(whole.wave, expected_wave(whole))
    for name in ("a", "x"):
        np.testing.assert_array_equal(cut[name], whole[name])
    np.testing.assert_allclose(cut.wave, whole.wave, rtol=1e-14)


def test_grid_axes_do_not_change_the_draws():
    first, second = (load_sweep(sampled(parameters={"z": z})).study for z in ([1, 2], [1, 2, 3]))
    np.testing.assert_array_equal(first.inputs["x"].values, second.inputs["x"].values)


def test_a_distribution_may_carry_units():
    study = load_sweep(sampled(parameters={"x": {"uniform": ["100 mm", "20 cm"]}})).study
    assert study.bounds("x") == pytest.approx((0.1, 0.2), abs=0.1 / 16)


def test_quantiles_and_exceedance_follow_the_distribution():
    cube = sweep.run(sampled(n=1024, outputs=["total"]))
    found = sweep.query(cube, "total", quantile=[0.05, 0.5])
    np.testing.assert_allclose(found.total, [2.2, 4], atol=0.01)
    assert sweep.query(cube, "total", exceeds=5).total_exceedance == pytest.approx(0.25, abs=0.002)


def test_an_unbalanced_sobol_size_is_warned_of():
    with pytest.warns(SweepWarning, match="power of two"):
        load_sweep(sampled(n=100))


@pytest.mark.parametrize(
    ("parameters", "cause"),
    [
        ({"a": {"uniform": [3, 1]}}, "low value below"),
        ({"a": {"normal": [3, 0]}}, "deviation above zero"),
        ({"a": {"log_uniform": [0, 1]}}, "low value above zero"),
        ({"a": {"lognormal": [-1, 1]}}, "mean above zero"),
        ({"a": {"uniform": [1]}}, "two values"),
        ({"z": {"normal": [0.1, 1]}}, "Narrow the distribution"),
        ({"form": {"uniform": [0, 1]}}, "only a continuous"),
    ],
)
def test_a_bad_distribution_is_refused(parameters, cause):
    with pytest.raises(InputError, match=f"parameters.{next(iter(parameters))}: .*{cause}"):
        load_sweep(sampled(parameters=parameters))
