"""The optimum and its uncertainty, against closed forms and SciPy."""

import numpy as np
import pytest
from scipy import optimize, stats

import sweep
from sweep import SweepWarning
from sweep.analysis.fit.results import records
from tests.sweep.analysis.fit.toys import SOLVES, X, config, grouped, noise

LINE = 2 + 0.5 * X + noise(0.1)
DECAY = 5 * np.exp(-0.7 * X) * (1 + noise(0.02))
DESIGN = np.column_stack([np.ones_like(X), X])
POSITIVE = {"a": {"fit": [0.1, 100]}, "b": {"fit": [0.01, 10]}}


def values(cube, suffix=""):
    return np.array([cube[name + suffix].item() for name in "ab"])


def test_a_line_has_the_estimates_and_intervals_of_linear_regression():
    cube, known = sweep.fit(config("line", LINE)), stats.linregress(X, LINE)
    estimate = np.array([known.intercept, known.slope])
    errors = np.array([known.intercept_stderr, known.stderr])
    assert values(cube) == pytest.approx(estimate, rel=1e-6)
    assert values(cube, "_std_error") == pytest.approx(errors, rel=1e-6)
    assert values(cube, "_low") == pytest.approx(estimate - stats.t.ppf(0.975, 7) * errors)
    assert values(cube, "_high") == pytest.approx(estimate + stats.t.ppf(0.975, 7) * errors)
    assert cube.correlation[0, 1] == pytest.approx(-X.mean() / np.sqrt((X**2).mean()))
    assert cube.line_residual.values == pytest.approx(LINE - DESIGN @ estimate, abs=1e-6)
    assert cube.rms == pytest.approx(np.sqrt((cube.line_residual**2).mean()))


@pytest.mark.parametrize("method", ["lm", "adam"])
def test_both_methods_reach_the_optimum_of_scipy_on_a_log_scale(method):
    cube = sweep.fit(config("decay", DECAY, POSITIVE, residuals="relative"), method=method)
    best, covariance = optimize.curve_fit(
        lambda x, a, b: a * np.exp(-b * x), X, DECAY, [5, 1], sigma=DECAY, xtol=1e-13
    )
    assert cube.a.scale == "log" and cube.method == method
    assert values(cube) == pytest.approx(best, rel=1e-5)
    assert values(cube, "_std_error") == pytest.approx(np.sqrt(np.diag(covariance)), rel=1e-4)
    assert np.sqrt(values(cube, "_low") * values(cube, "_high")) == pytest.approx(values(cube))


def test_the_history_runs_from_the_guess_down_to_the_result():
    guesses = {"a": {"fit": [0.1, 100], "guess": 50}, "b": {"fit": [0.01, 10], "guess": "3 mm/m"}}
    cube = sweep.fit(config("decay", DECAY, guesses, {"starts": 1})).dropna("iteration")
    assert [cube.a_history[0], cube.b_history[0]] == pytest.approx([50, 3])
    assert cube.rms_history[0] == pytest.approx(
        np.sqrt(np.mean((50 * np.exp(-3 * X) - DECAY) ** 2))
    )
    assert (np.diff(cube.rms_history) <= 0).all()
    assert cube.iteration[-1] == cube.iterations and cube.a_history[-1] == cube.a


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_the_size_of_the_numbers_does_not_matter(unit):
    scaled = {"a": {"fit": [0, 100 * unit]}, "b": POSITIVE["b"]}
    cube, plain = (
        sweep.fit(config("decay", DECAY * u, p)) for u, p in [(unit, scaled), (1, POSITIVE)]
    )
    assert values(cube) == pytest.approx(values(plain) * [unit, 1], rel=1e-5, abs=0)


@pytest.mark.parametrize("method", ["lm", "adam"])
def test_a_bound_is_met_exactly_and_reported(method):
    with pytest.warns(SweepWarning, match="b is at a bound"):
        cube = sweep.fit(config("line", LINE, {"b": {"fit": [-1, 0.3]}}), method=method)
    assert cube.b == 0.3 and cube.at_bound.values.tolist() == [0, 1]
    assert cube.a == pytest.approx(np.mean(LINE - 0.3 * X), rel=1e-4)


