"""The table on a sheet: its header, its rows of data, and what the layout adds to them."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from sweep.core.errors import InputError, listing
from sweep.io.tables.body import block_title, data_rows
from sweep.io.tables.column import Column
from sweep.io.tables.headers import column_letter
from sweep.io.tables.heading import Heading, find_heading
from sweep.io.tables.naming import Title, mentioned_units, name_columns
from sweep.io.tables.notation import Marks, Notation
from sweep.io.tables.notices import name_rows, notify, report_skipped
from sweep.io.tables.overrides import Overrides
from sweep.io.tables.sheet import HEAD_ROWS, Sheet
from sweep.io.tables.table import Table


def build_table(source: str, sheet: Sheet, overrides: Overrides) -> Table:
    """The table on a sheet. Whatever else the sheet holds is reported."""
    if overrides.last_row is not None:
        sheet = sheet.take(sheet.numbers <= overrides.last_row)
    if not len(sheet):
        raise InputError(f"{source}: the file is empty.")
    top = max(int(np.searchsorted(sheet.numbers, overrides.header_row or 0)) - 1, 0)
    heading = find_heading(source, sheet.rows(slice(top, top + HEAD_ROWS)), overrides)
    below = sheet.take(slice(int(np.searchsorted(sheet.numbers, heading.end, "right")), None))
    used = [index for index, cells in below.columns.items() if not cells.empty().all()]
    titles, upper_needed = name_columns(heading, used, sheet.layout.merges)
    own = [heading.names.number, heading.units.number, heading.upper.number * upper_needed]
    skipped = np.flatnonzero((sheet.numbers < heading.end) & ~np.isin(sheet.numbers, own))
    if overrides.header_row is None:
        report_skipped(source, sheet.numbers[skipped].tolist(), "above the header")
    above = sheet.rows(skipped[-HEAD_ROWS:])

    below = _shown(source, _unmerged(below), overrides)
    measured = [index for index, title in titles.items() if title.unit not in ("", "1")]
    data, blocks = data_rows(source, below, heading, measured, overrides)
    if not data.any():
        raise InputError(
            f"{source}: there is no data under the header in row {heading.names.number}."
        )
    body = below if data.all() else below.take(data)
    if sheet.separator and heading.names.cells:
        _check_lengths(source, heading, max(titles) + 1, body)
    stray = [i for i, cells in body.columns.items() if i not in titles and not cells.empty().all()]
    if stray:
        positions = listing(index + 1 for index in stray)
        row = heading.names.number
        notify(source, f"skipped column {positions}: no name in the header, row {row}.")
    columns = _columns(source, body, titles, mentioned_units(above), overrides)
    blocks = {int(body.numbers[0]): block_title(above)} | blocks
    return Table(source, columns, body.numbers, overrides, blocks)


def _columns(
    source: str,
    body: Sheet,
    titles: Mapping[int, Title],
    mentioned: tuple[str, ...],
    overrides: Overrides,
) -> tuple[Column, ...]:
    marks = Marks(body.columns[index] for index in titles)
    notation = Notation(overrides, marks, semicolons=body.separator == ";")
    columns = []
    for index, title in titles.items():
        formats = body.layout.units.get(index, {})
        shown = [unit for unit, rows in formats.items() if np.isin(rows, body.numbers).any()]
        units = list(dict.fromkeys(filter(None, [title.unit, *shown])))
        conflict = title.conflict
        if len(units) > 1:
            first = "header says" if title.unit else "format of some cells shows"
            conflict = f'the {first} "{units[0]}", and the format of other cells "{units[1]}"'
        column = Column(
            source,
            title.header,
            title.name,
            units[0] if units else "",
            body.columns[index],
            body.numbers,
            notation,
            above=title.above,
            alias=title.alias,
            address=f"column {column_letter(index)}",
            conflict=conflict,
            borrowed=title.borrowed and not shown,
            nearby=title.nearby + mentioned,
        )
        columns.append(column)
    return tuple(columns)


def _unmerged(sheet: Sheet) -> Sheet:
    """A cell that is merged down a column holds for each of its rows."""
    origins: dict[int, np.ndarray[tuple[int], np.dtype[np.intp]]] = {}
    for merge in sheet.layout.merges:
        start, stop = np.searchsorted(sheet.numbers, [merge.top, merge.bottom + 1]).tolist()
        if stop - start > 1 and sheet.numbers[start] == merge.top and merge.left in sheet.columns:
            if merge.left not in origins:
                origins[merge.left] = np.arange(len(sheet))
            origins[merge.left][start:stop] = start
            sheet.lengths[start:stop] = np.maximum(sheet.lengths[start:stop], merge.left + 1)
    filled = {index: sheet.columns[index].take(at) for index, at in origins.items()}
    return replace(sheet, columns={**sheet.columns, **filled})


def _shown(source: str, sheet: Sheet, overrides: Overrides) -> Sheet:
    hidden = np.isin(sheet.numbers, [*sheet.layout.hidden])
    if overrides.hidden_rows or not hidden.any():
        return sheet
    if overrides.hidden_rows is None:
        reason = f"hidden in the sheet. To read hidden rows, {overrides.add('hidden_rows', True)}"
        report_skipped(source, sheet.numbers[hidden].tolist(), reason)
    return sheet.take(~hidden)


def _check_lengths(source: str, heading: Heading, width: int, body: Sheet) -> None:
    most = max(len(heading.names.cells), width)
    long = np.zeros(len(body), bool)
    for index, cells in body.columns.items():
        if index >= most:
            long |= ~cells.empty()
    short = body.lengths < width
    aligned = body.separator == " "
    # With nothing but spaces between cells, there is no telling which one a short row lacks.
    if (wrong := long | (short & aligned)).any():
        mend = (
            'Write "-" for a blank, and put quotes around a cell that holds a space.'
            if aligned
            else "Put quotes around a cell that holds the separator, such as a number with a "
            "decimal comma."
        )
        raise InputError(
            f"{source}, row {body.numbers[wrong][0]}: there are {body.lengths[wrong][0]} cells, "
            f"but the header in row {heading.names.number} has {most}. {mend}"
        )
    if short.any():
        rows = name_rows(body.numbers[short].tolist())
        notify(source, f"too few cells in {rows}: the last ones are taken as blank.")
