"""Telling a file's format from its content."""

import re
from pathlib import Path

from sweep.core.errors import InputError, located
from sweep.io.tables.ags import read_ags
from sweep.io.tables.code_pages import decode
from sweep.io.tables.delimited import read_delimited
from sweep.io.tables.dynatest import read_f25
from sweep.io.tables.limits import MAX_FILE_BYTES
from sweep.io.tables.table import Table
from sweep.io.tables.workbook import read_workbook
from sweep.io.text import read_limited

_ZIP = b"PK\x03\x04"
_OLD_OFFICE = b"\xd0\xcf\x11\xe0"
_AGS4 = re.compile(r'^ *"?GROUP"?[,;\t].*\n\s{0,99}"?HEADING"?[,;\t]', re.MULTILINE | re.IGNORECASE)
_AGS3 = re.compile(r'^"\*\*[A-Z]{4}"', re.MULTILINE)
_F25 = re.compile(r"\s*5001 *,.*\n\s*5002 *,")
_HEAD = 10_000


def read_table(path: Path, *, sheet: str | None = None) -> Table:
    """Read a CSV, TSV, xlsx, AGS4 or Dynatest F25 file.

    `sheet` picks a workbook's sheet; the default is the first with a table of numbers. Rows that
    are left out, other than blank ones, are reported with a `SweepWarning`.
    """
    source, suffix = str(path), path.suffix.lower()
    with located(source):
        data = read_limited(path, MAX_FILE_BYTES)
        if data.startswith(_OLD_OFFICE):
            raise InputError(
                "this is an old .xls workbook, or has a password. Save it as plain .xlsx or CSV."
            )
        if sheet is not None and not data.startswith(_ZIP):
            raise InputError("a sheet was named, but this file is not a workbook.")
    if data.startswith(_ZIP):
        return read_workbook(data, source, sheet)
    text = decode(data, source)
    head = text[:_HEAD]
    if _AGS3.search(head):
        raise InputError(f"{source}: this is an AGS3 file. Convert it to AGS4.")
    if suffix == ".ags" or _AGS4.search(head):
        return read_ags(text, source)
    if suffix == ".f25" or _F25.match(head):
        return read_f25(text, source)
    return read_delimited(text, source)
