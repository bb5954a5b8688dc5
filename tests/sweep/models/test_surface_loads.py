import json

import numpy as np
import pytest
import xarray as xr

import sweep
from tests.reference.surface_loads import (
    point_load_tensor,
    profile_by_quadrature,
    rectangle_by_quadrature,
)

PLANE = ["sigma_z", "sigma_x", "tau_xz"]
TENSOR = ["sigma_x", "sigma_y", "sigma_z", "tau_xy", "tau_xz", "tau_yz"]
STRIP = {"x_1": -1, "q_1": 100, "x_2": 1, "q_2": 100}
WIDENING = {
    "height": 4,
    "unit_weight": 20,
    "old_slope_width": 6,
    "added_width": 4,
    "new_slope_width": 6,
}
EMBANKMENT = {
    "height": 3,
    "unit_weight": 20,
    "crest_width": 4,
    "left_slope_width": 5,
    "right_slope_width": 2,
}
RECTANGLE = {"pressure": 100, "width": 2, "length": 3, "nu": 0.3}


def stresses(cube):
    return np.stack([cube[name] for name in PLANE], axis=-1)


def scattered(**columns):
    return {name: xr.DataArray(np.asarray(v, float), dims="point") for name, v in columns.items()}


def vertices(xs, qs):
    pairs = enumerate(zip(xs, qs, strict=True), start=1)
    return {
        f"{stem}_{i}": value for i, pair in pairs for stem, value in zip("xq", pair, strict=True)
    }


def test_strip_check_values():
    cube = sweep.evaluate("strip_load", **STRIP, x=[0.5, -2, 2], z=1)
    np.testing.assert_allclose(
        stresses(cube)[0], [73.46527855, 18.61803662, 15.67064055], atol=1e-8
    )
    np.testing.assert_allclose(cube.sigma_z[1:], 8.392, atol=5e-4)


def test_widening_check_values():
    points = scattered(
        old_slope_width=[6, 6, 6, 4], added_width=[4, 4, 4, 7], new_slope_width=[6, 6, 6, 5],
        x=[0, 5, 12, 5], z=[1, 2, 4, 3],
    )  # fmt: skip
    expected = [
        [4.134294500, 11.89685717, -5.349039071],
        [46.58191132, 16.73958846, 0],
        [4.931224522, 9.385258611, 6.404378946],
        [66.32556151, 20.10371251, -4.704073692],
    ]
    cube = sweep.evaluate("embankment_widening", **WIDENING | points)
    np.testing.assert_allclose(stresses(cube), expected, atol=1e-8)


def test_d_settlement_benchmarks(shared):
    for case in json.loads(shared("reference/dsettlement.json").read_text())["cases"]:
        x, z, expected = (
            [row[key] for row in case["expected"]] for key in ("x", "z", "delta_sig_z")
        )
        load = vertices(case["load"]["x"], case["load"]["q"])
        cube = sweep.evaluate("strip_load", **load, **scattered(x=x, z=z))
        np.testing.assert_allclose(cube.sigma_z, expected, atol=1e-3)


@pytest.mark.parametrize("face", [0, 1e-13, 1e-7, 0.03, 1.5])
def test_a_profile_is_the_integral_of_line_loads(face):
    xs, qs = [-3, -1, -1 + face, 2, 4], [20, 50, 120, -30, 10]
    x, z = [-40, -3, -1, 0.3, 2, 4, 7, 3000], [2, 0.5, 0.2, 0.1, 3, 1, 0.05, 900]
    cube = sweep.evaluate("strip_load", **vertices(xs, qs), **scattered(x=x, z=z))
    expected = [profile_by_quadrature(xs, qs, *point) for point in zip(x, z, strict=True)]
    np.testing.assert_allclose(stresses(cube), expected, atol=1e-10)


@pytest.mark.parametrize("slope", [0, 2])
def test_an_embankment_is_the_integral_of_line_loads(slope):
    x = [-9, -7, -2, 0, 2, 3, 9]
    cube = sweep.evaluate("embankment", **EMBANKMENT | {"right_slope_width": slope}, x=x, z=0.7)
    expected = [profile_by_quadrature([-7, -2, 2, 2 + slope], [0, 60, 60, 0], at, 0.7) for at in x]
    np.testing.assert_allclose(stresses(cube), expected, atol=1e-10)


def test_the_surface_carries_the_pressure_and_a_jump_its_mean():
    x = [-1, 0, 1, 2, 2.5, 3, 4]
    cube = sweep.evaluate("strip_load", **vertices([0, 2, 3], [0, 80, 80]), x=x, z=0)
    pressure = [0, 0, 40, 80, 80, 40, 0]
    np.testing.assert_array_equal(stresses(cube)[:, :2].T, [pressure, pressure])
    np.testing.assert_allclose(cube.tau_xz, [0, 0, 0, 0, 0, 80 / np.pi, 0])


