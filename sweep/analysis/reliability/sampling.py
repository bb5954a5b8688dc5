"""Probabilities from independent samples: plain ones, or ones drawn round the design points."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import betaincinv, log_ndtr

from sweep.analysis.reliability.limit_state import Judged
from sweep.analysis.reliability.mixtures import Mixture
from sweep.core.sampling import Floats

_BATCH, _LARGEST_BATCH = 1024, 65_536
_FEWEST_PLAIN = 4096
# The share of samples that is spread widely, to bound the weights and to meet other regions.
_WIDE_SHARE = 0.16
_MOST_REFITS = 8
_MOST_PARTS = 24
# An estimate is not trusted while one sample carries more of it than this.
_HEAVIEST = 0.04
_Z = 1.959964


class Trial(NamedTuple):
    """What a method is given at one point."""

    judge: Callable[[Floats], Judged]
    size: int
    rng: np.random.Generator
    # The half-width of the interval that is wanted, as a share of the probability.
    tolerance: float
    # How many evaluations may still be made.
    left: Callable[[], int]


class Estimate(NamedTuple):
    """Samples without a value count as failures, but not in `low`. `void` is their part of it."""

    probability: float
    low: float
    high: float
    void: float
    # The half-width of the interval from sampling alone, as a share of the probability.
    error: float
    # Some samples that were counted, with the likeliest first.
    examples: Floats


def plain(trial: Trial, fewest: int = _FEWEST_PLAIN) -> Estimate:
    """Monte Carlo, with Jeffreys's interval."""
    count = failed = void = 0
    examples, batch = np.empty((0, trial.size)), fewest
    while True:
        normal = trial.rng.standard_normal((min(batch, max(trial.left(), _BATCH)), trial.size))
        judged = trial.judge(normal)
        count += len(normal)
        failed, void = failed + int(judged.failed.sum()), void + int(judged.void.sum())
        examples = likeliest(np.vstack([examples, normal[judged.counted]]))
        share = (failed + void) / count
        error = _Z * np.sqrt((1 - share) / (failed + void)) if share else np.inf
        if error <= trial.tolerance or trial.left() < _BATCH:
            break
        batch = _further(count, error / trial.tolerance)
    low = betaincinv(failed + 0.5, count - failed + 0.5, 0.025) if failed else 0
    high = betaincinv(failed + void + 0.5, count - failed - void + 0.5, 0.975) if share < 1 else 1
    return Estimate(share, low, high if share else 3 / count, void / count, error, examples)


def round_about(centres: Floats, strays: Floats) -> Mixture:
    """Where to begin importance sampling. No centre gets too few samples to be corrected."""
    means = np.vstack([centres, strays])
    logs = log_ndtr(-np.linalg.norm(means, axis=1))
    shares = np.exp(logs - logs.max())
    return Mixture.round(shares / shares.sum() + 0.1 / len(shares), means)


