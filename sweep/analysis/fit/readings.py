"""[data]: the observations, their weights, and the parameters that the table gives."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep.analysis.fit.groups import DROP, Groups, describe_groups, read_groups
from sweep.analysis.fit.schema import Data
from sweep.analysis.fit.slots import READING, Slots, arrange
from sweep.analysis.fit.weighting import deviation_columns, weighing
from sweep.config.columns import column_values, parameter_columns
from sweep.config.draft import Draft
from sweep.core.bounds import Values
from sweep.core.declaration import Output
from sweep.core.errors import InputError, located
from sweep.core.variables import Coordinate
from sweep.io.tables import Column, Table, downward_positive
from sweep.io.tables.notices import notify, report_skipped

_DOWNWARD = ("u_z", "settlement", "surface_settlement")
_LOADS = {"force": "pressure", "pressure": "force"}


@dataclass(frozen=True, eq=False)
class Readings:
    """`observed` and `weight` are indexed [group, reading, output], and are 0 in empty slots.

    A residual times its weight is the misfit, which is in `unit`. `noise` is its standard
    deviation, where that is known.
    """

    groups: Groups
    slots: Slots
    observed: Values
    weight: Values
    kind: str
    unit: str
    noise: float | None
    rows: NDArray[np.int64]
    # The header of the column behind each name.
    headers: Mapping[str, str]
    extras: Mapping[str, Coordinate]


def add_readings(
    draft: Draft, data: Data, table: Table, outputs: list[Output], fitted: Collection[str]
) -> Readings:
    """Read the table, and lay out its parameters along `reading`, one value for each row kept."""
    measured = data.file is not None
    named = {name: _named(table, data, name) for name in (*data.observed, *data.columns)}
    given = {name: column for name, column in named.items() if name not in data.observed}
    deviations = deviation_columns(data, table)
    found = parameter_columns(draft.model, table, named)
    found = {name: column for name, column in found.items() if column not in deviations.values()}
    given |= _not_overridden(draft, found, given, fitted, measured)
    with located("data.group"):
        names = data.group if data.group is not None else [DROP] * bool(table.find(DROP))
        grouping = [table.require(name) for name in names]
    groups = read_groups(table, grouping)
    used = {*named.values(), *found.values(), *deviations.values(), *grouping}
    extras = describe_groups(table, used, groups)

    observed = np.column_stack([_with_gaps(named[o.name], o.unit, measured) for o in outputs])
    for index, name in enumerate(data.observed):
        column, values = named[name], observed[:, index]
        report_skipped(column.place, table.rows[np.isnan(values)].tolist(), "blank")
        if data.residuals == "relative":
            reason = "a reading of zero has no relative residual"
            report_skipped(column.place, table.rows[values == 0].tolist(), reason)
            values[values == 0] = np.nan
    keep = ~np.isnan(observed).all(axis=1)
    for column in given.values():
        blank = column.blanks() & keep
        report_skipped(column.place, table.rows[blank].tolist(), "blank")
        keep &= ~blank
    if not keep.any():
        raise InputError(f"{table.source}: no row has a whole reading to fit. Fill in the blanks.")
    kept = np.flatnonzero(keep)
    observed = observed[kept]

    columns = {n: _values(draft, n, column.take(kept), measured) for n, column in given.items()}
    for name, values in columns.items():
        if (values == values[0]).all():
            draft.add(name, (), np.asarray(values[0]))
        else:
            draft.add(name, (READING,), values)
    for index, name in enumerate(data.observed):
        if name in _DOWNWARD and not _may_heave(draft):
            read = ~np.isnan(observed[:, index])
            observed[read, index] = downward_positive(observed[read, index], named[name].place)

    slots = arrange(groups.member[kept], len(groups), columns.values())
    stated = {name: column.take(kept) for name, column in deviations.items()}
    size, kind, unit, noise = weighing(data, outputs, observed, groups.member[kept], stated)
    present = slots.filled[..., None] & ~np.isnan(observed)[slots.index]
    return Readings(
        groups,
        slots,
        np.where(present, observed[slots.index], 0),
        np.where(present, 1 / size[slots.index], 0),
        kind,
        unit,
        noise,
        slots.spread(table.rows[kept], 0),
        {name: column.header for name, column in {**named, **given}.items()},
        extras,
    )


def _named(table: Table, data: Data, name: str) -> Column:
    with located(f"data.columns.{name}" if name in data.columns else "data.observed"):
        try:
            return table.require(data.columns.get(name, name))
        except InputError as error:
            if name in data.columns:
                raise
            raise InputError(f'{error} To use it, add columns = {{ {name} = "..." }}.') from None


def _not_overridden(
    draft: Draft,
    found: Mapping[str, Column],
    named: Collection[str],
    fitted: Collection[str],
    measured: bool,
) -> dict[str, Column]:
    """The columns found by their names alone, less those that the config speaks for."""
    stated = {*draft.inputs, *draft.expressions, *named}
    taken = {}
    for name, column in found.items():
        if name in fitted:
            notify(column.place, f"not used, since {name} is fitted.")
        elif name in stated:
            if not _agrees(draft, name, column, measured):
                notify(column.place, f"not used, since the config gives {name}.")
        elif _LOADS.get(name) in stated or (name == "pressure" and "force" in found):
            notify(column.place, f"not used, since the load is given as {_LOADS[name]}.")
        else:
            taken[name] = column
    return taken


def _agrees(draft: Draft, name: str, column: Column, measured: bool) -> bool:
    try:
        values = _values(draft, name, column, measured)
    except InputError:
        return False
    return name in draft.inputs and bool((values == draft.inputs[name].values).all())


def _values(draft: Draft, name: str, column: Column, measured: bool) -> NDArray[Any]:
    if name in draft.variables:
        return column.numbers(column.unit or "1")
    return column_values(column, draft.declaration(name), measured)


def _with_gaps(column: Column, unit: str, measured: bool) -> Values:
    present = np.flatnonzero(~column.blanks())
    if not present.size:
        raise InputError(f"{column.place}: every cell is blank.")
    values = np.full(len(column.cells), np.nan)
    values[present] = column.take(present).numbers(unit, measured=measured)
    return values


def _may_heave(draft: Draft) -> bool:
    """Whether upward movement throughout is to be expected, and so is not a sign convention."""
    loads = [name for name in draft.inputs if name in _LOADS or name.startswith("q_")]
    pulled = any(draft.inputs[name].values.min() < 0 for name in loads)
    return pulled or "reference_x" in draft.inputs or any(n in _LOADS for n in draft.expressions)
