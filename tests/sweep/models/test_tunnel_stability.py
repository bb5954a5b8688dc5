import numpy as np
import pytest
from scipy import ndimage

import sweep
from sweep import InputError, SweepWarning
from tests.internals import load_sweep

# The overburden at the axis is 100 kPa.
DEEP = {"radius": 1, "depth": 100, "unit_weight": 1, "nu": 0.3, "field": "uniform"}
SHALLOW = {"radius": 2.5, "depth": 5, "unit_weight": 20, "nu": 0.3}
SOIL = SHALLOW | {"K0": 0.6, "criterion": "mohr_coulomb", "friction_angle": 20}
COHESIONS = [8, 14, 20, 24, 28, 45, 100]
ANGLES = np.arange(-90.0, 91, 15)

pytestmark = pytest.mark.filterwarnings("ignore::sweep.SweepWarning")


def stability(**parameters):
    return sweep.evaluate("tunnel_stability", **parameters)


@pytest.mark.parametrize(
    ("criterion", "rule", "ratios"),
    [
        ("von_mises", "zero", (2.5, 2, 3.5)),
        ("von_mises", "at_rest", (2.291287847, 1.732050808, 3.041381265)),
        ("von_mises", "plane_strain", (2.211334439, 1.732050808, 3.031501278)),
        ("tresca", "plane_strain", (2.5, 2, 3.5)),
    ],
)
def test_critical_ratios_on_the_kirsch_wall(criterion, rule, ratios):
    cube = stability(K0=[0.5, 1, 1.5], criterion=criterion, out_of_plane=rule, **DEEP)
    np.testing.assert_allclose(cube.critical_strength_ratio, ratios, rtol=1e-9)
    np.testing.assert_allclose(cube.first_yield_angle, [0, 0, 90], atol=1e-6)


def test_a_hydrostatic_zone_is_lames_circle_with_its_derivatives():
    # Tresca: 2 s (radius/r)^2 = qu.
    strength = np.array([20.0, 50, 199, 201])
    with pytest.warns(SweepWarning, match="infinite"):
        cube = stability(
            K0=[1, 0.5],
            criterion="tresca",
            uniaxial_strength=strength.tolist(),
            theta=[-90, 10],
            derivatives=["uniaxial_strength", "K0"],
            outputs=["yield_radius", "critical_strength_ratio", "first_yield_angle"],
            **DEEP,
        )
    circle, radius = cube.sel(K0=1, theta=10), np.maximum(np.sqrt(200 / strength), 1)
    np.testing.assert_allclose(circle.yield_radius, radius, rtol=1e-10)
    slope = np.where(radius > 1, -radius / (2 * strength), 0)
    np.testing.assert_allclose(circle.d_yield_radius_d_uniaxial_strength, slope, rtol=1e-7)
    assert np.isfinite(circle.to_dataarray()).all()
    assert cube.d_critical_strength_ratio_d_K0.sel(K0=0.5) == pytest.approx(-1)
    # The ground at rest needs 50 kPa.
    assert cube.yield_radius.sel(K0=0.5, uniaxial_strength=20, theta=-90) == np.inf


@pytest.fixture(scope="module")
def zone():
    outputs = ["critical_strength_ratio", "first_yield_angle", "yield_radius", "reaches_surface"]
    return stability(
        cohesion=COHESIONS, theta=ANGLES.tolist(), outputs=[*outputs, "strength_margin"], **SOIL
    )


@pytest.fixture(scope="module")
def mapped():
    """The utilisation on a fine polar grid, with no search."""
    r, theta = {"start": 2.5, "stop": 20, "step": 0.025}, {"start": -90, "stop": 90, "step": 0.5}
    cube = sweep.evaluate(
        "tunnel",
        cohesion=COHESIONS,
        r=r,
        theta=theta,
        outputs=["utilisation", "sigma_theta"],
        **SOIL,
    )
    return cube.transpose("cohesion", "r", "theta")


def test_first_yield_is_at_the_peak_of_the_wall_stress(zone, mapped):
    # On a free wall in compression, Mohr-Coulomb sees a uniaxial test.
    hoop = mapped.sigma_theta.isel(cohesion=0, r=0)
    assert zone.critical_strength_ratio == pytest.approx(hoop.max().item() / 100, rel=3e-5)
    assert zone.first_yield_angle == pytest.approx(hoop.idxmax().item(), abs=0.25)
    strength = 2 * np.array(COHESIONS) * np.tan(np.radians(45 + 20 / 2))
    np.testing.assert_allclose(zone.strength_margin, strength - hoop.max().item(), atol=0.01)


def test_yield_radius_is_the_last_overstressed_point_of_each_ray(zone, mapped):
    rays = mapped.utilisation.sel(theta=ANGLES, cohesion=COHESIONS[2:])
    last = rays.r.where(rays >= 1).max("r").fillna(2.5)
    beyond = zone.yield_radius.sel(cohesion=COHESIONS[2:]) - last
    assert (last > 3).sum() > 20
    assert ((beyond >= -1e-9) & (beyond < 0.025)).all()


def test_reaching_the_surface_agrees_with_a_flood_fill(zone, mapped):
    reached = []
    for utilisation in mapped.utilisation.values:
        patches, _ = ndimage.label(utilisation >= 1)
        surface = ndimage.binary_dilation(np.isnan(utilisation))
        reached.append(bool(set(patches[0]) & set(patches[surface]) - {0}))
    assert set(reached) == {True, False}
    assert zone.reaches_surface.values.tolist() == reached


@pytest.mark.parametrize(
    ("field", "rule", "limit"), [("gravity", "at_axis", 0.77), ("half_plane", "plane_strain", 0.41)]
)
def test_strength_at_which_yield_reaches_the_surface(field, rule, limit):
    strengths = [100 * limit - 1, 100 * limit + 1]
    ground = {"K0": 1, "criterion": "von_mises", "field": field, "out_of_plane": rule}
    cube = stability(uniaxial_strength=strengths, outputs="reaches_surface", **SHALLOW | ground)
    assert cube.reaches_surface.values.tolist() == [1, 0]


def test_first_yield_moves_with_k0_as_differences_say():
    cube = stability(
        K0=[0.5, 0.8999, 0.9, 0.9001],
        criterion="tresca",
        out_of_plane="zero",
        field="gravity",
        derivatives="K0",
        **SHALLOW,
    )
    np.testing.assert_allclose(cube.first_yield_angle.sel(K0=[0.5, 0.9]), [-14, -39], atol=0.5)
    for name in ("first_yield_angle", "critical_strength_ratio"):
        difference = (cube[name][3] - cube[name][1]).item() / 2e-4
        assert cube[f"d_{name}_d_K0"].sel(K0=0.9) == pytest.approx(difference, rel=1e-4)


def test_a_strength_is_required_only_for_the_zone():
    config = {"model": "tunnel_stability", "parameters": SOIL | {"theta": 0}}
    assert load_sweep(config).kept == ("critical_strength_ratio", "first_yield_angle")
    with pytest.raises(InputError, match="cohesion: missing"):
        load_sweep(config | {"outputs": ["yield_radius"]})
    with pytest.raises(InputError, match="breaks the ground surface"):
        load_sweep(config | {"parameters": SOIL | {"depth": 2.5}})
