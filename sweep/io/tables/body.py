"""Telling the data under a header from notes, repeats of the header, summaries and footers."""

import re
from collections.abc import Collection
from functools import partial
from itertools import groupby

import numpy as np

from sweep.io.tables.heading import Heading, is_repeat
from sweep.io.tables.notices import report_skipped
from sweep.io.tables.numerals import Floats
from sweep.io.tables.overrides import Overrides
from sweep.io.tables.pool import Indices, Mask
from sweep.io.tables.sheet import Row, Sheet

_ANY = r"[^\0]*"
_TOTAL = "(grand )?(totals?|sum|summe|합계):?"
_EXTREME = r"(max|min)(imum|imal)?\.?( value)?:?|최대(값)?|최소(값)?"
_SUMMARY = (
    rf"{_TOTAL}|{_EXTREME}|(mean|average|avg|median|mittel(wert)?|durchschnitt)\.?( value)?:?"
    r"|(std|st|standard)\.? ?(dev|deviation|abweichung)?\.?:?|sd|count|평균(값)?|표준편차"
)
_REMARK = rf"{_ANY}[:=]{_ANY}|(notes?|remarks?|comments?|bemerkung(en)?|비고)( {_ANY})?"
_TEST_TITLE = rf"(test|point|versuch|punkt|시험|측점){_ANY}"
_STATISTICS = (np.max, np.min, np.mean, np.median, np.sum, np.std, partial(np.std, ddof=1))
# A summary is often shown to fewer digits than the readings.
_ROUNDING = 0.02
# More rows than this with such names are data, and a summary stands under at least so many.
_MOST_SUMMARIES, _FEWEST_SUMMED = 2000, 3
_MOST_TITLE_ROWS = 30


class _Census:
    """What each row of a sheet holds. `first` is the column of its first cell."""

    def __init__(self, sheet: Sheet, numeric: Collection[int]) -> None:
        self.sheet, size = sheet, len(sheet)
        self.first, self.wordy = np.full(size, -1), np.zeros(size, bool)
        self.filled, self.numbers, self.misplaced = np.zeros((3, size), np.int32)
        for index, cells in sheet.columns.items():
            filled, words = ~cells.empty(), cells.where(lambda kind: kind.word)
            opens = filled & (self.first < 0)
            self.first[opens], self.wordy[opens] = index, words[opens]
            self.filled += filled
            self.numbers += cells.numeric()
            self.misplaced += words & (index in numeric)
        self.among_numbers = self.wordy & np.isin(self.first, [*numeric])
        self.after_gap = np.diff(sheet.numbers, prepend=sheet.numbers[:1]) > 1

    def opening_with(self, pattern: str, among: Mask) -> Mask:
        """Which of some rows have a first cell that is a word and matches."""
        found = np.zeros_like(among)
        for index in np.unique(self.first[among & self.wordy]).tolist():
            found |= (self.first == index) & self.sheet.columns[index].matching(pattern)
        return found & among & self.wordy


def data_rows(
    source: str, sheet: Sheet, heading: Heading, measured: Collection[int], overrides: Overrides
) -> tuple[Mask, dict[int, str]]:
    """Which rows are data, and the titles of their blocks. The others are reported.

    `measured` holds the columns that have a unit, in which a word cannot be a row's name.
    """
    census = _Census(sheet, heading.numeric)
    repeats = _repeats(sheet, heading)
    bare = census.wordy & (census.numbers == 0) & ~repeats
    notes = census.opening_with(f"(#|```){_ANY}", bare)
    if len(heading.names.filled()) > 1:
        notes |= bare & (census.filled == 1) & (sheet.lengths == 1)
        notes |= bare & census.among_numbers & (census.misplaced == 1)
        notes |= census.opening_with(f"{_REMARK}|{_TEST_TITLE}", bare & census.among_numbers)
    notes |= _block_titles(census, repeats, len(heading.numeric))
    if overrides.header_row is None and len(sheet) > 1:
        notes[0] |= _numbers_the_columns(sheet.rows(slice(1))[0], heading)
    data = ~(repeats | notes)
    summaries, footer = np.zeros((2, len(sheet)), bool)
    if overrides.last_row is None and data.any():
        footer[_table_end(census, data, heading, measured) :] = True
        footer &= data
        summaries = _summaries(census, data & ~footer, heading.numeric)
        summaries |= census.opening_with(_SUMMARY, footer)
        footer &= ~summaries
    for rows, reason in (
        (repeats, "a repeat of the header"),
        (notes, "a note, with no readings"),
        (summaries, "totals or other summaries of the rows above"),
        (footer, "below the table"),
    ):
        if rows.any() and (rows is summaries or rows is footer):
            keep = overrides.add("last_row", int(sheet.numbers[rows][-1]))
            reason += f". If they are data, {keep}"
        report_skipped(source, sheet.numbers[rows].tolist(), reason)
    data &= ~(summaries | footer)
    return data, _titles(sheet, data, notes)


def block_title(rows: list[Row]) -> str:
    """The name that the rows above a block give it: a test's, or else the last row's text."""
    texts = [" ".join(row.text(index) for index in row.filled()) for row in rows]
    named = [text for text in texts if re.match(_TEST_TITLE, text, re.IGNORECASE)]
    return (named or texts or [""])[-1][:60]


