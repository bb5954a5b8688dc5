"""The sides of a chart's conditions, compiled for batches of points and free values."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property, partial
from math import prod
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import NDArray

from sweep.analysis.pointwise.chart import Chart
from sweep.core.compiling import compiled, computing
from sweep.core.declaration import Status
from sweep.core.model_function import ModelFunction
from sweep.core.platforms import cpu
from sweep.core.results import ResultsFunction
from sweep.core.sampling import Floats
from sweep.core.variables import STATUS, derivative_name
from sweep.engine.budget import Budget

Indices = NDArray[np.intp]

# What one call may take, with derivatives and without.
_SLOPED, _PLAIN = Budget(256, 192 * 2**20, 0.2), Budget(1024, 96 * 2**20, 0.1)
# This many values at one point share whatever no free parameter touches.
GROUP = 32
# Padding costs a GPU little, and a launch much.
_GPU_VALUES = 2**15


class Sloped(NamedTuple):
    """The first axis lists the evaluations. `slopes` has the sides, then the free parameters."""

    sides: Floats
    slopes: Floats
    # The bits of all the chart's `cautions`, in their order.
    cautions: NDArray[np.int64]
    results: Mapping[str, Floats]


class Program:
    """A point is given by its flat index. Free values come in the order of the study's."""

    def __init__(
        self, chart: Chart, lanes: int, stores: bool, device: Any, gpu: Budget | None = None
    ) -> None:
        """About `lanes` are to be evaluated at once. If it `stores`, it gives the results too."""
        self.chart, study = chart, chart.sweep.study
        self._results = chart.results if stores else []
        self._serial = study.in_turn
        self._count, (_, seconds, memory) = len(study.free), chart.cost
        room = (gpu or _SLOPED).room(seconds * (1 + self._count), memory * (1 + self._count))
        plain = (replace(gpu, values=_GPU_VALUES) if gpu else _PLAIN).room(seconds, memory)
        self._lanes = 1 if self._serial else min(_floor(room), _floor(2 * max(lanes, 8) - 1))
        self._group = 1 if self._serial else min(_floor(plain), GROUP)
        self._groups = 1 if self._serial else _floor(plain) // self._group
        self._device = device or cpu()
        with computing(self._device):
            model = ModelFunction(study)
            self._function = function = ResultsFunction(chart.sweep, model, chart.block)
            inputs = {name: given.values for name, given in model.inputs.items()}
            self._fixed = jax.device_put(
                (inputs, function.constants, np.array(chart.sides.numbers))
            )
        shapes = [leaf.shape for leaf in jax.tree.leaves(self._fixed)]
        self._key = function.signature.adding(chart.points, chart.sides.names, shapes)
        each = partial(self._mapped, self._lane_sloped)
        self._sloped = self._compiled(each, (self._lanes,), ("sloped", stores))

    def sloped(self, points: Indices, free: Floats) -> Sloped:
        return Sloped(*self._in_batches(self._sloped, self._lanes, points, free))

    def values(self, points: Indices, free: Floats) -> Floats:
        """The sides alone. `free` has several vectors for each point."""
        count = free.shape[1]
        if 8 * count <= self._group:
            found = self.sloped(np.repeat(points, count), free.reshape(-1, self._count))
            return found.sides.reshape(*free.shape[:2], -1)
        if short := -count % self._group:
            free = np.pad(free, ((0, 0), (0, short), (0, 0)), "edge")
        groups = free.reshape(-1, self._group, self._count)
        own = np.repeat(points, len(groups) // len(points))
        sides: Floats = self._in_batches(self._plain, self._groups, own, groups)
        return sides.reshape(*free.shape[:2], -1)[:, :count]

    @cached_property
    def _plain(self) -> Callable[..., Any]:
        def group(point: Array, free: Array, fixed: Any) -> Any:
            return self._mapped(lambda _, own, __: self._lane(point, own, fixed), free, free, None)

        return self._compiled(partial(self._mapped, group), (self._groups, self._group), "plain")

    def _compiled(self, function: Any, shape: tuple[int, ...], form: Any) -> Callable[..., Any]:
        given = np.zeros(shape[0], np.intp), np.zeros((*shape, self._count)), self._fixed
        with computing(self._device):
            return compiled(self._key.adding(form, shape), lambda: (function, given), self._device)

    def _in_batches(self, program: Any, size: int, points: Indices, free: Floats) -> Any:
        count = len(points)
        if short := -count % size:
            padded = np.minimum(np.arange(count + short), count - 1)
            points, free = points[padded], free[padded]
        with computing(self._device):
            parts = [
                jax.tree.map(np.asarray, program(points[at], free[at], self._fixed))
                for at in (slice(first, first + size) for first in range(0, count, size))
            ]
        return jax.tree.map(lambda *pieces: np.concatenate(pieces)[:count], *parts)

    @staticmethod
    def _mapped(function: Any, points: Array, free: Array, fixed: Any) -> Any:
        if len(points) > 1:
            return jax.vmap(function, (0, 0, None))(points, free, fixed)
        # Outside vmap, loops and branches in the kernel stay real ones.
        return jax.tree.map(lambda value: value[None], function(points[0], free[0], fixed))

    def _lane(self, point: Array, free: Array, fixed: Any) -> Array:
        return self._sides(self._evaluate(False, point, free, fixed), fixed[2])

    def _lane_sloped(self, point: Array, free: Array, fixed: Any) -> Any:
        found, study = self._evaluate(True, point, free, fixed), self.chart.sweep.study
        slopes = [
            [found.get(derivative_name(name, by), jnp.zeros(())) for by in study.free]
            for name in self.chart.sides.names
        ]
        bits, used = jnp.zeros((), jnp.int64), 0
        for name, messages in self.chart.cautions.items():
            bits |= jnp.bitwise_or.reduce(found[name].ravel().astype(jnp.int64)) << used
            used += len(messages)
        results = {variable.name: found[variable.name] for variable in self._results}
        return self._sides(found, fixed[2]), jnp.array(slopes), bits, results

    def _sides(self, found: Mapping[str, Array], numbers: Array) -> Array:
        names = self.chart.sides.names
        # An extreme passes over a point that did not converge, which may have been the worst.
        lost = (found[STATUS] == Status.NOT_CONVERGED.value).any()
        return jnp.array(
            [jnp.where(lost, jnp.nan, found[n]) if n else numbers[i] for i, n in enumerate(names)]
        )

    def _evaluate(self, sloped: bool, point: Array, free: Array, fixed: Any) -> dict[str, Array]:
        """Every result at one point, without the chart's axes."""
        (inputs, constants, _), chart, function = fixed, self.chart, self._function
        sizes = [*chart.points.values()]
        index = {
            dim: point // prod(sizes[i + 1 :]) % sizes[i] for i, dim in enumerate(chart.points)
        }
        block = {}
        for name, (dims, _) in function.model.inputs.items():
            block[name] = inputs[name]
            for axis, dim in enumerate(dims):
                if block[name].shape[axis] > chart.block[dim]:
                    block[name] = jax.lax.dynamic_index_in_dim(block[name], index[dim], axis)
        found = function.results(sloped, free, block, constants)
        picked: dict[str, Array] = {}
        for name, variable in function.variables.items():
            key = tuple(
                slice(None) if dim not in index else index[dim] if chart.block[dim] > 1 else 0
                for dim in variable.dims
            )
            slopes = (derivative_name(name, by) for by in chart.sweep.study.free)
            picked |= {own: found[own][key] for own in (name, *slopes) if own in found}
        return picked


def _floor(count: int) -> int:
    """A power of two, so that charts of nearly the same size share their compiled code."""
    return 1 << count.bit_length() - 1
