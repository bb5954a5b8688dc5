"""The compiled model: its predictions at a block of places in one group, without slopes."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import jax
import numpy as np
from jax import Array
from numpy.typing import NDArray

from sweep.analysis.fit.predictor import Predictor
from sweep.analysis.fit.problem import Problem
from sweep.analysis.fit.slots import READING
from sweep.core.bounds import Bounds, Values
from sweep.core.compiling import compiled, computing, remembered
from sweep.core.splitting import split
from sweep.engine.budget import Budget

# From places [unknown, point] to predictions [point, reading, output] and flags [point, reading].
Predict = Callable[[Values], tuple[Values, NDArray[np.int64]]]

_CALL = Budget(512, 48 * 2**20, 0.5)
# The largest population, so that a GPU takes each step of the sampler in one launch.
_GPU_PLACES = 2048


class Program:
    """Whatever no unknown touches is computed once for a group, and not for each of its places.

    The block's size depends on the model alone, so a group's results are the same in any task.
    """

    def __init__(
        self, problem: Problem, serial: tuple[str, ...], device: Any, gpu: Budget | None = None
    ) -> None:
        budget = replace(gpu, values=_GPU_PLACES) if gpu else _CALL
        self.device, self.size = device, 1 << budget.room(*cost(problem)).bit_length() - 1
        self._in_turn = problem.study.in_turn
        with computing(device):
            self._predictor = Predictor(problem.study, problem.readings.slots, serial)
            self._shared = jax.device_put((Bounds.of(problem.unknowns), self._predictor.shared))
            key = self._predictor.signature.adding("places", self.size, self._in_turn)
            places, fixed = np.zeros((len(problem.unknowns), self.size)), self._fixed(0)
            first, rest = remembered(key, lambda: split(self._predictions, places, fixed))
            leaves = tuple(jax.tree.leaves(fixed))
            self._first = compiled(key.adding("held"), lambda: (first, leaves), device)
            self._rest = compiled(key, lambda: (rest, (places, *self._first(*leaves))), device)

    def of(self, group: int) -> Predict:
        with computing(self.device):
            return partial(self._predict, self._first(*jax.tree.leaves(self._fixed(group))))

    def _fixed(self, group: int) -> Any:
        own = self._predictor.own(np.array([group]))
        return {name: values[0] for name, values in own.items()}, self._shared

    def _predict(self, held: list[Array], places: Values) -> tuple[Values, NDArray[np.int64]]:
        count = places.shape[1]
        if count % self.size:
            places = np.pad(places, ((0, 0), (0, -count % self.size)), "edge")
        with computing(self.device):
            blocks = [
                self._rest(places[:, first : first + self.size], *held)
                for first in range(0, count, self.size)
            ]
        values, flags = (
            np.concatenate([*map(np.asarray, parts)])[:count] for parts in zip(*blocks, strict=True)
        )
        return values, flags

    def _predictions(self, places: Array, fixed: Any) -> tuple[Array, Array]:
        own, (bounds, shared) = fixed
        return self._predictor.of_one_group(bounds.values(places.T), (own, shared), self._in_turn)


def cost(problem: Problem) -> tuple[float, float]:
    """The rough seconds and bytes that the predictions at one place in one group take."""
    study, readings = problem.study, problem.readings.slots.index.shape[1]
    declared = {name: p.name for name in study.inputs if (p := study.model.parameter(name))}
    fixed = {name for name, given in problem.known.items() if READING not in given.dims}
    free = {declared[name] for name in declared if study.is_free(name)}
    moving = {declared[n] for n in declared.keys() - fixed if READING in study.inputs[n].dims}
    values = readings * len(study.outputs)
    seconds, memory = 1e-8 * values, 24.0 * values
    for work in study.work:
        repeats = bool(free - {*work.without}) * (readings if moving - {*work.without} else 1)
        seconds, memory = seconds + work.seconds * repeats, memory + work.bytes * repeats
    return seconds, memory
