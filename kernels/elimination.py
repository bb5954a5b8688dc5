"""A dense linear solve in plain JAX.

On a CPU, `jnp.linalg.solve` calls LAPACK, and programs that do so can deadlock unless they run one
at a time. With this solve, tasks run side by side.
"""

from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.custom_derivatives import SymbolicZero

from kernels.staging import stage


def solve_definite(matrix: Array, right: Array) -> Array:
    """`solve` for a symmetric, positive definite matrix, which needs no pivots.

    Each column is cleared in one kernel, where a step of `solve`'s loop takes several.
    """
    table, index = jnp.column_stack([matrix, right]), jnp.arange(len(matrix))
    for j in range(len(matrix)):
        row = table[j, 1:] * (1 / table[j, 0])
        table = stage(jnp.where(index[:, None] == j, row, table[:, 1:] - table[:, :1] * row))
    return table[:, 0]


def solve(matrix: Array, right: Array) -> Array:
    """The x for which `matrix @ x` is `right`, with its derivatives."""
    return _solved(_inverse(lax.stop_gradient(matrix)), matrix, right, True)


@partial(jax.custom_jvp, nondiff_argnums=(3,))
def _solved(inverse: Array, matrix: Array, right: Array, refined: bool) -> Array:
    first = stage(inverse @ right)
    return first + inverse @ stage(right - matrix @ first) if refined else first


@partial(_solved.defjvp, symbolic_zeros=True)
def _solved_jvp(refined: bool, primals: Any, tangents: Any) -> tuple[Array, Array]:
    """A slope solves the same system. `inverse` only serves to do that, and has none itself."""
    (inverse, matrix, right), (_, by_matrix, by_right) = primals, tangents
    x = _solved(inverse, matrix, right, refined)
    change = jnp.zeros_like(x) if isinstance(by_right, SymbolicZero) else by_right
    if not isinstance(by_matrix, SymbolicZero):
        change -= by_matrix @ x
    return x, _solved(inverse, matrix, stage(change), False)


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
