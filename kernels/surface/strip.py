"""Plane strain: a line load, and any piecewise-linear pressure as a sum of ramps."""

from collections.abc import Sequence
from math import pi
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from kernels.elementary import atan2, horner, log, nonzero
from kernels.staging import stage
from kernels.tensor import PlaneStress

_ATANH_SERIES = (1 / 7, 1 / 5, 1 / 3, 1.0)
# A ramp narrower than this fraction of its distance takes the series, which is exact there.
_NARROW = 1e-2


class Ramp(NamedTuple):
    """A pressure that rises by `rise` over `width` from `start`, and stays. Width 0 is a jump."""

    start: ArrayLike
    width: ArrayLike
    rise: ArrayLike


def line_load_stress(force: Array, x: Array, z: Array) -> PlaneStress:
    """Flamant's radial field under a line load `force` (kN/m), at offset `x` and depth `z`."""
    scale = 2 * force * z / (pi * (x**2 + z**2) ** 2)
    return PlaneStress(sigma_z=scale * z**2, sigma_x=scale * x**2, tau_xz=scale * x * z)


def vertex_ramps(vertex_x: Sequence[Array], vertex_q: Sequence[Array]) -> list[Ramp]:
    """The ramps of a profile through (x, q) vertices in order, which is zero outside them."""
    between = [
        Ramp(vertex_x[i], vertex_x[i + 1] - vertex_x[i], vertex_q[i + 1] - vertex_q[i])
        for i in range(len(vertex_x) - 1)
    ]
    return [Ramp(vertex_x[0], 0.0, vertex_q[0]), *between, Ramp(vertex_x[-1], 0.0, -vertex_q[-1])]


def embankment_ramps(
    pressure: Array, crest_width: Array, left_slope_width: Array, right_slope_width: Array
) -> list[Ramp]:
    """The ramps of a trapezoid whose crest is centred on x = 0."""
    return [
        Ramp(-crest_width / 2 - left_slope_width, left_slope_width, pressure),
        Ramp(crest_width / 2, right_slope_width, -pressure),
    ]


def widening_ramps(
    pressure: Array, old_slope_width: Array, added_width: Array, new_slope_width: Array
) -> list[Ramp]:
    """The ramps of the fill added to an embankment whose old crest ends at x = 0."""
    return [Ramp(0.0, old_slope_width, pressure), Ramp(added_width, new_slope_width, -pressure)]


def profile_stress(ramps: Sequence[Ramp], x: Array, z: Array) -> PlaneStress:
    """Stress under a sum of ramps. Each is a stage, so it spans only the axes it depends on."""
    fields = [stage(unit_ramp_stress(x - ramp.start, ramp.width, z)) for ramp in ramps]
    return PlaneStress(
        *(
            jnp.asarray(sum(part * ramp.rise for part, ramp in zip(parts, ramps, strict=True)))
            for parts in zip(*fields, strict=True)
        )
    )


def unit_ramp_stress(offset: Array, width: ArrayLike, z: Array) -> PlaneStress:
    """Stress under a pressure that rises from 0 to 1 over `width`, at `offset` from its start.

    With a the angle that the ramp subtends, b the angle under the full pressure beyond it, and
    r1, r2 the distances to its ends:

        pi sigma_z = b + offset a/width
        pi sigma_x = pi sigma_z - z ln(r1^2/r2^2)/width
        pi tau_xz  = -z a/width

    Both quotients have limits as the width vanishes, so a steep face passes smoothly into a
    vertical one. At a jump on the surface the result is the limit from straight below.
    """
    beyond = offset - width
    to_start, to_end = offset**2 + z**2, beyond**2 + z**2
    dot = z**2 + offset * beyond
    narrow = width * width < _NARROW**2 * to_start
    span = nonzero(width)

    # Near the ramp these are the exact quotients; far from it, their series in the width.
    tangent = z / jnp.where(narrow, dot, 1)
    contrast = (offset + beyond) / nonzero(to_start + to_end)
    on_vertex = (to_start == 0) | (to_end == 0)
    ratio = jnp.where(on_vertex, 1, to_start / nonzero(to_end))
    angle, logarithm = stage(
        (
            jnp.where(
                narrow,
                tangent * horner(_ATANH_SERIES, -((tangent * width) ** 2)),
                jnp.where(on_vertex, pi / 2, atan2(z * width, dot)) / span,
            ),
            jnp.where(
                narrow,
                2 * contrast * horner(_ATANH_SERIES, (contrast * width) ** 2),
                log(ratio) / span,
            ),
        )
    )

    on_jump = (to_start == 0) & (to_end == 0)
    pressure = jnp.where(jnp.equal(width, 0), (1 + jnp.sign(offset)) / 2, offset / span)
    pressure = jnp.minimum(jnp.maximum(pressure, 0), 1)
    sigma_z = stage(jnp.where(z == 0, pressure, (atan2(z, -beyond) + offset * angle) / pi))
    return PlaneStress(
        sigma_z=sigma_z,
        sigma_x=sigma_z - z * logarithm / pi,
        tau_xz=jnp.where(on_jump, -1, -z * angle) / pi,
    )
