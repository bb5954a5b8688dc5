"""The fitted parameters, and the bounds within which they are searched for."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import isfinite
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep.analysis.fit.schema import Fitted
from sweep.config.schema import validated
from sweep.config.values import is_list, listed_values, number
from sweep.core.declaration import Parameter
from sweep.core.errors import InputError, located

Values = NDArray[np.float64]

# Bounds this far apart call for a log scale, whatever the parameter.
_WIDE = 100


@dataclass(frozen=True)
class Unknown:
    """One fitted parameter. `prior` is the mean and standard deviation of a normal one."""

    name: str
    low: float
    high: float
    log: bool
    guess: float | None = None
    prior: tuple[float, float] | None = None

    def resolved(self) -> dict[str, Any]:
        scale = "log" if self.log else "linear"
        given = {"guess": self.guess, "prior": self.prior}
        return {"fit": [self.low, self.high], "scale": scale} | {
            key: value for key, value in given.items() if value is not None
        }


def is_fitted(spec: Any) -> bool:
    return isinstance(spec, Mapping) and not {"fit", "guess", "prior"}.isdisjoint(spec)


def read_unknown(name: str, spec: Any, declared: Parameter) -> Unknown:
    given = validated(Fitted, spec)
    if not declared.continuous:
        raise InputError("is not a continuous parameter, so it cannot be fitted. Give it a value.")
    with located("fit"):
        low, high = listed_values(_pair(given.fit, "[low, high]"), declared).tolist()
        if not (low < high and isfinite(high - low)):
            raise InputError(f"the lower bound, {low:g}, must be below the upper one, {high:g}.")
    if given.scale == "log" and low <= 0:
        raise InputError("scale: a log scale needs bounds above zero.")
    suits_log = low > 0 and (declared.unit == "MPa" or high >= _WIDE * low)
    guess = prior = None
    if given.guess is not None:
        with located("guess"):
            guess = number(given.guess, declared.unit)
            if not low <= guess <= high:
                raise InputError(f"{guess:g} is outside the bounds, {low:g} to {high:g}.")
    if given.prior is not None:
        with located("prior"):
            mean, sd = (number(part, declared.unit) for part in _pair(given.prior, "[mean, sd]"))
            if sd <= 0:
                raise InputError("its standard deviation must be above zero.")
            prior = mean, sd
    log = given.scale == "log" if given.scale else suits_log
    return Unknown(name, low, high, log, guess, prior)


def _pair(spec: Any, form: str) -> list[Any]:
    if not is_list(spec) or len(spec) != 2:
        raise InputError(f"must be two numbers, {form}.")
    return list(spec)


class Bounds:
    """Maps the unknowns' bounds onto 0 to 1, linearly or by logarithm. The last axis lists them."""

    def __init__(self, unknowns: Sequence[Unknown]) -> None:
        self.unknowns = unknowns
        self.low = np.array([unknown.low for unknown in unknowns])
        self.high = np.array([unknown.high for unknown in unknowns])
        self.log = np.array([unknown.log for unknown in unknowns])
        self.origin = self._scaled(self.low)
        self.width = self._scaled(self.high) - self.origin
        self.has_prior = np.array([unknown.prior is not None for unknown in unknowns])
        self.mean, self.sd = np.array([unknown.prior or (0, np.inf) for unknown in unknowns]).T

    def values(self, place: Values) -> Values:
        """The values at a place within the bounds. On a face they are exactly the bound."""
        inside = np.clip(self.unbounded(place), self.low, self.high)
        return np.where(place <= 0, self.low, np.where(place >= 1, self.high, inside))

    def unbounded(self, place: Values) -> Values:
        """The values at a place that may lie outside the bounds."""
        scaled = self.origin + self.width * place
        with np.errstate(over="ignore"):
            return np.where(self.log, np.exp(scaled), scaled)

    def stretch(self, values: Values) -> Values:
        """The derivative of the values by the place."""
        return np.asarray(self.width * np.where(self.log, values, 1))

    def starts(self, first: int, count: int) -> Values:
        """Part of an endless, evenly spread sequence of places. It begins with the user's guess."""
        # Steps of the powers of this root fill a cube of any dimension without a pattern.
        root, size = 2.0, len(self.unknowns)
        for _ in range(40):
            root = (1 + root) ** (1 / (size + 1))
        steps = root ** -np.arange(1.0, size + 1)
        places = 0.05 + 0.9 * ((0.5 + np.outer(np.arange(first, first + count), steps)) % 1)
        if first == 0:
            expected = np.where(self.has_prior, self.mean, self.values(places[0]))
            guesses = [
                value if unknown.guess is None else unknown.guess
                for unknown, value in zip(self.unknowns, expected, strict=True)
            ]
            scaled = self._scaled(np.clip(guesses, self.low, self.high))
            places[0] = np.clip((scaled - self.origin) / self.width, 0, 1)
        return places

    def _scaled(self, values: Values) -> Values:
        return np.where(self.log, np.log(np.where(self.log, values, 1)), values)
