"""The best design near each of many starts, by sequential quadratic programming.

A step keeps within a trust region. Its model has the tangent planes of the present place and of
the last other one, so that it sees both sides of a kink, such as a maximum over x makes.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sweep.analysis.design.landscape import Landscape, rank, shortfall
from sweep.analysis.design.quadratic import solve_quadratic
from sweep.analysis.pointwise.program import Indices
from sweep.core.sampling import Floats

_ITERATIONS = 150
_FIRST_RADIUS = 0.25
# What a shortfall costs in a step's model: so much that the requirements come first.
_PRICE = 1e6


class Descended(NamedTuple):
    """The best place that each search evaluated, and its scores."""

    place: Floats
    values: Floats
    finished: NDArray[np.bool_]


def descend(landscape: Landscape, rows: Indices, starts: Floats) -> Descended:
    (count, size), aim = starts.shape, landscape.precision
    place, (values, slopes) = starts.copy(), landscape(rows, starts)
    best = Descended(place.copy(), values.copy(), np.zeros(count, bool))
    other, other_values, other_slopes = place.copy(), values.copy(), slopes.copy()
    curvature = np.tile(0.1 * np.eye(size), (count, 1, 1))
    radius, price = np.full(count, _FIRST_RADIUS), np.zeros(count)
    best_slopes, least_price = slopes.copy(), np.full(count, 1e-3)
    # So every column is to be large: the objective turned over, and the margins less the aim.
    sign = np.array([-1, *[1] * (values.shape[1] - 1)])
    shift = aim * (sign > 0)
    lanes = np.flatnonzero(np.isfinite(values).all(1))
    turns = np.zeros(count, int)
    while len(lanes := lanes[turns[lanes] < _ITERATIONS]):
        x, here, slope = place[lanes], values[lanes], slopes[lanes]
        carried = other_values[lanes] + _along(other_slopes[lanes], x - other[lanes])
        levels = sign * here - shift
        levels[:, 0] = 0
        step, gain, left, weights = _step(
            np.stack([levels, levels + abs(carried - here)], 1),
            sign[:, None] * np.stack([slope, other_slopes[lanes]], 1),
            curvature[lanes],
            np.maximum(-x, -radius[lanes, None]),
            np.minimum(1 - x, radius[lanes, None]),
        )
        short, length = shortfall(here - shift), abs(step).max(1)
        # Whatever it takes to make mending a shortfall a gain.
        needed = np.where(short > left, -2 * gain / (short - left), 0)
        needed = np.maximum(needed, 2 * weights[:, 1:].sum(1))
        price[lanes] = np.maximum(needed, (price[lanes] + needed) / 2).clip(
            least_price[lanes], 2 * _PRICE
        )
        expected = gain + price[lanes] * (short - left)
        arrived = (shortfall(here) <= 0) & (abs(gain) < aim * (1 + needed))
        stuck = (left > 2 * aim) & (short - left < 10 * aim * np.minimum(1, 10 * length))
        ended = arrived | stuck | (length < 1e-3 * aim) | (radius[lanes] < 0.1 * aim)
        # A search that has strayed from where the requirements hold goes back, and stays there.
        strayed = ended & (short > 100 * aim) & (rank(best.values[lanes]) < 2)
        if (back := lanes[strayed & (least_price[lanes] < _PRICE)]).size:
            place[back], values[back], slopes[back] = (
                best.place[back],
                best.values[back],
                best_slopes[back],
            )
            radius[back], least_price[back] = _FIRST_RADIUS, _PRICE
            continue
        best.finished[lanes[ended & ~strayed]] = True
        if ended.all():
            break
        lanes, x, here, slope, step, length, short, left, weights, expected = (
            part[~ended]
            for part in (lanes, x, here, slope, step, length, short, left, weights, expected)
        )
        turns[lanes] += 1
        # A step onto a bound is to end exactly there.
        trial = np.where(x + step < 1e-13, 0, np.where(x + step > 1 - 1e-13, 1, x + step))
        new, new_slope = landscape(rows[lanes], trial)
        better = rank(new) < rank(best.values[lanes])
        best.place[lanes[better]], best.values[lanes[better]] = trial[better], new[better]
        best_slopes[lanes[better]] = new_slope[better]
        known = np.isfinite(new).all(1)
        gained = here[:, 0] - new[:, 0] + price[lanes] * (short - shortfall(new - shift))
        taken, good = known & (gained > 0), known & (gained > 0.3 * expected)
        radius[lanes] = np.where(good, np.clip(2 * length, radius[lanes], 1), length / 2)
        change = -np.einsum("nj,njk->nk", sign * weights, new_slope - slope)
        fit = known & (left <= aim)
        curvature[lanes[fit]] = _updated(curvature[lanes[fit]], step[fit], change[fit])
        for present, last, found in (
            (place, other, trial),
            (values, other_values, new),
            (slopes, other_slopes, new_slope),
        ):
            last[lanes[known]] = found[known]
            last[lanes[taken]] = present[lanes[taken]]
            present[lanes[taken]] = found[taken]
    best.finished[np.isnan(best.values).any(1)] = True
    return best


def _step(
    levels: Floats, slopes: Floats, curvature: Floats, low: Floats, high: Floats
) -> tuple[Floats, Floats, Floats, Floats]:
    """The step, the objective's gain, the shortfall that is left, and each column's multiplier.

    The second axis of `levels` and `slopes` lists the planes. The unknowns are the step, the
    objective's rise and the shortfall.
    """
    count, planes, columns, size = slopes.shape
    tangents = planes * columns
    rows = np.zeros((count, tangents + 1 + 2 * size, size + 2))
    rows[:, :tangents, :size] = slopes.reshape(count, tangents, size)
    rows[:, :tangents, -1], rows[:, :tangents:columns, -2:] = 1, [1, 0]
    rows[:, tangents, -1] = 1
    rows[:, tangents + 1 :, :size] = np.vstack([np.eye(size), -np.eye(size)])
    least = np.hstack([-levels.reshape(count, -1), np.zeros((count, 1)), low, -high])
    start, active = np.zeros((count, size + 2)), np.full((count, size + 2), -1)
    start[:, -1] = least[:, :columns].max(1)
    active[:, 0] = 0
    active[:, 1] = np.where(start[:, -1] > 0, least[:, :columns].argmax(1), tangents)
    slope = np.tile([*[0] * size, 1, _PRICE], (count, 1))
    whole = np.pad(curvature, ((0, 0), (0, 2), (0, 2)))
    found, multipliers = solve_quadratic(whole, slope, rows, least, start, active)
    weights = multipliers[:, :tangents].reshape(count, planes, columns).sum(1)
    return found[:, :size].clip(low, high), -found[:, -2], found[:, -1].clip(0), weights


def _along(slopes: Floats, step: Floats) -> Floats:
    return np.asarray(np.einsum("njk,nk->nj", slopes, step))


def _updated(curvature: Floats, step: Floats, change: Floats) -> Floats:
    """The BFGS update with Powell's damping. A kink would make it endless, so it is capped."""
    pushed = _along(curvature, step)
    held, found = (step * pushed).sum(1, keepdims=True), (step * change).sum(1, keepdims=True)
    change = change * np.minimum(1, 30 * held / np.maximum(found, 1e-300))
    found = (step * change).sum(1, keepdims=True)
    share = np.where(found < 0.2 * held, 0.8 * held / (held - found), 1)
    change = share * change + (1 - share) * pushed
    added = change[:, None] * (change / (step * change).sum(1, keepdims=True))[..., None]
    updated = curvature + added - pushed[:, None] * (pushed / held)[..., None]
    updated += 1e-9 * np.eye(step.shape[1]) * (1 + np.einsum("nii->n", updated))[:, None, None]
    return np.where(np.isfinite(updated).all((1, 2), keepdims=True), updated, curvature)
