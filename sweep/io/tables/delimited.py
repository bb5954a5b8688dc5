"""Text with separators: CSV, TSV and their semicolon and bar forms."""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

from sweep.core.errors import InputError, located
from sweep.io.tables.finding import HEAD_ROWS, Row, build_table
from sweep.io.tables.limits import check_size
from sweep.io.tables.notices import notify
from sweep.io.tables.numerals import Cell, cell_text, is_number
from sweep.io.tables.table import Table

_SEPARATORS = "\t;|,"
_DECLARED = re.compile(r'"?sep=([\t;|,])"?[\t;|, ]*(?=\n)', re.IGNORECASE)
# The apostrophe that keeps exported text from being run as a formula.
_GUARD = re.compile(r"'(?=\s*[-=+@])")


def read_delimited(text: str, source: str) -> Table:
    """The table in separated text."""
    if declared := _DECLARED.match(text):
        separator, text = declared[1], text[declared.end() :]
    else:
        separator = find_separator(text)
    return build_table(source, list(split_rows(text, separator, source)), separator)


def find_separator(text: str) -> str:
    """The separator that leaves the most whole numbers and the fewest broken ones."""

    def score(separator: str) -> tuple[bool, int, int]:
        rows: list[Row] = []
        with suppress(InputError):
            rows.extend(islice(split_rows(text[:200_000], separator, "", strict=False), HEAD_ROWS))
        cells = [cell_text(cell) for row in rows for cell in row.cells]
        figures = [cell for cell in cells if re.match(r"[-+.]?\d", cell)]
        split = sum(len(row.cells) > 1 for row in rows)
        return split > 0, sum(1 if is_number(cell) else -1 for cell in figures), split

    scores = {separator: score(separator) for separator in _SEPARATORS}
    best = max(scores, key=scores.__getitem__)
    return best if scores[best][0] else ","


def split_rows(text: str, separator: str, source: str, *, strict: bool = True) -> Iterator[Row]:
    """The rows that are not blank, each numbered by the line on which it starts."""
    # Spaces after a closing quote are harmless, but a strict reader stops at them.
    text = re.sub(rf'(?<=") +(?=\n|\Z|{re.escape(separator)}(?: *"|[-+ ]*\d))', "", text)
    reader = csv.reader(
        io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=strict
    )
    line, count, width = 1, 0, 0
    try:
        for record in reader:
            cells: list[Cell] = [_clean(cell) for cell in record]
            if strict and reader.line_num > line:
                _report_swallowed_rows(record, separator, f"{source}, row {line}")
            if any(cells):
                count, width = count + 1, max(width, len(cells))
                if count % 1024 == 0 or width == len(cells) > 100:
                    with located(source):
                        check_size(count, width)
                yield Row(line, cells)
            line = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f"{source}, row {line}: a quote mark is not closed, or a cell is too long. "
            'Inside quotes, write a quote mark twice ("").'
        ) from None
    with located(source):
        check_size(count, width)


def _report_swallowed_rows(record: list[str], separator: str, place: str) -> None:
    """A pair of ditto marks makes one quoted cell of all the rows between them."""
    if any("\n" in cell and cell.count(separator) >= max(len(record) - 1, 1) for cell in record):
        notify(place, "a quoted cell runs over several lines. If they are rows, delete the quotes.")


def _clean(cell: str) -> str:
    bare = cell.strip().strip("\N{ZERO WIDTH SPACE}\N{BYTE ORDER MARK}")
    return bare[1:] if bare[:1] == "'" and _GUARD.match(bare) else bare
