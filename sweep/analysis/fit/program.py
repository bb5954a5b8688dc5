"""The compiled program of a fit: the search of a queue of attempts, a batch of them at a time."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.flatten_util import ravel_pytree

from sweep.analysis.fit.misfit import Misfit, Prediction
from sweep.analysis.fit.predictor import Predictor
from sweep.analysis.fit.problem import Problem
from sweep.analysis.fit.results import Outcome
from sweep.analysis.fit.slots import Indices
from sweep.analysis.fit.steps import advance, blank_state
from sweep.core.bounds import Bounds, Values
from sweep.core.compiling import Form, compiled, computing
from sweep.core.merging import merged
from sweep.core.platforms import cpu
from sweep.core.splitting import split


class Batch(NamedTuple):
    """One call takes so many `attempts` through at most so many `iterations`.

    It computes on `lanes` of them at once, and one that ends gives its lane to the next. `serial`
    is as for `Predictor`.
    """

    attempts: int
    lanes: int
    iterations: int
    serial: tuple[str, ...]


class Program:
    """Computes on one device, from any number of threads. An attempt's state is a row.

    It leaves shared unknowns where they start.
    """

    def __init__(self, problem: Problem, batch: Batch, device: Any = None) -> None:
        self.problem, self.batch, self.bounds = problem, batch, Bounds.of(problem.unknowns)
        self.device = device or cpu()
        # The prior of a shared unknown counts once, and not in each group.
        own = self.bounds._replace(sd=np.where(problem.shared, np.inf, self.bounds.sd))
        with computing(self.device):
            self.predictor = Predictor(problem.study, problem.readings.slots, batch.serial)
            self._blank = blank_state(problem.method, len(problem.unknowns))
            self._shared = tuple(own), ~problem.shared, self.predictor.shared
            if batch.attempts < len(problem.readings.groups) * problem.starts:
                self._shared = jax.device_put(self._shared)
        self._width = sum(leaf.size for leaf in jax.tree.leaves(self._blank))
        self._executable: Any = None

    def form(self) -> Form:
        return self._iterate, self._arguments(
            np.zeros((1, self._width)), np.zeros(1, np.intp), np.ones(1), 1
        )

    def compile(self) -> "Program":
        key = self.predictor.signature.adding(self.batch, self.problem.method, self.problem.loss)
        with computing(self.device):
            self._executable = compiled(key, self.form, self.device)
        return self

    def begin(self, places: Values) -> Values:
        """The states of attempts that start at `places`."""
        return np.pad(places, ((0, 0), (0, self._width - places.shape[1])))

    def iterate(self, states: Values, groups: Indices, noise: Values, most: int) -> list[Values]:
        """The states after at most so many trials, and a log [attempt, trial, item].

        Its items are the best place, its rms and cost, and the outcome: NaN once that has come.
        """
        return self._joined(states, groups, noise, most, slice(2))

    def predict(self, places: Values, groups: Indices) -> Prediction:
        noise = np.ones(len(groups))
        return Prediction(*self._joined(self.begin(places), groups, noise, 1, slice(2, None)))

    def _joined(
        self, states: Values, groups: Indices, noise: Values, most: int, wanted: slice
    ) -> list[Any]:
        count, size = len(states), self.batch.attempts
        with computing(self.device):
            results = [
                self._executable(*self._arguments(states[at], groups[at], noise[at], most))[wanted]
                for at in (slice(first, first + size) for first in range(0, count, size))
            ]
        return [np.concatenate([*map(np.asarray, r)])[:count] for r in zip(*results, strict=True)]

    def _arguments(self, states: Values, groups: Indices, noise: Values, most: int) -> Any:
        readings, limits = self.problem.readings, [len(groups), min(most, self.batch.iterations)]
        padded = np.minimum(np.arange(self.batch.attempts), len(groups) - 1)
        groups = groups[padded]
        data = readings.observed[groups], readings.weight[groups], noise[padded]
        return states[padded], np.array(limits), (data, self.predictor.own(groups)), self._shared

    def _iterate(self, states: Array, limits: Array, queued: Any, shared: Any) -> Any:
        (count, most), (ends, moving, common) = limits, shared
        batch, bounds, method = self.batch, Bounds(*ends), self.problem.method
        lanes, unpack = jnp.arange(batch.lanes), jax.vmap(ravel_pytree(self._blank)[1])
        # If each attempt keeps its lane, what its group alone decides is computed only once.
        settled = batch.lanes == batch.attempts

        def taken(arrays: Any, at: Array) -> Any:
            return arrays if settled else jax.tree.map(lambda array: array[at], arrays)

        def model(free: Any, fixed: Any) -> Prediction:
            return self.predictor(free[0], (fixed[0] if settled else free[1], fixed[1]))

        free = unpack(taken(states, lanes)).place, taken(queued[1], lanes)
        fixed = queued[1] if settled else {}, common
        before, predict = split(merged(model), free, fixed)
        held = before(*jax.tree.leaves(fixed))

        def once(carried: Any) -> Any:
            at, made, waiting, states, log, predictions = carried
            read, live = jnp.minimum(at, count - 1), at < count
            (observed, weight, noise), own = taken(queued, read)
            state = unpack(taken(states, read))
            prediction = predict((bounds.values(state.place), own), *held)
            misfit = Misfit(bounds, observed, weight, self.problem.loss)
            trial = misfit.trial(state.place, prediction, noise, moving)
            after = jax.vmap(lambda *given: advance(method, *given))(state, trial)
            best, write = after.best, jnp.where(live, at, batch.attempts)
            entry = jnp.column_stack([best.place, best.rms, best.cost, after.outcome])
            states, predictions = jax.tree.map(
                lambda whole, part: whole.at[write].set(part, mode="drop"),
                (states, predictions),
                (jax.vmap(lambda state: ravel_pytree(state)[0])(after), prediction),
            )
            log = log.at[write, made].set(entry, mode="drop")
            ended = live & ((after.outcome != Outcome.PENDING.value) | (made + 1 >= most))
            at = jnp.where(ended, waiting + ended.cumsum() - 1, at)
            return (
                at,
                jnp.where(ended, 0, made + 1),
                waiting + ended.sum(),
                states,
                log,
                predictions,
            )

        log = jnp.full((batch.attempts, batch.iterations, len(bounds.low) + 3), jnp.nan)
        nothing = jax.tree.map(
            lambda part: jnp.zeros((batch.attempts, *part.shape[1:]), part.dtype),
            jax.eval_shape(predict, free, *held),
        )
        first = lanes, 0 * lanes, jnp.asarray(batch.lanes, int), states, log, nothing
        if settled and batch.iterations == 1:
            last = once(first)
        else:
            last = jax.lax.while_loop(lambda carried: (carried[0] < count).any(), once, first)
        return *last[3:5], *last[5]
