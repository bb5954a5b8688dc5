"""[reduce]: what is computed from the outputs before storage."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from sweep.config.schema import Names, Section, validated
from sweep.config.values import number
from sweep.core.declaration import Model, Output
from sweep.core.errors import InputError, listing, located, suggest
from sweep.core.registry import BUILT_IN, get_model
from sweep.core.study import Study
from sweep.core.sweeps import Direction, Reduction

KINDS = ("max", "min", "mean", "integral", "argmax", "argmin", "crossing")
_NEED_POSITIONS = ("integral", "argmax", "argmin", "crossing")


class Entry(Section):
    max: str | None = None
    min: str | None = None
    mean: str | None = None
    integral: str | None = None
    argmax: str | None = None
    argmin: str | None = None
    crossing: str | None = None
    over: Names
    level: Any = None
    direction: Direction | None = None


def known_output(model: Model, name: str) -> Output:
    if output := model.output(name):
        return output
    known = [output.name for output in model.outputs]
    others = sorted(
        (other for other in map(get_model, BUILT_IN) if other.output(name)),
        key=lambda other: -sum(bool(other.parameter(p.name)) for p in model.parameters),
    )
    if not others:
        raise InputError(f'{model.name} has no output "{name}". {suggest(name, known)}')
    rest = f", and so do {listing(other.name for other in others[1:])}" * bool(others[1:])
    raise InputError(
        f'{model.name} has no output "{name}". The model {others[0].name} has it{rest}. '
        f"The outputs of {model.name} are: {listing(known)}."
    )


def read_reductions(model: Model, table: Mapping[str, Any]) -> tuple[Reduction, ...]:
    reductions = []
    for name, spec in table.items():
        with located(f"reduce.{name}"):
            if not name.isidentifier() or name.startswith("_"):
                raise InputError("a name holds letters, digits and _, and starts with a letter.")
            entry = validated(Entry, spec)
            kinds = [kind for kind in KINDS if getattr(entry, kind)]
            if len(kinds) != 1:
                raise InputError(f"give exactly one of {listing(KINDS)}.")
            output = known_output(model, getattr(entry, kinds[0]))
            if (entry.level is None) == (kinds[0] == "crossing"):
                raise InputError("a crossing needs a level, and nothing else takes one.")
            if entry.direction and kinds[0] != "crossing":
                raise InputError("only a crossing takes a direction.")
            level = None if entry.level is None else number(entry.level, output.unit)
            over = tuple(dict.fromkeys(entry.over))
            reductions.append(Reduction(name, kinds[0], output.name, over, level, entry.direction))
    return tuple(reductions)


def check_reduction(reduction: Reduction, study: Study) -> None:
    """Refuse a reduction over dimensions that cannot bear it."""
    dims = study.dims_without(known_output(study.model, reduction.output).without)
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
