import json
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import sweep
from sweep import InputError, Status, SweepWarning
from tests.internals import load_sweep
from tests.reference import layered as reference
from tests.reference import layered_checks as checks

CONFIGS = Path(__file__).parents[3] / "configs"
PAVEMENT = {"E": [3000, 200, 50], "nu": [0.35, 0.4, 0.45], "h": [0.1, 0.3]}
BASE = reference.parameters(PAVEMENT) | {"radius": 0.15, "pressure": 700}
OFFSETS = [0, 0.03, 0.6, 1, 1.05, 3, 50]


def circle(**parameters):
    return sweep.evaluate("layered_circle", **parameters)


@pytest.mark.parametrize(
    ("layers", "on_base", "slipping", "count"),
    [(3, False, False, 8), (3, True, True, 8), (50, False, True, 1)],
)
def test_seeded_grounds_agree_with_a_dense_solve(layers, on_base, slipping, count):
    rng = np.random.default_rng(layers + on_base)
    grounds = [reference.random_ground(rng, layers, on_base, slipping) for _ in range(count)]
    offsets = OFFSETS
    if layers == 50:
        # The reference takes a 200 x 200 solve for each wavenumber, and this needs fewer of them.
        grounds[0]["h"][0], offsets = 2.0, OFFSETS[:-1]
    z = xr.DataArray([[0, *checks.depths(ground)] for ground in grounds], dims=["ground", "level"])
    side = "below" if on_base else "above"
    cube = circle(**checks.stacked(grounds), radius=1, pressure=1, x=offsets, z=z, side=side)
    for i, ground in enumerate(grounds):
        expected = reference.circle(ground, 1, offsets, z[i].values, side == "below")
        assert checks.worst_error(cube.isel(ground=i).transpose("x", "level"), expected) < 1e-6


@pytest.fixture(scope="module")
def pavement():
    return circle(**BASE, x=[0, 0.15, 0.3, 0.9], z=[0, 0.1, 0.4], side=["above", "below"])


def test_check_values(pavement):
    above = pavement.sel(side="above")
    u_z = above.u_z.sel(z=0, x=[0, 0.3, 0.9])
    assert u_z.values == pytest.approx([0.913125, 0.635787, 0.304083], abs=5e-7)
    assert above.sigma_z.sel(z=0.4)[:2].values == pytest.approx([48.0940, 41.8776], abs=5e-5)


def test_the_surface_carries_exactly_the_pressure(pavement):
    assert pavement.sigma_z.sel(z=0, side="above").values == pytest.approx(
        [700, 350, 0, 0], abs=1e-11
    )
    assert all(np.isfinite(values).all() for values in pavement.values())


def test_a_bonded_interface_carries_tractions_and_displacements_across(pavement):
    above, below = (pavement.sel(side=side, z=[0.1, 0.4]) for side in ("above", "below"))
    for name in ("sigma_z", "tau_xz", "u_x", "u_z", "eps_x"):
        assert above[name].values == pytest.approx(
            below[name].values, abs=1e-7 * abs(above[name]).max().item()
        )
    # The asphalt bends, and so is in tension where the base under it is not.
    assert above.sigma_x[0, 0] < 0 < below.sigma_x[0, 0]


def test_a_point_does_not_depend_on_what_else_is_asked_for(pavement):
    alone = circle(**BASE, x=[0, 0.15, 0.3, 0.9], outputs=["u_z", "sigma_x", "sigma_z", "tau_xz"])
    assert alone.sigma_z.values.tolist() == [700, 350, 0, 0]
    for name in ("u_z", "sigma_x", "tau_xz"):
        among = pavement[name].sel(z=0, side="above").values
        assert alone[name].values == pytest.approx(among, abs=1e-7 * abs(among).max())


def test_a_half_space_matches_boussinesq_integrated_over_the_circle():
    cube = circle(E_1=10, nu_1=0.3, radius=1, force=100 * np.pi, x=[0, 0.6], y=[0, 0.8], z=[1, 2])
    assert cube.sigma_x.sel(x=0, y=0, z=1) == pytest.approx(5.75, abs=5e-3)
    nodes, weights = np.polynomial.legendre.leggauss(24)
    r, angle = (1 + nodes[:, None]) / 2, np.arange(64) * np.pi / 32
    forces = 100 * r * weights[:, None] / 2 * np.pi / 32
    x, y, z = 0.6 - r * np.cos(angle), 0.8 - r * np.sin(angle), 1
    R = np.sqrt(x**2 + y**2 + z**2)
    point_load = {
        "sigma_z": 3 * z**3 / R**5,
        "tau_yz": 3 * y * z**2 / R**5,
        "tau_xy": x * y * (3 * z / R**5 - 0.4 * (2 * R + z) / (R**3 * (R + z) ** 2)),
        "u_y": 0.13 * y * (z / R**3 - 0.4 / (R * (R + z))),
        "u_z": 0.13 * (1.4 / R + z**2 / R**3),
    }
    for name, field in point_load.items():
        expected = (forces * field).sum() / (2 * np.pi)
        assert cube[name].sel(x=0.6, y=0.8, z=1) == pytest.approx(expected, rel=1e-10)


