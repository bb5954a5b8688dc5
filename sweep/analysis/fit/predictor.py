"""The model as a fit needs it: predictions and their slopes, for many trials at once.

An *attempt* is one start of one group. Each input is mapped over only the attempts or the readings
that it varies along, so layered ground is solved once for a whole basin, and a sensor's quadrature
weights once for all the basins.
"""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import NDArray

from kernels.staging import stage
from sweep.analysis.fit.slots import GROUP, READING, Indices, Slots
from sweep.analysis.fit.unknowns import Values
from sweep.core.compiling import compiled
from sweep.core.model_function import PointFunction
from sweep.core.study import Study
from sweep.core.variables import derivative_name


@dataclass(frozen=True)
class Batch:
    """How many attempts one call computes.

    `serial` names the inputs that vary among the readings and that an unbatched solver reads. Each
    combination of their values is solved once, in turn.
    """

    attempts: int
    serial: tuple[str, ...] = ()


class Prediction(NamedTuple):
    """`values` is [attempt, reading, output] and `slopes` [attempt, unknown, reading, output].

    `flags` is [attempt, reading], with a bit for each of the model's flags.
    """

    values: Values
    slopes: Values
    flags: NDArray[np.int64]


class Predictor:
    """Computes on one device, from any number of threads."""

    def __init__(self, study: Study, slots: Slots, batch: Batch, device: Any = None) -> None:
        self.study, self.batch, self.readings = study, batch, slots.index.shape[1]
        self.device = device or jax.devices("cpu")[0]
        with self.settings():
            self.point = PointFunction(study)
        self.inputs = {
            name: slots.compact(given.values)
            for name, given in self.point.inputs.items()
            if name not in study.derivatives
        }
        self._cases = _cases([self.inputs[name].values for name in batch.serial])
        fixed = {name: given.values for name, given in self.inputs.items()}
        with self.settings():
            # Handing over many small arrays afresh would cost more than a small fit's arithmetic.
            self._shared = jax.device_put(
                {n: fixed[n] for n in fixed if n not in self._along(GROUP)}
            )
        self._executable: Any = None

    @contextmanager
    def settings(self) -> Iterator[None]:
        """Double precision on the device, for this thread alone."""
        with jax.enable_x64(True), jax.default_device(self.device):
            yield

    def lower(self, platforms: tuple[str, ...] | None = None) -> jax.stages.Lowered:
        """The program as XLA is given it, for the device's platform or for others."""
        attempts = np.zeros(self.batch.attempts, np.intp)
        trials = np.zeros((self.batch.attempts, len(self.study.derivatives)))
        with self.settings():
            traced = jax.jit(self._predict).trace(trials, self._own(attempts), self._shared)
            lowered: jax.stages.Lowered = traced.lower(lowering_platforms=platforms)
        return lowered

    def compile(self) -> None:
        layout = {name: given.dims for name, given in self.inputs.items()}
        details = ("fit", layout, self.batch, self.readings, self._cases.tolist())
        with self.settings():
            self._executable = compiled(self.point, self.device, details, self.lower)

    def __call__(self, trials: Values, groups: Indices) -> Prediction:
        """The model at `trials[attempt, unknown]`, for each one's group. Call it in `settings`."""

        def compute(attempts: Indices) -> Any:
            return self._executable(trials[attempts], self._own(groups[attempts]), self._shared)

        return Prediction(*in_batches(compute, len(trials), self.batch.attempts))

    def _along(self, dim: str) -> set[str]:
        return {name for name, given in self.inputs.items() if dim in given.dims}

    def _own(self, groups: Indices) -> dict[str, NDArray[Any]]:
        return {n: values[groups] for n, (dims, values) in self.inputs.items() if GROUP in dims}

    def _predict(self, trials: Array, own: Mapping[str, Array], shared: Mapping[str, Array]) -> Any:
        study = self.study

        def attempt(trial: Array, own: Mapping[str, Array]) -> tuple[Array, Array, Array]:
            inputs = {**shared, **own, **dict(zip(study.derivatives, stage([*trial]), strict=True))}
            results = self._over_readings(inputs)

            def gathered(names: list[str]) -> Array:
                return jnp.stack([jnp.broadcast_to(results[n], self.readings) for n in names], -1)

            slopes = [[derivative_name(o, by) for o in study.outputs] for by in study.derivatives]
            flags = jnp.zeros(self.readings, jnp.int64)
            for bit, flag in enumerate(study.model.flags):
                flags |= results[flag.name] * jnp.int64(1 << bit)
            return gathered([*study.outputs]), jnp.stack([*map(gathered, slopes)]), flags

        if self.batch.attempts > 1:
            return jax.vmap(attempt)(trials, own)
        # Outside vmap, loops and branches in the kernel stay real ones.
        return [part[None] for part in attempt(trials[0], {n: v[0] for n, v in own.items()})]

    def _over_readings(self, inputs: Mapping[str, Array]) -> dict[str, Array]:
        along, serial, cases = self._along(READING), self.batch.serial, self._cases

        def together(moving: Mapping[str, Array], held: Mapping[str, Array]) -> dict[str, Array]:
            def at(moving: Mapping[str, Array]) -> dict[str, Array]:
                return self.point({**inputs, **held, **moving})

            return jax.vmap(at)(moving) if moving else at({})

        def case(readings: Array) -> dict[str, Array]:
            moving = {name: inputs[name][readings] for name in along - {*serial}}
            results = together(moving, {name: inputs[name][readings[0]] for name in serial})
            return {name: jnp.broadcast_to(part, readings.shape) for name, part in results.items()}

        if not serial:
            return together({name: inputs[name] for name in along}, {})
        back = np.unique(cases, return_index=True)[1]
        return {name: part.reshape(-1)[back] for name, part in jax.lax.map(case, cases).items()}


def in_batches(compute: Callable[[Indices], Any], count: int, size: int) -> list[NDArray[Any]]:
    """Join the results of `compute` for `count` attempts. It takes exactly `size` at a time."""
    attempts = np.minimum(np.arange(count + -count % size), count - 1).reshape(-1, size)
    results = [compute(batch) for batch in attempts]
    return [
        np.concatenate([*map(np.asarray, parts)])[:count] for parts in zip(*results, strict=True)
    ]


def _cases(columns: list[NDArray[Any]]) -> Indices:
    """The readings that agree in `columns`, one row for each case. Short rows repeat their own."""
    if not columns:
        return np.empty((0, 0), np.intp)
    keys = np.vstack([np.atleast_2d(values) for values in columns]).T
    case = np.unique(keys, axis=0, return_inverse=True)[1].reshape(-1)
    counts = np.bincount(case)
    return np.array(
        [np.resize(np.flatnonzero(case == i), counts.max()) for i in range(len(counts))]
    )
