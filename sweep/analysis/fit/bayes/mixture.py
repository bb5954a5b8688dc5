"""A mixture of Student's t distributions that follows a cloud of points, to propose moves from.

Points are columns: [unknown, point].
"""

from functools import cached_property
from math import lgamma, log, pi
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from sweep.analysis.fit.slots import Indices
from sweep.core.bounds import Values

_MOST_HALVINGS = 6
# A component rests on at least this many points for each unknown, and one more.
_FEWEST = 3
# What each number that describes a component must gain, in log density, to be worth having.
_PRICE = 1.5
_REFINEMENTS = 2
# A proposal that is a little too wide costs less than one that is a little too narrow.
_WIDENING = 1.1
# The weight of one component that covers the whole cloud, and its variance over the cloud's.
_GUARD, _GUARD_WIDENING = 0.04, 3.0


class Components(NamedTuple):
    weights: Values
    means: Values
    scales: Values

    def joined(self, other: "Components", share: float) -> "Components":
        """With `other` added at that share of the weight."""
        weights = np.r_[self.weights * (1 - share), other.weights / other.weights.sum() * share]
        return Components(weights, *map(np.concatenate, zip(self[1:], other[1:], strict=True)))


class Mixture:
    def __init__(self, components: Components, freedom: float) -> None:
        self.components, self.freedom = components, freedom
        self.size = size = components.means.shape[1]
        self.roots = np.linalg.cholesky(_definite(components.scales))
        inverses = np.linalg.inv(self.roots)
        self._whitening = inverses.reshape(-1, size)
        self._centres = (inverses @ components.means[..., None]).reshape(-1, 1)
        peak = lgamma((freedom + size) / 2) - lgamma(freedom / 2) - size / 2 * log(freedom * pi)
        volumes = np.log(self.roots.diagonal(0, 1, 2)).sum(1)
        self._peaks = (peak + np.log(components.weights) - volumes)[:, None]

    def log_density(self, points: Values) -> Values:
        shares, top = self._shares(self._distances(points))
        return np.asarray(top + np.log(shares.sum(0)))

    def draw(self, random: Generator, count: int) -> Values:
        which = self._cumulative.searchsorted(random.random(count))
        spread = np.sqrt(self.freedom / random.chisquare(self.freedom, count))
        return np.asarray(self.components.means.T[:, which] + self._noise(random, which) * spread)

    def near(self, random: Generator, points: Values, steps: Values) -> Values:
        """A move that leaves the mixture as it is. `steps` of 1 cross a whole component.

        A t variable is a normal one of random variance. Given a component and a variance that could
        have made the point, this is an autoregressive step.
        """
        distances, count = self._distances(points), points.shape[1]
        running = self._shares(distances)[0].cumsum(0)
        which = (running < running[-1] * random.random(count)).sum(0)
        own = self.freedom + distances[which, np.arange(count)]
        spread = np.sqrt(own / random.chisquare(self.freedom + self.size, count))
        means = self.components.means.T[:, which]
        kept = np.sqrt(1 - steps**2) * (points - means)
        return np.asarray(means + kept + steps * spread * self._noise(random, which))

    def refined(self, points: Values, weights: Values) -> Components:
        """One step of expectation and maximisation. `weights` count as numbers of points."""
        distances = self._distances(points)
        shares = self._shares(distances)[0]
        shares *= weights / shares.sum(0)
        counts = shares.sum(1)
        kept = (counts > self.size + 1) | (counts == counts.max())
        pulls = (shares * (self.freedom + self.size) / (self.freedom + distances))[kept]
        _, means, scales = _moments(points, pulls)
        return Components(counts[kept] / counts[kept].sum(), means, _unsure(scales, counts[kept]))

    @cached_property
    def _cumulative(self) -> Values:
        return self.components.weights.cumsum()[:-1]

    def _noise(self, random: Generator, which: Indices) -> Values:
        normal = random.standard_normal((self.size, len(which)))
        if len(self.roots) * self.size > 64:
            return np.asarray(np.einsum("pij,jp->ip", self.roots[which], normal))
        return np.asarray((self.roots @ normal)[which, :, np.arange(len(which))].T)

    def _distances(self, points: Values) -> Values:
        """Squared, in each component's own measure: [component, point]."""
        white = self._whitening @ points - self._centres
        white *= white
        return np.asarray(white.reshape(-1, self.size, points.shape[1]).sum(1))

    def _shares(self, distances: Values) -> tuple[Values, Values]:
        """Each component's density over the greatest, and the logarithm of that."""
        logs = self._peaks - (self.freedom + self.size) / 2 * np.log(1 + distances / self.freedom)
        top = logs.max(0)
        return np.exp(logs - top), top


