import numpy as np
import pytest

from kernels.tunnel import energy

pytestmark = pytest.mark.usefixtures("x64")

SIN, COS = 0.5, np.sqrt(0.75)
# Each criterion, and its uniaxial strength for qu = 250, or c = 30 and phi = 30 degrees.
CRITERIA = [
    (energy.Criterion(smooth, sin), strength)
    for sin, strength in ((0.0, 250.0), (SIN, 2 * 30 * COS / (1 - SIN)))
    for smooth in (False, True)
]


def state_of(first, second, across):
    return energy.State((first + second) / 2, abs(first - second) / 2, across)


def limits(state):
    for criterion, strength in CRITERIA:
        capacity = energy.shear_capacity(criterion, strength, state.mean)
        yield energy.limit_j2(criterion, state, energy.equivalent_shear(criterion, state), capacity)


@pytest.mark.parametrize("principal", [(300, 150, 100), (100, 300, 150), (150, 100, 300)])
def test_check_values_whichever_stress_lies_along_the_tunnel(principal):
    state = state_of(*map(float, principal))
    assert energy.distortional_energy(state.j2, 52_000, 0.3) == pytest.approx(0.2708333333)
    expected = [0.4231770833, 0.5208333333, 0.4461122169, 0.6643640399]
    assert [float(j2) / 40_000 for j2 in limits(state)] == pytest.approx(expected, rel=1e-9)


def test_limits_are_those_of_the_lode_angle_formulas():
    stresses = np.random.default_rng(1).uniform(-150, 400, (3, 200))
    stresses[:, 0] = 120
    minor, middle, major = np.sort(stresses, axis=0)
    lode = np.arctan2(major + minor - 2 * middle, np.sqrt(3) * (major - minor))
    lode[0] = np.pi / 6
    n = np.maximum(0, stresses.mean(0) * SIN + 30 * COS)
    expected = [
        250**2 / (4 * np.cos(lode) ** 2),
        250**2 / 3,
        3 * n**2 / (np.sqrt(3) * np.cos(lode) - np.sin(lode) * SIN) ** 2,
        12 * n**2 / (3 - SIN) ** 2,
    ]
    assert (n == 0).any()
    for found, wanted in zip(limits(state_of(*stresses)), expected, strict=True):
        np.testing.assert_allclose(found, wanted, rtol=1e-11)


def test_the_two_energies_sum_to_the_work_done():
    stresses, modulus, nu = np.array([300.0, 150.0, -40.0]), 50_000, 0.2
    strains = ((1 + nu) * stresses - nu * stresses.sum()) / modulus
    state = state_of(*stresses)
    volumetric = energy.volumetric_energy(state.mean, modulus, nu)
    distortional = energy.distortional_energy(state.j2, modulus, nu)
    assert volumetric + distortional == pytest.approx(stresses @ strains / 2)


@pytest.mark.parametrize("criterion", [criterion for criterion, _ in CRITERIA])
def test_a_uniaxial_stress_requires_itself_as_strength(criterion):
    assert energy.required_strength(criterion, state_of(80.0, 0.0, 0.0)) == pytest.approx(80)
