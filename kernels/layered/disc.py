"""A uniform pressure on a disc of unit radius, on a homogeneous half-space, in closed form."""

from math import pi
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from kernels.elementary import by_precision
from kernels.special.elliptic import elliptic_k_e, elliptic_pi
from kernels.staging import stage

# Below this elliptic parameter the closed forms cancel, and a rule round the rim is exact.
_SMOOTH = 0.15
_RIM_COSINES = np.cos(pi * (np.arange(6) + 0.5) / 6)
# The depth that stands for the surface on the rim itself, where K is infinite.
_JUST_BELOW = 1e-24, 1e-9


class Axisymmetric(NamedTuple):
    """An axisymmetric state, tension positive, by five even functions of r.

    `areal` is the sum of the radial and hoop strains, `hoop` is u_r/r and `shear` is tau_rz/r.
    """

    u_z: Array
    areal: Array
    hoop: Array
    sigma_z: Array
    shear: Array


class _Integrals(NamedTuple):
    """The integrals of J1(k) exp(-k z) k^n times J0(k r) (`even`) or J1(k r)/r (`odd`).

    They are named for n + 1; those with n = 1 are multiplied by z.
    """

    even_0: Array
    even_1: Array
    even_2: Array
    odd_0: Array
    odd_1: Array
    odd_2: Array


def disc_state(r: Array, z: Array, two_g: Array, nu: Array) -> Axisymmetric:
    """The state under unit pressure. On the rim at the surface, the limit from straight below."""
    return _state(stage(_integrals(r, z)), z, two_g, nu)


def disc_surface_state(r: Array, two_g: Array, nu: Array) -> Axisymmetric:
    """`disc_state` at z = 0, where only the settlement needs an elliptic integral."""
    inside, on_rim = (1 + jnp.sign(1 - r)) / 2, r == 1
    zero = jnp.zeros_like(r)
    spread = 0.5 / jnp.where(r > 1, r, 1) ** 2
    integrals = _Integrals(disc_settlement(r), inside, zero, spread, zero, on_rim / pi)
    return _state(stage(integrals), zero, two_g, nu)


def disc_settlement(r: Array) -> Array:
    """The settlement of the surface, over 2 (1 - nu^2)/E. It is 1 at the centre."""
    first, second = elliptic_k_e(
        jnp.where(r == 1, by_precision(*_JUST_BELOW), abs(1 - r) / (1 + r))
    )
    # The two terms cancel far away.
    far = jnp.where(r > 100, r, 100)
    series = (1 + (1 / 8 + 3 / (64 * far**2)) / far**2) / (2 * far)
    return jnp.where(r > 100, series, ((1 - r) * first + (1 + r) * second) / pi)


def _state(i: _Integrals, z: Array, two_g: Array, nu: Array) -> Axisymmetric:
    return Axisymmetric(
        u_z=((2 - 2 * nu) * i.even_0 + z * i.even_1) / two_g,
        areal=(i.even_2 - (1 - 2 * nu) * i.even_1) / two_g,
        hoop=(z * i.odd_1 - (1 - 2 * nu) * i.odd_0) / two_g,
        sigma_z=-(i.even_1 + i.even_2),
        shear=-i.odd_2,
    )


def _integrals(r: Array, z: Array) -> _Integrals:
    smooth = 4 * r < _SMOOTH * ((1 + r) ** 2 + z**2)
    by_rule = _round_the_rim(jnp.where(smooth, r, 0), z)
    below = jnp.where((r == 1) & (z == 0), by_precision(*_JUST_BELOW), 0)
    exact = _elliptic(jnp.where(smooth, 0.5, r), z + below)
    i = _Integrals(*(jnp.where(smooth, a, b) for a, b in zip(by_rule, exact, strict=True)))
    # On the surface the pressure is carried to the last digit; only the slope is kept from above.
    rounding = jax.lax.stop_gradient(jnp.where(z == 0, i.even_1 - (1 + jnp.sign(1 - r)) / 2, 0))
    return i._replace(even_1=i.even_1 - rounding)


def _round_the_rim(r: Array, z: Array) -> _Integrals:
    lever, sine_squared = 1 - r * _RIM_COSINES, 1 - _RIM_COSINES**2
    distance = jnp.sqrt(lever**2 + r**2 * sine_squared + z**2)
    inverse, beyond = stage((1 / distance, 1 / (distance + z)))
    terms = (
        lever * beyond,
        lever * beyond * inverse,
        lever * z * inverse**3,
        sine_squared * beyond * inverse,
        sine_squared * inverse**3,
        sine_squared * 3 * z**2 * inverse**5,
    )
    return _Integrals(*(term.mean() for term in terms))


def _rim_means(r: Array, z: Array) -> tuple[Array, Array, Array]:
    """The means of R, 1/R and 1/R^3, where R is the distance to a point of the rim."""
    farthest, nearest_squared = jnp.sqrt((1 + r) ** 2 + z**2), (1 - r) ** 2 + z**2
    first, second = elliptic_k_e(jnp.sqrt(nearest_squared) / farthest)
    scale = 2 / (pi * farthest)
    return scale * second * farthest**2, scale * first, scale * second / nearest_squared


def _gradient(r: Array, z: Array, inverse: Array, cube: Array) -> tuple[Array, Array]:
    """Minus the slopes of the solid angle along r and z."""
    along_r = z * ((1 + r**2 + z**2) * cube - inverse) / (2 * r)
    return along_r, (((1 - r) * (1 + r) - z**2) * cube + inverse) / 2


def _elliptic(r: Array, z: Array) -> _Integrals:
    mean, inverse, cube = _rim_means(r, z)
    along_r, along_z = _gradient(r, z, inverse, cube)
    angle = _solid_angle(r, z, inverse, along_r, along_z)
    odd_1 = ((1 + r**2 + z**2) * inverse - mean) / (2 * r**2)
    return _Integrals(
        even_0=(((1 - r) * (1 + r) - z**2) * inverse + mean) / 2 - z * angle,
        even_1=angle,
        even_2=z * along_z,
        odd_0=(angle + (1 - z * inverse - angle) / r**2 - z * odd_1) / 2,
        odd_1=odd_1,
        odd_2=z * along_r / r,
    )


@jax.custom_jvp
def _solid_angle(r: Array, z: Array, inverse: Array, along_r: Array, along_z: Array) -> Array:
    """The solid angle of the disc over 2 pi.

    Two of its terms jump under the rim and the jumps cancel, so its slopes are given, not derived.
    """
    farthest = jnp.sqrt((1 + r) ** 2 + z**2)
    side = (1 - r) / (1 + r)
    third = elliptic_pi(jnp.where(r == 1, 1, abs(side)), jnp.sqrt((1 - r) ** 2 + z**2) / farthest)
    return (1 + jnp.sign(side)) / 2 - z * (inverse / 2 + side * third / (pi * farthest))


@_solid_angle.defjvp
def _solid_angle_jvp(
    primals: tuple[Array, ...], tangents: tuple[Array, ...]
) -> tuple[Array, Array]:
    return _solid_angle(*primals), -primals[3] * tangents[0] - primals[4] * tangents[1]
