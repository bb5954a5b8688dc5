"""Finding the table among a sheet's rows: titles, the header, a row of units, notes and totals."""

import re
from dataclasses import dataclass

import numpy as np

from sweep.core.errors import InputError, listing
from sweep.io.tables.headers import split_header
from sweep.io.tables.notices import name_rows, notify, report_skipped
from sweep.io.tables.numerals import Cell, Marks, Notation, cell_text, is_missing, is_number
from sweep.io.tables.table import Column, Table
from sweep.io.tables.unit_names import looks_like_unit, stated_unit

HEAD_ROWS = 200
_TOTAL = re.compile(r"(grand )?(totals?|sum|summe|합계):?", re.IGNORECASE)


@dataclass(frozen=True, slots=True)
class Row:
    """A row that is not blank, with its number in the file."""

    number: int
    cells: list[Cell]

    def at(self, index: int) -> Cell:
        return self.cells[index] if index < len(self.cells) else ""

    def filled(self) -> list[int]:
        return [index for index, cell in enumerate(self.cells) if cell != ""]

    def numeric(self) -> set[int]:
        return {index for index, cell in enumerate(self.cells) if is_number(cell)}

    def wordy(self) -> set[int]:
        return {index for index, cell in enumerate(self.cells) if _is_word(cell)}


def build_table(source: str, rows: list[Row], separator: str = "") -> Table:
    """The table in `rows`. `separator` is that of a text file, whose rows have one length."""
    if not rows:
        raise InputError(f"{source}: the file is empty.")
    start, has_units, numeric = _find_header(source, rows[:HEAD_ROWS])
    header = rows[start]
    units = rows[start + 1] if has_units else Row(0, [])
    report_skipped(source, (row.number for row in rows[:start]), "above the header")
    body = _data_rows(source, rows[start + 1 + has_units :], header, units, numeric)
    if not body:
        raise InputError(f"{source}: there is no data under the header in row {header.number}.")
    if separator:
        _check_lengths(source, header, body)
    named = header.filled()
    if stray := {index for row in body for index in row.filled()} - set(named):
        positions = listing(index + 1 for index in sorted(stray))
        notify(source, f"skipped column {positions}: no name in the header, row {header.number}.")

    numbers = np.array([row.number for row in body], dtype=np.int64)
    cells = {index: [row.at(index) for row in body] for index in named}
    notation = Notation(Marks(cells.values()), semicolons=separator == ";")
    columns = []
    for index in named:
        title = " ".join(cell_text(header.cells[index]).removeprefix("# ").split())
        name, unit = split_header(title)
        below = stated_unit(cell_text(units.at(index)))
        rival = below if unit and below not in (unit, "1") else ""
        columns.append(
            Column(source, title, name, unit or below, cells[index], numbers, notation, rival)
        )
    return Table(source, tuple(columns), numbers)


def _find_header(source: str, rows: list[Row]) -> tuple[int, bool, set[int]]:
    """The header's index, whether units follow it, and the columns that hold numbers."""
    numeric = [row.numeric() for row in rows]
    most = max(map(len, numeric))
    if not most:
        return max(range(len(rows)), key=lambda i: len(rows[i].filled())), False, set()
    # Details such as "Job, 1234" stand above tables, so the data start at a row rich in numbers.
    for first in (i for i, columns in enumerate(numeric) if 2 * len(columns) > most):
        data, filled = numeric[first], set(rows[first].filled())
        scores = {
            i: len(words & filled)
            for i, words in enumerate(row.wordy() for row in rows[:first])
            if len(words & data) > len(numeric[i] & data)
        }
        units = {i for i in scores if i - 1 in scores and _is_units_row(rows[i], rows[i - 1])}
        if scores:
            start = max(scores.keys() - units, key=lambda i: (scores[i], _units_in(rows[i]), i))
            has_units = start + 1 < first and _is_units_row(rows[start + 1], rows[start])
            return start, has_units, data
    raise InputError(
        f"{source}: found no header above the numbers. Add a row that names each column, "
        'such as "load_kN,settlement_mm".'
    )


def _units_in(row: Row) -> int:
    return sum(bool(split_header(cell_text(cell))[1]) for cell in row.cells)


def _is_units_row(row: Row, above: Row) -> bool:
    texts = [cell_text(row.cells[index]) for index in row.filled()]
    units = [text for text in texts if looks_like_unit(text)]
    return (
        2 * len(units) >= len(texts)
        and not all(is_missing(unit) or unit == "1" for unit in units)
        and all(text == "1" or not is_number(text) for text in texts)
        and len(above.filled()) >= len(texts) - 1
        and len(above.filled()) >= min(len(texts), 2)
    )


def _is_word(cell: Cell) -> bool:
    """Whether a cell is a name or a remark, and not a number gone wrong."""
    if not isinstance(cell, str) or is_missing(cell):
        return False
    return re.match(r"[-+.,]?\d|#[A-Z/0]+[!?]|#N/A", cell) is None


def _data_rows(
    source: str, rows: list[Row], header: Row, units: Row, numeric: set[int]
) -> list[Row]:
    body, notes, repeats = [], [], []
    several = len(header.filled()) > 1
    for row in rows:
        filled = row.filled()
        first = row.cells[filled[0]]
        if row.cells in (header.cells, units.cells):
            repeats.append(row.number)
        elif _is_word(first) and (
            (str(first).startswith(("#", "```")) and not row.numeric())
            or (several and len(filled) == 1 and (filled[0] in numeric or len(row.cells) == 1))
        ):
            notes.append(row.number)
        else:
            body.append(row)
    if len(body) > 1 and _TOTAL.fullmatch(cell_text(body[-1].cells[body[-1].filled()[0]])):
        report_skipped(source, [body.pop().number], "totals")
    report_skipped(source, repeats, "a repeat of the header")
    report_skipped(source, notes, "a note, with no numbers")
    return body


def _check_lengths(source: str, header: Row, body: list[Row]) -> None:
    width = header.filled()[-1] + 1
    for row in body:
        if any(cell != "" for cell in row.cells[len(header.cells) :]):
            raise InputError(
                f"{source}, row {row.number}: there are {len(row.cells)} cells, but the header in "
                f"row {header.number} has {len(header.cells)}. Put quotes around a cell that holds "
                "the separator, such as a number with a decimal comma."
            )
    if short := [row.number for row in body if len(row.cells) < width]:
        notify(source, f"too few cells in {name_rows(short)}: the last ones are taken as blank.")
