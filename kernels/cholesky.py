"""Solving symmetric positive definite systems by matrix products, with no call of LAPACK."""

import jax.numpy as jnp
from jax import Array, lax

Pair = tuple[Array, Array]

_SMALL = 20


def inverse_factor(matrix: Array) -> Array:
    """The lower triangular X for which X'X is the inverse, over the last two axes.

    It has no derivative: it serves to solve a system, whose slopes follow from its own matrix.
    """
    return _by_halves(lax.stop_gradient(matrix))


def divided(factor: Array, right: Array) -> Array:
    """The inverse times the rows of `right`, from its `inverse_factor`."""
    return (right @ factor.mT) @ factor


def solve(matrix: Array, factor: Array, right: Array) -> Array:
    """`divided`, with its derivatives by `matrix`."""
    solved: Array = lax.custom_linear_solve(
        lambda x: x @ matrix, right, lambda _, b: divided(factor, b), symmetric=True
    )
    return solved


def _by_halves(matrix: Array) -> Array:
    """Both halves pass through one loop, so that each size is compiled only once."""
    size = matrix.shape[-1]
    if size <= _SMALL:
        return _by_rows(matrix)
    half = (size + 1) // 2
    side, last = matrix[..., half:, :half], matrix[..., half:, half:]
    if size % 2:
        batch = [(0, 0)] * (matrix.ndim - 2)
        side = jnp.pad(side, [*batch, (0, 1), (0, 0)])
        last = jnp.pad(last, [*batch, (0, 1), (0, 1)]).at[..., -1, -1].set(1)

    def reduced(factor: Array, _: Pair) -> Pair:
        below = side @ factor.mT
        return last - below @ below.mT, below

    def factorise(state: Pair, is_first: Array) -> tuple[Pair, Array]:
        factor = _by_halves(state[0])
        return lax.cond(is_first, reduced, lambda _, state: state, factor, state), factor

    start = matrix[..., :half, :half], side
    (_, below), (first, second) = lax.scan(factorise, start, jnp.array([True, False]))
    corner = -(second @ (below @ first))
    return jnp.block([[first, jnp.zeros_like(first)], [corner, second]])[..., :size, :size]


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
