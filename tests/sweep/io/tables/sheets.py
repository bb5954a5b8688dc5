"""Saving rows of cells in each format that is read."""

import csv
import io
from dataclasses import dataclass, field
from datetime import date

import openpyxl
import xlwt
from odf import number, opendocument, style, table, text

WORKBOOKS = (".xlsx", ".xls", ".ods")


@dataclass
class Page:
    """Rows and columns count from 0. A merge is (row, last row, column, last column)."""

    rows: list
    merges: list = field(default_factory=list)
    hidden: set = field(default_factory=set)
    # The unit, or "%", that each column's format shows after its numbers.
    formats: dict = field(default_factory=dict)

    def cells(self):
        for r, row in enumerate(self.rows):
            for c, value in enumerate(row):
                if value not in ("", None):
                    numeric = isinstance(value, int | float)
                    yield r, c, value, self.formats.get(c) if numeric else None


def save(path, page, separator=",", decimal=".", encoding="utf-8"):
    page = page if isinstance(page, Page) else Page(page)
    if path.suffix in WORKBOOKS:
        {".xlsx": _xlsx, ".xls": _xls, ".ods": _ods}[path.suffix](path, page)
        return path
    buffer = io.StringIO()
    csv.writer(buffer, delimiter=separator).writerows(
        [f"{v:.10g}".replace(".", decimal) if isinstance(v, float) else v for v in row]
        for row in page.rows
    )
    path.write_bytes(buffer.getvalue().encode(encoding))
    return path


def _code(unit):
    return "0%" if unit == "%" else f'0.00 "{unit}"' if unit else "General"


def _xlsx(path, page):
    book = openpyxl.Workbook()
    sheet = book.active
    for r, c, value, unit in page.cells():
        cell = sheet.cell(r + 1, c + 1, value)
        if unit:
            cell.number_format = _code(unit)
    for top, bottom, left, right in page.merges:
        sheet.merge_cells(None, top + 1, left + 1, bottom + 1, right + 1)
    for r in page.hidden:
        sheet.row_dimensions[r + 1].hidden = True
    book.save(path)


def _xls(path, page):
    book = xlwt.Workbook(style_compression=2)
    sheet = book.add_sheet("Sheet")
    for r, c, value, unit in page.cells():
        code = "yyyy-mm-dd" if isinstance(value, date) else _code(unit)
        sheet.write(r, c, value, xlwt.easyxf(num_format_str=code))
    sheet.merged_ranges.extend(page.merges)
    for r in page.hidden:
        sheet.row(r).hidden = True
    book.save(str(path))


def _ods(path, page):
    book = opendocument.OpenDocumentSpreadsheet()
    for c, unit in page.formats.items():
        shown = number.NumberStyle(name=f"n{c}")
        shown.addElement(number.Number(decimalplaces=2))
        shown.addElement(number.Text(text=f" {unit}"))
        book.automaticstyles.addElement(shown)
        own = style.Style(name=f"c{c}", family="table-cell", datastylename=f"n{c}")
        book.automaticstyles.addElement(own)
    spans = {(top, left): (bottom, right) for top, bottom, left, right in page.merges}
    cells = {}
    for r, c, value, unit in page.cells():
        if isinstance(value, str):
            cell = table.TableCell(valuetype="string")
            cell.addElement(text.P(text=value))
        elif isinstance(value, date):
            cell = table.TableCell(valuetype="date", datevalue=value.isoformat())
        else:
            cell = table.TableCell(valuetype="percentage" if unit == "%" else "float", value=value)
        if unit:
            cell.setAttribute("stylename", f"c{c}")
        if (r, c) in spans:
            cell.setAttribute("numberrowsspanned", spans[r, c][0] - r + 1)
            cell.setAttribute("numbercolumnsspanned", spans[r, c][1] - c + 1)
        cells[r, c] = cell
    sheet = table.Table(name="Sheet")
    for r, values in enumerate(page.rows):
        row = table.TableRow(visibility="collapse" if r in page.hidden else "visible")
        for c in range(len(values)):
            row.addElement(cells.get((r, c)) or table.TableCell())
        row.addElement(table.TableCell(numbercolumnsrepeated=1000))
        sheet.addElement(row)
    # LibreOffice ends a sheet with its empty rows.
    rest = table.TableRow(numberrowsrepeated=1_048_000)
    rest.addElement(table.TableCell(numbercolumnsrepeated=1024))
    sheet.addElement(rest)
    book.spreadsheet.addElement(sheet)
    book.save(str(path))
