"""Radial flow to vertical drains, by Hansbo's equal-strain solution with smear."""

from math import pi
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from kernels.settlement.cells import Cells


class Drains(NamedTuple):
    """A unit volume loses water at the rate u/(1/(rate m) + well), with m its compressibility."""

    rate: Array
    well: Array | None


def smear_factor(n: Array, s: Array, kappa: Array) -> Array:
    """Hansbo's mu, in full. The cell is `n` drains wide and the smear `s`; kappa is kh/ks."""
    undisturbed = n**2 * (jnp.log(n / s) - 0.75) + s**2 * (1 - s**2 / (4 * n**2))
    smeared = n**2 * jnp.log(s) + (s**4 - 1) / (4 * n**2) - s**2 + 1
    return (undisturbed + kappa * smeared) / (n**2 - 1)


def reach(cells: Cells, tip: Array | None) -> Array:
    """The share of each cell that lies above the tips."""
    if tip is None:
        return jnp.ones_like(cells.nodes)
    share = (tip - cells.faces[:, :-1]) / cells.thickness
    # A face follows the tips, so the cells beside it stay whole or empty as they move.
    return jnp.where(share > 1 - 1e-6, 1, jnp.where(share < 1e-6, 0, share))


def well_resistance(
    z: Array, length: Array, cell: Array, n: Array, capacity: Array, water_weight: Array
) -> Array:
    """The term `well` of drains that discharge at the top, in a cell of diameter `cell`."""
    z = jnp.minimum(z, length)
    return pi * z * (2 * length - z) * (1 - 1 / n**2) * water_weight * cell**2 / (8 * capacity)
