"""Posteriors against closed forms, quadrature, emcee and their own calibration."""

import arviz_stats
import emcee
import numpy as np
import pytest
from scipy import stats

import sweep
from tests.sweep.analysis.fit.toys import X, config, grouped, noise

BAYES = {"method": "bayes"}
LEVELS = [0.025, 0.5, 0.975]


@pytest.fixture(autouse=True)
def wide_posteriors_may_warn(no_unexpected_warnings, recwarn):
    yield
    recwarn.clear()


def by_quadrature(curve, readings, sd, a, b):
    """The distribution function of each unknown, and the evidence. Without `sd` it is unknown."""
    squares = ((curve(a[:, None, None], b[:, None]) - readings) ** 2).sum(-1)
    density = squares ** (-len(X) / 2)
    if sd:
        density = np.exp(-squares / (2 * sd**2)) / (2 * np.pi * sd**2) ** (len(X) / 2)
    return [density.sum(axis).cumsum() / density.sum() for axis in (1, 0)], density.mean()


def assert_drawn_from(draws, values, function):
    assert stats.kstest(draws, lambda x: np.interp(x, values, function)).statistic < 0.05


@pytest.mark.parametrize("sd", [0.4, None], ids=["stated", "unknown"])
def test_a_curved_ridge_agrees_with_quadrature(sd):
    """With no reading at x = 0, a large size trades off against a fast decay."""
    readings = 6 * np.exp(-1.5 * (X + 1)) + noise(0.2)
    bounds = {"a": {"fit": [0, 40]}, "b": {"fit": [0, 6]}}
    table = {"x": X + 1, "decay": readings}
    cube = sweep.fit(config("decay", table, bounds, BAYES, **({"noise": sd} if sd else {})))
    a, b = np.linspace(0, 40, 700), np.linspace(0, 6, 700)
    functions, evidence = by_quadrature(lambda a, b: a * np.exp(-b * (X + 1)), readings, sd, a, b)
    assert_drawn_from(cube.a_draws, a, functions[0])
    assert_drawn_from(cube.b_draws, b, functions[1])
    np.testing.assert_allclose([cube.b_low, cube.b, cube.b_high], cube.b_draws.quantile(LEVELS))
    assert cube.effective_draws > 1000
    assert not sd or cube.log_evidence == pytest.approx(np.log(evidence), abs=0.06)


def test_separate_modes_get_their_own_masses():
    readings = 3 * np.cos(0.8 * X) + noise(0.1)
    bounds = {"a": {"fit": [0, 6]}, "b": {"fit": [-2, 2], "prior": [0.5, 1]}}
    with pytest.warns(sweep.SweepWarning, match="separate modes"):
        cube = sweep.fit(config("wave", readings, bounds, BAYES, noise=0.1))
    right, left = stats.norm(0.5, 1).pdf([0.8, -0.8])
    assert (cube.b_draws > 0).mean() == pytest.approx(right / (right + left), abs=0.035)


def test_intervals_cover_what_was_drawn_from_the_prior():
    random = np.random.default_rng(1)
    a, b = random.uniform(0, 10, (500, 1)), np.exp(random.uniform(np.log(0.1), np.log(5), (500, 1)))
    table = grouped("decay", a * np.exp(-b * X) + noise(0.5, 500))
    bounds = {"a": {"fit": [0, 10]}, "b": {"fit": [0.1, 5], "scale": "log"}}
    cube = sweep.fit(config("decay", table, bounds, BAYES, noise=0.5, group="set"))
    assert (cube.status == 1).all()
    for name, truth in (("a", a[:, 0]), ("b", b[:, 0])):
        assert (
            0.92 <= ((cube[f"{name}_low"] < truth) & (truth < cube[f"{name}_high"])).mean() <= 0.98
        )


