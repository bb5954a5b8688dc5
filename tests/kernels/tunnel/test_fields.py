"""The laws of elasticity, by automatic differentiation. Lengths are in radii."""

from functools import cache

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from kernels.tunnel.ground import Ground
from kernels.tunnel.half_plane import fit_wall, series_for, terms_needed
from kernels.tunnel.kirsch import uniform_displacement
from kernels.tunnel.polar import Place, to_cartesian

pytestmark = pytest.mark.usefixtures("x64")

DEPTH, K0, NU = 1.3, 0.6, 0.25
FIELDS = ("uniform", "gravity", "half_plane")
ANGLES = np.linspace(0.1, 6.1, 12)
WALL = np.stack([np.cos(ANGLES), DEPTH - np.sin(ANGLES)], axis=1)
SURFACE = np.stack([np.linspace(-4, 7, 12), np.zeros(12)], axis=1)
BODY = np.random.default_rng(0).uniform((1.1, 0.1), (4, 5), (12, 2))


def place_at(point):
    x, up = point[0], DEPTH - point[1]
    r = jnp.hypot(x, up)
    return Place(r, x / r, up / r)


@cache
def stress_and_slopes(field):
    """(sigma_z, sigma_x, tau_xz), its gradient and its Hessian, on the wall, surface and body."""
    series = None
    if field == "half_plane":
        terms = terms_needed(DEPTH)
        series = jax.jit(lambda h: series_for(fit_wall(h, terms)[0], h, K0, NU))(DEPTH)
    ground = Ground(field, "zero", DEPTH, K0, NU, series)

    def stress(point):
        return jnp.stack(to_cartesian(ground.after(place_at(point))[0], place_at(point)))

    def everything(point):
        return stress(point), jax.jacfwd(stress)(point), jax.jacfwd(jax.jacfwd(stress))(point)

    return jax.tree.map(np.asarray, jax.jit(jax.vmap(everything))(np.vstack([WALL, SURFACE, BODY])))


@pytest.mark.parametrize("field", FIELDS)
def test_stress_is_in_equilibrium_with_the_weight(field):
    vertical, horizontal, shear = stress_and_slopes(field)[1].transpose(1, 2, 0)
    np.testing.assert_allclose(horizontal[0] + shear[1], 0, atol=1e-11)
    np.testing.assert_allclose(shear[0] + vertical[1], float(field != "uniform"), atol=1e-11)


@pytest.mark.parametrize("field", FIELDS)
def test_strains_are_compatible(field):
    curvature = stress_and_slopes(field)[2][:, :2].sum(1)
    assert abs(curvature).max() > 1
    np.testing.assert_allclose(np.trace(curvature, axis1=1, axis2=2), 0, atol=1e-10)


@pytest.mark.parametrize("field", FIELDS)
def test_the_wall_carries_no_traction(field):
    vertical, horizontal, shear = stress_and_slopes(field)[0][:12].T
    across, down = np.cos(ANGLES), -np.sin(ANGLES)
    np.testing.assert_allclose(horizontal * across + shear * down, 0, atol=1e-11)
    np.testing.assert_allclose(shear * across + vertical * down, 0, atol=1e-11)


def test_only_the_half_plane_frees_the_surface():
    assert abs(stress_and_slopes("half_plane")[0][12:24, ::2]).max() < 1e-12
    assert abs(stress_and_slopes("gravity")[0][12:24, ::2]).max() > 0.1


def test_displacements_give_the_stress_change_by_hookes_law():
    def movement(point):
        place = place_at(point)
        out, round_ = uniform_displacement(DEPTH, K0, NU, place)
        return jnp.stack(
            [out * place.cos - round_ * place.sin, -out * place.sin - round_ * place.cos]
        )

    (xx, xz), (zx, zz) = np.transpose(jax.jit(jax.vmap(jax.jacfwd(movement)))(BODY), (1, 2, 0))
    swelling = 2 * NU / (1 - 2 * NU) * (xx + zz)
    tension = np.stack([swelling + 2 * zz, swelling + 2 * xx, xz + zx], axis=1)
    change = stress_and_slopes("uniform")[0][24:] - [DEPTH, K0 * DEPTH, 0]
    np.testing.assert_allclose(-tension, change, atol=1e-12)
