"""[reduce]: what is computed from the outputs before storage."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from sweep.config.schema import Names, Section, validated
from sweep.config.values import number
from sweep.core.declaration import Model, Output
from sweep.core.errors import InputError, listing, located, suggest
from sweep.core.registry import BUILT_IN, get_model
from sweep.core.steps import Direction, Quantity, Reduction
from sweep.core.study import Study

KINDS = ("max", "min", "mean", "integral", "argmax", "argmin", "crossing", "value")
# A place that is this near to a value of its axis is that value, written in another unit.
_ROUNDING = 1e-9
_NEED_POSITIONS = ("integral", "argmax", "argmin", "crossing")


class Entry(Section):
    max: str | None = None
    min: str | None = None
    mean: str | None = None
    integral: str | None = None
    argmax: str | None = None
    argmin: str | None = None
    crossing: str | None = None
    value: str | None = None
    over: Names | None = None
    at: dict[str, Any] | None = None
    level: Any = None
    direction: Direction | None = None


def known_output(model: Model, name: str, results: Collection[str] = ()) -> Output:
    """A refusal also suggests among the other `results`."""
    if output := model.output(name):
        return output
    known = [output.name for output in model.outputs]
    others = sorted(
        (other for other in map(get_model, BUILT_IN) if other.output(name)),
        key=lambda other: -sum(bool(other.parameter(p.name)) for p in model.parameters),
    )
    if not others:
        raise InputError(
            f'{model.name} has no output "{name}". {suggest(name, [*known, *results])}'
        )
    rest = f", and so do {listing(other.name for other in others[1:])}" * bool(others[1:])
    raise InputError(
        f'{model.name} has no output "{name}". The model {others[0].name} has it{rest}. '
        f"The outputs of {model.name} are: {listing(known)}."
    )


def check_name(name: str) -> None:
    if not name.isidentifier() or name.startswith("_"):
        raise InputError("a name holds letters, digits and _, and starts with a letter.")


class Request(NamedTuple):
    """A reduction whose level and place wait for the units of what it reads."""

    bare: Reduction
    entry: Entry

    def reduction(self, study: Study, source: Quantity) -> Reduction:
        bare, entry = self
        _check_axes(bare, study, source.dims)
        if entry.level is not None:
            return replace(bare, level=number(entry.level, source.unit))
        places = [_place(study, dim, spec) for dim, spec in (entry.at or {}).items()]
        between = any(between for _, between in places)
        return replace(bare, at=tuple(place for place, _ in places), between=between)


def read_reductions(table: Mapping[str, Any]) -> dict[str, Request]:
    requests = {}
    for name, spec in table.items():
        with located(f"reduce.{name}"):
            check_name(name)
            entry = validated(Entry, spec)
            kinds = [kind for kind in KINDS if getattr(entry, kind)]
            if len(kinds) != 1:
                raise InputError(f"give exactly one of {listing(KINDS)}.")
            (kind,) = kinds
            if kind == "value" and (not entry.at or entry.over is not None):
                raise InputError("a value takes its place, like at = { x = 0 }, and no over.")
            if kind != "value" and entry.at is not None:
                raise InputError("only a value takes at. Reduce a value, or take one of this.")
            if kind != "value" and entry.over is None:
                raise InputError("over: missing. Add it.")
            if (entry.level is None) == (kind == "crossing"):
                raise InputError("a crossing needs a level, and nothing else takes one.")
            if entry.direction and kind != "crossing":
                raise InputError("only a crossing takes a direction.")
            over = tuple(dict.fromkeys(entry.over or entry.at or ()))
            bare = Reduction(name, kind, getattr(entry, kind), over, None, entry.direction)
            requests[name] = Request(bare, entry)
    return requests


def resolved_reduction(reduction: Reduction) -> dict[str, Any]:
    if reduction.at:
        at = dict(zip(reduction.over, reduction.at, strict=True))
        return {reduction.kind: reduction.output, "at": at}
    level = {} if reduction.level is None else {"level": reduction.level}
    direction = {"direction": reduction.direction} if reduction.direction else {}
    return {reduction.kind: reduction.output, "over": list(reduction.over), **level, **direction}


def _place(study: Study, dim: str, spec: Any) -> tuple[float | str, bool]:
    """Where on an axis a value is taken, and whether that is between the axis's own."""
    with located(f"at.{dim}"):
        if (given := study.inputs.get(dim) or study.labels.get(dim)) is None:
            raise InputError("the axis has no values to choose by.")
        values = given.values
        if values.dtype.kind not in "iuf":
            if str(spec) not in (names := values.tolist()):
                raise InputError(f'the axis has no "{spec!s:.60}". {suggest(str(spec), names)}')
            return str(spec), False
        place, low, high = number(spec, study.unit(dim)), values.min(), values.max()
        nearest = float(values[abs(values - place).argmin()])
        if abs(nearest - place) <= _ROUNDING * max(abs(place), _ROUNDING * (high - low)):
            return nearest, False
        if not low < place < high:
            raise InputError(
                f"{place:g} is outside the axis, which runs from {low:g} to {high:g}. Extend it."
            )
        if values.dtype.kind != "f":
            raise InputError(f"the axis has no {place:g}, and holds whole numbers. Add it.")
        return place, True


def _check_axes(reduction: Reduction, study: Study, dims: Sequence[str]) -> None:
    """Refuse a reduction over dimensions that cannot bear it."""
    if not reduction.over:
        raise InputError(f"over is empty. Choose from: {listing(dims)}.")
    if reduction.kind == "crossing" and len(reduction.over) > 1:
        raise InputError("a crossing is found along one axis.")
    for dim in reduction.over:
        if dim not in dims:
            raise InputError(f'{reduction.output} has no axis "{dim}". {suggest(dim, dims)}')
        if reduction.kind not in _NEED_POSITIONS:
            continue
        if dim not in study.inputs or study.inputs[dim].values.dtype.kind not in "iuf":
            raise InputError(f'{reduction.kind} needs an axis of numbers, which "{dim}" is not.')
        steps = np.diff(study.inputs[dim].values)
        in_order = steps.size and ((steps > 0).all() or (steps < 0).all())
        if reduction.kind in ("integral", "crossing") and not in_order:
            raise InputError(f'{reduction.kind} needs two values or more of "{dim}", in order.')
