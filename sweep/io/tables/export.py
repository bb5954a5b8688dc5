"""Writing tables that are safe to open in a spreadsheet, and that lose no digits."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING

from sweep.core.errors import InputError, located
from sweep.io.replacing import replacing
from sweep.io.sheets import FORMULA, Rows, write_sheets
from sweep.io.tables.limits import SHEET_COLUMNS, SHEET_ROWS

if TYPE_CHECKING:
    import pandas as pd

# The parts of one table, in order. They may be gone through more than once.
Frames = Iterable["pd.DataFrame"]


def csv_text(frame: "pd.DataFrame", header: bool = True) -> str:
    """The frame as CSV. Text that a spreadsheet would run as a formula gets a leading apostrophe.

    A missing value is an empty cell. The index is written only if it has a name.
    """
    safe = _flat(frame).copy(deep=False)
    for index, dtype in enumerate(safe.dtypes):
        if dtype.kind not in "biufmM":
            safe.isetitem(index, safe.iloc[:, index].astype(object).map(_guarded))
    headers = [_guarded(str(name)) for name in safe.columns]
    return str(safe.to_csv(index=False, header=header and headers, lineterminator="\n"))


def csv_pieces(frames: Frames) -> Iterator[str]:
    return (csv_text(frame, header=not place) for place, frame in enumerate(frames))


def write_table(frame: "pd.DataFrame", path: Path, inputs: Rows = ()) -> None:
    """Write a .csv, or an .xlsx with `inputs` on a second sheet.

    A file already there is replaced only by a complete one.
    """
    frame = _flat(frame)
    if path.suffix.lower() == ".csv":
        write_csv([frame], path)
    elif path.suffix.lower() == ".xlsx":
        write_workbook([frame], [str(name) for name in frame.columns], len(frame), path, inputs)
    else:
        raise InputError(
            f"{path}: a table is written as .csv or .xlsx. End the name with one of them."
        )


def write_csv(frames: Frames, path: Path) -> None:
    with replacing(path) as partial:
        with suppress(UnicodeEncodeError), partial.open("w", encoding="ascii", newline="") as file:
            return file.writelines(csv_pieces(frames))
        # Without the mark, Excel reads the file in the local code page.
        with partial.open("w", encoding="utf-8-sig", errors="replace", newline="") as file:
            file.writelines(csv_pieces(frames))


def write_workbook(
    frames: Frames, headers: Sequence[str], count: int, path: Path, inputs: Rows = ()
) -> None:
    """`count` is the number of rows in all."""
    if count >= SHEET_ROWS or len(headers) > SHEET_COLUMNS:
        raise InputError(
            f"{path}: {count:,} rows of {len(headers):,} columns do not fit on a sheet, which "
            f"holds {SHEET_ROWS - 1:,} rows of {SHEET_COLUMNS:,}. Select fewer, or write a .csv."
        )
    with replacing(path) as partial, located(path):
        rows = (row for frame in frames for row in _cells(frame))
        write_sheets(partial, chain([headers], rows), inputs)


def _cells(frame: "pd.DataFrame") -> Iterator[list[object]]:
    columns = [frame.iloc[:, index].to_numpy() for index in range(len(frame.columns))]
    for *values, missing in zip(*columns, frame.isna().to_numpy().tolist(), strict=True):
        yield [None if absent else value for value, absent in zip(values, missing, strict=True)]


def _flat(frame: "pd.DataFrame") -> "pd.DataFrame":
    named = any(name is not None for name in frame.index.names)
    return frame.reset_index() if named else frame


def _guarded(value: object) -> object:
    if not isinstance(value, str):
        return value
    # The csv module leaves a lone carriage return unquoted, and it would start a new row.
    text = re.sub(r"\r\n?", "\n", value)
    return f"'{text}" if FORMULA.match(value) else text
