"""Strain energy, and four yield criteria written as limits on its distortional part.

Each criterion reads: shear <= max(0, mean sin(phi) + c cos(phi)). Tresca is Mohr-Coulomb, and von
Mises is Drucker-Prager, with phi = 0 and c half the uniaxial strength. They differ only in how
shear is measured, and that needs no Lode angle.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from kernels.elementary import nonzero, safe_sqrt

# A deviator below this share of the mean stress is rounding error, with no Lode angle of its own.
_HYDROSTATIC = 1e-12


class State(NamedTuple):
    """A stress: Mohr's circle in the tunnel's section, and the principal stress across that."""

    centre: Array
    radius: Array
    sigma_y: Array

    @property
    def mean(self) -> Array:
        return (2 * self.centre + self.sigma_y) * (1 / 3)

    @property
    def j2(self) -> Array:
        """The second invariant of the deviator."""
        return self.radius**2 + (self.centre - self.sigma_y) ** 2 * (1 / 3)


class Criterion(NamedTuple):
    """The shape of a yield surface: a circular cone if `smooth`, or else a hexagonal one."""

    smooth: bool
    sin_phi: Array | float


def volumetric_energy(mean: Array, modulus: Array, nu: Array) -> Array:
    """The energy of volume change, per unit volume."""
    return 3 * (1 - 2 * nu) / (2 * modulus) * mean**2


def distortional_energy(j2: Array, modulus: Array, nu: Array) -> Array:
    """The energy of shape change, per unit volume."""
    return (1 + nu) / modulus * j2


def equivalent_shear(criterion: Criterion, state: State) -> Array:
    """The criterion's measure of shear."""
    if criterion.smooth:
        return safe_sqrt(state.j2 * (1 / 12)) * (3 - criterion.sin_phi)
    centre, radius, sigma_y = state
    major, minor = jnp.maximum(centre + radius, sigma_y), jnp.minimum(centre - radius, sigma_y)
    return (major - minor) / 2 - ((major + minor) / 2 - state.mean) * criterion.sin_phi


def required_strength(criterion: Criterion, state: State) -> Array:
    """The uniaxial compressive strength of the ground that this stress just brings to yield."""
    excess = equivalent_shear(criterion, state) - state.mean * criterion.sin_phi
    return excess * (2 / (1 - criterion.sin_phi))


def shear_capacity(criterion: Criterion, strength: Array, mean: Array) -> Array:
    """The equivalent shear at yield, for a uniaxial `strength`. Zero beyond the cone's apex."""
    return jnp.maximum(0, mean * criterion.sin_phi + strength * (1 - criterion.sin_phi) / 2)


def limit_j2(criterion: Criterion, state: State, shear: Array, capacity: Array) -> Array:
    """J2 at yield, at this mean stress and Lode angle: in triaxial compression, if it has none."""
    compression = 12 / (3 - criterion.sin_phi) ** 2
    if criterion.smooth:
        return compression * capacity**2
    hydrostatic = state.j2 <= (_HYDROSTATIC * state.mean) ** 2
    return jnp.where(hydrostatic, compression, state.j2 / nonzero(shear) ** 2) * capacity**2


def utilisation(shear: Array, capacity: Array) -> Array:
    """The distortional energy over its limit. Infinite where the ground has no strength left."""
    return jnp.where(capacity == 0, jnp.inf, (shear / nonzero(capacity)) ** 2)
