"""Terzaghi's consolidation under a load that rises steadily and then stays.

Depths are in thicknesses of the layer, and times are time factors, cv t / thickness^2. The fill in
place went on evenly over a span of ages, so the pore pressure per unit of it is the mean, over
those ages, of what remains of a pressure applied at once.
"""

from functools import partial
from math import pi, sqrt
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax, vmap
from jax.scipy.special import erfc

from kernels.elementary import nonzero
from kernels.lateral.modes import Floats, Modes, look_up
from kernels.staging import stage

# Younger than this, a corner's second reflection in the faces is below rounding error. Older, the
# corner is smooth enough for the modes.
_YOUNG = 0.012


class Ages(NamedTuple):
    """The age of the newest fill, and how much older the oldest is."""

    newest: Array
    span: Array


class Triangle(NamedTuple):
    """The dilatancy triangle within the layer: the sum of bend max(z - corner, 0)."""

    corners: Array
    bends: Array
    # Its exact projection on the modes.
    coefficients: Array


def remaining(rates: Floats, ages: Ages) -> Array:
    """The share of each mode that has not drained."""
    x = rates * ages.span
    small = x < 1e-5
    mean = jnp.where(small, 1 - x / 2 + x**2 / 6, -jnp.expm1(-x) / jnp.where(small, 1, x))
    return stage(mean * jnp.exp(-rates * ages.newest))


def layer_triangle(modes: Modes, apex: Array, end: Array) -> Triangle:
    """A triangle with unit height at the depth `apex`, which closes at `end`."""
    rise, fall = 1 / nonzero(apex), 1 / nonzero(end - apex)
    corners, bends = jnp.stack([0 * apex, apex, end]), jnp.stack([rise, -rise - fall, fall])
    corners, bends = stage((jnp.where(corners < 1, corners, 1), jnp.where(corners < 1, bends, 0)))
    return Triangle(corners, bends, stage(bends @ vmap(partial(look_up, modes.ramps))(corners)))


def triangle_pressure(
    modes: Modes, triangle: Triangle, drained_base: bool, ages: Ages, z: Array, shapes: Array
) -> Array:
    """What remains of the triangle at a depth `z`, where the modes have the values `shapes`.

    The mesh cannot follow corners that move with the parameters. So the young fill's part comes
    from error functions about each corner and its images, and only the rest from the modes.
    """
    newest, span = ages
    young = jnp.where(newest + span <= _YOUNG, 1, jnp.maximum(_YOUNG - newest, 0) / nonzero(span))
    old = Ages(jnp.where(newest > _YOUNG, newest, _YOUNG), (1 - young) * span)
    settled = stage(triangle.coefficients * shapes) @ remaining(modes.rates, old)

    # A very short span is widened about its middle, or the difference would be all rounding.
    middle, half = newest + young * span / 2, young * span / 2
    narrow = half < 1e-5 * middle
    first = jnp.where(narrow, middle * (1 - 1e-5), newest)
    width = 2 * jnp.where(narrow, 1e-5 * middle, half)
    change = _change(triangle, drained_base, stage(jnp.stack([first, first + width])), z)
    # Written with the same abs as `_change`, so that their slopes cancel on a corner.
    whole = stage((z - triangle.corners + abs(triangle.corners - z)) @ triangle.bends / 2)
    return young * (whole + change / nonzero(width)) + (1 - young) * settled


def _change(triangle: Triangle, drained_base: bool, ages: Array, z: Array) -> Array:
    """The change of a young triangle's pressure, integrated between two `ages`."""
    # The ramp from the surface is its own image there, and so does not change.
    corners, bends = triangle.corners[1:], triangle.bends[1:] / 2
    # With its image, the triangle has a jump at a drained base, and a corner at a sealed one.
    if drained_base:
        mirror, jump, bend = -1, triangle.bends @ (triangle.corners - 1), jnp.zeros(())
    else:
        mirror, jump, bend = 1, jnp.zeros(()), -triangle.bends.sum()
    sources = (
        jnp.hstack([corners, -corners, 2 - corners, 1]),
        jnp.hstack([jnp.zeros(6), jump]),
        jnp.hstack([bends, -bends, mirror * bends, bend]),
    )
    reaches = stage(2 * jnp.sqrt(nonzero(ages)))

    def add(total: Array, source: tuple[Array, Array, Array]) -> tuple[Array, None]:
        place, jump, bend = source
        for sign, age, reach in zip((-4, 4), ages, reaches, strict=True):
            second, third = _repeated_erfc(abs(place - z) / reach)
            total += sign * age * (jump * second + bend * reach * third)
        return total, None

    return lax.scan(add, jnp.zeros(()), sources)[0]


def _repeated_erfc(x: Array) -> tuple[Array, Array]:
    """The second and third integrals of erfc."""
    tail = erfc(x)
    first = jnp.exp(-(x**2)) / sqrt(pi) - x * tail
    second = (tail - 2 * x * first) / 4
    return second, (first - 2 * x * second) / 6
