"""Gathering what is reduced over the blocks of a task, in one piece or from several."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sweep.core.variables import CAUTION, STATUS, Variable
from sweep.engine.job import Emit, Part
from sweep.io.cube.plan import Origin

if TYPE_CHECKING:
    from sweep.analysis.grid.program import Program

Arrays = Sequence[NDArray[Any]]


class _Tile(NamedTuple):
    """Some variables that are gathered together, each into one chunk."""

    variables: Sequence[Variable]
    merge: Callable[[Arrays, Arrays], Arrays]
    finish: Callable[[Arrays], Arrays] = list


class Gatherer:
    """A part's keys are the number of a tile and a place in it. The last tile is of failures."""

    def __init__(self, program: "Program", variables: Sequence[Variable]) -> None:
        self.program, self.plan, self.variables = program, program.plan, variables
        function = program.function
        cautions = {CAUTION, STATUS, *(formula.caution.name for formula in function.formulas)}
        self._failures = [flag for flag in function.sweep.study.model.flags if not flag.caution]
        self._tiles = [
            *(
                _Tile(r.variables, r.merge, partial(r.finish, positions=r.positions, xp=np))
                for r in function.reducers
            ),
            *(
                _Tile([variable], _worst if variable.name == STATUS else _either)
                for variable in variables
                if variable.name in cautions
            ),
            *(_Tile([variable], _latest) for variable in function.passed),
            _Tile([], _either),
        ]

    def gather(self, task: int, origins: Iterable[Origin], emit: Emit) -> Part:
        """Compute some blocks of a task, and emit what is kept whole."""
        plan, reducers = self.plan, self.program.function.reducers
        start, part = plan.origin(task), Part()
        for origin in origins:
            with self.program.compute(origin) as block:
                for variable in self.variables:
                    if variable.whole and (index := plan.index(variable, origin)) is not None:
                        emit(variable, index, block.fields[variable.name])
                for number, tile in enumerate(self._tiles[:-1]):
                    first = tile.variables[0]
                    key = number, *(origin[dim] - start[dim] for dim in first.dims)
                    if number >= len(reducers):
                        # The block's memory is used again.
                        copy = tile.merge is _latest or None
                        self._add(part, key, [np.array(block.fields[first.name], copy=copy)])
                    # An output that lacks a dimension is the same in each block along it.
                    elif all(origin[d] == start[d] for d in origin.keys() - reducers[number].dims):
                        self._add(part, key, block.parts[number])
                raised = np.array([block.raised[flag.name] for flag in self._failures], bool)
                self._add(part, (len(self._tiles) - 1,), [raised])
        return part

    def join(self, first: Part, second: Part) -> Part:
        joined = Part(first)
        for key, arrays in second.items():
            self._add(joined, key, arrays)
        return joined

    def finish(self, task: int, part: Part, emit: Emit) -> set[str]:
        plan, tiles = self.plan, self._tiles
        chunks = {
            v.name: np.full(plan.chunk(tile.variables[0]), v.fill, v.dtype)
            for tile in tiles
            for v in tile.variables
        }
        for (number, *place), arrays in part.items():
            if variables := tiles[number].variables:
                for variable, values in zip(variables, tiles[number].finish(arrays), strict=True):
                    region = tuple(
                        slice(i, i + n) for i, n in zip(place, values.shape, strict=True)
                    )
                    chunk = chunks[variable.name]
                    chunk[region] = values[tuple(map(slice, chunk[region].shape))]
        if self.program.late.variables:
            chunks |= self.program.finish(chunks)
        start = plan.origin(task)
        for variable in self.variables:
            if not variable.whole and (index := plan.index(variable, start)) is not None:
                emit(variable, index, chunks[variable.name])
        (raised,) = part[len(tiles) - 1,]
        return {flag.message for flag, met in zip(self._failures, raised, strict=True) if met}

    def _add(self, part: Part, key: tuple[int, ...], arrays: Arrays) -> None:
        part[key] = self._tiles[key[0]].merge(part[key], arrays) if key in part else arrays


def _either(first: Arrays, second: Arrays) -> Arrays:
    return [first[0] | second[0]]


def _worst(first: Arrays, second: Arrays) -> Arrays:
    return [np.maximum(first[0], second[0])]


def _latest(_: Arrays, second: Arrays) -> Arrays:
    return second
