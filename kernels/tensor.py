"""Stress tensors and their principal values. Compression is positive."""

from math import pi, sqrt
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from kernels.elementary import atan2, nonzero, safe_sqrt
from kernels.staging import stage


class PlaneStress(NamedTuple):
    """The components of stress in the x-z plane."""

    sigma_z: Array
    sigma_x: Array
    tau_xz: Array


class Stress(NamedTuple):
    """A symmetric stress tensor."""

    sigma_x: Array
    sigma_y: Array
    sigma_z: Array
    tau_xy: Array
    tau_xz: Array
    tau_yz: Array


def mohr_circle(stress: PlaneStress) -> tuple[Array, Array]:
    """The centre and the radius of Mohr's circle."""
    half_difference = (stress.sigma_z - stress.sigma_x) / 2
    return (stress.sigma_z + stress.sigma_x) / 2, safe_sqrt(half_difference**2 + stress.tau_xz**2)


def principal_stresses(stress: Stress) -> tuple[Array, Array, Array]:
    """The three principal stresses, largest first.

    The usual arccosine of the invariants loses half the digits where two of them are equal, as on
    a load's axis. Here the Lode angle comes from the parts of the squared deviator along and
    across the deviator, which keeps them all.
    """
    mean = (stress.sigma_x + stress.sigma_y + stress.sigma_z) / 3
    deviator = _deviator(stress)
    size = safe_sqrt(_contract(deviator, deviator))
    unit = stage(Stress(*(part / nonzero(size) for part in deviator)))
    square = _deviator(_square(unit))
    along = _contract(square, unit)
    rest = Stress(*(s - along * u for s, u in zip(square, unit, strict=True)))
    angle = stage(atan2(safe_sqrt(_contract(rest, rest)), along) / 3)
    major, middle, minor = (
        mean + sqrt(2 / 3) * size * jnp.cos(angle - turn * 2 * pi / 3) for turn in range(3)
    )
    return major, middle, minor


def _deviator(tensor: Stress) -> Stress:
    xx, yy, zz, *shear = tensor
    mean = (xx + yy + zz) / 3
    return Stress(xx - mean, yy - mean, zz - mean, *shear)


def _contract(a: Stress, b: Stress) -> Array:
    xx, yy, zz, xy, xz, yz = (p * q for p, q in zip(a, b, strict=True))
    return xx + yy + zz + 2 * (xy + xz + yz)


def _square(tensor: Stress) -> Stress:
    xx, yy, zz, xy, xz, yz = tensor
    return Stress(
        sigma_x=xx * xx + xy * xy + xz * xz,
        sigma_y=xy * xy + yy * yy + yz * yz,
        sigma_z=xz * xz + yz * yz + zz * zz,
        tau_xy=(xx + yy) * xy + xz * yz,
        tau_xz=(xx + zz) * xz + xy * yz,
        tau_yz=(yy + zz) * yz + xy * xz,
    )
