"""A rectangle's cells, on ground that is a sum of Gaussians."""

from functools import cache
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from kernels.footing.cells import Density, around, graded
from kernels.footing.symmetry import Indices, Symmetry
from kernels.layered import gaussians
from kernels.layered.wavenumbers import Table
from kernels.staging import stage


class Grid(NamedTuple):
    """`Cells` of a rectangle with half-sides a and b, `side` by `side` in each quadrant.

    The lesser of a and b is one. `weights` are those of the Gaussians in the whole of W/k at the
    surface.
    """

    symmetry: Symmetry
    side: int
    a: Array
    b: Array
    weights: Array

    @property
    def areas(self) -> Array:
        widths = np.diff(graded(self.side))
        return self.a * self.b * np.outer(widths, widths).ravel()

    @property
    def centres(self) -> tuple[Array, Array]:
        edges = graded(self.side)
        middles = (edges[1:] + edges[:-1]) / 2
        return self.a * np.repeat(middles, self.side), self.b * np.tile(middles, self.side)

    @property
    def widest(self) -> Array:
        return jnp.maximum(self.a, self.b) * float(graded(self.side)[1])

    def flexibility(self) -> Array:
        (parts_x, parts_y), side = self.symmetry.shape, self.side
        # The shorter side's table is the same for every footing.
        upright, parts = self.a <= self.b, max(parts_x, parts_y)
        short = _means(side, jnp.ones(()), parts, jnp.ones(()))
        long = _means(side, jnp.where(upright, self.b, self.a), parts, self.weights)
        products, count = stage(long @ stage(short.T)), len(short) // parts
        products = jnp.where(upright, products, products.T).reshape(parts, count, parts, count)
        products = stage(products[:parts_y, :, :parts_x].transpose(2, 0, 1, 3))
        # Each product stands for four entries, as both factors are symmetric.
        pairs = _pairs(side)[2]
        rows = stage(stage(products[:, :, pairs.ravel()]).mT).reshape(-1, count, side, side)
        return stage(stage(rows[:, pairs]).swapaxes(2, 3).reshape(-1, side**2, side**2))

    def reach(self, x: Array, y: Array) -> Array:
        return jnp.maximum(abs(x) / self.a, abs(y) / self.b)

    def pressure(self, forces: Array, x: Array, y: Array) -> Array:
        def spread(at: Array, half: Array) -> Array:
            at = jnp.where(abs(at) < half, at / half, 0)
            return stage(_density(self.side)(jnp.arcsin(at)) / (half * jnp.sqrt(1 - at**2)))

        return spread(x, self.a) @ self.symmetry.whole(forces, self.side) @ spread(y, self.b)

    def share_around(self, mask: Array, x: Array, y: Array) -> Array:
        edges = whole_edges(self.side)
        near_x, near_y = around(edges, x / self.a), around(edges, y / self.b)
        return near_x @ self.symmetry.whole(mask.astype(float), self.side) @ near_y

    def surface(self, forces: Array, x: Array, y: Array) -> Array:
        edges = whole_edges(self.side)
        rows = gaussians.blurred_cells(x, self.a * edges) @ self.symmetry.whole(forces, self.side)
        rows = stage(rows * self.weights[:, None])
        return rows.ravel() @ gaussians.blurred_cells(y, self.b * edges).ravel()


def whole_edges(side: int) -> Table:
    """The edges of the cells from -1 to 1."""
    return np.concatenate([-graded(side)[:0:-1], graded(side)])


@cache
def _density(side: int) -> Density:
    """Against the arcsine, the running force is smooth in spite of the singular edges."""
    return Density.of(np.arcsin(whole_edges(side)))


def _pairs(side: int) -> tuple[Indices, Indices, Indices]:
    """The two cells of each distinct pair along an axis, and the number of every pair."""
    first, second = np.triu_indices(side)
    numbers = np.zeros((side, side), np.intp)
    numbers[first, second] = numbers[second, first] = np.arange(len(first))
    return first, second, numbers


def _means(side: int, half: Array, parts: int, weights: Array) -> Array:
    """Along one axis, each Gaussian's mean over a cell from a unit force on a cell and its image.

    The rows are the pairs of cells in the even part and then in the odd.
    """
    edges, (first, second, _) = graded(side), _pairs(side)
    ours, theirs = edges[[first, first + 1]][:, None], edges[[second, second + 1]]
    distances = np.stack([abs(ours - theirs), ours + theirs]).reshape(8, -1)
    distinct, index = np.unique(distances, return_inverse=True)
    table = gaussians.blurred_twice(half * distinct)
    twice = [table[rows] for rows in index.reshape(distances.shape)]
    direct, image = (twice[i] - twice[i + 1] - twice[i + 2] + twice[i + 3] for i in (0, 4))
    per_area = 1 / (half**2 * (np.diff(edges)[first] * np.diff(edges)[second])[:, None])
    means = (image - direct, -image - direct)[:parts]
    return stage(jnp.concatenate([m * per_area * weights for m in means]))
