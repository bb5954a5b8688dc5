"""A smooth distribution through a fit's draws, which reaches into the tails that they miss.

Each parameter is put on the scale on which its draws are most nearly normal. There they are fitted
by as few normal distributions as will do, so a curved ridge or a second mode is kept. Rosenblatt's
transform then maps independent standard normal variables onto that mixture.
"""

from collections.abc import Sequence
from math import inf
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit, ndtr, ndtri, softmax

from sweep.analysis.reliability.mixtures import Mixture
from sweep.core.sampling import Floats

_MOST_PARTS = 8
_MOST_FITTED = 4000
_EM_STEPS = 60


class Scale(NamedTuple):
    """Linear, logarithmic above `low`, or logistic between `low` and `high`."""

    low: float = -inf
    high: float = inf

    def of(self, values: Floats) -> Floats:
        if self.high < inf:
            return np.asarray(logit((values - self.low) / (self.high - self.low)))
        return np.log(values - self.low) if self.low > -inf else values

    def values(self, scaled: Floats) -> Floats:
        if self.high < inf:
            return np.asarray(self.low + (self.high - self.low) * expit(scaled))
        return self.low + np.exp(scaled) if self.low > -inf else scaled

    def misfit(self, values: Floats) -> float:
        """Minus the mean log likelihood of a normal distribution on it, but for a constant."""
        if not ((values > self.low) & (values < self.high)).all():
            return inf
        stretch = np.log(values - self.low).mean() if self.low > -inf else 0
        if self.high < inf:
            stretch += np.log((self.high - values) / (self.high - self.low)).mean()
        return float(np.log(self.of(values).std()) + stretch)


class Smoothed:
    """`draws` has a column for each parameter, and `ranges` gives the valid values of each."""

    def __init__(self, draws: Floats, ranges: Sequence[tuple[float, float]]) -> None:
        self.draws = draws
        self.scales = [_scale(column, *ends) for column, ends in zip(draws.T, ranges, strict=True)]
        scaled = np.stack([s.of(c) for s, c in zip(self.scales, draws.T, strict=True)], -1)
        self.mixture = _fitted(scaled[:_MOST_FITTED])

    def values(self, normal: Floats) -> Floats:
        shares, means, factors = self.mixture
        if len(shares) == 1:
            return self._unscaled(means[0] + normal @ factors[0].T)
        scaled, standard = np.empty_like(normal), np.zeros((len(normal), *means.shape))
        logs = np.broadcast_to(np.log(shares), standard.shape[:2])
        for i in range(normal.shape[1]):
            centres = means[:, i] + np.einsum("spk,pk->sp", standard, factors[:, i])
            spreads = factors[:, i, i]
            scaled[:, i] = _quantile(softmax(logs, 1), centres, spreads, normal[:, i])
            standard[..., i] = (scaled[:, i, None] - centres) / spreads
            logs = logs - standard[..., i] ** 2 / 2 - np.log(spreads)
        return self._unscaled(scaled)

    def reach(self, score: float) -> Floats:
        """The value of each parameter that is as likely to be exceeded as a standard normal's."""
        shares, means, factors = self.mixture
        spreads = np.linalg.norm(factors, axis=2).T
        return self._unscaled(_quantile(shares, means.T, spreads, np.full(len(spreads), score)))

    def beyond(self, low: Floats, high: Floats) -> Floats:
        """The probabilities of each parameter being under `low`, and over `high`."""
        shares, means, factors = self.mixture
        ends = zip(self.scales, np.array([low, high]).T, strict=True)
        with np.errstate(divide="ignore"):
            scaled = np.array([scale.of(pair.clip(*scale)) for scale, pair in ends]).T
        scores = (scaled[:, None] - means) / np.linalg.norm(factors, axis=2)
        return np.array([shares @ ndtr(scores[0]), shares @ ndtr(-scores[1])])

    def _unscaled(self, scaled: Floats) -> Floats:
        return np.stack([s.values(scaled[..., i]) for i, s in enumerate(self.scales)], -1)


def _scale(values: Floats, low: float, high: float) -> Scale:
    """Where the draws cannot tell, a scale that keeps every value valid is taken."""
    options = [Scale(low, high), Scale(low), Scale()] if low > -inf else [Scale()]
    misfits = [len(values) * scale.misfit(values) for scale in options]
    return next(s for s, misfit in zip(options, misfits, strict=True) if misfit <= min(misfits) + 3)


def _fitted(samples: Floats) -> Mixture:
    """Parts are added for as long as Schwarz's criterion improves."""
    count, size = samples.shape
    whole = np.atleast_2d(np.cov(samples.T))
    whole += 1e-12 * np.diag(np.diag(whole))
    best = Mixture(
        np.ones(1), samples.mean(0)[None], np.asarray(np.linalg.cholesky(whole), float)[None]
    )
    white, rng = np.linalg.inv(best.factors[0]), np.random.default_rng(0)

    def score(mixture: Mixture) -> float:
        numbers = len(mixture.shares) * (size + 1) * (size + 2) / 2
        return float(mixture.log_density(samples).sum() - numbers * np.log(count) / 2)

    def refined(parts: int) -> Mixture:
        """From centres that are chosen far apart, as k-means++ does."""
        centres = samples[rng.integers(count, size=1)]
        for _ in range(parts - 1):
            far = (((samples - centres[:, None]) @ white.T) ** 2).sum(-1).min(0)
            centres = np.vstack([centres, samples[rng.choice(count, p=far / far.sum())]])
        factors = np.repeat(np.linalg.cholesky(whole / parts)[None], parts, 0)
        mixture = Mixture(np.full(parts, 1 / parts), centres, factors)
        for _ in range(_EM_STEPS):
            shares, means, covariances, _ = mixture.moments(samples, np.ones(count))
            # One draw's worth of the whole keeps a part from closing on a few.
            covariances += whole / (count * shares[:, None, None] * parts**2)
            mixture = Mixture(shares, means, np.asarray(np.linalg.cholesky(covariances), float))
        return mixture

    for parts in range(2, _MOST_PARTS + 1):
        if parts > len(best.shares) + 2:
            break
        best = max(best, refined(parts), refined(parts), key=score)
    return best


def _quantile(shares: Floats, centres: Floats, spreads: Floats, normal: Floats) -> Floats:
    """Of mixtures in one dimension, with parts along the last axis, by a bracketed Newton."""
    # It is solved in the lower tail, where probabilities keep their digits.
    sign = np.where(normal > 0, -1.0, 1.0)
    centres, target = centres * sign[:, None], np.maximum(-abs(normal), -30)
    own = centres + spreads * target[:, None]
    low, high, place = own.min(1), own.max(1), (own * shares).sum(1)
    for _ in range(100):
        scores = (place[:, None] - centres) / spreads
        reached = ndtri((shares * ndtr(scores)).sum(1).clip(1e-300, 1 - 1e-16))
        if ((abs(reached - target) < 1e-12) | (high - low <= 1e-14 * abs(place))).all():
            break
        low, high = np.where(reached < target, place, low), np.where(reached < target, high, place)
        with np.errstate(all="ignore"):
            slope = (shares / spreads * np.exp((reached[:, None] ** 2 - scores**2) / 2)).sum(1)
            newton = place - (reached - target) / slope
        place = np.where((newton >= low) & (newton <= high), newton, (low + high) / 2)
    return np.asarray(sign * place)
