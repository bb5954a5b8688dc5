"""Whether the model explains the readings: the size of the residuals, and any pattern in them."""

from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, fdtrc

from sweep.analysis.fit.misfit import Misfit, Residuals, robust
from sweep.analysis.fit.problem import Problem
from sweep.analysis.fit.results import CHANCE
from sweep.analysis.fit.slots import GROUP, READING, Indices
from sweep.analysis.fit.uncertainty import Mask, Uncertainty
from sweep.core.bounds import Values

# Residuals under this share of the readings, or of a stated noise, are of no account.
_TRIFLE, _WITHIN_NOISE = 0.005, 0.5
# Above this share of the instruments' scatter, another explanation is worth a try.
_SUSPECT = 2 / 3
_MOST_SHAPES, _MOST_COORDINATES = 6, 4


class Adequacy(NamedTuple):
    """For each group. `suspect` holds the other two, and their near misses."""

    patterned: Mask
    large: Mask
    suspect: Mask


def assess(
    problem: Problem,
    part: slice,
    misfit: Misfit,
    residuals: Residuals,
    noise: Values,
    spread: Uncertainty,
) -> Adequacy:
    """A robust loss has held its outliers down already, so they count as it left them."""
    held = residuals.misfit * robust(misfit.loss, residuals.misfit / noise[:, None])[1]
    freedom = np.maximum(spread.freedom, 1)
    size = np.sqrt((held**2).sum(-1) / freedom)
    outputs = filter(None, map(problem.study.model.output, problem.study.outputs))
    scatter = max(output.scatter for output in outputs) * misfit.size
    stated = problem.readings.noise
    large = (chdtrc(freedom, freedom * (size / scatter) ** 2) < CHANCE / 10) & (stated is None)
    matters = size > np.maximum(_TRIFLE * misfit.size, _WITHIN_NOISE * (stated or 0))
    patterned = np.zeros_like(matters)
    if (tested := np.flatnonzero(matters & (misfit.count - spread.rank >= 2))).size:
        present = misfit.weight[tested] > 0
        shapes = _shapes(problem, tested + part.start, present)
        count, jacobian = misfit.count[tested], residuals.jacobian[tested]
        if problem.resolved["data"]["residuals"] == "relative":
            # These slopes were divided by the readings, whose noise would pass into the shapes.
            ratio = abs(misfit.observed[tested] / residuals.predicted[tested])
            jacobian = jacobian * np.where(np.isfinite(ratio), ratio, 1).reshape(len(count), 1, -1)
        patterned[tested] = _chance(held[tested], jacobian, shapes, count) < CHANCE
    return Adequacy(patterned, large, patterned | large | (matters & (size > _SUSPECT * scatter)))


def _shapes(problem: Problem, groups: Indices, present: Mask) -> Values:
    """Waves along whatever varies among the readings, the smoothest the largest.

    They are [group, shape, reading], with outputs interleaved and each given shapes of its own.
    """
    study, read = problem.study, present.any(-1)
    phases = []
    for name, (dims, values) in problem.known.items():
        if READING in dims and name not in study.expressions:
            codes = np.unique(values, return_inverse=True)[1].reshape(values.shape)
            own = np.where(read, codes[groups] if GROUP in dims else codes, -1)
            phases.append(_phases(own))
    phases = phases[:_MOST_COORDINATES]
    waves = [np.ones(read.shape)]
    for order in range(1, len(study.free) + min(read.shape[1] // 4, _MOST_SHAPES) + 1):
        waves += [np.cos(order * phase) / (1 + order) ** 2 for phase in phases]
    waves += [np.cos(a) * np.cos(b) / 9 for a, b in combinations(phases, 2)]
    each = np.einsum("wgr,po,gro->gwpro", waves, np.eye(present.shape[-1]), present)
    return np.asarray(each.reshape(len(groups), -1, present[0].size))


def _phases(codes: Indices) -> Values:
    """The distinct codes of each row, in order, spread evenly over half a turn. -1 is none."""
    order = codes.argsort(1)
    ranks = np.cumsum(np.diff(np.take_along_axis(codes, order, 1), prepend=-1) > 0, 1)
    return np.asarray(
        np.pi * (np.take_along_axis(ranks, order.argsort(1), 1) - 0.5) / ranks[:, -1:]
    )


def _chance(residuals: Values, jacobian: Values, shapes: Values, count: Indices) -> Values:
    """The F test of the smoothest shapes that the fitted parameters cannot make.

    Those depend on where the readings were taken and not on their noise, so its rate is exact.
    """
    lengths = np.linalg.norm(jacobian, axis=-1, keepdims=True)
    fitted, real = _directions(jacobian / np.where(lengths > 0, lengths, 1))
    free = np.concatenate([residuals[:, None], shapes], 1)
    free -= free @ fitted.mT @ fitted
    smooth, exists = _directions(free[:, 1:])
    freedom = count - real.sum(-1)
    used = np.minimum(np.clip(freedom // 4, 1, _MOST_SHAPES), exists.sum(-1))
    parts = np.einsum("gsr,gr->gs", smooth, free[:, 0]) ** 2
    along = (parts * (np.arange(parts.shape[1]) < used[:, None])).sum(-1)
    rest = np.maximum((free[:, 0] ** 2).sum(-1) - along, 0)
    return np.asarray(fdtrc(used, freedom - used, along / used / (rest / (freedom - used))))


def _directions(rows: Values) -> tuple[Values, Mask]:
    """Orthonormal rows that span `rows`, the weightiest first. Those that are not real are zero."""
    weights, mixes = np.linalg.eigh(rows @ rows.mT)
    real = weights > 1e-12 * np.maximum(weights[:, -1:], 1)
    scaled = mixes * np.where(real, 1 / np.sqrt(np.where(real, weights, 1)), 0)[:, None]
    return (scaled.mT @ rows)[:, ::-1], real[:, ::-1]
