"""Cutting layers into finite volumes, and the ground's stress before any fill.

A segment is a layer, or one of the two parts of the layer that holds the drains' tips. Arrays
have a row for each segment and a column for each of its cells.
"""

from math import pi
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from kernels.elementary import loop_log

# Each part of a layer that is cut keeps this share of it.
_SLIVER = 1e-4


class Cells(NamedTuple):
    faces: Array
    nodes: Array
    # For each segment, the index of its layer.
    layer: Array

    @property
    def thickness(self) -> Array:
        return self.faces[:, 1:] - self.faces[:, :-1]

    @property
    def middles(self) -> Array:
        return (self.faces[:, 1:] + self.faces[:, :-1]) / 2

    def spread(self, values: Array) -> Array:
        """A value for each layer, as a column with one for each segment."""
        if len(values) == len(self.layer):
            return values[:, None]
        own, above = jnp.append(values, values[-1]), jnp.append(values[0], values)
        return jnp.where(self.layer == jnp.arange(len(self.layer)), own, above)[:, None]

    def layer_means(self, values: Array) -> Array:
        """For each segment, the mean of `values` over the whole of its layer."""
        same = self.layer[:, None] == self.layer
        return (same @ (values * self.thickness).sum(1)) / (same @ self.thickness.sum(1))


def cut(thickness: Array, tip: Array | None, count: int) -> Cells:
    """`count` cells in each segment, finest at its ends, where water leaves first."""
    bounds = jnp.append(0, jnp.cumsum(thickness))
    layer = jnp.arange(len(thickness))
    if tip is not None:
        holder = (bounds[1:-1] < tip).sum()
        margin = _SLIVER * thickness[holder]
        at = jnp.clip(tip, bounds[holder] + margin, bounds[holder + 1] - margin)
        place = jnp.arange(len(bounds) + 1)
        below = jnp.where(place == holder + 1, at, jnp.append(0, bounds))
        bounds = jnp.where(place <= holder, jnp.append(bounds, 0), below)
        layer = place[:-1] - (place[:-1] > holder)
    shares = (1 - np.cos(pi * np.arange(2 * count + 1) / (2 * count))) / 2
    depths = bounds[:-1, None] * (1 - shares) + bounds[1:, None] * shares
    return Cells(depths[:, ::2], depths[:, 1::2], layer)


def geostatic_stress(
    cells: Cells, unit_weight: Array, overburden: Array, water_depth: Array, water_weight: Array
) -> Array:
    """The vertical effective stress at the faces. `unit_weight` is by segment."""
    within = unit_weight * (cells.faces - cells.faces[:, :1])
    above = jnp.append(0, jnp.cumsum(within[:-1, -1]))[:, None]
    head = jnp.where(cells.faces > water_depth, cells.faces - water_depth, 0)
    return overburden + above + within - water_weight * head


def geometric_means(faces: Array) -> Array:
    """For each cell, exp of the mean of ln s, where s is linear between positive face values.

    Strain has a logarithmic singularity at a bare surface, and this mean integrates it exactly.
    """
    top, bottom = faces[:, :-1], faces[:, 1:]
    return bottom * jnp.exp(top / logarithmic_mean(top, bottom) - 1)


def logarithmic_mean(a: Array, b: Array) -> Array:
    """(b - a)/ln(b/a), for positive values."""
    close = abs(b - a) < 1e-5 * a
    far = (b - a) / jnp.where(close, 1, loop_log(b, a))
    return jnp.where(close, (a + b) / 2, far)
