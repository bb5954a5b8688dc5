"""Every result of a sweep as one JAX function of its free parameters."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from sweep.core.block import BlockFunction
from sweep.core.compiling import Key
from sweep.core.declaration import Status
from sweep.core.late import LateFunction
from sweep.core.model_function import ModelFunction
from sweep.core.slopes import Results, differentiable, without_second_derivatives
from sweep.core.sweeps import Sweep
from sweep.core.variables import STATUS, Variable, data_variables

# exp(log(bound)) may miss the bound by this many rounding errors, and still counts as on it.
_SLACK = 64


def result_variables(sweep: Sweep) -> dict[str, Variable]:
    """What a `ResultsFunction` returns: all that a cube would hold, but for the derivatives."""
    plain = replace(sweep, study=replace(sweep.study, derivatives=()))
    return {variable.name: variable for variable in data_variables(plain)}


class ResultsFunction:
    """From the free parameters, a block's inputs and `constants`, to the `result_variables`.

    `free` is a vector in the order of the study's. Outside its bounds the results are NaN and
    `status` is 2. `inputs` holds a block of each of `model.inputs`, of the lengths in `shape`, and
    is whole along every reduced axis. JAX's transformations all apply, and derivatives are by
    `free` alone. Make and call it within `core.compiling.computing`.
    """

    def __init__(
        self, sweep: Sweep, model: ModelFunction, shape: Mapping[str, int] | None = None
    ) -> None:
        study = model.study
        shape = study.axes if shape is None else {dim: shape[dim] for dim in study.axes}
        assert all(shape[dim] == study.sizes[dim] for dim in sweep.reduced_dims)
        self.model, self.variables = model, result_variables(sweep)
        self._functions = {}
        for sloped, each in ((False, model.without_derivatives()), (True, model)):
            own = replace(sweep, study=each.study)
            self._functions[sloped] = BlockFunction(own, each, shape), LateFunction(own, shape)
        block, late = self._functions[True]
        bounds = np.array([study.bounds(name) for name in study.free]).reshape(-1, 2).T
        positions = [reducer.positions for reducer in block.reducers]
        self.constants = bounds, block.guides, positions, block.constants, late.constants

    @property
    def signature(self) -> Key:
        """Equal for functions that one compiled program serves."""
        block, late = self._functions[True]
        return block.signature.adding(late.signature)

    def __call__(
        self, free: Array, inputs: Mapping[str, Array], constants: Any
    ) -> dict[str, Array]:
        study = self.model.study
        sloped: Results = partial(self.results, True)
        if not study.model.hessian:
            sloped = without_second_derivatives(sloped, study.model.name)
        function = differentiable(partial(self.results, False), sloped, study.free)
        return dict(function(free, inputs, constants))

    def results(
        self, sloped: bool, free: Array, inputs: Mapping[str, Array], constants: Any
    ) -> dict[str, Array]:
        """The results, not to be differentiated. If `sloped`, their derivatives are among them."""
        function, late = self._functions[sloped]
        (low, high), guides, positions, constants, late_constants = constants
        slack = _SLACK * jnp.finfo(free.dtype).eps
        inside = ((free >= low - slack * abs(low)) & (free <= high + slack * abs(high))).all()
        # The kernel is given only values that it was prepared for.
        valid = jax.lax.stop_gradient(jnp.where(inside, jnp.clip(free, low, high), low))
        free = valid + jnp.where(inside, free - jax.lax.stop_gradient(free), 0)
        given = dict(zip(function.sweep.study.free, free, strict=True))
        block = function({**inputs, **given}, guides, constants)
        results = block.fields
        for reducer, part, along in zip(function.reducers, block.parts, positions, strict=True):
            results |= reducer.named(reducer.finish(part, along, jnp))
        results |= late(results, late_constants)
        results = {name: results[name] for name in function.variables}
        outside = {name: 0 for name, v in results.items() if v.dtype.kind != "f"}
        outside[STATUS] = Status.OUTSIDE_DOMAIN.value
        return {n: jnp.where(inside, v, outside.get(n, jnp.nan)) for n, v in results.items()}
