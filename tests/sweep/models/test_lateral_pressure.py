import numpy as np
import pytest
import xarray as xr

import sweep
from sweep import InputError, Status
from tests.internals import load_sweep
from tests.reference.vertical_drainage import finite_differences, sine_series, wall_stress

FILL = {"height": 5, "unit_weight": 20, "crest_width": 5, "slope_width": 5}
CLAY = {"cv": 0.05, "clay_thickness": 10, "dilatancy_peak": 10, "dilatancy_depth": 8}
POINTS = 41

pytestmark = pytest.mark.filterwarnings("ignore::sweep.SweepWarning")


def static(**parameters):
    return sweep.evaluate("lateral_pressure", **parameters)


def history(duration, time, drainage, z, **changes):
    """Always the same shape of sweep, so that each drainage is compiled once."""
    z = xr.DataArray(np.resize(z, POINTS).astype(float), dims="point")
    given = FILL | CLAY | {"fill_rate": 5 / duration, "time": time, "drainage": drainage} | changes
    derivatives = "cv" if drainage == "both" else ()
    return sweep.evaluate("lateral_pressure_history", z=z, derivatives=derivatives, **given)


def test_influence_values_need_no_load():
    cube = static(crest_width=[1, 2], slope_width=1, z=[0, 0.4, 1])
    assert set(cube.data_vars) == {"influence", "status"}
    assert cube.influence.sel(crest_width=1, z=0.4) == pytest.approx(0.2719356517, rel=1e-9)
    assert cube.influence.sel(crest_width=2, z=1) == pytest.approx(0.2970640075, rel=1e-9)
    assert (cube.influence.sel(z=0) == 0).all()


def test_unequal_slopes_and_a_distant_wall():
    shape = {"far_slope_width": 6, "crest_width": 10, "slope_width": 4, "wall_distance": 2}
    cube = static(z=3, outputs="sigma_x", **FILL | shape)
    assert cube.sigma_x == pytest.approx(26.17449385, rel=1e-9)


def test_pressure_from_undrained_to_drained():
    nodes, weights = np.polynomial.legendre.leggauss(200)
    deep = 10 * (1 + nodes) / (1 - nodes)
    triangle = {"dilatancy_peak": 10, "dilatancy_depth": [10, 1]}
    both = static(z=[2, 4, *deep.tolist()], consolidation=[0, 0.6, 1], **FILL | triangle)
    cube = both.sel(dilatancy_depth=10)
    pressure = cube.lateral_pressure
    assert pressure.sel(z=2, consolidation=0) == pytest.approx(54.38713034, rel=1e-9)
    assert pressure.sel(z=4, consolidation=0.6) == pytest.approx(44.12075421, rel=1e-9)
    assert pressure.sel(z=2, consolidation=1) == pytest.approx(54.38713034 / 2, rel=1e-9)
    np.testing.assert_allclose(cube.dilatancy_pressure[:2], [[0, 10, 0], [0, 7.5, 0]])
    np.testing.assert_allclose(cube.pore_pressure.sel(z=2), 54.38713034 * np.array([1, 0.4, 0]))
    thrust = cube.at_rest_pressure[2:, 0].values @ (weights * 20 / (1 - nodes) ** 2)
    assert thrust == pytest.approx(636.6197724, rel=1e-7)

    unclosed = both.sel(dilatancy_depth=1)
    assert (unclosed.status == Status.OUTSIDE_DOMAIN).all()
    assert np.isnan(unclosed.lateral_pressure).all()
    np.testing.assert_array_equal(unclosed.elastic_pressure, cube.elastic_pressure)


@pytest.mark.parametrize(
    ("z", "time", "duration", "drainage", "peak", "pressure"),
    [
        (2, 10, 10, "top", 1e-9, 53.0590),
        (2, 100, 100, "top", 1e-9, 44.1348),
        (2, 200, 100, "top", 1e-9, 36.2207),
        (4, 25, 50, "both", 10, 29.0722),
    ],
)
def test_history_check_values(z, time, duration, drainage, peak, pressure):
    cube = history(duration, time, drainage, z, dilatancy_peak=peak)
    assert cube.lateral_pressure[0] == pytest.approx(pressure, abs=1e-4)