def test_widening_by_a_cut_is_outside_the_domain():
    widths = {"old_slope_width": [0.8, 0.9], "added_width": 0.7, "new_slope_width": 0.1}
    with pytest.warns(sweep.SweepWarning, match="would include a cut"):
        cube = sweep.evaluate("embankment_widening", **WIDENING | widths, x=1, z=1)
    assert cube.status.values.tolist() == [1, 2]
    assert np.isnan(cube.sigma_z).values.tolist() == [False, True]


@pytest.mark.parametrize(
    ("model", "load", "total"),
    [
        ("line_load", {"force": 50}, 50),
        ("embankment", EMBANKMENT, 450),
        ("embankment_widening", WIDENING, 320),
    ],
)
def test_each_level_carries_the_whole_load(model, load, total):
    nodes, weights = np.polynomial.legendre.leggauss(400)
    angle = nodes * np.pi / 2
    cube = sweep.evaluate(model, **load, x=5 * np.tan(angle), z=3)
    carried = cube.sigma_z.values @ (weights * 5 * np.pi / 2 / np.cos(angle) ** 2)
    assert carried == pytest.approx(total, rel=1e-9)


def test_plane_principal_stresses_follow_from_the_subtended_angle():
    x = np.array([-3, 0, 0.5, 3])
    outputs = ["sigma_1", "sigma_3", "tau_max", "sigma_y", "tau_xz"]
    cube = sweep.evaluate("strip_load", outputs=outputs, **STRIP, nu=0.25, x=x, z=2)
    angle = np.arctan((x + 1) / 2) - np.arctan((x - 1) / 2)
    np.testing.assert_allclose(cube.sigma_1, 100 / np.pi * (angle + np.sin(angle)))
    np.testing.assert_allclose(cube.sigma_3, 100 / np.pi * (angle - np.sin(angle)))
    np.testing.assert_allclose(cube.tau_max, 100 / np.pi * np.sin(angle))
    np.testing.assert_allclose(cube.sigma_y, 50 / np.pi * angle)
    assert cube.tau_xz[3] == pytest.approx(-float(cube.tau_xz[0])) and cube.tau_xz[3] > 0


def test_point_load():
    points = {
        "x": np.array([1, -2, 0, 3.0]),
        "y": np.array([2, 1, -1, -1.0]),
        "z": np.array([1, 2, 3, 0.0]),
    }
    outputs = [*TENSOR, "sigma_1", "sigma_2", "sigma_3", "tau_max"]
    cube = sweep.evaluate("point_load", outputs=outputs, force=1, nu=0.3, **scattered(**points))
    expected = point_load_tensor(**points, nu=0.3)
    for name in TENSOR:
        np.testing.assert_allclose(cube[name], expected[name], atol=1e-15)
    xx, yy, zz, xy, xz, yz = (expected[name] for name in TENSOR)
    principal = np.linalg.eigvalsh(np.array([[xx, xy, xz], [xy, yy, yz], [xz, yz, zz]]).T).T
    np.testing.assert_allclose([cube.sigma_3, cube.sigma_2, cube.sigma_1], principal, atol=1e-15)
    np.testing.assert_allclose(cube.tau_max, (principal[2] - principal[0]) / 2)


def test_point_load_on_its_axis():
    with pytest.warns(sweep.SweepWarning, match="infinite at the load"):
        cube = sweep.evaluate("point_load", force=100, nu=0.3, z=[0, 2])
    assert cube.status.values.tolist() == [2, 1]
    assert cube.sigma_x[1] == cube.sigma_y[1] == pytest.approx(-0.4 * 100 / (4 * np.pi * 4))


def test_a_rectangle_is_the_integral_of_point_loads():
    points = {
        "x": [0, 1, -1, 0.4, -3, 2],
        "y": [0, 1.5, 0.2, -4, 2, -1.5],
        "z": [1, 0.5, 0.6, 2, 0, 0],
    }
    cube = sweep.evaluate("rectangle_load", **RECTANGLE, **scattered(**points))
    for i, point in enumerate(zip(*points.values(), strict=True)):
        with np.errstate(invalid="raise"):
            expected = rectangle_by_quadrature(2, 3, point[0] + 1e-13, *point[1:], 0.3)
        for name in TENSOR:
            assert cube[name][i] == pytest.approx(100 * expected[name], abs=1e-8), (name, point)


def test_a_rectangle_at_the_surface_is_the_limit_from_below():
    with pytest.warns(sweep.SweepWarning, match="1 outside domain"):
        cube = sweep.evaluate("rectangle_load", **RECTANGLE, x=[0, 1, 2], y=[0, 1.5], z=[0, 1e-10])
    np.testing.assert_allclose(cube.sigma_z[..., 0], [[100, 50], [50, 25], [0, 0]], atol=1e-12)
    assert np.isnan(cube.tau_xy[1, 1, 0])
    for name in TENSOR:
        assert abs(cube[name][..., 0] - cube[name][..., 1]).max() < 1e-6


