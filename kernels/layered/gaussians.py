"""The ground's response as a sum of Gaussians, which separate in x and y.

A response R over k^n is fitted by the sum of w exp(-k^2 s^2/4), for fixed widths s. Each term
blurs a load by exp(-r^2/s^2)/(pi s^2), so a rectangle needs error functions and no Bessel function.
Lengths are in units of the load's least half-side.
"""

from functools import cache
from math import pi, sqrt
from typing import Literal, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from kernels.layered.wavenumbers import Table
from kernels.staging import stage

WIDTHS = 1e-6 * np.exp(0.2 * np.arange(150))
WAVENUMBERS = 1e-7 * np.exp(0.1 * np.arange(307))

_TOLERANCE = 1e-5
# The misfit swings about once in four wavenumbers, so every fifth meets all its phases.
_WATCHED = slice(None, None, 5)


class Blurred(NamedTuple):
    """A unit load on a stretch of one axis, under each Gaussian, and its two derivatives."""

    value: Array
    slope: Array
    curvature: Array


def weights(response: Array, power: Literal[1, 2]) -> Array:
    """The weight of each Gaussian in `response`/k^power, from its values at `WAVENUMBERS`."""
    return stage(stage(response @ _fit(power)) * WIDTHS**power)


def unresolved(settling: Array, compliance: Array) -> Array:
    """Whether the Gaussians miss W at the surface, which is `settling` plus `compliance`.

    Each wavenumber counts by its share in the settlement of a load of unit size.
    """
    k = WAVENUMBERS[_WATCHED]
    share = k / (1 + k**2)
    misfit = abs(settling @ _misfit()) @ share
    return jnp.logical_not(misfit <= _TOLERANCE * (abs(settling[_WATCHED] + compliance) @ share))


def blurred(at: Array, half: Array) -> Blurred:
    """The stretch from -`half` to `half`, seen from `at`."""
    near, far = (at + half) / WIDTHS, (at - half) / WIDTHS
    rising, falling = stage((jnp.exp(-(near**2)), jnp.exp(-(far**2))))
    value = stage((lax.erf(near) - lax.erf(far)) / 2)
    slope = stage((rising - falling) / (sqrt(pi) * WIDTHS))
    return Blurred(
        value, slope, stage((far * falling - near * rising) * (2 / sqrt(pi) / WIDTHS**2))
    )


def blurred_cells(at: Array, edges: Array) -> Array:
    """A unit force spread between each pair of `edges` (column), under each Gaussian (row)."""
    steps = stage(lax.erf((edges - at) / WIDTHS[:, None]))
    return stage(jnp.diff(steps) / (2 * jnp.diff(edges)))


def blurred_twice(distance: Array) -> Array:
    """Each Gaussian (last axis), integrated twice from zero to `distance`."""
    t = distance[..., None] / WIDTHS
    return stage(WIDTHS / 2 * (t * lax.erf(t) + jnp.expm1(-(t**2)) / sqrt(pi)))


def _columns(power: int) -> Table:
    product = np.outer(WIDTHS, WAVENUMBERS)
    columns: Table = product**power * np.exp(-(product**2) / 4)
    return columns


@cache
def _fit(power: int) -> Table:
    return np.linalg.pinv(_columns(power), 1e-10)


@cache
def _misfit() -> Table:
    span = np.linalg.svd(_columns(1), full_matrices=False)[2]
    return (np.eye(len(WAVENUMBERS)) - span.T @ span)[:, _WATCHED].copy()
