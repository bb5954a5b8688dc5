"""How the readers name places in a file and report what they left out."""

import warnings
from collections.abc import Iterable

from sweep.core.errors import SweepWarning, listing


def notify(place: str, message: str) -> None:
    """Warn about `place`."""
    warnings.warn(f"{place}: {message}", SweepWarning, stacklevel=3)


def name_rows(rows: Iterable[int]) -> str:
    """Row numbers in words, such as "rows 1-3, 7"."""
    numbers = sorted(set(rows))
    runs: list[list[int]] = []
    for number in numbers:
        if runs and runs[-1][1] == number - 1:
            runs[-1][1] = number
        else:
            runs.append([number, number])
    spans = listing(first if first == last else f"{first}-{last}" for first, last in runs)
    return f"row {spans}" if len(numbers) == 1 else f"rows {spans}"


def report_skipped(source: str, rows: Iterable[int], reason: str) -> None:
    """Report rows that were left out, if there are any."""
    if numbers := list(rows):
        notify(source, f"skipped {name_rows(numbers)}: {reason}.")


def printable(text: str) -> str:
    """A user's text without line breaks or terminal codes."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


def quoted(text: str) -> str:
    """A user's text, made fit to stand in a one-line message."""
    shown = printable(text[:60])
    return f'"{shown}..."' if len(text) > 60 else f'"{shown}"'
