"""The exact decomposition of the variance over the axes of a full grid."""

from math import prod

import numpy as np

from sweep.analysis.sensitivity.estimator import FIRST_ORDER, TOTAL_ORDER, Estimator, Outcome
from sweep.analysis.sensitivity.tiles import Shape, Tile
from sweep.core.errors import listing
from sweep.core.sampling import Floats


class Grid(Estimator):
    """Every value of an axis is taken as equally likely.

    The first-order share of an axis is the variance of the means at its values. The total share is
    the mean of the variances along it. A failed point leaves the grid unbalanced, and neither
    holds then, so its NaN is left to spread.
    """

    method = "grid"
    measures = (TOTAL_ORDER, FIRST_ORDER)
    gap = Outcome.FAILED

    def __init__(self, axes: Shape) -> None:
        self.parameters = list(axes)
        self.description = (
            f"exact variance decomposition over the {prod(axes.values()):,} combinations of "
            f"{listing(axes)}"
        )
        self.held = 4 * sum(axes.values())

    def estimate(self, tile: Tile) -> dict[str, Floats]:
        axes = tile.population
        members = prod(axes.values())
        first, total = np.zeros((2, len(axes), tile.points))
        for position, (dim, size) in enumerate(axes.items()):
            effects = np.zeros((size, tile.points))
            for _, block in tile.blocks(whole=dim):
                lines = np.moveaxis(block, position, 0).copy().reshape(size, -1, tile.points)
                # Taking off one of its values first leaves a level line exactly zero.
                lines -= lines[0].copy()
                lines -= lines.mean(0)
                effects += lines.sum(1)
                total[position] += np.einsum("ilp,ilp->p", lines, lines) / members
            first[position] = np.mean((effects * size / members) ** 2, axis=0)
        variance = tile.spread.variance
        return {FIRST_ORDER.name: first / variance, TOTAL_ORDER.name: total / variance}
