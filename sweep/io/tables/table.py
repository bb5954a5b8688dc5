"""A table of cells as they were written, and their conversion to numbers."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sweep.core.errors import InputError, listing, located, suggest
from sweep.core.units import tidy
from sweep.io.tables.headers import name_key, split_header
from sweep.io.tables.notices import name_rows, notify, printable, quoted
from sweep.io.tables.numerals import Cell, Marks, Notation, cell_text, is_missing, parse_number
from sweep.io.tables.unit_names import unit_factor

Rows = NDArray[np.int64]


@dataclass(frozen=True, eq=False)
class Column:
    """One column. `rows` holds each cell's row in the file, counted from 1.

    `name` is the header without its unit. `unit` is the header's, or else that of the units row,
    and "" where the file states none.
    """

    source: str
    header: str
    name: str
    unit: str
    cells: Sequence[Cell] = field(repr=False)
    rows: Rows = field(repr=False)
    notation: Notation = field(default=Notation(Marks(())), repr=False)
    rival_unit: str = ""  # Set where the units row differs from the header.

    @property
    def place(self) -> str:
        """The file and the column, to begin a message with."""
        return f"{self.source}, column {quoted(self.header)}"

    def texts(self) -> list[str]:
        """The cells as text, without the spaces around them."""
        return [cell_text(cell) for cell in self.cells]

    def blanks(self) -> NDArray[np.bool_]:
        """Which cells are empty, or hold a dash, "n/a" or "NaN"."""
        return np.array([is_missing(cell) for cell in self.cells], dtype=bool)

    def numbers(self, unit: str, *, measured: bool = False) -> NDArray[np.float64]:
        """The cells as finite numbers in `unit`. Any other cell is refused by row and column.

        A column that states no unit is taken to be in `unit`, unless it is `measured`: then it is
        refused (a pure number needs none). `Table.without_blanks` lets blank cells be skipped.
        """
        marks = Marks([self.cells])
        parsed: dict[Cell, tuple[float, str]] = {}
        for index, cell in enumerate(self.cells):
            if cell not in parsed:
                try:
                    parsed[cell] = parse_number(cell, self.notation, marks)
                except InputError as error:
                    raise self.refusal(index, str(error)) from None
        factors = self._factors(parsed, unit, measured)
        values = {
            cell: value if factors[beside] == 1 else tidy(value * factors[beside])
            for cell, (value, beside) in parsed.items()
        }
        numbers = np.array([values[cell] for cell in self.cells], dtype=np.float64)
        if np.isinf(numbers).any():
            raise self.refusal(int(np.isinf(numbers).argmax()), "is too large a number.")
        return numbers

    def refusal(self, index: int, cause: str) -> InputError:
        """The error for the cell at `index`. `cause` continues a sentence about the column."""
        header = printable(self.header[:60])
        return InputError(f"{self.source}, row {self.rows[index]}: {header} {cause}")

    def take(self, indices: NDArray[np.intp]) -> "Column":
        """The cells at `indices`."""
        cells = [self.cells[index] for index in indices.tolist()]
        return replace(self, cells=cells, rows=self.rows[indices])

    def _factors(
        self, parsed: dict[Cell, tuple[float, str]], unit: str, measured: bool
    ) -> dict[str, float]:
        """The factor for each unit written beside a number; "" stands for a bare number."""
        if self.rival_unit:
            raise InputError(
                f'{self.place}: the header says "{self.unit}" and the units row '
                f'"{self.rival_unit}". Correct one of them.'
            )
        examples = {beside: cell for cell, (_, beside) in reversed(parsed.items())}
        factors = {}
        for beside, cell in examples.items():
            fault = ""
            if beside and self.unit and beside != self.unit:
                fault = f'is not in the column\'s unit, "{self.unit}". Convert it.'
            elif not beside and not self.unit and len(examples) > 1:
                fault = "has no unit, though other cells of the column have. Add it."
            if fault:
                raise self.refusal(self.cells.index(cell), f"{quoted(cell_text(cell))} {fault}")
            if measured and unit != "1" and not (beside or self.unit):
                raise InputError(
                    f"{self.place}: the unit is not stated. Put it in the header, as in "
                    f'"{self.header} ({unit})", or in a row of units under the header.'
                )
            with located(self.place):
                factors[beside] = unit_factor(beside or self.unit or unit, unit)
        return factors


@dataclass(frozen=True, eq=False)
class Table:
    """Columns of equal length. `source` names the file, and `rows` holds each row's place in it."""

    source: str
    columns: tuple[Column, ...]
    rows: Rows = field(repr=False)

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
        )
        for matches in tiers:
            found = list(filter(matches, self.columns))
            if len(found) > 1:
                headers = listing(quoted(column.header) for column in found)
                raise InputError(
                    f'{self.source}: the columns {headers} could each be "{name}". '
                    "Rename or delete all but one."
                )
            if found:
                return found[0]
        return None

    def require(self, name: str) -> Column:
        """As `find`, but a missing column is refused."""
        column = self.find(name)
        if column is None:
            hint = suggest(name, [column.header for column in self.columns])
            raise InputError(f'{self.source}: there is no column "{name}". {hint}')
        return column

    def take(self, which: ArrayLike) -> "Table":
        """The rows picked by a mask or by indices."""
        indices = np.arange(len(self))[np.asarray(which)]
        columns = tuple(column.take(indices) for column in self.columns)
        return Table(self.source, columns, self.rows[indices])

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
