"""Writing a workbook, row by row.

openpyxl would round floats to 16 digits and copy the sheet through a temporary file, and it cannot
stop cleanly when the disk is full.
"""

import math
import re
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from html import escape
from itertools import chain, count, islice, product
from pathlib import Path
from string import ascii_uppercase
from typing import IO

import numpy as np

from sweep.core.errors import InputError
from sweep.io.ownership import WORKBOOK_MARK
from sweep.io.tables.limits import INPUTS_SHEET, SHEET_CELL_LENGTH

Rows = Iterable[Sequence[object]]

# How text begins that a spreadsheet would run.
FORMULA = re.compile(r"\s*[-=+@\uff0d\uff1d\uff0b\uff20]|[\t\r]")

_NOT_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")

# Beyond 2 GiB an archive needs an extension that not every spreadsheet reads.
_MOST_BYTES = 2 * 10**9

_XML = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n'
_SCHEMAS = "http://schemas.openxmlformats.org"
_MAIN = f'xmlns="{_SCHEMAS}/spreadsheetml/2006/main"'
_RELATIONS = f"{_SCHEMAS}/officeDocument/2006/relationships"
_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml"
_STYLE = 'numFmtId="0" fontId="0" fillId="0" borderId="0"'


def _relations(*targets: tuple[str, str]) -> str:
    listed = "".join(
        f'<Relationship Id="rId{number}" Type="{_RELATIONS}/{kind}" Target="{target}"/>'
        for number, (kind, target) in enumerate(targets, 1)
    )
    return f'<Relationships xmlns="{_SCHEMAS}/package/2006/relationships">{listed}</Relationships>'


def _parts(titles: Sequence[str]) -> dict[str, str]:
    """All but the sheets themselves."""
    paths = [f"worksheets/sheet{number}.xml" for number in range(1, len(titles) + 1)]
    types = "".join(
        f'<Override PartName="/xl/{path}" ContentType="{_TYPE}.worksheet+xml"/>' for path in paths
    )
    sheets = "".join(
        f'<sheet name="{title}" sheetId="{number}" r:id="rId{number}"/>'
        for number, title in enumerate(titles, 1)
    )
    return {
        "[Content_Types].xml": f'<Types xmlns="{_SCHEMAS}/package/2006/content-types">'
        '<Default Extension="rels" '
        'ContentType="application/vnd.openxmlformats-package.relationships+xml"/>'
        '<Default Extension="xml" ContentType="application/xml"/>'
        f'<Override PartName="/xl/workbook.xml" ContentType="{_TYPE}.sheet.main+xml"/>{types}'
        f'<Override PartName="/xl/styles.xml" ContentType="{_TYPE}.styles+xml"/></Types>',
        "_rels/.rels": _relations(("officeDocument", "xl/workbook.xml")),
        "xl/workbook.xml": f'<workbook {_MAIN} xmlns:r="{_RELATIONS}">'
        f"<bookViews><workbookView/></bookViews><sheets>{sheets}</sheets></workbook>",
        "xl/_rels/workbook.xml.rels": _relations(
            *(("worksheet", path) for path in paths), ("styles", "styles.xml")
        ),
        "xl/styles.xml": _STYLES,
    }


# Style 1 keeps text as text even when its cell is edited.
_STYLES = (
    f"<styleSheet {_MAIN}>"
    '<fonts count="1"><font><sz val="11"/><name val="Calibri"/></font></fonts>'
    '<fills count="2"><fill><patternFill patternType="none"/></fill>'
    '<fill><patternFill patternType="gray125"/></fill></fills>'
    '<borders count="1"><border><left/><right/><top/><bottom/><diagonal/></border></borders>'
    f'<cellStyleXfs count="1"><xf {_STYLE}/></cellStyleXfs>'
    f'<cellXfs count="2"><xf {_STYLE} xfId="0"/><xf {_STYLE} xfId="0" quotePrefix="1"/></cellXfs>'
    '<cellStyles count="1"><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles>'
    "</styleSheet>"
)
_SHEET_START = (
    f'{_XML}<worksheet {_MAIN}><sheetViews><sheetView workbookViewId="0">'
    '<pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/>'
    "</sheetView></sheetViews><sheetData>"
)


def write_sheets(path: Path, rows: Rows, inputs: Rows = ()) -> None:
    """Each sheet begins with its headers. None is an empty cell."""
    sheets = {"geosweep": rows} | ({INPUTS_SHEET: inputs} if inputs else {})
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=3) as book:
        book.comment = WORKBOOK_MARK
        for name, text in _parts([*sheets]).items():
            book.writestr(name, _XML + text)
        for number, own in enumerate(sheets.values(), 1):
            with book.open(f"xl/worksheets/sheet{number}.xml", "w") as sheet:
                _write_rows(sheet, iter(own))


def _write_rows(sheet: IO[bytes], rows: Iterator[Sequence[object]]) -> None:
    names = ("".join(name) for size in count(1) for name in product(ascii_uppercase, repeat=size))
    letters, size = list(islice(names, len(headers := next(rows)))), 0
    sheet.write(_SHEET_START.encode())
    for number, row in enumerate(chain([headers], rows), 1):
        cells = (_cell(f"{c}{number}", v) for c, v in zip(letters, row, strict=True))
        size += sheet.write(f'<row r="{number}">{"".join(cells)}</row>'.encode())
        if size > _MOST_BYTES:
            raise InputError("the sheet is over 2 GB. Select less, or write a .csv.")
    sheet.write(b"</sheetData></worksheet>")


def _cell(place: str, value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, bool | np.bool_):
        return f'<c r="{place}" t="b"><v>{int(value)}</v></c>'
    if isinstance(value, float | int | np.integer | np.floating) and math.isfinite(value):
        return f'<c r="{place}"><v>{value!s}</v></c>'
    text = _NOT_XML.sub("\N{REPLACEMENT CHARACTER}", str(value))
    if len(text) > SHEET_CELL_LENGTH:
        raise InputError(f"a cell holds at most {SHEET_CELL_LENGTH:,} characters. Write a .csv.")
    style = ' s="1"' if FORMULA.match(text) else ""
    text = escape(text, quote=False).replace("\r", "&#13;")
    return f'<c r="{place}"{style} t="inlineStr"><is><t xml:space="preserve">{text}</t></is></c>'
