"""The one plan from which every slice of a sweep comes.

A *block* is what one call of the compiled program computes, and is the chunk of the outputs that
are kept whole. A *tile* is what one task owns, and is the chunk of `status` and of reduced values.
Without reductions the two are the same. No two tasks ever share a chunk. Where tasks are few, the
blocks of each are shared out in *pieces*.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from math import prod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep.core.variables import Variable

Shape = Mapping[str, int]
Origin = Mapping[str, int]


@dataclass(frozen=True)
class Plan:
    """The sizes of a sweep's dimensions, and of its blocks and tiles along them."""

    sizes: Shape
    block: Shape
    tile: Shape

    @property
    def tasks(self) -> int:
        return piece_count(self.sizes, self.tile)

    def origin(self, task: int) -> Origin:
        """Where a task's tile starts."""
        starts = {}
        for dim in reversed(list(self.sizes)):
            task, index = divmod(task, ceil_div(self.sizes[dim], self.tile[dim]))
            starts[dim] = index * self.tile[dim]
        return {dim: starts[dim] for dim in self.sizes}

    def task_at(self, tile: Mapping[str, int]) -> int:
        """The task that owns a tile, given its index along each dimension that has several."""
        task = 0
        for dim, size in self.sizes.items():
            task = task * ceil_div(size, self.tile[dim]) + tile.get(dim, 0)
        return task

    def blocks(self, task: int, piece: int = 0, pieces: int = 1) -> Iterator[Origin]:
        """Where each block of a task starts, or each in one of so many nearly equal runs."""
        starts = [
            range(start, min(start + self.tile[dim], self.sizes[dim]), self.block[dim])
            for dim, start in self.origin(task).items()
        ]
        count = prod(map(len, starts))
        for number in range(count * piece // pieces, count * (piece + 1) // pieces):
            origin: list[int] = []
            for along in reversed(starts):
                number, index = divmod(number, len(along))
                origin.insert(0, along[index])
            yield dict(zip(self.sizes, origin, strict=True))

    def chunk(self, variable: Variable) -> tuple[int, ...]:
        """The shape of a variable's chunks."""
        shape = self.block if variable.whole else self.tile
        return tuple(shape[dim] for dim in variable.dims)

    def index(self, variable: Variable, origin: Origin) -> tuple[int, ...] | None:
        """Which chunk of a variable starts at `origin`.

        None where the variable lacks a dimension and `origin` is not the first along it: of all the
        tasks that compute such a chunk, only one owns it.
        """
        if any(start for dim, start in origin.items() if dim not in variable.dims):
            return None
        sizes = zip(variable.dims, self.chunk(variable), strict=True)
        return tuple(origin[dim] // size for dim, size in sizes)

    def chunks(self, variable: Variable, task: int) -> list[tuple[int, ...]]:
        """The chunks of a variable that a task owns."""
        origins = self.blocks(task) if variable.whole else [self.origin(task)]
        indices = (self.index(variable, origin) for origin in origins)
        return [index for index in indices if index is not None]

    def region(self, variable: Variable, index: Sequence[int]) -> tuple[slice, ...]:
        """The part of a variable that a chunk covers. The last chunk may be padded past it."""
        return tuple(
            slice(i * size, min((i + 1) * size, self.sizes[dim]))
            for dim, i, size in zip(variable.dims, index, self.chunk(variable), strict=True)
        )

    def unpadded(
        self, variable: Variable, index: Sequence[int], chunk: NDArray[Any]
    ) -> NDArray[Any]:
        """A view of the part of a chunk that lies inside its variable."""
        inside = (slice(part.stop - part.start) for part in self.region(variable, index))
        # The ellipsis keeps a chunk of no dimensions a view, where () would copy it out.
        key: Any = (*inside, ...)
        return np.asarray(chunk.reshape(self.chunk(variable))[key])


def piece_count(sizes: Shape, shape: Shape) -> int:
    return prod(ceil_div(size, shape[dim]) for dim, size in sizes.items())


def ceil_div(numerator: int, denominator: int) -> int:
    return -(-numerator // denominator)
