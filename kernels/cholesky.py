"""Solving symmetric positive definite systems by matrix products, with no call of LAPACK."""

import jax.numpy as jnp
from jax import Array, lax

# Halving further would add more in compiling than it saves in running.
_SMALL, _MOST_HALVINGS = 20, 4


def inverse_factor(matrix: Array) -> Array:
    """The lower triangular X for which X'X is the inverse, over the last two axes.

    It has no derivative: it serves to solve a system, whose slopes follow from its own matrix.
    """
    return _by_halves(lax.stop_gradient(matrix), _MOST_HALVINGS)


def divided(factor: Array, right: Array) -> Array:
    """The inverse times the rows of `right`, from its `inverse_factor`."""
    return (right @ factor.mT) @ factor


def solve(matrix: Array, factor: Array, right: Array) -> Array:
    """`divided`, with its derivatives by `matrix`."""
    solved: Array = lax.custom_linear_solve(
        lambda x: x @ matrix, right, lambda _, b: divided(factor, b), symmetric=True
    )
    return solved


def _by_halves(matrix: Array, halvings: int) -> Array:
    size = matrix.shape[-1]
    if size <= _SMALL or not halvings:
        return _by_rows(matrix)
    half = size // 2
    first = _by_halves(matrix[..., :half, :half], halvings - 1)
    below = matrix[..., half:, :half] @ first.mT
    second = _by_halves(matrix[..., half:, half:] - below @ below.mT, halvings - 1)
    corner = -(second @ (below @ first))
    return jnp.block([[first, jnp.zeros_like(corner.mT)], [corner, second]])


def _by_rows(matrix: Array) -> Array:
    """Elimination in place: each column that is cleared then holds the inverse's."""
    index = jnp.arange(matrix.shape[-1])

    def eliminate(j: Array, table: Array) -> Array:
        row = table[..., j, :]
        multiples = jnp.where(index > j, row, 0) / row[..., j, None]
        kept = jnp.where((index == j) & (index[:, None] > j), 0, table)
        return kept - multiples[..., None] * jnp.where(index == j, 1, row)[..., None, :]

    table = lax.fori_loop(0, len(index) - 1, eliminate, matrix)
    scale = lax.rsqrt(jnp.diagonal(table, axis1=-2, axis2=-1))
    return (jnp.tril(table, -1) + jnp.eye(len(index))) * scale[..., None]
