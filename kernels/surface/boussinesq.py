"""Three dimensions: a point load, and its integral over a rectangle."""

from math import pi

import jax.numpy as jnp
from jax import Array

from kernels.elementary import atan2, log, nonzero, safe_sqrt
from kernels.staging import stage
from kernels.tensor import Stress


def point_load_stress(force: Array, x: Array, y: Array, z: Array, nu: Array) -> Stress:
    """Boussinesq's field under `force` (kN) at the origin, in a form regular on the axis."""
    distance = jnp.sqrt(x**2 + y**2 + z**2)
    cx, cy, cz = x / distance, y / distance, z / distance
    scale = force / (2 * pi * distance**2)
    radial = 3 * cz - (1 - 2 * nu) * (2 + cz) / (1 + cz) ** 2
    hoop = (1 - 2 * nu) * (1 / (1 + cz) - cz)
    return Stress(
        sigma_x=scale * (hoop + radial * cx**2),
        sigma_y=scale * (hoop + radial * cy**2),
        sigma_z=scale * 3 * cz**3,
        tau_xy=scale * radial * cx * cy,
        tau_xz=scale * 3 * cx * cz**2,
        tau_yz=scale * 3 * cy * cz**2,
    )


def rectangle_stress(
    pressure: Array, width: Array, length: Array, x: Array, y: Array, z: Array, nu: Array
) -> Stress:
    """Stress under a uniform rectangle centred on the origin, `width` along x, `length` along y.

    On an edge at the surface the result is the limit from straight below. At a corner there,
    tau_xy grows like the logarithm of the distance unless nu = 0.5, and is NaN.
    """
    corners = [
        stage(_corner(x + i * width / 2, y + j * length / 2, z, nu))
        for i, j in ((1, 1), (-1, -1), (1, -1), (-1, 1))
    ]
    return Stress(
        *(pressure / (2 * pi) * (a + b - c - d) for a, b, c, d in zip(*corners, strict=True))
    )


def _corner(a: Array, b: Array, z: Array, nu: Array) -> Stress:
    """2 pi times the antiderivative of the point load's field in both offsets, `a` and `b`."""
    distance = safe_sqrt(a**2 + b**2 + z**2)
    ca, cb = a / nonzero(distance), b / nonzero(distance)
    cz = jnp.where(distance == 0, 1, z / nonzero(distance))
    (sin_cos_a, cos2_a), (sin_cos_b, cos2_b) = _from_vertical(a, z), _from_vertical(b, z)
    twist = ca * cb * (1 - cz)
    solid_angle, turn_x, turn_y, logarithm = stage(
        (
            atan2(ca * cb, cz),
            atan2(twist, ca**2 * cz + cb**2),
            atan2(twist, cb**2 * cz + ca**2),
            log(nonzero(distance + z)),
        )
    )
    singular = (distance == 0) & (nu != 0.5)
    return Stress(
        sigma_x=solid_angle - sin_cos_a * cb - (1 - 2 * nu) * turn_x,
        sigma_y=solid_angle - sin_cos_b * ca - (1 - 2 * nu) * turn_y,
        sigma_z=solid_angle + sin_cos_a * cb + sin_cos_b * ca,
        tau_xy=jnp.where(singular, jnp.nan, cz + (1 - 2 * nu) * logarithm),
        tau_xz=-cos2_a * cb,
        tau_yz=-cos2_b * ca,
    )


def _from_vertical(offset: Array, z: Array) -> tuple[Array, Array]:
    """sin cos and cos^2 of the angle from the vertical; the origin counts as straight below."""
    square = offset**2 + z**2
    return offset * z / nonzero(square), jnp.where(square == 0, 1, z**2 / nonzero(square))
