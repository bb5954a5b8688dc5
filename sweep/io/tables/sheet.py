"""A sheet's cells before any table has been found among them."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np

from sweep.io.tables.cells import Cells
from sweep.io.tables.column import Rows
from sweep.io.tables.limits import check_size
from sweep.io.tables.numerals import Cell, cell_text, is_number, is_word
from sweep.io.tables.pool import Indices, Mask, Packed, pack

HEAD_ROWS = 200
BATCH_ROWS = 512


class Batch(NamedTuple):
    """Some rows, held by column. A column with nothing in these rows may be left out."""

    numbers: Sequence[int] | Rows
    lengths: Indices
    columns: Mapping[int, Packed]


@dataclass(frozen=True, slots=True)
class Row:
    """A row that is not blank, with its number in the file."""

    number: int
    cells: list[Cell]

    def at(self, index: int) -> Cell:
        return self.cells[index] if index < len(self.cells) else ""

    def text(self, index: int) -> str:
        return " ".join(cell_text(self.at(index)).split())

    def filled(self) -> list[int]:
        return [index for index, cell in enumerate(self.cells) if cell != ""]

    def numeric(self) -> set[int]:
        return {index for index in self.filled() if is_number(self.cells[index])}

    def wordy(self) -> set[int]:
        return {index for index in self.filled() if is_word(self.cells[index])}


class Merge(NamedTuple):
    """Merged cells. Rows count from 1 and columns from 0, and both ends are included."""

    top: int
    bottom: int
    left: int
    right: int


@dataclass
class Layout:
    """What a workbook knows of a sheet besides its values."""

    merges: list[Merge] = field(default_factory=list)
    hidden: set[int] = field(default_factory=set)
    # For each column, the rows whose format shows each unit.
    units: dict[int, dict[str, list[int]]] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Sheet:
    """The rows that are not blank, held by column. `lengths` counts each row's written cells."""

    columns: Mapping[int, Cells]
    numbers: Rows
    lengths: Indices
    separator: str = ""
    layout: Layout = field(default_factory=Layout)

    def __len__(self) -> int:
        return len(self.numbers)

    def take(self, which: Indices | Mask | slice) -> "Sheet":
        columns = {index: cells.take(which) for index, cells in self.columns.items()}
        return replace(
            self, columns=columns, numbers=self.numbers[which], lengths=self.lengths[which]
        )

    def rows(self, which: Indices | slice = slice(HEAD_ROWS)) -> list[Row]:
        """Some of the rows, by default the first."""
        part = self.take(which)
        records: list[list[Cell]] = [[""] * length for length in part.lengths.tolist()]
        for index, cells in part.columns.items():
            for record, cell in zip(records, cells.tolist(), strict=True):
                if cell != "":
                    record[index] = cell
        return [*map(Row, part.numbers.tolist(), records)]


def batch_of(
    numbers: Sequence[int],
    records: Sequence[Sequence[Any]],
    clean: Callable[[Sequence[Any]], Sequence[Cell]],
) -> Batch:
    """From rows. `clean` makes cells of a part of one column."""
    lengths = np.fromiter(map(len, records), np.intp)
    check_size(len(records), int(lengths.max(initial=0)))
    columns = {
        index: pack(clean(cells))
        for index, cells in enumerate(zip_longest(*records, fillvalue=""))
        if cells[0] != "" or cells.count("") < len(cells)
    }
    return Batch(numbers, lengths, columns)


def gather(batches: Iterable[Batch]) -> Sheet:
    """A sheet from its rows, refused as soon as it is too large."""
    parts: defaultdict[int, list[Packed]] = defaultdict(list)
    sizes: defaultdict[int, int] = defaultdict(int)
    numbers, lengths = [np.zeros(0, np.int64)], [np.zeros(0, np.intp)]
    count = width = 0
    for batch in batches:
        numbers.append(np.asarray(batch.numbers, np.int64))
        lengths.append(batch.lengths)
        width = max(width, int(batch.lengths.max(initial=0)))
        check_size(total := count + len(batch.lengths), width)
        for index, packed in batch.columns.items():
            parts[index] += [(bytes(count - sizes[index]), None), packed]
            sizes[index] = total
        count = total
    columns = {
        index: Cells.joined([*parts.pop(index), (bytes(count - sizes[index]), None)])
        for index in sorted(parts)
    }
    filled = np.zeros(count, bool)
    for column in columns.values():
        filled |= ~column.empty()
    sheet = Sheet(columns, np.concatenate(numbers), np.concatenate(lengths))
    return sheet if filled.all() else sheet.take(filled)
