"""Which fit each row of a table belongs to, and what else the table says of each fit."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep.analysis.fit.slots import GROUP, Indices
from sweep.config.columns import typed_labels
from sweep.core.errors import InputError, listing
from sweep.core.variables import Coordinate
from sweep.io.tables import Column, Table
from sweep.io.tables.notices import notify, quoted
from sweep.io.tables.numerals import cell_text, is_number

DROP = "drop"
# These count a basin's drops, so they are no parameter that the user forgot to name.
_COUNTERS = (DROP, "sequence")


@dataclass(frozen=True, eq=False)
class Groups:
    """The group of each row. Groups come in the table's order; `labels` is None if not grouped."""

    member: Indices
    labels: NDArray[Any] | None = None
    name: str = ""
    unit: str = ""

    def __len__(self) -> int:
        return 1 if self.labels is None else len(self.labels)


def read_groups(table: Table, columns: Sequence[Column]) -> Groups:
    if not columns:
        return Groups(np.zeros(len(table), np.intp))
    for column in columns:
        if "" in column.cells:
            raise column.refusal(column.cells.index(""), "is blank. Give every row its group.")
    codes: dict[tuple[str, ...], int] = {}
    keys = zip(*(column.texts() for column in columns), strict=True)
    member = np.array([codes.setdefault(key, len(codes)) for key in keys])
    labels = [" / ".join(key) for key in codes]
    name = " / ".join(column.name for column in columns)
    return Groups(member, typed_labels(labels), name, columns[0].unit if len(columns) == 1 else "")


def describe_groups(
    table: Table, used: Collection[Column], groups: Groups
) -> dict[str, Coordinate]:
    """The unused columns that have one value in each group. Those of other numbers are reported."""
    first = np.unique(groups.member, return_index=True)[1]
    found: dict[str, Coordinate] = {}
    varying = []
    for column in table.columns:
        if column in used:
            continue
        cells = np.array(column.cells, dtype=object)
        if (cells == cells[first][groups.member]).all():
            name = re.sub(r"\W+", "_", column.name).strip("_")
            if name.isidentifier() and len(name) < 64 and any(cell != "" for cell in cells[first]):
                values = _numbers(column.take(first))
                attrs = {"units": column.unit or "1", "long_name": column.name}
                found[name] = ((GROUP,), values, attrs)
        elif column.name not in _COUNTERS and any(map(is_number, column.cells[:20])):
            varying.append(quoted(column.header))
    if varying:
        notify(
            table.source,
            f"columns unused, though they vary within a fit: {listing(varying)}. If one is a "
            'parameter, say which under [data], as in columns = { x = "offset_mm" }.',
        )
    return found


def _numbers(column: Column) -> NDArray[Any]:
    try:
        return column.numbers(column.unit or "1")
    except InputError:
        return np.array([cell_text(cell) for cell in column.cells])
