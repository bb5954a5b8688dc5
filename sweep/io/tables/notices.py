"""How the readers name places in a file and report what they left out."""

import warnings
from collections.abc import Iterable

import numpy as np

from sweep.core.errors import SweepWarning, listing


def notify(place: str, message: str) -> None:
    """Warn about `place`."""
    warnings.warn(f"{place}: {message}", SweepWarning, stacklevel=3)


def name_rows(rows: Iterable[int]) -> str:
    """Row numbers in words, such as "rows 1-3, 7"."""
    numbers = np.unique(np.fromiter(rows, np.int64))
    firsts = numbers[np.diff(numbers, prepend=-2) > 1].tolist()
    lasts = numbers[np.diff(numbers, append=2**62) > 1].tolist()
    runs = zip(firsts, lasts, strict=True)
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