def test_draws_depend_on_the_seed_and_not_on_chunks_and_open_in_arviz(tmp_path):
    asked = config("line", grouped("line", 2 + 0.5 * X + noise(0.1, 3)), (), BAYES, group="set")
    whole = sweep.fit(asked)
    cut = sweep.fit(asked | {"chunks": {"group": 2}}, tmp_path / "cut.zarr")
    np.testing.assert_array_equal(whole.a_draws, cut.a_draws)
    assert (sweep.fit(asked | {"fit": BAYES | {"seed": 1}}).a != whole.a).all()
    tree = sweep.posterior(tmp_path / "cut.zarr")
    assert arviz_stats.rhat(tree).a.max() < 1.01
    np.testing.assert_allclose(arviz_stats.ess(tree).a, whole.effective_draws, rtol=0.4)


def test_a_run_that_has_not_mixed_is_a_status():
    asked = config("line", 2 + 0.5 * X + noise(0.1), (), BAYES | {"max_evaluations": 2000})
    with pytest.warns(sweep.SweepWarning, match="not mixed"):
        cube = sweep.fit(asked)
    assert cube.a.isnull()
    assert cube.a_draws.isnull().all()


def test_a_shared_slope_has_its_normal_posterior_or_is_refused():
    def shared(groups):
        rows = np.arange(groups)[:, None] / 3 + 0.5 * X + noise(0.1, groups)
        slope = {"b": {"fit": [-10, 10], "shared": True}}
        return rows, config("line", grouped("line", rows), slope, BAYES, noise=0.1, group="set")

    rows, asked = shared(3)
    cube, centred = sweep.fit(asked), X - X.mean()
    exact = stats.norm(
        (rows @ centred).mean() / (centred @ centred), 0.1 / np.sqrt(3 * centred @ centred)
    )
    np.testing.assert_array_equal(cube.b_draws[0], cube.b_draws[2])
    assert stats.kstest(cube.b_draws[0], exact.cdf).statistic < 0.05
    with pytest.raises(sweep.InputError, match="31 unknowns, past the limit"):
        sweep.fit(shared(30)[1])


def test_a_real_basin_agrees_with_emcee(shared):
    import jax

    table = np.loadtxt(shared("data/fwd/dtu_alva.csv"), delimiter=",", skiprows=1) / 1000
    bounds = {"E_1": (500, 30000), "E_2": (20, 2000), "E_3": (10, 1000)}
    given = {"h_1": 0.161, "h_2": 0.26, "pressure": 700, "radius": 0.15}
    given |= {f"nu_{i}": 0.35 for i in (1, 2, 3)}
    values = {"x": table[:, 0], "u_z": table[:, 1]}
    cube = sweep.fit(
        {
            "model": "layered_circle",
            "parameters": given | {name: {"fit": ends} for name, ends in bounds.items()},
            "data": {"values": values, "observed": "u_z", "residuals": "relative"},
        },
        method="bayes",
    )
    basin = sweep.function("layered_circle", outputs="u_z", free=bounds, x=table[:, 0], **given)
    many = jax.jit(jax.vmap(lambda E: basin(**dict(zip(bounds, E, strict=True)))["u_z"]))

    def density(logs):
        squares = ((np.asarray(many(np.exp(logs))) / table[:, 1] - 1) ** 2).sum(1)
        return np.nan_to_num(-len(table) / 2 * np.log(squares), nan=-np.inf)

    sampler = emcee.EnsembleSampler(64, 3, density, vectorize=True)
    sampler.random_state = np.random.RandomState(0).get_state()
    start = np.log([4000, 300, 150]) + np.random.default_rng(0).normal(0, 0.1, (64, 3))
    with jax.enable_x64(True):
        sampler.run_mcmc(start, 2500)
    for name, theirs in zip(bounds, sampler.get_chain(discard=500, flat=True).T, strict=True):
        assert stats.ks_2samp(np.log(cube[f"{name}_draws"]), theirs).statistic < 0.06
