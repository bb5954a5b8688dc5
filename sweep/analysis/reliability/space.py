"""The uncertain parameters, as a function of independent standard normal variables."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

from sweep.analysis.reliability.smoothing import Smoothed
from sweep.core.distributions import Distribution
from sweep.core.sampling import Floats

Cases = NDArray[np.intp]

_STEP = 1e-5
# Tails no likelier than this were cut off only because some range had to be prepared for.
_REMOTE = 1e-15


@dataclass(frozen=True, eq=False)
class Space:
    """Those with `distributions` come first. The rest are drawn from a fit for each case.

    `factor` correlates the first. The model is prepared between `low` and `high`, and has no value
    outside them. The last axis of every array lists the parameters.
    """

    names: Sequence[str]
    distributions: Sequence[Distribution]
    factor: Floats
    fits: Sequence[Smoothed]
    low: Floats
    high: Floats

    def values(self, cases: Cases, normal: Floats) -> Floats:
        """The first axis of `normal` is that of `cases`."""
        stated, values = len(self.distributions), np.empty_like(normal)
        values[..., :stated] = self._stated(normal[..., :stated] @ self.factor.T)
        for fit, own in self._by_fit(cases):
            part = normal[own, ..., stated:]
            values[own, ..., stated:] = fit.values(part.reshape(-1, part.shape[-1])).reshape(
                part.shape
            )
        return values

    def jacobian(self, cases: Cases, normal: Floats) -> Floats:
        """The slopes of the values by the normal variables."""
        (count, size), stated = normal.shape, len(self.distributions)
        scores, slopes = normal[:, :stated] @ self.factor.T, np.zeros((count, size, size))
        stretch = (self._stated(scores + _STEP) - self._stated(scores - _STEP)) / (2 * _STEP)
        slopes[:, :stated, :stated] = stretch[..., None] * self.factor
        for fit, own in self._by_fit(cases):
            steps = _STEP * np.eye(size - stated)
            moved = normal[own, None, stated:] + np.array([steps, -steps])[:, None]
            up, down = fit.values(moved.reshape(-1, size - stated)).reshape(moved.shape)
            slopes[own, stated:, stated:] = (up - down).mT / (2 * _STEP)
        return slopes

    def importance(self, cases: Cases, normal: Floats, direction: Floats) -> Floats:
        """A direction, shared out among the parameters themselves, whatever their order.

        This is Der Kiureghian's vector gamma. For independent parameters it is the direction.
        """
        stated, found = len(self.distributions), direction.copy()
        found[:, :stated] = direction[:, :stated] @ np.linalg.inv(self.factor)
        if self.fits and (known := np.isfinite(normal).all(1)).any():
            slopes = self.jacobian(cases[known], normal[known])[:, stated:, stated:]
            slopes /= np.linalg.norm(slopes, axis=2, keepdims=True) + 1e-300
            found[known, stated:] = (direction[known, None, stated:] @ np.linalg.pinv(slopes))[:, 0]
        return np.asarray(found / np.linalg.norm(found, axis=1, keepdims=True))

    def is_inside(self, values: Floats) -> NDArray[np.bool_]:
        return np.asarray(((values >= self.low) & (values <= self.high)).all(-1))

    @cached_property
    def tails(self) -> Floats:
        """For each case, the probabilities of each parameter being under and over its range."""
        stated = len(self.distributions)
        ends = zip(self.distributions, np.array([self.low, self.high]).T, strict=False)
        own = np.array([ndtr(each.score(pair) * [1, -1]) for each, pair in ends]).reshape(-1, 2).T
        drawn = [fit.beyond(self.low[stated:], self.high[stated:]) for fit in self.fits]
        return np.array([np.hstack([own, each]) for each in drawn] or [own])

    @cached_property
    def outside(self) -> Floats:
        """For each case, a bound on the probability of values that the model does not take."""
        return np.asarray(np.where(self.tails > _REMOTE, self.tails, 0).sum((1, 2)).clip(0, 1))

    @cached_property
    def usual(self) -> Floats:
        """For each case, the means of the distributions, and the middle of the fit's draws."""
        cases = np.arange(len(self.tails))
        values = self.values(cases, np.zeros((len(cases), len(self.names))))
        values[:, : len(self.distributions)] = [each.mean for each in self.distributions]
        return values.clip(self.low, self.high)

    def _stated(self, scores: Floats) -> Floats:
        values = np.empty_like(scores)
        for i, distribution in enumerate(self.distributions):
            values[..., i] = distribution.value(scores[..., i])
        return values

    def _by_fit(self, cases: Cases) -> Iterator[tuple[Smoothed, NDArray[np.bool_]]]:
        for case in np.unique(cases) if self.fits else ():
            yield self.fits[case], cases == case
