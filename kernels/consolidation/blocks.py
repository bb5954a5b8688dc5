"""Block-tridiagonal linear systems, with pivoting inside each block. They need not be symmetric."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax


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
        packed, _, order = lax.linalg.lu(row[1] - row[0] @ above)
        inverse = (order[:, None] == jnp.arange(size)).astype(bands.dtype)
        for lower in (True, False):
            inverse = lax.linalg.triangular_solve(
                packed, inverse, left_side=True, lower=lower, unit_diagonal=lower
            )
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
