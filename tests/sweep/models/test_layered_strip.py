import numpy as np
import pytest
import xarray as xr

import sweep
from sweep import InputError
from tests.internals import load_sweep
from tests.reference import layered as reference
from tests.reference import layered_checks as checks
from tests.reference.layered_elements import strip_displacements

CRUST = {"E": [25, 3.7], "nu": [0.398, 0.374], "h": [1, 14]}
HALF_SPACE = reference.parameters(CRUST | {"h": [1]})
STRIP = {"x_1": -1, "q_1": 100, "x_2": 1, "q_2": 100}
# A jump, a ramp, a face that is nearly vertical, and a jump in the middle.
PROFILE = {"x": [-1, -0.2, -0.199, 0.5, 0.5, 1], "q": [0.3, 1, 0.6, 0.6, 0.9, 0]}
FILL = {"height": 4, "unit_weight": 20}
EMBANKMENT = FILL | {"crest_width": 10, "left_slope_width": 6, "right_slope_width": 0}
WIDENING = FILL | {"old_slope_width": 6, "added_width": 4, "new_slope_width": 8}


@pytest.mark.parametrize("on_base", [True, False])
def test_seeded_grounds_agree_with_a_dense_solve(on_base):
    rng = np.random.default_rng(int(on_base))
    grounds = [reference.random_ground(rng, 3, on_base, slipping=not on_base) for _ in range(6)]
    x = [-50, -1, -0.1995, 0.5, 1.05, 4]
    z = xr.DataArray([checks.depths(ground) for ground in grounds], dims=["ground", "level"])
    given = checks.stacked(grounds) | reference.parameters(PROFILE)
    given |= {} if on_base else {"reference_x": 20}
    cube = sweep.evaluate("layered_strip", **given, x=x, z=z).transpose("ground", "x", "level")
    for i, ground in enumerate(grounds):
        expected = reference.strip(
            ground, *PROFILE.values(), x, z[i].values, None if on_base else 4
        )
        ours = cube.isel(ground=i)
        if not on_base:
            ours["u_z"] = ours.u_z - ours.u_z[-1, 0]
        del expected["eps_y"]
        assert checks.worst_error(ours, expected) < 1e-6


def test_check_values_and_finite_elements():
    x, z = [0, 0.5, 1.5, 6], [0, 1, 2]
    outputs = ["sigma_z", "u_x", "u_z"]
    given = reference.parameters(CRUST) | STRIP
    cube = sweep.evaluate("layered_strip", **given, x=x, z=z, outputs=outputs)
    assert cube.sigma_z.sel(z=2, x=[0, 1.5]).values == pytest.approx([44.6925, 29.1422], abs=5e-5)
    assert cube.sigma_z.sel(z=0).values == pytest.approx([100, 100, 0, 0], abs=1e-11)
    elements = strip_displacements(CRUST, 1, 100, x, z)
    assert np.array([cube.u_x, cube.u_z]) == pytest.approx(elements, abs=1e-4 * elements.max())


def test_settlement_of_a_half_plane_is_flamants_logarithm():
    def flamant(x):
        ends = np.array([1 + x, 1 - x])
        return -2 * 100 * 0.91 / (np.pi * 10) * (ends * np.log(abs(ends) + 1e-300)).sum(0)

    x = np.array([0, 0.5, 1, 3, 400])
    given = {"E_1": 10, "nu_1": 0.3, "reference_x": 3, "x": x.tolist()}
    cube = sweep.evaluate("layered_strip", **STRIP, **given, outputs="u_z")
    assert cube.u_z.values == pytest.approx(flamant(x) - flamant(3), abs=1e-9)


def test_slopes_by_the_ground_and_the_load():
    varied = {"E_1": 25, "nu_2": 0.374, "h_1": 1, "x_2": 0.7, "q_1": 60}
    fixed = {"nu_1": 0.5, "E_2": 3.7, "x_1": -1, "q_2": 100, "reference_x": 9}
    points = {"x": [0, 0.7, 3], "z": [0.4, 2]}
    checks.assert_slopes_match_differences("layered_strip", ["u_z"], varied, **fixed, **points)


@pytest.mark.parametrize(
    ("model", "load", "vertices", "outputs"),
    [
        ("embankment", EMBANKMENT, ([-11, -5, 5], [0, 80, 80]), ["u_z", "settlement"]),
        ("embankment_widening", WIDENING, ([0, 4, 6, 12], [0, 160 / 3, 60, 0]), ["sigma_z"]),
    ],
)
def test_embankments_on_a_ground(model, load, vertices, outputs):
    x, z = [-8, 0, 5, 20], [0.5, 3]
    cube = sweep.evaluate(
        model, **load, **reference.parameters(CRUST), x=x, z=[0, *z], outputs=outputs
    )
    expected = reference.strip(CRUST, *vertices, x, z)
    assert (
        checks.worst_error(cube.sel(z=z), {n: v for n, v in expected.items() if n in cube}) < 1e-7
    )
    if "settlement" in outputs:
        assert cube.settlement.values == pytest.approx(cube.u_z.sel(z=0).values, abs=1e-9)


def default_outputs(model, parameters):
    return {*load_sweep({"model": model, "parameters": parameters}).kept}


def test_settlement_is_a_default_output_only_where_it_exists():
    closed_form = EMBANKMENT | {"x": 0, "z": 1}
    assert default_outputs("embankment", closed_form) == {"sigma_z", "sigma_x", "tau_xz"}
    assert "settlement" not in default_outputs("embankment", closed_form | HALF_SPACE)
    on_base = closed_form | reference.parameters(CRUST)
    assert default_outputs("embankment", on_base) >= {"sigma_z", "u_z", "settlement"}
    surface = EMBANKMENT | HALF_SPACE | {"x": 0, "reference_x": 50}
    assert default_outputs("embankment", surface) == {"settlement"}
    assert "u_z" not in default_outputs("layered_strip", STRIP | HALF_SPACE)


@pytest.mark.parametrize(
    ("model", "given", "message"),
    [
        ("layered_strip", STRIP | HALF_SPACE | {"outputs": "u_z"}, "reference_x: missing.*h_2"),
        ("layered_strip", STRIP | HALF_SPACE | {"x_3": 2}, "q_3: missing"),
        ("embankment", EMBANKMENT | {"outputs": "settlement"}, "E_1: missing"),
        ("embankment", EMBANKMENT | {"h_1": 3}, "E_1: missing"),
        ("embankment", EMBANKMENT | {"outputs": "sigma_y"}, "nu: missing"),
        ("embankment_widening", WIDENING | HALF_SPACE | {"nu": 0.3}, "nu: is for homogeneous"),
    ],
)
def test_refusals(model, given, message):
    with pytest.raises(InputError, match=message):
        sweep.evaluate(model, x=0, z=1, **given)


def test_the_settlement_of_an_embankment_is_refused_in_single_precision():
    given = EMBANKMENT | HALF_SPACE | {"x": 0, "z": 1}
    config = {"model": "embankment", "precision": "float32", "outputs": ["u_z"]}
    with pytest.raises(InputError, match="float32"):
        sweep.run(config | {"parameters": given | {"reference_x": 50}})


def test_lowers_for_cuda_without_callbacks():
    given = reference.parameters(CRUST) | STRIP | {"z": [0, 1]}
    assert "callback" not in checks.lowered_for_cuda(
        {"model": "layered_strip", "parameters": given}
    )
