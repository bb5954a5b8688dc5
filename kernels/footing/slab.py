"""A free rectangular slab of unit stiffness: the columns' own deflection, plus polynomials.

The polynomials are products of one in x and one in y. Those are 1, x, and Legendre's integrated
twice, less their mean and tilt: so a uniform pressure does no work on any that bends.
"""

from functools import cache, partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.custom_derivatives import SymbolicZero
from numpy.polynomial import legendre

from kernels.footing.band import Band, Factor
from kernels.footing.cells import graded
from kernels.footing.columns import Bent, Columns, under_column
from kernels.footing.rectangle import Grid
from kernels.layered.wavenumbers import Table
from kernels.special.orders import legendre_orders
from kernels.staging import stage


class Slab(NamedTuple):
    """By parts: the polynomials' stiffness and its factor, their cell means, and their loads.

    `own` holds the cell means of the columns' deflection by quadrants, and `plane` its mean and
    two tilts.
    """

    grid: Grid
    columns: Columns | None
    stiffness: Band
    factor: Factor
    means: Table
    loads: Array
    own: Array
    plane: Array

    @staticmethod
    def of(grid: Grid, nu: Array, columns: Columns | None) -> "Slab":
        stiffness, means = stage(_stiffness(grid, nu)), _cell_means(grid)
        loads, own, plane = jnp.zeros(means[:, 0].shape), jnp.zeros(means.shape[:2]), jnp.zeros(3)
        if columns:
            places, width = (columns.x, columns.y), columns.width
            loads = jax.vmap(lambda x, y: _edge_loads(grid, nu, x, y, width))(*places)
            own, plane = jax.vmap(lambda x, y: _column_means(grid, x, y, width))(*places)
            loads, own, plane = (jnp.tensordot(columns.force, v, 1) for v in (loads, own, plane))
        return Slab(grid, columns, stiffness, stiffness.factor(), means, loads, own, plane)

    def flexibility(self) -> Array:
        means = _in_blocks(self.grid.side, self.means.mT)
        return 4 * _between(self.stiffness, self.factor, means)

    def sag(self) -> Array:
        parts = (self._solved(self.loads[:, None]) @ self.means.mT)[:, 0]
        return self.own + self.grid.symmetry.joined(parts)

    def shares(self, forces: Array) -> Array:
        pushing = 4 * self.grid.symmetry.split(forces)[:, None] @ self.means
        return stage(self._solved(self.loads[:, None] - pushing)[:, 0])

    def bent(self, shares: Array, x: Array, y: Array) -> Bent:
        grid, count = self.grid, _count(self.grid.side)
        (parts_x, parts_y), side = grid.symmetry.shape, grid.side
        table = shares.reshape(parts_x, parts_y, count, count).transpose(0, 2, 1, 3)
        table = table.reshape(parts_x * count, -1)
        along_x = _polynomials(side, x, grid.a)[:, : len(table)]
        along_y = _polynomials(side, y, grid.b)[:, : parts_y * count]
        rows = [stage(derivative @ table) for derivative in along_x]
        bent = [rows[i] @ along_y[j] for i, j in ((0, 0), (2, 0), (0, 2), (1, 1))]
        if columns := self.columns:
            own = under_column(x - columns.x, y - columns.y, columns.width)[0]
            bent = [rest + part @ columns.force for rest, part in zip(bent, own, strict=True)]
        return Bent(*bent)

    def _solved(self, loads: Array) -> Array:
        solved = self.stiffness.solve(self.factor, _in_blocks(self.grid.side, loads.mT))
        return _in_rows(solved)[..., : loads.shape[-1]]


def _in_blocks(side: int, columns: Array | Table) -> Array:
    """Each part's columns, padded and cut to suit the stiffness."""
    count, (parts, _, width) = _count(side), columns.shape
    xp: Any = np if isinstance(columns, np.ndarray) else jnp
    padded = xp.pad(columns, [(0, 0), (0, count % 2 * count), (0, 0)])
    return jnp.asarray(padded.reshape(parts, -1, 2 * count, width).swapaxes(0, 1))