def _numbers_the_columns(row: Row, heading: Heading) -> bool:
    """Printed forms often have 1, 2, 3, 4 under the names."""
    texts = [row.text(index) for index in row.filled()]
    counted = [str(number + 1) for number in range(len(heading.names.filled()))]
    return len(texts) > 3 and texts == counted


def _repeats(sheet: Sheet, heading: Heading) -> Mask:
    found = np.zeros(len(sheet), bool)
    for original in (heading.upper, heading.names, heading.units):
        if original.cells and (cells := sheet.columns.get(first := original.filled()[0])):
            words = map(re.escape, original.text(first).split())
            at = np.flatnonzero(cells.matching(r"\s+".join(words)))
            found[at] |= np.array([is_repeat(row, original) for row in sheet.rows(at)], bool)
    return found


def _block_titles(census: _Census, repeats: Mask, columns: int) -> Mask:
    """Rows such as "Test, P2" that lead up to a repeat of the header."""
    found = np.zeros_like(repeats)
    titled = census.wordy & ((census.numbers < columns) | census.among_numbers) & ~repeats
    titled &= (census.numbers == 0) | (census.numbers < columns) & (census.numbers < 2)
    leading = repeats
    for _ in range(_MOST_TITLE_ROWS if repeats.any() else 0):
        leading = np.append(leading[1:], False) & titled
        found |= leading
    return found


def _table_end(census: _Census, data: Mask, heading: Heading, measured: Collection[int]) -> int:
    """The index after the last row of the table."""
    end = len(data)
    # Words over several columns of numbers, set off from the rows above, head another table.
    apart = census.after_gap | np.r_[False, ~data[:-1]]
    foreign = data & apart & (census.numbers == 0) & (census.misplaced > 1)
    foreign[: int(data.argmax()) + 1] = False
    if foreign.any():
        end = int(foreign.argmax())
    loose = census.among_numbers & (np.isin(census.first, [*measured]) | (census.numbers == 0))
    loose |= census.opening_with(_REMARK, census.numbers < len(heading.numeric))
    last = np.flatnonzero(data[:end] & ~loose[:end])
    if not last.size or not heading.numeric or len(heading.names.filled()) < 2:
        return end
    end = int(last[-1]) + 1
    # After a blank row, so do lines that are names with a number at most.
    sparse = census.wordy & (census.numbers < min(2, len(heading.numeric) - 1))
    solid = np.flatnonzero(data[:end] & ~(sparse | loose)[:end])
    gaps = np.flatnonzero(census.after_gap[:end])
    gaps = gaps[gaps > solid[-1]] if solid.size else gaps[:0]
    return int(gaps[0]) if gaps.size else end


def _summaries(census: _Census, data: Mask, numeric: Collection[int]) -> Mask:
    """Rows called "Max" or "Mean" that are so. A case may merely have such a name."""
    found, rows = np.zeros_like(data), np.flatnonzero(data)
    if len(rows) > 1:
        found[rows[-1]] = census.opening_with(_TOTAL, data)[rows[-1]]
    named = np.zeros_like(data)
    for cells in census.sheet.columns.values():
        if cells.where(lambda kind: kind.word).any():
            named |= data & cells.matching(_SUMMARY)
    if not 0 < named.sum() <= _MOST_SUMMARIES:
        return found
    columns = [cells.figures() for index, cells in census.sheet.columns.items() if index in numeric]
    # In a column of numbers or of blanks, only "max" could be a stage's name.
    others = data & ~named
    unnamed = [
        i
        for i in np.unique(census.first[named])
        if not census.wordy[others & (census.first == i)].any()
    ]
    sure = (
        named
        & census.wordy
        & np.isin(census.first, unnamed)
        & ~census.opening_with(_EXTREME, named)
    )
    start = 0
    for _, run in groupby(enumerate(np.flatnonzero(named[rows]).tolist()), lambda p: p[1] - p[0]):
        places = [place for _, place in run]
        block, at = rows[start : places[0]], rows[places]
        if len(block) >= _FEWEST_SUMMED and (
            sure[at].any() or any(_sums_up(columns, block, row) for row in at.tolist())
        ):
            found[at] = True
        start = places[-1] + 1
    return found


def _sums_up(columns: list[Floats], block: Indices, row: int) -> bool:
    """Whether each number of a row is the same statistic of the numbers above it."""
    pairs = [(v[block][np.isfinite(v[block])], v[row]) for v in columns if np.isfinite(v[row])]
    with np.errstate(all="ignore"):
        return bool(pairs) and any(
            all(
                above.size > 1 and abs(statistic(above) - value) <= _ROUNDING * abs(value)
                for above, value in pairs
            )
            for statistic in _STATISTICS
        )


def _titles(sheet: Sheet, data: Mask, notes: Mask) -> dict[int, str]:
    rows = np.flatnonzero(data)
    follows = np.flatnonzero(np.diff(rows, prepend=-1) > 1)
    titles: dict[int, list[Row]] = {n: [] for n in sheet.numbers[rows[follows]].tolist()}
    at = np.flatnonzero(notes[: rows[-1] if rows.size else 0])[:_MOST_SUMMARIES]
    below = sheet.numbers[rows[np.searchsorted(rows, at)]].tolist()
    for number, row in zip(below, sheet.rows(at), strict=True):
        titles[number].append(row)
    return {number: block_title(above) for number, above in titles.items()}
