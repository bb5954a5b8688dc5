"""Tables for the rings of a unit circle, which are worked out before the ground is known.

A flexibility of order m is the integral over one ring of the settlement, times r, under the
pressure cos(m theta) on another.
"""

from functools import cache
from math import pi
from typing import NamedTuple

import numpy as np

from kernels.footing.cells import Density, graded
from kernels.layered.wavenumbers import Quadrature, Table


class Layering(NamedTuple):
    """The flexibility that a unit of the ground's response at each node of `rule` adds.

    `transforms` holds the integral of J_m(k r) r, by order, ring and wavenumber.
    """

    rule: Quadrature
    flexibility: Table
    transforms: Table

    @staticmethod
    def of(count: int, rule: Quadrature) -> "Layering":
        from scipy.interpolate import CubicSpline
        from scipy.special import jv

        x = np.concatenate([[0], np.geomspace(1e-3, 1, 80), np.arange(1.1, rule.k.max() + 2, 0.1)])
        arguments, transforms = np.outer(graded(count), rule.k), []
        for order in range(2 * sectors(count) + 1):
            integral = CubicSpline(x, x * jv(order, x)).antiderivative()
            transforms.append(np.diff(integral(arguments), axis=0) / rule.k**2)
        weights = rule.interpolation * rule.dk[:, None]
        flexibility = np.array([(t[:, None] * t) @ weights for t in transforms])
        return Layering(rule, np.moveaxis(flexibility, -1, 0).copy(), np.array(transforms))


def sectors(count: int) -> int:
    """The number of sectors in a quadrant, for `count` rings."""
    return (count + 1) // 2


def moments(count: int, power: int) -> Table:
    """The integral of r^power over each ring's width."""
    return np.diff(graded(count) ** (power + 1)) / (power + 1)


@cache
def half_space(count: int) -> Table:
    """The flexibility of each order where 2 (1 - nu^2)/E is one, by Copson's factorisation.

    It is 2/pi times the integral over t of u_i u_j, where u is t^m times the integral of
    r^(1 - m)/sqrt(r^2 - t^2) over the ring. With t = r cos(angle), that is one of a power of cos.
    """
    edges, (points, weights) = graded(count), np.polynomial.legendre.leggauss(32)
    # Squaring the distance from each outer edge takes away the root there.
    inwards, widths = (1 + points) / 2, np.diff(edges)[:, None]
    t, dt = (edges[1:, None] - widths * inwards**2).ravel(), (widths * inwards * weights).ravel()
    cos = t / np.maximum(edges[:, None], t)
    sin = np.sqrt(1 - cos**2)
    integrals = [sin / cos, np.arcsinh(sin / cos), np.arccos(cos)]
    for n in range(1, 2 * sectors(count) - 1):
        integrals.append((cos ** (n - 1) * sin + (n - 1) * integrals[-2]) / n)
    u = t * np.diff(integrals, axis=1)
    flexibility: Table = 2 / pi * (u * dt) @ u.mT
    return flexibility


@cache
def density(count: int) -> Density:
    """Against -sqrt(1 - r^2), the running force is smooth at the centre and at the rim."""
    return Density.of(-np.sqrt(1 - graded(count) ** 2))


@cache
def unit_powers(count: int) -> Table:
    """One over each ring's mean of 1, r and r^2, weighted by the pressure under a rigid disc."""
    r = graded(count)
    root = np.sqrt(1 - r**2)
    integrals = np.diff([-root, (np.arcsin(r) - r * root) / 2, root**3 / 3 - root])
    shares: Table = integrals[0] / integrals
    return shares
