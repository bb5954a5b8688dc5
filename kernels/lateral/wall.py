"""The two sources of pressure on the wall: the fill's elastic stress, and dilatancy."""

import jax.numpy as jnp
from jax import Array

from kernels.elementary import nonzero
from kernels.surface.strip import Ramp, profile_stress

# The depth of the dilatancy triangle's peak, in widths of the near slope.
PEAK_DEPTH = 0.4


def influence(
    crest_width: Array, slope_width: Array, far_slope_width: Array, distance: Array, z: Array
) -> Array:
    """The horizontal stress, `distance` beyond the toe, under a unit pressure at the crest."""
    ramps = [
        Ramp(distance, slope_width, 1.0),
        Ramp(distance + slope_width + crest_width, far_slope_width, -1.0),
    ]
    return profile_stress(ramps, jnp.zeros(()), z).sigma_x


def triangle(apex: Array, end: Array, z: Array) -> Array:
    """Zero at the surface, one at the depth `apex`, and zero again from `end` down."""
    return jnp.where(z < apex, z / nonzero(apex), jnp.maximum(end - z, 0) / nonzero(end - apex))
