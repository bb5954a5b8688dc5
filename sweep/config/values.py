"""The values of one parameter: numbers, unit strings, lists and ranges."""

import sys
from collections.abc import Mapping, Sequence
from math import floor, inf, isfinite
from numbers import Real
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from sweep.config.schema import Count, Section, validated
from sweep.core.declaration import Parameter
from sweep.core.errors import InputError, located, suggest
from sweep.core.limits import MAX_AXIS_LENGTH
from sweep.core.study import extremes
from sweep.core.units import parse_quantity


class Range(Section):
    start: Any
    stop: Any
    num: Count | None = None
    step: Any = None
    scale: Literal["linear", "log"] = "linear"


def is_list(spec: Any) -> bool:
    """Whether `spec` holds several values: a list, a tuple, a range or an array."""
    return isinstance(spec, list | tuple | range) or getattr(spec, "ndim", 0) > 0


def number(spec: Any, unit: str) -> float:
    """A finite number in `unit`, from a number or a string such as "150 mm"."""
    _refuse_tracer(spec)
    if hasattr(spec, "item") and not is_list(spec) and not hasattr(spec, "magnitude"):
        spec = spec.item()
    if isinstance(spec, str):
        value = parse_quantity(spec, unit)
    elif isinstance(spec, Real) and not isinstance(spec, bool):
        try:
            value = float(spec)
        except OverflowError:
            value = inf
    else:
        raise InputError(f"{spec!r:.60} is not a number.")
    if not isfinite(value):
        raise InputError(f"{value} is not a finite number.")
    # Adding zero turns -0.0 into 0.0.
    return value + 0.0


def single_value(spec: Any, parameter: Parameter) -> NDArray[Any]:
    """A fixed value, as an array of no dimensions."""
    return checked(
        np.array(str(spec) if parameter.choices else number(spec, parameter.unit)), parameter
    )


def listed_values(specs: Sequence[Any] | NDArray[Any], parameter: Parameter) -> NDArray[Any]:
    """The checked values of a list, in which values may repeat."""
    _refuse_tracer(specs)
    _check_length(len(specs))
    if hasattr(specs, "magnitude"):
        raise InputError('give plain numbers, or strings with their units such as "150 mm".')
    if getattr(specs, "ndim", 1) > 1:
        raise InputError("an array of several dimensions needs their names: give a DataArray.")
    if parameter.choices:
        return checked(np.array([str(spec) for spec in specs]), parameter)
    if hasattr(specs, "__array__") and np.asarray(specs).dtype.kind in "iuf":
        return checked(np.asarray(specs, dtype=float), parameter)
    return checked(np.array([number(spec, parameter.unit) for spec in specs]), parameter)


def axis_values(spec: Any, parameter: Parameter) -> NDArray[Any]:
    """The values of a list, a range or a list that holds ranges. They must all differ."""
    if isinstance(spec, list | tuple) and any(isinstance(part, Mapping) for part in spec):
        values = _joined(spec, parameter)
    elif isinstance(spec, Mapping):
        if parameter.choices:
            raise InputError(f"a choice takes {parameter.describe_range()}, or a list of them.")
        values = checked(_range_values(validated(Range, spec), parameter.unit), parameter)
    else:
        values = listed_values(spec, parameter)
    check_distinct(values)
    return values


def pair(spec: Any, form: str) -> list[Any]:
    if not is_list(spec) or len(spec) != 2:
        raise InputError(f"must be two numbers, {form}.")
    return list(spec)


def bounds_of(spec: Any, parameter: Parameter) -> tuple[float, float]:
    """The ends of the range within which a parameter is free."""
    low, high = listed_values(pair(spec, "[low, high]"), parameter).tolist()
    if not (low < high and isfinite(high - low)):
        raise InputError(f"the lower bound, {low:g}, must be below the upper one, {high:g}.")
    return low, high


def is_log_scale(stated: str | None, low: float, suits: bool) -> bool:
    """Whether a free parameter is searched on a log scale: as `stated`, or else if that `suits`."""
    if stated == "log" and low <= 0:
        raise InputError("scale: a log scale needs bounds above zero.")
    return stated == "log" if stated else low > 0 and suits


def check_distinct(values: NDArray[Any]) -> None:
    ordered = np.sort(values)
    repeated = ordered[1:][ordered[1:] == ordered[:-1]]
    if repeated.size:
        raise InputError(f"{_shown(repeated[0])} is duplicated. Give each value once.")


