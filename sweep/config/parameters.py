"""[parameters] and [variables]: what each form of value lays out."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from sweep.config.distributions import is_distribution, read_distribution
from sweep.config.draft import Draft
from sweep.config.schema import Section, validated
from sweep.config.values import Range, axis_values, checked, is_list, number, single_value
from sweep.core.declaration import Parameter
from sweep.core.distributions import DISTRIBUTIONS
from sweep.core.errors import InputError, listing, suggest
from sweep.core.expressions import parse_expression
from sweep.core.units import conversion_factor


class Derived(Section):
    expr: str


def add_parameter(draft: Draft, name: str, spec: Any) -> None:
    """Lay out a fixed value, an axis, an expr or a DataArray."""
    declared = draft.declaration(name)
    if _is_labelled(spec):
        _add_labelled(draft, name, spec, declared)
    elif isinstance(spec, Mapping) and "expr" in spec:
        if declared.choices:
            raise InputError("a choice cannot be derived. Give it in [cases] instead.")
        draft.expressions[name] = parse_expression(validated(Derived, spec).expr)
    elif isinstance(spec, Mapping) or is_list(spec):
        _check_form(spec)
        draft.add(name, (name,), axis_values(spec, declared))
    else:
        draft.add(name, (), single_value(spec, declared))


def resolved_parameter(draft: Draft, name: str, spec: Any) -> Any:
    """A value that `add_parameter` or `add_samples` took, with its units converted."""
    declared = draft.declaration(name)
    if is_distribution(spec):
        return read_distribution(spec, declared).resolved()
    if name in draft.free:
        return draft.free[name].resolved()
    if _is_labelled(spec) and spec.ndim:
        return {"along": list(draft.inputs[name].dims)}
    if not isinstance(spec, Mapping):
        return draft.inputs[name].values.tolist()
    measured = ("start", "stop", "step")
    return {
        k: number(v, declared.unit) if k in measured else v
        for k, v in spec.items()
        if v is not None
    }


def _is_labelled(spec: Any) -> bool:
    return hasattr(spec, "dims") and hasattr(spec, "coords")


def _check_form(spec: Any) -> None:
    if not isinstance(spec, Mapping):
        return
    if "fit" in spec:
        raise InputError("is marked to be fitted. Use `geosweep fit`, or give it a value.")
    if "design" in spec:
        raise InputError("is marked to be designed. Use `geosweep design`, or give it a value.")
    known = (*Range.model_fields, "expr", *DISTRIBUTIONS)
    for key in spec:
        if key not in known:
            hint = suggest(str(key), known)
            if is_list(spec[key]) and hint.endswith("?"):
                hint += f" The distributions are: {listing(DISTRIBUTIONS)}."
            raise InputError(f"{key}: unknown key. {hint}")


def _add_labelled(draft: Draft, name: str, array: Any, declared: Parameter) -> None:
    values = np.asarray(array.values)
    if not values.size:
        raise InputError("the DataArray is empty. Give at least one value.")
    if not all(isinstance(dim, str) for dim in array.dims):
        raise InputError("the DataArray's dimensions must be named with strings.")
    if declared.choices:
        values = np.array(values.tolist(), dtype=str)
    elif values.dtype.kind in "iuf":
        factor = conversion_factor(array.attrs.get("units") or declared.unit, declared.unit)
        values = np.asarray(values if factor == 1 else values * factor, dtype=float)
    else:
        raise InputError(f"the DataArray holds {values.dtype}, not numbers.")
    draft.add(name, tuple(array.dims), checked(values, declared))
    for dim in array.dims:
        if dim in array.coords and dim != name:
            draft.add_label(dim, dim, np.asarray(array.coords[dim].values))
