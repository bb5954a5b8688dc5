"""Subset simulation: Markov chains that close in on failure, level by level, without gradients.

The samples are kept on islands that share only their levels. Each island gives an estimate of its
own, so their spread measures the error, which the samples of one chain would understate.
"""

import numpy as np
from scipy.special import stdtrit

from sweep.analysis.pointwise.sides import Conditions
from sweep.analysis.reliability.limit_state import Judged
from sweep.analysis.reliability.sampling import Estimate, Trial
from sweep.core.sampling import Floats

# The length of a chain. One sample in so many passes each level.
_STEPS = 8
_ACCEPTED = 0.44
# Levels end here, and a smaller probability is only bounded.
_LEAST = 1e-12
_ISLANDS, _CHAINS = 32, 32


def subset(trial: Trial, failure: Conditions) -> Estimate:
    """Islands are added for as long as the tolerance and the evaluations call for."""
    # Some fifteen levels must fit in what is left.
    chains = int(np.clip(trial.left() // (15 * _STEPS * _ISLANDS), 4, _CHAINS))
    shares = np.empty((0, 2))
    while True:
        before = trial.left()
        more, bound, examples = _run(trial, failure, _ISLANDS, chains)
        estimate = _estimate(shares := np.vstack([shares, more]), bound, examples)
        if not trial.tolerance < estimate.error < np.inf or 2 * trial.left() < before:
            return estimate


def scout(trial: Trial, failure: Conditions) -> Estimate:
    """A short run, which finds the failure region or else bounds its probability."""
    return _estimate(*_run(trial, failure, 2, 64))


def _estimate(shares: Floats, bound: float, examples: Floats) -> Estimate:
    means = shares.mean(0)
    if not means[0]:
        return Estimate(0, 0, bound, 0, np.inf, examples)
    errors = stdtrit(len(shares) - 1, 0.975) * shares.std(0, ddof=1) / means / len(shares) ** 0.5
    low = means[1] * np.exp(-errors[1]) if means[1] else 0
    high = means[0] * np.exp(errors[0])
    return Estimate(means[0], low, high, means[0] - means[1], errors[0], examples)


def _run(
    trial: Trial, failure: Conditions, islands: int, chains: int
) -> tuple[Floats, float, Floats]:
    """Each island's probabilities, with and without the voids; a bound, if none; and failures."""
    rng, size = trial.rng, trial.size
    normal = rng.standard_normal((islands, chains * _STEPS, size))
    judged = trial.judge(normal.reshape(-1, size))
    known = np.where(np.isfinite(judged.gaps), judged.gaps, 0)
    spread = np.where(known.std(0) > 0, known.std(0), 1)

    def scored(judged: Judged) -> Floats:
        """Lower is nearer to failure. A failure is -2, a void is -1, and the rest are positive."""
        gaps = judged.gaps / spread
        margins = np.fmin.reduce(np.take_along_axis(gaps, failure.deciding(gaps), 1), 1)
        safe = np.where(margins >= 0, margins, np.inf)
        return np.where(judged.failed, -2, np.where(judged.void, -1, safe)).reshape(islands, -1)

    scores, reached, stride, last = scored(judged), np.ones(islands), 0.6, np.inf
    while (level := np.quantile(scores, 1 / _STEPS, method="lower")) >= 0:
        # On a plateau, only what lies beneath it leads anywhere.
        plateau = level == last or (scores <= level).mean() > 0.5
        passed = scores < level if plateau else scores <= level
        if not passed.any() or reached.mean() < 10 * _LEAST or trial.left() < scores.size:
            break
        last = scores[passed].max()
        if last < 0:
            break
        reached *= passed.mean(1)
        # Evenly spaced among those that passed. An island without any counts for nothing.
        order = np.argsort(~passed + rng.random(passed.shape), 1)
        places = (np.arange(chains) + rng.random((islands, 1))) / chains * passed.sum(1)[:, None]
        seeds = np.take_along_axis(order, places.astype(int), 1)
        state = np.take_along_axis(normal, seeds[..., None], 1)
        score, alive = np.take_along_axis(scores, seeds, 1), reached > 0
        state[~alive], score[~alive] = state[alive][0], score[alive][0]
        for step in range(_STEPS):
            moved = np.sqrt(1 - stride**2) * state + stride * rng.standard_normal(state.shape)
            new = scored(trial.judge(moved.reshape(-1, size)))
            taken = new <= last
            state, score = np.where(taken[..., None], moved, state), np.where(taken, new, score)
            normal[:, step::_STEPS], scores[:, step::_STEPS] = state, score
            stride = min(stride * np.exp(taken.mean() - _ACCEPTED), 1)
    shares = np.stack([(scores < 0).mean(1), (scores == -2).mean(1)], 1) * reached[:, None]
    # By the rule of three, with a chain counted as one sample.
    bound = reached.mean() * 3 / (islands * chains * (_STEPS if last == np.inf else 1))
    return shares, bound, normal[scores < 0]
