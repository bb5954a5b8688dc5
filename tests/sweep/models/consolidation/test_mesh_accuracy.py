"""Stiff crusts against the layered solutions, and what the model says of its mesh and its box."""

import itertools

import numpy as np
import pytest
import xarray as xr

import sweep
from tests.reference import consolidation as exact

pytestmark = pytest.mark.filterwarnings("ignore::sweep.SweepWarning")

# A load applied at once is undrained, and one applied this slowly is drained.
UNDRAINED, DRAINED = 0, 1e13
ELASTIC = {"soil_1": "elastic", "soil_2": "elastic", "k_1": 1, "k_2": 1e-4, "pressure": 100}
ELASTIC |= {"load_steps": 1, "steps_per_decade": 4, "outputs": ["settlement", "mesh_error"]}
CRUST = {"h_1": 0.3, "E_1": 3000, "nu_1": 0.3, "h_2": 5, "E_2": 2, "nu_2": 0.3, "radius": 0.5}


def along(dim, rows):
    return {name: xr.DataArray([row[name] for row in rows], dims=dim) for name in rows[0]}


def raised(cube, name):
    bit = cube.caution.flag_masks[cube.caution.flag_meanings.split().index(name)]
    return (cube.caution & bit) > 0


def grounds():
    """The reported crust, the corners of the stated range, and seeded draws within it."""
    rng = np.random.default_rng(13)
    ends = np.array([(0.2, 3), (1, 50), (1, 2000)])
    draws = np.exp(rng.uniform(*np.log(ends).T, (16, 3)))
    rows = [CRUST]
    for crust, soil, ratio in [*itertools.product(*ends), (3, 3, 2000), *draws]:
        radius, E, nu = rng.uniform(0.2, 5), rng.uniform(1, 10), rng.uniform(0.1, 0.45, 2)
        rows.append({"h_1": crust * radius, "E_1": ratio * E, "nu_1": nu[0], "radius": radius})
        rows[-1] |= {"h_2": soil * radius, "E_2": E, "nu_2": nu[1]}
    return along("ground", rows)


def layered_settlement(shape, ground):
    """Undrained and drained. Undrained soil keeps its shear modulus and its volume."""
    undrained = xr.DataArray([True, False], dims="ramp_time")
    ground = dict(ground)
    for E, nu in (("E_1", "nu_1"), ("E_2", "nu_2")):
        ground[E] = xr.where(undrained, 1.5 * ground[E] / (1 + ground[nu]), ground[E])
        ground[nu] = xr.where(undrained, 0.5, ground[nu])
    if shape == "circle":
        return sweep.evaluate("layered_circle", outputs="u_z", pressure=100, **ground).u_z
    radius = ground.pop("radius")
    strip = {"x_1": -radius, "x_2": radius, "q_1": 100, "q_2": 100, "x": 0, "z": 0}
    return sweep.evaluate("layered_strip", outputs="u_z", **strip, **ground).u_z


@pytest.fixture(scope="module")
def crusts():
    loads = {"shape": ["circle", "strip"], "ramp_time": [UNDRAINED, DRAINED]}
    return sweep.evaluate("consolidation", **ELASTIC, **grounds(), **loads)


@pytest.mark.parametrize("shape", ["circle", "strip"])
def test_crusts_settle_within_2_percent_and_know_their_error(crusts, shape):
    found = crusts.sel(shape=shape)
    error = abs(found.settlement / layered_settlement(shape, grounds()) - 1)
    assert error.max(skipna=False) < 0.02
    assert abs(found.mesh_error - error.max("ramp_time")).max(skipna=False) < 0.012
    assert not raised(found, "coarse_mesh").any()


def test_the_reported_crust(crusts):
    found = crusts.settlement.sel(shape="circle", ramp_time=DRAINED).isel(ground=0)
    assert found == pytest.approx(4.460, rel=0.005)


def test_a_forgotten_time_is_cautioned_until_the_ground_has_drained(crusts):
    assert (raised(crusts, "unconsolidated") == (crusts.ramp_time == UNDRAINED)).all()


def test_the_papers_mesh_owns_up_to_its_error_under_a_crust():
    ground = CRUST | {"radius": 1, "h_1": 1, "h_2": 2, "E_1": xr.DataArray([4, 400], dims="crust")}
    ground["side_distance"] = 30
    given = ELASTIC | ground | {"mesh": "paper", "ramp_time": [UNDRAINED, DRAINED]}
    found = sweep.evaluate("consolidation", **given, shape="circle")
    del ground["side_distance"]
    error = abs(found.settlement / layered_settlement("circle", ground) - 1).max("ramp_time")
    assert error[1] > 0.1
    assert abs(found.mesh_error - error).max(skipna=False) < 0.01
    assert (raised(found, "coarse_mesh") == (error > 0.05)).all()


@pytest.fixture(scope="module")
def boxes():
    fill = {"h_1": 4, "E_1": 2, "nu_1": 0.3, "h_2": 6, "E_2": 2, "nu_2": 0.3, "radius": 5}
    rows = [
        ground | {"side_distance": side} for ground, side in ((fill, 0), (CRUST, 3), (CRUST, 40))
    ]
    given = ELASTIC | along("box", rows) | {"sides": ["fixed", "roller"], "ramp_time": DRAINED}
    return sweep.evaluate("consolidation", **given, shape=["circle", "strip"])


def test_a_narrow_box_is_not_taken_for_a_coarse_mesh(boxes):
    assert boxes.mesh_error.max(skipna=False) < 0.02
    assert boxes.mesh_error.isel(box=0).max() < 1e-5


def test_fixed_sides_on_a_wide_fill_are_cautioned_and_rollers_are_not(boxes):
    fill = boxes.isel(box=0)
    right = 1000 * 100 * 10 / exact.constrained_modulus(2000, 0.3)
    assert fill.settlement.sel(sides="roller").values == pytest.approx(right, rel=1e-6)
    assert (fill.caution.sel(sides="roller") == 0).all()
    assert (fill.settlement.sel(sides="fixed") < 0.8 * right).all()
    assert (
        raised(boxes, "held_by_sides") == (boxes.side_distance == 0) & (boxes.sides == "fixed")
    ).all()


def test_sides_that_change_the_settlement_are_cautioned(boxes):
    change = abs(boxes.settlement.sel(shape="circle") / 4.460 - 1)
    assert (change.isel(box=1) > 0.1).all() and (change.isel(box=2) < 0.02).all()
    assert (raised(boxes, "narrow_box") == (boxes.side_distance == 3)).all()
