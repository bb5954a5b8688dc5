"""Excel workbooks. Calamine reads the values, and a scan of the XML finds what it leaves out."""

import io
import posixpath
import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any
from xml.etree import ElementTree
from zipfile import ZipFile

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from sweep.io.tables.headers import column_letter
from sweep.io.tables.limits import MAX_CELLS, TooLarge, check_size
from sweep.io.tables.numerals import UNSAVED
from sweep.io.tables.sheet import Layout, Merge, Sheet
from sweep.io.tables.workbooks.book import formatted, sheet_of, shown_unit

_TAG = rb"<(?:\w+:)?"
_CELL = _TAG + rb"c\s"
_PLACE = rb"""(?=[^<>]*?\br=["']([A-Za-z]+)(\d+))"""
_FILLED = re.compile(_CELL + _PLACE + rb"[^<>]*(?<!/)>(?!</)")
_ANY_CELL = re.compile(_TAG + rb"c[\s>]")
_ROW = re.compile(_TAG + rb"""row\s[^<>]*?\br=["'](\d+)""")
_HIDDEN = re.compile(_TAG + rb"""row\s(?=[^<>]*hidden=["'][1t])[^<>]*?\br=["'](\d+)""")
_ERROR = re.compile(
    _CELL + _PLACE + rb"""[^<>]*\bt=["']e["'][^<>]*>(?:<[^<>]*f[^#]{0,9999}?)?[^#]{0,20}(#[^<]*)<"""
)
_NO_VALUE = re.compile(
    _CELL
    + _PLACE
    + rb"""(?![^<>]*\bt=["']str)[^<>]*>\s*<(?:\w+:)?f\b[^<>]*(?:/>|>[^<]*</[^<>]*>)"""
    rb"\s*(?:<(?:\w+:)?v\s*/>|<(?:\w+:)?v></[^<>]*>)?\s*</(?:\w+:)?c>"
)
_BUILT_IN_FORMATS = {"9": "0%", "10": "0.00%"}
# Calamine holds every cell from the first to the last, filled or not.
_MOST_SPANNED = 2 * MAX_CELLS
_CHUNK = 2**22

Marked = defaultdict[int, dict[int, str]]


class Xlsx:
    def __init__(self, data: bytes, archive: ZipFile) -> None:
        self._archive, self._book = archive, CalamineWorkbook.from_filelike(io.BytesIO(data))
        self.visible = {
            sheet.name: sheet.visible == SheetVisibleEnum.Visible
            for sheet in self._book.sheets_metadata
            if sheet.typ == SheetTypeEnum.WorkSheet
        }
        self._members = {name.lower().replace("\\", "/"): name for name in archive.namelist()}
        links = {e.get("Id"): e.get("Target", "") for e in self._xml("xl/_rels/workbook.xml.rels")}
        self._paths = {
            sheet.get("name"): posixpath.normpath(posixpath.join("/xl", links[link]))[1:]
            for sheet in self._xml("xl/workbook.xml").iterfind("{*}sheets/{*}sheet")
            for key, link in sheet.items()
            if key.endswith("}id")
        }
        self._units = self._style_units() if "xl/styles.xml" in self._members else {}

    def read(self, title: str) -> Sheet:
        layout = Layout()
        texts, units = self._scan(self._paths[title], layout)
        sheet = self._book.get_sheet_by_name(title)
        for (top, left), (bottom, right) in sheet.merged_cell_ranges or ():
            layout.merges.append(Merge(top + 1, bottom + 1, left, right))

        def rows() -> Iterator[tuple[int, list[Any]]]:
            number, width = 0, sheet.end[1] + 1 if sheet.end else 0
            for number, values in enumerate(sheet.iter_rows() if width else (), 1):
                row: list[Any] = [""] * (width - len(values)) + values
                for column, unit in units.get(number, {}).items():
                    if column < width:
                        row[column] = formatted(row[column], unit, number, column, layout)
                yield number, _with_texts(row, texts.get(number, {}))
            yield from ((n, _with_texts([], texts[n])) for n in sorted(texts) if n > number)

        return sheet_of(rows(), layout)

    def _xml(self, path: str) -> ElementTree.Element:
        return ElementTree.fromstring(self._archive.read(self._members[path.lower()]))

    def _style_units(self) -> dict[bytes, str]:
        styles = self._xml("xl/styles.xml")
        formats = _BUILT_IN_FORMATS | {
            entry.get("numFmtId", ""): entry.get("formatCode", "")
            for entry in styles.iterfind("{*}numFmts/{*}numFmt")
        }
        codes = (
            formats.get(s.get("numFmtId", ""), "") for s in styles.iterfind("{*}cellXfs/{*}xf")
        )
        return {b"%d" % style: unit for style, c in enumerate(codes) if (unit := shown_unit(c))}

    def _scan(self, path: str, layout: Layout) -> tuple[Marked, Marked]:
        """By row and column: the errors and unsaved formulas, and the units that formats show."""
        texts: Marked = defaultdict(dict)
        units: Marked = defaultdict(dict)
        styles = b"|".join(self._units)
        styled = re.compile(_CELL + rb"""(?=[^<>]*?\bs=["'](%b)["'])""" % styles + _PLACE)
        height = width = count = 0
        for xml in self._chunks(path):
            if filled := _FILLED.findall(xml):
                letters, numbers = map(set, zip(*filled, strict=True))
                width = max(width, 1 + max(map(_index, letters)))
                height, count = max(height, *map(int, numbers)), count + len(filled)
            elif _ANY_CELL.search(xml) and not re.search(_CELL + _PLACE, xml):
                # Cells need not say where they are. They then follow one another.
                height, width = max([height, *map(int, _ROW.findall(xml))]), max(width, 1)
            _check_span(height, width, count)
            if b"hidden=" in xml:
                layout.hidden.update(map(int, _HIDDEN.findall(xml)))
            for letter, row, text in _ERROR.findall(xml) if b">#" in xml else ():
                texts[int(row)][_index(letter)] = text.decode()
            for letter, row in _NO_VALUE.findall(xml) if b"<f" in xml or b":f" in xml else ():
                texts[int(row)][_index(letter)] = UNSAVED
            for style, letter, row in styled.findall(xml) if styles else ():
                units[int(row)][_index(letter)] = self._units[style]
        return texts, units

    def _chunks(self, path: str) -> Iterator[bytes]:
        """The sheet's XML, cut between rows."""
        rest = b""
        with self._archive.open(self._members[path.lower()]) as file:
            while more := file.read(_CHUNK):
                whole, end, rest = (rest + more).rpartition(b"row>")
                yield whole + end
        yield rest


def _index(letters: bytes) -> int:
    return (
        sum((letter - 64) * 26**place for place, letter in enumerate(letters.upper()[:-9:-1])) - 1
    )


def _with_texts(row: list[Any], texts: dict[int, str]) -> list[Any]:
    for column, text in texts.items():
        row += [""] * (column + 1 - len(row))
        row[column] = text
    return row


def _check_span(height: int, width: int, cells: int) -> None:
    check_size(max(height, cells // max(width, 1)), 0)
    check_size(cells // max(width, 1), width)
    if height * width > _MOST_SPANNED:
        raise TooLarge(
            f"the sheet has cells as far as row {height:,} and column {column_letter(width - 1)}, "
            f"which spans more than the limit of {_MOST_SPANNED:,} cells. Delete the stray ones, "
            "or save the table as CSV."
        )
