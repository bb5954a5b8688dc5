"""Settlement against published values, closed forms and the method of lines."""

import json
from pathlib import Path

import numpy as np
import pytest

import sweep
from tests.reference.settlement import solve

# Each case names its source.
CASES = json.loads((Path(__file__).parents[3] / "fixtures/settlement_cases.json").read_text())
FIVE_LAYERS = CASES[-1]["parameters"]
BARE = {"h_1": 10, "unit_weight_1": 15, "CR_1": 0.25, "RR_1": 0.03, "cv_1": 0.01}

pytestmark = pytest.mark.filterwarnings("ignore::sweep.SweepWarning")


def evaluate(outputs, given, **more):
    return sweep.evaluate("settlement", outputs=outputs, **given | more)


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_reference_cases_pass_at_the_default_resolution(case):
    found = evaluate(case["output"], case["parameters"])[case["output"]]
    found = found.transpose("x", "z", "time", missing_dims="ignore")
    np.testing.assert_allclose(found, case["values"], case["rtol"], case["atol"])


def test_the_nonlinear_coupling_meets_davis_and_raymond():
    # Under water of its own weight, the clay starts at one stress throughout.
    clay = BARE | {"h_1": 2, "unit_weight_1": 9.81, "overburden": 50, "coupling": "nonlinear"}
    ratios, factors = np.array([0.25, 1, 4]), np.geomspace(0.01, 2, 12)
    cube = evaluate(
        ["settlement", "pore_pressure"], clay, pressure_1=50 * ratios, time=400 * factors, z=2
    )
    modes = np.pi * (np.arange(60)[:, None] + 0.5)
    decays = np.exp(-(modes**2) * factors)
    degree, left = 1 - (2 / modes**2 * decays).sum(0), (2 / modes * np.sin(modes) * decays).sum(0)
    final = 2000 * 0.25 * np.log10(1 + ratios)[:, None]
    np.testing.assert_allclose(cube.settlement, final * degree, rtol=0.01)
    pressure = 50 * (1 + ratios[:, None]) * (1 - (1 + ratios[:, None]) ** -left)
    assert (abs(cube.pore_pressure - pressure) < 0.01 * 50 * ratios[:, None]).all()


def test_the_nonlinear_coupling_converges_on_bare_normally_consolidated_clay():
    given = BARE | {"pressure_1": 50, "coupling": "nonlinear", "time": [30, 300, 3000, 10_000]}
    theirs = solve(given, given["time"], elements=200)["settlement"]
    errors = [
        abs(evaluate("settlement", given, sublayers=n, time_steps=n).settlement - theirs).max()
        for n in (12, 48)
    ]
    assert errors[0] < 0.01 * theirs[-1]
    assert errors[1] < min(0.002 * theirs[-1], errors[0] / 3)


@pytest.mark.parametrize("coupling", ["linear", "nonlinear"])
def test_five_layers_agree_with_the_method_of_lines(coupling):
    given = FIVE_LAYERS | {"coupling": coupling, "drain_capacity": 0.05, "drain_start": 10}
    given |= {"x": 6, "z": [3, 8, 15], "sublayers": 24, "time_steps": 24}
    cube = evaluate(["settlement", "pore_pressure", "degree_of_consolidation"], given)
    theirs = solve(given, given["time"], given["z"])
    np.testing.assert_allclose(cube.settlement, theirs["settlement"], atol=4)
    np.testing.assert_allclose(cube.pore_pressure.T, theirs["pore_pressure"], atol=0.8)
    np.testing.assert_allclose(
        cube.degree_of_consolidation, theirs["degree_of_consolidation"], 0, 5e-3
    )


def test_rectangles_circles_and_drains_of_limited_extent_agree_with_the_method_of_lines():
    given = {"h_1": 5, "mv_1": 1, "cv_1": 0.01, "h_2": 1, "mv_2": 0.1, "drained_2": "yes"}
    given |= {"shape_1": "rectangle", "width_1": 6, "length_1": 9, "load_y_1": 1, "pressure_1": 60}
    given |= {"shape_2": "circle", "radius_2": 2, "load_x_2": 3, "pressure_2": 40, "start_2": 30}
    given |= {"drain_spacing": 2, "drain_diameter": 0.06, "drain_to": 2, "time": [20, 60, 400]}
    for own in evaluate("settlement", given, x=[1.5, 4]).settlement.transpose("x", "time"):
        theirs = solve(given | {"x": own.x.item()}, given["time"])["settlement"]
        np.testing.assert_allclose(own, theirs, atol=0.004 * theirs[-1])


@pytest.mark.parametrize("coupling", ["linear", "nonlinear"])
def test_derivatives_are_those_of_the_method_of_lines(coupling):
    given = BARE | {"POP_1": 15, "C_alpha_strain_1": 0.008, "pressure_1": 60, "duration_1": 40}
    given |= {"drain_spacing": 2, "drain_diameter": 0.06, "drain_depth": 7, "coupling": coupling}
    names = ["h_1", "CR_1", "POP_1", "cv_1", "C_alpha_strain_1", "duration_1", "drain_spacing"]
    names += ["drain_depth", "pressure_1"]
    cube = evaluate("settlement", given, time=150, sublayers=24, time_steps=24, derivatives=names)
    for name in names:
        up, down = (solve(given | {name: given[name] * f}, [150]) for f in (1.02, 0.98))
        slope = (up["settlement"] - down["settlement"]) / (0.04 * given[name])
        assert cube[f"d_settlement_d_{name}"] == pytest.approx(slope.item(), rel=0.03), name