def test_a_column_of_standard_deviations_gives_weighted_least_squares():
    sd = 0.05 + 0.05 * X
    cube = sweep.fit(config("line", {"x": X, "line": LINE, "sd_um": 1000 * sd}, residuals="sd"))
    covariance = np.linalg.inv(DESIGN.T @ (DESIGN / sd[:, None] ** 2))
    best = covariance @ DESIGN.T @ (LINE / sd**2)
    assert values(cube) == pytest.approx(best)
    assert values(cube, "_high") == pytest.approx(best + 1.959964 * np.sqrt(np.diag(covariance)))


def test_residuals_beyond_the_stated_noise_are_reported():
    with pytest.warns(SweepWarning, match="too large for the stated noise"):
        sweep.fit(config("line", LINE, noise="10 um"))


@pytest.mark.parametrize("stated", [0.1, None])
def test_a_prior_gives_the_bayesian_posterior(stated):
    prior = {"b": {"fit": [-10, 10], "prior": [0.45, 0.03]}}
    cube = sweep.fit(config("line", LINE, prior, noise=stated))
    sd = stated or 1.0
    for _ in range(50):
        information = DESIGN.T @ DESIGN / sd**2
        covariance = np.linalg.inv(information + np.diag([0, 0.03**-2]))
        mean = covariance @ (DESIGN.T @ LINE / sd**2 + [0, 0.45 / 0.03**2])
        freedom = len(X) - np.trace(covariance @ information)
        sd = stated or np.sqrt(((LINE - DESIGN @ mean) ** 2).sum() / freedom)
    errors = np.sqrt(np.diag(covariance))
    # An estimated noise is matched to 1 %.
    assert (abs(values(cube) - mean) < (1e-4 if stated else 0.02) * errors).all()
    assert values(cube, "_std_error") == pytest.approx(errors, rel=1e-6 if stated else 0.011)


@pytest.mark.parametrize(
    ("loss", "threshold"), [("huber", 1.345), ("soft_l1", 1.287), ("cauchy", 2.385)]
)
def test_a_robust_loss_is_that_of_scipy_and_ignores_an_outlier(loss, threshold):
    spoilt = LINE + 8 * (X == 3)
    theirs = optimize.least_squares(
        lambda p: DESIGN @ p - spoilt, [2, 0.5], loss=loss, f_scale=0.1 * threshold, ftol=1e-14
    )
    stated = sweep.fit(config("line", spoilt, fit={"loss": loss}, noise=0.1))
    assert values(stated) == pytest.approx(theirs.x, rel=1e-5)
    estimated = sweep.fit(config("line", spoilt, fit={"loss": loss}))
    assert abs(np.polyfit(X, spoilt, 1)[0] - 0.5) > 0.4
    assert estimated.b == pytest.approx(0.5, abs=0.04)
    assert estimated.line_weight[6] < 0.05 < 0.5 < np.delete(estimated.line_weight, 6).min()


@pytest.mark.parametrize(("loss", "outlier"), [("squared", 0), ("huber", 0), ("cauchy", 3)])
def test_intervals_cover_the_truth(loss, outlier):
    rows = 5 * np.exp(-0.4 * X) + noise(0.05, 500, seed=1) + outlier * (X == 2)
    cube = sweep.fit(config("decay", grouped("decay", rows), POSITIVE, {"loss": loss}, group="set"))
    for name, truth in (("a", 5), ("b", 0.4)):
        covered = (cube[f"{name}_low"] <= truth) & (truth <= cube[f"{name}_high"])
        assert 0.92 <= covered.mean() <= 0.98


def test_several_starts_escape_a_local_minimum():
    wave = 3 * np.cos(2.4 * X) + noise(0.02)
    bounds = {"a": {"fit": [0.5, 10]}, "b": {"fit": [0.1, 3], "guess": 0.6}}
    cube = sweep.fit(config("wave", wave, bounds))
    assert cube.rms_by_start[0] > 1
    assert values(cube) == pytest.approx([3, 2.4], abs=0.03)


