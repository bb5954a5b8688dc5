"""Telling apart the tests on one sheet: by name, one under another, or side by side."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from sweep.analysis.plate_test.columns import LOADS, PlateColumns
from sweep.analysis.plate_test.stages import Values
from sweep.io.tables import Column, Table
from sweep.io.tables import vocabulary as names
from sweep.io.tables.headers import name_key
from sweep.io.tables.notices import name_rows, notify
from sweep.io.tables.pool import Indices, Mask

_POINT = (
    "((test|measuring|mess|prüf|versuchs)?(point|punkt|stelle|position|spot)|pt|pos|plt|hole|borehole"
    f"|bh|(trial)?pit|tp|sample|probe|{names.STATION}|(시험|측정)?(지점|위치)(번호)?){names.NUMBERED}"
)
_PHASE = re.compile(r"load|cycle|phase|stage|last|zyklus|재하|제하|사이클|단계", re.IGNORECASE)
_TEST = re.compile(r"(test|point|versuch|punkt|시험|측점)\D{0,6}\d", re.IGNORECASE)
# A new test starts from zero, or from another dial's zero. A second loading starts from between
# these multiples of the settlement that the plate was left with.
_CARRIED_ON = (0.25, 1.15)
_MOST_BLOCKS, _HEAD = 5000, 200

Labels = NDArray[np.object_]


@dataclass(frozen=True)
class Tests:
    """The rows of each test by its name, and the column that gave the names, if one did."""

    rows: dict[str, Indices]
    column: Column | None


def side_by_side(table: Table) -> dict[str, Table]:
    """A table for each block of columns, by its name, if each has its own loads and readings."""
    kinds = names.loads(table, loosely=True)
    stems = {column: re.sub(r"\d+", "", name_key(column.name)) for column in table.columns}
    numbered = names.called(table, rf"({names.FORCE}|{names.PRESSURE})\d+")
    loads = [column for column in table.columns if column in kinds or column in numbered]
    counts = Counter(stems.values())
    repeated = [column for column in loads if counts[stems[column]] > 1]
    if not repeated or any(map(table.stated, (*LOADS, "settlement"))):
        return {}
    first = next(c for c in table.columns if counts[stems[c]] == counts[stems[repeated[0]]])
    starts = [i for i, column in enumerate(table.columns) if stems[column] == stems[first]]
    spans = [table.columns[a:b] for a, b in zip(starts, [*starts[1:], None], strict=True)]
    if not all(len(span) > 1 and any(column in loads for column in span) for span in spans):
        return {}
    titles = [span[0].above or re.sub(r"\D", "", span[0].name) for span in spans]
    if len({*titles} - {""}) < len(spans):
        titles = [str(number) for number in range(1, len(spans) + 1)]
    blocks = {}
    for title, span in zip(titles, spans, strict=True):
        own = [c if c not in numbered else replace(c, name=stems[c]) for c in span]
        block = replace(table, columns=(*table.columns[: starts[0]], *own))
        filled = np.any([~column.blanks() for column in span if column in loads], axis=0)
        filled |= np.sum([column.cells.numeric() for column in span], axis=0) > 1
        if filled.any():
            blocks[title] = block.take(filled)
    return blocks


def split_tests(
    table: Table, columns: PlateColumns, diameters: Values, force: Values, readings: Values
) -> Tests:
    """Named tests, or else one for each size of plate, cut further wherever a test starts afresh.

    `readings` holds the gauges' mean, with NaN for a gap.
    """
    column = columns.test or columns.location
    labels = _named(columns) if column else _by_size(diameters)
    if table.stated("test") is None:
        whole = np.flatnonzero(np.r_[True, labels[1:] != labels[:-1]])
        record = _Record(force, readings, whole)
        if found := _by_label(table, columns, record):
            labels, column = _joined(labels, _texts(found), whole), column or found
        elif titled := _by_block(table, record):
            starts = np.union1d(whole, [*titled])
            titles = _block_names(table, starts)[
                np.searchsorted(starts, np.arange(len(table)), "right") - 1
            ]
            labels = _joined(labels, titles, whole)
    codes: dict[str, int] = {}
    runs = np.flatnonzero(np.r_[True, labels[1:] != labels[:-1]])
    of_runs = [codes.setdefault(label, len(codes)) for label in labels[runs].tolist()]
    member = np.repeat(of_runs, np.diff(runs, append=len(labels)))
    parts = np.split(np.argsort(member, kind="stable"), np.cumsum(np.bincount(member))[:-1])
    stem = Path(table.source.partition(', sheet "')[0]).stem
    return Tests({name or stem: rows for name, rows in zip(codes, parts, strict=True)}, column)


@dataclass(frozen=True)
class _Record:
    """The loads and readings, and the indices at which tests are already known to start."""

    force: Values
    readings: Values
    starts: Indices

    def new_among(self, changes: Mask) -> Indices:
        """The index after each of `changes` between rows, unless a test is known to start there."""
        marked = np.r_[False, changes]
        marked[self.starts] = False
        return np.flatnonzero(marked)

    def reloadings(self, cuts: Indices) -> list[bool | None]:
        """For each cut: None unless a loading starts there, else whether settlement restarts."""
        edges = [*np.union1d(self.starts, cuts).tolist(), len(self.force)]
        spans = {
            b: (slice(a, b), slice(b, c))
            for a, b, c in zip(edges, edges[1:], edges[2:], strict=False)
        }
        return [self._restarts(*spans[cut]) for cut in cuts.tolist()]

    def _restarts(self, before: slice, after: slice) -> bool | None:
        zero, again = self._at_no_load(before), self._at_no_load(after)
        if zero is None or again is None:
            return None
        earlier = self.readings[before]
        left = earlier[~np.isnan(earlier)][-1] - zero
        return not (left and _CARRIED_ON[0] < (again - zero) / left < _CARRIED_ON[1])

    def _at_no_load(self, span: slice) -> float | None:
        """Where a block's first loads lead back to at no load, if it opens with a loading."""
        known = ~np.isnan(self.force[span] + self.readings[span])
        force, readings = self.force[span][known], self.readings[span][known]
        if not force.size or not force[0] < 0.6 * force.max():
            return None
        end = int(np.argmax(force > force[0] + 0.15 * force.max()))
        if force[: end + 1].min() < force[0] - 0.05 * force.max():
            return None
        slope = (readings[end] - readings[0]) / (force[end] - force[0])
        return float(readings[0] - slope * force[0])


