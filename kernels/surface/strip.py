"""Plane strain: a line load, and any piecewise-linear pressure as a sum of ramps."""

from collections.abc import Sequence
from math import pi
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from kernels.elementary import atan2, log_growth, nonzero
from kernels.staging import stage
from kernels.tensor import PlaneStress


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
    """Stress under a sum of ramps. The terms of each span only the axes that it depends on."""
    fields = [unit_ramp_stress(x - ramp.start, ramp.width, z) for ramp in ramps]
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
    offset, width, z = (jnp.asarray(v, jnp.result_type(offset, z, 1.0)) for v in (offset, width, z))
    angle, logarithm = _quotients(offset, width, z)
    jump = jnp.where(offset > 0, 1, jnp.where(offset < 0, 0, 0.5))
    pressure = jnp.where(width == 0, jump, jnp.minimum(jnp.maximum(offset / nonzero(width), 0), 1))
    sigma_z = stage(jnp.where(z == 0, pressure, (atan2(z, width - offset) + offset * angle) / pi))
    on_jump = (z == 0) & (offset == 0) & (width == 0)
    return PlaneStress(
        sigma_z=sigma_z,
        sigma_x=sigma_z - z * logarithm / pi,
        tau_xz=jnp.where(on_jump, -1, -z * angle) / pi,
    )


@jax.custom_jvp
def _quotients(offset: Array, width: Array, z: Array) -> tuple[Array, Array]:
    """a/width and ln(r1^2/r2^2)/width. The logarithm is taken as 0 on a vertex at the surface."""
    # Both numerators keep their digits however narrow the ramp, so a jump is a very narrow one.
    tiny = float(jnp.finfo(z.dtype).tiny)
    span = width + tiny**0.5
    beyond = offset - width
    angle = atan2(z * span + tiny, z**2 + offset * beyond)
    twice_middle = offset + beyond
    nearer = z**2 + jnp.where(twice_middle > 0, beyond, offset) ** 2
    logarithm = log_growth(nonzero(nearer), jnp.where(nearer > 0, span * abs(twice_middle), 0))
    return stage((angle / span, jnp.where(twice_middle > 0, logarithm, -logarithm) / span))


@_quotients.defjvp
def _quotients_jvp(
    primals: tuple[Array, Array, Array], tangents: tuple[Array, Array, Array]
) -> tuple[tuple[Array, Array], tuple[Array, Array]]:
    """The quotients are the means over the ramp of z/r^2 and 2u/r^2, at offset u and distance r."""
    (offset, width, z), (d_offset, d_width, d_z) = primals, tangents
    angle, logarithm = _quotients(offset, width, z)
    beyond, middle = offset - width, offset - width / 2
    to_start, to_end, to_middle = (u**2 + z**2 for u in (offset, beyond, middle))
    inverse = jnp.where(to_start * to_end > 0, 1 / nonzero(to_start * to_end), 0)
    skew, stretch = -2 * z * middle * inverse, (z**2 - offset * beyond) * inverse

    # By the width, the exact slopes cancel where the ramp is narrow, and a series takes over.
    narrow = width**2 <= float(jnp.finfo(z.dtype).eps) ** 0.5 * to_middle
    bend = width / (6 * nonzero(to_middle**3))
    series = (
        bend * z * (3 * middle**2 - z**2) - skew / 2,
        2 * bend * middle * (middle**2 - 3 * z**2) - stretch,
    )
    exact = (z / nonzero(to_end) - angle, 2 * beyond / nonzero(to_end) - logarithm)
    by_width = [
        jnp.where(narrow, s, e / nonzero(width)) for s, e in zip(series, exact, strict=True)
    ]
    return (angle, logarithm), (
        skew * d_offset - stretch * d_z + by_width[0] * d_width,
        2 * (stretch * d_offset + skew * d_z) + by_width[1] * d_width,
    )
