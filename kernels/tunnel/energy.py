"""Strain energy, and four yield criteria written as limits on its distortional part.

Each criterion reads: shear <= max(0, mean sin(phi) + c cos(phi)). Tresca is Mohr-Coulomb, and von
Mises is Drucker-Prager, with phi = 0 and c half the uniaxial strength. They differ only in how
shear is measured, and that needs no Lode angle.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from kernels.elementary import nonzero, safe_sqrt
from kernels.staging import stage
from kernels.tensor import PlaneStress, mohr_circle

# A deviator below this share of the mean stress is rounding error, with no Lode angle of its own.
_HYDROSTATIC = 1e-12


class Invariants(NamedTuple):
    """The mean stress, and the second invariant of the deviator."""

    mean: Array
    j2: Array


class Criterion(NamedTuple):
    """The shape of a yield surface: a circular cone if `smooth`, or else a hexagonal one."""

    smooth: bool
    sin_phi: Array | float


def invariants(stress: PlaneStress, sigma_y: Array) -> Invariants:
    """The invariants of a plane stress, in any axes, with a principal stress across its plane."""
    first, second, shear = stress
    centre = (first + second) / 2
    j2 = (first - second) ** 2 / 4 + shear**2 + (centre - sigma_y) ** 2 * (1 / 3)
    return Invariants((2 * centre + sigma_y) * (1 / 3), j2)


def volumetric_energy(mean: Array, modulus: Array, nu: Array) -> Array:
    """The energy of volume change, per unit volume."""
    return 3 * (1 - 2 * nu) / (2 * modulus) * mean**2


def distortional_energy(j2: Array, modulus: Array, nu: Array) -> Array:
    """The energy of shape change, per unit volume."""
    return (1 + nu) / modulus * j2


def equivalent_shear(criterion: Criterion, stress: PlaneStress, sigma_y: Array) -> Array:
    """The criterion's measure of shear."""
    mean, j2 = invariants(stress, sigma_y)
    if criterion.smooth:
        return safe_sqrt(j2 * (1 / 12)) * (3 - criterion.sin_phi)
    centre, radius = mohr_circle(stress)
    radius = stage(radius)
    major, minor = jnp.maximum(centre + radius, sigma_y), jnp.minimum(centre - radius, sigma_y)
    return (major - minor) / 2 - ((major + minor) / 2 - mean) * criterion.sin_phi


def required_strength(criterion: Criterion, stress: PlaneStress, sigma_y: Array) -> Array:
    """The uniaxial compressive strength of the ground that this stress just brings to yield."""
    friction = invariants(stress, sigma_y).mean * criterion.sin_phi
    return (equivalent_shear(criterion, stress, sigma_y) - friction) * 2 / (1 - criterion.sin_phi)


def shear_capacity(criterion: Criterion, strength: Array, mean: Array) -> Array:
    """The equivalent shear at yield, for a uniaxial `strength`. Zero beyond the cone's apex."""
    return jnp.maximum(0, mean * criterion.sin_phi + strength * (1 - criterion.sin_phi) / 2)


def limit_j2(criterion: Criterion, state: Invariants, shear: Array, capacity: Array) -> Array:
    """J2 at yield, at this mean stress and Lode angle: in triaxial compression, if it has none."""
    compression = 12 / (3 - criterion.sin_phi) ** 2
    if criterion.smooth:
        return compression * capacity**2
    hydrostatic = state.j2 <= (_HYDROSTATIC * state.mean) ** 2
    return jnp.where(hydrostatic, compression, state.j2 / nonzero(shear) ** 2) * capacity**2


def utilisation(shear: Array, capacity: Array) -> Array:
    """The distortional energy over its limit. Infinite where the ground has no strength left."""
    return jnp.where(capacity == 0, jnp.inf, (shear / nonzero(capacity)) ** 2)
