"""What a sweep's cube holds: the names, dimensions, types and labels of its arrays."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from enum import IntEnum
from math import prod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep.core.declaration import RESERVED_NAMES, Flag, Status, split_number
from sweep.core.errors import InputError, listing
from sweep.core.steps import Derived, Quantity, Reduction
from sweep.core.study import Study
from sweep.core.sweeps import Sweep
from sweep.core.units import quotient_unit

STATUS = "status"
CAUTION = "caution"
# The dimensions that list parameters by name, and a design's requirements by their text.
PARAMETER, REQUIREMENT = "parameter", "requirement"
# The attribute by which a variable says that it only qualifies another, as an error estimate does.
ABOUT = "about"

Coordinate = tuple[tuple[str, ...], NDArray[Any], dict[str, Any]]

# The estimated errors that earn a caution. That of a crossing is a bound, so it errs further.
TOLERANCES = {"crossing": 0.05, "integral": 0.02, "value": 0.02}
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


def flag_words(attrs: Mapping[str, Any], codes: NDArray[Any]) -> list[str]:
    """Each of the codes of a status, or each set of bits of cautions, by name."""
    names, listed = attrs["flag_meanings"].split(), codes.ravel().tolist()
    if "flag_masks" not in attrs:
        return [names[code] for code in listed]
    return [" ".join(n for bit, n in enumerate(names) if code >> bit & 1) for code in listed]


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
    """An output of the model, or anything else that a step reads, followed by its derivatives."""
    return _variables(sweep, name, sweep.quantities[name])


def reduced_variables(sweep: Sweep, reduction: Reduction) -> list[Variable]:
    """A reduced value followed by its derivatives; for argmax, a position along each axis."""
    given = sweep.quantities.of(reduction).items()
    return [variable for name, made in given for variable in _variables(sweep, name, made)]


def derived_variables(sweep: Sweep, derived: Derived) -> list[Variable]:
    value, *slopes = output_variables(sweep, derived.name)
    return [replace(value, attrs={**value.attrs, "expr": derived.text}), *slopes]


def undefined_variable(sweep: Sweep, derived: Derived) -> Variable:
    """The caution on a derived result. If that is not stored, it is no larger than `status`."""
    name, dims = derived.name, sweep.quantities[derived.name].dims
    dims = dims if derived.stored else tuple(dim for dim in dims if dim in status_dims(sweep))
    message = (
        f"{name} has no finite value, as from dividing by zero or from the root of a negative "
        "number. It is NaN there, which an extreme or a mean passes over"
    )
    attrs = caution_attrs(f"cautions on {name}", {f"{name}_undefined": message}) | {ABOUT: name}
    return Variable(_unused(f"{name}_{CAUTION}", sweep), dims, "int8", attrs)


def late_inputs(sweep: Sweep) -> list[Variable]:
    """What the late steps read of the others' results, gathered over a tile."""
    read = {name for step in sweep.late for name in step.reads}
    names = sorted(read.difference(*(step.gives for step in sweep.late)))
    return [replace(v, whole=False) for name in names for v in output_variables(sweep, name)]


def _variables(sweep: Sweep, name: str, quantity: Quantity) -> list[Variable]:
    attrs = {"units": quantity.unit, "long_name": quantity.long_name}
    variable = Variable(name, quantity.dims, sweep.precision, attrs, not quantity.reduced)
    return [variable, *(_derivative(sweep.study, variable, by) for by in quantity.slopes)]


def check_variables(sweep: Sweep, reduction: Reduction) -> list[Variable]:
    """What qualifies a reduced value: its error, the side of a missing crossing, and cautions."""
    value, over = reduced_variables(sweep, reduction)[0], listing(reduction.over)
    name, messages = reduction.name, {}
    found: dict[str, tuple[str, dict[str, Any]]] = {}
    if reduction.kind in ("crossing", "integral") or reduction.between:
        meaning = f"estimated error of {name} from the spacing of {over}"
        found["error"] = sweep.precision, {"units": value.attrs["units"], "long_name": meaning}
        messages["coarse"] = (
            f"the values of {over} are too far apart for {name}, which may be off by more than "
            f"{100 * TOLERANCES[reduction.kind]:g} % (see `{name}_error`). Add values between them"
        )
    elif leaves_out(sweep, reduction):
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
    return [
        Variable(_unused(f"{name}_{role}", sweep), value.dims, dtype, attrs | {ABOUT: value.name})
        for role, (dtype, attrs) in found.items()
    ]


def leaves_out(sweep: Sweep, reduction: Reduction) -> bool:
    """Whether a mean or an extreme could pass over missing values that bias it.

    Points outside the model's domain are no part of a field, but they are part of a sample.
    """
    pooled = not {"sample", "case"}.isdisjoint(reduction.over)
    return reduction.kind != "value" and (pooled or sweep.quantities[reduction.output].nullable)


def _unused(name: str, sweep: Sweep) -> str:
    taken = {*sweep.study.inputs, *sweep.kept, *(step.name for step in sweep.steps)}
    return _unused(f"{name}_", sweep) if name in taken else name


def status_dims(sweep: Sweep) -> tuple[str, ...]:
    """A status for every point would outweigh a cube that is reduced."""
    sizes = sweep.study.axes
    reduced = [step.over for step in sweep.early if isinstance(step, Reduction)]
    if sweep.keeps_fields or not reduced:
        return tuple(sizes)
    least = min(reduced, key=lambda over: prod(sizes[dim] for dim in over))
    return tuple(dim for dim in sizes if dim not in least)


def data_variables(sweep: Sweep) -> list[Variable]:
    """Everything that is stored, with `status` last."""
    stored = [variable for name in sweep.kept for variable in output_variables(sweep, name)]
    for step in sweep.steps:
        if isinstance(step, Reduction):
            stored += [*reduced_variables(sweep, step), *check_variables(sweep, step)]
        else:
            stored += derived_variables(sweep, step) if step.stored else []
            stored.append(undefined_variable(sweep, step))
    return [*stored, *_flag_variables(sweep.study, status_dims(sweep))]


def check_names(sweep: Sweep) -> None:
    """Refuse a step whose name is already in the cube."""
    study = sweep.study
    taken = {*study.inputs, *study.labels, *study.sizes, *RESERVED_NAMES}
    read = sweep.kept + tuple(name for derived in sweep.derived for name in derived.reads)
    given = (name for name in read if name in study.outputs + study.echoed)
    taken |= {variable.name for name in given for variable in output_variables(sweep, name)}
    for step in sweep.steps:
        if isinstance(step, Reduction):
            table, variables = "reduce", reduced_variables(sweep, step)
        else:
            table, variables = "derived", derived_variables(sweep, step)
        for variable in variables:
            if variable.name in taken:
                raise InputError(f'{table}.{step.name}: "{variable.name}" is taken. Rename it.')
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
