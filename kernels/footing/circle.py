"""A circle's cells: rings, cut at equal angles. The radius is one.

Round a ring, the pressure is the Fourier series through its cells' values. Each order of that
series settles the ground in the same order alone.
"""

from math import pi
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from kernels.elementary import atan2, log
from kernels.footing import rings
from kernels.footing.cells import around, graded
from kernels.footing.symmetry import Indices, Symmetry
from kernels.layered.wavenumbers import Table, taper
from kernels.special.orders import bessel_orders
from kernels.staging import stage

# A point nearer to the centre is moved out to here, where it has an angle.
_OFF_CENTRE = 1e-7


class Sectors(NamedTuple):
    """`Cells` in `side` rings, on a top layer of `compliance` plus W at the `layering`'s nodes."""

    symmetry: Symmetry
    side: int
    compliance: Array
    layering: tuple[rings.Layering, Array] | None

    @property
    def angles(self) -> Table:
        """The middles of one quadrant's sectors."""
        sectors = rings.sectors(self.side)
        return (np.arange(sectors) + 0.5) * (pi / 2 / sectors)

    @property
    def areas(self) -> Array:
        sectors = len(self.angles)
        return jnp.asarray(np.repeat(rings.moments(self.side, 1) * (pi / 2 / sectors), sectors))

    @property
    def centres(self) -> tuple[Array, Array]:
        radii = rings.moments(self.side, 2) / rings.moments(self.side, 1)
        x, y = (np.outer(radii, turn(self.angles)).ravel() for turn in (np.cos, np.sin))
        return jnp.asarray(x), jnp.asarray(y)

    @property
    def widest(self) -> Array:
        return jnp.asarray(graded(self.side)[1])

    def flexibility(self) -> Array:
        by_order = self.compliance * rings.half_space(self.side)
        if self.layering:
            by_order += jnp.tensordot(self.layering[1], self.layering[0].flexibility, 1)
        orders, waves, analysis = self._series()
        sizes, count = rings.moments(self.side, 1), len(self.areas)
        by_order = by_order[orders] / np.outer(sizes, sizes)
        pairs = waves[..., None] * analysis[..., None, :]
        return stage(jnp.einsum("pmij,pmab->piajb", by_order, pairs).reshape(-1, count, count))

    def reach(self, x: Array, y: Array) -> Array:
        return jnp.sqrt(x**2 + y**2)

    def pressure(self, forces: Array, x: Array, y: Array) -> Array:
        r, angle = _polar(x, y)
        r, orders = jnp.where(r < 1, r, 0.5), self._series()[0]
        root = jnp.sqrt(1 - r**2)
        # Every order but the first vanishes at the centre, as an odd or an even function of r.
        shapes = rings.density(self.side)(-root) * rings.unit_powers(self.side) / root
        shapes *= jnp.stack([jnp.ones_like(r), r, r**2])[:, None]
        return self._summed(forces, shapes[np.where(orders > 0, 2 - orders % 2, 0)], angle)

    def share_around(self, mask: Array, x: Array, y: Array) -> Array:
        even_x, even_y = self.symmetry.even_x, self.symmetry.even_y
        r, angle = _polar(abs(x) if even_x else x, abs(y) if even_y else y)
        flips_x, flips_y = 1 - 2 * self.symmetry.odd[..., None]
        middles = np.arctan2(flips_y * np.sin(self.angles), flips_x * np.cos(self.angles))
        apart = abs((middles - angle + pi) % (2 * pi) - pi)
        sectors = jnp.maximum(1 - apart / (2 * self.angles[0]), 0)
        near = (sectors[:, None] * around(graded(self.side), r)[:, None]).ravel()
        return mask.ravel().astype(float) @ near / near.sum()

    def surface(self, forces: Array, x: Array, y: Array) -> Array:
        (r, angle), orders = _polar(x, y), self._series()[0]
        settlements = self.compliance * _under_rings(self.side, r)
        if self.layering:
            (rule, _, transforms), response = self.layering
            waves = bessel_orders(r * rule.k, len(transforms)) * taper((r - 1) * rule.k)
            response = response @ rule.interpolation.T * rule.dk
            settlements += jnp.einsum("mik,mk->mi", stage(transforms * response), stage(waves))
        return self._summed(forces, settlements[orders] / rings.moments(self.side, 1), angle)

    def _series(self) -> tuple[Indices, Table, Table]:
        """Each part's orders, their waves at `angles`, and what takes forces to their sizes."""
        (odd_x, odd_y), sectors = self.symmetry.odd[..., None], len(self.angles)
        orders = 2 * np.arange(sectors) + odd_x + odd_y
        waves = np.cos(orders[..., None] * self.angles - pi / 2 * odd_y[..., None])
        return orders, waves, waves * np.where(orders % (2 * sectors), 4, 2)[..., None] / pi

    def _summed(self, forces: Array, effects: Array, angle: Array) -> Array:
        """The sum at `angle` of the `effects` of each part's orders on each ring."""
        orders, _, analysis = self._series()
        parts = self.symmetry.split(forces).reshape(len(forces), self.side, -1)
        sizes = stage(jnp.einsum("pia,pma->pmi", parts, analysis))
        waves = jnp.cos(orders * angle - pi / 2 * self.symmetry.odd[1, :, None])
        return sizes.ravel() @ (effects * stage(waves)[..., None]).ravel()


def _polar(x: Array, y: Array) -> tuple[Array, Array]:
    x = x + jnp.where(x**2 + y**2 < _OFF_CENTRE**2, 2 * _OFF_CENTRE, 0)
    return stage((jnp.sqrt(x**2 + y**2), atan2(y, x)))


def _under_rings(count: int, r: Array) -> Array:
    """A half-space's settlement at `r` under a unit pressure of each order (row) on each ring.

    Boussinesq's 1/distance is integrated exactly along each radius, and by Gauss's rule round the
    ring, crowded towards the point's own angle.
    """
    orders = 2 * rings.sectors(count) + 1
    points, weights = np.polynomial.legendre.leggauss(40 + 3 * orders)
    angles, weights = pi * ((1 + points) / 2) ** 3, weights * 3 / 8 * (1 + points) ** 2
    along = graded(count)[:, None] - r * np.cos(angles)
    across = r * np.sin(angles)
    distance, sign = jnp.sqrt(along**2 + across**2), jnp.where(along < 0, -1, 1)
    integrals = stage(
        distance + r * np.cos(angles) * sign * log((distance + sign * along) / across)
    )
    settlements: Array = (np.cos(np.outer(np.arange(orders), angles)) * weights) @ jnp.diff(
        integrals, axis=0
    ).T
    return settlements
