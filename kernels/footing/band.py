"""Symmetric positive definite systems that are tridiagonal by blocks.

The first axis of every array runs down the blocks, and right sides are columns.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from kernels.cholesky import inverse_factor


class Factor(NamedTuple):
    """Cholesky's factor L, with the inverse of each block on its diagonal. It has no derivative."""

    inverse: Array
    left: Array

    def forward(self, right: Array) -> Array:
        """The inverse of L times `right`."""

        def step(above: Array, row: tuple[Array, ...]) -> tuple[Array, Array]:
            inverse, left, piece = row
            found = inverse @ (piece - left @ above)
            return found, found

        return lax.scan(step, jnp.zeros_like(right[0]), (*self, right))[1]

    def backward(self, right: Array) -> Array:
        """The inverse of L' times `right`."""

        def step(below: Array, row: tuple[Array, ...]) -> tuple[Array, Array]:
            inverse, left, piece = row
            found = inverse.mT @ (piece - below)
            return left.mT @ found, found

        return lax.scan(step, jnp.zeros_like(right[0]), (*self, right), reverse=True)[1]


class Band(NamedTuple):
    """The blocks on the diagonal, and those to the left of them, of which the first is zero."""

    diagonal: Array
    left: Array

    def times(self, right: Array) -> Array:
        above, below = jnp.roll(right, 1, 0), jnp.roll(self.left.mT @ right, -1, 0)
        return self.left @ above + self.diagonal @ right + below

    def factor(self) -> Factor:
        def step(above: Array, row: Band) -> tuple[Array, Factor]:
            left = row.left @ above.mT
            inverse = inverse_factor(row.diagonal - left @ left.mT)
            return inverse, Factor(inverse, left)

        fixed: Band = jax.tree.map(lax.stop_gradient, self)
        return lax.scan(step, jnp.zeros_like(fixed.left[0]), fixed)[1]

    def solve(self, factor: Factor, right: Array) -> Array:
        """The inverse times `right`, with its derivatives."""
        solved: Array = lax.custom_linear_solve(
            self.times, right, lambda _, b: factor.backward(factor.forward(b)), symmetric=True
        )
        return solved
