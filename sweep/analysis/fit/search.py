"""Taking the starts of some groups to their minima."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep.analysis.fit.misfit import Misfit, Residuals
from sweep.analysis.fit.program import Program
from sweep.analysis.fit.results import Outcome
from sweep.analysis.fit.slots import Indices
from sweep.core.bounds import Values

# A start at which the model has no value is moved elsewhere, up to this many times.
_MOST_MOVES = 20
# A start that converged is preferred to one that did not, unless its cost is this much greater.
_PREFERENCE = 1.001
# Costs closer together than this share of the signal differ only by the tolerance.
NEGLIGIBLE = 1e-14
# Places nearer together than this share of the bounds are the same answer.
DISTINCT = 0.01
# An unknown noise starts at the first share of the readings' size, and stays above the second.
FIRST_NOISE, _LEAST_NOISE = 0.01, 1e-5
MOST_ROUNDS, _SETTLED, _GREATEST_CHANGE = 20, 0.01, 30


def checkpoints(limit: int) -> Indices:
    """The iterations that the history records: all the early ones, then ever fewer."""
    later = np.geomspace(min(limit, 24), limit, 24).round()
    return np.unique(np.concatenate([np.arange(min(limit, 24)), later])).astype(np.intp)


def noise_change(estimate: Values, noise: Values, size: Values) -> Values:
    """The factor that takes an unknown noise towards its estimate. It is 1 once the two agree."""
    change = np.maximum(estimate, _LEAST_NOISE * size) / noise
    return np.where(abs(change - 1) > _SETTLED, change.clip(1 / _GREATEST_CHANGE), 1)


class Search:
    """The attempts of some `groups`, `starts` for each in turn, and each attempt's best trial.

    `first` is each group's first start, whose shared unknowns hold for the others too. A group gets
    no other start if its first converges with an `ordinary` rms, as a share of its readings.
    """

    def __init__(
        self,
        program: Program,
        groups: Indices,
        first: Values | None = None,
        ordinary: float | None = None,
        starts: int | None = None,
    ) -> None:
        problem, self.program, self.groups = program.problem, program, groups
        observed, weight = problem.readings.observed[groups], problem.readings.weight[groups]
        self.misfit = misfit = Misfit(program.bounds, observed, weight, problem.loss)
        self.starts, self.limit = starts, limit = starts or problem.starts, problem.max_iterations
        self.group, unknowns = np.repeat(np.arange(len(groups)), starts), len(problem.unknowns)
        self.place = np.tile(misfit.bounds.starts(0, starts), (len(groups), 1))
        if first is not None:
            self.place = np.where(problem.shared, first[self.group], self.place)
            self.place[::starts] = first
        self._ordinary, self._begun = ordinary, np.zeros(len(self.group), bool)
        self.cost, self.rms = np.full(len(self.group), np.inf), np.full(len(self.group), np.nan)
        self.outcome = np.full(len(self.group), Outcome.NO_READINGS.value)
        self.iterations = np.full(len(self.group), -1)
        self._checkpoints = checkpoints(limit)
        # The place, then the rms. A checkpoint holds the last iteration that is not after it.
        self._history = np.empty((len(self.group), len(self._checkpoints), unknowns + 1))
        self._history[::starts] = np.nan

    def first_noise(self) -> Values:
        known, size = self.program.problem.readings.noise, self.misfit.size
        return np.full_like(size, known) if known else FIRST_NOISE * size

    def minimise(self, groups: Indices, noise: Values) -> None:
        """Carry the starts of `groups` on from where they are, given every group's `noise`."""
        attempts = groups[:, None] * self.starts + np.arange(self.starts)
        if self._ordinary is None:
            return self.descend(attempts.ravel(), noise)
        self.descend(first := attempts[:, 0], noise)
        ordinary = self.rms[first] <= self._ordinary * self.misfit.size[groups]
        enough = ordinary & (self.outcome[first] == Outcome.CONVERGED)
        others = attempts[:, 1:]
        self.descend(others[~enough[:, None] | self._begun[others]], noise)

    def descend(self, attempts: Indices, noise: Values) -> None:
        self._history[attempts[~self._begun[attempts]]] = np.nan
        self._begun[attempts] = True
        self._descend(attempts, self.place[attempts], noise)
        for move in range(1, _MOST_MOVES + 1):
            if not (attempts := attempts[self.iterations[attempts] < 0]).size:
                break
            places = self.misfit.bounds.starts(move * self.starts, self.starts)
            shared, moved = self.program.problem.shared, places[attempts % self.starts]
            self._descend(attempts, np.where(shared, self.place[attempts], moved), noise)

    def history(self, attempts: Indices) -> Values:
        """Of attempts that were made, or first ones: [attempt, checkpoint, place and rms]."""
        return self._history[attempts]

    def residuals(self, attempts: Indices) -> Residuals:
        """At the best place of each of the attempts."""
        place, groups = self.place[attempts], self.group[attempts]
        prediction = self.program.predict(place, self.groups[groups])
        return self.misfit.of(groups).residuals(place, prediction)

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

    def _descend(self, attempts: Indices, places: Values, noise: Values) -> None:
        states, trials = self.program.begin(places), self.limit + 1
        while attempts.size and trials > 0:
            groups = self.group[attempts]
            states, log = self.program.iterate(states, self.groups[groups], noise[groups], trials)
            trials -= log.shape[1]
            self._record(attempts, log)
            going = self.outcome[attempts] == Outcome.PENDING
            attempts, states = attempts[going], states[going]
        self.outcome[attempts] = Outcome.ITERATION_LIMIT

    def _record(self, attempts: Indices, log: Values) -> None:
        last = log[np.arange(len(log)), np.isfinite(log[..., -1]).sum(1) - 1]
        self.outcome[attempts] = last[:, -1]
        valid = np.isfinite(log[..., -2])
        row, trial = np.nonzero(valid)
        at = np.searchsorted(self._checkpoints[:-1], self.iterations[attempts[row]] + trial + 1)
        # Of several trials before one checkpoint, the last is kept.
        kept = (np.diff(at, append=-1) != 0) | (np.diff(row, append=-1) != 0)
        self._history[attempts[row[kept]], at[kept]] = log[row[kept], trial[kept], :-2]
        self.iterations[attempts] += valid.sum(1)
        found, last = attempts[valid[:, 0]], last[valid[:, 0]]
        self.place[found], self.rms[found], self.cost[found] = (
            last[:, :-3],
            last[:, -3],
            last[:, -2],
        )
