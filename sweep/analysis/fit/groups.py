"""Which fit each row of a table belongs to, and what else the table says of each fit."""

import re
import warnings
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
from sweep.io.tables.elapsed import holds_dates
from sweep.io.tables.notices import notify, quoted
from sweep.io.tables.numerals import UNSAVED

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
    columns = [column.filled_if_written_once() for column in columns]
    for column in columns:
        if (empty := column.cells.empty()).any():
            raise column.refusal(int(empty.argmax()), "is blank. Give every row its group.")
    codes: dict[tuple[str, ...], int] = {}
    keys = zip(*(column.texts() for column in columns), strict=True)
    member = np.array([codes.setdefault(key, len(codes)) for key in keys])
    labels = [" / ".join(key) for key in codes]
    name = " / ".join(column.name for column in columns)
    return Groups(member, typed_labels(labels), name, columns[0].unit if len(columns) == 1 else "")


def describe_groups(
    table: Table, used: Collection[Column], reported: Collection[Column], groups: Groups
) -> tuple[dict[str, Coordinate], tuple[str, ...]]:
    """The unused columns that have one value in each group, and the headers of those that vary.

    Of these, the columns of numbers are reported, unless they have been.
    """
    first = np.unique(groups.member, return_index=True)[1]
    found: dict[str, Coordinate] = {}
    varying = []
    for column in table.columns:
        if column in used:
            continue
        codes = column.cells.codes()
        if (codes == codes[first][groups.member]).all():
            name, own = re.sub(r"\W+", "_", column.name).strip("_"), column.take(first)
            if name.isidentifier() and len(name) < 64 and {*own.texts()} - {"", UNSAVED}:
                attrs = {"units": column.unit or "1", "long_name": column.name}
                found[name] = ((GROUP,), _numbers(own), attrs)
        elif column.name not in _COUNTERS and (_is_numeric(column) or holds_dates(column)):
            varying.append(column)
    if unsaid := [c for c in varying if c not in reported and _is_numeric(c)]:
        mend, headers = table.add_column("x", unsaid[0]), listing(quoted(c.header) for c in unsaid)
        notify(
            table.source,
            f"columns unused, though they vary within a fit: {headers}. "
            f"If one is a parameter, {mend}, with that parameter's name.",
        )
    return found, tuple(column.header for column in varying)


def _is_numeric(column: Column) -> bool:
    return bool(column.cells.take(slice(20)).numeric().any())


def _numbers(column: Column) -> NDArray[Any]:
    try:
        # These only label the fits, so a doubt about them is not worth a warning.
        with warnings.catch_warnings(action="ignore"):
            return column.numbers(column.unit or "1")
    except InputError:
        return np.array(column.texts())