def fitted_to(examples: Floats, rng: np.random.Generator) -> Mixture:
    """Where to begin, given samples of the failure region itself."""
    centres = examples[rng.integers(len(examples), size=_MOST_PARTS // 3)]
    mixture = Mixture.round(np.ones(len(centres)), centres)
    return _refitted(mixture, examples, np.ones(len(examples)))


def importance(trial: Trial, mixture: Mixture) -> tuple[Estimate, bool]:
    """The estimate, and whether its weights are even enough to trust it.

    The mixture is fitted again to the weighted failures until they are. Only samples that were
    drawn after the last fit are counted.
    """
    refits, batch = 0, _BATCH
    tally, proposal = _Tally(trial.size), _guarded(mixture)
    while True:
        normal = proposal.draw(min(batch, max(trial.left(), _BATCH)), trial.rng)
        judged = trial.judge(normal)
        counted = normal[judged.counted]
        logs = -np.einsum("nk,nk->n", counted, counted) / 2 - proposal.log_density(counted)
        tally.add(len(normal), counted, np.exp(logs), judged.void[judged.counted])
        estimate, spent = tally.estimate(), trial.left() < _BATCH
        # A plane at this distance would have this variance, relative to its probability squared.
        plane = 1.5 * np.linalg.norm(mixture.means, axis=1).min() + 1
        wasteful = tally.count * (estimate.error / _Z) ** 2 > 2.5 * plane * 2**refits
        uneven = (
            not tally.heaviest <= _HEAVIEST * tally.count * estimate.probability
            or not tally.heaviest
        )
        if (uneven or (wasteful and tally.count == _BATCH)) and refits < _MOST_REFITS and not spent:
            mixture = _refitted(mixture, *tally.kept) if tally.heaviest else mixture
            refits, batch = refits + 1, max(_BATCH, min(tally.count // 4, 8 * _BATCH))
            tally, proposal = _Tally(trial.size), _guarded(mixture)
        elif spent or uneven or (estimate.error <= trial.tolerance and tally.count > _BATCH):
            return estimate, not uneven
        else:
            batch = _further(tally.count, estimate.error / trial.tolerance)


def likeliest(samples: Floats, most: int = 512) -> Floats:
    """Up to `most` of them, with the nearest to the origin first."""
    return samples[np.argsort((samples**2).sum(1))[:most]]


def _further(count: int, excess: float) -> int:
    """How many more samples an error that is `excess` times too large calls for."""
    wanted = min(count * (excess**2 - 1), 3 * count, _LARGEST_BATCH)
    return _BATCH * max(int(np.ceil(wanted / _BATCH)), 1)


class _Tally:
    """Sums of weights and of their squares: for all that are counted, and for failures alone."""

    def __init__(self, size: int) -> None:
        self.count, self.heaviest, self.sums = 0, 0.0, np.zeros((2, 2))
        self.kept: tuple[Floats, Floats] = np.empty((0, size)), np.empty(0)

    def add(self, count: int, samples: Floats, weights: Floats, void: NDArray[np.bool_]) -> None:
        both = np.array([weights, np.where(void, 0, weights)])
        self.count, self.heaviest = self.count + count, weights.max(initial=self.heaviest)
        self.sums += [both.sum(1), (both**2).sum(1)]
        samples, weights = np.vstack([self.kept[0], samples]), np.hstack([self.kept[1], weights])
        order = (-weights).argsort()[: 4 * _BATCH]
        self.kept = samples[order], weights[order]

    def estimate(self) -> Estimate:
        means, squares = self.sums / self.count
        errors = _Z * np.sqrt(np.maximum(squares / means**2 - 1, 0) / (self.count - 1))
        low = means[1] * np.exp(-errors[1]) if means[1] else 0
        high, void = means[0] * np.exp(errors[0]), means[0] - means[1]
        return Estimate(means[0], low, high, void, errors[0], likeliest(self.kept[0]))


def _guarded(mixture: Mixture) -> Mixture:
    """With wide parts that suit a surface that wraps round the origin, and a plane elsewhere."""
    beta, size = np.linalg.norm(mixture.means, axis=1).min(), mixture.means.shape[1]
    spreads = np.array([np.sqrt(1 + beta**2 / size), max(beta / 2, 1)])
    return mixture.blended(Mixture.round(np.ones(2), np.zeros((2, size)), spreads), _WIDE_SHARE)


def _refitted(mixture: Mixture, samples: Floats, weights: Floats) -> Mixture:
    """A sample that weighs too much gets a part of its own. No part is narrower than the normal."""
    weights, size = weights / weights.sum(), samples.shape[1]
    heavy = (-weights).argsort()[: min(3, _MOST_PARTS - len(mixture.shares))]
    if len(heavy := heavy[weights[heavy] > _HEAVIEST]):
        added = Mixture.round(weights[heavy], samples[heavy])
        mixture = mixture.blended(added, min(weights[heavy].sum(), 0.5))
    for _ in range(2):
        shares, means, covariances, effective = mixture.moments(samples, weights)
        variances, axes = np.linalg.eigh(covariances)
        # So few samples of a standard normal would show this much by chance.
        chance = (1 + np.sqrt(size / effective[:, None])) ** 2
        variances = np.where(variances > chance, 1.2 * variances, 1)
        factors = np.linalg.cholesky(axes * variances[:, None] @ axes.mT)
        mixture = Mixture((shares + 0.1 / len(shares)) / 1.1, means, factors)
    return mixture
