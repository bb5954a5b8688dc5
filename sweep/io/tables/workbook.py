"""Excel workbooks."""

import io
import re
import warnings
import zipfile
from contextlib import closing
from typing import Any

from sweep.core.errors import InputError, listing, located, suggest
from sweep.core.units import tidy
from sweep.io.tables.finding import HEAD_ROWS, Row, build_table
from sweep.io.tables.limits import MAX_UNPACKED_BYTES, check_size
from sweep.io.tables.notices import notify, quoted
from sweep.io.tables.numerals import Cell
from sweep.io.tables.table import Table


def read_workbook(data: bytes, source: str, sheet: str | None) -> Table:
    """The table on `sheet`, or on the first visible sheet that has a table of numbers."""
    with located(source), warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")
        try:
            title, rows, others = _read_sheet(data, sheet)
        except (InputError, MemoryError):
            raise
        except Exception:  # openpyxl lets through whatever a damaged file provokes in it.
            raise InputError(
                "this is not an .xlsx workbook, or it is damaged. Save it again as .xlsx or CSV."
            ) from None
    if others:
        notify(
            source,
            f"read the sheet {quoted(title)}, and skipped {listing(map(quoted, others))}.",
        )
    named = others or sheet is not None
    return build_table(f"{source}, sheet {quoted(title)}" if named else source, rows)


def _read_sheet(data: bytes, wanted: str | None) -> tuple[str, list[Row], list[str]]:
    """The chosen sheet's title and rows, and the other sheets that hold numbers."""
    from openpyxl import load_workbook

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise InputError(
                f"the workbook unpacks to more than the limit of {MAX_UNPACKED_BYTES >> 20} MiB. "
                "Save the one sheet as CSV."
            )
    book = load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
    with closing(book):
        sheets = {sheet.title: sheet for sheet in book.worksheets}
        if wanted is not None:
            for title, sheet in sheets.items():
                if title.casefold() == wanted.casefold():
                    return title, _rows(sheet), []
            raise InputError(f"there is no sheet {quoted(wanted)}. {suggest(wanted, sheets)}")
        ranks = {
            title: _rank(_rows(sheet, HEAD_ROWS))
            for title, sheet in sheets.items()
            if sheet.sheet_state == "visible"
        }
        title = max(ranks, key=ranks.__getitem__)
        others = [other for other, (_, numbers, _) in ranks.items() if numbers and other != title]
        return title, _rows(sheets[title]), others


def _rank(rows: list[Row]) -> tuple[bool, bool, bool]:
    """Whether a sheet has a block of numbers, any numbers, and anything at all."""
    counts = [len(row.numeric()) for row in rows]
    return sum(count > 1 for count in counts) > 1, any(counts), bool(rows)


def _rows(sheet: Any, most: int | None = None) -> list[Row]:
    # Some programs record a wrong size for the sheet, which would cut the table short.
    sheet.reset_dimensions()
    rows: list[Row] = []
    width = 0
    for number, record in enumerate(sheet.iter_rows(), start=1):
        check_size(number, 0)
        cells = [_value(cell) for cell in record]
        while cells and cells[-1] == "":
            cells.pop()
        if cells:
            rows.append(Row(number, cells))
            width = max(width, len(cells))
            check_size(len(rows), width)
        if len(rows) == most:
            break
    return rows


def _value(cell: Any) -> Cell:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value).strip()
    # A cell that shows 50% holds 0.5, which a header of "(%)" would divide by 100 again.
    if "%" in cell.number_format and "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format):
        return f"{tidy(value * 100)!r}%"
    return float(value)
