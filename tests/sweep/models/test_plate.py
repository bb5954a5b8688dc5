from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import sweep
from sweep import InputError, Status, SweepWarning
from tests.reference import layered as reference
from tests.reference import layered_checks as checks

CONFIGS = Path(__file__).parents[3] / "configs"
CRUST = {"E": [300, 30], "nu": [0.3, 0.4], "h": [0.1]}
BASE = reference.parameters(CRUST) | {"diameter": 0.3, "force": 10}
METHODS = ["spectral", "ring_elements"]

pytestmark = pytest.mark.filterwarnings("ignore:.*lift off")


def plate(**parameters):
    return sweep.evaluate("plate", **parameters)


def raised(cube, flag):
    return cube.caution & 1 << cube.caution.flag_meanings.split().index(flag) > 0


def test_a_half_space_gives_boussinesqs_punch():
    r = np.array([0, 0.1, 0.19, 0.2, 0.21, 1, 100])
    with pytest.warns(SweepWarning, match="infinite at the rim"):
        cube = plate(E_1=18.2, nu_1=0.3, diameter=0.4, force=12, r=r.tolist())
    assert cube.composite_modulus == pytest.approx(20, rel=1e-14)
    assert cube.settlement == pytest.approx(12 / (0.4 * 20), rel=1e-14)
    assert cube.subgrade_reaction == pytest.approx(12 / (np.pi * 0.04) / 1.5, rel=1e-14)
    inside = 12 / (2 * np.pi * 0.2 * np.sqrt(0.04 - r[:3] ** 2))
    assert cube.contact_pressure.values == pytest.approx([*inside, np.nan, 0, 0, 0], nan_ok=True)
    around = 1.5 * 2 / np.pi * np.arcsin(0.2 / np.maximum(r, 0.2))
    assert cube.surface_settlement.values == pytest.approx(around, rel=1e-12)
    assert cube.status.sel(r=0.2) == Status.OUTSIDE_DOMAIN
    assert not cube.caution.any()


def test_a_crust_by_both_methods():
    middles, pressures, force, settlement = reference.plate(CRUST, 0.15)
    inside, outside = middles[[2, 12, 24]], [0.16, 0.3, 7.5]
    with pytest.warns(SweepWarning, match="lift off"):
        cube = plate(**BASE, method=METHODS, r=[*inside, *outside])
    assert cube.settlement[0] == pytest.approx(0.580459438, abs=1e-9)
    assert raised(cube, "lift_off").all()
    assert pressures[0] < 0
    for ours, tolerance in zip(
        (cube.sel({"method": m}) for m in METHODS), (1e-5, 5e-4), strict=True
    ):
        assert ours.settlement == pytest.approx(10 / force, rel=tolerance)
        expected = 10 / force * settlement(outside)
        assert ours.surface_settlement[3:].values == pytest.approx(expected, rel=tolerance)
        # The reference's pressure is uniform over each of its rings.
        expected = 10 / force * pressures[[2, 12, 24]]
        assert ours.contact_pressure[:3].values == pytest.approx(expected, abs=0.3)


def test_seeded_grounds_agree_with_uniform_rings():
    rng = np.random.default_rng(4)
    grounds = [reference.random_ground(rng, 3, slipping=True) for _ in range(4)]
    cube = plate(**checks.stacked(grounds), diameter=2, outputs="composite_modulus")
    for ground, modulus in zip(grounds, cube.composite_modulus.values, strict=True):
        coarse, fine = (reference.plate(ground, 1, rings)[2] / 2 for rings in (24, 48))
        assert modulus == pytest.approx((8 * fine - coarse) / 7, rel=1e-5)


def test_a_layer_on_a_rigid_base_and_the_limits_of_the_range():
    h = xr.DataArray([1, 0.02, 1.1e-3, 5e-4], dims="ground")
    with pytest.warns(SweepWarning):
        cube = plate(
            E_1=0.91, nu_1=0.3, h_1=h, diameter=2, force=2, method=METHODS, outputs="settlement"
        )
    spectral, rings = (cube.sel({"method": method}) for method in METHODS)
    assert spectral.settlement[0] == pytest.approx(0.402653547, abs=1e-9)
    # A thin layer is an oedometer, but for a zone at the rim as wide as the layer is thick.
    oedometer = 2 / np.pi * 0.02 * 1.3 * 0.4 / (0.91 * 0.7)
    assert spectral.settlement[1] == pytest.approx(oedometer, rel=0.02)
    assert spectral.status.values.tolist() == [1, 1, Status.NOT_CONVERGED, Status.OUTSIDE_DOMAIN]
    assert raised(rings, "coarse")[:3].values.tolist() == [False, True, True]


def test_ring_elements_converge_as_published():
    error = sweep.run(CONFIGS / "plate_convergence_rings.toml").composite_modulus / 100 - 1
    assert 2 * (1 + error.sel(grading="uniform", elements=4)) == pytest.approx(
        2.060154465, abs=1e-9
    )
    expected = [
        [0.12, 3.0e-2, 1.5e-2, 7.2e-3, 1.8e-3],
        [0.12, 1.1e-2, 2.8e-3, 6.9e-4, 4.3e-5],
        [0.12, 5.0e-3, 7.7e-4, 1.3e-4, 5.0e-6],
    ]
    assert error.values == pytest.approx(np.array(expected), rel=0.03)


def test_too_few_modes_stand_with_a_caution():
    with pytest.warns(SweepWarning, match="too few"):
        cube = plate(**BASE, modes=[4, 12], outputs="settlement")
    assert cube.settlement.values == pytest.approx([0.580459438] * 2, abs=2e-8)
    assert raised(cube, "coarse").values.tolist() == [True, False]


def test_slopes_pass_through_the_solve():
    outputs = ["settlement", "surface_settlement"]
    varied = {name: BASE[name] for name in ("E_2", "nu_1", "diameter")}
    fixed = {name: value for name, value in BASE.items() if name not in varied}
    checks.assert_slopes_match_differences("plate", outputs, varied, **fixed, r=[0, 0.2, 1])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"pressure": 100}, "both force and pressure"),
        ({"force": None}, "pressure: missing"),
        ({"force": -1}, "force.*at least 0"),
        ({"h_1": None}, "h_1: missing"),
        ({"elements": 8}, 'elements: only method = "ring_elements"'),
        ({"method": "ring_elements", "modes": 8}, 'modes: only method = "spectral"'),
    ],
)
def test_refusals(change, message):
    with pytest.raises(InputError, match=message):
        plate(**{name: value for name, value in (BASE | change).items() if value is not None})


def test_lowers_for_cuda_without_callbacks():
    given = BASE | {"method": METHODS, "r": [0, 1]}
    # A library's solver would show as a custom call, and can deadlock a CPU's thread pool.
    lowered = checks.lowered_for_cuda({"model": "plate", "parameters": given})
    assert "callback" not in lowered
    assert "custom_call" not in lowered