def checked(values: NDArray[Any], parameter: Parameter) -> NDArray[Any]:
    """`values` in the parameter's own type, refused if any of them is invalid."""
    if parameter.choices:
        for value in np.unique(values).tolist() if values.ndim else [values.item()]:
            if value not in parameter.choices:
                raise InputError(f'"{value}" is not a choice. {suggest(value, parameter.choices)}')
        return values
    for value in extremes(values) if values.ndim else [values.item()]:
        if not isfinite(value):
            raise InputError(f"{value} is not a finite number.")
        if not _in_range(value, parameter):
            unit = "" if parameter.unit == "1" else f" {parameter.unit}"
            raise InputError(
                f"{_shown(value)}{unit} is out of range: it must be {parameter.describe_range()}."
            )
    if not parameter.integer:
        return values
    fractional = values[(values != np.round(values)) | (abs(values) > 2**53)]
    if fractional.size:
        raise InputError(f"{_shown(fractional.flat[0])} is not a whole number.")
    return values.astype(np.int64)


def decimals(values: NDArray[np.float64], scale: float | None = None) -> NDArray[np.float64]:
    """Move values that miss a short decimal only by rounding onto it, so that they can be selected.

    Rounding is judged against `scale`, or against each value itself.
    """
    size = np.abs(values if scale is None else scale)
    digits = 11 - np.floor(np.log10(np.where(size > 0, size, 1)))
    # Powers of ten are exact up to 1e22, and only then is the quotient the nearest float.
    power = 10.0 ** np.clip(digits, 0, 22)
    short = np.rint(values * power) / power
    return np.where(abs(short - values) <= 16 * np.spacing(size), short + 0.0, values)


def _joined(specs: Sequence[Any], parameter: Parameter) -> NDArray[Any]:
    """Ranges and values, end to end. A value at which two of them meet is taken once."""
    parts: list[NDArray[Any]] = []
    count = 0
    for number, spec in enumerate(specs, 1):
        with located(f"item {number}"):
            part = axis_values(spec if isinstance(spec, Mapping) else [spec], parameter)
        if (part := part[1:] if parts and part[0] == parts[-1][-1] else part).size:
            parts.append(part)
            _check_length(count := count + part.size)
    return np.concatenate(parts)


def _refuse_tracer(spec: Any) -> None:
    """A cube holds plain numbers, so a derivative through one would be zero without a word."""
    if (jax := sys.modules.get("jax.core")) and isinstance(spec, jax.Tracer):
        raise InputError(
            "is being traced by jax.grad, jit or vmap, which cannot see through a cube. Make the "
            "model a JAX function with sweep.function, and list this parameter in its `free`."
        )


def _in_range(value: float, parameter: Parameter) -> bool:
    return (
        (parameter.minimum is None or value >= parameter.minimum)
        and (parameter.maximum is None or value <= parameter.maximum)
        and (parameter.above is None or value > parameter.above)
        and (parameter.below is None or value < parameter.below)
    )


def _shown(value: Any) -> str:
    return f'"{value}"' if isinstance(value, str) else f"{value:.15g}"


def _check_length(length: float) -> None:
    if not length:
        raise InputError("the list is empty. Give at least one value.")
    if length > MAX_AXIS_LENGTH:
        raise InputError(
            f"{length:.4g} values are past the limit of {MAX_AXIS_LENGTH:,} on an axis."
        )


def _range_values(spec: Range, unit: str) -> NDArray[np.float64]:
    with located("start"):
        start = number(spec.start, unit)
    with located("stop"):
        stop = number(spec.stop, unit)
    if (spec.num is None) == (spec.step is None):
        raise InputError("a range takes either num or step.")
    if not isfinite(stop - start):
        raise InputError("the range is too wide to be held in a number.")
    scale = max(abs(start), abs(stop))
    if spec.num is None:
        if spec.scale == "log":
            raise InputError("a log range takes num, not step.")
        with located("step"):
            step = number(spec.step, unit)
        return decimals(start + step * np.arange(_step_count(start, stop, step)), scale)
    _check_length(spec.num)
    if spec.num == 1 and start != stop:
        raise InputError("num = 1 cannot include both start and stop. Give the one value alone.")
    if spec.scale == "linear":
        return decimals(np.linspace(start, stop, spec.num), scale)
    if min(start, stop) <= 0:
        raise InputError("a log range needs a start and a stop above zero.")
    return decimals(np.geomspace(start, stop, spec.num))


def _step_count(start: float, stop: float, step: float) -> int:
    if step == 0:
        raise InputError("the step is zero. Give the distance between values.")
    steps = (stop - start) / step
    if steps < 0:
        raise InputError(f"a step of {step:g} leads away from stop, so the axis would be empty.")
    _check_length(steps + 1)
    rounding = 8 * np.spacing(max(abs(start), abs(stop))) / abs(step)
    return floor(steps + min(1e-9 + rounding, 0.5)) + 1
