"""Elasticities, and upper bounds on the total-order index, from a cube's derivatives."""

from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr

from sweep.analysis.sensitivity.estimator import Estimator, Measure, Outcome
from sweep.analysis.sensitivity.tiles import Tile
from sweep.core.distributions import Distribution
from sweep.core.sampling import Floats
from sweep.core.variables import derivative_name

ELASTICITY = Measure("elasticity", "elasticity", local=True)
BOUND = Measure("total_order_bound", "upper bound on the total-order share of the variance")


def stored_slopes(cube: xr.Dataset, output: str) -> list[str]:
    """The parameters that have one value, and a derivative, wherever `output` has a value."""
    dims = set(cube[output].dims)
    names = (str(name) for name, values in cube.coords.items() if dims.issuperset(values.dims))
    return [name for name in names if derivative_name(output, name) in cube.data_vars]


class Derivatives(Estimator):
    """Over a population, the elasticity is that of the mean of |y|, with p scaled throughout.

    Unlike the mean of (p / y) dy/dp, that stays finite where y changes sign. The bound is
    Poincare's inequality: the total-order variance is at most C mean((dy/dp)^2).
    """

    method = "derivatives"
    gap = Outcome.UNDEFINED

    def __init__(
        self, slopes: Mapping[str, Sequence[str]], distributions: Mapping[str, Distribution]
    ) -> None:
        """`slopes` lists the parameters of each output. Those with a distribution get a bound."""
        self._slopes, self._distributions = slopes, distributions
        self.parameters = list(dict.fromkeys(name for names in slopes.values() for name in names))
        bounded = any(name in distributions for name in self.parameters)
        self.measures = (BOUND, ELASTICITY) if bounded else (ELASTICITY,)
        self.description = f"elasticities{' and total-order bounds' * bounded} from the derivatives"
        self.held = 8 * len(self.parameters)

    def parameters_for(self, output: str) -> Sequence[str]:
        return self._slopes[output]

    def estimate(self, tile: Tile) -> dict[str, Floats]:
        names = self._slopes[tile.output]
        size = np.zeros(tile.points)
        growth, squares = np.zeros((2, len(names), tile.points))
        for place, block in tile.blocks():
            rows = block.reshape(-1, tile.points)
            known, sign = np.isfinite(rows), np.sign(rows)
            size += abs(rows).sum(0, where=known)
            for index, name in enumerate(names):
                slope = tile.read(derivative_name(tile.output, name), place).reshape(rows.shape)
                scaled = slope * tile.read(name, place).reshape(rows.shape)
                growth[index] += (sign * scaled).sum(0, where=known)
                if distribution := self._distributions.get(name):
                    # The logarithmic kinds are uniform or normal in log p.
                    along = scaled if distribution.kind.startswith("log") else slope
                    squares[index] += (along**2).sum(0, where=known)
        spread = tile.spread
        size[size <= tile.round_off * spread.count] = np.nan
        given = self._distributions
        constants = np.array(
            [[given[name].poincare if name in given else np.nan] for name in names]
        )
        bound = constants * squares / (spread.count * spread.variance)
        return {ELASTICITY.name: growth / size, BOUND.name: bound}
