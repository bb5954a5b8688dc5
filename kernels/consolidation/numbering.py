"""The order of the unknowns, which makes the coupled matrix block tridiagonal."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Indices = NDArray[np.int32]

# The row and column offsets of an element's corners.
CORNERS = ((0, 0), (0, 1), (1, 0), (1, 1))


class Numbering(NamedTuple):
    """Positions in the vector of unknowns. Elements are counted row by row.

    `node` is shaped (2, rows + 1, columns + 1), for u_x and u_z. `element` is (9, elements): u_x
    at the corners, u_z at the corners, and the pore pressure. `neighbour` lists the elements above,
    below, left and right, and the element itself at a boundary.
    """

    blocks: int
    block_size: int
    node: Indices
    element: Indices
    neighbour: Indices

    @property
    def size(self) -> int:
        return self.blocks * self.block_size

    def entry(self, row: Indices, column: Indices, size: int) -> Indices:
        """Where an entry lies in flattened bands that hold the last `size` places of each block."""
        (block, i), (other, j) = divmod(row, self.block_size), divmod(column, self.block_size)
        band, skipped = 3 * block + other - block + 1, self.block_size - size
        return np.asarray((band * size + i - skipped) * size + j - skipped, np.int32)

    def without_pressures(self) -> tuple["Numbering", Indices]:
        """The numbering of the displacements alone, and the position that each has in this one."""
        size = self.node.size // self.blocks
        node, element = (
            index - index // self.block_size * (self.block_size - size)
            for index in (self.node, self.element[:8])
        )
        solid = Numbering(self.blocks, size, node, element, self.neighbour)
        return solid, np.sort(self.node, axis=None)


def block_shape(rows: int, columns: int) -> tuple[int, int]:
    """The number of blocks and their size. A block spans the mesh's shorter way."""
    return max(rows, columns) + 1, 3 * min(rows, columns) + 2


@lru_cache(maxsize=8)
def numbering(rows: int, columns: int) -> Numbering:
    """Give each block a line of nodes and the pressures of the elements before it.

    Those after it would make the first pivot singular in undrained ground beside a fixed wall.
    """
    blocks, size = block_shape(rows, columns)
    unknowns = np.arange(blocks * size, dtype=np.int32).reshape(blocks, size)
    line = min(rows, columns) + 1
    node = np.stack([unknowns[:, :line], unknowns[:, line : 2 * line]])
    pressure = unknowns[1:, 2 * line :]
    if columns > rows:
        node, pressure = node.transpose(0, 2, 1), pressure.T
    corners = [part[i : i + rows, j : j + columns] for part in node for i, j in CORNERS]
    own = np.pad(np.arange(rows * columns, dtype=np.int32).reshape(rows, columns), 1, mode="edge")
    neighbour = np.stack([own[:-2, 1:-1], own[2:, 1:-1], own[1:-1, :-2], own[1:-1, 2:]])
    element = np.stack([*corners, pressure])
    return Numbering(blocks, size, node, element.reshape(9, -1), neighbour.reshape(4, -1))