def fit_mixture(points: Values, weights: Values, freedom: float) -> Mixture:
    """As many components as the points show a need for. `weights` count as numbers of points."""
    whole, components = _pieces(points, weights)
    for _ in range(_REFINEMENTS):
        components = Mixture(components, freedom).refined(points, weights)
    components = components._replace(scales=_WIDENING * components.scales)
    guard = whole._replace(scales=_GUARD_WIDENING * whole.scales)
    return Mixture(components.joined(guard, _GUARD), freedom)


def _pieces(points: Values, weights: Values) -> tuple[Components, Components]:
    """The cloud as one component, and as several.

    It is halved across its length again and again. Halves are then put together wherever one
    normal distribution describes them as well, which leaves separate modes, and the stretches of
    a curved ridge.
    """
    size, total = len(points), weights.sum()
    fewest, price = _FEWEST * (size + 1), _PRICE * (size + 1) * (size + 2) / 2
    piece, levels = np.zeros(points.shape[1], np.intp), list[tuple[Components, Values]]()
    for depth in range(_MOST_HALVINGS + 1):
        members = np.zeros((1 << depth, len(piece)))
        members[piece, np.arange(len(piece))] = weights
        counts, means, scales = _moments(points, members)
        scales = _definite(_unsure(scales, counts))
        variances, axes = np.linalg.eigh(scales)
        volumes = np.log(np.maximum(variances, 1e-300)).sum(1) / 2
        scores = counts * (np.log(np.maximum(counts, 1) / total) - volumes) - price
        scores[(counts < fewest) & (depth > 0)] = -np.inf
        levels.append((Components(counts / total, means, scales), scores))
        # Two halvings that gain nothing show that there is no finer shape to find.
        futile = depth >= 2 and _best(levels[:-2])[0].sum() >= _best(levels)[0].sum()
        if futile or counts.max() < 2 * fewest:
            break
        along = ((points - means.T[:, piece]) * axes[:, :, -1].T[:, piece]).sum(0)
        piece = 2 * piece + (along > 0)
    reached, chosen = np.ones(1, bool), []
    for (level, scores), best in zip(levels, _best(levels), strict=True):
        ends = reached & (scores >= best)
        chosen.append([part[ends] for part in level])
        reached = np.repeat(reached & ~ends, 2)
    return levels[0][0], Components(*map(np.concatenate, zip(*chosen, strict=True)))


def _best(levels: list[tuple[Components, Values]]) -> list[Values]:
    """For each piece of each level, its score or that of its parts, whichever is greater."""
    best = [levels[-1][1]]
    for _, scores in levels[-2::-1]:
        best.insert(0, np.maximum(scores, best[0][::2] + best[0][1::2]))
    return best


def _moments(points: Values, weights: Values) -> tuple[Values, Values, Values]:
    """The sum of each row of `weights`, and the mean and covariance that it gives the points."""
    sums = weights.sum(1)
    shares = weights / np.maximum(sums, 1e-300)[:, None]
    means = shares @ points.T
    offsets = points - means[..., None]
    return sums, means, (offsets * shares[:, None]) @ offsets.mT


def _unsure(scales: Values, counts: Values) -> Values:
    """Widened for having been estimated from few points."""
    return np.asarray(scales * (1 + scales.shape[1] / np.maximum(counts, 1))[:, None, None])


def _definite(scales: Values) -> Values:
    identity = np.eye(scales.shape[1])
    return np.asarray(scales * (1 + 1e-12 * identity) + 1e-26 * identity)
