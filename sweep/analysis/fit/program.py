"""The compiled program of a fit: some iterations of the search, for a batch of attempts."""

from functools import partial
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
from sweep.core.splitting import split


class Batch(NamedTuple):
    """How many attempts one call takes, and through how many iterations at most.

    `serial` is as for `Predictor`.
    """

    attempts: int
    iterations: int
    serial: tuple[str, ...]


class Program:
    """Computes on one device, from any number of threads. An attempt's state is a row."""

    def __init__(self, problem: Problem, batch: Batch, device: Any = None) -> None:
        self.problem, self.batch, self.bounds = problem, batch, Bounds.of(problem.unknowns)
        self.device = device or jax.devices("cpu")[0]
        with computing(self.device):
            self.predictor = Predictor(problem.study, problem.readings.slots, batch.serial)
            self._blank = blank_state(problem.method, len(problem.unknowns))
            self._shared = tuple(self.bounds), self.predictor.shared
            if batch.attempts < len(problem.readings.groups) * problem.starts:
                self._shared = jax.device_put(self._shared)
        self._width = sum(leaf.size for leaf in jax.tree.leaves(self._blank))
        self._executable: Any = None

    def form(self) -> Form:
        groups = np.zeros(self.batch.attempts, np.intp)
        states = np.zeros((len(groups), self._width))
        return self._iterate, self._arguments(states, groups, np.ones(len(groups)), 1)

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
        batches = np.minimum(np.arange(count + -count % size), count - 1).reshape(-1, size)
        with computing(self.device):
            results = [
                self._executable(*self._arguments(states[at], groups[at], noise[at], most))[wanted]
                for at in batches
            ]
        return [np.concatenate([*map(np.asarray, r)])[:count] for r in zip(*results, strict=True)]

    def _arguments(self, states: Values, groups: Indices, noise: Values, most: int) -> Any:
        readings = self.problem.readings
        data = readings.observed[groups], readings.weight[groups], noise
        count = np.int64(min(most, self.batch.iterations))
        return states, count, data, self.predictor.own(groups), self._shared

    def _iterate(self, states: Array, most: Array, data: Any, own: Any, shared: Any) -> Any:
        (observed, weight, noise), bounds = data, Bounds(*shared[0])
        misfit, method = Misfit(bounds, observed, weight, self.problem.loss), self.problem.method
        first = jax.vmap(ravel_pytree(self._blank)[1])(states)
        before, predict = split(self.predictor, first.place, (own, shared[1]))
        held = before(*jax.tree.leaves((own, shared[1])))

        def unfinished(carried: Any) -> Array:
            return jnp.logical_and(
                carried[0] < most, (carried[1].outcome == Outcome.PENDING.value).any()
            )

        def once(carried: Any) -> Any:
            count, state, log, _ = carried
            prediction = predict(bounds.values(state.place), *held)
            trial = misfit.trial(state.place, prediction, noise)
            after = jax.vmap(lambda *given: advance(method, *given))(state, trial)
            entry = jnp.column_stack(
                [after.best.place, after.best.rms, after.best.cost, after.outcome]
            )
            entry = jnp.where(state.outcome[:, None] == Outcome.PENDING.value, entry, jnp.nan)
            return (
                count + 1,
                after,
                jax.lax.dynamic_update_index_in_dim(log, entry, count, 1),
                prediction,
            )

        log = jnp.full((len(states), self.batch.iterations, len(bounds.low) + 3), jnp.nan)
        nothing = jax.tree.map(jnp.zeros_like, jax.eval_shape(predict, first.place, *held))
        loop = partial(jax.lax.while_loop, unfinished, once) if self.batch.iterations > 1 else once
        _, last, log, prediction = loop((0, first, log, nothing))
        return jax.vmap(lambda state: ravel_pytree(state)[0])(last), log, *prediction
