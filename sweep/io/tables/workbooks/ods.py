"""OpenDocument spreadsheets.

One element may stand for a million rows, which calamine would lay out in memory before they could
be counted. The pass that counts them, and finds the formats and hidden rows, has the values too.
"""

import re
from collections.abc import Iterator
from datetime import datetime
from typing import Any
from xml.etree.ElementTree import Element, iterparse, parse
from zipfile import ZipFile

from sweep.io.tables.limits import TooLarge, check_size
from sweep.io.tables.numerals import UNSAVED
from sweep.io.tables.sheet import Layout, Merge, Sheet
from sweep.io.tables.workbooks.book import PERCENT, formatted, sheet_of, shown_unit

_TABLE, _OFFICE, _STYLE, _NUMBER, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}"
    for name in ("table", "office", "style", "datastyle", "text")
)
_DURATION = re.compile(r"PT(\d+)H(\d+)M([\d.]+)S")


class Ods:
    def __init__(self, archive: ZipFile) -> None:
        self.visible: dict[str, bool] = {}
        self._sheets: dict[str, Sheet | TooLarge] = {}
        self._formats: dict[str | None, str] = {}
        self._styles: dict[str | None, Element] = {}
        if "styles.xml" in archive.namelist():
            with archive.open("styles.xml") as file:
                for element in parse(file).iter():
                    self._note_style(element)
        with archive.open("content.xml") as file:
            elements = (element for _, element in iterparse(file))
            while self._read_sheet(elements):
                pass

    def read(self, title: str) -> Sheet:
        if isinstance(sheet := self._sheets[title], TooLarge):
            raise sheet
        return sheet

    def _read_sheet(self, elements: Iterator[Element]) -> bool:
        """Read on to the end of the next sheet, if there is one."""
        layout, ended = Layout(), list[Element]()
        sheet: Sheet | TooLarge
        try:
            sheet = sheet_of(self._rows(elements, layout, ended), layout)
        except TooLarge as error:
            sheet = error
            while not ended:
                if (element := next(elements)).tag == f"{_TABLE}table":
                    ended.append(element)
                else:
                    element.clear()
        for table in ended:
            title, style = table.get(f"{_TABLE}name", ""), table.get(f"{_TABLE}style-name")
            shown = (part.get(f"{_TABLE}display") for part in self._styles.get(style, ()))
            self._sheets[title], self.visible[title] = sheet, "false" not in shown
        return bool(ended)

    def _rows(
        self, elements: Iterator[Element], layout: Layout, ended: list[Element]
    ) -> Iterator[tuple[int, list[Any]]]:
        number, count = 1, 0
        defaults: list[str | None] = []
        for element in elements:
            if element.tag == f"{_TABLE}table-row":
                repeats = int(element.get(f"{_TABLE}number-rows-repeated", 1))
                cells = self._cells(element, defaults, number, layout)
                if cells:
                    check_size(number + repeats - 1, 0)
                    check_size(count := count + repeats, len(cells))
                    if element.get(f"{_TABLE}visibility", "visible") != "visible":
                        layout.hidden.update(range(number, number + repeats))
                    yield from ((number + step, cells) for step in range(repeats))
                number += repeats
                element.clear()
            elif element.tag == f"{_TABLE}table-column":
                repeats = min(int(element.get(f"{_TABLE}number-columns-repeated", 1)), 1024)
                defaults += [element.get(f"{_TABLE}default-cell-style-name")] * repeats
                del defaults[1024:]
            elif element.tag == f"{_TABLE}table":
                ended.append(element)
                return
            elif not count:
                self._note_style(element)

    def _cells(
        self, row: Element, defaults: list[str | None], number: int, layout: Layout
    ) -> list[Any]:
        cells: list[Any] = []
        column = 0
        for cell in row:
            repeats = int(cell.get(f"{_TABLE}number-columns-repeated", 1))
            if (value := _value(cell)) != "" and cell.tag == f"{_TABLE}table-cell":
                check_size(1, column + repeats)
                cells += [""] * (column - len(cells))
                for at in range(column, column + repeats):
                    style = cell.get(f"{_TABLE}style-name", [*defaults[at : at + 1], None][0])
                    percent = cell.get(f"{_OFFICE}value-type") == "percentage"
                    unit = PERCENT if percent else self._unit(style)
                    cells.append(formatted(value, unit, number, at, layout))
                down, across = (
                    int(cell.get(f"{_TABLE}number-{way}-spanned", 1)) for way in ("rows", "columns")
                )
                if down * across > 1:
                    check_size(1, across)
                    layout.merges.append(
                        Merge(number, number + down - 1, column, column + across - 1)
                    )
            column += repeats
        return cells

    def _note_style(self, element: Element) -> None:
        name = element.get(f"{_STYLE}name")
        if element.tag == f"{_STYLE}style":
            self._styles[name] = element
        elif element.tag == f"{_NUMBER}number-style":
            thousands = {"1000": "0,", "1000000": "0,,"}
            parts = (
                f'"{part.text or ""}"'
                if part.tag == f"{_NUMBER}text"
                else thousands.get(part.get(f"{_NUMBER}display-factor", ""), "0")
                for part in element
                if part.tag.startswith(_NUMBER)
            )
            self._formats[name] = shown_unit("".join(parts))

    def _unit(self, name: str | None) -> str:
        style = self._styles.get(name)
        if style is None:
            return ""
        parent = self._styles.get(style.get(f"{_STYLE}parent-style-name"), style)
        key = f"{_STYLE}data-style-name"
        return self._formats.get(style.get(key, parent.get(key)), "")


def _value(cell: Element) -> Any:
    kind = cell.get(f"{_OFFICE}value-type")
    if kind in ("float", "percentage", "currency") and (value := cell.get(f"{_OFFICE}value")):
        return float(value)
    if kind == "date":
        return datetime.fromisoformat(cell.get(f"{_OFFICE}date-value", ""))
    if kind == "time" and (parts := _DURATION.fullmatch(cell.get(f"{_OFFICE}time-value", ""))):
        return f"{parts[1]:0>2}:{parts[2]:0>2}:{parts[3]:0>2}"
    lines = cell.findall(f"{_TEXT}p")
    for space in cell.iter(f"{_TEXT}s"):
        space.text = " "
    if not lines and cell.get(f"{_TABLE}formula") and kind != "string":
        return UNSAVED
    return "\n".join("".join(line.itertext()) for line in lines)
