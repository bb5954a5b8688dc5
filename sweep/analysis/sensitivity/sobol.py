"""Sobol indices from a Saltelli design, with the estimators of Saltelli and of Jansen.

With a and b the outputs at a draw's two base points, and d the change from a when one parameter is
taken from b, the first-order index is mean((b - mean) d) / V and the total one mean(d^2 / 2) / V.

Each is a smooth function of a few means, so its standard error follows from their covariance (the
delta method). That is what a bootstrap converges to, and it takes one pass and no random numbers.
"""

from collections.abc import Sequence

import numpy as np

from sweep.analysis.sensitivity.estimator import FIRST_ORDER, TOTAL_ORDER, Estimator, with_interval
from sweep.analysis.sensitivity.tiles import Tile
from sweep.core.sampling import Floats

FEWEST_DRAWS = 4
# The terms of one draw: 1, a, b and (a^2 + b^2) / 2; then d, b d and d^2 for each parameter.
_ONE, _A, _B, _SQUARES, _SHARED = range(5)
_CACHED_VALUES = 2**17


class Sobol(Estimator):
    method = "sobol"
    measures = (*TOTAL_ORDER.with_interval(), *FIRST_ORDER.with_interval())

    def __init__(self, parameters: Sequence[str], draws: int) -> None:
        self.parameters = parameters
        self.description = f"Sobol indices from {draws:,} draws of a Saltelli design"
        self._terms = _SHARED + 3 * len(parameters)
        self.held = 4 * self._terms**2

    def estimate(self, tile: Tile) -> dict[str, Floats]:
        rows = len(self.parameters) + 2
        products = np.zeros((tile.points, self._terms, self._terms))
        origin = np.full(tile.points, np.nan)
        for _, block in tile.blocks(multiple=rows):
            draws = block.reshape(-1, rows, tile.points).T
            run = min(draws.shape[-1], max(_CACHED_VALUES // (8 * self._terms), 1))
            group = max(_CACHED_VALUES // (run * self._terms), 1)
            for first in range(0, tile.points, group):
                points = slice(first, first + group)
                for start in range(0, draws.shape[-1], run):
                    terms = _terms(draws[points, :, start : start + run], origin[points])
                    products[points] += terms @ terms.mT
        return _indices(products, len(self.parameters))


def _terms(draws: Floats, origin: Floats) -> Floats:
    """The terms, shaped (point, term, draw). A draw with a failed row has only zeros.

    Values are measured from `origin`, which is filled in from the first whole draw at each point.
    """
    draws = draws.copy()
    whole = np.asarray(np.isfinite(draws).all(1))
    first = np.where(whole.any(1), draws[np.arange(len(draws)), 0, whole.argmax(1)], np.nan)
    np.copyto(origin, first, where=np.isnan(origin))
    draws -= origin[:, None, None]
    if not whole.all():
        np.copyto(draws, 0, where=~whole[:, None])
    a, b = draws[:, 0], draws[:, -1]
    terms = np.empty((len(draws), _SHARED + 3 * (draws.shape[1] - 2), draws.shape[2]))
    terms[:, _ONE], terms[:, _A], terms[:, _B] = whole, a, b
    terms[:, _SQUARES] = (a * a + b * b) / 2
    change, weighted, squared = np.split(terms[:, _SHARED:], 3, axis=1)
    np.subtract(draws[:, 1:-1], a[:, None], out=change)
    np.multiply(change, b[:, None], out=weighted)
    np.square(change, out=squared)
    return terms


def _indices(products: Floats, count: int) -> dict[str, Floats]:
    """The indices, from the sums over the draws of the terms' products."""
    draws = products[:, _ONE, _ONE]
    moments = products / np.where(draws < FEWEST_DRAWS, np.nan, draws)[:, None, None]
    means = moments[:, _ONE]
    covariance = moments - means[:, :, None] * means[:, None]
    each = np.arange(count)
    change, weighted, squared = _SHARED + each + count * np.arange(3)[:, None]
    centre = ((count + 1) * means[:, _A] + means[:, _B] + means[:, change].sum(1)) / (count + 2)
    base = (means[:, _A] + means[:, _B]) / 2
    variance = means[:, _SQUARES] - base**2
    variance[variance <= 0] = np.nan

    # Each numerator is a weighted sum of the means.
    first, total = np.zeros((2, len(means), count, means.shape[1]))
    first[:, each, weighted], first[:, each, change] = 1, -centre[:, None]
    total[:, each, squared] = 0.5
    found: dict[str, Floats] = {}
    for measure, weights in ((FIRST_ORDER, first), (TOTAL_ORDER, total)):
        index = np.einsum("pkt,pt->pk", weights, means) / variance[:, None]
        # With the variance's own terms, the weights are the index's gradient, times the variance.
        weights[..., _SQUARES] = -index
        weights[..., _A] = weights[..., _B] = index * base[:, None]
        scatter = np.maximum(np.einsum("pkt,pkt->kp", weights @ covariance, weights), 0)
        error = np.sqrt(scatter / (draws - 1)) / variance
        found |= with_interval(measure.name, index.T, error, draws)
    return found
