"""The compiled program of a sweep: the point function under one vmap for each axis of a block."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from kernels.staging import stage
from sweep.analysis.grid.feeding import Window, cut, received
from sweep.core.compiling import compiled
from sweep.core.declaration import Status
from sweep.core.model_function import PointFunction
from sweep.core.reducers import make_reducer
from sweep.core.sweeps import Sweep
from sweep.core.variables import CAUTION, STATUS, cautions, data_variables, output_variables
from sweep.io.cube.plan import Origin, Plan


class Block(NamedTuple):
    """The results of one block."""

    # Outputs that are kept whole, `status` and `caution`.
    fields: dict[str, Any]
    # One part for each reduction.
    parts: list[list[Any]]
    # Whether each of the model's flags was raised anywhere.
    raised: dict[str, Any]


class Program:
    """Computes blocks of one sweep on one device, from any number of threads."""

    def __init__(self, sweep: Sweep, plan: Plan, device: Any = None) -> None:
        self.sweep, self.plan = sweep, plan
        self.device = device or jax.devices("cpu")[0]
        with self._settings():
            self.point = PointFunction(sweep.study)
        self.reducers = [make_reducer(sweep, plan, reduction) for reduction in sweep.reductions]
        self.variables = {variable.name: variable for variable in data_variables(sweep)}
        self._guides = [reducer.guides() for reducer in self.reducers]
        self._executable: Any = None
        self._spare: list[dict[str, Array]] = []

    def lower(self, platform: str | None = None) -> jax.stages.Lowered:
        """The program as XLA is given it, for the device's platform or for another."""
        with self._settings():
            arguments = self._arguments(dict.fromkeys(self.plan.sizes, 0))
            function = jax.jit(self._block, donate_argnums=0, keep_unused=True)
            traced = function.trace(self._buffers(jax.ShapeDtypeStruct), *arguments)
            platforms = (platform,) if platform else None
            lowered: jax.stages.Lowered = traced.lower(lowering_platforms=platforms)
            return lowered

    def compile(self) -> None:
        """Compile, unless this process has lately compiled the same program."""
        sweep = self.sweep
        layout = [(name, given.dims) for name, given in sweep.study.inputs.items()]
        wanted = (sweep.kept, sweep.reductions, sweep.precision)
        details = (layout, wanted, self.plan.block, self.variables[STATUS].dims)
        with self._settings():
            self._executable = compiled(self.point, self.device, details, self.lower)

    @contextmanager
    def compute(self, origin: Origin) -> Iterator[Block]:
        """One block, as NumPy arrays. Their memory is used again once the context ends."""
        if self._executable is None:
            self.compile()
        with self._settings():
            try:
                buffers = self._spare.pop()
            except IndexError:
                buffers = jax.device_put(self._buffers(np.empty), self.device, may_alias=False)
            result = self._executable(buffers, *self._arguments(origin))
        block: Block = jax.tree.map(np.asarray, result)
        yield block
        # A buffer can be donated only when no view of it is left.
        block.fields.clear()
        self._spare.append({name: result.fields[name] for name in buffers})

    @contextmanager
    def _settings(self) -> Iterator[None]:
        # Both are thread-local, so they hold on any worker and leave the caller's JAX alone.
        with jax.enable_x64(self.sweep.precision == "float64"), jax.default_device(self.device):
            yield

    def _buffers(self, make: Callable[..., Any]) -> dict[str, Any]:
        """Room for the large results: fresh pages would cost more than the arithmetic."""
        whole = (variable for variable in self.variables.values() if variable.whole)
        return {v.name: make(self.plan.chunk(v), np.dtype(v.dtype)) for v in whole}

    def _arguments(self, origin: Origin) -> tuple[Any, Any]:
        piece = partial(cut, block=self.plan.block, origin=origin, precision=self.sweep.precision)
        inputs = {name: piece(*given) for name, given in self.point.inputs.items()}
        guides = [{dim: piece([dim], v) for dim, v in along.items()} for along in self._guides]
        return inputs, guides

    def _block(self, _: Any, *pieces: Any) -> Block:
        """The function that is compiled. Its first argument only lends its memory."""
        model, precision = self.sweep.study.model, self.sweep.precision
        inputs, guides = jax.tree.map(received, pieces, is_leaf=lambda p: isinstance(p, Window))
        results = self._mapped(inputs)
        outputs = [output for output in model.outputs if output.name in results]
        assert all(results[output.name].dtype == precision for output in outputs)
        results |= stage({output.name: results[output.name] for output in outputs})

        status = self.point.status(results)
        for output in outputs:
            if not output.nullable:
                lost = ~jnp.isfinite(results[output.name]) & (status == Status.COMPUTED.value)
                status = jnp.where(lost, jnp.int8(Status.OUTSIDE_DOMAIN.value), status)
        shaped = {
            variable.name: self._shaped(results[variable.name], variable.dims)
            for output in outputs
            for variable in output_variables(self.sweep, output.name)
        }
        fields = {name: shaped[name] for name, v in self.variables.items() if v.whole}
        fields[STATUS] = self._worst(status)
        if CAUTION in self.variables:
            bits = (
                self._worst(results[f.name]) * jnp.int32(1 << i)
                for i, f in enumerate(cautions(model))
            )
            fields[CAUTION] = jnp.asarray(sum(bits))
        parts = [
            reducer.part([shaped[name] for name in reducer.sources], along)
            for reducer, along in zip(self.reducers, guides, strict=True)
        ]
        return Block(fields, parts, {flag.name: results[flag.name].any() for flag in model.flags})

    def _mapped(self, inputs: Mapping[str, Array]) -> dict[str, Array]:
        """Every result, with an axis for each dimension: of length one where it does not vary."""
        block = self.plan.block
        dims = {name: given.dims for name, given in self.point.inputs.items()}
        # Traced once as a whole, the kernel is mapped faster than operation by operation.
        function: Callable[..., dict[str, Array]] = jax.jit(self.point, inline=True)
        for dim in reversed(list(block)):
            along = {name for name in dims if dim in dims[name]}
            function = _map_axis(function, along, block[dim])
        return function(inputs)

    def _shaped(self, result: Array, dims: tuple[str, ...]) -> Array:
        """A result over exactly `dims`."""
        block = self.plan.block
        dropped = [axis for axis, dim in enumerate(block) if dim not in dims]
        for axis in dropped:
            if result.shape[axis] > 1:
                raise ValueError(
                    f'an output varies along "{list(block)[axis]}", though it is declared without '
                    "that parameter. Does a flag fail to spare it?"
                )
        return jnp.broadcast_to(result.squeeze(dropped), [block[dim] for dim in dims])

    def _worst(self, codes: Array) -> Array:
        dims = self.variables[STATUS].dims
        others = [axis for axis, dim in enumerate(self.plan.block) if dim not in dims]
        return self._shaped(codes.max(others, keepdims=True), dims)


def _map_axis(
    function: Callable[[Mapping[str, Array]], dict[str, Array]], along: set[str], size: int
) -> Callable[[Mapping[str, Array]], dict[str, Array]]:
    """Map `function` over the first axis of the inputs `along` it."""

    def mapped(inputs: Mapping[str, Array]) -> dict[str, Array]:
        if size == 1 or not along:
            # Outside vmap, loops and branches in the kernel stay real ones.
            single = function({n: v[0] if n in along else v for n, v in inputs.items()})
            return {name: value[None] for name, value in single.items()}
        fixed = {name: value for name, value in inputs.items() if name not in along}
        varying: set[str] = set()

        # The probe sees which results vary. `moving` goes through it so that it always runs.
        @jax.custom_batching.custom_vmap
        def probe(results: dict[str, Array], moving: Any) -> dict[str, Array]:
            return results

        @probe.def_vmap
        def _(_: int, batched: Any, results: dict[str, Array], moving: Any) -> Any:
            varying.update(name for name in results if batched[0][name])
            return results, batched[0]

        results = jax.vmap(lambda moving: probe(function({**fixed, **moving}), moving))(
            {name: inputs[name] for name in along}
        )
        return {name: value if name in varying else value[:1] for name, value in results.items()}

    return mapped
