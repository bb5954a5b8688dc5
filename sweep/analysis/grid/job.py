"""The tasks of a sweep: compute each block of a tile, and gather what is reduced over them."""

import json
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from sweep.analysis.grid.planning import plan_sweep
from sweep.core.errors import InputError, RunError
from sweep.core.sweeps import Sweep
from sweep.core.variables import CAUTION, STATUS, Coordinate, Variable, coordinates, data_variables
from sweep.engine.job import Emit, Job
from sweep.io.cube.plan import Origin, Plan

if TYPE_CHECKING:
    from sweep.analysis.grid.program import Program

Arrays = Sequence[NDArray[Any]]


class SweepJob(Job):
    def __init__(self, sweep: Sweep, plan: Plan | None = None) -> None:
        self.sweep = sweep
        self.plan = plan or plan_sweep(sweep)
        self.variables = data_variables(sweep)
        self._program: Program | None = None

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_program": None}

    def coordinates(self) -> Mapping[str, Coordinate]:
        return coordinates(self.sweep.study)

    def attributes(self) -> dict[str, Any]:
        sweep = self.sweep
        return {
            "kind": "sweep",
            "model": sweep.study.model.name,
            "config": json.dumps(sweep.resolved),
            "config_hash": sweep.digest(),
            "precision": sweep.precision,
            "compression": sweep.compression,
        }

    def replanned(self, plan: Plan) -> "SweepJob":
        return SweepJob(self.sweep, plan)

    def compile(self, device: Any) -> None:
        from sweep.analysis.grid.program import Program

        if self._program is not None:
            return
        try:
            program = Program(self.sweep, self.plan, device)
            program.compile()
        except (InputError, RunError):
            raise
        except Exception as error:
            raise RunError(
                f"the kernel of {self.sweep.study.model.name} raised {type(error).__name__}: "
                f"{error}\nIts chunk has {self.describe(0)}."
            ) from error
        self._program = program

    def compute(self, task: int, emit: Emit) -> set[str]:
        program, plan = self._program, self.plan
        assert program is not None, "compile comes first"
        start = plan.origin(task)
        reduced = [_Tile(plan, start, r.variables, r.merge, r.finish) for r in program.reducers]
        flags = {
            variable.name: _Tile(plan, start, [variable], _MERGES[variable.name])
            for variable in self.variables
            if variable.name in _MERGES
        }
        raised = set()
        for origin in plan.blocks(task):
            with program.compute(origin) as block:
                for variable in self.variables:
                    if variable.whole and (index := plan.index(variable, origin)) is not None:
                        emit(variable, index, block.fields[variable.name])
                for reducer, tile, part in zip(program.reducers, reduced, block.parts, strict=True):
                    # An output that lacks a dimension is the same in each block along it.
                    if not any(origin[dim] for dim in origin if dim not in reducer.dims):
                        tile.add(origin, part)
                for name, tile in flags.items():
                    tile.add(origin, [block.fields[name]])
                raised |= {name for name, anywhere in block.raised.items() if anywhere}
        for tile in (*reduced, *flags.values()):
            tile.emit(emit)
        model = self.sweep.study.model
        return {flag.message for flag in model.flags if flag.name in raised and not flag.caution}


_MERGES: dict[str, Callable[[Arrays, Arrays], Arrays]] = {
    CAUTION: lambda first, second: [first[0] | second[0]],
    STATUS: lambda first, second: [np.maximum(first[0], second[0])],
}


class _Tile:
    """One chunk of each of some variables, gathered from the blocks of a task."""

    def __init__(
        self,
        plan: Plan,
        start: Origin,
        variables: Sequence[Variable],
        merge: Callable[[Arrays, Arrays], Arrays],
        finish: Callable[[Arrays], Arrays] = list,
    ) -> None:
        self.plan, self.start, self.variables = plan, start, variables
        self.merge, self.finish = merge, finish
        self.parts: dict[tuple[int, ...], Arrays] = {}

    def add(self, origin: Origin, part: Arrays) -> None:
        place = tuple(origin[dim] - self.start[dim] for dim in self.variables[0].dims)
        self.parts[place] = self.merge(self.parts[place], part) if place in self.parts else part

    def emit(self, emit: Emit) -> None:
        index = self.plan.index(self.variables[0], self.start)
        if index is None:
            return
        shape = self.plan.chunk(self.variables[0])
        chunks = [np.full(shape, variable.fill, variable.dtype) for variable in self.variables]
        for place, part in self.parts.items():
            for chunk, values in zip(chunks, self.finish(part), strict=True):
                region = tuple(slice(i, i + n) for i, n in zip(place, values.shape, strict=True))
                chunk[region] = values[tuple(map(slice, chunk[region].shape))]
        for variable, chunk in zip(self.variables, chunks, strict=True):
            emit(variable, index, chunk)
