"""What the cells of a rectangle and of a circle have in common."""

from typing import NamedTuple, Protocol

import jax.numpy as jnp
import numpy as np
from jax import Array

from kernels.footing.symmetry import Symmetry
from kernels.layered.wavenumbers import Table


class Cells(Protocol):
    """A footing's plan, cut into cells of uniform pressure, on a ground.

    Forces and masks are given by quadrants. Points are scalars, and the origin is the centre.
    """

    @property
    def symmetry(self) -> Symmetry: ...

    @property
    def areas(self) -> Array:
        """The areas of one quadrant's cells."""

    @property
    def centres(self) -> tuple[Array, Array]:
        """The x and y at which the forces of the first quadrant's cells act."""

    @property
    def widest(self) -> Array:
        """The width of the widest cell."""

    def flexibility(self) -> Array:
        """For each part, the mean settlement of each cell under a unit force on each."""

    def reach(self, x: Array, y: Array) -> Array:
        """How far out a point is: below 1 inside, and 1 on the edge."""

    def pressure(self, forces: Array, x: Array, y: Array) -> Array:
        """The smooth pressure at a point inside."""

    def share_around(self, mask: Array, x: Array, y: Array) -> Array:
        """`mask`, interpolated between the middles of the cells round a point."""

    def surface(self, forces: Array, x: Array, y: Array) -> Array:
        """The settlement of the ground at any point."""


def graded(count: int) -> Table:
    """The edges of cells from 0 to 1, crowded towards 1, where the pressure is singular."""
    even = np.linspace(0, 1, count + 1)
    return (15 * even - 10 * even**3 + 3 * even**5) / 8


class Density(NamedTuple):
    """The slope of a cubic spline through a running total, for a unit amount in each cell."""

    knots: Table
    terms: Table

    @staticmethod
    def of(knots: Table) -> "Density":
        from scipy.interpolate import CubicSpline

        totals = np.tri(len(knots), len(knots) - 1, -1)
        return Density(knots, CubicSpline(knots, totals).derivative().c.swapaxes(0, 1))

    def __call__(self, at: Array) -> Array:
        piece = jnp.sum(at >= self.knots[1:-1])
        offset, (a, b, c) = at - jnp.asarray(self.knots)[piece], jnp.asarray(self.terms)[piece]
        slopes: Array = (a * offset + b) * offset + c
        return slopes


def around(edges: Table, at: Array) -> Array:
    """The weight of each cell in a linear interpolation between their middles."""
    middles = (edges[1:] + edges[:-1]) / 2
    passed = jnp.clip((at - middles[:-1]) / np.diff(middles), 0, 1)
    return -jnp.diff(passed, prepend=1.0, append=0.0)
