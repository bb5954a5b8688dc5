"""A sheet's cells before any table has been found among them."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np

from sweep.io.tables.cells import Cells, Indices, Mask, Packed, pack
from sweep.io.tables.column import Rows
from sweep.io.tables.limits import check_size
from sweep.io.tables.numerals import Cell, cell_text, is_number, is_word

HEAD_ROWS = 200
BATCH_ROWS = 512

Batch = tuple[Sequence[int], Sequence[Sequence[Any]]]
"""Some rows' numbers, and their cells."""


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


def gather(batches: Iterable[Batch], clean: Callable[[Sequence[Any]], Sequence[Cell]]) -> Sheet:
    """A sheet from its rows. `clean` makes cells of a part of one column."""
    parts: defaultdict[int, list[Packed]] = defaultdict(list)
    sizes: defaultdict[int, int] = defaultdict(int)
    numbers, lengths = [np.zeros(0, np.int64)], [np.zeros(0, np.intp)]
    count = width = 0
    for at, records in batches:
        lengths.append(np.fromiter(map(len, records), np.intp))
        numbers.append(np.array(at, np.int64))
        width = max(width, int(lengths[-1].max(initial=0)))
        check_size(count + len(records), width)
        for index, cells in enumerate(zip_longest(*records, fillvalue="")):
            if cells[0] != "" or cells.count("") < len(cells):
                parts[index] += [(bytes(count - sizes[index]), None), pack(clean(cells))]
                sizes[index] = count + len(records)
        count += len(records)
    columns = {
        index: Cells.joined([*parts.pop(index), (bytes(count - sizes[index]), None)])
        for index in sorted(parts)
    }
    filled = np.zeros(count, bool)
    for column in columns.values():
        filled |= ~column.empty()
    sheet = Sheet(columns, np.concatenate(numbers), np.concatenate(lengths))
    return sheet if filled.all() else sheet.take(filled)
