"""A dense linear solve in plain JAX.

On a CPU, `jnp.linalg.solve` calls LAPACK, and programs that do so can deadlock unless they run one
at a time. With this solve, tasks run side by side.
"""

import jax.numpy as jnp
from jax import Array, lax

from kernels.staging import stage


def solve(matrix: Array, right: Array) -> Array:
    """The x for which `matrix @ x` is `right`, with its first derivatives."""
    inverse = _inverse(lax.stop_gradient(matrix))
    first = stage(inverse @ lax.stop_gradient(right))
    # One step of refinement, whose derivative is that of the exact solution.
    return first + inverse @ stage(right - matrix @ first)


def _inverse(matrix: Array) -> Array:
    """Gauss-Jordan elimination in place. Rows are not swapped: `order` records each pivot's."""
    size = len(matrix)
    index = jnp.arange(size)

    def exchange(j: Array, state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        table, order, used = state
        column = table[:, j]
        pivot = jnp.argmax(jnp.where(used, -1, abs(column)))
        chosen = index == pivot
        row = stage(jnp.where(index == j, -1, table[pivot]) / column[pivot])
        rest = jnp.where(index == j, 0, table) - column[:, None] * row
        table = jnp.where(chosen[:, None], -row, rest)
        return table, jnp.where(index == j, pivot, order), used | chosen

    table, order, _ = lax.fori_loop(0, size, exchange, (matrix, index, index < 0))
    inverse: Array = table[order] @ (order[:, None] == index).astype(matrix.dtype)
    return inverse