def test_distinct_starts_that_fit_equally_well_are_reported():
    bounds = {"a": {"fit": [0.5, 10]}, "b": {"fit": [-1, 1], "guess": 0.3}}
    with pytest.warns(SweepWarning) as said:
        cube = sweep.fit(config("wave", 3 * np.cos(0.6 * X) + noise(0.02), bounds))
    assert "distinct starts fit equally well" in str(said[-1].message)
    assert cube.b_by_start.min() == pytest.approx(-cube.b_by_start.values.max(), rel=1e-4)
    assert cube.identifiable.values.tolist() == [1, 0] and cube.b > 0


@pytest.mark.parametrize(
    ("observed", "table", "reasons"),
    [
        ("pull", {"x": X, "pull": 500 * X + noise(1)}, ["do not respond", None]),
        ("line", {"x": 0 * X + 2, "line": LINE}, ["only 1 combination"] * 2),
        ("line", {"x": 2 + 1e-4 * X, "line": noise(0.1)}, ["wider than"] * 2),
    ],
)
def test_what_the_readings_cannot_fix_is_not_identifiable(observed, table, reasons):
    with pytest.warns(SweepWarning):
        [fit] = records(sweep.fit(config(observed, table)))
    assert fit["status"] == "converged"
    for parameter, reason in zip(fit["parameters"].values(), reasons, strict=True):
        assert parameter["identifiable"] == (reason is None)
        assert reason is None or reason in parameter["reason"]


def test_an_exact_fit_with_nothing_left_over_has_no_interval_unless_the_noise_is_stated():
    table = {"x": [0, 2], "line": [1, 4]}
    with pytest.warns(SweepWarning, match="no reading is left over"):
        cube = sweep.fit(config("line", table))
    assert values(cube) == pytest.approx([1, 1.5]) and np.isnan(values(cube, "_low")).all()
    stated = sweep.fit(config("line", table, noise=0.1))
    assert values(stated, "_std_error") == pytest.approx([0.1, 0.1 / np.sqrt(2)])


def test_outputs_in_unlike_units_are_weighed_by_their_noise_or_their_size():
    pull = 520 * X + noise(40, seed=2)
    table = {"x": X, "line": LINE, "pull": pull}
    sizes = [np.sqrt(np.mean(readings**2)) for readings in (LINE, pull)]
    for stated, (first, second) in ((None, sizes), ({"line": 0.1, "pull": "0.04 MN"}, (0.1, 40))):
        cube = sweep.fit(config(["line", "pull"], table, noise=stated))
        design = np.vstack([DESIGN / first, DESIGN * [0, 1000] / second])
        best = np.linalg.lstsq(design, np.r_[LINE / first, pull / second])[0]
        assert values(cube) == pytest.approx(best) and cube.rms.units == "1"


def test_exprs_may_read_fitted_variables_and_columns():
    warmth = np.tile([10.0, 20, 30], 3)
    table = {"x": X, "line": 6 + (1.5 + 0.1 * warmth) * X, "air": warmth}
    exprs = {"a": {"expr": "4 * k"}, "b": {"expr": "k + c * t"}}
    variables = {"k": {"fit": [0, 5]}, "c": {"fit": [0, 1]}}
    cube = sweep.fit(config("line", table, exprs, columns={"t": "air"}) | {"variables": variables})
    assert [cube.k, cube.c, cube.a] == pytest.approx([1.5, 0.1, 6])


def test_a_slow_kernel_is_solved_once_for_each_distinct_case():
    load = np.tile([1.0, 4, 9], 3)
    table = {"x": X, "load": load, "root": np.sqrt(2 * load) + 0.3 * X}
    settings = config("root", table, {"a": {"fit": [1, 5]}}, {"starts": 1})
    SOLVES.clear()
    cube = sweep.fit(settings | {"model": "toy_solver"})
    assert values(cube) == pytest.approx([2, 0.3])
    # One evaluation comes before the first iteration, and one after the last.
    assert len(SOLVES) == 3 * (cube.iterations + 2)
