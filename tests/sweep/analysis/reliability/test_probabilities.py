"""Probabilities against closed forms, quadrature, brute force and OpenTURNS."""

import numpy as np
import openturns as ot
import pytest
from scipy import integrate, stats
from scipy.special import ndtr, ndtri

import sweep
from tests.toy_models import toy_arithmetic

pytestmark = pytest.mark.filterwarnings("error::sweep.SweepWarning")

NORMAL = {"normal": [0, 1]}
# The same problem many times over. Each point has a stream of random numbers of its own.
REPEATS = {"d": list(range(400))}
IGNORED = ["form_disagrees"]


def study(failure, parameters=None, more=None, **settings):
    config = {
        "model": toy_arithmetic,
        "parameters": {"a": NORMAL, "b": NORMAL} | (parameters or {}),
        "reliability": {"failure": failure, **settings},
    }
    return sweep.reliability(config | (more or {}))


def over_b(chance):
    return integrate.quad(lambda b: stats.norm.pdf(b) * chance(b), -9, 9, points=[0], epsabs=0)[0]


def test_a_plane_has_its_exact_index_alphas_and_design_point():
    levels = np.array([-5, 2, 10, 20, 30])
    cube = study("3 * a - 4 * b > c", {"c": levels.tolist()})
    np.testing.assert_allclose(cube.beta_form, levels / 5, atol=1e-4)
    np.testing.assert_allclose(cube.alpha, [[-0.6, 0.8]] * 5, atol=2e-3)
    np.testing.assert_allclose(cube.a_design, 0.6 * levels / 5, atol=5e-3)
    np.testing.assert_allclose(cube.probability, ndtr(-levels / 5), rtol=0.15)
    np.testing.assert_allclose(cube.beta, -ndtri(cube.probability))
    assert cube.probability[-1] < 1.2e-9
    assert (cube.evaluations < 10_000).all()


def test_correlated_lognormals_have_their_closed_form():
    parameters = {"a": {"lognormal": [200, 40]}, "b": {"lognormal": [80, 24]}}
    cube = study("b > a", parameters, {"samples": {"correlation": [["a", "b", 0.4]]}})
    first, second = np.sqrt(np.log1p([0.04, 0.09]))
    mean = np.log(200 / 80) - first**2 / 2 + second**2 / 2
    beta = mean / np.sqrt(first**2 + second**2 - 0.8 * first * second)
    assert cube.beta_form == pytest.approx(beta, abs=1e-4)
    assert cube.beta == pytest.approx(beta, abs=0.05)
    assert cube.a_design == pytest.approx(float(cube.b_design), rel=1e-4)


