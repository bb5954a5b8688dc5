"""Designs against closed forms, SciPy and brute force."""

import numpy as np
import pytest
from scipy import integrate, optimize, stats
from scipy.special import ndtr, ndtri

import sweep
from tests.toy_models import toy_arithmetic

pytestmark = pytest.mark.filterwarnings("error::sweep.SweepWarning")


def free(low, high):
    return {"design": [low, high]}


def solve(parameters, more=None, **asked):
    return sweep.design(
        {"model": toy_arithmetic, "parameters": parameters, "design": asked} | (more or {})
    )


def plate(**asked):
    given = {"diameter": free(0.3, 9), "E_1": 20, "nu_1": 0.3, "force": [300, 900, 2500]}
    return {"model": "plate", "parameters": given, "design": asked}


def test_a_plate_is_sized_by_boussinesqs_formula_or_missed():
    with pytest.warns(sweep.SweepWarning, match="1 infeasible"):
        cube = sweep.design(plate(minimise="diameter", require=["settlement <= 1 cm"]))
    np.testing.assert_allclose(cube.diameter, [1.365, 4.095, np.nan], rtol=1e-5)
    np.testing.assert_allclose(cube.diameter_from, cube.diameter, rtol=1e-7)
    np.testing.assert_array_equal(cube.diameter_to, [9, 9, np.nan])
    np.testing.assert_array_equal(cube.diameter_nearest, [np.nan, np.nan, 9])
    assert (cube.settlement[:2] <= 10).all()
    np.testing.assert_allclose(cube.margin[:, 0], [0, 0, 10 - 2500 * 0.91 / 180], atol=1e-4)
    assert cube.governs.all()
    assert cube.status.values.tolist() == [1, 1, 2]


def test_two_parameters_share_the_cost_as_lagrange_says():
    config = plate(minimise="diameter + 0.05 * E_1", require="settlement <= 10")
    config["parameters"]["E_1"] = free(5, 200)
    cube = sweep.design(config)
    diameter = np.sqrt(0.05 * 0.091 * cube.force)
    np.testing.assert_allclose(cube.objective, 2 * diameter, rtol=1e-5)
    np.testing.assert_allclose(cube.diameter, diameter, rtol=1e-3)


def test_hock_and_schittkowskis_problem_71():
    cube = solve(
        dict.fromkeys("abcd", free(1, 5)),
        minimise="a * d * (a + b + c) + c",
        require=["a * b * c * d >= 25", "a**2 + b**2 + c**2 + d**2 <= 40"],
    )
    assert cube.objective == pytest.approx(17.0140173, rel=1e-7)
    found = [cube[name].item() for name in "abcd"]
    np.testing.assert_allclose(found, [1, 4.7429996, 3.8211500, 1.3794083], rtol=1e-4)
    assert cube.governs.all()


def test_a_chart_agrees_with_slsqp_whichever_requirement_governs():
    levels = np.linspace(0.3, 3, 19)
    cube = solve(
        {"a": free(-2, 2), "b": free(-2, 2), "c": levels.tolist()},
        minimise="(1 - a)**2 + 10 * (b - a**2)**2",
        require=["a**2 + b**2 <= c", "b <= 0.8 + 0.3 * a - 0.1 * c"],
    )
    for level, point in zip(levels, cube.objective, strict=True):
        limits = lambda p, c=level: [c - p @ p, 0.8 + 0.3 * p[0] - 0.1 * c - p[1]]  # noqa: E731
        theirs = optimize.minimize(
            lambda p: (1 - p[0]) ** 2 + 10 * (p[1] - p[0] ** 2) ** 2,
            [0, 0],
            constraints={"type": "ineq", "fun": limits},
            tol=1e-13,
        )
        assert point == pytest.approx(theirs.fun, abs=2e-6)
    assert cube.governs[0].values.tolist() == [1, 0]
    assert cube.governs[-1].values.tolist() == [0, 1]
    assert (cube.margin >= 0).all()


def test_the_best_of_several_valleys_is_found():
    cube = solve({"a": free(0, 10)}, maximise="sind(540 / pi * a) * exp(-(a - 6.9)**2 / 30)")
    a = np.linspace(0, 10, 1_000_001)
    assert cube.a == pytest.approx(
        a[(np.sin(3 * a) * np.exp(-((a - 6.9) ** 2) / 30)).argmax()], 1e-4
    )


