"""A column of dates as the time that has passed since a start."""

import re
from contextlib import suppress
from dataclasses import replace

import numpy as np

from sweep.core.errors import InputError, located
from sweep.io.tables import vocabulary
from sweep.io.tables.column import Column
from sweep.io.tables.dates import DAY, ORDERS, SERIAL_ZERO, read_date, shown
from sweep.io.tables.notices import notify, quoted
from sweep.io.tables.numerals import Floats
from sweep.io.tables.table import Table

# As dates these are 1968 to 2091. As durations they are over 68 years.
_SERIALS = (25_000, 70_000)
_ISO = re.compile(r"\d{4}-\d\d-\d\d([ T]\d\d:\d\d(:\d\d(\.\d{1,3})?)?)?", re.ASCII)
_SAMPLE = 20
_MUCH_SHORTER = 5


def holds_dates(column: Column) -> bool:
    """Whether a column's cells are dates or times of day, as far as its first few show."""
    texts = column.take(np.flatnonzero(~column.blanks())[:_SAMPLE]).texts()
    return 2 * sum(read_date(text) is not None for text in texts) > len(texts)


def holds_serials(column: Column) -> bool:
    """Whether a column of days holds the numbers by which a spreadsheet stores dates."""
    if column.unit not in ("", "day") or column.overrides.start_date is False:
        return False
    days = column.cells.figures()[~column.blanks()]
    if not days.size or not ((days > _SERIALS[0]) & (days < _SERIALS[1])).all():
        return False
    # A design life is a round number.
    designed = (days % 365 == 0) | (days % 365.25 == 0) | (days % 500 == 0)
    return bool(column.overrides.start_date) or not designed.all()


def in_days(column: Column) -> Column:
    """A column called "Days" needs no other unit."""
    named = re.fullmatch("days?|tage?|(경과)?일수", column.name, re.IGNORECASE)
    return replace(column, unit="day") if named and not column.unit else column


def with_date(table: Table, column: Column) -> tuple[Column, list[Column]]:
    """A column of dates or of times of day joined to the other half, and the two halves."""
    if not holds_dates(column):
        return column, []
    names = f"{vocabulary.DATE}|{vocabulary.TIME}|uhrzeit|시각|timeofday"
    others = (c for c in vocabulary.called(table, names, loosely=True) if c is not column)
    halves = {_half(c): c for c in (*filter(holds_dates, others), column)}
    if not {"date", "time"} <= halves.keys() or _half(column) == "both":
        return column, []
    day, clock = halves["date"], halves["time"]
    days = (text.removesuffix(" 00:00:00") for text in day.filled_down().texts())
    texts = [f"{a} {b}" if a and b else "" for a, b in zip(days, clock.texts(), strict=True)]
    header = f"{day.header} and {clock.header}"
    joined = Column.made(column.source, header, "", texts, column.rows, column.overrides)
    return joined, [day, clock]


def elapsed_days(column: Column) -> Floats:
    """The days from `start_date` to each cell of a column of dates, serial or written."""
    overrides = column.overrides
    moments, dated = _moments(column) if holds_dates(column) else (column.figures() * DAY, True)
    if not isinstance(overrides.start_date, str):
        first = shown(moments.min())
        mend = overrides.add("start_date", first if dated else f"{first[11:] or '00:00'}")
        serial = "" if holds_dates(column) else " as a spreadsheet stores them"
        plain = f" If they are days already, {overrides.add('start_date', False)}." * bool(serial)
        raise InputError(
            f"{column.place}: these are {'dates' if dated else 'times of day'}{serial}, and the "
            f"model counts time from when loading began. If that was at the first reading, {mend}."
            f"{plain}"
        )
    with located(overrides.key("start_date")):
        start = _start(overrides.start_date, overrides.day_first, dated)
    days: Floats = np.round(moments - start, 3) / DAY
    if (days < 0).any():
        index = int(np.argmax(days < 0))
        text = quoted(column.take(np.array([index])).texts()[0])
        raise column.refusal(index, f"{text} is before the start date, {overrides.start_date}.")
    return days


