"""Block-tridiagonal linear systems. They need not be symmetric."""

import jax.numpy as jnp
from jax import Array, lax

from kernels.staging import stage

Row = tuple[Array, Array]

# XLA compiles the whole loop of a block this small as one call, which cannot hold a stage.
_TINY = 16


def solve(bands: Array, corners: Array | None, right: Array) -> Array:
    """Solve for a flat right-hand side.

    `bands` lists the lower, diagonal and upper block of each row in turn. `corners` are smaller
    blocks, to be added at the bottom right of those. Under `vmap` of the right-hand side alone, as
    in derivatives, the matrix is eliminated once.
    """
    rows, size = len(bands) // 3, bands.shape[-1]

    def block(index: Array) -> Array:
        whole = _pick(bands, index, 0)
        if corners is None:
            return whole
        start = size - corners.shape[-1]
        corner = stage(whole[start:, start:] + _pick(corners, index, 0))
        return lax.dynamic_update_slice(whole, corner, (start, start))

    def down(above: Row, row: Row) -> tuple[Row, Row]:
        first, known = row
        lower, diagonal, upper = (block(first + band) for band in range(3))
        pivot = diagonal - lower @ above[0]
        inverse = lax.platform_dependent(pivot, cpu=_gauss_jordan, default=jnp.linalg.inv)
        reduced = inverse @ upper, inverse @ (known - lower @ above[1])
        return reduced, reduced

    def up(below: Array, row: Row) -> Row:
        value = row[1] - row[0] @ below
        return value, value

    zero = jnp.zeros(size)
    each = 3 * jnp.arange(rows), right.reshape(rows, size)
    _, reduced = lax.scan(down, (jnp.zeros((size, size)), zero), each)
    solution: Array = lax.scan(up, zero, reduced, reverse=True)[1]
    return solution.ravel()


def _pick(array: Array, index: Array, axis: int) -> Array:
    part: Array = lax.dynamic_index_in_dim(array, index, axis, False, allow_negative_indices=False)
    return part


def _gauss_jordan(matrix: Array) -> Array:
    """The inverse of a matrix whose leading minors are all regular.

    A block needs no row exchanges, because its displacements come before its pressures. LAPACK
    shares even these small solves between threads, and is many times slower on a busy machine.
    """
    index = jnp.arange(len(matrix))

    def sweep(k: Array, matrix: Array) -> Array:
        row, column = (_pick(matrix, k, axis) for axis in (0, 1))
        # A divisor that is not one scalar stays in the row's loop, which saves a call per pivot.
        divisor = jnp.where(index == k, row, _pick(row, k, 0))
        row = jnp.where(index == k, 1, row) / divisor
        if len(matrix) > _TINY:
            # Held apart, these let the matrix be updated in place.
            row, column = stage((row, column))
        rest = jnp.where(index == k, 0, matrix) - column[:, None] * row
        return jnp.where(index[:, None] == k, row, rest)

    # Counting the turns costs about as much as a sweep. More than two to a turn is slower again.
    inverse: Array = lax.fori_loop(0, len(matrix), sweep, matrix, unroll=2)
    return inverse
