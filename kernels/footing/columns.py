"""An endless Kirchhoff plate of unit stiffness, under a unit force spread over a square.

It carries the sharp peak of moment under a column, which polynomials would round off.
"""

from functools import reduce
from math import pi
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from kernels.elementary import atan2, log, nonzero
from kernels.staging import stage


class Columns(NamedTuple):
    """The force and the centre of each column, and the side of every one's square."""

    force: Array
    x: Array
    y: Array
    width: Array


class Bent(NamedTuple):
    """A deflection, with its second derivatives."""

    w: Array
    xx: Array
    yy: Array
    xy: Array


def under_column(x: Array, y: Array, width: Array) -> tuple[Bent, Array]:
    """The plate at offsets `x` and `y` from the square's centre, and its Laplacian's slope by x."""
    x, y = jnp.broadcast_arrays(x, y)
    across, along = (
        jnp.reshape(jnp.array(signs), (4, *[1] * x.ndim))
        for signs in ([1.0, -1, 1, -1], [1.0, -1, -1, 1])
    )
    scale = across * along / (16 * pi * width**2)
    corners = _corner(x + across * width / 2, y + along * width / 2)
    *bent, shear = (reduce(jnp.add, term * scale) for term in corners)
    return Bent(*bent), shear


def _corner(p: Array, q: Array) -> tuple[Array, ...]:
    """The antiderivative of r^2 ln r^2 in both offsets, and the same derivatives of it."""
    square = p**2 + q**2
    sign_p, sign_q = jnp.where(p < 0, -1, 1), jnp.where(q < 0, -1, 1)
    logarithm, angle = stage((log(nonzero(square)), atan2(sign_q * q, sign_p * p)))
    from_p, from_q = sign_p * sign_q * angle, sign_p * sign_q * (pi / 2 - angle)
    shared = 2 * p * q * (logarithm - 1)
    return (
        p * q * square * (logarithm / 3 - 5 / 9) + (p**4 * from_p + q**4 * from_q) / 3,
        shared + 4 * p**2 * from_p,
        shared + 4 * q**2 * from_q,
        square * logarithm,
        4 * q * logarithm + 8 * p * from_p,
    )
