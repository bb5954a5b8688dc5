"""The compiled results of a study, at any values of its free parameters."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import jax
from jax import Array

from sweep.core.compiling import compiled, computing, remembered
from sweep.core.errors import in_kernel
from sweep.core.model_function import ModelFunction
from sweep.core.results import ResultsFunction
from sweep.core.splitting import split
from sweep.core.sweeps import Sweep


class Program:
    """From a vector of the free parameters to every variable that a sweep's cube would have."""

    def __init__(self, sweep: Sweep, model: ModelFunction, sloped: bool, device: Any) -> None:
        self.device, self.precision, study = device, sweep.precision, model.study
        function = ResultsFunction(sweep, model)
        fixed = {name: given.values for name, given in model.inputs.items()}, function.constants
        self._free = jax.ShapeDtypeStruct((len(study.free),), self.precision)
        self._key = function.signature.adding("function", sloped)

        def results(free: Array, fixed: Any) -> dict[str, Array]:
            return function.results(sloped, free, *fixed)

        with in_kernel(f"the kernel of {study.model.name}"), computing(device, self.precision):
            first, self._rest = remembered(self._key, lambda: split(results, self._free, fixed))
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