def test_fox_two_layer_stresses():
    cube = sweep.run(CONFIGS / "fox_two_layers.toml")
    assert cube.sigma_z.sel(z=1).values == pytest.approx(
        [64.64, 39.69, 29.14, 12.24, 8.09], abs=6e-3
    )
    assert cube.sigma_z.sel(z=2).values == pytest.approx(
        [28.45, 20.89, 16.75, 8.47, 5.98], abs=6e-3
    )
    assert cube.bulb_depth.values == pytest.approx([3.707, 3.428, 3.104, 1.538, 0.923], abs=1e-3)


def published_points(case, points):
    """One row a point, all as three layers under two circles, so that they share a compilation.

    The files' units are consistent, so they serve as they are, with stresses and displacements
    that need no factor and strains in thousandths.
    """
    layers = (case["layers"] + case["layers"][-1:] * 2)[:3]
    ground = {name: [layer[name] for layer in layers] for name in ("E", "nu")}
    ground["h"] = [layer["thickness"] or 1000 for layer in layers[:2]]
    ground["slip"] = [float(case["interfaces"][0] == "frictionless")]
    first, second = case["loads"][0], case["loads"][-1]
    load = {"radius": first["a"], "pressure": first["q"] * len(case["loads"]) / 2}
    load |= {"load_y_1": first["y"], "load_y_2": second["y"]}
    tops = [0, *np.cumsum(ground["h"])]
    return [
        reference.parameters(ground)
        | load
        | {"x": x, "y": y, "z": z, "side": "below" if n and z == tops[n[0] - 1] else "above"}
        for x, y, z, *n in points
    ]


@pytest.fixture(scope="module")
def published(shared):
    """For each source, its cases, each with our results at its points."""
    sources = {
        name: json.loads(shared(f"reference/{name}.json").read_text())["cases"]
        for name in ("ellea1", "bisar", "huang")
    }
    rows, spans = [], {name: [] for name in sources}
    for name, cases in sources.items():
        for case in (case for case in cases if "layers" in case):
            points = case.get("points_xyz") or case.get("points_x_y_z_layer")
            points = points or [value["point_x_y_z_layer"] for value in case["expected"]]
            spans[name].append((case, slice(len(rows), len(rows) + len(points))))
            rows += published_points(case, points)
    cube = circle(**checks.along("point", rows))
    names = {"sig_x": "sigma_x", "sig_y": "sigma_y", "sig_z": "sigma_z", "uz": "u_z", "ux": "u_x"}
    names |= {"uy": "u_y", "sig_xy": "tau_xy", "sig_xz": "tau_xz", "sig_yz": "tau_yz"}
    cube = cube.rename({ours: theirs for theirs, ours in names.items()})
    cube["max_tensile_eps_h"] = -cube.eps_x
    return {name: [(case, cube.isel(point=at)) for case, at in spans[name]] for name in spans}


def test_ellea_single_and_dual_wheels(published):
    for case, ours in published["ellea1"]:
        below = ours.z.values > 0
        for name, values in case["expected"].items():
            signed = name in ("sig_x", "sig_y", "sig_z", "uz")
            a, b = (
                v[below] if signed else abs(v[below]) for v in (ours[name].values, np.array(values))
            )
            assert a == pytest.approx(b, abs=6e-4), (case["id"], name)


def test_bisar_bonded_and_frictionless(published):
    for case, ours in published["bisar"]:
        # Bonded, the programs differ by up to 0.3 microstrain. Frictionless, they print whole ones.
        rounding = 0.15 if case["interfaces"][0] == "bonded" else 0.6
        for i, name in enumerate(case["quantity"]):
            value = ours[name][i].item() * (1 if name == "sig_z" else 1e9)
            expected = case["expected_by_program"]["BISAR"][i]
            assert value == pytest.approx(expected, abs=0.06 if name == "sig_z" else rounding)


def test_huang_and_jones(published):
    tolerances = {"closed form": 0.02, "chart read": 0.05, "KENLAYER": 0.005, "Jones table": 0.005}
    for case, ours in published["huang"]:
        for i, given in enumerate(case["expected"]):
            value = ours[given["quantity"]][i].item() * (1e3 if "eps" in given["quantity"] else 1)
            assert value == pytest.approx(given["value"], rel=tolerances[given["basis"]]), given


