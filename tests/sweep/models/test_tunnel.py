import warnings

import numpy as np
import pytest
import xarray as xr

import sweep
from sweep import InputError, Status, SweepWarning
from sweep.models import tunnel_ground
from tests.internals import load_sweep

TUNNEL = {"radius": 3, "depth": 9, "unit_weight": 20, "K0": 0.5, "nu": 0.3}
POINT = {"r": 4.5, "theta": 30}
POLAR = ["sigma_r", "sigma_theta", "tau_r_theta"]
CARTESIAN = ["sigma_z", "sigma_x", "tau_xz"]

shallow = pytest.mark.filterwarnings("ignore:.*under five radii")


def tunnel(**parameters):
    return sweep.evaluate("tunnel", **TUNNEL | parameters)


def checked(outputs=None, **parameters):
    given = {name: value for name, value in (TUNNEL | parameters).items() if value is not None}
    return load_sweep({"model": "tunnel", "outputs": outputs, "parameters": given})


def values(cube, names):
    return [cube[name].item() for name in names]


@pytest.fixture(scope="module")
def walls():
    """Hoop stress over overburden round the wall, in each field and at each depth in radii."""
    with pytest.warns(SweepWarning, match="under five radii"):
        cube = tunnel(
            field=["uniform", "gravity", "half_plane"],
            K0=[0.5, 1],
            radius=1,
            depth=[1.5, 2, 3, 5, 10, 100, 1000],
            r=1,
            theta={"start": -90, "stop": 90, "step": 0.5},
            outputs="sigma_theta",
        )
    return cube.sigma_theta / (20 * cube.depth)


@pytest.mark.parametrize(
    ("k0", "depth", "exact", "paper", "error"),
    [
        (0.5, 1.5, (-0.4015611920, 2.591125726, 0.4553987524), (0.310, 2.5, 0.690), 26.5),
        (0.5, 2, (-0.03040864499, 2.621406821, 0.4904306374), (0.357, 2.5, 0.643), 14.4),
        (0.5, 3, (0.2472122778, 2.583297429, 0.5155403907), (0.405, 2.5, 0.595), 6.0),
        (0.5, 5, (0.3919864113, 2.536886001, 0.5240266265), (0.443, 2.5, 0.557), 2.0),
        (0.5, 10, (0.4598986016, 2.510060054, 0.5193105656), (0.471, 2.5, 0.529), 0.5),
        (1, 1.5, (1.071639042, 1.983676486, 2.777094004), (1.143, 2, 2.857), 6.3),
        (1, 2, (1.288575773, 2.022504255, 2.591123328), (1.357, 2, 2.643), 3.5),
        (1, 3, (1.537245993, 2.021423854, 2.402663655), (1.571, 2, 2.429), 1.5),
        (1, 5, (1.730561463, 2.010035735, 2.246958831), (1.743, 2, 2.257), 0.5),
        (1, 10, (1.868442243, 2.002768438, 2.125865437), (1.871, 2, 2.129), 0.1),
    ],
)
def test_wall_stress_at_crown_springline_and_invert(walls, k0, depth, exact, paper, error):
    free, infinite = (walls.sel(K0=k0, depth=depth, field=f) for f in ("half_plane", "gravity"))
    np.testing.assert_allclose(free.sel(theta=[90, 0, -90]), exact, rtol=1e-9)
    np.testing.assert_allclose(infinite.sel(theta=[90, 0, -90]), paper, atol=6e-4)
    assert 100 * abs(free - infinite).max() / free.max() == pytest.approx(error, abs=0.06)


def test_the_three_fields_converge_with_depth(walls):
    gap = abs(walls - walls.sel(field="half_plane")).max(["theta", "K0"]).sel(depth=[10, 100, 1000])
    for field, order in (("uniform", 1), ("gravity", 2)):
        np.testing.assert_allclose(-np.diff(np.log10(gap.sel(field=field))), order, atol=0.1)


def test_kirsch_check_values_and_energies():
    cube = tunnel(
        field="uniform",
        depth=10,
        E=52,
        criterion="von_mises",
        uniaxial_strength=250,
        outputs=[output.name for output in checked(**POINT).study.model.outputs],
        **POINT,
    )
    radial, hoop, shear = stresses = [87.96296296, 256.4814815, 56.13127617]
    assert values(cube, POLAR) == pytest.approx(stresses, rel=1e-9)
    assert values(cube, ["u_r", "u_theta"]) == pytest.approx([-4.555555556, -2.694301256], rel=1e-9)
    across = 100 + 0.3 * (radial + hoop - 300)
    j2 = ((radial - hoop) ** 2 + (hoop - across) ** 2 + (across - radial) ** 2) / 6 + shear**2
    limit, at_rest, bulk = 250**2 / 3, 100**2 / 3, 52_000 / 1.2
    expected = {
        "sigma_y": across,
        "energy": j2 / 40_000,
        "volumetric_energy": ((radial + hoop + across) / 3) ** 2 / (2 * bulk),
        "limit_energy": limit / 40_000,
        "potential": (limit - j2) / 40_000,
        "utilisation": j2 / limit,
        "initial_energy": at_rest / 40_000,
        "initial_volumetric_energy": (400 / 3) ** 2 / (2 * bulk),
        "initial_limit_energy": limit / 40_000,
        "initial_potential": (limit - at_rest) / 40_000,
    }
    assert values(cube, expected) == pytest.approx(list(expected.values()), rel=1e-7)


