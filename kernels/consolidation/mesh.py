"""Rectangular meshes whose lines move with the layers and the load, while their number is fixed.

A mesh depends on its own case alone, so one compilation serves a whole sweep and derivatives
reach the thicknesses, the stiffnesses and the width of the load.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from numpy.typing import NDArray

# Park and Chang's 130 elements, in units of the load's radius.
_PAPER_X = (0, 0.5, 1, 1.5, 2, 3, 4, 5, 6, 8, 10)
_PAPER_Z = (0, 0.5, 1, 1.5, 2, 2.5, 3, 4, 5, 7, 9, 11, 13, 15)
PAPER_SIDE_DISTANCE = _PAPER_X[-1] - 1
PAPER_ROWS, PAPER_COLUMNS = len(_PAPER_Z) - 1, len(_PAPER_X) - 1

# The graded mesh at refinement 1: rows shared out by depth, rows that every layer gets, and
# columns under and beside half of the load.
SHARED_ROWS, LAYER_ROWS = 20, 4
UNDER_COLUMNS, PROFILE_COLUMNS, BESIDE_COLUMNS = 6, 10, 17
# Rows are this much thinner at a layer's faces, where water leaves first.
_CROWDING = 0.4
# Open ground is cut off at so many depths from the load, or so many bending lengths.
_SIDE_DEPTHS, _SIDE_BENDS = 5, 10
# Under a crust the columns beside the load start wider, by this share of its bending length.
_BENDING_SCALE = 0.14


class Mesh(NamedTuple):
    """The lines of the mesh, and the layer of each row of elements."""

    x: Array
    z: Array
    layer: Array


class Strata(NamedTuple):
    """Each layer as a linear one: its thickness, shear modulus and drained Poisson's ratio."""

    h: Array
    G: Array
    nu: Array


def paper_mesh(thickness: Array, radius: Array, side_distance: Array, refinement: int) -> Mesh:
    """The published mesh, stretched to the box, with the nearest line moved onto each interface."""
    across, down = (_subdivided(lines, refinement) for lines in (_PAPER_X, _PAPER_Z))
    beside = np.maximum(across - 1, 0) / PAPER_SIDE_DISTANCE
    x = np.minimum(across, 1) * radius + beside * side_distance

    faces = _faces(thickness)
    nearest = abs(faces[:, None] / faces[-1] - down / down[-1]).argmin(axis=1)
    layer, first, last = _share_rows(nearest, len(down) - 1)
    lines = jnp.asarray(down)
    part = (down[1:] - lines[first]) / (lines[last] - lines[first])
    return Mesh(x, jnp.append(0.0, faces[layer] + part * thickness[layer]), layer)


def graded_rows(thickness: Array, half_width: Array, refinement: int) -> tuple[Array, Array]:
    """Lines of depth that spread out geometrically, and the layer of each row."""
    faces = _faces(thickness)
    scale = jnp.minimum(half_width, faces[-1])
    stretched = jnp.log1p(faces / scale)
    shared = jnp.round(SHARED_ROWS * stretched / stretched[-1]).astype(int)
    rows = graded_row_count(len(thickness)) * refinement
    layer, first, last = _share_rows(
        (shared + LAYER_ROWS * np.arange(len(faces))) * refinement, rows
    )
    part = (np.arange(1, rows + 1) - first) / (last - first)
    part -= _CROWDING * jnp.sin(2 * np.pi * part) / (2 * np.pi)
    z = faces[layer] + _spread(part, thickness[layer], scale + faces[layer])
    return jnp.append(0.0, z), layer


def graded_row_count(layers: int) -> int:
    return SHARED_ROWS + LAYER_ROWS * layers


def bending_length(strata: Strata) -> Array:
    """How far the upper layers spread a load, as a plate on the springs of those beneath.

    That is (D/k)^(1/4), for a rigidity D and a modulus of reaction k. Every interface adds to
    the fourth power, so the one under the stiffest plate prevails.
    """
    h, G, nu = strata
    if len(h) == 1:
        return jnp.zeros(())
    middle, stretching = jnp.cumsum(h) - h / 2, 2 * G * h / (1 - nu)
    above = np.tri(len(h) - 1, len(h))
    area, first, second = (above @ (stretching * arm) for arm in (1, middle, middle**2 + h**2 / 12))
    compliance = (1 - above) @ (h / (3 * G))
    return jnp.sqrt(jnp.sqrt((second - first**2 / area) @ compliance))


def open_side_distance(depth: Array, bending: Array) -> Array:
    """A distance from the load at which sides no longer change its settlement."""
    return jnp.maximum(_SIDE_DEPTHS * depth, _SIDE_BENDS * bending)


def half_columns(
    half_width: Array, side_distance: Array, depth: Array, bending: Array, refinement: int
) -> Array:
    """Lines from the axis of a uniform load to the side, closest at the load's edge."""
    # With no ground beside the load, the outer columns move in under it.
    edge = jnp.where(side_distance > 0, half_width, half_width / 2)
    scale = jnp.minimum(half_width, depth) / 2
    under = edge - _spread(_parts(UNDER_COLUMNS * refinement)[-2::-1], edge, scale)
    outer = half_width - edge + side_distance
    beside = edge + _beside(outer, scale, bending, refinement)
    return jnp.concatenate([jnp.zeros(1), under, edge[None], beside])


def full_columns(
    left: Array, right: Array, side_distance: Array, depth: Array, bending: Array, refinement: int
) -> Array:
    """Lines from side to side for a load between `left` and `right`, even under the load."""
    scale = jnp.minimum((right - left) / 2, depth) / 2
    beside = _beside(side_distance, scale, bending, refinement)
    part = np.append(0, _parts(2 * PROFILE_COLUMNS * refinement))
    return jnp.concatenate([left - beside[::-1], left * (1 - part) + right * part, right + beside])


def _beside(length: Array, scale: Array, bending: Array, refinement: int) -> Array:
    """The distances of the lines beyond the load's edge."""
    scale = jnp.sqrt(scale**2 + (_BENDING_SCALE * bending) ** 2)
    return _spread(_parts(BESIDE_COLUMNS * refinement), length, scale)


def _faces(thickness: Array) -> Array:
    return jnp.append(0.0, jnp.cumsum(thickness))


def _parts(count: int) -> NDArray[np.float64]:
    return np.arange(1, count + 1) / count


def _spread(part: Array | NDArray[np.float64], length: Array, scale: Array) -> Array:
    """Map 0..1 onto 0..length, so that equal parts grow in proportion to distance plus `scale`."""
    return scale * jnp.expm1(part * jnp.log1p(length / scale))


def _subdivided(lines: tuple[float, ...], refinement: int) -> NDArray[np.float64]:
    count = len(lines) - 1
    return np.interp(np.arange(count * refinement + 1) / refinement, np.arange(count + 1), lines)


def _share_rows(wanted: Array, rows: int) -> tuple[Array, Array, Array]:
    """Each row's layer and that layer's first and last line, from the line wanted for each face.

    Faces that want the same line are moved apart, so that every layer has a row.
    """
    order = np.arange(len(wanted))
    line = order + lax.cummax(jnp.clip(wanted - order, 0, rows - order[-1]))
    layer = (np.arange(rows)[:, None] >= line[1:]).sum(axis=1)
    return layer, line[layer], line[layer + 1]
