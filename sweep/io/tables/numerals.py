"""Numbers as people write them: decimal commas, grouped thousands, a unit beside the figure."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

from sweep.core.errors import InputError
from sweep.io.tables.notices import quoted
from sweep.io.tables.unit_names import known_unit, plain

Cell = str | float
"""Text as it was written, or a number that the file stores as one."""

_MAX_LENGTH = 100
_NUMERAL = re.compile(r"([-+]?)([\d.,](?:[\d.,]|[ '](?=\d))*)([eE][-+]?\d+)? ?(.*)", re.ASCII)
_SIMPLE = re.compile(r"\d+[.,]?\d*|[.,]\d+", re.ASCII)
_GROUPED = re.compile(r"[1-9]\d{0,2}([., '])\d{3}(?:\1\d{3})*(?:(?!\1)([.,])\d*)?", re.ASCII)
_TWO_WAYS = re.compile(r"[1-9]\d{0,2}([.,])\d{3}", re.ASCII)
_SIGNS = str.maketrans({"\N{MINUS SIGN}": "-", "\N{RIGHT SINGLE QUOTATION MARK}": "'"})
_RAISED_DIGIT = re.compile(r"[\d.,][\u00b2\u00b3\u00b9\u2070-\u209f]")
_MISSING = frozenset({"", "-", "--", "\N{EN DASH}", "\N{EM DASH}", "na", "n/a", "nan", "null"})


class _Numeral(NamedTuple):
    sign: str
    digits: str
    exponent: str
    unit: str
    decimal: str = ""
    grouping: str = ""
    doubtful: str = ""  # The mark in 1.234 or 1,234, which could be either.


class Marks:
    """What some columns show about the use of points and commas in their numbers."""

    def __init__(self, columns: Iterable[Sequence[Cell]]) -> None:
        self._columns = tuple(columns)

    @cached_property
    def _uses(self) -> tuple[set[str], set[str]]:
        texts = {cell for column in self._columns for cell in column if isinstance(cell, str)}
        numerals = [numeral for numeral in map(_scan, texts) if numeral]
        return {n.decimal for n in numerals} - {""}, {n.grouping for n in numerals} - {""}

    @property
    def silent(self) -> bool:
        """Whether they show nothing."""
        decimal, grouping = self._uses
        return not decimal and not grouping & {".", ","}

    def is_decimal(self, mark: str) -> bool | None:
        """True for a decimal mark, False for one that groups thousands, None if unproven."""
        decimal, grouping = self._uses
        if decimal == {mark} and mark not in grouping:
            return True
        return False if mark in grouping and mark not in decimal else None


@dataclass(frozen=True)
class Notation:
    """How a file writes numbers. `semicolons` marks a file from a decimal-comma locale."""

    marks: Marks
    semicolons: bool = False

    def is_decimal(self, mark: str, column: Marks) -> bool | None:
        """Settle a doubtful mark from its own column if possible, or else from the whole file."""
        if (verdict := column.is_decimal(mark)) is not None:
            return verdict
        if mark == "." and not self.semicolons and column.silent and not self.marks.is_decimal(","):
            return True
        return self.marks.is_decimal(mark)


def is_missing(cell: Cell) -> bool:
    """Whether a cell is blank, or says that it has no value."""
    return isinstance(cell, str) and cell.casefold() in _MISSING


def is_number(cell: Cell) -> bool:
    """Whether a cell holds a number, with or without a unit."""
    return not isinstance(cell, str) or _scan(cell) is not None


def cell_text(cell: Cell) -> str:
    """A cell as a spreadsheet shows it: 3, not 3.0."""
    return cell if isinstance(cell, str) else repr(cell).removesuffix(".0")


def parse_number(cell: Cell, notation: Notation, column: Marks) -> tuple[float, str]:
    """A cell's value, and the unit written beside it or ""."""
    value, unit = (cell, "") if not isinstance(cell, str) else _parse_text(cell, notation, column)
    if not math.isfinite(value):
        raise InputError(f"{quoted(cell_text(cell))} is too large a number.")
    return value, unit


def _parse_text(text: str, notation: Notation, column: Marks) -> tuple[float, str]:
    numeral = _scan(text)
    if numeral is None:
        raise InputError(
            f"{quoted(text)} is not a number."
            if text
            else "is blank. Fill it in or delete the row."
        )
    digits, grouping = numeral.digits, numeral.grouping
    if mark := numeral.doubtful:
        decimal = notation.is_decimal(mark, column)
        if decimal is None:
            raise InputError(
                f"{quoted(text)} could be a decimal or thousands, and the file does not show "
                f"which. Write {digits}0 for the decimal, or {digits.replace(mark, '')}."
            )
        grouping = "" if decimal else mark
    figure = digits.replace(grouping, "").replace(",", ".")
    return float(numeral.sign + figure + numeral.exponent), numeral.unit


# A cell is scanned for what it shows of the decimal mark, and again for its value.
@lru_cache(maxsize=2**14)
def _scan(text: str) -> _Numeral | None:
    if len(text) > _MAX_LENGTH:
        return None
    if not text.isascii():
        # Spelling out a power of ten would make it the last digit.
        if _RAISED_DIGIT.search(text):
            return None
        text = plain(text).translate(_SIGNS)
    match = _NUMERAL.fullmatch(text)
    if not match:
        return None
    sign, digits, exponent, tail = match.groups("")
    unit = known_unit(tail) if tail else ""
    if unit is None:
        return None
    if not exponent and (doubtful := _TWO_WAYS.fullmatch(digits)):
        return _Numeral(sign, digits, exponent, unit, doubtful=doubtful[1])
    if _SIMPLE.fullmatch(digits):
        return _Numeral(sign, digits, exponent, unit, decimal=digits.strip("0123456789"))
    if grouped := _GROUPED.fullmatch(digits):
        return _Numeral(sign, digits, exponent, unit, grouped[2] or "", grouped[1])
    return None
