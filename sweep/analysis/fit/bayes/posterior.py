"""The density to be sampled. Places run from 0 to 1 across the bounds, as [unknown, point]."""

from collections.abc import Callable
from math import inf, lgamma, log, pi

import numpy as np
from numpy.random import Generator

from sweep.core.bounds import Bounds, Values

# An unknown noise is uniform in its logarithm, from this share of the readings up to their size.
_LEAST_NOISE = 1e-4
_CELLS = 4096
# Of a difference quotient, as a share of the bounds.
_STEP = 1e-6


class Prior:
    """Uniform on each unknown's scale, times any normal density of its value."""

    def __init__(self, bounds: Bounds) -> None:
        self.bounds, self.size = bounds, len(bounds.low)
        self._tables: dict[int, tuple[Values, Values]] = {}
        self._log_total = 0.0
        for index in np.flatnonzero(bounds.has_prior).tolist():
            own = Bounds._make(part[index : index + 1] for part in bounds)
            reach = np.hypot(np.clip(own.mean, own.low, own.high) - own.mean, 9 * own.sd)
            ends = np.clip(np.r_[own.mean - reach, own.mean + reach], own.low, own.high)
            ends = ((np.log(ends) if own.log[0] else ends) - own.origin) / own.width
            edges = np.linspace(ends[0], ends[1], _CELLS + 1).clip(0, 1)
            logs = -(own.priors((edges[1:] + edges[:-1]) / 2)[0] ** 2) / 2
            running = np.r_[0, np.cumsum(np.exp(logs - logs.max()) * np.diff(edges))]
            self._tables[index] = running / running[-1], edges
            self._log_total += logs.max() + log(running[-1])

    def draw(self, random: Generator, count: int) -> Values:
        places = random.random((self.size, count))
        for index, table in self._tables.items():
            places[index] = np.interp(places[index], *table)
        return places

    def log_density(self, places: Values) -> Values:
        """Within the bounds."""
        if not self._tables:
            return np.zeros(places.shape[1])
        return np.asarray(-(self.bounds.priors(places.T)[0] ** 2).sum(1) / 2 - self._log_total)


class Posterior:
    """The prior times the likelihood of normal errors, whose `noise` may be unknown.

    `misfits` gives the weighted residuals at places, as [point, reading]. `weights` are those of
    the readings, and `magnitude` is the rms of the weighted readings.

    The likelihood is brought in by a `sharpness` that rises from 0 to 1. A known noise then shrinks
    from infinity to its value. For an unknown one it is the least noise of its prior that shrinks.
    """

    def __init__(
        self,
        prior: Prior,
        misfits: Callable[[Values], Values],
        weights: Values,
        magnitude: float,
        noise: float | None,
    ) -> None:
        self.prior, self.size, self.misfits = prior, prior.size, misfits
        self.count, self.known, self.evaluations = len(weights), noise is not None, 0
        self._variance = (noise or _LEAST_NOISE * magnitude) ** 2
        half = self.count / 2
        self.log_constant = float(np.log(weights).sum()) - half * log(pi * self._variance)
        self.log_constant += (
            -half * log(2) if self.known else lgamma(half) - log(-2 * log(_LEAST_NOISE))
        )

    @property
    def freedom(self) -> float:
        """Of the t distribution that this would be for a linear model."""
        return inf if self.known else self.count - self.size

    def squares(self, places: Values) -> Values:
        """The sum of squared misfits over the variance. It is infinite where the model fails."""
        self.evaluations += places.shape[1]
        misfits = self.misfits(places)
        return np.asarray(np.fmin(np.einsum("pr,pr->p", misfits, misfits) / self._variance, inf))

    def log_likelihood(self, squares: Values, sharpness: float | Values = 1.0) -> Values:
        """Less `log_constant`."""
        scaled = sharpness * squares
        return np.asarray(-scaled / 2 if self.known else -self.count / 2 * np.log(1 + scaled))

    def linearised(self, place: Values) -> Values:
        """The covariance that this would have about a place, if the model were linear."""
        steps = np.where(place > 0.5, -_STEP, _STEP)
        misfits = self.misfits(np.column_stack([place, place[:, None] + np.diag(steps)]))
        slopes = np.nan_to_num((misfits[1:] - misfits[0]) / steps[:, None], posinf=0, neginf=0)
        variance = self._variance
        if not self.known:
            variance = (variance + misfits[0] @ misfits[0]) / max(self.freedom, 1)
        # The variance of a uniform place is a twelfth.
        pins = np.diag(np.sqrt(12 + self.prior.bounds.priors(place)[1] ** 2))
        root = np.linalg.pinv(np.hstack([slopes / variance**0.5, pins]))
        return np.asarray(root.T @ root)
