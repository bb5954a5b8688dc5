"""How far each designed parameter can move from an answer before a requirement is broken."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sweep.analysis.design.landscape import Landscape, rank
from sweep.analysis.pointwise.program import Indices
from sweep.core.sampling import Floats

_ITERATIONS = 60
# A gain in the objective that is worth speaking of, as a share of its spread.
_BETTER = 1e-3


class Ranges(NamedTuple):
    # The places of the lower ends and of the upper, for each row and designed parameter.
    ends: Floats
    # Whether the requirements hold again beyond an end.
    separate: NDArray[np.bool_]
    # Which of the scores stop the answer itself. The first stands for the lack of a value.
    stops: NDArray[np.bool_]
    # Whether a better design was met on the way.
    beaten: NDArray[np.bool_]


def find_ranges(
    landscape: Landscape, rows: Indices, place: Floats, here: Floats, seen: Floats
) -> Ranges:
    """`here` has the scores at the answers. `seen` has other places that will do, or else NaN."""
    count, size = place.shape
    if size == 1:
        nodes, sides = landscape.pattern[:, 0], landscape.scanned[rows]
    if size > 1 or len(nodes) == 1:
        nodes = np.linspace(0, 1, max(landscape.brief.settings.scan, 2))
        lines = np.where(np.eye(size, dtype=bool)[:, None], nodes[:, None], place[:, None, None])
        sides = landscape.survey(rows, lines.reshape(count, -1, size))
    values = landscape.scores(rows, sides).reshape(count, size, len(nodes), -1)
    fit = rank(values) < 2
    ends, stops = np.empty((2, count, size)), np.zeros(here.shape, bool)
    separate = np.zeros(count, bool)
    least = np.where(fit, values[..., 0], np.inf).min((1, 2))
    for end, way in enumerate((-1, 1)):
        distance = way * (nodes - place[..., None])
        blocked = np.where(~fit & (distance > 0), distance, np.inf)
        free = np.where(fit & (distance > 0) & (distance < blocked.min(2)[..., None]), distance, 0)
        ends[end] = end
        lane, axis = np.nonzero(np.isfinite(blocked.min(2)))
        last, first = free.argmax(2)[lane, axis], blocked.argmin(2)[lane, axis]
        moved = free.max(2)[lane, axis] > 0
        good = np.where(moved, nodes[last], place[lane, axis])
        holds = np.where(moved[:, None], values[lane, axis, last], here[lane])
        bracket = good, nodes[first], holds, values[lane, axis, first]
        ends[end, lane, axis], cause = _edges(landscape, rows[lane], place[lane], axis, *bracket)
        np.minimum.at(least, lane, holds[:, 0])
        close = abs(ends[end, lane, axis] - place[lane, axis]) < 100 * landscape.precision
        stops[lane[close], cause[close]] = True
        separate |= (fit & (distance > blocked.min(2)[..., None])).any((1, 2))
        if size == 1:
            separate |= (way * (seen - place[:, None]) > blocked.min(2)[..., None]).any((1, 2))
    return Ranges(ends, separate, stops, least < here[:, 0] - _BETTER)


def _edges(
    landscape: Landscape,
    rows: Indices,
    place: Floats,
    axis: Indices,
    good: Floats,
    bad: Floats,
    holds: Floats,
    fails: Floats,
) -> tuple[Floats, Indices]:
    """The last good value along each axis, and which score ends there, by the Illinois method.

    `holds` and `fails` are the scores at `good` and `bad`. All four are brought up to date.
    """
    lanes, aim = np.arange(len(rows)), landscape.precision
    cause, weight, kept = (
        np.zeros(len(rows), np.intp),
        np.ones((2, len(rows))),
        np.full(len(rows), -1),
    )
    began = place[lanes, axis]
    for turn in range(_ITERATIONS):
        moves = abs(good - began)
        each, upper, lower = np.arange(len(lanes)), holds[lanes].clip(0), fails[lanes]
        shares = np.where(lower < 0, upper / (upper - lower), np.inf)
        shares[:, 0] = np.where(np.isnan(lower).any(1), 2, np.inf)
        cause[lanes] = own = shares.argmin(1)
        upper, lower = upper[each, own], lower[each, own]
        # At the answer itself a margin may be rising from zero, with the edge still ahead.
        reached = (own > 0) & (upper < 3 * aim) & (moves[lanes] > 20 * aim)
        going = ~reached & (abs(bad - good)[lanes] > 10 * aim)
        upper, lower = weight[0, lanes] * upper, weight[1, lanes] * lower
        share = np.where((own == 0) | (turn % 4 == 3), 0.5, upper / (upper - lower))[going]
        if not len(lanes := lanes[going]):
            break
        width = (bad - good)[lanes]
        least = 4 * aim / abs(width)
        trial, tried = place[lanes], good[lanes] + share.clip(least, 1 - least) * width
        trial[np.arange(len(lanes)), axis[lanes]] = tried
        values = landscape(rows[lanes], trial).values
        fit = rank(values) < 2
        for side, (ends, scores, won) in enumerate(((good, holds, fit), (bad, fails, ~fit))):
            moved = lanes[won]
            ends[moved], scores[moved] = tried[won], values[won]
            weight[side, moved] = 1
            weight[1 - side, moved] /= np.where(kept[moved] == 1 - side, 2, 1)
            kept[moved] = 1 - side
    return good, cause
