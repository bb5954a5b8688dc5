"""A free circular slab of unit radius and stiffness, under a load that is the same all round.

Its shapes are even polynomials with no mean, whose Laplacians are Legendre's in t = 2 r^2 - 1. No
two of them share any bending energy.
"""

from functools import cache
from math import pi
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.polynomial import Legendre

from kernels.footing.cells import graded
from kernels.footing.columns import Bent
from kernels.footing.rings import sectors
from kernels.layered.wavenumbers import Table
from kernels.special.orders import legendre_orders


class RoundSlab(NamedTuple):
    """A `Bending` for `side` rings. Its load is even in x and y, so it has one part."""

    side: int
    nu: Array

    @property
    def plane(self) -> Array:
        return jnp.zeros(3)

    def flexibility(self) -> Array:
        means = _shapes(self.side)[1]
        flexibility: Array = (4 * jnp.asarray(means) / self._stiffness() @ means.T)[None]
        return flexibility

    def sag(self) -> Array:
        return jnp.zeros((1, len(_shapes(self.side)[1])))

    def shares(self, forces: Array) -> Array:
        return -4 * forces[0] @ _shapes(self.side)[1] / self._stiffness()

    def bent(self, shares: Array, x: Array, y: Array) -> Bent:
        values = legendre_orders(2 * (x**2 + y**2) - 1, len(shares) + 1)
        w, first, second = (shares @ series @ values for series in _shapes(self.side)[0])
        return Bent(
            w, 4 * first + 16 * x**2 * second, 4 * first + 16 * y**2 * second, 16 * x * y * second
        )

    def _stiffness(self) -> Array:
        orders = np.arange(_shapes(self.side)[1].shape[1])
        return pi * jnp.where(orders, 1 / (2 * orders + 1), (1 + self.nu) / 2)


@cache
def _shapes(count: int) -> tuple[Table, Table]:
    """The shapes and their two derivatives by t as Legendre series, and their cell means."""
    size, edges = 2 * count + 8, 2 * graded(count) ** 2 - 1
    series, means = np.zeros((3, size, size + 1)), np.zeros((count, size))
    for k in range(size):
        shape = (Legendre.basis(k).integ(lbnd=-1) // Legendre([8, 8])).integ()
        shape -= shape.coef[0]
        means[:, k] = np.diff(shape.integ()(edges)) / np.diff(edges)
        for order in range(3):
            terms = shape.deriv(order).coef
            series[order, k, : len(terms)] = terms
    return series, np.repeat(means, sectors(count), axis=0)