def _in_rows(blocks: Array) -> Array:
    return blocks.transpose(1, 3, 0, 2).reshape(blocks.shape[1], blocks.shape[3], -1)


@jax.custom_jvp
def _between(stiffness: Band, factor: Factor, means: Array) -> Array:
    """B K^-1 B', with its slopes by the stiffness K."""
    reduced = factor.forward(means)
    return _in_rows(reduced) @ _in_rows(reduced).mT


@partial(_between.defjvp, symbolic_zeros=True)
def _between_jvp(primals: tuple[Any, ...], tangents: tuple[Any, ...]) -> tuple[Array, Array]:
    (stiffness, factor, means), value = primals, _between(*primals)
    if isinstance(tangents[0].diagonal, SymbolicZero):
        return value, jnp.zeros_like(value)
    shares = stiffness.solve(factor, means)
    return value, -(_in_rows(shares) @ _in_rows(tangents[0].times(shares)).mT)


def degree(side: int) -> int:
    """With a degree no higher than the number of cells, a thin slab would settle too much."""
    return 2 * side + 9


def _count(side: int) -> int:
    return (degree(side) + 1) // 2


@cache
def _series(side: int) -> Table:
    """The polynomials and their two derivatives as Legendre series (last axis), even ones first."""
    size = degree(side) + 1
    series = np.zeros((3, size, size))
    series[0, 2:, 2:] = legendre.legint(np.diag(np.sqrt(np.arange(size - 2) + 0.5)), 2).T[:, 2:]
    series[0, 0, 0] = series[0, 1, 1] = 1
    for order in (1, 2):
        series[order, :, :-order] = legendre.legder(series[0], order, axis=1)
    return np.concatenate([series[:, ::2], series[:, 1::2]], axis=1)


def _polynomials(side: int, at: Array, half: Array) -> Array:
    """The polynomials (last axis) and their two derivatives (first axis) along a side."""
    values = legendre_orders(at / half, degree(side) + 1)
    return stage(jnp.stack([values @ s.T / half**order for order, s in enumerate(_series(side))]))


def _bending(grid: Grid) -> Table:
    """For each part, zero for the product that is a rigid motion, and one for the rest."""
    bending = np.ones((grid.symmetry.count, _count(grid.side) ** 2))
    bending[:, 0] = grid.symmetry.odd.prod(0)
    return bending


def _stiffness(grid: Grid, nu: Array) -> Band:
    """Along x, a polynomial meets only two on each side of it. So a block holds two of them."""
    count, series = _count(grid.side), _series(grid.side)
    series = series.reshape(3, 2, count, -1) / np.sqrt(np.arange(2 * count) + 0.5)
    (odd_x, odd_y), a, b = grid.symmetry.odd, grid.a, grid.b
    # Each term's size, and the orders of the two derivatives by x, and by y, that it integrates.
    sizes = jnp.stack([b / a**3, a / b**3, nu / (a * b), nu / (a * b), 2 * (1 - nu) / (a * b)])
    orders = np.array([(2, 2, 0, 0), (0, 0, 2, 2), (2, 0, 0, 2), (0, 2, 2, 0), (1, 1, 1, 1)]).T
    along_x, along_y = series[orders[::2]] @ series[orders[1::2]].mT
    along_x = np.pad(along_x[:, odd_x], [(0, 0), (0, 0), (0, count % 2), (2, count % 2)])
    along_x = np.array([along_x[..., i : i + 2, i : i + 4] for i in range(0, count, 2)])
    along_y = stage(sizes[:, None, None, None] * np.tile(along_y[:, odd_y], 2))

    def blocks(pairs: Table) -> Array:
        rows = np.repeat(pairs, count, -1)
        terms = (rows[:, t, :, :, None] * along_y[t, :, None] for t in range(len(sizes)))
        return jnp.reshape(sum(terms), (len(rows), -1, 2 * count, 2 * count))

    # A rigid motion has no load, nor has the padding, so any stiffness keeps them at zero.
    idle = 1 - _in_blocks(grid.side, _bending(grid)[..., None])
    return Band(blocks(along_x[..., 2:]) + idle * np.eye(2 * count), blocks(along_x[..., :2]))


