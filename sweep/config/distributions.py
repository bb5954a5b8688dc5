"""Reading an uncertain parameter, like { normal = [0.3, 0.05] }, and correlations."""

from collections.abc import Mapping, Sequence
from math import inf
from typing import Any

import numpy as np

from sweep.config.values import checked, is_list, number, pair
from sweep.core.declaration import Parameter
from sweep.core.distributions import DISTRIBUTIONS, Distribution, correlation_factor
from sweep.core.errors import InputError, listing, located, suggest

Correlation = tuple[str, str, float]

_WITHIN = "within"
# A cut that keeps less than this of a distribution is taken for a slip.
_LEAST_KEPT = 1e-3


def is_distribution(spec: Any) -> bool:
    return isinstance(spec, Mapping) and any(key in spec for key in (*DISTRIBUTIONS, _WITHIN))


def middle_of(spec: Mapping[str, Any]) -> float | None:
    """One typical value of a resolved distribution, or of a range to be fitted or designed in."""
    kind = next((key for key in spec if key in (*DISTRIBUTIONS, "fit", "design")), None)
    if kind is None:
        return None
    first, second, *_ = spec[kind]
    if kind in ("normal", "lognormal", "gumbel", "triangular"):
        low, high = spec.get(_WITHIN) or (None, None)
        middle = second if kind == "triangular" else first
        return float(np.clip(middle, -inf if low is None else low, high))
    is_wide = kind == "log_uniform" or (kind != "uniform" and 0 < 5 * first < second)
    return float(np.sqrt(first * second) if is_wide else (first + second) / 2)


def read_distribution(spec: Mapping[str, Any], parameter: Parameter) -> Distribution:
    kinds = [key for key in spec if key != _WITHIN]
    if len(kinds) != 1:
        raise InputError("a distribution takes one key, like { uniform = [10, 50] }, and `within`.")
    if (kind := kinds[0]) not in DISTRIBUTIONS:
        raise InputError(
            f'there is no distribution "{kind}". Choose from: {listing(DISTRIBUTIONS)}.'
        )
    if not parameter.continuous:
        raise InputError("only a continuous parameter can be sampled. Give this one as a list.")
    meanings = DISTRIBUTIONS[kind]
    if not is_list(spec[kind]) or len(spec[kind]) != len(meanings):
        count = "two" if len(meanings) == 2 else "three"
        raise InputError(f"{kind} takes {count} values: [{listing(meanings)}].")
    numbers = tuple(number(value, parameter.unit) for value in spec[kind])
    first, second, last = numbers[0], numbers[1], numbers[-1]
    bounded = meanings[0] == "low"
    if bounded and first >= last:
        raise InputError(f"{kind} needs its low value below its high one.")
    if bounded and not first <= second <= last:
        raise InputError(f"{kind} needs its mode between its low value and its high one.")
    if not bounded and second <= 0:
        raise InputError(f"{kind} needs a standard deviation above zero.")
    if kind.startswith("log") and first <= 0:
        raise InputError(f"{kind} needs a {'low value' if bounded else 'mean'} above zero.")
    distribution = Distribution(kind, numbers)
    if _WITHIN in spec:
        with located(_WITHIN):
            distribution = _cut(distribution, spec[_WITHIN], parameter)
    if bounded:
        checked(np.array(distribution.support), parameter)
    return distribution


def read_correlations(entries: Any, names: Sequence[str]) -> list[Correlation]:
    """The checked pairs of `correlation`, among the parameters that have distributions."""
    found: dict[frozenset[str], Correlation] = {}
    with located("correlation"):
        if not is_list(entries) or not all(is_list(e) and len(e) == 3 for e in entries):
            raise InputError('must be a list of lists, like [["E_1", "force", 0.3]].')
        for first, second, given in entries:
            for name in (first, second):
                if name not in names:
                    raise InputError(f'"{name}" has no distribution. {suggest(str(name), names)}')
            if first == second:
                raise InputError(f"{first} is paired with itself.")
            if (key := frozenset((first, second))) in found:
                raise InputError(f"{first} and {second} are paired twice. Keep one.")
            if not -1 < (coefficient := number(given, "1")) < 1:
                raise InputError(
                    f"that of {first} and {second} must be between -1 and 1, not {coefficient:g}. "
                    "If one fixes the other, give it an expr."
                )
            found[key] = first, second, coefficient
        try:
            correlation_factor(names, [*found.values()])
        except np.linalg.LinAlgError:
            raise InputError(
                "no parameters can have all of these at once: the matrix is not positive definite. "
                "Weaken some, or add the pairs that they imply, since a pair left out counts as 0."
            ) from None
    return [entry for entry in found.values() if entry[2]]


def _cut(whole: Distribution, spec: Any, parameter: Parameter) -> Distribution:
    low, high = (
        open_end if end is None or end == open_end else number(end, parameter.unit)
        for end, open_end in zip(pair(spec, "[low, high]"), (-inf, inf), strict=True)
    )
    if low >= high:
        raise InputError(f"the lower end, {low:g}, must be below the upper one, {high:g}.")
    cut = Distribution(whole.kind, whole.numbers, (low, high))
    if not cut.share_kept >= _LEAST_KEPT:
        raise InputError(
            f"{low:g} to {high:g} holds next to none of the distribution. Check their units."
        )
    return cut
