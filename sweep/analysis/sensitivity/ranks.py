"""Spearman's rank correlation between each parameter and the output, for any sample."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep.analysis.query.gaps import side_of
from sweep.analysis.sensitivity.estimator import Estimator, Measure
from sweep.analysis.sensitivity.tiles import Tile
from sweep.core.sampling import Floats
from sweep.core.variables import Side

FEWEST_SAMPLES = 4
_FARTHEST = np.finfo(float).max
_SORTED_VALUES = 2**18
_NORMAL_QUANTILE = 1.959964


class Ranks(Estimator):
    method = "rank"
    measures = Measure("rank_correlation", "rank correlation").with_interval()

    def __init__(self, columns: Mapping[str, Floats], dim: str, related: int = 1) -> None:
        """Runs of `related` rows share most of their values, and count as one in the interval."""
        self.parameters = list(columns)
        self._columns = np.array(list(columns.values()))
        self._ranks = _centred_ranks(self._columns, np.ones(self._columns.shape, bool))
        self._dim, self._related = dim, related
        rows = self._columns.shape[1]
        self.description = f"Spearman rank correlations over {rows:,} values of {dim}"
        self.held = rows + 8 * len(columns)

    def estimate(self, tile: Tile) -> dict[str, Floats]:
        ((place, block),) = tile.blocks(whole=self._dim)
        if (side := side_of(tile.cube, tile.output)) is not None:
            # A crossing that is off its axis ranks beyond all that are on it.
            sides = tile.read(str(side.name), place)
            for code, end in ((Side.BELOW_AXIS, -_FARTHEST), (Side.ABOVE_AXIS, _FARTHEST)):
                block = np.where(sides == code, end, block)
        group = max(_SORTED_VALUES // len(block), 1)
        parts = (block[:, first : first + group].T for first in range(0, tile.points, group))
        correlation = np.hstack([self._correlations(part) for part in parts])
        count = np.isfinite(block).sum(0)
        correlation[:, count < FEWEST_SAMPLES] = np.nan
        # Fisher's transformation, with Bonett and Wright's variance for ranks.
        freedom = np.maximum(count / self._related - 3, 1e-9)
        margin = _NORMAL_QUANTILE * np.sqrt((1 + correlation**2 / 2) / freedom)
        centre = np.arctanh(correlation)
        values = correlation, np.tanh(centre - margin), np.tanh(centre + margin)
        return {measure.name: value for measure, value in zip(self.measures, values, strict=True)}

    def _correlations(self, values: Floats) -> Floats:
        known = np.isfinite(values)
        ranks = _centred_ranks(values, known)
        found = self._ranks @ ranks.T
        # Where samples failed, the parameters are ranked again among those that are left.
        if (gapped := ~known.all(1) & known.any(1)).any():
            for row, column in zip(found, self._columns, strict=True):
                row[gapped] = np.vecdot(_centred_ranks(column, known[gapped]), ranks[gapped])
        return np.clip(found, -1, 1)


def _centred_ranks(values: Floats, known: NDArray[Any]) -> Floats:
    """The ranks of each row's known values, with zero mean and unit length. The rest are zero."""
    from scipy.stats import rankdata

    ranks = rankdata(np.where(known, values, np.inf), axis=1)
    centred = np.where(known, ranks - (known.sum(1, keepdims=True) + 1) / 2, 0)
    scaled: Floats = centred / np.linalg.norm(centred, axis=1, keepdims=True)
    return scaled