def test_a_kink_is_followed_to_the_best_line():
    """Chebyshev's line through a parabola misses by an eighth."""
    more = {
        "derived": {"miss": {"expr": "abs(a + b * c - c**2)", "unit": "1"}},
        "reduce": {"worst": {"max": "miss", "over": ["c"]}},
    }
    given = {"a": free(-2, 3), "b": free(-2, 3), "c": np.linspace(0, 1, 11).tolist()}
    cube = solve(given, more, minimise="worst")
    np.testing.assert_allclose([cube.a, cube.b, cube.worst], [-0.125, 1, 0.125], atol=1e-5)


@pytest.mark.parametrize(
    ("aim", "ends"), [("minimise", [1, 1, 2]), ("maximise", [8, 7, 8])], ids=["least", "greatest"]
)
def test_separate_ranges_are_told(aim, ends):
    with pytest.warns(sweep.SweepWarning, match="separate ranges"):
        cube = solve(
            {"a": free(0, 10)}, require="(a - 1) * (a - 2) * (a - 7) * (a - 8) <= 0", **{aim: "a"}
        )
    np.testing.assert_allclose([cube.a, cube.a_from, cube.a_to], ends, atol=1e-6)


def test_a_range_narrower_than_the_scan_is_not_missed():
    with pytest.warns(sweep.SweepWarning, match="separate ranges"):
        cube = solve({"a": free(0, 10)}, minimise="a", require="abs(a - 2.1) <= 0.01 or a > 8")
    np.testing.assert_allclose([cube.a, cube.a_to], [2.09, 2.11], atol=1e-6)


def test_where_the_model_has_no_value_is_no_design():
    with pytest.warns(sweep.SweepWarning, match="ceases to have a value"):
        cube = solve({"a": free(0, 10)}, minimise="a", require="sqrt(a - 3) <= 2")
    np.testing.assert_allclose([cube.a, cube.a_to], [3, 7], atol=1e-6)
    with pytest.warns(sweep.SweepWarning, match="1 no value"):
        assert solve({"a": free(0, 2)}, minimise="a", require="sqrt(a - 3) <= 2").a.isnull()


def test_the_nearest_miss_may_lie_inside_the_bounds():
    with pytest.warns(sweep.SweepWarning, match="1 infeasible"):
        cube = solve(
            {"a": free(0, 10), "b": free(0, 10)},
            minimise="a + b",
            require="(a - 4)**2 + (b - 7)**2 + 2 <= 1",
        )
    np.testing.assert_allclose([cube.a_nearest, cube.b_nearest, cube.margin[0]], [4, 7, -1], 1e-3)
    assert cube.a.isnull()
    assert cube.objective.isnull()


@pytest.mark.parametrize("required", ["beta >= 3.8", f"probability <= {ndtr(-3.8)}"])
def test_a_required_beta_has_its_closed_form(required):
    config = plate(minimise="diameter", require=required)
    config["parameters"] |= {"E_1": {"lognormal": [20, 5]}, "force": [300, 900]}
    cube = sweep.design(config | {"reliability": {"failure": "settlement > 25"}})
    spread = np.sqrt(np.log1p(1 / 16))
    truth = (np.log(20 * cube.diameter * 25 / (0.91 * cube.force)) - spread**2 / 2) / spread
    np.testing.assert_allclose(truth, 3.81, atol=0.05)
    assert ((cube.beta >= 3.8) & (cube.beta < 3.85)).all()
    assert cube.governs.all()


def test_sampling_corrects_a_beta_that_form_overrates():
    given = {"a": {"normal": [0, 1]}, "b": {"normal": [0, 1]}, "c": free(0, 20)}
    more = {"reliability": {"failure": "a + 0.4 * b**2 > c"}, "acknowledge": ["form_disagrees"]}
    cube = solve(given, more, minimise="c", require="beta >= 3")
    chance = lambda b: stats.norm.pdf(b) * ndtr(0.4 * b * b - cube.c.item())  # noqa: E731
    assert -ndtri(integrate.quad(chance, -9, 9)[0]) == pytest.approx(3.01, abs=0.05)
    assert cube.beta >= 3
    assert cube.beta_form > 3.15


