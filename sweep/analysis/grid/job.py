"""The tasks of a sweep: compute each block of a tile, and gather what is reduced over them."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from sweep.analysis.grid.planning import plan_sweep
from sweep.config.document import Document
from sweep.config.resolve import Rules, resolve
from sweep.core.sweeps import Sweep
from sweep.core.variables import CAUTION, STATUS, Coordinate, Variable, coordinates, data_variables
from sweep.engine.devices import Device
from sweep.engine.job import Emit, Job
from sweep.io.cube.plan import Origin, Plan

Arrays = Sequence[NDArray[Any]]


class SweepJob(Job):
    kind = "sweep"
    extends = True

    def __init__(self, sweep: Sweep) -> None:
        self.sweep, self.model, self.config = sweep, sweep.study.model.name, sweep.resolved
        self.precision, self.compression = sweep.precision, sweep.compression
        self.plan, self.variables = plan_sweep(sweep), data_variables(sweep)
        self.doubts = sweep.doubts
        study, self.geometry = sweep.study, sweep.study.model.full_geometry
        self.seconds = study.points * sum(work.seconds for work in study.work)

    @classmethod
    def read(cls, document: Document) -> Self:
        return cls(resolve(Rules(document)))

    def coordinates(self) -> Mapping[str, Coordinate]:
        return coordinates(self.sweep.study)

    def digest(self) -> str:
        return self.sweep.digest()

    def sized_for(self, device: Device) -> Self:
        return self.replanned(plan_sweep(self.sweep, device.budget)) if device.is_gpu else self

    def build(self, device: Any) -> Any:
        from sweep.analysis.grid.program import Program

        return Program(self.sweep, self.plan, device).compile()

    def compute(self, task: int, emit: Emit) -> set[str]:
        program, plan = self.program, self.plan
        function, start = program.function, plan.origin(task)
        reduced = [
            _Tile(
                plan, start, r.variables, r.merge, partial(r.finish, positions=r.positions, xp=np)
            )
            for r in function.reducers
        ]
        cautions = {CAUTION, *(formula.caution.name for formula in function.formulas)}
        flags = [
            _Tile(plan, start, [variable], _worst if variable.name == STATUS else _either)
            for variable in self.variables
            if variable.name in {*cautions, STATUS}
        ]
        passed = [_Tile(plan, start, [variable], _latest) for variable in function.passed]
        raised = set()
        for origin in plan.blocks(task):
            with program.compute(origin) as block:
                for variable in self.variables:
                    if variable.whole and (index := plan.index(variable, origin)) is not None:
                        emit(variable, index, block.fields[variable.name])
                for reducer, tile, part in zip(
                    function.reducers, reduced, block.parts, strict=True
                ):
                    # An output that lacks a dimension is the same in each block along it.
                    if all(origin[dim] == start[dim] for dim in origin if dim not in reducer.dims):
                        tile.add(origin, part)
                for tile in flags:
                    tile.add(origin, [block.fields[tile.variables[0].name]])
                for tile in passed:
                    # The block's memory is used again.
                    tile.add(origin, [block.fields[tile.variables[0].name].copy()])
                raised |= {name for name, anywhere in block.raised.items() if anywhere}
        tiles = (*reduced, *flags, *passed)
        chunks = {name: chunk for tile in tiles for name, chunk in tile.chunks().items()}
        if program.late.variables:
            chunks |= program.finish(chunks)
        for variable in self.variables:
            if not variable.whole and (index := plan.index(variable, start)) is not None:
                emit(variable, index, chunks[variable.name])
        model = self.sweep.study.model
        return {flag.message for flag in model.flags if flag.name in raised}


def _either(first: Arrays, second: Arrays) -> Arrays:
    return [first[0] | second[0]]


def _worst(first: Arrays, second: Arrays) -> Arrays:
    return [np.maximum(first[0], second[0])]


def _latest(_: Arrays, second: Arrays) -> Arrays:
    return second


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

    def chunks(self) -> dict[str, NDArray[Any]]:
        shape = self.plan.chunk(self.variables[0])
        chunks = [np.full(shape, variable.fill, variable.dtype) for variable in self.variables]
        for place, part in self.parts.items():
            for chunk, values in zip(chunks, self.finish(part), strict=True):
                region = tuple(slice(i, i + n) for i, n in zip(place, values.shape, strict=True))
                chunk[region] = values[tuple(map(slice, chunk[region].shape))]
        return {variable.name: c for variable, c in zip(self.variables, chunks, strict=True)}
