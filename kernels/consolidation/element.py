"""Bilinear rectangles with mean dilatation, one pore pressure each, and two-point fluxes.

Elements that are to bend take their shear strain at the centre too. Their other strains still vary,
so no mode of deformation is free of energy.

Elements run along the last axis of every array, so that the arithmetic vectorises. In axisymmetry
volumes, areas and forces are per radian. Where Gauss points share that axis, the first of every
element comes first.
"""

from math import sqrt
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from kernels.consolidation.mesh import Mesh
from kernels.consolidation.numbering import CORNERS, Numbering, numbering
from kernels.consolidation.packing import add_at, short_sum
from kernels.elementary import nonzero
from kernels.staging import stage

WATER_UNIT_WEIGHT = 9.80665

_GAUSS = np.array([0.5 - sqrt(3) / 6, 0.5 + sqrt(3) / 6])
_DOWN, _ACROSS = np.array(CORNERS).T


class Boundary(NamedTuple):
    """The conditions on the box, each a boolean. `mirrored` makes the left side an axis."""

    axisymmetric: Array
    mirrored: Array
    rough_sides: Array
    drained_top: Array
    drained_base: Array


class Elements(NamedTuple):
    """The geometry of all elements.

    `strain` (4 strains, 8 displacements, 4 Gauss points, elements) is zero for fixed displacements.
    `weight` is the volume of each Gauss point. `conductance` is, for each of the four faces, its
    area over its distance from the centre and the unit weight of water. `drains` is 1 on a drained
    face. `free` is 0 for the unknowns that are fixed or only pad a block.
    """

    strain: Array
    weight: Array
    conductance: Array
    drains: Array
    free: Array


def numbering_of(mesh: Mesh) -> Numbering:
    return numbering(len(mesh.z) - 1, len(mesh.x) - 1)


def build_elements(mesh: Mesh, boundary: Boundary, bending: bool) -> Elements:
    """The geometry of a mesh with a fixed base. Only `bending` elements bend without locking."""
    rows, columns = len(mesh.z) - 1, len(mesh.x) - 1
    order = numbering_of(mesh)
    left, width = jnp.tile(mesh.x[:-1], rows), jnp.tile(jnp.diff(mesh.x), rows)
    height = jnp.repeat(jnp.diff(mesh.z), columns)

    def girth(part: np.ndarray) -> Array:
        return jnp.where(boundary.axisymmetric, left + part[:, None] * width, 1)

    radius = girth(_GAUSS[_ACROSS])
    weight = radius * width * height / 4
    hoop = jnp.where(boundary.axisymmetric, 1 / radius, 0)
    per_width, per_height, per_radius = _strain_patterns(bending)[..., None]
    strain = per_width / width + per_height / height + per_radius * hoop
    dilatation = point_sum(strain[0] * weight)[:, None] / point_sum(weight)
    strain = jnp.where(np.arange(4)[:, None, None, None] == 0, dilatation, strain)

    slenderness = jnp.where(np.arange(4)[:, None] < 2, width / height, height / width)
    conductance = 2 * girth(np.array([0.5, 0.5, 0, 1])) * slenderness / WATER_UNIT_WEIGHT
    outer = order.neighbour == np.arange(rows * columns)
    top, base = (outer & (np.arange(4)[:, None] == face) for face in (0, 1))
    drains = (top & boundary.drained_top) | (base & boundary.drained_base)

    free = free_unknowns(order, boundary)
    strain *= free[order.element[:8]][:, None]
    return Elements(strain, weight, conductance, drains.astype(float), free)


def surface_forces(mesh: Mesh, axisymmetric: Array, vertex_x: Array, vertex_q: Array) -> Array:
    """The nodal forces of a piecewise-linear pressure, integrated exactly."""
    left, right = mesh.x[:-1], mesh.x[1:]
    start, end = vertex_x[:-1, None], vertex_x[1:, None]
    low, high = jnp.clip(start, left, right), jnp.clip(end, left, right)
    x = low + _GAUSS[:, None, None] * (high - low)
    pressure = vertex_q[:-1, None] + jnp.diff(vertex_q)[:, None] * (x - start) / nonzero(
        end - start
    )
    force = pressure * jnp.where(axisymmetric, x, 1) * (high - low) / 2
    share = (x - left) / (right - left)
    on_left, on_right = (short_sum(short_sum(force * part)) for part in (1 - share, share))
    order = numbering_of(mesh)
    nodal = jnp.pad(on_left, (0, 1)) + jnp.pad(on_right, (1, 0))
    return add_at(jnp.zeros(order.size), order.node[1, 0], nodal)


