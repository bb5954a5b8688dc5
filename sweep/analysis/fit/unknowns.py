"""Reading a fitted parameter: { fit = [low, high] }, with its guess, prior and scale."""

from collections.abc import Mapping
from typing import Any

from sweep.analysis.fit.schema import Fitted
from sweep.config.schema import validated
from sweep.config.values import bounds_of, number, pair
from sweep.core.bounds import Unknown
from sweep.core.declaration import Parameter
from sweep.core.errors import InputError, located

# Bounds this far apart call for a log scale, whatever the parameter.
_WIDE = 100


def is_fitted(spec: Any) -> bool:
    return isinstance(spec, Mapping) and not {"fit", "guess", "prior"}.isdisjoint(spec)


def read_unknown(name: str, spec: Any, declared: Parameter) -> Unknown:
    given = validated(Fitted, spec)
    if not declared.continuous:
        raise InputError("is not a continuous parameter, so it cannot be fitted. Give it a value.")
    with located("fit"):
        low, high = bounds_of(given.fit, declared)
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
            mean, sd = (number(part, declared.unit) for part in pair(given.prior, "[mean, sd]"))
            if sd <= 0:
                raise InputError("its standard deviation must be above zero.")
            prior = mean, sd
    log = given.scale == "log" if given.scale else suits_log
    return Unknown(name, low, high, log, guess, prior)
