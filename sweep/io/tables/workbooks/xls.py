"""Workbooks of Excel 97 to 2003."""

import io
from typing import Any

import xlrd

from sweep.io.tables.limits import check_size
from sweep.io.tables.sheet import Layout, Merge, Sheet
from sweep.io.tables.workbooks.book import formatted, sheet_of, shown_unit


class Xls:
    def __init__(self, data: bytes) -> None:
        # Calamine gives neither the formats nor the hidden rows of these.
        self._book = xlrd.open_workbook(
            file_contents=data,
            logfile=io.StringIO(),
            formatting_info=True,
            ragged_rows=True,
        )
        formats = (self._book.format_map.get(style.format_key) for style in self._book.xf_list)
        self._units = [shown_unit(found.format_str or "") if found else "" for found in formats]
        self.visible = {sheet.name: not sheet.visibility for sheet in self._book.sheets()}

    def read(self, title: str) -> Sheet:
        sheet = self._book.sheet_by_name(title)
        check_size(sheet.nrows, 0)
        layout = Layout(
            [Merge(top + 1, end, left, stop - 1) for top, end, left, stop in sheet.merged_cells],
            {row + 1 for row, info in sheet.rowinfo_map.items() if info.hidden},
        )
        rows = (
            (row, [self._value(cell, row, column, layout) for column, cell in enumerate(cells)])
            for row, cells in enumerate(sheet.get_rows(), 1)
        )
        return sheet_of(rows, layout)

    def _value(self, cell: Any, row: int, column: int, layout: Layout) -> Any:
        if cell.ctype == xlrd.XL_CELL_NUMBER:
            return formatted(cell.value, self._units[cell.xf_index], row, column, layout)
        if cell.ctype == xlrd.XL_CELL_DATE:
            moment = xlrd.xldate_as_datetime(cell.value, self._book.datemode)
            return moment.time() if cell.value < 1 else moment
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value
