"""Choi, Cheung and Cho's ring elements: quadratic pressure, and settlement imposed at the nodes."""

from collections.abc import Callable
from dataclasses import dataclass
from math import pi

import jax.numpy as jnp
import numpy as np
from jax import Array
from scipy.special import ellipe, ellipkm1, j0, j1

from kernels.layered.disc import disc_settlement
from kernels.layered.wavenumbers import Table

# Where the edges of the elements lie, from their even spacing.
GRADINGS: dict[str, Callable[[Table], Table]] = {
    "uniform": lambda even: even,
    "sine": lambda even: np.sin(pi / 2 * even),
    "cubic": lambda even: 1 - (1 - even) ** 3,
}
# With two Gauss points an element, the flexibility matrix is singular.
_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(3)
_SHAPES = np.array([_POINTS * (_POINTS - 1) / 2, 1 - _POINTS**2, _POINTS * (_POINTS + 1) / 2]).T


@dataclass(frozen=True)
class Rings:
    """A `Basis` of three-node elements, each of which loads the ground as three uniform rings."""

    elements: int
    grading: str

    @property
    def edges(self) -> Table:
        return GRADINGS[self.grading](np.linspace(0, 1, self.elements + 1))

    @property
    def nodes(self) -> Table:
        return self._within(np.array([0, 0.5]))

    def flexibility(self) -> Table:
        """The paper's G."""
        radii, discs = self._discs()
        r = self.nodes[:, None] / radii
        complement = np.maximum(((1 - r) / (1 + r)) ** 2, 1e-48)
        shape = ((1 - r) * ellipkm1(complement) + (1 + r) * ellipe(1 - complement)) / pi
        matrix: Table = (shape * radii) @ discs
        return matrix

    def transformation(self) -> Table:
        """The paper's E, which turns nodal pressures into nodal forces. Its k is E G^-1."""
        half = np.repeat(np.diff(self.edges) / 2, 3)
        r = self._within((1 + _POINTS) / 2)[:-1]
        shapes = self._at_gauss_points()
        matrix: Table = shapes.T * (2 * pi * r * half * np.tile(_WEIGHTS, self.elements)) @ shapes
        return matrix

    def level(self) -> Table:
        return np.ones(2 * self.elements + 1)

    def forces(self) -> Table:
        return self.level() @ self.transformation()

    def transforms(self, k: Table) -> Table:
        radii, discs = self._discs()
        values: Table = discs.T @ (radii[:, None] * j1(np.outer(radii, k)) / k)
        return values

    def measures(self, k: Table) -> Table:
        values: Table = j0(np.outer(self.nodes, k))
        return values

    def samples(self) -> Table:
        # Nodal pressures swing beside the rim on any ground, so each element is judged by its mean.
        return np.kron(np.eye(self.elements), _WEIGHTS / 2) @ self._at_gauss_points()

    def pressures(self, r: Array) -> Array:
        element = jnp.sum(r >= self.edges[1:-1])
        inner, outer = jnp.asarray(self.edges)[element], jnp.asarray(self.edges)[element + 1]
        at = 2 * (r - inner) / (outer - inner) - 1
        node = np.arange(2 * self.elements + 1) - 2 * element
        shapes = [at * (at - 1) / 2, 1 - at**2, at * (at + 1) / 2]
        return jnp.select([node == 0, node == 1, node == 2], shapes)

    def settlements(self, r: Array) -> Array:
        radii, discs = self._discs()
        return (disc_settlement(r / radii) * radii) @ discs

    def too_few(self, shares: Array, thickness: Array) -> Array:
        return thickness < float(np.diff(self.edges).max())

    def _within(self, shares: Table) -> Table:
        """The radii at `shares` of each element's width, and last the rim."""
        return np.append(self.edges[:-1, None] + np.diff(self.edges)[:, None] * shares, 1.0)

    def _at_gauss_points(self) -> Table:
        """The pressure at each Gauss point (row) for a unit pressure at each node (column)."""
        matrix = np.zeros((3 * self.elements, 2 * self.elements + 1))
        for i in range(self.elements):
            matrix[3 * i : 3 * i + 3, 2 * i : 2 * i + 3] = _SHAPES
        return matrix

    def _discs(self) -> tuple[Table, Table]:
        """Each nodal pressure (column) as a sum of uniform discs (rows), and their radii."""
        radii = self._within((np.cumsum(_WEIGHTS) - _WEIGHTS) / 2)[1:]
        return radii, -np.diff(self._at_gauss_points(), axis=0, append=0)
