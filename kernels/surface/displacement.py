"""The displacements of a half-space under a uniform rectangle, from Love's two potentials."""

from math import pi

import jax.numpy as jnp
from jax import Array

from kernels.elementary import atan2, log, nonzero, safe_sqrt
from kernels.staging import stage


def rectangle_displacement(
    width: Array, length: Array, x: Array, y: Array, z: Array, two_g: Array, nu: Array
) -> tuple[Array, Array, Array]:
    """u_x, u_y and u_z under unit pressure on a rectangle centred on the origin."""
    across, along = jnp.array([1.0, -1, 1, -1]), jnp.array([1.0, -1, -1, 1])
    corners = _corners(x + across * width / 2, y + along * length / 2, z)
    spread_x, spread_y, slope_x, slope_y, potential, solid_angle = (
        stage(term @ (across * along)) for term in corners
    )
    scale = 1 / (2 * pi * two_g)
    return (
        -scale * ((1 - 2 * nu) * spread_x + z * slope_x),
        -scale * ((1 - 2 * nu) * spread_y + z * slope_y),
        scale * ((2 - 2 * nu) * potential + z * solid_angle),
    )


def _corners(a: Array, b: Array, z: Array) -> tuple[Array, ...]:
    """Antiderivatives in both offsets: the slopes of ln(R + z) and of 1/R, then 1/R and z/R^3."""
    distance = safe_sqrt(a**2 + b**2 + z**2)
    slope_x, slope_y = _along_side(b, a, z, distance), _along_side(a, b, z, distance)
    twist, logarithm = a * b * (distance - z), log(nonzero(distance + z))
    solid_angle = atan2(a * b, z * distance)
    return (
        b * logarithm + z * slope_x + a * atan2(twist, a**2 * distance + b**2 * z),
        a * logarithm + z * slope_y + b * atan2(twist, b**2 * distance + a**2 * z),
        slope_x,
        slope_y,
        a * slope_x + b * slope_y - z * solid_angle,
        solid_angle,
    )


def _along_side(along: Array, across: Array, z: Array, distance: Array) -> Array:
    """The integral of 1/R along a side. On that side's own line, less its infinite constant."""
    sign = jnp.where(along < 0, -1, 1)
    return sign * log(nonzero(distance + sign * along) / nonzero(safe_sqrt(across**2 + z**2)))
