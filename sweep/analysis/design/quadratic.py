"""Many small quadratic programmes at once, by the primal active-set method."""

import numpy as np

from sweep.analysis.pointwise.program import Indices
from sweep.core.sampling import Floats


def solve_quadratic(
    curvature: Floats, slope: Floats, rows: Floats, least: Floats, start: Floats, active: Indices
) -> tuple[Floats, Floats]:
    """The x that minimises slope x + x curvature x / 2 with rows x >= least, and the multipliers.

    `start` meets every row, and those in `active` exactly. `active` has a slot for each unknown,
    and -1 in an empty one. The curvature must be positive along what its rows leave free.
    """
    count, limits, size = rows.shape
    x, active, lanes = start.copy(), active.copy(), np.arange(count)
    multipliers = np.zeros((count, limits + 1))
    # The last row stands for an empty slot.
    rows, least = np.pad(rows, ((0, 0), (0, 1), (0, 0))), np.pad(least, ((0, 0), (0, 1)))
    norms = abs(rows).sum(2)
    for _ in range(4 * (size + limits)):
        each, slots, own = np.arange(len(lanes)), active[lanes], rows[lanes]
        held = own[each[:, None], slots]
        system = np.zeros((len(lanes), 2 * size, 2 * size))
        system[:, :size, :size] = curvature[lanes]
        system[:, size:, :size], system[:, :size, size:] = held, -held.mT
        system[:, range(size, 2 * size), range(size, 2 * size)] = slots < 0
        right = np.zeros((len(lanes), 2 * size, 1))
        right[:, :size, 0] = -slope[lanes] - np.einsum("nij,nj->ni", curvature[lanes], x[lanes])
        try:
            solved = np.linalg.solve(system, right)[..., 0]
        except np.linalg.LinAlgError:
            solved = (np.linalg.pinv(system) @ right)[..., 0]
        step, forces = solved[:, :size], solved[:, size:]
        rate = np.einsum("nij,nj->ni", own, step)
        room = np.maximum(np.einsum("nij,nj->ni", own, x[lanes]) - least[lanes], 0)
        # A row that the step runs along, but for rounding, depends on the active ones.
        closing = rate < -1e-9 * norms[lanes] * abs(step).max(1, keepdims=True) - 1e-15
        closing[each[:, None], slots] = False
        closing &= (slots < 0).any(1, keepdims=True)
        reach = np.where(closing, room / np.where(closing, -rate, 1), np.inf)
        first = reach.argmin(1)
        blocked = reach[each, first] < 1
        x[lanes] += np.minimum(reach[each, first], 1)[:, None] * step
        active[lanes[blocked], slots.argmin(1)[blocked]] = first[blocked]
        pulling = ~blocked & (forces.min(1) < -1e-9)
        active[lanes[pulling], forces.argmin(1)[pulling]] = -1
        done = ~(blocked | pulling)
        multipliers[lanes[done, None], slots[done]] = forces[done]
        if not len(lanes := lanes[~done]):
            break
    return x, multipliers[:, :-1].clip(0)