def test_a_beta_out_of_reach_is_infeasible_and_beta_can_be_the_aim():
    given = {"a": {"normal": [0, 1]}, "c": free(0, 3)}
    more = {"reliability": {"failure": "a > c"}}
    with pytest.warns(sweep.SweepWarning, match="1 infeasible"):
        cube = solve(given, more, minimise="c", require="beta >= 3.8")
    assert cube.c_nearest == 3
    assert cube.margin.item() == pytest.approx(-0.8, abs=0.05)
    cube = solve(given, more, maximise="beta", require="c <= 2")
    np.testing.assert_allclose([cube.c, cube.objective], 2, atol=0.05)


@pytest.mark.parametrize(
    ("asked", "said"),
    [
        ({"require": "a > 1"}, "one of minimise and maximise"),
        ({"minimise": "a", "maximise": "a"}, "one of minimise and maximise"),
        ({"minimize": "a"}, '"minimise"'),
        ({"minimise": "c"}, "design.minimise: cannot depend on any designed"),
        ({"minimise": "a", "require": "c > 1"}, '"c > 1" cannot depend on any designed'),
        ({"minimise": "a", "require": "lime > 1"}, 'design.require.*"lime"'),
        ({"minimise": "a", "require": "line"}, "not a comparison"),
        ({"minimise": "a", "require": "beta > 3"}, r"needs \[reliability\]"),
    ],
)
def test_a_bad_question_is_refused_by_name(asked, said):
    with pytest.raises(sweep.InputError, match=said):
        solve({"a": free(0, 1)}, **asked)


def test_a_parameter_that_nothing_reads_is_refused():
    with pytest.raises(sweep.InputError, match=r"parameters\.b: neither"):
        solve({"a": free(0, 1), "b": free(0, 1)}, minimise="a")
    with pytest.raises(sweep.InputError, match="none is designed"):
        solve({"a": 1}, minimise="a")


@pytest.mark.parametrize(
    ("failure", "drawn", "chance"),
    [
        ("abs(a + 0.01) > c", {"normal": [0, 1]}, lambda c: ndtr(0.01 - c) + ndtr(-0.01 - c)),
        ("max(a, 1) > c + 1", {"normal": [0, 1]}, lambda c: ndtr(-c - 1)),
        ("a > c", {"uniform": [0, 1]}, lambda c: 1 - c),
    ],
    ids=["two_sided", "plateau", "bounded"],
)
def test_a_beta_is_met_where_form_misleads(failure, drawn, chance):
    more = {"reliability": {"failure": failure}, "acknowledge": ["form_disagrees"]}
    cube = solve(
        {"a": drawn, "c": free(0.1, 10) | {"scale": "linear"}},
        more,
        minimise="c",
        require="beta >= 3",
    )
    assert -ndtri(chance(cube.c.item())) == pytest.approx(3.01, abs=0.06)
    assert cube.c_to == 10
    assert cube.c_from == pytest.approx(cube.c.item(), rel=1e-3)


def test_random_kinked_problems_are_solved_as_well_as_a_fine_grid_does():
    p, q = np.random.default_rng(0).uniform(-1, 1, (2, 40))
    cube = solve(
        dict.fromkeys("ab", free(-2, 2)),
        {"cases": {"c": p.tolist(), "d": q.tolist()}, "variables": {"size": [0.3, 1.2]}},
        minimise="max(c * a + b, d * b - a, c - b)",
        require=["abs(a - d) + abs(b + c) <= size", "max(a * c, b * d) <= 1"],
    )
    a, b = np.meshgrid(*[np.linspace(-2, 2, 301)] * 2)
    for c, d, found in zip(p, q, cube.objective, strict=True):
        cost = np.max([c * a + b, d * b - a, c - b], 0)
        for size, ours in zip(cube["size"].values, found.values, strict=True):
            best = cost[(abs(a - d) + abs(b + c) <= size) & (np.maximum(a * c, b * d) <= 1)].min()
            assert best - 0.03 < ours < best + 1e-6
