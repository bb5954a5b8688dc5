"""What a sweep's cube holds: the names, dimensions, types and labels of its arrays."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import reduce
from math import prod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep.core.declaration import RESERVED_NAMES, Flag, Status, split_number
from sweep.core.errors import InputError, listing
from sweep.core.study import Study
from sweep.core.sweeps import Reduction, Sweep
from sweep.core.units import product_unit, quotient_unit

STATUS = "status"
CAUTION = "caution"
# The attribute by which a variable says that it only qualifies another, as an error estimate does.
ABOUT = "about"

Coordinate = tuple[tuple[str, ...], NDArray[Any], dict[str, Any]]

# The estimated errors that earn a caution. That of a crossing is a bound, so it errs further.
TOLERANCES = {"crossing": 0.05, "integral": 0.02}
_DIRECTIONS = 'Set direction = "rising" or "falling"'


class Side(IntEnum):
    """Where a crossing lies, by the coordinate of its axis."""

    UNKNOWN = 0
    ON_AXIS = 1
    BELOW_AXIS = 2
    ABOVE_AXIS = 3


@dataclass(frozen=True)
class Variable:
    """One data variable. A `whole` one is stored block by block, any other once for each task."""

    name: str
    dims: tuple[str, ...]
    dtype: str
    attrs: Mapping[str, Any]
    whole: bool = False

    @property
    def fill(self) -> float:
        """What it reads as before it is computed."""
        return np.nan if self.dtype.startswith("float") else 0

    @property
    def is_tallied(self) -> bool:
        """Whether it is `status`, or holds cautions."""
        return self.name == STATUS or "flag_masks" in self.attrs

    def size(self, sizes: Mapping[str, int]) -> int:
        return prod(sizes[dim] for dim in self.dims)


def derivative_name(output: str, parameter: str) -> str:
    return f"d_{output}_d_{parameter}"


def caution_messages(attrs: Mapping[str, Any]) -> dict[str, str]:
    """The wording of each bit of a variable of cautions, by its name, lowest first."""
    return dict(line.split(": ", 1) for line in attrs["comment"].splitlines())


def caution_attrs(long_name: str, messages: Mapping[str, str]) -> dict[str, Any]:
    """The inverse of `caution_messages`."""
    return {
        "units": "1",
        "long_name": long_name,
        "flag_masks": [1 << bit for bit in range(len(messages))],
        "flag_meanings": " ".join(messages),
        "comment": "\n".join(f"{name}: {message}" for name, message in messages.items()),
    }


def code_attrs(long_name: str, codes: type[IntEnum]) -> dict[str, Any]:
    return {
        "units": "1",
        "long_name": long_name,
        "flag_values": [*map(int, codes)],
        "flag_meanings": " ".join(code.name.lower() for code in codes),
    }


def cautions(study: Study) -> list[Flag]:
    """The flags behind the bits of `caution`, lowest first."""
    flags = (flag for flag in study.model.flags if flag.caution)
    return [flag for flag in flags if not flag.about or {*flag.about} & {*study.outputs}]


def parameter_attrs(study: Study, name: str) -> dict[str, Any]:
    """The unit and long name of a parameter, a variable or a label."""
    declared = study.model.parameter(name)
    if declared is None:
        return {"units": study.units.get(name, "1"), "long_name": name}
    number = f" ({split_number(name)[1]})" if declared.numbered else ""
    return {"units": declared.unit, "long_name": (declared.long_name or declared.keyword) + number}


def coordinates(study: Study) -> dict[str, Coordinate]:
    """Every input and label. Fixed values are scalars; derived ones record their expr."""
    found = {}
    for name, (dims, values) in {**study.labels, **study.inputs}.items():
        attrs = parameter_attrs(study, name)
        if name in study.expressions:
            attrs["expr"] = study.expressions[name].text
        found[name] = (dims, values, attrs)
    return found


def output_variables(sweep: Sweep, name: str) -> list[Variable]:
    """An output of the model, followed by its derivatives."""
    study = sweep.study
    output = study.model.output(name)
    assert output is not None
    attrs = {"units": output.unit, "long_name": output.long_name or name}
    variable = Variable(name, study.dims_without(output.without), sweep.precision, attrs, True)
    return [variable, *(_derivative(study, variable, by) for by in study.derivatives)]


def reduction_slopes(study: Study, reduction: Reduction) -> list[str]:
    """The parameters that a reduced value has a derivative by."""
    if reduction.kind.startswith("arg"):
        return []
    return [name for name in study.derivatives if name not in reduction.over]


def reduced_variables(sweep: Sweep, reduction: Reduction) -> list[Variable]:
    """A reduced value followed by its derivatives; for argmax, a position along each axis."""
    study, kind, over = sweep.study, reduction.kind, reduction.over
    source = output_variables(sweep, reduction.output)[0]
    dims = tuple(dim for dim in source.dims if dim not in over)
    unit, subject = source.attrs["units"], source.attrs["long_name"]
    units = {dim: parameter_attrs(study, dim)["units"] for dim in over}

    def variable(name: str, unit: str, long_name: str) -> Variable:
        return Variable(name, dims, sweep.precision, {"units": unit, "long_name": long_name})

    if kind.startswith("arg"):
        names = {
            dim: f"{reduction.name}_{dim}" if len(over) > 1 else reduction.name for dim in over
        }
        return [
            variable(names[dim], units[dim], f"{dim} of the {kind[3:]} {subject}") for dim in over
        ]
    if kind == "crossing":
        level = f"{reduction.level:g} {unit}".removesuffix(" 1")
        verb = {"rising": "rises to", "falling": "falls to", None: "crosses"}[reduction.direction]
        meaning = f"{over[0]} where {subject} {verb} {level}"
        value = variable(reduction.name, units[over[0]], meaning)
    else:
        unit = reduce(product_unit, units.values(), unit) if kind == "integral" else unit
        value = variable(reduction.name, unit, f"{kind} of {subject} over {listing(over)}")
    return [value, *(_derivative(study, value, by) for by in reduction_slopes(study, reduction))]


def check_variables(sweep: Sweep, reduction: Reduction) -> list[Variable]:
    """What qualifies a reduced value: its error, the side of a missing crossing, and cautions."""
    value, over = reduced_variables(sweep, reduction)[0], listing(reduction.over)
    name, messages = reduction.name, {}
    found: dict[str, tuple[str, dict[str, Any]]] = {}
    if reduction.kind in ("crossing", "integral"):
        meaning = f"estimated error of {name} from the spacing of {over}"
        found["error"] = sweep.precision, {"units": value.attrs["units"], "long_name": meaning}
        messages["coarse"] = (
            f"the values of {over} are too far apart for {name}, which may be off by more than "
            f"{100 * TOLERANCES[reduction.kind]:g} % (see `{name}_error`). Add values between them"
        )
    elif leaves_out(sweep.study, reduction):
        messages["partial"] = (
            f"{reduction.output} has no value at some of the points that {name} is taken over, "
            f"and {name} describes only the rest"
        )
    if reduction.kind == "crossing":
        attrs = code_attrs(f"where {name} lies on the axis of {over}", Side)
        found["side"] = "int8", attrs | {"axis": over, "ends": [*sweep.study.bounds(over)]}
        messages["several"] = (
            f"{reduction.output} crosses the level more than once along {over}, and {name} is the "
            "first crossing. "
            + ("Shorten the axis" if reduction.direction else _DIRECTIONS)
            + " to pick another"
        )
    if messages:
        named = {f"{name}_{key}": message for key, message in messages.items()}
        found[CAUTION] = "int8", caution_attrs(f"cautions on {name}", named)
    taken = {*sweep.study.inputs, *sweep.kept, *(other.name for other in sweep.reductions)}
    return [
        Variable(_unused(f"{name}_{role}", taken), value.dims, dtype, attrs | {ABOUT: value.name})
        for role, (dtype, attrs) in found.items()
    ]


def leaves_out(study: Study, reduction: Reduction) -> bool:
    """Whether a mean or an extreme could pass over missing values that bias it.

    Points outside the model's domain are no part of a field, but they are part of a sample.
    """
    output = study.model.output(reduction.output)
    assert output is not None
    return output.nullable or not {"sample", "case"}.isdisjoint(reduction.over)


def _unused(name: str, taken: Collection[str]) -> str:
    return _unused(f"{name}_", taken) if name in taken else name


def data_variables(sweep: Sweep) -> list[Variable]:
    """Everything that is stored, with `status` last."""
    stored = [variable for name in sweep.kept for variable in output_variables(sweep, name)]
    for reduction in sweep.reductions:
        stored += [*reduced_variables(sweep, reduction), *check_variables(sweep, reduction)]
    sizes = sweep.study.axes
    dims = tuple(sizes)
    if not sweep.kept:
        # A status for every point would outweigh the reduced cube.
        reduced = [{*reduction.over} for reduction in sweep.reductions]
        least = min(reduced, key=lambda over: prod(sizes[dim] for dim in over))
        dims = tuple(dim for dim in sizes if dim not in least)
    return [*stored, *_flag_variables(sweep.study, dims)]


def check_names(sweep: Sweep) -> None:
    """Refuse a reduction whose name is already in the cube."""
    study = sweep.study
    taken = {*study.inputs, *study.labels, *study.sizes, *RESERVED_NAMES}
    taken |= {variable.name for name in sweep.kept for variable in output_variables(sweep, name)}
    for reduction in sweep.reductions:
        for variable in reduced_variables(sweep, reduction):
            if variable.name in taken:
                raise InputError(f'reduce.{reduction.name}: "{variable.name}" is taken. Rename it.')
            taken.add(variable.name)


def _derivative(study: Study, variable: Variable, parameter: str) -> Variable:
    by = parameter_attrs(study, parameter)
    attrs = {
        "units": quotient_unit(variable.attrs["units"], by["units"]),
        "long_name": f"derivative of {variable.name} with respect to {parameter}",
    }
    return replace(variable, name=derivative_name(variable.name, parameter), attrs=attrs)


def _flag_variables(study: Study, dims: tuple[str, ...]) -> Iterator[Variable]:
    if messages := {flag.name: flag.message for flag in cautions(study)}:
        attrs = caution_attrs("cautions on values that were computed", messages)
        yield Variable(CAUTION, dims, "int32", attrs)
    yield Variable(STATUS, dims, "int8", code_attrs("status of the computation", Status))
