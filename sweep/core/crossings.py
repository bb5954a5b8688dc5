"""Where values along an axis reach zero, how far that can be trusted, and where to look if not."""

from collections.abc import Sequence

import jax.numpy as jnp
from jax import Array

from sweep.core.steps import Direction
from sweep.core.variables import TOLERANCES, Side

# Near a coordinate of zero, an error is judged against this share of the axis.
_LEAST_SCALE = 0.05


def first_crossing(
    positions: Array, excess: Array, slopes: Sequence[Array], direction: Direction | None
) -> list[Array]:
    """The position, its derivatives from the `slopes` of `excess`, its error, side and cautions.

    A direction is that in which `excess` moves as the coordinate grows.
    """
    if direction:
        # Now it rises along the axis as that is listed.
        turn = jnp.sign(positions[-1] - positions[0]) * (1 if direction == "rising" else -1)
        excess, slopes = turn * excess, [turn * slope for slope in slopes]
    before, after = excess[..., :-1], excess[..., 1:]
    if direction:
        brackets = (before <= 0) & (after >= 0) & (after > before)
    else:
        brackets = ((before <= 0) & (after >= 0)) | ((before >= 0) & (after <= 0))
    found, first = brackets.any(-1), brackets.argmax(-1)
    start, drop = picked(before, first), picked(before - after, first)
    fraction = start / jnp.where(drop == 0, 1, drop)
    step = positions[first + 1] - positions[first]
    place = positions[first] + fraction * step
    values = [place]
    for slope in slopes:
        there = (1 - fraction) * picked(slope, first) + fraction * picked(slope, first + 1)
        values.append(there * step / drop)

    error = abs(step) * _error(positions, excess, first, fraction)
    span, has_zero = abs(positions[-1] - positions[0]), positions[0] * positions[-1] <= 0
    scale = jnp.clip(abs(place), _LEAST_SCALE * span * has_zero, span)
    coarse = found & (error > TOLERANCES["crossing"] * scale)
    # A value that is exactly at the level ends one bracket and begins the next.
    later = brackets & (before != 0) & (jnp.arange(before.shape[-1]) > first[..., None])
    side = jnp.where(found, Side.ON_AXIS.value, _side(positions, excess, bool(direction)))
    checks = [side.astype("int8"), (coarse + 2 * later.any(-1)).astype("int8")]
    return [jnp.where(found, value, jnp.nan) for value in (*values, error)] + checks


def picked(rows: Array, index: Array) -> Array:
    return jnp.take_along_axis(rows, index[..., None], axis=-1)[..., 0]


def _error(positions: Array, excess: Array, first: Array, fraction: Array) -> Array:
    """As a share of the step. A curve that bends one way lies between its chord over that step
    and the chords over the steps beside it, carried on."""
    last, step = len(positions) - 1, abs(positions[first + 1] - positions[first])
    error = jnp.maximum(fraction, 1 - fraction)
    for end, beyond, share in ((first, first - 1, fraction), (first + 1, first + 2, 1 - fraction)):
        beyond = jnp.clip(beyond, 0, last)
        near, far = picked(excess, end), picked(excess, beyond)
        reach = near / (far - near) * abs(positions[beyond] - positions[end]) / step
        bound = abs(jnp.where((reach >= 0) & (reach <= 1), reach, 1) - share)
        error = jnp.where((beyond != end) & ~jnp.isnan(far), jnp.minimum(error, bound), error)
    return jnp.where((fraction == 0) | (fraction == 1), 0, error)


def _side(positions: Array, excess: Array, rising: bool) -> Array:
    """Beyond which end a missing crossing lies.

    A rise has already happened where the values start above zero, and otherwise is yet to come.
    With no direction it is the end that comes nearest to zero, unless both head towards it.
    """
    if rising:
        early = excess[..., 0] >= 0
        late = ~early
    else:
        size = abs(excess)
        heading = size[..., 0] < size[..., 1], size[..., -1] < size[..., -2]
        early = heading[0] & ~heading[1] & (size[..., 0] <= size.min(-1))
        late = heading[1] & ~heading[0] & (size[..., -1] <= size.min(-1))
    below = jnp.where(positions[0] < positions[-1], early, late)
    side = jnp.where(below, Side.BELOW_AXIS.value, Side.ABOVE_AXIS.value)
    return jnp.where((early | late) & ~jnp.isnan(excess).any(-1), side, Side.UNKNOWN.value)