def _side_means(side: int) -> Table:
    """Along a half-side, each cell's mean (row) of the even and of the odd polynomials."""
    edges = graded(side)
    integrals = legendre.legval(edges, legendre.legint(_series(side)[0].T))
    means: Table = (np.diff(integrals) / np.diff(edges)).reshape(2, -1, side).mT
    return means


def _cell_means(grid: Grid) -> Table:
    means = _side_means(grid.side)
    products = np.array([np.kron(means[x], means[y]) for x, y in grid.symmetry.odd.T])
    bending: Table = products * _bending(grid)[:, None]
    return bending


def _column_means(grid: Grid, x: Array, y: Array, width: Array) -> tuple[Array, Array]:
    """One column's deflection: its cell means, and the mean and the tilts of the whole."""
    edges, symmetry = graded(grid.side), grid.symmetry
    points = edges[:-1] + np.diff(edges) * (1 + np.array([[-1], [1]]) / np.sqrt(3)) / 2
    flips_x, flips_y = 1 - 2 * symmetry.odd
    # The axes are the two Gauss points in x and in y, the quadrant and the cell.
    at_x = flips_x[:, None] * np.repeat(points, grid.side, 1)[:, None, None]
    at_y = flips_y[:, None] * np.tile(points, grid.side)[:, None]
    w = stage(under_column(grid.a * at_x - x, grid.b * at_y - y, width)[0].w)
    weighted = w * np.outer(np.diff(edges), np.diff(edges)).ravel() / (4 * symmetry.count)
    tilt_x = (weighted * at_x).sum() * (0 if symmetry.even_x else 3 / grid.a)
    tilt_y = (weighted * at_y).sum() * (0 if symmetry.even_y else 3 / grid.b)
    return w.mean((0, 1)), jnp.stack([weighted.sum(), tilt_x, tilt_y])


def _edge_loads(grid: Grid, nu: Array, x: Array, y: Array, width: Array) -> Array:
    """The loads that free the edges of the moments and shears in one column's deflection."""

    def two_edges(across: Array, along: Array, at: Array, beside: Array) -> Array:
        points, weights = _edge_rule(grid.side, along, beside, width)
        outward = np.array([[1.0], [-1.0]])
        own, shear = under_column(outward * across - at, points - beside, width)
        normal, twisting = own.xx + nu * own.yy, (1 - nu) * own.xy
        shear, normal, twisting = (f * outward * weights for f in (shear, normal, twisting))
        series = _series(grid.side)[:2] @ (outward ** np.arange(degree(grid.side) + 1)).T
        value, slope, _ = _polynomials(grid.side, points, along)
        loads: Array = (
            series[0] @ (shear @ value - twisting @ slope) - series[1] @ normal @ value / across
        )
        return loads

    halves, places = jnp.stack([grid.a, grid.b]), jnp.stack([x, y])
    by_x, by_y = jax.vmap(two_edges)(halves, halves[::-1], places, places[::-1])
    count = _count(grid.side)
    loads = (by_x + by_y.T).reshape(2, count, 2, count).transpose(0, 2, 1, 3)
    parts: Array = loads[tuple(grid.symmetry.odd)].reshape(-1, count**2) * _bending(grid)
    return parts


def _edge_rule(side: int, half: Array, centre: Array, width: Array) -> tuple[Array, Array]:
    """Gauss points along an edge, crowded towards the faces of a column, which may touch it."""
    (outer, outer_weights), (inner, inner_weights) = map(legendre.leggauss, (degree(side) + 23, 16))
    outer, outer_weights = ((1 + outer) / 2) ** 2, outer_weights * (1 + outer) / 2
    before, after = half + centre - width / 2, half - centre - width / 2
    points = [-width / 2 - before * outer, width / 2 * inner, width / 2 + after * outer]
    weights = [before * outer_weights, width / 2 * inner_weights, after * outer_weights]
    return centre + jnp.concatenate(points), jnp.concatenate(weights)
