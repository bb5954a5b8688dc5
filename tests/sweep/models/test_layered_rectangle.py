"""Rectangles on layered ground, against integrals of a dense solve."""

import numpy as np
import pytest

import sweep
from tests.reference import foundations as reference
from tests.reference.layered import parameters, random_ground
from tests.reference.layered_checks import (
    along,
    assert_slopes_match_differences,
    stacked,
    worst_error,
)

pytestmark = pytest.mark.filterwarnings("error::sweep.SweepWarning")

GROUND = {"E": [40, 8, 60], "nu": [0.3, 0.45, 0.3], "h": [1.5, 4, 6]}
LOAD = {"width": 3, "length": 5, "pressure": 150}
HALF_SPACE = {"E_1": 20, "nu_1": 0.3}


def rectangle(outputs, **given):
    return sweep.evaluate("layered_rectangle", outputs=outputs, **given)


def test_neighbours_add_up_in_every_component_and_layer():
    own = {"load_x_2": 3.5, "load_y_2": -1, "load_width_2": 2, "load_force_2": 800}
    places = [(1, 1.5, 0.75), (2.8, -2, 1.4), (-1, 0.5, 3), (4, 3, 7)]
    expected = {}
    for x, y, z in places:
        first = reference.by_waves(GROUND, 1.5, 2.5, x, y, z)
        second = reference.by_waves(GROUND, 1, 2.5, x - 3.5, y + 1, z)
        for name in first:
            expected.setdefault(name, []).append(150 * first[name] + 80 * second[name])
    points = along("point", [dict(zip("xyz", place, strict=True)) for place in places])
    cube = rectangle([*expected], **parameters(GROUND), **LOAD, **own, **points)
    assert worst_error(cube, {name: np.array(v) for name, v in expected.items()}) < 1e-6


def test_the_recorded_settlements_and_stresses():
    x, y, z = [0, 1, 1.5, 3, 6], [1, 1.5], [0, 0.75, 1.4, 3, 7]
    cube = rectangle(["u_z", "sigma_x"], **parameters(GROUND), **LOAD, x=x, y=y, z=z)
    settlements = [26.45608, 23.45561, 18.97996, 7.717774, -0.01139409]
    np.testing.assert_allclose(cube.u_z.sel(y=1, z=0), settlements, atol=2e-5)
    stresses = [14.34131, -77.11798, 12.69212, -1.416711]
    np.testing.assert_allclose(cube.sigma_x.sel(x=1, y=1.5)[1:], stresses, atol=1e-4)


def test_extreme_grounds_are_right_or_flagged():
    rng = np.random.default_rng(0)
    grounds = [random_ground(rng, 3, on_base=True) for _ in range(12)]
    squeezed = {"E": [1e4, 12, 4226], "nu": [0.45, 0.5, 0.14], "h": [0.05, 0.05, 8]}
    thin = {"E": [1, 2, 3], "nu": [0.3] * 3, "h": [1e-4, 1, 1]}
    load = {"width": 2, "length": 5, "pressure": 1, "x": [1, 2.5], "y": 0.7}
    with pytest.warns(sweep.SweepWarning, match="not be resolved.*thinner than"):
        cube = rectangle("u_z", **stacked([*grounds, squeezed, thin]), **load)
    assert cube.status[:, 0].values.tolist() == [1] * 12 + [3, 2]
    for ground, found in zip(grounds, cube.u_z.values, strict=False):
        expected = np.array([reference.by_rays(ground, 1, 2.5, x, 0.7, 0)[0] for x in (0, 1, 2.5)])
        np.testing.assert_allclose(found, expected[1:], atol=1e-5 * abs(expected).max(), rtol=0)


def test_a_half_space_at_its_edges_and_corners():
    # In binary, 0.4 - 0.1 is not half of 0.6.
    given = {"width": 0.6, "length": 0.6, "pressure": 100, "load_x_1": 0.1}
    with pytest.warns(sweep.SweepWarning, match="unbounded at a corner"):
        cube = rectangle(
            ["u_z", "u_x", "sigma_z", "tau_xy"], **HALF_SPACE, **given, x=[0.1, 0.4], y=[0, 0.3]
        )
    np.testing.assert_allclose(cube.sigma_z, [[100, 50], [50, 25]], atol=1e-10)
    assert cube.tau_xy.isnull().values.tolist() == [[False, False], [False, True]]
    corner = 100 * 0.6 * (1 - 0.3**2) / 20 * 2 / np.pi * np.arcsinh(1)
    np.testing.assert_allclose(np.diag(cube.u_z), [2 * corner, corner], rtol=1e-12)
    inwards = -100 * 0.6 * 1.3 * 0.4 / 20 / (2 * np.pi) * (np.log(2) / 2 + np.pi / 4)
    assert cube.u_x[1, 1] == pytest.approx(inwards, rel=1e-12)


def test_slopes_match_differences():
    varied = {"E_1": 40, "h_1": 1.5, "width": 3, "x": 1.1}
    fixed = {"nu_1": 0.3, "E_2": 8, "nu_2": 0.45, "length": 5, "force": 900, "y": 0.4}
    assert_slopes_match_differences("layered_rectangle", ["u_z", "u_x"], varied, **fixed)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"length": None}, "length: missing"),
        ({"pressure": None}, "pressure: missing. Give pressure or force"),
        ({"force": 5}, "both force and pressure"),
        ({"load_x_3": 5}, "load_x_2: missing"),
        ({"load_width_2": 5}, "load_x_2: missing"),
        ({"load_x_1": 5, "load_width_1": 2}, "width: no rectangle reads it"),
        ({"load_x_2": 5, "load_force_2": 1, "load_pressure_2": 1}, "both load_force_2 and"),
        ({"length": "1e7 m"}, "times another"),
    ],
)
def test_refusals(change, message):
    given = {name: v for name, v in (HALF_SPACE | LOAD | change).items() if v is not None}
    with pytest.raises(sweep.InputError, match=message):
        rectangle("u_z", **given)
