"""The compiled program of a sweep: its block function, fed from the study and lent its memory."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property, partial
from typing import Any

import jax
import numpy as np
from jax import Array

from sweep.analysis.grid.feeding import Window, cut, received
from sweep.analysis.grid.planning import strips_of
from sweep.core.block import Block, BlockFunction
from sweep.core.compiling import Form, bytes_needed, compiled, computing
from sweep.core.late import LateFunction
from sweep.core.model_function import ModelFunction
from sweep.core.platforms import cpu
from sweep.core.sweeps import Sweep
from sweep.io.cube.plan import Origin, Plan


class Program:
    """Computes blocks of one sweep on one device, from any number of threads."""

    def __init__(self, sweep: Sweep, plan: Plan, device: Any = None, gpu: bool = False) -> None:
        self.plan, self.precision = plan, sweep.precision
        self.device = device or cpu()
        # A lone block gains nothing from keeping arrays on the device.
        self._keeps = plan.block != plan.sizes
        strips = {} if gpu or self.device.platform != "cpu" else strips_of(sweep)
        with computing(self.device, self.precision):
            self.function = BlockFunction(sweep, ModelFunction(sweep.study), plan.block, strips)
            self._constants = self._placed(self.function.constants)
        self.late = LateFunction(sweep, plan.tile)
        self._executable: Any = None
        self._spare: list[dict[str, Array]] = []

    def form(self) -> Form:
        first = self._arguments(dict.fromkeys(self.plan.sizes, 0))
        return self._block, (self._buffers(jax.ShapeDtypeStruct), *first)

    def compile(self) -> "Program":
        key = self.function.signature.adding("sweep", self._keeps)
        with computing(self.device, self.precision):
            self._executable = compiled(
                key, self.form, self.device, donate_argnums=0, keep_unused=self._keeps
            )
        if self.late.variables:
            _ = self._finish
        return self

    @property
    def bytes(self) -> int | None:
        """The memory that the compiler gives to one block, if it tells."""
        return bytes_needed(self._executable)

    @cached_property
    def _finish(self) -> Callable[..., Any]:
        key = self.function.signature.adding("late", self.late.signature, self.plan.tile)
        with computing(self.device, self.precision):
            return compiled(key, self._late_form, self.device)

    def finish(self, tile: Mapping[str, Any]) -> dict[str, Any]:
        """The results of the late steps, from the chunks of a tile."""
        given = {variable.name: tile[variable.name] for variable in self.late.inputs}
        with computing(self.device, self.precision):
            results = self._finish(given, self.late.constants)
        return {name: np.asarray(values) for name, values in results.items()}

    def _late_form(self) -> Form:
        late, chunk = self.late, self.plan.chunk
        given = {v.name: jax.ShapeDtypeStruct(chunk(v), v.dtype) for v in late.inputs}
        return late, (given, late.constants)

    @contextmanager
    def compute(self, origin: Origin) -> Iterator[Block]:
        """One block, as NumPy arrays. Their memory is used again once the context ends."""
        with computing(self.device, self.precision):
            try:
                buffers = self._spare.pop()
            except IndexError:
                buffers = self._placed(self._buffers(np.empty))
            result = self._executable(buffers, *self._arguments(origin))
        block: Block = jax.tree.map(np.asarray, result)
        yield block
        # A buffer can be donated only when no view of it is left.
        block.fields.clear()
        self._spare.append({name: result.fields[name] for name in buffers})

    def _placed(self, arrays: Any) -> Any:
        return jax.device_put(arrays, self.device, may_alias=False) if self._keeps else arrays

    def _buffers(self, make: Callable[..., Any]) -> dict[str, Any]:
        """Room for the large results: fresh pages would cost more than the arithmetic."""
        whole = (v for v in self.function.variables.values() if v.whole and self._keeps)
        return {v.name: make(self.plan.chunk(v), np.dtype(v.dtype)) for v in whole}

    def _arguments(self, origin: Origin) -> tuple[Any, Any]:
        function = self.function
        piece = partial(cut, block=self.plan.block, origin=origin, precision=self.precision)
        inputs = {name: piece(*given) for name, given in function.model.inputs.items()}
        guides = [
            {dim: [piece([dim], guide) for guide in own] for dim, own in along.items()}
            for along in function.guides
        ]
        return (inputs, guides), self._constants

    def _block(self, _: Any, pieces: Any, constants: Any) -> Block:
        """Its first argument only lends its memory."""
        inputs, guides = jax.tree.map(received, pieces, is_leaf=lambda p: isinstance(p, Window))
        return self.function(inputs, guides, constants)
