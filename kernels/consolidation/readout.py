"""Values at any place and time, interpolated from a history."""

from math import sqrt
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from kernels.consolidation.element import numbering_of
from kernels.consolidation.mesh import Mesh
from kernels.consolidation.stepping import Ground, History
from kernels.elementary import nonzero


class Pair(NamedTuple):
    """Two entries of a table, and the share of the second in a value between them."""

    entries: Array
    share: Array

    def mix(self, values: Array) -> Array:
        """Interpolate along the first axis, which holds the values of the two entries."""
        return values[0] * (1 - self.share) + values[1] * self.share

    def read(self, table: Array) -> Array:
        return self.mix(table[self.entries])


def locate(points: Array, value: Array) -> Pair:
    """The interval of ascending `points` that holds `value`. Of equal points, the last counts."""
    last = len(points) - 1
    low = jnp.clip((value >= points).sum() - 1, 0, max(last - 1, 0))
    index = jnp.minimum(low + np.arange(2), last)
    start, end = points[index]
    share = jnp.where(end > start, (value - start) / nonzero(end - start), 1)
    return Pair(index, jnp.where(share < 0, 0, jnp.where(share > 1, 1, share)))


def centres(lines: Array) -> Array:
    return (lines[1:] + lines[:-1]) / 2


def displacement(mesh: Mesh, history: History, when: Pair, x: Array, z: Array) -> Array:
    """u_x and u_z."""
    row, column = locate(mesh.z, z), locate(mesh.x, x)
    node = jnp.asarray(np.moveaxis(numbering_of(mesh).node, 0, -1))
    corners = node[row.entries[:, None], column.entries]
    values = history.unknowns[when.entries[:, None, None, None], corners]
    return column.mix(row.mix(when.mix(values)))


def stresses(
    ground: Ground, history: History, when: Pair, x: Array, z: Array, drains: Array
) -> tuple[Array, Array]:
    """The increase of total stress (p, q1, q2, q3), and the excess pore pressure.

    Both are linear between the centres of elements. Stress may jump at an interface, so it is
    extrapolated from the point's own layer, the upper one on the interface itself. Pore pressure
    runs to the value at the element's face that keeps the flow continuous. That is zero at a
    drained boundary, if it `drains` yet.
    """
    mesh = ground.mesh
    rows, columns = len(mesh.z) - 1, len(mesh.x) - 1
    middle, height = centres(mesh.z), jnp.diff(mesh.z)
    own = (z > mesh.z[1:-1] * (1 + 1e-12)).sum()
    side = jnp.where(z > middle[own], 1, -1)
    near, far = jnp.clip(own + side * np.array([1, -1]), 0, rows - 1)
    outermost = near == own
    partner = jnp.where(~outermost & (mesh.layer[near] == mesh.layer[own]), near, far)
    partner = jnp.where(mesh.layer[partner] == mesh.layer[own], partner, own)

    column = locate(centres(mesh.x), x)
    element = column.entries[:, None] + jnp.stack([own, partner, near]) * columns
    effective, pressure = _element_values(mesh, history, when, element)
    effective, pressure = column.mix(effective), column.mix(pressure)
    total = effective + pressure[:, None] * np.eye(4)[0]
    along = (z - middle[own]) / nonzero(middle[partner] - middle[own])

    conductance = ground.soil.k / height
    share = conductance[near] / nonzero(conductance[own] + conductance[near])
    drained = jnp.where(side > 0, ground.boundary.drained_base, ground.boundary.drained_top)
    face = jnp.where(
        outermost & drained & drains, 0, pressure[0] + share * (pressure[2] - pressure[0])
    )
    outwards = 2 * side * (z - middle[own]) / height[own]
    return total[0] + along * (total[1] - total[0]), pressure[0] + outwards * (face - pressure[0])


def cartesian(stress: Array) -> tuple[Array, Array, Array, Array]:
    """sigma_x, sigma_y, sigma_z and tau_xz from (p, q1, q2, q3)."""
    p, q1, q2, q3 = stress
    return p - q1 / 3 + q2 / sqrt(3), p - q1 / 3 - q2 / sqrt(3), p + 2 * q1 / 3, q3 / sqrt(3)


def vertical_stress_profile(mesh: Mesh, history: History, when: Pair, column: Pair) -> Array:
    """The increase of total vertical stress at the centre of each row of elements."""
    element = column.entries[:, None] + np.arange(len(mesh.z) - 1) * (len(mesh.x) - 1)
    effective, pressure = _element_values(mesh, history, when, element)
    return column.mix(cartesian(jnp.moveaxis(effective, -1, 0))[2] + pressure)


def first_fall(depth: Array, values: Array, level: Array) -> Array:
    """The depth at which `values` first fall through `level`; NaN if they never do."""
    falls = (values[:-1] >= level) & (values[1:] < level)
    index = falls.argmax() + np.arange(2)
    upper, lower = values[index]
    crossing = Pair(index, (upper - level) / nonzero(upper - lower)).read(depth)
    return jnp.where(falls.any(), crossing, jnp.nan)


def _element_values(
    mesh: Mesh, history: History, when: Pair, element: Array
) -> tuple[Array, Array]:
    """The effective stress (on a new last axis) and pore pressure of a table of elements."""
    step = when.entries[:, None, None]
    pressure = jnp.asarray(numbering_of(mesh).element[8])[element]
    return when.mix(history.stress[step, :, element]), when.mix(history.unknowns[step, pressure])