def test_a_thick_second_layer_a_rigid_base_and_the_limits_of_the_range():
    thick = {"E": [3000, 60], "nu": [0.35, 0.5], "h": [0.1, 30]}
    checked = {"E": [25, 3.7], "nu": [0.398, 0.374], "h": [1, 14]}
    rounded = thick | {"h": [0.1, 0.7]}
    grounds = [thick, checked, rounded, thick | {"h": [1e-4, 1]}, thick | {"E": [1e7, 60]}]
    load = {"radius": xr.DataArray([0.15, 1, 1, 1, 1], dims="ground"), "pressure": 100}
    with pytest.warns(SweepWarning) as caught:
        cube = circle(**checks.stacked(grounds), **load, x=[0, 1], z=[0, 0.8, 31], outputs="u_z")
    cube = cube.transpose("ground", "x", "z")
    expected = 100 * reference.circle(thick, 0.15, [0, 1], [0, 0.8])["u_z"]
    assert cube.u_z[0, :, :2].values == pytest.approx(expected, rel=1e-7)
    assert cube.u_z[1, :, 0].values == pytest.approx([21.3671, 16.6229], abs=5e-5)
    # 0.1 + 0.7 is less than 0.8, yet that point is on the base and not in it.
    assert cube.u_z[2, :, 1].values == pytest.approx([0, 0], abs=1e-7)
    for outside in (cube.sel(z=31), cube.isel(ground=[3, 4])):
        assert outside.u_z.isnull().all()
        assert (outside.status == Status.OUTSIDE_DOMAIN).all()
    said = " ".join(str(warning.message) for warning in caught)
    assert all(cause in said for cause in ("rigid base", "thinner than", "moduli differ"))


def test_slopes_of_a_basin_by_every_parameter():
    checks.assert_slopes_match_differences("layered_circle", ["u_z"], BASE, x=[0, 0.1, 0.3, 1.8])


def test_slopes_at_depth_on_the_axis_and_under_the_rim():
    varied = {"E_2": 200, "nu_1": 0.35, "h_1": 0.1, "slip_1": 0.4, "radius": 0.15}
    fixed = {"E_1": 3000, "nu_2": 0.5, "pressure": 700, "x": [0, 0.15, 0.4], "z": [0.04, 0.3]}
    checks.assert_slopes_match_differences("layered_circle", ["sigma_x"], varied, **fixed)


def test_slopes_by_position_give_the_strains_even_on_the_surface_and_the_axis():
    given = {"E_1": 300, "nu_1": 0.2, "h_1": 0.4, "slip_1": [0.5, 1], "radius": 0.15, "force": 9}
    outputs = ["u_x", "u_z", "eps_x", "eps_z"]
    points = {"x": [0, 0.1, 0.15, 0.5], "z": [0, 0.05]}
    cube = circle(**given, **points, outputs=outputs, derivatives=["x", "z", "slip_1"])
    assert np.isfinite(cube.d_u_z_d_x).all()
    assert np.isfinite(cube.d_u_z_d_slip_1.sel(slip_1=0.5)).all()
    assert cube.d_u_z_d_slip_1.sel(slip_1=1).isnull().all()
    for axis in "xz":
        strain = -1e-3 * cube[f"d_u_{axis}_d_{axis}"]
        error = (strain - cube[f"eps_{axis}"]).where((cube.x != 0.15) | (cube.z > 0), 0)
        assert abs(error.values).max() < 1e-7 * abs(strain).max()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"E_2": None}, "E_2: missing"),
        ({"E_5": 1}, "E_4: missing"),
        ({"nu_3": None}, "nu_3: missing"),
        ({"h_2": None}, "h_2: missing"),
        ({"h_3": 1, "h_4": 1}, "E_4: missing"),
        ({"h_1": 0}, "h_1.*above 0"),
        ({"E_1": -5}, "E_1.*above 0"),
        ({"slip_3": 1}, "slip_3: there is no interface"),
        ({"slip_1": 1.2}, "slip_1.*at most 1"),
        ({"force": 50}, "both force and pressure"),
        ({"pressure": None}, "pressure: missing"),
        ({"load_x_1": 0, "load_x_3": 1}, "load_x_2: missing"),
        ({"h_2": 1e15}, "Check its unit"),
        (reference.parameters({"E": [1] * 51, "nu": [0] * 51, "h": [1] * 50}), "limit is 50"),
    ],
)
def test_refusals(change, message):
    with pytest.raises(InputError, match=message):
        circle(**{name: value for name, value in (BASE | change).items() if value is not None})


def test_derivatives_in_single_precision_are_refused():
    config = {"model": "layered_circle", "precision": "float32", "parameters": BASE}
    with pytest.raises(InputError, match="float32"):
        load_sweep(config | {"derivatives": ["E_1"]})


def test_lowers_for_cuda_without_callbacks():
    config = {"model": "layered_circle", "parameters": BASE | {"z": [0, 1]}, "derivatives": ["h_1"]}
    assert "callback" not in checks.lowered_for_cuda(config)
