"""The compiled results of a study, at any values of its free parameters."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from sweep.core.block import BlockFunction
from sweep.core.compiling import compiled, computing, remembered
from sweep.core.declaration import Status
from sweep.core.errors import in_kernel
from sweep.core.model_function import ModelFunction
from sweep.core.splitting import split
from sweep.core.sweeps import Sweep
from sweep.core.variables import STATUS

# exp(log(bound)) may miss the bound by this many rounding errors, and still counts as on it.
_SLACK = 64


class Program:
    """From a vector of the free parameters to every variable that a sweep's cube would have."""

    def __init__(self, sweep: Sweep, model: ModelFunction, device: Any) -> None:
        self.device, self.precision, study = device, sweep.precision, model.study
        block = BlockFunction(replace(sweep, study=study), model, study.axes)
        bounds = np.array([study.bounds(name) for name in study.free]).T
        inputs = {name: given.values for name, given in model.inputs.items()}
        positions = [reducer.positions for reducer in block.reducers]
        fixed = bounds, inputs, block.guides, positions, block.constants
        self._free = jax.ShapeDtypeStruct((len(study.free),), self.precision)
        self._key = block.signature.adding("function")
        with in_kernel(f"the kernel of {study.model.name}"), computing(device, self.precision):
            first, self._rest = remembered(
                self._key, lambda: split(partial(_results, block), self._free, fixed)
            )
            leaves = tuple(jax.tree.leaves(fixed))
            self._held = compiled(self._key.adding("held"), lambda: (first, leaves), device)(
                *leaves
            )

    @cached_property
    def executable(self) -> Callable[..., dict[str, Array]]:
        with computing(self.device, self.precision):
            return compiled(
                self._key, lambda: (self._rest, (self._free, *self._held)), self.device, often=True
            )

    def __call__(self, free: Any) -> dict[str, Array]:
        if isinstance(free, jax.core.Tracer):
            return dict(self._rest(free, *self._held))
        with jax.enable_x64(self.precision == "float64"):
            return self.executable(free, *self._held)


def _results(function: BlockFunction, free: Array, fixed: Any) -> dict[str, Array]:
    (low, high), inputs, guides, positions, constants = fixed
    slack = _SLACK * jnp.finfo(free.dtype).eps
    inside = ((free >= low - slack * abs(low)) & (free <= high + slack * abs(high))).all()
    # The kernel is given only values that it was prepared for.
    valid = jnp.where(inside, jnp.clip(free, low, high), low)
    free = jax.lax.stop_gradient(valid) + jnp.where(inside, free - jax.lax.stop_gradient(free), 0)
    given = dict(zip(function.sweep.study.free, free, strict=True))
    block = function({**inputs, **given}, guides, constants)
    results = block.fields
    for reducer, part, along in zip(function.reducers, block.parts, positions, strict=True):
        names = (variable.name for variable in reducer.variables)
        results |= dict(zip(names, reducer.finish(part, along, jnp), strict=True))
    outside = {name: 0 for name, v in results.items() if v.dtype.kind != "f"}
    outside[STATUS] = Status.OUTSIDE_DOMAIN.value
    return {name: jnp.where(inside, v, outside.get(name, jnp.nan)) for name, v in results.items()}
