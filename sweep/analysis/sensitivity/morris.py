"""Morris's measures: statistics of the changes along one-at-a-time trajectories."""

from collections.abc import Sequence

import numpy as np

from sweep.analysis.sensitivity.estimator import Estimator, Measure, with_interval
from sweep.analysis.sensitivity.tiles import Tile
from sweep.core.sampling import Floats

FEWEST_TRAJECTORIES = 2


class Morris(Estimator):
    """An elementary effect is the output's change divided by the step, as a share of the range."""

    method = "morris"
    measures = (
        *Measure("mu_star", "mean absolute elementary effect", dimensional=True).with_interval(),
        Measure("mu", "mean elementary effect", dimensional=True),
        Measure("sigma", "standard deviation of the elementary effects", dimensional=True),
    )

    def __init__(self, parameters: Sequence[str], steps: Floats) -> None:
        """`steps` is shaped (trajectory, step, parameter), and each step moves one parameter."""
        self.parameters = parameters
        self.description = f"Morris measures from {len(steps):,} trajectories"
        self.held = 16 * len(parameters)
        self._turns = (steps != 0).argmax(1)
        self._lengths = steps.sum(1)

    def estimate(self, tile: Tile) -> dict[str, Floats]:
        rows = len(self.parameters) + 1
        sums = np.zeros((4, rows - 1, tile.points))
        for place, block in tile.blocks(multiple=rows):
            (part,) = place.values()
            these = slice(part.start // rows, part.stop // rows)
            changes = np.diff(block.reshape(-1, rows, tile.points), axis=1)
            effects = changes[np.arange(len(changes))[:, None], self._turns[these]]
            effects /= self._lengths[these, :, None]
            known = np.isfinite(effects)
            effects[~known] = 0
            sums += known.sum(0), effects.sum(0), abs(effects).sum(0), (effects**2).sum(0)
        count = sums[0]
        mu, mu_star, square = sums[1:] / np.where(count < FEWEST_TRAJECTORIES, np.nan, count)
        error = np.sqrt(np.maximum(square - mu_star**2, 0) / (count - 1))
        sigma = np.sqrt(np.maximum(square - mu**2, 0) * count / (count - 1))
        return with_interval("mu_star", mu_star, error, count) | {"mu": mu, "sigma": sigma}
