"""Telling a file's format from its content."""

import re
from pathlib import Path

from sweep.core.errors import InputError, located
from sweep.io.tables.ags import read_ags
from sweep.io.tables.code_pages import decode
from sweep.io.tables.delimited import read_delimited
from sweep.io.tables.dynatest import read_f25
from sweep.io.tables.kuab import read_kuab
from sweep.io.tables.limits import MAX_FILE_BYTES, TooLarge
from sweep.io.tables.overrides import Overrides
from sweep.io.tables.stated_units import with_stated_units
from sweep.io.tables.table import Table
from sweep.io.tables.workbooks.choosing import OLD_OFFICE, ZIP, read_workbook
from sweep.io.text import read_limited

_AGS4 = re.compile(r'^ *"?GROUP"?[,;\t].*\n\s{0,99}"?HEADING"?[,;\t]', re.MULTILINE | re.IGNORECASE)
_AGS3 = re.compile(r'^"\*\*[A-Z]{4}"', re.MULTILINE)
_F25 = re.compile(
    r"\s*5001 *,.*\n\s*(5002 *,|50\d\d *,.*\n\s*5[0-3]\d\d *,.*\n(?s:.*)^5020 *,)", re.M
)
_KUAB = re.compile(r"\s*IKUAB\s+FWD\s+FILE", re.IGNORECASE)
_HEAD = 10_000


def read_table(path: Path, overrides: Overrides | None = None) -> Table:
    """Read separated text, a workbook, an AGS4 file, or a Dynatest F25 or KUAB file.

    Rows that are left out, other than blank ones, are reported with a `SweepWarning`.
    """
    try:
        return with_stated_units(_read(path, overrides or Overrides()))
    except TooLarge as error:
        raise InputError(f"{path}: {error}") from None


def _read(path: Path, overrides: Overrides) -> Table:
    source, suffix = str(path), path.suffix.lower()
    with located(source):
        data = read_limited(path, MAX_FILE_BYTES)
    if data.startswith((ZIP, OLD_OFFICE)):
        return read_workbook(data, source, overrides)
    if overrides.sheet is not None:
        raise InputError(f"{source}: a sheet was named, but this file is not a workbook.")
    text = decode(data, source, overrides)
    del data
    head = text[:_HEAD]
    if _AGS3.search(head):
        raise InputError(f"{source}: this is an AGS3 file. Convert it to AGS4.")
    if suffix == ".ags" or _AGS4.search(head):
        reader = read_ags
    elif suffix == ".f25" or _F25.match(head):
        reader = read_f25
    elif _KUAB.match(head):
        reader = read_kuab
    else:
        return read_delimited(text, source, overrides)
    for key in ("header_row", "last_row", "separator"):
        if getattr(overrides, key) is not None:
            raise InputError(
                f"{source}: this format has a layout of its own. Remove {overrides.key(key)}."
            )
    return reader(text, source, overrides)
