"""The soil models at a single point, against closed-form laboratory tests on the soft clay."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.optimize import brentq

from kernels.consolidation.soil import MODELS, Soil, clay_constants, initial_stress
from kernels.consolidation.update import begin, find_root, linearise

pytestmark = pytest.mark.usefixtures("x64")

POINTS = 256
CLAY = {
    "G": 1338.61,
    "nu": 0.374,
    "k": 1,
    "k_x": 1,
    "sigma_v0": 33.34261,
    "K0": 0.597,
    "lam": 0.146,
    "kappa": 0.023,
    "e0": 1.492,
    "lambda_k": 0.146,
    "M": 1.34,
    "OCR": 1,
    "K0_nc": 0.597,
    "alpha": 0.043,
    "v0": 1e-5,
}
M, ALPHA, V0, G = (CLAY[name] for name in ("M", "alpha", "v0", "G"))
KS, MD, LAM = 0.023 / 2.492, 0.123 / 2.492, 0.123 / 0.146
P0, Q0 = 33.34261 * 2.194 / 3, 33.34261 * 0.403
ISOTROPIC = {"sigma_v0": 100, "K0": 1, "K0_nc": 1}


@jax.jit
def _prepare(soil, rounding, softening):
    state = jnp.pad(initial_stress(soil), ((0, 1), (0, 0)))
    return state, jnp.stack(clay_constants(soil, rounding, softening))


@jax.jit
def _update(state, clay, strain, time):
    start = begin(state, jnp.full(POINTS, G), jnp.full(POINTS, 4000.0), clay, time)
    return linearise(start, strain, find_root(start, strain))


class Specimen:
    """A batch of like points, of one size so that the update is compiled once."""

    def __init__(self, model, rounding=1e-4, softening=False, **changes):
        values = CLAY | changes | {"model": MODELS.index(model)}
        soil = Soil(**{name: np.full(POINTS, float(value)) for name, value in values.items()})
        self.state, self.clay = _prepare(soil, rounding, softening)

    def attempt(self, strain, time=0.0):
        strain = np.broadcast_to(np.reshape(strain, (4, -1)), (4, POINTS)).astype(float)
        return [np.asarray(part) for part in _update(self.state, self.clay, strain, float(time))]

    def strain(self, strain, time=0.0):
        self.state = self.attempt(strain, time)[0]
        return self.state[:, 0]

    def shear(self, total, steps=400):
        """The path of p and q in an undrained triaxial test."""
        return np.array([self.strain([0, total / steps, 0, 0])[:2] for _ in range(steps)]).T


@pytest.mark.parametrize(
    ("sign", "p_end", "strength"), [(1, 14.84899, 9.94882), (-1, 7.42637, 4.97567)]
)
def test_sekiguchi_ohta_follows_the_undrained_triaxial_path(sign, p_end, strength):
    p, q = Specimen("sekiguchi_ohta").shear(sign * 0.3)
    assert p == pytest.approx(P0 * np.exp(-LAM / M * abs(q / p - Q0 / P0)), rel=1e-4)
    assert (p[-1], abs(q[-1]) / 2) == pytest.approx((p_end, strength), rel=1e-4)


def test_cam_clay_follows_its_undrained_path():
    p, q = Specimen("cam_clay", **ISOTROPIC).shear(0.4)
    assert p == pytest.approx(100 * np.exp(-LAM / M * q / p), rel=1e-4)
    assert p[-1] == pytest.approx(43.0647, rel=1e-4)


def test_modified_cam_clay_follows_its_undrained_path():
    p, q = Specimen("modified_cam_clay", **ISOTROPIC).shear(0.4)
    assert p == pytest.approx(100 * (1 + (q / p / M) ** 2) ** -LAM, rel=1e-9)
    assert p[-1] == pytest.approx(55.7690, rel=1e-5)


@pytest.mark.parametrize("softening", [False, True])
def test_heavily_overconsolidated_clay_softens_only_if_asked(softening):
    p, q = Specimen("modified_cam_clay", softening=softening, OCR=8, **ISOTROPIC).shear(1.0)
    # The critical state lies at half the preconsolidation pressure, which dilation may lower.
    assert p[-1] == pytest.approx(100 * 4**LAM if softening else 400, rel=1e-4)
    assert q[-1] / p[-1] == pytest.approx(M, rel=1e-4)


def test_the_oedometer_keeps_k0_on_the_normal_compression_line():
    specimen = Specimen("sekiguchi_ohta")
    p, q, *_ = [specimen.strain([1e-3, 2e-3 / 3, 0, 0]) for _ in range(100)][-1]
    assert p + 2 * q / 3 == pytest.approx(183.770, rel=1e-4)
    assert (p - q / 3) / (p + 2 * q / 3) == pytest.approx(0.597, abs=1e-4)


def test_nonlinear_elasticity_follows_the_swelling_line_and_returns():
    specimen = Specimen("nonlinear_elastic")
    p, q, *_ = specimen.strain([0.02, 0.05, 0, 0])
    assert (p, q) == pytest.approx((P0 * np.exp(0.02 / KS), Q0 + 0.15 * G))
    assert specimen.strain([-0.02, -0.05, 0, 0]) == pytest.approx([P0, Q0, 0, 0, 0])


@pytest.mark.parametrize(("time", "ratio"), [(1, 0.998919), (100, 0.908426), (1e4, 0.212875)])
def test_relaxation_at_zero_strain(time, ratio):
    assert Specimen("viscoplastic").strain([0] * 4, time)[0] / P0 == pytest.approx(ratio, abs=2e-5)


def test_undrained_creep_at_constant_deviator():
    specimen = Specimen("viscoplastic")

    def hold(time):
        shear = brentq(lambda e: specimen.attempt([0, e, 0, 0], time)[0][1, 0] - 25, 0, 0.01)
        return specimen.strain([0, shear, 0, 0], time)[0], shear

    hold(0)
    p, shear = np.array([hold(day) for day in range(1, 101)]).T
    days = [9, 49, 99]
    assert p[days] == pytest.approx([23.99350, 22.52888, 20.88093], rel=3e-5)
    assert shear.cumsum()[days] == pytest.approx([4.8707e-4, 2.69672e-3, 6.51535e-3], rel=6e-3)


def test_instant_loading_is_perfectly_plastic_at_constant_p():
    p, q = Specimen("viscoplastic").shear(0.02, steps=10)
    assert p == pytest.approx(P0)
    assert q == pytest.approx(np.minimum(Q0 + 3 * G * 0.002 * np.arange(1, 11), M * P0), rel=1e-6)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("changes", [{}, {"kappa": 0.0015, "alpha": 1e-3}, {"OCR": 4}])
def test_random_paths_stay_finite_with_the_tangent_of_finite_differences(model, changes):
    random = np.random.default_rng(0)
    specimen = Specimen(model, rounding=0.02, **changes)
    swelling = (CLAY | changes)["kappa"] / 2.492
    for time in (0.01, 1, 100):
        strain = random.normal(size=(4, POINTS)) * 10 ** random.uniform(-5, -1.5, POINTS)
        strain[0] *= 30 * swelling
        state, tangent = specimen.attempt(strain, time)
        assert np.isfinite(state).all() and (state[0] > 0).all() | (model == "elastic")
        for direction, slope in zip(1e-8 * np.eye(4)[:, :, None], tangent, strict=True):
            above, below = (specimen.attempt(strain + s * direction, time)[0] for s in (1, -1))
            # Beside the yield surface only one of the one-sided differences applies.
            differences = np.array([(above - below) / 2, above - state, state - below]) / 1e-8
            error = abs(differences - slope)[:, :4].max(axis=1).min(axis=0)
            assert (error < 1e-5 * abs(tangent).max(axis=(0, 1))).all()
        specimen.state = state
