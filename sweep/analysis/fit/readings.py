"""[data]: the observations, their weights, and the parameters that the table gives."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sweep.analysis.fit.columns import DOWNWARD, given_columns, parameter_values
from sweep.analysis.fit.groups import DROP, Groups, describe_groups, read_groups
from sweep.analysis.fit.schema import Data
from sweep.analysis.fit.slots import READING, Slots, arrange
from sweep.analysis.fit.weighting import deviation_columns, weighing
from sweep.config.draft import Draft
from sweep.config.synonyms import OTHER_LOAD
from sweep.core.bounds import Values
from sweep.core.declaration import Output
from sweep.core.errors import InputError, located
from sweep.core.variables import Coordinate
from sweep.io.tables import Column, Table, downward_positive
from sweep.io.tables.missing import coded, readings
from sweep.io.tables.notices import report_skipped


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
    # The headers of the unused columns of numbers or dates that vary within a fit.
    unused: tuple[str, ...] = ()
    # The headers of all the columns that were not used.
    ignored: tuple[str, ...] = ()


def add_readings(
    draft: Draft, data: Data, table: Table, outputs: list[Output], named: Mapping[str, Column]
) -> Readings:
    """Read the table, and lay out its parameters along `reading`, one value for each row kept.

    `named` holds the column of each observed output.
    """
    measured = data.file is not None
    deviations = deviation_columns(data, table)
    others = {f"{name} deviation": column for name, column in deviations.items()}
    found = given_columns(draft, table, outputs, {**named, **others}, measured)
    given = {name: column.filled_if_written_once() for name, column in found.columns.items()}
    with located("data.group"):
        names = data.group if data.group is not None else [DROP] * bool(table.find(DROP))
        grouping = [table.require(name) for name in names]
    groups = read_groups(table, grouping)
    extras, unused = describe_groups(table, {*found.claimed, *grouping}, found.reported, groups)
    headers = {name: column.origin or column.header for name, column in {**named, **given}.items()}
    taken = {
        c.header
        for c in (*named.values(), *given.values(), *others.values(), *grouping, *found.halves)
    }
    taken |= {DROP, "test"} - {column.header for column in table.columns if column.address}
    everything = (*table.left_out, *(c.header for c in table.columns if not c.blanks().all()))

    observed = np.column_stack([_with_gaps(named[o.name], o.unit, measured) for o in outputs])
    for index, name in enumerate(data.observed):
        column, values = named[name], observed[:, index]
        report_skipped(column.place, table.rows[column.blanks()].tolist(), "blank")
        if data.residuals == "relative":
            reason = "a reading of zero has no relative residual"
            report_skipped(column.place, table.rows[values == 0].tolist(), reason)
            values[values == 0] = np.nan
    keep = ~np.isnan(observed).all(axis=1)
    for column in given.values():
        blank = column.blanks() & keep
        report_skipped(column.place, table.rows[blank].tolist(), "blank")
        keep &= ~blank & ~coded(column)
    if not keep.any():
        raise InputError(f"{table.source}: no row has a whole reading to fit. Fill in the blanks.")
    kept = np.flatnonzero(keep)
    observed = observed[kept]

    columns = {
        n: parameter_values(draft, n, column.take(kept), measured) for n, column in given.items()
    }
    for name, values in columns.items():
        if (values == values[0]).all():
            draft.add(name, (), np.asarray(values[0]))
        else:
            draft.add(name, (READING,), values)
    for index, name in enumerate(data.observed):
        if name in DOWNWARD and not _may_heave(draft):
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
        headers,
        extras,
        unused,
        tuple(header for header in dict.fromkeys(everything) if header not in taken),
    )


def _with_gaps(column: Column, unit: str, measured: bool) -> Values:
    if column.blanks().all():
        raise InputError(f"{column.place}: every cell is blank.")
    return readings(column, unit, measured=measured)


def _may_heave(draft: Draft) -> bool:
    """Whether upward movement throughout is to be expected, and so is not a sign convention."""
    loads = [name for name in draft.inputs if name in OTHER_LOAD or name.startswith("q_")]
    pulled = any(draft.inputs[name].values.min() < 0 for name in loads)
    return (
        pulled or "reference_x" in draft.inputs or any(n in OTHER_LOAD for n in draft.expressions)
    )
