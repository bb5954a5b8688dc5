"""Pressures that carry the rim's singularity: P_2n(s)/s, with s = sqrt(1 - r^2)."""

from dataclasses import dataclass
from math import ceil, pi, sqrt

import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from scipy.special import eval_legendre, spherical_jn

from kernels.layered.wavenumbers import Table

MOST_MODES = 96
_TAIL_TOLERANCE = 3e-5


def modes_for(thickness: float) -> int:
    """Enough modes for a top layer of this thickness, whose edge zone spans its root in s."""
    return min(ceil(5 + 6 / sqrt(thickness)), MOST_MODES)


@dataclass(frozen=True)
class Modes:
    """A `Basis` whose transforms are the spherical Bessel functions j_2n, measured by work."""

    count: int

    @property
    def _degrees(self) -> Table:
        return np.arange(0, 2 * self.count, 2, dtype=np.float64)

    @property
    def _scales(self) -> Table:
        scales: Table = 1 / abs(eval_legendre(self._degrees.astype(int), 0))
        return scales

    def flexibility(self) -> Table:
        return np.diag(pi / (4 * self._degrees + 2))

    def level(self) -> Table:
        return np.eye(1, self.count).ravel()

    def forces(self) -> Table:
        return 2 * pi * self.level()

    def transforms(self, k: Table) -> Table:
        values: Table = spherical_jn(self._degrees.astype(int)[:, None], k)
        return values

    def measures(self, k: Table) -> Table:
        return self.transforms(k)

    def samples(self) -> Table:
        s = np.cos(np.linspace(0, pi / 2, 4 * self.count))
        values: Table = eval_legendre(self._degrees.astype(int), s[:, None]) * self._scales
        return values

    def pressures(self, r: Array) -> Array:
        s = jnp.sqrt((1 - r) * (1 + r))
        return self._legendre(s) * self._scales / s

    def settlements(self, r: Array) -> Array:
        # (-1)^n times the integral of P_2n(s)/sqrt(r^2 - s^2), with s = r sin(angle).
        points, weights = np.polynomial.legendre.leggauss(self.count + 12)
        half = jnp.arcsin(1 / r) / 2
        integrals = self._legendre(r * jnp.sin(half * (1 + points))) @ weights * half
        return integrals * (-1.0) ** np.arange(self.count)

    def too_few(self, shares: Array, thickness: Array) -> Array:
        sizes = abs(shares * self._scales)
        return ~(sizes[-2:].max() <= _TAIL_TOLERANCE * sizes.max())

    def _legendre(self, s: Array) -> Array:
        """P_0, P_2, P_4, ... along a new first axis."""

        def two_degrees(pair: tuple[Array, Array], n: Array) -> tuple[tuple[Array, Array], Array]:
            odd = ((2 * n + 1) * s * pair[1] - n * pair[0]) / (n + 1)
            return (odd, ((2 * n + 3) * s * odd - (n + 1) * pair[1]) / (n + 2)), pair[1]

        start = jnp.zeros_like(s), jnp.ones_like(s)
        return lax.scan(two_degrees, start, jnp.asarray(self._degrees))[1]
