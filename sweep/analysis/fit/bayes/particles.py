"""A population of places, and the Metropolis-Hastings moves that leave its density as it is."""

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from sweep.analysis.fit.bayes.mixture import Mixture
from sweep.analysis.fit.bayes.posterior import Posterior
from sweep.analysis.fit.slots import Indices
from sweep.core.bounds import Values

_SHORTEST_STEP = 0.05
_MOST_TRIES = 50


class Particles:
    """`places` is [unknown, particle]. `aim` says what they are to follow, and how to move."""

    mixture: Mixture

    def __init__(self, posterior: Posterior, random: Generator, count: int) -> None:
        self.posterior, self.random, self.count = posterior, random, count
        self.places = posterior.prior.draw(random, count)
        self.squares = posterior.squares(self.places)
        self.sharpness, self._excess = 0.0, np.zeros(count)

    def keep(self, which: Indices) -> None:
        self.places, self.squares = self.places[:, which], self.squares[which]

    def aim(self, mixture: Mixture, sharpness: float) -> None:
        self.mixture, self.sharpness = mixture, sharpness
        self._excess = self.excess(self.places, self.squares)

    def excess(self, places: Values, squares: Values) -> Values:
        """The log of the density that is wanted over that of the mixture."""
        wanted = self.posterior.log_likelihood(squares, self.sharpness)
        return wanted + self.posterior.prior.log_density(places) - self.mixture.log_density(places)

    def jump(self) -> tuple[NDArray[np.bool_], Values, Values]:
        """Offer each a fresh draw of the mixture, which may lie in any mode.

        Returns which of them moved, the offers, and the offers' log importance weights.
        """
        found, tried, inside = list[Values](), 0, 0
        while inside < self.count and len(found) < _MOST_TRIES:
            drawn = self.mixture.draw(self.random, self.count + self.count // 8)
            found.append(drawn[:, _inside(drawn)])
            tried, inside = tried + drawn.shape[1], inside + found[-1].shape[1]
        offers = np.hstack([*found, np.full_like(self.places, -1)])[:, : self.count]
        moved, excess = self._consider(offers)
        return moved, offers, excess + np.log(max(inside, self.count) / tried)

    def step(self) -> NDArray[np.bool_]:
        """Offer each a place nearby, for where the mixture is only a rough likeness."""
        steps = _SHORTEST_STEP ** self.random.random(self.count)
        return self._consider(self.mixture.near(self.random, self.places, steps))[0]

    def _consider(self, offers: Values) -> tuple[NDArray[np.bool_], Values]:
        inside = _inside(offers)
        offers = np.where(inside, offers, self.places)
        squares = np.where(inside, self.posterior.squares(offers), np.inf)
        excess = self.excess(offers, squares)
        moved = excess - self._excess > -self.random.standard_exponential(self.count)
        self.places = np.where(moved, offers, self.places)
        self.squares = np.where(moved, squares, self.squares)
        self._excess = np.where(moved, excess, self._excess)
        return moved, excess


def _inside(places: Values) -> NDArray[np.bool_]:
    return np.asarray((abs(places - 0.5) <= 0.5).all(0))
