"""A block of a sweep as one JAX function: its outputs, statuses and parts of its reductions."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from kernels.staging import stage
from sweep.core.compiling import Key
from sweep.core.declaration import Status
from sweep.core.formulas import Formula
from sweep.core.mapping import Axis
from sweep.core.model_function import ModelFunction
from sweep.core.reducers import Guides, make_reducer
from sweep.core.steps import Derived, Reduction
from sweep.core.sweeps import Sweep
from sweep.core.variables import (
    CAUTION,
    STATUS,
    cautions,
    data_variables,
    late_inputs,
    output_variables,
)


class Block(NamedTuple):
    """The results of one block."""

    # What is kept whole or passed to the late steps, `status`, and cautions other than reductions'.
    fields: dict[str, Any]
    # One part for each early reduction.
    parts: list[list[Any]]
    # Whether each of the model's flags, other than its cautions, was raised anywhere.
    raised: dict[str, Any]


class BlockFunction:
    """From a block of the model's inputs and of each reducer's guides, to a `Block`."""

    def __init__(
        self,
        sweep: Sweep,
        model: ModelFunction,
        shape: Mapping[str, int],
        strips: Mapping[str, int] | None = None,
    ) -> None:
        self.sweep, self.model, self.shape, self.strips = sweep, model, shape, strips or {}
        early = sweep.early
        self.formulas = [Formula(sweep, step) for step in early if isinstance(step, Derived)]
        self.reducers = [make_reducer(sweep, shape, r) for r in early if isinstance(r, Reduction)]
        self.variables = {variable.name: variable for variable in data_variables(sweep)}
        # What the late steps read, other than reductions.
        reduced = {variable.name for reducer in self.reducers for variable in reducer.variables}
        self.passed = [variable for variable in late_inputs(sweep) if variable.name not in reduced]
        self.guides = [reducer.guides() for reducer in self.reducers]
        levels = [np.array(reducer.reduction.level or 0.0) for reducer in self.reducers]
        self.constants = model.constants, levels, [formula.numbers for formula in self.formulas]

    @property
    def signature(self) -> Key:
        """Equal for blocks that one compiled program serves."""
        sweep = self.sweep
        dims = [(name, given.dims) for name, given in sweep.study.inputs.items()]
        steps = [r.signature for r in self.reducers], [f.signature for f in self.formulas]
        wanted = [*self.variables], [v.name for v in self.passed], steps, sweep.precision
        layout = dims, self.shape, sorted(sweep.study.serial_dims), self.variables[STATUS].dims
        return self.model.signature.adding(wanted, layout, self.strips)

    def __call__(
        self, inputs: Mapping[str, Array], guides: Sequence[Guides], constants: Any
    ) -> Block:
        study, (constants, levels, numbers) = self.sweep.study, constants
        axes = [
            Axis(
                size,
                [name for name, given in self.model.inputs.items() if dim in given.dims],
                dim in study.serial_dims,
                self.strips.get(dim, 0),
            )
            for dim, size in self.shape.items()
        ]
        results = self.model.over(axes, inputs, constants)
        outputs = [output for output in study.model.outputs if output.name in results]
        assert all(results[output.name].dtype == self.sweep.precision for output in outputs)
        results |= stage({output.name: results[output.name] for output in outputs})

        status = jnp.full([1] * len(axes), Status.COMPUTED.value, jnp.int8)
        for flag in study.model.flags:
            if not flag.caution:
                status = jnp.maximum(status, results[flag.name] * jnp.int8(flag.status.value))
        for output in outputs:
            if not output.nullable:
                lost = ~jnp.isfinite(results[output.name]) & (status == Status.COMPUTED.value)
                status = jnp.where(lost, jnp.int8(Status.OUTSIDE_DOMAIN.value), status)
        shaped = {
            variable.name: self._shaped(results[variable.name], variable.dims)
            for output in outputs
            for variable in output_variables(self.sweep, output.name)
        }
        shaped |= {
            variable.name: self._taken(results[variable.name], variable.dims)
            for name in study.echoed
            for variable in output_variables(self.sweep, name)
        }
        for formula, own in zip(self.formulas, numbers, strict=True):
            shaped |= formula(shaped, own)
        whole = [variable for variable in self.variables.values() if variable.whole]
        wanted = [*whole, *self.passed, *(formula.caution for formula in self.formulas)]
        fields = {variable.name: shaped[variable.name] for variable in wanted}
        fields[STATUS] = self._worst(status)
        if CAUTION in self.variables:
            flags = enumerate(cautions(study))
            bits = (self._worst(results[flag.name]) * jnp.int32(1 << i) for i, flag in flags)
            fields[CAUTION] = jnp.asarray(sum(bits))
        parts = [
            reducer.part([shaped[name] for name in reducer.sources], along, level)
            for reducer, along, level in zip(self.reducers, guides, levels, strict=True)
        ]
        failures = (flag.name for flag in study.model.flags if not flag.caution)
        return Block(fields, parts, {name: results[name].any() for name in failures})

    def _shaped(self, result: Array, dims: tuple[str, ...]) -> Array:
        """A result over exactly `dims`."""
        for dim, size in zip(self.shape, result.shape, strict=True):
            # A loop cannot tell what varies along it.
            if size > 1 and dim not in {*dims, *self.sweep.study.serial_dims}:
                raise ValueError(
                    f'an output varies along "{dim}", though it is declared without that '
                    "parameter. Does a flag fail to spare it?"
                )
        return self._taken(result, dims)

    def _taken(self, result: Array, dims: tuple[str, ...]) -> Array:
        kept = result[tuple(slice(None) if dim in dims else 0 for dim in self.shape)]
        return jnp.broadcast_to(kept, [self.shape[dim] for dim in dims])

    def _worst(self, codes: Array) -> Array:
        dims = self.variables[STATUS].dims
        others = [axis for axis, dim in enumerate(self.shape) if dim not in dims]
        return self._shaped(codes.max(others, keepdims=True), dims)