SHAPES = {
    "bulging": ("a - 0.3 * b**2 > 3.5", lambda b: ndtr(-3.5 - 0.3 * b * b)),
    "wrapping": ("a + 0.25 * b**2 > 4.5", lambda b: ndtr(-4.5 + 0.25 * b * b)),
    "two_sided": ("abs(a + 0.1) > 4", lambda b: ndtr(-3.9) + ndtr(-4.1)),
    "corner": ("min(a, b) > 2.5", lambda b: ndtr(-2.5) ** 2),
    "ridge": ("a - abs(b) > 3", lambda b: ndtr(-3 - abs(b))),
    "ring": ("a**2 + b**2 > 25", lambda b: np.exp(-12.5)),
    "common": ("a + b > 1", lambda b: ndtr(-(0.5**0.5))),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_intervals_cover_the_truth_as_often_as_they_claim(shape):
    failure, chance = SHAPES[shape]
    cube = study(f"0 * d + {failure}", REPEATS, {"acknowledge": IGNORED})
    truth = over_b(chance)
    assert 0.92 <= ((cube.probability_low < truth) & (truth < cube.probability_high)).mean() <= 0.98
    assert cube.probability.mean() == pytest.approx(truth, rel=0.015)


def test_subset_simulation_covers_the_truth():
    failure, chance = SHAPES["bulging"]
    cube = study(f"0 * d + {failure}", {"d": list(range(200))}, method="subset", tolerance=0.5)
    truth = over_b(chance)
    assert 0.92 <= ((cube.probability_low < truth) & (truth < cube.probability_high)).mean() <= 0.98


def test_separate_regions_are_found_and_form_is_doubted():
    with pytest.warns(sweep.SweepWarning, match="FORM and sampling disagree"):
        cube = study("abs(a * b) > 8")
    assert cube.regions == 4
    truth = over_b(lambda b: 2 * ndtr(-8 / max(abs(b), 1e-9)))
    assert cube.probability == pytest.approx(truth, rel=0.15)


def test_any_of_a_list_fails():
    cube = study(["a > 3", "b < -3.2", "a < -6"], more={"acknowledge": IGNORED}, tolerance=0.02)
    assert cube.probability == pytest.approx(1 - ndtr(3) * ndtr(3.2), rel=0.03)


def test_a_maximum_over_an_axis_fails_at_either_end():
    more = {"reduce": {"peak": {"max": "line", "over": ["x"]}}, "acknowledge": IGNORED}
    cube = study("peak > 0.009 m", {"x": [-2, -1, 0, 1, 2]}, more, tolerance=0.03)
    assert cube.probability.dims == ()
    assert cube.probability == pytest.approx(over_b(lambda b: ndtr(2 * abs(b) - 9)), rel=0.05)


def test_a_plateau_gives_no_gradient_and_is_still_crossed():
    cube = study("max(a, 1.5) + 0 * b > 3.2")
    assert cube.probability == pytest.approx(ndtr(-3.2), rel=0.15)


def test_a_failure_that_cannot_happen_is_bounded_and_said():
    with pytest.warns(sweep.SweepWarning, match="upper bound"):
        cube = study("a + 0 * b > 2", {"a": {"uniform": [0, 1]}})
    assert cube.probability_low == 0
    assert 0 < cube.probability_high < 1e-4


def test_samples_without_a_value_are_counted_both_ways():
    with pytest.warns(sweep.SweepWarning, match="no value for some"):
        cube = study("sqrt(a + 3) + 0 * b > 2.5", more={"acknowledge": IGNORED}, tolerance=0.03)
    assert cube.probability_low == pytest.approx(ndtr(-3.25), rel=0.12)
    assert cube.probability_high == pytest.approx(ndtr(-3.25) + ndtr(-3), rel=0.08)
    assert cube.probability_no_value == pytest.approx(ndtr(-3), rel=0.08)


def plate(modulus, **more):
    given = {"E_1": modulus, "nu_1": 0.3, "diameter": 1, "force": {"gumbel": [300, 45]}}
    return {
        "model": "plate",
        "parameters": given,
        "reliability": {"failure": "settlement > 30"},
    } | more


def test_a_normal_modulus_that_can_be_negative_is_not_dropped():
    config = plate({"normal": [20, 7]})
    config["reliability"] = {"failure": "settlement < 5"}
    with pytest.warns(sweep.SweepWarning, match="no value for some"):
        cube = sweep.reliability(config | {"acknowledge": IGNORED})
    assert cube.probability_no_value == pytest.approx(ndtr(-20 / 7), rel=0.15)
    assert cube.probability_low < 1e-3 < cube.probability


def test_a_plate_agrees_with_openturns_and_brute_force():
    cube = sweep.reliability(plate({"lognormal": [20, 4]}))
    # Boussinesq's rigid punch.
    punch = ot.SymbolicFunction(["E", "F"], ["F * 0.91 / E"])
    inputs = ot.JointDistribution(
        [ot.LogNormalMuSigma(20, 4).getDistribution(), ot.GumbelMuSigma(300, 45).getDistribution()]
    )
    vector = ot.CompositeRandomVector(punch, ot.RandomVector(inputs))
    solver = ot.AbdoRackwitz()
    solver.setStartingPoint(inputs.getMean())
    form = ot.FORM(solver, ot.ThresholdEvent(vector, ot.Greater(), 30))
    form.run()
    theirs = form.getResult()
    assert cube.beta_form == pytest.approx(theirs.getHasoferReliabilityIndex(), abs=2e-3)
    ours = [float(cube.E_1_design), float(cube.force_design)]
    np.testing.assert_allclose(ours, theirs.getPhysicalSpaceDesignPoint(), rtol=5e-3)
    ot.RandomGenerator.SetSeed(0)
    counted = (np.array(vector.getSample(1_000_000)) > 30).mean()
    assert cube.probability == pytest.approx(counted, rel=0.15)


def test_results_depend_on_the_seed_and_not_on_the_chunks(tmp_path):
    given = ("a + b**2 / 30 > c", {"c": [2, 2.5, 3, 3.5, 4]})
    whole, cut = study(*given), study(*given, {"chunks": {"c": 2}})
    np.testing.assert_allclose(whole.probability, cut.probability, rtol=1e-9)
    assert (study(*given, seed=1).probability != whole.probability).all()


@pytest.mark.parametrize(
    ("failure", "said"),
    [
        ("lin > 3", 'reads "lin".*"line"'),
        ("line + 3", "not a comparison"),
        ("line == 3", "must compare with"),
        ("c > 3", "cannot depend on any uncertain"),
        ("2 > 3", "names no output"),
        ("line > 3 kPa", "kPa"),
        ([], "is empty"),
        ("__import__('os').getcwd() > 1", "holds only numbers"),
    ],
)
def test_a_bad_condition_is_refused_by_name(failure, said):
    with pytest.raises(sweep.InputError, match=f"reliability.failure.*{said}"):
        study(failure)


def test_a_study_without_uncertainty_is_refused():
    with pytest.raises(sweep.InputError, match="none is uncertain"):
        study("a > 1", {"a": 1, "b": 2})


def test_a_fits_draws_are_the_uncertainty(tmp_path):
    x = np.linspace(1, 4, 8)
    readings = 2 + 3 * x + 0.3 * np.cos(5 * x)
    fit = {
        "model": toy_arithmetic,
        "parameters": {"a": {"fit": [-20, 20]}, "b": {"fit": [-20, 20]}},
        "data": {"values": {"x": x, "line": readings}, "observed": "line", "noise": 0.3},
    }
    sweep.fit(fit, tmp_path / "fit.zarr")
    cube = sweep.reliability(
        {
            "model": toy_arithmetic,
            "parameters": {"x": 10},
            "cases": {"file": str(tmp_path / "fit.zarr"), "draws": 8000},
            "reliability": {"failure": "line > 34.5"},
        }
    )
    terms, at = np.c_[np.ones(8), x], np.array([1, 10])
    mean = at @ np.linalg.lstsq(terms, readings)[0]
    beta = (34.5 - mean) / (0.3 * np.sqrt(at @ np.linalg.solve(terms.T @ terms, at)))
    assert beta > 2.5
    assert cube.beta.item() == pytest.approx(beta, abs=0.12)
