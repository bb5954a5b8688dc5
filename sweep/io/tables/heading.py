"""Finding the header among a sheet's first rows: past titles, and with its rows of units."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from sweep.core.errors import InputError
from sweep.io.tables.headers import name_key, split_header
from sweep.io.tables.numerals import is_missing, is_number
from sweep.io.tables.overrides import Overrides
from sweep.io.tables.sheet import Row
from sweep.io.tables.unit_names import looks_like_unit, scaled_unit

NO_ROW = Row(0, [])
_UNITS_LABEL = re.compile(r"(units?|einheit(en)?|단위):?", re.IGNORECASE)
# A table of details, such as the job's number and the depth, has no more rows than this.
_MOST_DETAILS = 3


class Heading(NamedTuple):
    """The rows of a header, and the columns that hold numbers in the first row of data.

    `upper` stands over `names`, and may be no more than a title.
    """

    names: Row
    upper: Row
    units: Row
    numeric: set[int]

    @property
    def end(self) -> int:
        return max(self.names.number, self.units.number)


def find_heading(source: str, rows: Sequence[Row], overrides: Overrides) -> Heading:
    """The header in `rows`, which begin a little above any row that the user named."""
    numeric = [set() if _only_units(row) else row.numeric() for row in rows]
    if overrides.header_row == 0:
        return Heading(NO_ROW, NO_ROW, NO_ROW, numeric[0])
    if overrides.header_row:
        at = [row.number for row in rows]
        if overrides.header_row not in at:
            raise InputError(f"{source}: row {overrides.header_row} is blank, so it is no header.")
        start = at.index(overrides.header_row)
        most = max(map(len, numeric[start + 1 :]), default=0)
        below = (i for i in range(start + 1, len(rows)) if 2 * len(numeric[i]) > most)
        return _around(rows, numeric, start, next(below, start))
    if not any(numeric):
        return Heading(max(rows, key=lambda row: len(row.filled())), NO_ROW, NO_ROW, set())
    found = _best(rows, numeric, 0)
    if found is None:
        raise InputError(
            f"{source}: found no header above the numbers. Add a row that names each column, such "
            f'as "load_kN,settlement_mm". Or {overrides.add("header_row", 0)}, which calls them '
            '"column A", "column B" and so on.'
        )
    while (later := _after_details(rows, numeric, *found)) is not None:
        found = later
    return _around(rows, numeric, *found)


def is_repeat(row: Row, original: Row) -> bool:
    """Whether a row says the same as a row of the header."""
    filled = original.filled()
    return row.filled() == filled and all(
        row.text(i).casefold() == original.text(i).casefold() for i in filled
    )


def _best(rows: Sequence[Row], numeric: list[set[int]], top: int) -> tuple[int, int] | None:
    """The indices of the header and of the first row of data, from `top` down."""
    counts = sorted((len(columns) for columns in numeric[top:] if columns), reverse=True)
    # Details such as "Job, 1234" stand above tables, so the data start at a row rich in numbers.
    for most in dict.fromkeys(counts[:1] + counts[len(counts) // 2 :][:1]):
        for first in (i for i in range(top, len(rows)) if 2 * len(numeric[i]) > most):
            data, filled = numeric[first], set(rows[first].filled())
            scores = {
                i: len(words & filled)
                for i, words in enumerate((row.wordy() for row in rows[top:first]), top)
                if len(words & data) > len(numeric[i] & data)
            }
            units = {i for i in scores if i - 1 in scores and _is_units_row(rows[i], rows[i - 1])}
            # Symbols such as "F, s" may pass for units, until the real ones follow.
            units -= {i for i in units if _only_units(rows[i + 1]) and not _only_units(rows[i])}
            for i in scores.keys() - units:
                scores[i] += _named_below(rows[i : first + 3], filled) if first - i in (2, 3) else 0
            if scores:
                ranks = {
                    i: (not _only_units(rows[i]), scores[i], _units_in(rows[i]), i)
                    for i in scores.keys() - units
                }
                return max(ranks, key=ranks.__getitem__), first
    return None


def _named_below(rows: Sequence[Row], filled: set[int]) -> int:
    """How many more columns the second of `rows` names, if it only completes the first."""
    upper, lower = (set(row.filled()) for row in rows[:2])
    completes = not filled <= lower and _is_lower_row(rows[1], rows[0], rows[2:])
    return len(filled & lower - upper) if completes else 0


def _after_details(
    rows: Sequence[Row], numeric: list[set[int]], start: int, first: int
) -> tuple[int, int] | None:
    """The real table, where the one that was found is a block of details above it."""
    for top in range(first + 1, len(rows) - 1):
        if numeric[top] or len(rows[top].wordy()) < 2 or _only_units(rows[top]):
            continue
        later = _best(rows, numeric, top)
        if later is None or any(is_repeat(rows[later[0]], row) for row in rows[start:first]):
            return None
        details = [i for i in range(first, top) if numeric[i]]
        data = [i for i in range(later[1], len(rows)) if numeric[i]]
        labelled = all(len(rows[i].wordy()) >= len(numeric[i]) for i in details)
        header = rows[later[0]]
        # Under a note that lies among the data, the numbers stand as they did above it.
        resumed = numeric[later[1]] == numeric[first] and _units_in(rows[start])
        near = rows[later[0] - 1 : later[0] + 2]
        apart = header.number > rows[details[-1]].number + 1 and numeric[first] <= header.wordy()
        headed = not resumed or apart or _units_in(header) or any(map(_only_units, near))
        short = len(details) <= _MOST_DETAILS and len(data) > len(details)
        plain = len(rows[later[1]].wordy()) < len(numeric[later[1]])
        if (short and headed) or (labelled and plain):
            return None if _is_same_table(rows[start], header) else later
        return None
    return None


def _is_same_table(header: Row, other: Row) -> bool:
    names, others = (
        {name_key(split_header(row.text(i))[0]) for i in row.filled()} for row in (header, other)
    )
    return names == others


def _around(rows: Sequence[Row], numeric: list[set[int]], start: int, first: int) -> Heading:
    """The header at `start`, with the rows next to it that belong to it."""
    upper, units = NO_ROW, NO_ROW
    if start + 2 < len(rows) and _is_lower_row(rows[start + 1], rows[start], rows[start + 2 :]):
        upper, start = rows[start], start + 1
        first = next((i for i in range(max(first, start + 1), len(rows)) if numeric[i]), start)
    elif start and rows[start - 1].number == rows[start].number - 1 and not numeric[start - 1]:
        upper = rows[start - 1]
    both = Row(0, [rows[start].at(i) or upper.at(i) for i in range(len(rows[first].cells))])
    if start + 1 < first and any(
        _is_units_row(rows[start + 1], row) for row in (rows[start], both)
    ):
        units = rows[start + 1]
    elif upper.cells and _only_units(upper):
        upper, units = NO_ROW, upper
    return Heading(rows[start], upper, units, numeric[first])


def _is_lower_row(row: Row, header: Row, below: Sequence[Row]) -> bool:
    """Whether a row names the parts of the header's columns, as "Gauge 1, Gauge 2" does."""
    data = set().union(*(other.numeric() for other in below[:3]))
    filled = row.filled()
    unnamed = (data - set(header.filled())) & set(filled)
    remark = row.text(filled[0]).startswith("#") or ":" in row.text(filled[0])
    if remark or _is_units_row(row, header) or is_repeat(row, header):
        return False
    if row.numeric():
        # Gauges or layers may be numbered: 1, 2, 3, and perhaps from 1 again.
        texts = [row.text(index) for index in sorted(row.numeric())]
        numbers = [int(text) if text.isdecimal() and len(text) < 4 else -1 for text in texts]
        counting = all(b in (1, a + 1) for a, b in pairwise([0, *numbers]))
        return counting and len(texts) > 1 and bool(unnamed) and bool(data - set(filled))
    continued = bool(unnamed) and header.at(min(unnamed) - 1) != "" and len(filled) > 1
    # "tbd, tbd" is a row of data that has none yet.
    return continued or len({row.text(index) for index in row.wordy() & data}) > 1


def _units_in(row: Row) -> int:
    return sum(bool(split_header(row.text(index))[1]) for index in row.filled())


def _only_units(row: Row) -> bool:
    """Whether a row is such as "kN, 0.01 mm", in which a scaled unit is no number."""
    texts = [row.text(index) for index in row.filled()]
    texts = texts[bool(_UNITS_LABEL.fullmatch(texts[0])) :]
    return all(looks_like_unit(text) and text != "1" for text in texts) and any(
        not is_number(text) and not is_missing(text) for text in texts
    )


def _is_units_row(row: Row, above: Row) -> bool:
    texts = [row.text(index) for index in row.filled()]
    units = [text for text in texts if looks_like_unit(text)]
    return (
        2 * len(units) >= len(texts)
        and (_only_units(row) or not _only_units(above))
        and not all(is_missing(unit) or unit == "1" for unit in units)
        and all(text == "1" or not is_number(text) or scaled_unit(text) for text in texts)
        and (_only_units(row) or len(above.filled()) >= len(texts) - 1)
        and len(above.filled()) >= min(len(texts), 2)
    )
