"""What the draws of one fit say: its values, intervals and cautions."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sweep.core.bounds import Bounds, Values

Mask = NDArray[np.bool_]

LEVELS = (0.5, 0.025, 0.975)
# The quantiles that are this many to the whole show the shape of a marginal density.
_STRIPS = 40
# An interval that is this share of the bounds is much the same as the prior's.
_VAGUE = 0.85
# A bound matters where the last strip reaches it within this share of the interval: the density
# there is then over a third of its mean.
_NEAR = 0.07
# Modes are separate where the density between them falls to this share of both.
_TROUGH = 0.2


class Shape(NamedTuple):
    """For each unknown."""

    vague: Mask
    at_bound: Mask
    separate: Mask


def shape_of(places: Values, bounds: Bounds) -> Shape:
    """Of the marginal densities of `places[unknown, draw]`."""
    edges = np.quantile(places, np.arange(1, _STRIPS) / _STRIPS, axis=1)
    low, high, widths = edges[0], edges[-1], np.diff(edges, axis=0)
    before, after = np.minimum.accumulate(widths), np.minimum.accumulate(widths[::-1])[::-1]
    vague = (high - low > _VAGUE) & ~bounds.has_prior
    return Shape(
        vague,
        (np.minimum(low, 1 - high) < _NEAR * (high - low)) & ~vague,
        np.asarray((_TROUGH * widths > np.maximum(before, after)).any(0)),
    )