def _named(columns: PlateColumns) -> Labels:
    column = columns.test or columns.location
    assert column is not None
    if column.cells[0] == "":
        raise column.refusal(0, "is blank. Fill it in on the first row of each test.")
    labels = _texts(column)
    if columns.test and columns.location and not columns.location.blanks()[0]:
        pairs: Labels = _texts(columns.location) + " " + labels
        if len({*pairs}) > len({*labels}):
            return pairs
    return labels


def _texts(column: Column) -> Labels:
    return np.array(column.filled_down().texts(), object)


def _by_size(diameters: Values) -> Labels:
    if not np.ptp(diameters):
        return np.full(len(diameters), "", object)
    sizes, index = np.unique(diameters, return_inverse=True)
    texts: Labels = np.array([f"{1000 * size:g} mm" for size in sizes], object)
    return texts.take(index)


def _joined(labels: Labels, finer: Labels, starts: Indices) -> Labels:
    joined: Labels = finer if len(starts) == 1 else labels + " " + finer
    return joined


def _by_label(table: Table, columns: PlateColumns, record: _Record) -> Column | None:
    """A column at whose every change a new test starts. One that might be so is reported."""
    used = [column for several in columns.by_role().values() for column in several]
    doubtful = None
    candidates = [c for c in table.columns if c not in used and not _PHASE.search(c.name)]
    for column in sorted(candidates, key=lambda c: not names.is_called(c, _POINT)):
        head = column.take(np.arange(min(len(table), _HEAD))).filled_down().cells
        if head[0] == "" or 2 * head.codes().max() > len(head):
            continue
        codes = column.filled_down().cells.codes()
        cuts = record.new_among(np.diff(codes) != 0)
        if not 0 < len(cuts) < min(len(table) / 2, _MOST_BLOCKS):
            continue
        found, named = record.reloadings(cuts), names.is_called(column, _POINT)
        phases = any(map(_PHASE.search, column.take(cuts).texts()))
        if phases or found.count(None) > (len(found) / 2 if named else 0):
            continue
        if all(found) or named:
            return column
        doubtful = doubtful or column
    if doubtful:
        notify(
            doubtful.place,
            "changes wherever a loading starts, but was not taken as the tests' names, since the "
            f"settlement carries on. If each is a test, {table.add_column('test', doubtful)}.",
        )
    return None


def _by_block(table: Table, record: _Record) -> list[int]:
    """The indices at which a test starts afresh after a blank row, a note or a header."""
    cuts = record.new_among(np.diff(table.rows) > 1)
    # A file may have a blank line after every row.
    if not table.titles or not 0 < len(cuts) < min(len(table) / 2, _MOST_BLOCKS):
        return []
    low = [c for c in cuts.tolist() if record.force[c] <= record.force[c - 1 : c + 2].min()]
    titles = {cut: table.titles.get(int(table.rows[cut]), "") for cut in low}
    cuts = np.array([cut for cut in low if not _continues(titles[cut])], np.intp)
    found = zip(cuts.tolist(), record.reloadings(cuts), strict=True)
    fresh = [cut for cut, anew in found if anew or (anew is False and _TEST.search(titles[cut]))]
    if fresh:
        mend = table.overrides.add("columns", {"test": ""})
        notify(
            table.source,
            f"a new test was taken to start in {name_rows(table.rows[fresh].tolist())}, where a "
            f"block of rows starts afresh. If it is all one test, {mend}.",
        )
    return fresh


def _continues(title: str) -> bool:
    """Whether a title is such as "Second loading", and not such as "Plate load test 2"."""
    return bool(_PHASE.search(title)) and not _TEST.search(title)


def _block_names(table: Table, starts: Indices) -> Labels:
    titles = [table.titles.get(row, "") for row in table.rows[starts].tolist()]
    if len({*titles} - {""}) < len(titles):
        titles = [str(number) for number in range(1, len(titles) + 1)]
    return np.array(titles, object)
