"""Parameters that are free within bounds, and the map from those bounds onto 0 to 1."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sweep.core.declaration import Parameter

Values = NDArray[np.float64]


@dataclass(frozen=True)
class Unknown:
    """One free parameter. `prior` is the mean and standard deviation of a normal one.

    A `shared` one has a single value for all the groups of a fit.
    """

    name: str
    low: float
    high: float
    log: bool = False
    guess: float | None = None
    prior: tuple[float, float] | None = None
    shared: bool = False

    def resolved(self) -> dict[str, Any]:
        scale = "log" if self.log else "linear"
        given = {"guess": self.guess, "prior": self.prior, "shared": self.shared or None}
        return {"fit": [self.low, self.high], "scale": scale} | {
            key: value for key, value in given.items() if value is not None
        }


def valid_range(declared: Parameter | None) -> tuple[float, float]:
    """The ends of what a model allows. A user's variable has no declaration, and no ends."""
    p = declared or Parameter("variable")
    low = max((end for end in (p.minimum, p.above) if end is not None), default=-np.inf)
    return low, min((end for end in (p.maximum, p.below) if end is not None), default=np.inf)


class Bounds(NamedTuple):
    """Maps the unknowns' bounds onto 0 to 1, linearly or by logarithm. The last axis lists them.

    It takes NumPy or JAX arrays alike. Without a prior, `sd` is infinite.
    """

    low: Values
    high: Values
    log: NDArray[np.bool_]
    origin: Values
    width: Values
    mean: Values
    sd: Values
    # The place of the user's guess or prior, or else the middle.
    expected: Values

    @staticmethod
    def of(unknowns: Sequence[Unknown]) -> "Bounds":
        low, high = np.array([(unknown.low, unknown.high) for unknown in unknowns]).T
        mean, sd = np.array([unknown.prior or (0, np.inf) for unknown in unknowns]).T
        log = np.array([unknown.log for unknown in unknowns])
        guess = np.array([unknown.guess for unknown in unknowns], float)
        guess = np.where(np.isnan(guess) & np.isfinite(sd), mean, guess)
        ends = np.array([low, high, np.clip(guess, low, high)])
        origin, end, guess = np.where(log, np.log(np.where(log, ends, 1)), ends)
        expected = np.nan_to_num((guess - origin) / (end - origin), nan=0.5)
        return Bounds(low, high, log, origin, end - origin, mean, sd, expected.clip(0, 1))

    @property
    def has_prior(self) -> NDArray[np.bool_]:
        return self.sd < np.inf

    def values(self, place: Any) -> Any:
        """The values at a place within the bounds. At 0 and 1 they are exactly the bounds."""
        xp = place.__array_namespace__()
        inside = xp.clip(self.unbounded(place), self.low, self.high)
        return xp.where(place <= 0, self.low, xp.where(place >= 1, self.high, inside))

    def unbounded(self, place: Any) -> Any:
        """The values at a place that may lie outside the bounds."""
        xp, scaled = place.__array_namespace__(), self.origin + self.width * place
        with np.errstate(over="ignore"):
            return xp.where(self.log, xp.exp(scaled), scaled)

    def places(self, values: Values) -> Values:
        """The inverse of `unbounded`."""
        with np.errstate(divide="ignore", invalid="ignore"):
            scaled = np.where(self.log, np.log(values), values)
        return np.asarray((scaled - self.origin) / self.width)

    def stretch(self, values: Any) -> Any:
        """The derivative of the values by the place."""
        return self.width * values.__array_namespace__().where(self.log, values, 1)

    def priors(self, place: Any) -> tuple[Any, Any]:
        """How many standard deviations each unknown is from its prior, and the slope of that."""
        values = self.values(place)
        return (values - self.mean) / self.sd, self.stretch(values) / self.sd

    def starts(self, first: int, count: int) -> Values:
        """Part of an endless, evenly spread sequence of places. It begins with the user's guess."""
        # Steps of the powers of this root fill a cube of any dimension without a pattern.
        root, size = 2.0, len(self.low)
        for _ in range(40):
            root = (1 + root) ** (1 / (size + 1))
        steps = root ** -np.arange(1.0, size + 1)
        places = 0.05 + 0.9 * ((0.5 + np.outer(np.arange(first, first + count), steps)) % 1)
        if first == 0:
            places[0] = self.expected
        return places