def compare(solver, picked, duration, time, drainage, tolerance, thickness=10, end=8):
    def elastic(z):
        return wall_stress(z, 100, 5, 5, 5)

    def triangle(z):
        return np.interp(z, [0, 2, end], [0, 10, 0])

    case = (thickness, 0.05, duration, time, drainage)
    (z, pore), (_, dilatancy) = solver(elastic, *case), solver(triangle, *case)
    cube = history(
        duration, time, drainage, z[picked], clay_thickness=thickness, dilatancy_depth=end
    )
    np.testing.assert_allclose(cube.pore_pressure, pore[picked], atol=100 * tolerance)
    np.testing.assert_allclose(cube.dilatancy_pressure, dilatancy[picked], atol=10 * tolerance)
    pressure = (min(time / duration, 1) * elastic(z) + pore) / 2 + dilatancy
    thrust, moment = np.trapezoid([pressure, pressure * z], z)
    found = [cube[name].item() for name in ("thrust", "moment", "thrust_depth")]
    assert found == pytest.approx([thrust, moment, moment / thrust], rel=2e-5)


@pytest.mark.parametrize("drainage", ["top", "both"])
@pytest.mark.parametrize(("duration", "time", "end"), [(50, 20, 8), (20, 35, 13), (30, 400, 10)])
def test_history_against_finite_differences(duration, time, end, drainage):
    compare(finite_differences, np.arange(0, 1001, 25), duration, time, drainage, 2e-5, end=end)


@pytest.mark.parametrize("drainage", ["top", "both"])
@pytest.mark.parametrize(
    ("duration", "time", "thickness"),
    [(1e-4, 1e-4, 10), (1e-12, 2, 10), (1, 1.0001, 5), (1e7, 5e6, 10), (10, 10, 100)],
)
def test_extreme_rates_against_a_long_sine_series(duration, time, thickness, drainage):
    edge = np.geomspace(6, 60_000, 19).astype(int)
    picked = np.hstack([edge, -edge, 52_428, 131_072, 209_715])
    compare(sine_series, picked, duration, time, drainage, 1e-5, thickness)


def test_instant_filling_is_undrained_and_endless_filling_is_drained():
    z = np.linspace(0.1, 9.9, POINTS)
    at_rest = wall_stress(z, 100, 5, 5, 5)
    instant, endless = history(1e-12, 1e-12, "both", z), history(1e12, 1e12, "both", z)
    np.testing.assert_allclose(instant.pore_pressure, at_rest, rtol=2e-6)
    np.testing.assert_allclose(
        instant.dilatancy_pressure, np.interp(z, [0, 2, 8], [0, 10, 0]), atol=1e-9
    )
    np.testing.assert_allclose(endless.lateral_pressure, at_rest / 2, rtol=1e-7)


def test_a_point_below_the_clay_has_no_pressure_but_the_thrust_stands():
    cube = history(10, 10, "top", [10, 10.5])
    assert cube.status[:2].values.tolist() == [Status.COMPUTED, Status.OUTSIDE_DOMAIN]
    assert np.isnan(cube.lateral_pressure[:2]).values.tolist() == [False, True]
    assert cube.thrust.item() > 0


@pytest.mark.parametrize("time", [0, 5, 10, 30, 300])
def test_history_derivatives_match_differences_on_corners_and_faces(time):
    below, cube, above = (
        history(10, time, "both", [0, 2, 8, 10], cv=cv) for cv in (0.04999, 0.05, 0.05001)
    )
    for name in ("lateral_pressure", "thrust"):
        difference = (above[name].values - below[name].values) / 2e-5
        assert np.isfinite(difference).all()
        np.testing.assert_allclose(cube[f"d_{name}_d_cv"], difference, rtol=1e-6, atol=1e-5)


@pytest.mark.parametrize(
    ("changes", "derivatives", "message"),
    [
        ({"dilatancy_peak": 5}, [], "dilatancy_depth: missing"),
        ({}, ["dilatancy_peak"], "dilatancy_depth: missing"),
        ({"dilatancy_peak": 5, "dilatancy_depth": 2}, [], "greater than 0.4 times"),
        ({"z": [11, 12]}, [], "below the clay"),
        ({"fill_rate": 0}, [], "fill_rate"),
    ],
)
def test_refusals(changes, derivatives, message):
    given = FILL | {"fill_rate": 1, "time": 1, "cv": 1, "clay_thickness": 10, "z": 1} | changes
    config = {"model": "lateral_pressure_history", "derivatives": derivatives, "parameters": given}
    with pytest.raises(InputError, match=message):
        load_sweep(config)
