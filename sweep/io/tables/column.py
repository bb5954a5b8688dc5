"""A column of cells as they were written, and its conversion to numbers."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from sweep.core.errors import InputError
from sweep.core.units import force_meant
from sweep.io.tables.cells import Cells
from sweep.io.tables.notation import OTHER_MARK, Notation
from sweep.io.tables.notices import notify, printable, quoted
from sweep.io.tables.numerals import UNSAVED, Cell, Floats, cell_text, scan, tidy_all
from sweep.io.tables.overrides import Overrides
from sweep.io.tables.pool import Indices, Mask
from sweep.io.tables.unit_names import converts, unit_factor

Rows = NDArray[np.int64]

BLANK = "blank"
"""Among the codes for no reading, this lets a row with a blank load be skipped."""


@dataclass(frozen=True, eq=False)
class Column:
    """One column. `rows` holds each cell's row in the file, counted from 1.

    `name` is the header without its unit. `unit` is the header's, or else that of a row of units,
    a heading above or the cells' format, and "" where the file states none.
    """

    source: str
    header: str
    name: str
    unit: str
    cells: Cells = field(repr=False)
    rows: Rows = field(repr=False)
    notation: Notation = field(default_factory=Notation, repr=False)
    # The name in the upper row of a header of two.
    above: str = ""
    # That name again, if it is this column's alone and came with its unit.
    alias: str = ""
    # Such as "column B", which tells apart columns with the same header.
    address: str = ""
    # The headers in the file, for a column that was made from others.
    origin: str = ""
    # Where the file gives two units, the words that say so.
    conflict: str = ""
    # Whether `unit` was taken from a heading to the left, which may not reach this far.
    borrowed: bool = False
    # Units that stand near a column that has none, and might be meant for it.
    nearby: tuple[str, ...] = ()

    @classmethod
    def made(
        cls,
        source: str,
        name: str,
        unit: str,
        cells: Iterable[Cell] | Floats,
        rows: Rows,
        overrides: Overrides,
    ) -> "Column":
        """A column that has no header in the file."""
        return cls(source, name, name, unit, Cells.of(cells), rows, Notation(overrides))

    @property
    def overrides(self) -> Overrides:
        return self.notation.overrides

    @property
    def place(self) -> str:
        """The file and the column, to begin a message with."""
        return f"{self.source}, column {quoted(self.header)}"

    @property
    def handle(self) -> str:
        """What an override can call it: the header, if any shell would pass that on unchanged."""
        awkward = re.search(r'["$`\\!]|%.*%', self.header) or not self.header.isprintable()
        return self.address if (awkward or len(self.header) > 60) and self.address else self.header

    def texts(self) -> list[str]:
        """The cells as text, without the spaces around them."""
        return self.cells.texts()

    def blanks(self) -> Mask:
        """Which cells are empty, or hold a dash, "n/a", "NaN" or one of the user's own codes."""
        return self.cells.where(lambda kind: kind.blank) | self.listed()

    def listed(self) -> Mask:
        """Which cells hold one of the codes that the user gave as `missing`."""
        found = np.zeros(len(self.cells), bool)
        for code in self.overrides.missing or ():
            numeral = scan(cell_text(code))
            if numeral and not numeral.unit:
                for marks in ("", ".,"):
                    found |= self.cells.figures(marks) == numeral.value()
            elif code in ("", BLANK):
                found |= self.cells.where(lambda kind: kind.blank)
            else:
                found |= self.cells.matching(re.escape(str(code)))
        return found

    def numbers(self, unit: str, *, measured: bool = False) -> Floats:
        """The cells as finite numbers in `unit`. Any other cell is refused by row and column.

        A column that states no unit is taken to be in `unit`, unless it is `measured`: then it is
        refused (a pure number needs none).
        """
        return self.converted(self.figures(), unit, measured)

    def figures(self) -> Floats:
        """The cells as numbers in whatever unit they are written."""
        if (wrong := ~self.cells.numeric() | self.listed()).any():
            raise self._not_a_number(int(wrong.argmax()))
        doubtful = sorted({numeral.doubtful for numeral in self.cells.numerals()} - {""})
        values = self.cells.figures("".join(filter(self._groups_thousands, doubtful)))
        if np.isinf(values).any():
            raise self._quoting(int(np.isinf(values).argmax()), "is too large a number.")
        return values

    def converted(self, figures: Floats, unit: str, measured: bool) -> Floats:
        """The column's `figures` in `unit`."""
        values = figures.copy()
        besides = sorted({numeral.unit for numeral in self.cells.numerals()})
        for beside in besides:
            at = self._written_with(beside) if len(besides) > 1 else np.ones(len(values), bool)
            if beside and self.unit and beside != self.unit:
                fault = f'is not in the column\'s unit, "{self.unit}". Convert it.'
                raise self._quoting(int(at.argmax()), fault)
            if not beside and not self.unit and len(besides) > 1:
                fault = "has no unit, though other cells of the column have. Add it."
                raise self._quoting(int(at.argmax()), fault)
            if (factor := self._factor(beside or self.unit, unit, measured)) != 1:
                with np.errstate(over="ignore"):
                    values[at] = tidy_all(values[at] * factor)
        if np.isinf(values).any():
            raise self.refusal(int(np.isinf(values).argmax()), "is too large a number.")
        return values

    def refusal(self, index: int, cause: str) -> InputError:
        """The error for the cell at `index`. `cause` continues a sentence about the column."""
        header = printable(self.header[:60])
        return InputError(f"{self.source}, row {self.rows[index]}: {header} {cause}")

    def take(self, which: Indices | Mask) -> "Column":
        """The cells picked by indices or by a mask."""
        return replace(self, cells=self.cells.take(which), rows=self.rows[which])

    def with_values(self, values: Floats, unit: str) -> "Column":
        """The same column, holding numbers that were worked out from it. NaN is blank."""
        notation = Notation(replace(self.overrides, missing=()))
        plain = replace(self, conflict="", borrowed=False, nearby=())
        return replace(plain, cells=Cells.of(values), unit=unit, notation=notation)

    def filled_down(self) -> "Column":
        """A name or a size is often written once, on the first of the rows that it holds for."""
        empty = self.cells.empty() | self.cells.matching('"|〃|ditto')
        above = np.maximum.accumulate(np.where(empty, 0, np.arange(len(empty))))
        return replace(self, cells=self.cells.take(above))

    def filled_if_written_once(self) -> "Column":
        """`filled_down`, with a report, if each value is followed by a run of empty cells."""
        # A basin's one row in the file is several here.
        empty = self.cells.empty()[np.diff(self.rows, prepend=-1) != 0]
        if not empty.any() or empty[0] or not (empty | np.append(empty[1:], False)).all():
            return self
        notify(self.place, "each value was taken to hold for the blank cells under it.")
        return self.filled_down()

    def add_unit(self, unit: str) -> str:
        """The words that tell the user how to state this column's unit."""
        return self.overrides.add("units", {self.handle: unit})

    def _written_with(self, unit: str) -> Mask:
        return self.cells.where(lambda kind: kind.numeral and kind.numeral.unit == unit)

    def _quoting(self, index: int, cause: str) -> InputError:
        return self.refusal(index, f"{quoted(cell_text(self.cells[index]))} {cause}")

    def _not_a_number(self, index: int) -> InputError:
        text = cell_text(self.cells[index])
        if not text:
            return self.refusal(index, "is blank. Fill it in or delete the row.")
        if text == UNSAVED:
            return self.refusal(
                index,
                "is a formula with no saved value. Open the workbook in a spreadsheet program and "
                "save it, so that its formulas are worked out.",
            )
        if self.listed()[index]:
            return self._quoting(index, "stands for a missing value, and one is needed here.")
        return self._quoting(index, "is not a number.")

    def _groups_thousands(self, mark: str) -> bool:
        decimal = self.notation.is_decimal(mark, self.cells)
        if decimal:
            return False
        index = int(self.cells.where(lambda k: k.numeral and k.numeral.doubtful == mark).argmax())
        as_decimal, as_thousands = (
            self.overrides.add("decimal", each) for each in (mark, OTHER_MARK[mark])
        )
        if decimal is None:
            raise self._quoting(
                index,
                "could be a decimal or thousands, and the file does not show which. For a "
                f"decimal, {as_decimal}. For thousands, {as_thousands}.",
            )
        # Instruments write decimal points even where people write commas.
        if (
            mark == "."
            and not self.overrides.decimal
            and self.notation.marks.is_decimal(mark) is None
        ):
            notify(
                self.place,
                f"{quoted(cell_text(self.cells[index]))} was read as thousands, since other "
                f"columns have decimal commas. If it is a decimal, {as_decimal}.",
            )
        return True

    def _factor(self, stated: str, unit: str, measured: bool) -> float:
        if self.conflict:
            raise InputError(
                f"{self.place}: {self.conflict}. To choose, {self.add_unit(self.unit)}."
            )
        if not stated:
            near = [other for other in self.nearby if converts(other, unit)]
            if measured and unit != "1":
                raise InputError(
                    f"{self.place}: the unit is not stated. Put it in the header, as in "
                    f"{quoted(f'{self.header} ({unit})')}, or {self.add_unit([*near, unit][0])}, "
                    "with the unit that the numbers are in."
                )
            if near and unit not in near:
                notify(
                    self.place,
                    f'has no unit, so it was read in {unit}, though "{near[0]}" stands near it. '
                    f"If that is its unit, {self.add_unit(near[0])}.",
                )
            return 1.0
        try:
            factor = unit_factor(stated, unit)
        except InputError as error:
            meant = force_meant(stated) if converts(stated, unit) else None
            mend = f" If it is in {meant or unit}, {self.add_unit(meant or unit)}."
            mend *= stated == self.unit
            raise InputError(f"{self.place}: {printable(str(error))}{mend}") from None
        if self.borrowed and stated != unit:
            notify(
                self.place,
                f'has no unit of its own, so "{stated}" was taken from the heading to its left. '
                f"If it is in {unit}, {self.add_unit(unit)}.",
            )
        return factor