@shallow
def test_gravity_check_values_by_x_and_z():
    rules = ["at_rest", "at_axis"]
    outputs = [*POLAR, *CARTESIAN, "sigma_y"]
    cube = tunnel(field="gravity", out_of_plane=rules, x=4.5 * 0.75**0.5, z=6.75, outputs=outputs)
    expected = [61.18276014, 186.7140653, 45.44915065, 194.6913580, 53.20546737, 31.63207427]
    assert values(cube.isel(out_of_plane=0), outputs[:6]) == pytest.approx(expected, rel=1e-9)
    np.testing.assert_allclose(cube.sigma_y, [0.5 * 20 * 6.75, 0.5 * 20 * 9])


def test_half_plane_is_the_default_and_gives_each_invalid_point_its_status(monkeypatch):
    # Large sweeps share two fields among all K0: make this one large.
    monkeypatch.setattr(tunnel_ground, "_MANY_SUMS", 4)
    rows = [(9, 4.5, 30), (9, 9, 90), (9, 2.9, 0), (9, 9.1, 90), (3, 4.5, 0), (2, 4.5, 0)]
    depth, r, theta = (xr.DataArray(column, dims="point") for column in np.transpose(rows))
    assert tunnel_ground.point_setup(checked(K0=[0.5, 1, 2, 3], **POINT).study).shared
    with warnings.catch_warnings(action="ignore", category=SweepWarning):
        cube = tunnel(K0=[0.5, 1, 2, 3], depth=depth, r=r, theta=theta).sel(K0=0.5)
    expected = [60.61820627, 194.4623321, 46.84598399]
    assert values(cube.isel(point=0), POLAR) == pytest.approx(expected, rel=1e-9)
    assert cube.status.values.tolist() == [Status.COMPUTED] * 2 + [Status.OUTSIDE_DOMAIN] * 4
    assert np.isnan(cube.sigma_theta[2:]).all()


def test_a_cover_too_thin_for_the_series_is_not_converged():
    with warnings.catch_warnings(action="ignore", category=SweepWarning):
        cube = tunnel(radius=1, depth=[1.0001, 1.02], r=1, theta=83.3, outputs="sigma_r")
    assert cube.status.values.tolist() == [Status.NOT_CONVERGED, Status.COMPUTED]
    np.testing.assert_allclose(cube.sigma_r, [np.nan, 0], atol=1e-8)


@shallow
def test_gradients_are_finite_on_the_wall_and_at_hydrostatic_states():
    # With K0 = 1 the ground at rest is hydrostatic.
    cube = tunnel(
        field="gravity",
        criterion=["mohr_coulomb", "von_mises"],
        K0=1,
        nu=0.5,
        E=52,
        uniaxial_strength=250,
        cohesion=30,
        friction_angle=30,
        r=[3, 6, 9],
        theta=[-90, 0, 90],
        outputs=["utilisation", "potential", "initial_potential"],
        derivatives=["K0", "r"],
    )
    assert np.isfinite(cube.drop_vars("status").to_dataarray()).all()
    strength = 2 * (20 * 9 * 0.5 + 30 * 0.75**0.5) * 3**0.5 / 2.5
    found = cube.initial_potential.sel(criterion="mohr_coulomb", r=3, theta=0)
    assert found == pytest.approx(strength**2 * 1.5 / 52_000)


def test_ground_with_no_strength_left_has_infinite_utilisation():
    soil = {"criterion": "mohr_coulomb", "cohesion": 0, "friction_angle": 30}
    cube = tunnel(field="uniform", K0=0.1, r=3, theta=90, outputs="utilisation", **soil)
    assert (cube.utilisation.item(), cube.status.item()) == (np.inf, Status.COMPUTED)


@pytest.mark.parametrize(
    ("outputs", "given"),
    [
        (POLAR, {"field": "uniform", "nu": None}),
        (POLAR, {"criterion": "mohr_coulomb"}),
        (["utilisation"], {"criterion": "drucker_prager", "cohesion": 5, "friction_angle": 30}),
        (
            ["utilisation"],
            {"field": "uniform", "nu": None, "out_of_plane": "zero"}
            | {"criterion": "tresca", "uniaxial_strength": 9},
        ),
        (POLAR, {"field": "gravity", "depth": 15}),
    ],
)
def test_only_what_the_outputs_need_is_required(outputs, given):
    with warnings.catch_warnings(action="error", category=SweepWarning):
        assert checked(outputs, **POINT | given).kept == tuple(outputs)


@pytest.mark.parametrize(
    ("outputs", "given", "message"),
    [
        (None, {"depth": [2, 3]}, "breaks the ground surface"),
        (None, {"r": [1, 2.9]}, "every point is inside the tunnel\\."),
        (None, {"r": 20}, "every point is above ground"),
        (None, {"r": [1, 20]}, "inside the tunnel or above ground"),
        (None, {"r": None, "theta": None, "x": 0, "z": -1}, "above ground"),
        (None, {"x": 1}, "either by r and theta or by x and z"),
        (None, {"theta": None}, "Found: r\\."),
        (None, {"nu": None}, "nu: missing.*half_plane"),
        (["sigma_y"], {"nu": None, "field": "uniform"}, "nu: missing.*plane_strain"),
        (["energy"], {}, "E: missing"),
        (None, {"criterion": "tresca", "cohesion": 5}, "uniaxial_strength: missing"),
        (None, {"criterion": "mohr_coulomb", "cohesion": 5}, "friction_angle: missing"),
        (None, {"criterion": "mohr_coulomb", "friction_angle": 30}, "cohesion: missing"),
        (["u_r"], {"E": 50}, 'only in the field "uniform"'),
    ],
)
def test_refusals(outputs, given, message):
    with pytest.raises(InputError, match=message):
        checked(outputs, **POINT | given)
