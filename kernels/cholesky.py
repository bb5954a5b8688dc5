"""Solving symmetric positive definite systems by matrix products, with no call of LAPACK.

Matrices are the last two axes, and right sides are rows. A factor has no derivative: it serves to
solve a system, whose slopes follow from its own matrix.
"""

from functools import partial
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from kernels.staging import stage

Pair = tuple[Array, Array]

_SMALL = 40
# Rows that are eliminated in one pass over a small matrix.
_TOGETHER = 2
# XLA makes one kernel of a loop over a matrix up to this size, and cannot keep a stage in that.
_TINY = 8


def inverse_factor(matrix: Array) -> Array:
    """The lower triangular X for which X'X is the inverse."""
    size = matrix.shape[-1]
    if size <= _SMALL:
        return _by_rows(lax.stop_gradient(matrix))
    first, _, second = halves = Halves.of(matrix)
    return jnp.block([[first, jnp.zeros_like(first)], [halves.corner, second]])[..., :size, :size]


def divided(factor: Array, right: Array) -> Array:
    """The inverse times `right`, from its `inverse_factor`."""
    return _times(factor, right) @ factor


class Halves(NamedTuple):
    """Cholesky's factor in four blocks: the inverses of the two on its diagonal, and the one below.

    It solves a system with half the work of `inverse_factor`. An odd size is padded by one.
    """

    first: Array
    below: Array
    second: Array

    @staticmethod
    def of(matrix: Array) -> "Halves":
        """Both halves pass through one loop, so that each size is compiled only once."""
        matrix, size = lax.stop_gradient(matrix), matrix.shape[-1]
        half = (size + 1) // 2
        matrix = _squared(matrix, 2 * half)
        side, last = matrix[..., half:, :half], matrix[..., half:, half:]

        def reduced(factor: Array, _: Pair) -> Pair:
            below = side @ factor.mT
            return last - below @ below.mT, below

        def factorise(state: Pair, is_first: Array) -> tuple[Pair, Array]:
            factor = inverse_factor(state[0])
            return lax.cond(is_first, reduced, lambda _, state: state, factor, state), factor

        start = matrix[..., :half, :half], side
        (_, below), (first, second) = lax.scan(factorise, start, jnp.array([True, False]))
        return Halves(first, below, second)

    @property
    def corner(self) -> Array:
        """The lower left block of `inverse_factor`."""
        return -(self.second @ (self.below @ self.first))

    def inverse(self) -> Array:
        first, corner, second = self.first, self.corner, self.second
        side = _transposed(second) @ corner
        upper = _transposed(first) @ first + _transposed(corner) @ corner
        return jnp.block([[upper, side.mT], [side, _transposed(second) @ second]])

    def divided(self, right: Array) -> Array:
        """The inverse times `right`."""
        (first, below, second), half = self, self.first.shape[-1]
        upper = _times(first, right[..., :half])
        lower = divided(second, _padded(right[..., half:], half) - _times(below, upper))
        return jnp.concatenate([(upper - lower @ below) @ first, lower], -1)[..., : right.shape[-1]]


def _times(matrix: Array, right: Array) -> Array:
    """`right @ matrix.mT`, for which XLA would copy the larger of the two."""
    return matrix @ right if right.ndim == 1 else _transposed(matrix @ right.mT)


def _padded(rows: Array, size: int) -> Array:
    return jnp.pad(rows, [(0, 0)] * (rows.ndim - 1) + [(0, size - rows.shape[-1])])


def _transposed(matrix: Array) -> Array:
    """A copy: XLA multiplies by a transposed left side with a slower library."""
    return stage(matrix.mT)


def _squared(matrix: Array, size: int) -> Array:
    """Padded by the identity."""
    extra = size - matrix.shape[-1]
    padded = jnp.pad(matrix, [(0, 0)] * (matrix.ndim - 2) + [(0, extra)] * 2)
    return padded + np.diag(np.arange(size) >= matrix.shape[-1]) if extra else matrix


def _by_rows(matrix: Array) -> Array:
    """Elimination in place: each column that is cleared then holds the inverse's.

    A row is eliminated by one outer product, which vectorises. That adds one to the pivot, so the
    diagonal is first scaled to one.
    """
    size = matrix.shape[-1]
    together = min(size, _TOGETHER)
    index = jnp.arange(size + -size % together)
    scale = stage(lax.rsqrt(jnp.diagonal(matrix, axis1=-2, axis2=-1)))
    entry = partial(lax.dynamic_index_in_dim, allow_negative_indices=False)

    def eliminate(step: Array, table: Array) -> Array:
        places = [together * step + i for i in range(together)]
        terms: list[Pair] = []
        for j in places:
            row = entry(table, j, -2, False)
            row -= sum(entry(multiples, j, -1) * above for multiples, above in terms)
            terms.append((jnp.where(index > j, row, 0) / entry(row, j, -1), row + (index == j)))
        held = jnp.array(terms)
        held = stage(held) if size > _TINY else held
        return table - sum(m[..., None] * row[..., None, :] for m, row in held)

    table = _squared(matrix * scale[..., None] * scale[..., None, :], len(index))
    table = lax.fori_loop(0, len(index) // together, eliminate, table)[..., :size, :size]
    roots = stage(lax.rsqrt(jnp.diagonal(table, axis1=-2, axis2=-1)))
    return (jnp.tril(table, -1) + jnp.eye(size)) * roots[..., None] * scale[..., None, :]
