"""The pressure on the surface."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from kernels.elementary import nonzero


class Load(NamedTuple):
    """A profile of pressure. A `mirrored` one is uniform, and is given from its axis outwards."""

    vertex_x: Array
    vertex_q: Array
    axisymmetric: Array
    mirrored: bool

    @property
    def peak(self) -> Array:
        return self.vertex_q[0 if self.mirrored else abs(self.vertex_q).argmax()]

    @property
    def half_width(self) -> Array:
        return (self.vertex_x[-1] - self.vertex_x[0]) / (1 if self.mirrored else 2)

    @property
    def centroid(self) -> Array:
        x, q = self.vertex_x, abs(self.vertex_q)
        area = jnp.diff(x) * (q[:-1] + q[1:]) / 2
        moment = area * x[:-1] + jnp.diff(x) ** 2 * (q[:-1] + 2 * q[1:]) / 6
        return moment.sum() / nonzero(area.sum())