def strains(elements: Elements, displacement: Array) -> Array:
    """The strains at the Gauss points, from the eight displacements of each element."""
    return short_sum([elements.strain[:, i] * displacement[i] for i in range(8)]).reshape(4, -1)


def internal_forces(elements: Elements, stress: Array) -> Array:
    """The eight nodal forces that balance the total stresses at the Gauss points."""
    weighted = stress * elements.weight
    return short_sum([elements.strain[i, :, g] * weighted[i, g] for i, g in np.ndindex(4, 4)])


def stiffness(elements: Elements, tangent: Array) -> Array:
    """The 8 x 8 matrices, where `tangent[j, i]` is the slope of stress i along strain j."""
    rows, tangent = elements.strain, tangent.reshape(4, 4, 4, -1)
    stress = short_sum([(tangent[j] * elements.weight)[:, None] * rows[j] for j in range(4)])
    stress = stage(stress)
    return short_sum([rows[i, :, None, g] * stress[i, :, g] for i, g in np.ndindex(4, 4)])


def transmissibility(
    elements: Elements, order: Numbering, k_z: Array, k_x: Array
) -> tuple[Array, Array]:
    """The flow per unit of pressure: to each of the four neighbours, and out to the drains."""
    half = elements.conductance * jnp.where(np.arange(4)[:, None] < 2, k_z, k_x)
    facing = half[np.array([1, 0, 3, 2])[:, None], order.neighbour]
    inner = order.neighbour != np.arange(order.neighbour.shape[1])
    return inner * half * facing / nonzero(half + facing), short_sum(half * elements.drains)


def point_sum(values: Array) -> Array:
    """The sum over each element's four Gauss points, which are on the last axis but one."""
    return short_sum([values[..., point, :] for point in range(4)])


def _strain_patterns(bending: bool) -> np.ndarray:
    """The parts of the strain matrix that go with 1/width, 1/height and 1/radius."""
    across, down = (
        np.where(side[:, None] == 1, _GAUSS[side], 1 - _GAUSS[side]) for side in (_ACROSS, _DOWN)
    )
    d_dx, d_dz = (2 * _ACROSS[:, None] - 1) * down, (2 * _DOWN[:, None] - 1) * across
    # Axes: the three parts; eps_x, eps_y, eps_z and gamma_xz; u_x or u_z; corner; Gauss point.
    cartesian = np.zeros((3, 4, 2, 4, 4))
    cartesian[0, 0, 0] = cartesian[0, 3, 1] = d_dx
    cartesian[1, 2, 1] = cartesian[1, 3, 0] = d_dz
    cartesian[2, 1, 0] = across * down
    if bending:
        # A bilinear element cannot curve, so bending shears it everywhere but at its centre.
        cartesian[:, 3] = cartesian[:, 3].mean(axis=-1, keepdims=True)
    third = 1 / sqrt(3)
    measures = [[1, 1, 1, 0], [-1 / 3, -1 / 3, 2 / 3, 0], [third, -third, 0, 0], [0, 0, 0, third]]
    return np.asarray(
        -np.einsum("mc,pcdng->pmdng", np.array(measures), cartesian).reshape(3, 4, 8, 4)
    )


def free_unknowns(order: Numbering, boundary: Boundary) -> Array:
    def marked(*groups: np.ndarray) -> np.ndarray:
        return np.isin(np.arange(order.size), np.concatenate([group.ravel() for group in groups]))

    u_x, u_z = order.node
    fixed = marked(u_x[:, [0, -1]], u_x[-1], u_z[-1]) | ~marked(order.element)
    walls = marked(u_z[:, -1]) | (marked(u_z[:, 0]) & ~boundary.mirrored)
    return jnp.where(fixed | (walls & boundary.rough_sides), 0.0, 1.0)
