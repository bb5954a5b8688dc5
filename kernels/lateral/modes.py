"""The consolidation modes of a layer of unit thickness, on a mesh graded towards its faces.

A sine series needs ever more terms as filling gets faster, because drainage is then confined to
thin layers at the faces. The eigenvectors of spectral elements begin as the same sines, and their
last ones resolve those layers down to a millionth of the thickness. They depend on no parameter
but the drainage.
"""

from functools import cache
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.polynomial import legendre, polynomial
from numpy.typing import NDArray

from kernels.staging import stage

Floats = NDArray[np.float64]

_DEGREE = 8
_UPPER = np.hstack([0, 0.5 / 3.0 ** np.arange(11, 0, -1)])
_EDGES = np.hstack([_UPPER, 0.5, 1 - _UPPER[::-1]])


class Modes(NamedTuple):
    """Modes that decay at `rates`. Tables of polynomials are indexed by element, power and mode."""

    rates: Floats
    # Depths, and the weights that integrate over them.
    nodes: Floats
    weights: Floats
    # From a function's values at the nodes to its coefficients.
    analysis: Floats
    shapes: Floats
    # As a function of a: the coefficients of the ramp max(z - a, 0).
    ramps: Floats


@cache
def layer_modes(drained_base: bool) -> Modes:
    """The modes of a layer that drains at its top, and perhaps at its base."""
    highest = np.eye(_DEGREE + 1)[-1]
    points = np.hstack([-1, legendre.legroots(legendre.legder(highest)).real, 1])
    lobatto = 2 / (_DEGREE * (_DEGREE + 1) * legendre.legval(points, highest) ** 2)
    to_powers = np.linalg.inv(polynomial.polyvander(points, _DEGREE))
    slopes = polynomial.polyvander(points, _DEGREE - 1) @ polynomial.polyder(to_powers)

    halves = np.diff(_EDGES) / 2
    members = _DEGREE * np.arange(len(halves))[:, None] + np.arange(_DEGREE + 1)
    count = members.max() + 1
    nodes, weights, stiffness = np.zeros(count), np.zeros(count), np.zeros((count, count))
    for top, half, member in zip(_EDGES[:-1], halves, members, strict=True):
        nodes[member] = top + half * (1 + points)
        weights[member] += half * lobatto
        stiffness[np.ix_(member, member)] += slopes.T * lobatto @ slopes / half

    # The rates span sixteen decades. The singular values of the Cholesky factor's inverse span
    # eight, and have the slow modes as their largest, so both ends keep their digits.
    free = slice(1, -1 if drained_base else None)
    root = np.sqrt(weights[free])
    factor = np.linalg.cholesky(stiffness[free, free])
    _, singular, vectors = np.linalg.svd(np.linalg.solve(factor, np.diag(root)))
    values = np.zeros((count, len(root)))
    values[free] = vectors.T / root[:, None]
    shapes = to_powers @ values[members]
    return Modes(singular**-2, nodes, weights, values.T * weights, shapes, _ramps(shapes, halves))


def _ramps(shapes: Floats, halves: Floats) -> Floats:
    """Each mode integrated twice, upwards from the base."""
    table = shapes
    for _ in range(2):
        table = -halves[:, None, None] * polynomial.polyint(table, lbnd=1, axis=1)
        whole = (-1.0) ** np.arange(table.shape[1]) @ table
        table[:, 0] += np.cumsum(whole[::-1], axis=0)[::-1] - whole
    return table


def look_up(table: Floats, z: Array) -> Array:
    """The value for every mode of `shapes` or `ramps`, at a depth from 0 to 1."""
    element = (z > _EDGES[1:-1]).sum()
    top, size = jnp.asarray(_EDGES)[element], jnp.asarray(np.diff(_EDGES))[element]
    local = 2 * (z - top) / size - 1
    powers = jnp.stack([local**power for power in range(table.shape[1])])
    return (stage(powers)[:, None] * jnp.asarray(table)[element]).sum(0)
