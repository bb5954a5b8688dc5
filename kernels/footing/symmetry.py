"""A footing's two mirror lines, which split its equations into four that are a quarter the size.

A value for each cell is held by quadrants, as an array of shape (quadrants, cells of one). Its
*parts* have the same shape, and are each even or odd in x and in y.
"""

from dataclasses import dataclass

import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import NDArray

from kernels.layered.wavenumbers import Table

Indices = NDArray[np.intp]


@dataclass(frozen=True)
class Symmetry:
    """Whether the loads too are even in x, and in y. Then only that side is solved for."""

    even_x: bool
    even_y: bool

    @property
    def shape(self) -> tuple[int, int]:
        return 2 - self.even_x, 2 - self.even_y

    @property
    def count(self) -> int:
        return self.shape[0] * self.shape[1]

    @property
    def odd(self) -> Indices:
        """For x and for y: 1 for each part that is odd, or each quadrant that is negative."""
        return np.indices(self.shape).reshape(2, -1)

    @property
    def signs(self) -> Table:
        """The sign of each part (column) in each quadrant (row). The matrix is symmetric."""
        signs: Table = (-1.0) ** (self.odd.T @ self.odd)
        return signs

    def joined(self, parts: Array) -> Array:
        """The values in each quadrant, along the first axis."""
        signs = self.signs.reshape(self.count, self.count, *[1] * (parts.ndim - 1))
        values: Array = sum(
            (signs[p] * parts[p] for p in range(1, self.count)), signs[0] * parts[0]
        )
        return values

    def split(self, values: Array) -> Array:
        return self.joined(values) / self.count

    def whole(self, values: Array, side: int) -> Array:
        """Quadrants of `side` by `side` cells, as one grid in order of x and y."""
        grid = values.reshape(*self.shape, side, side)
        grid = jnp.concatenate([grid[-1, :, ::-1], grid[0]], 1)
        return jnp.concatenate([grid[-1, :, ::-1], grid[0]], 1)