@pytest.mark.parametrize(
    ("model", "load"), [("line_load", {"force": 50}), ("embankment_widening", WIDENING)]
)
def test_plane_fields_are_in_equilibrium(model, load):
    cube = sweep.evaluate(model, derivatives=["x", "z"], **load, x=[-3, 0, 4, 7, 900], z=[0.1, 2])
    assert abs(cube.d_sigma_x_d_x).max() > 0.5
    assert abs(cube.d_sigma_x_d_x + cube.d_tau_xz_d_z).max() < 1e-10
    assert abs(cube.d_tau_xz_d_x + cube.d_sigma_z_d_z).max() < 1e-10


@pytest.mark.parametrize(
    ("model", "load"), [("point_load", {"force": 50, "nu": 0.2}), ("rectangle_load", RECTANGLE)]
)
def test_fields_in_space_are_in_equilibrium(model, load):
    cube = sweep.evaluate(
        model, derivatives=list("xyz"), **load, x=[-2, 0, 1], y=[0, 1.5, 3], z=0.5
    )
    assert abs(cube.d_sigma_x_d_x).max() > 0.5
    for row in (
        ["sigma_x", "tau_xy", "tau_xz"],
        ["tau_xy", "sigma_y", "tau_yz"],
        ["tau_xz", "tau_yz", "sigma_z"],
    ):
        assert (
            abs(sum(cube[f"d_{n}_d_{by}"] for n, by in zip(row, "xyz", strict=True))).max() < 1e-10
        )


def test_gradients_match_finite_differences():
    base = WIDENING | {"x": 4.0, "z": 1.5}
    steps = np.vstack([np.zeros(7), np.eye(7), -np.eye(7)]) * 1e-5
    columns = dict(zip(base, (np.array(list(base.values())) + steps).T, strict=True))
    cube = sweep.evaluate("embankment_widening", derivatives=list(base), **scattered(**columns))
    for name in PLANE:
        differences = (cube[name].values[1:8] - cube[name].values[8:]) / 2e-5
        slopes = [cube[f"d_{name}_d_{by}"][0] for by in base]
        np.testing.assert_allclose(slopes, differences, atol=1e-7)
    assert cube.d_sigma_z_d_unit_weight.attrs["units"] == "kPa/(kN/m3)"


def test_the_gradient_of_a_vertical_face_is_that_of_a_steep_one():
    load = EMBANKMENT | {"right_slope_width": [0, 1e-6]}
    cube = sweep.evaluate("embankment", derivatives="right_slope_width", **load, x=3, z=1)
    # Tilting the face adds a sliver of fill: a line load of half the pressure per unit width.
    assert cube.d_sigma_z_d_right_slope_width.values == pytest.approx(
        30 * 2 / (np.pi * 4), rel=1e-5
    )


def test_the_gradient_by_a_narrow_slope_keeps_its_digits():
    widths = [1e-9, 1e-5, 1e-4, 2e-4, 1e-3, 0.1]
    load = EMBANKMENT | {"right_slope_width": widths}
    cube = sweep.evaluate("embankment", derivatives="right_slope_width", **load, x=3, z=1)
    slopes = np.stack([cube[f"d_{name}_d_right_slope_width"] for name in PLANE], axis=-1)
    # Widening the slope adds a triangle of pressure. It is moved to the origin to keep its width.
    expected = [profile_by_quadrature([0, w], [0, 60 / w], 1, 1) for w in widths]
    np.testing.assert_allclose(slopes, expected, atol=1e-9)


def test_gradients_are_finite_at_the_surface():
    load = WIDENING | {"new_slope_width": [0, 6], "added_width": 7}
    names = ["x", "z", "added_width", "new_slope_width"]
    outputs = [*PLANE, "tau_max"]
    cube = sweep.evaluate(
        "embankment_widening",
        outputs=outputs,
        derivatives=names,
        **load,
        x=[0, 3, 6, 7, 13, 20],
        z=0,
    )
    assert all(np.isfinite(values).all() for values in cube.data_vars.values())
    np.testing.assert_allclose(cube.d_sigma_z_d_x.sel(x=3), 80 / 6)
    np.testing.assert_allclose(cube.d_tau_xz_d_z.sel(x=3), -80 / 6)
    cube = sweep.evaluate(
        "rectangle_load",
        outputs=["sigma_z", "sigma_x"],
        derivatives=["z", "width"],
        **RECTANGLE,
        x=[0, 1],
        y=[0, 1.5],
        z=0,
    )
    assert all(np.isfinite(values).all() for values in cube.data_vars.values())
