"""A table, and finding its columns by name."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from sweep.core.errors import InputError, listing, located, suggest
from sweep.io.tables.column import Column, Rows
from sweep.io.tables.headers import name_key, split_header
from sweep.io.tables.notices import name_rows, notify, printable, quoted
from sweep.io.tables.overrides import Overrides


@dataclass(frozen=True, eq=False)
class Table:
    """Columns of equal length. `source` names the file, and `rows` holds each row's place in it.

    `titles` has the first row of each block that follows a note or a header, with the note's text.
    """

    source: str
    columns: tuple[Column, ...]
    rows: Rows = field(repr=False)
    overrides: Overrides = field(default_factory=Overrides, repr=False)
    titles: Mapping[int, str] = field(default_factory=dict, repr=False)
    # The headers of the file's columns that were left out in making this table.
    left_out: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.rows)

    def find(self, name: str) -> Column | None:
        """The column called `name`, whatever its letter case, spacing or unit. None if absent.

        An exact header comes first, then an exact name, so `E_1` and `e_1` can share a table.
        Two columns that match equally well are refused.
        """
        key = name_key(name)
        tiers: tuple[Callable[[Column], bool], ...] = (
            lambda column: column.header == name,
            lambda column: column.name == name,
            lambda column: key in (name_key(column.name), name_key(column.header)),
            lambda column: _same_quantity(column, name),
            lambda column: bool(column.above) and key in _with_heading(column),
            lambda column: column.address.casefold() == name.casefold() != "",
        )
        for matches in tiers:
            found = list(filter(matches, self.columns))
            if len(found) > 1:
                raise self.rivalry(found, name, quoted(name))
            if found:
                return found[0]
        return None

    def require(self, name: str) -> Column:
        """As `find`, but a missing column is refused."""
        column = self.find(name)
        if column is None:
            hint = printable(suggest(name, [column.header[:60] for column in self.columns]))
            raise InputError(f"{self.source}: there is no column {quoted(name)}. {hint}")
        return column

    def stated(self, name: str) -> list[Column] | None:
        """The columns that the user gave for `name`, or None if they did not say."""
        headers = self.overrides.headers(name)
        with located(self.overrides.key(f"columns.{name}")):
            return None if headers is None else [self.require(header) for header in headers]

    def add_column(self, name: str, column: Column) -> str:
        """The words that tell the user how to take `column` for `name`."""
        twins = sum(other.header == column.header for other in self.columns) > 1
        return self.overrides.add("columns", {name: (twins and column.address) or column.handle})

    def rivalry(self, rivals: Sequence[Column], name: str, meaning: str) -> InputError:
        """The refusal of several columns that could each be `name`."""
        return InputError(
            f"{self.source}: the columns {listing(quoted(c.header) for c in rivals)} could each be "
            f"{meaning}. To take the first, {self.add_column(name, rivals[0])}."
        )

    def take(self, which: ArrayLike) -> "Table":
        """The rows picked by a mask or by indices."""
        indices = np.arange(len(self))[np.asarray(which)]
        columns = tuple(column.take(indices) for column in self.columns)
        return replace(self, columns=columns, rows=self.rows[indices])

    def replacing(self, changes: Mapping[Column, Column]) -> "Table":
        """The table with some of its columns exchanged for others."""
        return replace(self, columns=tuple(changes.get(column, column) for column in self.columns))

    def without_blanks(self, columns: Iterable[Column]) -> "Table":
        """The rows in which none of `columns` is blank. The others are reported as skipped.

        Find the columns again in the table that comes back.
        """
        keep = np.ones(len(self), dtype=bool)
        for column in columns:
            blank = column.blanks()
            if blank.all():
                raise InputError(f"{column.place}: every cell is blank.")
            if blank.any():
                rows = name_rows(self.rows[blank].tolist())
                notify(column.place, f"skipped the blank readings in {rows}.")
            keep &= ~blank
        if not keep.any():
            raise InputError(f"{self.source}: every row lacks a reading.")
        return self if keep.all() else self.take(keep)


def _same_quantity(column: Column, header: str) -> bool:
    """Whether `offset_mm` was asked for, and the file has `offset` over a units row of mm."""
    name, unit = split_header(header)
    return bool(unit) and unit == column.unit and name_key(name) == name_key(column.name)


def _with_heading(column: Column) -> tuple[str, ...]:
    """E_1 may stand as "E" over "1", as "E" over "Layer 1", or as "Layer 1" over "E"."""
    above, name = (
        re.sub(r"^(layer|schicht)(?=\d)|(?<=\d)층$", "", name_key(text))
        for text in (column.above, column.name)
    )
    return above + name, name + above, name_key(column.alias)
