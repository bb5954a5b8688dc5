"""The first-order method: the nearest point of a failure surface, from many starts at once.

Each step is that of sequential quadratic programming with a BFGS Hessian. The first is Hasofer,
Lind, Rackwitz and Fiessler's; the later ones learn the curvature on which theirs would cycle.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sweep.analysis.pointwise.program import Indices
from sweep.analysis.reliability.limit_state import LimitState
from sweep.core.sampling import Floats

_ITERATIONS = 50
_LONGEST_STEP = 9.0
_FAR = 40.0


class Reached(NamedTuple):
    """Where each search ended. `beta` is negative if the origin is on the side that fails.

    Short of convergence, `beta` is that of the last tangent plane.
    """

    normal: Floats
    beta: Floats
    # The unit vector towards failure.
    direction: Floats
    converged: NDArray[np.bool_]
    # The slopes of `beta` by the free parameters that the limit state holds.
    slopes: Floats
    cautions: NDArray[np.int64]
    # Whether the search began in the failure region.
    began_failed: NDArray[np.bool_]

    def of(self, which: Any) -> "Reached":
        return Reached._make(part[which] for part in self)


class _Margins:
    """For each search, a function that is negative where its mode fails."""

    def __init__(self, limit: LimitState, rows: Indices, modes: Indices) -> None:
        self.limit, self.rows, self.modes = limit, rows, modes
        self.scales: Floats | None = None
        self.norms = np.ones((len(rows), len(limit.failure.strict)))

    def __call__(self, lanes: Indices, normal: Floats) -> tuple[Floats, Floats, Floats, Any]:
        """Its value, its slopes by the normal and by the free parameters, and the cautions."""
        failure, (found, slopes) = self.limit.failure, self.limit.sloped(self.rows[lanes], normal)
        lesser, greater = found.sides[:, failure.lesser], found.sides[:, failure.greater]
        if first := self.scales is None:
            # Sides of one sign are compared by their logarithms, in which most are nearly linear.
            least = np.minimum(abs(lesser), abs(greater))
            whole = 1e6 * (abs(lesser) + abs(greater)) + 1e-100
            self.scales = np.where(lesser * greater > 0, 0.1 * least, whole)
        scales = np.asarray(self.scales)[lanes]
        gaps = np.arcsinh(lesser / scales) - np.arcsinh(greater / scales)
        gaps = np.where(np.isfinite(gaps), gaps, lesser - greater)
        both = np.concatenate([slopes, found.slopes], -1)
        both = (
            both[:, failure.lesser] / np.hypot(lesser, scales)[..., None]
            - both[:, failure.greater] / np.hypot(greater, scales)[..., None]
        )
        size = self.limit.size
        if first:
            norms = np.linalg.norm(both[..., :size], axis=-1)
            self.norms = np.where(norms > 0, norms, 1)
        each, norms = np.arange(len(lanes)), self.norms[lanes]
        chosen = each, failure.deciding(gaps / norms)[each, self.modes[lanes]]
        both = both[chosen] / norms[chosen][:, None]
        return gaps[chosen] / norms[chosen], both[:, :size], both[:, size:], found.cautions


def search(
    limit: LimitState, rows: Indices, modes: Indices, starts: Floats, tolerance: float = 5e-3
) -> Reached:
    """It ends where a step is shorter than `tolerance`, which leaves about its square in beta."""
    margins, count = _Margins(limit, rows, modes), len(rows)
    normal, lanes = starts.copy(), np.arange(count)
    gap, slope, others, cautions = margins(lanes, normal)
    began_failed, converged = gap < 0, np.zeros(count, bool)
    inverse = np.tile(np.eye(limit.size), (count, 1, 1))
    final, share = normal.copy(), np.ones(count)
    for _ in range(_ITERATIONS):
        u, g, a = normal[lanes], gap[lanes], slope[lanes]
        turned = np.einsum("nij,nj->ni", inverse[lanes], a)
        multiplier = (g - _dot(turned, u)) / _dot(turned, a)
        step = -np.einsum("nij,nj->ni", inverse[lanes], u) - multiplier[:, None] * turned
        length = np.sqrt(_dot(step, step))
        taken = share[lanes] * np.minimum(1, _LONGEST_STEP / length)
        close, stalled = length < tolerance, taken * length < tolerance / 4
        # At a corner of the surface no step is short, but none succeeds.
        converged[lanes] = close | (stalled & (abs(g) < 10 * tolerance * np.sqrt(_dot(a, a))))
        final[lanes] = np.where(close[:, None], u + step, u)
        going = ~(close | stalled) & np.isfinite(length)
        if not going.any():
            break
        lanes, u, g, a, multiplier = lanes[going], u[going], g[going], a[going], multiplier[going]
        step = taken[going, None] * step[going]
        trial = u + step
        new = margins(lanes, trial)
        weight = 2 * np.maximum(abs(multiplier), np.sqrt(_dot(u, u) / _dot(a, a)))
        change = (_dot(trial, trial) - _dot(u, u)) / 2 + weight * (abs(new[0]) - abs(g))
        usable = np.isfinite(new[0]) & (_dot(new[1], new[1]) > 0)
        better = usable & (change < 0)
        curved = step + multiplier[:, None] * (new[1] - a)
        # Far from the surface the multiplier means little.
        near = usable & (_dot(step, step) < 1)
        inverse[lanes[near]] = _updated(inverse[lanes[near]], step[near], curved[near])
        share[lanes] = np.where(better, np.minimum(1, 4 * share[lanes]), share[lanes] / 2)
        moved = lanes[better]
        normal[moved] = trial[better]
        for held, value in zip((gap, slope, others, cautions), new, strict=True):
            held[moved] = value[better]

    norm, radius = np.sqrt(_dot(slope, slope)), np.sqrt(_dot(final, final))
    plane = np.where(norm > 0, (gap - _dot(slope, normal)) / norm, np.where(gap < 0, -_FAR, _FAR))
    beta = np.where(converged, np.copysign(radius, plane), plane.clip(-_FAR, _FAR))
    beta[np.isnan(gap)] = np.nan
    away = converged & (radius > 0.1)
    direction = np.where(away[:, None], final / beta[:, None], -slope / norm[:, None])
    slopes = np.where(((norm > 0) & (abs(beta) < _FAR))[:, None], others / norm[:, None], 0)
    return Reached(final, beta, direction, converged, slopes, cautions.astype(int), began_failed)


def _updated(inverse: Floats, step: Floats, change: Floats) -> Floats:
    """The BFGS update, with the curvature kept positive."""
    length, along = _dot(step, step), _dot(step, change)
    change = change + (np.maximum(0.1 * length - along, 0) / length)[:, None] * step
    along = _dot(step, change)[:, None]
    turned = np.einsum("nij,nj->ni", inverse, change) / along
    half = (1 + _dot(turned, change)[:, None]) / (2 * along) * step - turned
    outer = step[:, :, None] * half[:, None]
    return np.asarray(inverse + outer + outer.mT)


def _dot(first: Floats, second: Floats) -> Floats:
    return np.asarray(np.einsum("ni,ni->n", first, second))
