"""Finding every region in which a row fails, and the design point of each."""

from functools import cache
from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

from sweep.analysis.pointwise.program import Indices
from sweep.analysis.reliability.form import Reached, search
from sweep.analysis.reliability.limit_state import LimitState
from sweep.core.distributions import normal_scores
from sweep.core.sampling import Floats

_PROBES = 256
_STARTS_AT_ONCE = 3
# Design points closer than this are one.
_APART = 0.3
# Regions that are looked for, and counted, are at most this much further than the nearest.
_FURTHER = 1.2
# A failure that has come this share of the way to a design point belongs to its region.
_EXPLAINED = 0.7
_FARTHEST = 7.0


class Regions(NamedTuple):
    """For each row, its design points with the nearest first. One that it lacks is NaN."""

    beta: Floats
    direction: Floats
    cautions: NDArray[np.int64]
    # Whether the medians fail.
    failing: NDArray[np.bool_]
    # Failures, and places without a value, that belong to none of the regions. NaN if none.
    strays: Floats

    @property
    def normal(self) -> Floats:
        return self.beta[..., None] * self.direction

    @property
    def number(self) -> NDArray[np.int64]:
        return np.asarray((self.beta < self.beta[:, :1] + _FURTHER).sum(1))

    def probability(self) -> Floats:
        """Ditlevsen's upper bound on that of the half-spaces behind the design points."""
        beta, total = self.beta, np.nansum(ndtr(-self.beta), 1)
        shared = np.zeros(beta.shape)
        for i, j in combinations(range(beta.shape[1]), 2):
            cosine = np.einsum("nk,nk->n", self.direction[:, i], self.direction[:, j])
            shared[:, j] = np.fmax(shared[:, j], _both(beta[:, i], beta[:, j], cosine))
        return np.where(np.isnan(beta[:, 0]), np.nan, np.minimum(total - shared.sum(1), 1))


def find_regions(limit: LimitState, starts: int) -> Regions:
    """Each mode is searched from the medians. Further starts are failures among wide probes."""
    count, modes = len(limit.points), len(limit.failure.modes)
    rows, mode = np.divmod(np.arange(count * modes), modes)
    first = search(limit, rows, mode, np.zeros((len(rows), limit.size)))
    failing = first.began_failed.reshape(count, modes)
    found = _Found(count, limit.size)
    for each in range(modes):
        found.add(np.arange(count), first.of(slice(each, None, modes)), failing[:, each])
    fails = np.asarray(failing.any(1))
    strays = np.full((count, 0, limit.size), np.nan)
    if starts > 1:
        nearest = np.nan_to_num(found.beta[:, 0], nan=_FARTHEST).clip(1, _FARTHEST)
        # Far enough that about one in thirty lies in a half-space that matters.
        probes = ((nearest + _FURTHER) / 1.8)[:, None, None] * _pattern(limit.size)
        judged = limit.judge(np.arange(count), probes)
        fails_in = limit.failure.met(judged.gaps).argmax(-1)
        untried = judged.failed & ~fails[:, None]
        for left in range(starts - 1, 0, -_STARTS_AT_ONCE):
            progress = np.where(untried, found.progress(probes), np.inf)
            picks = progress.argsort(1)[:, : min(left, _STARTS_AT_ONCE)]
            rows, turn = np.nonzero(np.take_along_axis(progress, picks, 1) < _EXPLAINED)
            if not len(rows):
                break
            at = rows, picks[rows, turn]
            untried[at] = False
            reached = search(limit, rows, fails_in[at], probes[at])
            for own in (turn == each for each in np.unique(turn)):
                found.add(rows[own], reached.of(own), False)
        stray = judged.counted & (found.progress(probes) < _EXPLAINED)
        radius = np.where(stray, np.einsum("npk,npk->np", probes, probes), np.inf)
        picks = radius.argsort(1)[:, :_STARTS_AT_ONCE, None]
        strays = np.take_along_axis(np.where(stray[..., None], probes, np.nan), picks, 1)
    return Regions(found.beta, found.direction, found.cautions, fails, strays)


class _Found:
    def __init__(self, count: int, size: int) -> None:
        self.beta, self.direction = np.full((count, 1), np.nan), np.full((count, 1, size), np.nan)
        self.cautions = np.zeros(count, np.int64)

    def add(self, rows: Indices, reached: Reached, failing: NDArray[np.bool_] | bool) -> None:
        """At most one search of each row. The far side of a region is no design point."""
        known = self.beta[rows, :, None] * self.direction[rows]
        seen = (np.linalg.norm(known - reached.normal[:, None], axis=-1) < _APART).any(1)
        new = reached.converged & ~seen & (((reached.beta < 0) == failing) | (reached.beta == 0))
        rows = rows[new]
        if np.isfinite(self.beta[rows, -1]).any():
            self.beta = np.pad(self.beta, ((0, 0), (0, 1)), constant_values=np.nan)
            self.direction = np.pad(
                self.direction, ((0, 0), (0, 1), (0, 0)), constant_values=np.nan
            )
        nearest = ~(self.beta[rows, 0] < reached.beta[new])
        self.cautions[rows[nearest]] = reached.cautions[new][nearest]
        self.beta[rows, -1], self.direction[rows, -1] = reached.beta[new], reached.direction[new]
        order = self.beta.argsort(1)
        self.beta = np.take_along_axis(self.beta, order, 1)
        self.direction = np.take_along_axis(self.direction, order[..., None], 1)

    def progress(self, probes: Floats) -> Floats:
        """How far each probe has come towards a design point, as a share of the way."""
        shares = probes @ self.direction.mT / np.maximum(self.beta, 0.1)[:, None]
        # Where none is known, the nearest probes come first.
        unknown = -1e3 + np.einsum("npk,npk->np", probes, probes) / probes.shape[-1]
        return np.asarray(np.fmax(np.fmax.reduce(shares, -1), unknown))


@cache
def _pattern(size: int) -> Floats:
    """Along each axis, and then in opposite pairs that are spread as a normal distribution is."""
    axes = 2 * np.eye(size)
    count = max(_PROBES // 2 - size, size)
    spread = normal_scores(np.random.default_rng(0).random((count, size)))
    half = np.vstack([axes, spread * np.linspace(0.7, 1.2, count)[:, None]])
    return np.vstack([half, -half])


def _both(first: Floats, second: Floats, cosine: Floats) -> Floats:
    """The probability of being in two half-spaces, by Sheppard's integral."""
    nodes, weights = np.polynomial.legendre.leggauss(32)
    top = np.arcsin(cosine.clip(-1, 1))
    angle, a, b = top[:, None] * (nodes + 1) / 2, first[:, None], second[:, None]
    density = np.exp(-(a * a + b * b - 2 * a * b * np.sin(angle)) / (2 * np.cos(angle) ** 2))
    return np.asarray(ndtr(-first) * ndtr(-second) + density @ weights * top / (4 * np.pi))