def _half(column: Column) -> str:
    texts = column.take(np.flatnonzero(~column.blanks())[:_SAMPLE]).texts()
    found = [*filter(None, map(read_date, texts))]
    if not any(written.days for written in found):
        return "time"
    return "both" if any(written.seconds for written in found) else "date"


def _start(text: str, day_first: bool | None, dated: bool) -> float:
    written = read_date(text)
    days = written.days[:2] if written and written.days else ()
    if day_first is not None and len({*days} - {None}) > 1:
        days = days[:1] if day_first else days[1:]
    known = {day for day in days if day is not None}
    if not written or len(known) > 1 or (dated and not known):
        raise InputError(
            f'{quoted(text)} is not a date that reads one way. Write it like "2024-03-01".'
        )
    return (known.pop() * DAY if dated else 0) + (written.seconds or 0)


def _moments(column: Column) -> tuple[Floats, bool]:
    """Each cell's moment, and whether the cells have dates and not just times of day."""
    texts = column.texts()
    if all(map(_ISO.fullmatch, texts)):
        with suppress(ValueError):
            since = np.array(texts, "datetime64[ms]") - np.datetime64(SERIAL_ZERO)
            return since / np.timedelta64(1, "s"), True
    codes = column.cells.codes()
    firsts = np.unique(codes, return_index=True)[1].tolist()
    found = [read_date(texts[index]) for index in firsts]
    dated = any(written and written.days for written in found)
    for index, written in zip(firsts, found, strict=True):
        if not written or (dated and not written.days):
            raise column.refusal(index, f"{quoted(texts[index])} is not a date.")
    seconds = np.array([written.seconds or 0.0 for written in found if written])[codes]
    if not dated:
        # The clock goes round at midnight.
        return seconds + DAY * np.cumsum(np.diff(seconds, prepend=0) < -DAY / 2), False
    days = np.array([written.days for written in found if written], dtype=float)[codes]
    return DAY * _in_one_order(column, days, texts) + seconds, True


def _in_one_order(column: Column, days: Floats, texts: list[str]) -> Floats:
    """The days, given them as [row, order] with NaN where a cell cannot be in that order."""
    stated = column.overrides.day_first
    orders: dict[str, Floats] = dict(zip(ORDERS, days.T, strict=True))
    if stated is not None:
        orders = {"dmy": orders["dmy"]} if stated else {o: orders[o] for o in ORDERS[1:]}
    valid = {order: read for order, read in orders.items() if not np.isnan(read).any()}
    if not valid:
        index = int(np.isnan(min(orders.values(), key=lambda read: np.isnan(read).sum())).argmax())
        fault = "has its day and month in another order than the rest of the column."
        raise column.refusal(index, f"{quoted(texts[index])} {fault}")
    # Read as d.m.y, dates of the form 24.03.01 would lie years apart.
    by_year = valid.pop("ymd", None)
    if by_year is not None and all(
        _MUCH_SHORTER * np.ptp(by_year) < np.ptp(v) for v in valid.values()
    ):
        valid = {"ymd": by_year}
    first, *others = valid.values()
    if not others or (others[0] == first).all():
        return first
    index = int(np.argmax(others[0] != first))
    rising = [order for order, read in valid.items() if (np.diff(read) >= 0).all()]
    day_first, month_first = (column.overrides.add("day_first", each) for each in (True, False))
    if len(rising) != 1:
        raise column.refusal(
            index,
            f"{quoted(texts[index])} could have the day or the month first, and the column does "
            f"not show which. For the day, {day_first}. For the month, {month_first}.",
        )
    taken, mend = ("day", month_first) if rising == ["dmy"] else ("month", day_first)
    notify(
        column.place,
        f"read with the {taken} first, since only then are the dates in order. If not, {mend}.",
    )
    return valid[rising[0]]
