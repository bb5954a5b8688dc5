"""Reading a fitted parameter: { fit = [low, high] }, with its guess, prior, scale and sharing."""

from collections.abc import Mapping
from typing import Any, Literal

from pydantic import StrictBool

from sweep.config.schema import Section, validated
from sweep.config.values import bounds_of, is_log_scale, number, pair
from sweep.core.bounds import Unknown
from sweep.core.declaration import Parameter
from sweep.core.errors import InputError, located

# Bounds this far apart call for a log scale, whatever the parameter.
_WIDE = 100


class Fitted(Section):
    fit: Any
    guess: Any = None
    prior: Any = None
    scale: Literal["linear", "log"] | None = None
    shared: StrictBool = False


def is_fitted(spec: Any) -> bool:
    return isinstance(spec, Mapping) and not {"fit", "guess", "prior", "shared"}.isdisjoint(spec)


def read_unknown(name: str, spec: Any, declared: Parameter) -> Unknown:
    given = validated(Fitted, spec)
    if not declared.continuous:
        raise InputError("is not a continuous parameter, so it cannot be fitted. Give it a value.")
    with located("fit"):
        low, high = bounds_of(given.fit, declared)
    log = is_log_scale(given.scale, low, declared.unit == "MPa" or high >= _WIDE * low)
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
    return Unknown(name, low, high, log, guess, prior, given.shared)
