"""Shared unknowns, against one least-squares problem in all the unknowns at once."""

import numpy as np
import pytest
from scipy import optimize, stats

import sweep
from tests.sweep.analysis.fit.toys import X, config, grouped, noise

SIZES = np.array([3.0, 5, 8, 4, 11, 6])
DECAYS = SIZES[:, None] * np.exp(-0.7 * X) + noise(0.05, len(SIZES))
SLOPE = {"b": {"fit": [-10, 10], "shared": True}}


def fitted(observed, rows, parameters=SLOPE, fit=(), **data):
    return config(observed, grouped(observed, rows), parameters, fit, group="set", **data)


def joint(residuals, start, **options):
    found = optimize.least_squares(residuals, start, "3-point", xtol=1e-14, ftol=1e-14, **options)
    return found, np.linalg.inv(found.jac.T @ found.jac)


def decays(p):
    return (p[:-1, None] * np.exp(-p[-1] * X) - DECAYS).ravel()


@pytest.mark.parametrize("chunk", [None, 4])
def test_values_errors_and_correlations_are_those_of_the_joint_problem(chunk):
    asked = fitted("decay", DECAYS, {"b": {"fit": [0, 3], "shared": True}})
    cube = sweep.fit(asked | ({"chunks": {"group": chunk}} if chunk else {}))
    theirs, inverse = joint(decays, [*SIZES, 1])
    freedom = DECAYS.size - 7
    errors = np.sqrt(np.diag(inverse) * 2 * theirs.cost / freedom)
    assert np.ptp(cube.b.values) == 0
    np.testing.assert_allclose([*cube.a, cube.b[0]], theirs.x, rtol=1e-6)
    np.testing.assert_allclose(cube.a_std_error, errors[:-1], rtol=1e-5)
    np.testing.assert_allclose(cube.b_std_error, errors[-1], rtol=1e-5)
    np.testing.assert_allclose(cube.b_high - cube.b, stats.t(freedom).ppf(0.975) * errors[-1], 1e-5)
    together = inverse[-1, :-1] / np.sqrt(np.diag(inverse)[:-1] * inverse[-1, -1])
    np.testing.assert_allclose(cube.correlation[:, 0, 1], together, rtol=1e-5)


def test_a_shared_prior_counts_once():
    parameters = {"b": {"fit": [0, 3], "shared": True, "prior": [0.6, 0.005]}}
    with pytest.warns(sweep.SweepWarning):
        cube = sweep.fit(fitted("decay", DECAYS, parameters, noise=0.05))
    theirs, inverse = joint(lambda p: [*decays(p) / 0.05, (p[-1] - 0.6) / 0.005], [*SIZES, 1])
    np.testing.assert_allclose([*cube.a, cube.b[0]], theirs.x, rtol=1e-6)
    np.testing.assert_allclose(cube.b_std_error, np.sqrt(inverse[-1, -1]), rtol=1e-5)


def test_a_robust_loss_and_a_bound_hold_as_in_the_joint_problem():
    rows = DECAYS + 2 * (np.arange(DECAYS.size).reshape(DECAYS.shape) == 12)
    parameters = {"a": {"fit": [0, 10.9]}, "b": {"fit": [0, 3], "shared": True}}
    with pytest.warns(sweep.SweepWarning, match="at a bound"):
        cube = sweep.fit(fitted("decay", rows, parameters, {"loss": "huber"}, noise=0.05))
    theirs, _ = joint(
        lambda p: decays(p) + (DECAYS - rows).ravel(),
        [*SIZES - 1, 1],
        loss="huber",
        f_scale=1.345 * 0.05,
        bounds=(0, 10.9),
    )
    np.testing.assert_allclose([*cube.a, cube.b[0]], theirs.x, rtol=1e-5)


def test_groups_that_are_too_short_alone_are_fixed_by_the_rest():
    rows = SIZES[:, None] + 0.5 * X + noise(0.01, len(SIZES))
    rows[0, :-1], rows[1] = np.nan, np.nan
    with pytest.warns(sweep.SweepWarning):
        cube = sweep.fit(fitted("line", rows))
    assert cube.status.values.tolist() == [1, 5, 1, 1, 1, 1]
    assert cube.identifiable[0].all()
    assert cube.a_low[0] < 3 < cube.a_high[0] < 3.1


def test_every_unknown_may_be_shared():
    rows = 2 + 0.5 * X + noise(0.01, 3)
    cube = sweep.fit(fitted("line", rows, SLOPE | {"a": {"fit": [-20, 20], "shared": True}}))
    line = stats.linregress(np.tile(X, 3), rows.ravel())
    np.testing.assert_allclose(cube.b, line.slope, rtol=1e-7)
    np.testing.assert_allclose(cube.a_std_error, line.intercept_stderr, rtol=1e-6)


def test_groups_that_differ_in_what_is_shared_are_doubted():
    rows = 5 + np.array([0.5, 0.5, 0.6, 0.5])[:, None] * X + noise(0.01, 4)
    with pytest.warns(sweep.SweepWarning, match="values of their own"):
        sweep.fit(fitted("line", rows))


def test_a_shared_rival_and_a_shared_trade_off_are_told():
    rows = SIZES[:, None] * np.cos(0.8 * X) + noise(0.01, len(SIZES))
    with pytest.warns(sweep.SweepWarning, match="fits? equally well"):
        sweep.fit(fitted("wave", rows, {"b": {"fit": [-1.5, 1.4], "shared": True}}))
    table = {"set": [1, 1, 2, 2], "x": [2, 2, 3, 3], "line": [4, 4.01, 6, 6.01]}
    with pytest.warns(sweep.SweepWarning, match="can cancel out|equally well"):
        cube = sweep.fit(
            config("line", table, {"b": {"fit": [0, 10], "shared": True}}, group="set")
        )
    assert not cube.identifiable.any()


def test_a_large_survey_spares_its_starts_only_where_they_cannot_matter():
    rows = 2 + 0.5 * X + noise(0.01, 300)
    rows[7] += noise(0.2, seed=1)
    lines = config("line", grouped("line", rows), group="set") | {
        "acknowledge": ["patterned_residuals"]
    }
    made = sweep.fit(lines).rms_by_start.notnull().sum("start")
    assert np.flatnonzero(made > 1).tolist() == [7]
    assert sweep.fit(lines | {"fit": {"starts": 4}}).rms_by_start.notnull().all()
    waves = grouped("wave", 3 * np.cos(0.8 * X) + noise(0.01, 300))
    with pytest.warns(sweep.SweepWarning, match="300 of 300 fits.*equally well"):
        sweep.fit(config("wave", waves, {"b": {"fit": [-1.5, 1.4], "guess": 1}}, group="set"))
