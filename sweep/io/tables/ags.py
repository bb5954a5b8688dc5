"""Plate-load tests in AGS4 files: the readings of PLTT, joined to their tests in PLTG."""

import csv
import io
import re
from itertools import pairwise

import numpy as np

from sweep.core.errors import InputError
from sweep.io.tables.cells import Cells
from sweep.io.tables.column import Column
from sweep.io.tables.delimited import find_separator, split_rows
from sweep.io.tables.limits import MAX_AGS_ROWS
from sweep.io.tables.notation import Marks, Notation
from sweep.io.tables.notices import name_rows, notify, quoted, report_skipped
from sweep.io.tables.numerals import cell_text
from sweep.io.tables.overrides import Overrides
from sweep.io.tables.table import Table
from sweep.io.tables.unit_names import stated_unit

_GROUPS = ("PLTG", "PLTT")
_TEST_KEY = ("LOCA_ID", "PLTG_DPTH", "PLTG_TESN")
# The share by which a stage's load may vary.
_HELD = 0.05
_GROUP_ROW = re.compile(r'\n *"?GROUP"? *[,;\t|] *"?(\w*)', re.IGNORECASE)
_WHOLE_ROW = re.compile(r'^("DATA",".*") *(?=\n\s*"(?:DATA|GROUP)"|\s*\Z)', re.MULTILINE)
_NAMES = {
    "LOCA_ID": "location",
    "PLTG_DPTH": "test_depth",
    "PLTG_CYC": "cycle",
    "PLTG_PDIA": "diameter",
    "PLTT_STG": "stage",
    "PLTT_TIME": "time",
    "PLTT_LOAD": "force",
} | {f"PLTT_SET{gauge}": f"settlement_{gauge}" for gauge in range(1, 5)}


def read_ags(text: str, source: str, overrides: Overrides) -> Table:
    """One row for each reading. Columns answer to their AGS heading and to a plain name.

    The added column `test` is the test's reference, with its location and depth where the
    reference alone does not tell the file's tests apart.
    """
    groups = _read_groups(text, source, overrides)
    if "PLTT" not in groups:
        raise InputError(f"{source}: there are no plate-load readings (DATA rows in group PLTT).")
    readings = _in_order(groups["PLTT"])
    keys = _keys(readings)
    labels = _labels(keys)
    test = Column.made(source, "test", "", map(labels.__getitem__, keys), readings.rows, overrides)
    columns = [test, *readings.columns]
    if tests := groups.get("PLTG"):
        parents = tests.take(_parent_rows(readings, tests))
        known = _keys(tests)
        unread = [int(row) for row, key in zip(tests.rows, known, strict=True) if key not in labels]
        report_skipped(source, unread, "a test with no readings in PLTT")
        taken = {column.header for column in columns}
        columns += [column for column in parents.columns if column.header not in taken]
    return Table(source, tuple(columns), readings.rows, overrides)


def _in_order(readings: Table) -> Table:
    """Each test's readings by cycle, stage and time, since AGS4 lets rows stand in any order.

    Where these are not numbers, or do not tell the readings apart, stages keep the file's order.
    """
    keys = _keys(readings)
    tests = {key: position for position, key in enumerate(dict.fromkeys(keys))}
    levels = [[float(tests[key]) for key in keys]]
    for heading in ("PLTG_CYC", "PLTT_STG", "PLTT_TIME"):
        column = readings.find(heading)
        if column and not column.blanks().all():
            try:
                levels.append(column.numbers(column.unit or "1").tolist())
            except InputError:
                return _by_time(readings)
        elif heading == "PLTT_STG":
            return readings
    moments = list(zip(*levels, strict=True))
    if len(set(moments)) < len(moments):
        return _by_time(readings)
    return readings.take(sorted(range(len(moments)), key=moments.__getitem__))


def _by_time(readings: Table) -> Table:
    """The stages in the order that they first come, and the readings of each by their time."""
    stage, time, load = (readings.find(f"PLTT_{name}") for name in ("STG", "TIME", "LOAD"))
    if not (stage and time and load):
        return readings
    cycle = readings.find("PLTG_CYC") or stage
    labels = zip(_keys(readings), cycle.texts(), stage.texts(), strict=True)
    times, loads = time.cells.figures().tolist(), load.cells.figures().tolist()
    stages: dict[object, tuple[int, float, set[float]]] = {}
    moments = []
    for index, (label, minute, force) in enumerate(zip(labels, times, loads, strict=True)):
        first, held, taken = stages.get(label, (index, np.nan, set()))
        # A label such as "loading" may stand for several stages.
        if minute in taken or np.isnan(minute) or not abs(force - held) <= _HELD * abs(held):
            first, held, taken = stages[label] = index, force, set()
        taken.add(minute)
        moments.append((first, np.inf if np.isnan(minute) else minute))
    return readings.take(sorted(range(len(moments)), key=moments.__getitem__))


def _keys(group: Table) -> list[tuple[str, ...]]:
    return list(zip(*(group.require(heading).texts() for heading in _TEST_KEY), strict=True))


def _labels(keys: list[tuple[str, ...]]) -> dict[tuple[str, ...], str]:
    for form in ("{2}", "{0} {2}", "{0} at {1} m {2}"):
        labels = {key: form.format(*key).strip() for key in keys}
        if len(set(labels.values()) - {""}) == len(labels):
            break
    return labels


