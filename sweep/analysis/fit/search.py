"""Taking every start of every group in a chunk to its minimum."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep.analysis.fit.misfit import Misfit, Trial
from sweep.analysis.fit.predictor import in_batches
from sweep.analysis.fit.results import Outcome
from sweep.analysis.fit.schema import Method
from sweep.analysis.fit.slots import Indices
from sweep.analysis.fit.steps import stepper
from sweep.analysis.fit.unknowns import Values

# A start at which the model has no value is moved elsewhere, up to this many times.
_MOST_MOVES = 20
# Steps are compiled for one of two batches, so that few fits ever compile their own.
_FEW_ATTEMPTS, _MANY_ATTEMPTS = 16, 512
# A start that converged is preferred to one that did not, unless its cost is this much greater.
_PREFERENCE = 1.001
# Costs closer together than this share of the signal differ only by the tolerance.
NEGLIGIBLE = 1e-14


def checkpoints(limit: int) -> Indices:
    """The iterations that the history records: all the early ones, then ever fewer."""
    later = np.geomspace(min(limit, 24), limit, 24).round()
    return np.unique(np.concatenate([np.arange(min(limit, 24)), later])).astype(np.intp)


class Search:
    """The attempts of some groups, `starts` for each in turn, and each attempt's best trial."""

    def __init__(self, misfit: Misfit, method: Method, starts: int, limit: int) -> None:
        self.misfit, self.starts, self.limit = misfit, starts, limit
        groups, unknowns = len(misfit.observed), len(misfit.bounds.unknowns)
        self.stepper = stepper(method, unknowns)
        self.group = np.repeat(np.arange(groups), starts)
        self.place = np.tile(misfit.bounds.starts(0, starts), (groups, 1))
        self.cost, self.rms = np.full(len(self.group), np.inf), np.full(len(self.group), np.nan)
        self.outcome = np.full(len(self.group), Outcome.NO_READINGS.value)
        self.iterations = np.full(len(self.group), -1)
        self._checkpoints = checkpoints(limit)
        # The place, then the rms. A checkpoint holds the last iteration that is not after it.
        self.history = np.full((len(self.group), len(self._checkpoints), unknowns + 1), np.nan)

    def minimise(self, groups: Indices, noise: Values) -> None:
        """Carry the starts of `groups` on from where they are, given every group's `noise`."""
        attempts = (groups[:, None] * self.starts + np.arange(self.starts)).reshape(-1)
        self.outcome[attempts] = Outcome.OUTSIDE_DOMAIN
        trial, rms = self._first_trial(attempts, noise)
        valid = np.isfinite(trial.cost)
        attempts, rms, trial = attempts[valid], rms[valid], Trial(*(part[valid] for part in trial))
        states = np.tile(self.stepper.initial, (len(attempts), 1))
        for remaining in range(self.limit, -1, -1) if attempts.size else ():
            states, place, accepted, outcome = self._advance(states, trial)
            better = attempts[accepted]
            self.place[better], self.cost[better] = trial.place[accepted], trial.cost[accepted]
            self.rms[better], self.outcome[attempts] = rms[accepted], outcome
            self._record(attempts)
            going = outcome == Outcome.PENDING
            attempts, states = attempts[going], states[going]
            if not (attempts.size and remaining):
                break
            trial, rms = self._try(place[going], attempts, noise)
        self.outcome[attempts] = Outcome.ITERATION_LIMIT

    def best(self) -> Indices:
        """The attempt that each group reports: of those that are as good as any, the first."""
        converged = self.by_group(self.outcome) == Outcome.CONVERGED
        cost, slack = self.by_group(self.cost), NEGLIGIBLE * self.misfit.signal[:, None]
        usable = converged & (cost <= _PREFERENCE * cost.min(1, keepdims=True) + slack)
        cost = np.where(usable | ~usable.any(1, keepdims=True), cost, np.inf)
        first = (cost <= (1 + 1e-9) * cost.min(1, keepdims=True) + 1e-6 * slack).argmax(1)
        return np.asarray(np.arange(len(cost)) * self.starts + first)

    def by_group(self, values: NDArray[Any]) -> NDArray[Any]:
        """An array over the attempts, as [group, start, ...]."""
        return values.reshape(-1, self.starts, *values.shape[1:])

    def _try(self, place: Values, attempts: Indices, noise: Values) -> tuple[Trial, Values]:
        groups = self.group[attempts]
        return self.misfit.trial(place, groups, noise[groups])

    def _first_trial(self, attempts: Indices, noise: Values) -> tuple[Trial, Values]:
        trial, rms = self._try(self.place[attempts], attempts, noise)
        for move in range(1, _MOST_MOVES + 1):
            lost = np.flatnonzero(np.isinf(trial.cost) & (self.iterations[attempts] < 0))
            if not lost.size:
                break
            places = self.misfit.bounds.starts(move * self.starts, self.starts)
            again, rms[lost] = self._try(
                places[attempts[lost] % self.starts], attempts[lost], noise
            )
            for whole, part in zip(trial, again, strict=True):
                whole[lost] = part
        return trial, rms

    def _advance(self, states: Values, trial: Trial) -> list[NDArray[Any]]:
        def compute(attempts: Indices) -> object:
            return self.stepper.advance(
                states[attempts], Trial(*(part[attempts] for part in trial))
            )

        few = len(self.group) <= 4 * _FEW_ATTEMPTS
        return in_batches(compute, len(states), _FEW_ATTEMPTS if few else _MANY_ATTEMPTS)

    def _record(self, attempts: Indices) -> None:
        self.iterations[attempts] += 1
        at = np.searchsorted(self._checkpoints[:-1], self.iterations[attempts])
        self.history[attempts, at] = np.column_stack([self.place[attempts], self.rms[attempts]])
