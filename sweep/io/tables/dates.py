"""Calendar dates and times of day, in their usual spellings."""

import re
from datetime import date, datetime, timedelta
from functools import lru_cache
from typing import NamedTuple

from sweep.io.tables.unit_names import plain

SERIAL_ZERO = datetime(1899, 12, 30)
"""The day from which spreadsheets count. A *moment* is in seconds from then."""

DAY = 86_400
ORDERS = ("dmy", "mdy", "ymd")

_MONTHS = (
    *("january januar jänner", "february februar", "march märz maerz mrz", "april", "may mai"),
    *("june juni", "july juli", "august", "september", "october oktober", "november"),
    "december dezember",
)
_WEEKDAY = re.compile(
    r"^((mon|tue|wed|thu|fri|sat|sun|die|mit|don|fre|sam|son)[a-z]*|mo|di|mi|do|fr|sa|so)\.?,? "
    r"| ?\(\w{1,3}\)| \w요일"
)
_CLOCK = re.compile(
    r"(?:^|[ t_]|, )(오전 ?|오후 ?)?(\d\d?)(?::|시 ?)(\d\d)분?(?::(\d\d(?:[.,]\d+)?))?"
    r" ?(?:([ap])\.?m\.?|uhr)? ?(?:z|utc|([-+]\d\d):?(\d\d)?)?$"
)
_FIGURES = re.compile(
    r"(\d{1,4}) ?([-/.]|(?<= )|년) ?(\d\d?) ?(?:\2|월) ?(\d{1,4})[.일]?", re.ASCII
)
_PACKED = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)")


class Written(NamedTuple):
    """A date as it could be read in each of `ORDERS` (None where it cannot), and a time of day."""

    days: tuple[int | None, ...] | None
    seconds: float | None


def read_date(text: str) -> Written | None:
    """A date, a time of day, or both. None for anything else."""
    if len(text) > 60:
        return None
    spelt = (text if text.isascii() else plain(text)).lower()
    seconds = None
    if clock := _CLOCK.search(spelt):
        spelt, seconds = spelt[: clock.start()], _seconds(*clock.groups(""))
        if seconds is None:
            return None
        if not spelt:
            return Written(None, seconds)
    days = _days(spelt.strip())
    return Written(days, seconds) if any(day is not None for day in days) else None


def shown(moment: float) -> str:
    """A moment in the form of ISO 8601, without the time if that is midnight."""
    text = (SERIAL_ZERO + timedelta(seconds=round(moment))).isoformat(" ")
    return text.removesuffix(":00").removesuffix(" 00:00")


def _seconds(
    korean: str, hour: str, minute: str, second: str, half: str, zone: str, zone_minute: str
) -> float | None:
    hours, seconds = int(hour), float(second.replace(",", ".") or 0)
    if hours > (12 if half or korean else 24) or int(minute) > 59 or seconds >= 61:
        return None
    if half or korean:
        hours = hours % 12 + 12 * (half == "p" or "후" in korean)
    ahead = 60 * int(zone or 0) + int(zone[:1] + (zone_minute or "0"))
    return 3600 * hours + 60 * (int(minute) - ahead) + seconds


@lru_cache(maxsize=2**14)
def _days(text: str) -> tuple[int | None, ...]:
    text = _WEEKDAY.sub("", text)
    if packed := _PACKED.fullmatch(text):
        return (_day(*packed.groups()),) * len(ORDERS)
    if figures := _FIGURES.fullmatch(text):
        a, mark, b, c = figures.groups()
        if len(a) == 4 or mark == "년":
            return (_day(a, b, c),) * len(ORDERS)
        by_day, by_month = _day(c, b, a), _day(c, a, b)
        # With points, the month comes first only if the day cannot.
        return by_day, None if mark == "." and by_day else by_month, _day(a, b, c)
    words = re.findall(r"[^\W\d_]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b| of\b", "", text))
    numbers = re.findall(r"[0-9]+", text)
    if len(words) == 1 and len(words[0]) > 2 and len(numbers) == 2:
        for month, names in enumerate(_MONTHS, 1):
            if any(name.startswith(words[0]) for name in names.split()):
                day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
                return (_day(year, str(month), day),) * len(ORDERS)
    return (None,) * len(ORDERS)


def _day(year: str, month: str, day: str) -> int | None:
    if len(year) not in (2, 4) or len(day) > 2:
        return None
    # Two digits are a year from 1969 to 2068, as in POSIX.
    full = int(year) if len(year) == 4 else 1969 + (int(year) - 69) % 100
    try:
        return (date(full, int(month), int(day)) - SERIAL_ZERO.date()).days if full > 1899 else None
    except ValueError:
        return None
