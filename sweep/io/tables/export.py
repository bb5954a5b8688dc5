"""Writing tables that are safe to open in a spreadsheet, and that lose no digits."""

import math
import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from sweep.core.errors import InputError, located
from sweep.io.replacing import replacing
from sweep.io.tables.limits import SHEET_CELL_LENGTH, SHEET_COLUMNS, SHEET_ROWS

if TYPE_CHECKING:
    import pandas as pd

_FORMULA = re.compile(r"\s*[-=+@\uff0d\uff1d\uff0b\uff20]|[\t\r]")
_NOT_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def csv_text(frame: "pd.DataFrame") -> str:
    """The frame as CSV. Text that a spreadsheet would run as a formula gets a leading apostrophe.

    A missing value is an empty cell. The index is written only if it has a name.
    """
    safe = _flat(frame).copy(deep=False)
    for index, dtype in enumerate(safe.dtypes):
        if dtype.kind not in "biufmM":
            safe.isetitem(index, safe.iloc[:, index].astype(object).map(_guarded))
    headers = [_guarded(str(name)) for name in safe.columns]
    return str(safe.to_csv(index=False, header=headers, lineterminator="\n"))


def write_table(frame: "pd.DataFrame", path: Path) -> None:
    """Write a .csv or .xlsx file. A file already there is replaced only by a complete one."""
    writers = {".csv": _write_csv, ".xlsx": _write_workbook}
    with located(path):
        if path.suffix.lower() not in writers:
            raise InputError("a table is written as .csv or .xlsx. End the name with one of them.")
        try:
            with replacing(path) as partial:
                partial.touch()
                writers[path.suffix.lower()](_flat(frame), partial)
        except OSError as error:
            raise InputError(f"cannot write the file: {error.strerror}.") from None


def _flat(frame: "pd.DataFrame") -> "pd.DataFrame":
    named = any(name is not None for name in frame.index.names)
    return frame.reset_index() if named else frame


def _guarded(value: object) -> object:
    if not isinstance(value, str):
        return value
    # The csv module leaves a lone carriage return unquoted, and it would start a new row.
    text = re.sub(r"\r\n?", "\n", value)
    return f"'{text}" if _FORMULA.match(value) else text


def _write_csv(frame: "pd.DataFrame", path: Path) -> None:
    text = csv_text(frame)
    # Without the mark, Excel reads the file in the local code page.
    path.write_bytes(text.encode("utf-8" if text.isascii() else "utf-8-sig", errors="replace"))


def _write_workbook(frame: "pd.DataFrame", path: Path) -> None:
    from openpyxl import Workbook

    if len(frame) >= SHEET_ROWS or len(frame.columns) > SHEET_COLUMNS:
        raise InputError(
            f"{len(frame):,} rows of {len(frame.columns):,} columns do not fit on a sheet, which "
            f"holds {SHEET_ROWS - 1:,} rows of {SHEET_COLUMNS:,}. Select fewer, or write a .csv."
        )
    book = Workbook(write_only=True)
    sheet = book.create_sheet("geosweep")
    sheet.freeze_panes = "A2"
    try:
        sheet.append([_cell(sheet, str(name)) for name in frame.columns])
        columns = [frame.iloc[:, index].to_numpy() for index in range(len(frame.columns))]
        for *values, missing in zip(*columns, frame.isna().to_numpy(), strict=True):
            pairs = zip(values, missing, strict=True)
            sheet.append([None if absent else _cell(sheet, value) for value, absent in pairs])
    finally:
        # Saving is also what removes openpyxl's own temporary file.
        book.save(path)


def _cell(sheet: Any, value: object) -> Any:
    from openpyxl.cell import WriteOnlyCell

    if isinstance(value, bool | np.bool_):
        return bool(value)
    text = _NOT_XML.sub("\N{REPLACEMENT CHARACTER}", str(value))
    if len(text) > SHEET_CELL_LENGTH:
        raise InputError(f"a cell holds at most {SHEET_CELL_LENGTH:,} characters. Write a .csv.")
    # Numbers go in as text too, because openpyxl would round a float to 16 digits.
    cell = WriteOnlyCell(sheet, text)
    number = isinstance(value, int | float | np.integer | np.floating) and math.isfinite(value)
    cell.data_type = "n" if number else "s"
    if not number and _FORMULA.match(text):
        cell.quotePrefix = True
    return cell
