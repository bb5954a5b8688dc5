"""Block-tridiagonal linear systems. They need not be symmetric."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from kernels.staging import stage


class Factors(NamedTuple):
    """For each block row: its lower block, its pivot's inverse, and that times its upper block."""

    lower: Array
    inverse: Array
    upper: Array


def factorise(bands: Array) -> Factors:
    """Eliminate `bands`, shaped (rows of blocks, 3, n, n): lower, diagonal and upper blocks.

    The pivots are inverted outright, so that each later solve is only products with a vector.
    """
    size = bands.shape[-1]

    def eliminate(above: Array, row: Array) -> tuple[Array, tuple[Array, Array]]:
        pivot = row[1] - row[0] @ above
        inverse = lax.platform_dependent(pivot, cpu=_gauss_jordan, default=jnp.linalg.inv)
        upper = inverse @ row[2]
        return upper, (inverse, upper)

    return Factors(bands[:, 0], *lax.scan(eliminate, jnp.zeros((size, size)), bands)[1])


def solve(factors: Factors, right: Array) -> Array:
    """The solution for a flat right-hand side."""

    def down(above: Array, row: tuple[Array, Array, Array]) -> tuple[Array, Array]:
        lower, inverse, known = row
        value = inverse @ (known - lower @ above)
        return value, value

    def up(below: Array, row: tuple[Array, Array]) -> tuple[Array, Array]:
        upper, known = row
        value = known - upper @ below
        return value, value

    rows = right.reshape(factors.inverse.shape[:2])
    zero = jnp.zeros_like(rows[0])
    _, rows = lax.scan(down, zero, (factors.lower, factors.inverse, rows))
    _, rows = lax.scan(up, zero, (factors.upper, rows), reverse=True)
    return rows.ravel()


def _gauss_jordan(matrix: Array) -> Array:
    """The inverse of a matrix whose leading minors are all regular.

    A block needs no row exchanges, because its displacements come before its pressures. LAPACK
    shares even these small solves between threads, and is many times slower on a busy machine.
    """
    index = jnp.arange(len(matrix))

    def sweep(k: Array, matrix: Array) -> Array:
        row, column = (lax.dynamic_index_in_dim(matrix, k, axis, False) for axis in (0, 1))
        row, column = stage((jnp.where(index == k, 1, row) / row[k], column))
        rest = jnp.where(index == k, 0, matrix) - column[:, None] * row
        return jnp.where(index[:, None] == k, row, rest)

    inverse: Array = lax.fori_loop(0, len(matrix), sweep, matrix)
    return inverse