def _parent_rows(readings: Table, tests: Table) -> list[int]:
    """For each reading, the PLTG row of its test and cycle, or failing that of its test."""

    def keys(group: Table) -> list[tuple[str, ...]]:
        cycle = group.find("PLTG_CYC")
        cycles = cycle.texts() if cycle else [""] * len(group)
        return [(*key, cycle) for key, cycle in zip(_keys(group), cycles, strict=True)]

    index: dict[tuple[str, ...], int] = {}
    for position, key in enumerate(keys(tests)):
        if index.setdefault(key, position) != position:
            raise InputError(
                f"{tests.source}, row {tests.rows[position]}: this test and cycle are in row "
                f"{tests.rows[index[key]]} too. Delete one, or give it another PLTG_TESN."
            )
        index.setdefault(key[:-1], position)
    parents = []
    for row, key in zip(readings.rows, keys(readings), strict=True):
        if key[:-1] not in index:
            raise InputError(
                f"{readings.source}, row {row}: PLTG has no test {quoted(', '.join(key[:-1]))}. "
                "LOCA_ID, PLTG_DPTH and PLTG_TESN must be the same in both groups."
            )
        parents.append(index.get(key, index[key[:-1]]))
    return parents


def _read_groups(text: str, source: str, overrides: Overrides) -> dict[str, Table]:
    from python_ags4.AGS4 import AGS4_to_dict

    separator = find_separator(text)
    records, numbers = _plate_records(_plate_groups(text, source), separator, source)
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows(records)
    data, _, _ = AGS4_to_dict(buffer, get_line_numbers=True)
    groups = {}
    for group, fields in data.items():
        kinds = fields.pop("HEADING", [])
        if "DATA" not in kinds:
            continue
        rows = np.array([numbers[line - 1] for line in fields.pop("line_number")], dtype=np.int64)
        packed = {heading: Cells.of(cells) for heading, cells in fields.items()}
        notation = Notation(overrides, Marks(packed.values()), semicolons=separator == ";")
        columns = []
        for heading, cells in fields.items():
            unit = stated_unit(cells[kinds.index("UNIT")]) if "UNIT" in kinds else ""
            name = _NAMES.get(heading, heading)
            columns.append(Column(source, heading, name, unit, packed[heading], rows, notation))
        table = Table(source, tuple(columns), rows, overrides)
        groups[group] = table.take([kind == "DATA" for kind in kinds])
    return groups


def _plate_groups(text: str, source: str) -> str:
    """The text with the other groups' lines left blank, and with any stray quote marks doubled."""
    text = f"\n{text}"
    starts = [(match.start(), match[1].upper()) for match in _GROUP_ROW.finditer(text)]
    parts, plate_lines = [], 0
    for (start, group), (end, _) in pairwise([(0, ""), *starts, (len(text), "")]):
        lines = text.count("\n", start, end)
        parts.append(text[start:end] if group in _GROUPS else "\n" * lines)
        plate_lines += lines * (group in _GROUPS)
    if plate_lines > MAX_AGS_ROWS:
        raise InputError(
            f"{source}: PLTG and PLTT are over the limit of {MAX_AGS_ROWS:,} rows. Split the file."
        )
    text, mended = "".join(parts)[1:], list[int]()

    def mend(row: re.Match[str]) -> str:
        if row[1].count('"') % 2 == 0:
            return row[0]
        mended.append(text.count("\n", 0, row.start()) + 1)
        return ",".join('"' + f.replace('"', '""') + '"' for f in row[1][1:-1].split('","'))

    sound = _WHOLE_ROW.sub(mend, text)
    if mended:
        notify(
            f"{source}, {name_rows(mended)}",
            "a field holds a stray quote mark, such as an inch mark, which was read as text. AGS4 "
            'wants it written twice ("").',
        )
    return sound


def _plate_records(text: str, separator: str, source: str) -> tuple[list[list[str]], list[int]]:
    """The sound records of the two groups, and their rows.

    python-ags4 drops a row that it does not recognise without a word, and stops at a blank row or
    at a fault in any other group, so it is given only rows that have been checked.
    """
    records, numbers = [], []
    group, headings = "", None
    seen: set[str] = set()
    for row in split_rows(text, separator, source):
        cells = [" ".join(cell_text(cell).split()) for cell in row.cells]
        kind = cells[0] = cells[0].upper()
        if kind == "GROUP":
            group, headings = cell_text(row.at(1)).upper(), None
        if group not in _GROUPS or kind.startswith("```"):
            continue
        fault = ""
        if kind == "GROUP":
            fault = f"the group {group} appears twice. Join the two." if group in seen else ""
            seen.add(group)
            cells = [kind, group]
        elif kind == "HEADING" and headings is None:
            cells = headings = [cell.upper() for cell in cells[: row.filled()[-1] + 1]]
            fault = "a heading appears twice." if len(set(cells)) < len(cells) else ""
        elif headings is None:
            fault = f'a "HEADING" row must follow the "GROUP" row of {group}.'
        elif kind not in ("UNIT", "TYPE", "DATA"):
            fault = f'the row starts with {quoted(kind)}, not with "DATA", "UNIT" or "TYPE".'
        elif len(cells) < len(headings) or any(cells[len(headings) :]):
            fault = f"there are {len(cells)} fields, but {group} has {len(headings)} headings."
            if any('"' in cell for cell in cells):
                fault += ' Inside a field, write a quote mark, such as an inch mark, twice ("").'
        if fault:
            raise InputError(f"{source}, row {row.number}: {fault}")
        records.append(cells[: len(headings or cells)])
        numbers.append(row.number)
    return records, numbers
