"""Distributions against SciPy's, and correlated samples."""

import json

import numpy as np
import pytest
from scipy import stats

import sweep
from sweep.core.distributions import Distribution

SCALE = 60 * np.sqrt(6) / np.pi
GUMBEL = stats.gumbel_r(300 - np.euler_gamma * SCALE, SCALE)
PEERS = [
    (Distribution("normal", (3, 2)), stats.norm(3, 2)),
    (Distribution("lognormal", (20, 5)), stats.lognorm(np.log(1.0625) ** 0.5, 0, 20 / 1.0625**0.5)),
    (Distribution("gumbel", (300, 60)), GUMBEL),
    (Distribution("uniform", (2, 5)), stats.uniform(2, 3)),
    (Distribution("log_uniform", (2, 50)), stats.loguniform(2, 50)),
    (Distribution("triangular", (1, 2, 5)), stats.triang(0.25, 1, 4)),
    (Distribution("triangular", (1, 1, 5)), stats.triang(0, 1, 4)),
    (Distribution("triangular", (1, 5, 5)), stats.triang(1, 1, 4)),
    (Distribution("normal", (0.3, 0.05), (0.1, 0.35)), stats.truncnorm(-4, 1, 0.3, 0.05)),
    (Distribution("normal", (0, 1), (2.5, np.inf)), stats.truncnorm(2.5, np.inf)),
]


def sampled(force, nu=0.3, **samples):
    parameters = {"force": force, "nu": nu, "x": 0, "z": 1}
    config = {"model": "point_load", "outputs": "sigma_z", "parameters": parameters}
    return sweep.run(config | {"samples": {"n": 4096} | samples})


@pytest.mark.parametrize(("ours", "peer"), PEERS, ids=lambda given: getattr(given, "kind", ""))
def test_values_scores_and_means_are_scipys(ours, peer):
    normal = np.linspace(-5, 5, 21)
    values = ours.value(normal)
    np.testing.assert_allclose(values, peer.ppf(stats.norm.cdf(normal)), rtol=1e-8, atol=1e-14)
    np.testing.assert_allclose(ours.score(values), normal, atol=1e-6)
    assert ours.mean == pytest.approx(peer.mean(), rel=1e-6)
    assert Distribution.stored(json.loads(json.dumps(ours.resolved(), allow_nan=False))) == ours
    # Poincare's inequality, for f = p or log p.
    spread = np.var(np.log(peer.ppf(np.linspace(0.001, 0.999)))) if "log" in ours.kind else 0
    assert ours.poincare >= (spread / 2 or peer.var() * (1 - 1e-12))


def test_the_far_tail_keeps_its_digits():
    assert PEERS[2][0].value(np.array(8.0)) == pytest.approx(GUMBEL.isf(stats.norm.sf(8)), 1e-12)


def test_a_sweep_draws_from_a_cut_gumbel():
    force = sampled({"gumbel": ["0.3 MN", 60], "within": [250, np.inf]}).force.values
    assert force.min() > 250
    assert stats.kstest(force, lambda x: 1 - GUMBEL.sf(x) / GUMBEL.sf(250)).statistic < 1e-3


def test_correlation_is_that_of_the_underlying_normals_and_keeps_each_distribution():
    given = {"gumbel": [300, 60]}, {"triangular": [0.1, 0.2, 0.5]}
    cube = sampled(*given, correlation=[["nu", "force", -0.6]])
    units = GUMBEL.cdf(cube.force), stats.triang(0.25, 0.1, 0.4).cdf(cube.nu)
    assert np.corrcoef(stats.norm.ppf(units))[0, 1] == pytest.approx(-0.6, abs=0.005)
    assert all(stats.kstest(unit, "uniform").statistic < 0.01 for unit in units)
    with pytest.raises(sweep.InputError, match="independent parameters, but nu, force are corr"):
        sweep.sensitivity(cube, method="sobol")
    with pytest.warns(sweep.SweepWarning, match="includes what it owes to the others"):
        sweep.sensitivity(cube)


@pytest.mark.parametrize(
    ("force", "samples", "message"),
    [
        ({"weibull": [1, 2]}, {}, "normal, lognormal, gumbel, triangular"),
        ({"log_normal": [1, 2]}, {}, 'mean "lognormal".*gumbel, triangular'),
        ({"gamma": [1, 2], "within": [0, 5]}, {}, 'no distribution "gamma".*gumbel'),
        ({"triangular": [1, 5]}, {}, r"three values: \[low, mode, high\]"),
        ({"triangular": [1, 6, 5]}, {}, "mode between"),
        ({"normal": [300, 30], "within": [0.2, 0.4]}, {}, "next to none"),
        ({"normal": [300, 30], "within": [400, 200]}, {}, "must be below"),
        (None, {"correlation": ["force", "nu", 0.3]}, "list of lists"),
        (None, {"correlation": [["force", "z", 0.3]]}, '"z" has no distribution'),
        (None, {"correlation": [["force", "nu", 30]]}, "between -1 and 1"),
        (None, {"correlation": [["force", "nu", 0.3], ["nu", "force", 0.2]]}, "twice"),
        (None, {"correlation": [["force", "nu", 0.3]], "method": "saltelli"}, "independent"),
    ],
)
def test_refusals_name_their_cause(force, samples, message):
    with pytest.raises(sweep.InputError, match=message):
        sampled(force or {"normal": [300, 30]}, {"uniform": [0.1, 0.4]}, **samples)


def test_correlations_that_cannot_all_hold_are_refused():
    pairs = [["force", "nu", 0.9], ["force", "z", 0.9]]
    parameters = {name: {"uniform": [0.1, 0.4]} for name in ("force", "nu", "z")} | {"x": 0}
    with pytest.raises(sweep.InputError, match="not positive definite"):
        sweep.run(
            {
                "model": "point_load",
                "parameters": parameters,
                "samples": {"n": 8, "correlation": pairs},
            }
        )
