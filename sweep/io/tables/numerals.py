"""Numbers as people write them: decimal commas, grouped thousands, a unit beside the figure."""

import re
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sweep.core.units import tidy
from sweep.io.tables.unit_names import known_unit, plain

Cell = str | float
"""Text as it was written, or a number that the file stores as one."""

Floats = NDArray[np.float64]

UNSAVED = "#UNSAVED!"
"""Stands for a formula whose value the workbook does not hold."""

_MAX_LENGTH = 100
_NUMERAL = re.compile(r"([-+]?)([\d.,](?:[\d.,]|[ '](?=\d))*)([eE][-+]?\d+)?( ?)(.*)", re.ASCII)
_SIMPLE = re.compile(r"\d+[.,]?\d*|[.,]\d+", re.ASCII)
_GROUPED = re.compile(r"[1-9]\d{0,2}([., '])\d{3}(?:\1\d{3})*(?:(?!\1)([.,])\d*)?", re.ASCII)
_TWO_WAYS = re.compile(r"[1-9]\d{0,2}([.,])\d{3}", re.ASCII)
_SIGNS = str.maketrans({"\N{MINUS SIGN}": "-", "\N{RIGHT SINGLE QUOTATION MARK}": "'"})
_RAISED_DIGIT = re.compile(r"[\d.,][\u00b2\u00b3\u00b9\u2070-\u209f]")
_MISSING = frozenset(
    {"", "-", "--", "---", "\N{EN DASH}", "\N{EM DASH}", "na", "n/a", "n.a.", "nan", "null"}
    | {"#n/a", "#nv"}
)
_NOT_A_WORD = re.compile(r"[-+.,]?\d|#[A-Z/0]+[!?]")


class Numeral(NamedTuple):
    """The parts of a written number. `tail` is its unit as written, with any space before it."""

    sign: str
    digits: str
    exponent: str
    tail: str
    unit: str
    decimal: str = ""
    grouping: str = ""
    doubtful: str = ""  # The mark in 1.234 or 1,234, which could be either.

    def thousands(self, marks: str) -> str:
        """Its mark between thousands, where doubtful `marks` are such."""
        return self.doubtful if self.doubtful and self.doubtful in marks else self.grouping

    def value(self, marks: str = "") -> float:
        figure = self.digits.replace(self.thousands(marks), "").replace(",", ".")
        return float(self.sign + figure + self.exponent)


def is_missing(cell: Cell) -> bool:
    """Whether a cell is blank, or says that it has no value."""
    return isinstance(cell, str) and cell.casefold() in _MISSING


def is_number(cell: Cell) -> bool:
    """Whether a cell holds a number, with or without a unit."""
    return not isinstance(cell, str) or scan(cell) is not None


def is_word(cell: Cell) -> bool:
    """Whether a cell is a name or a remark, and not a number gone wrong."""
    if not isinstance(cell, str) or is_missing(cell):
        return False
    return _NOT_A_WORD.match(cell) is None and scan(cell) is None


def cell_text(cell: Cell) -> str:
    """A cell as a spreadsheet shows it: 3, not 3.0."""
    return cell if isinstance(cell, str) else repr(cell).removesuffix(".0")


@lru_cache(maxsize=2**14)
def scan(text: str) -> Numeral | None:
    """The number that `text` is, if it is one."""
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
    sign, digits, exponent, space, tail = match.groups("")
    unit = known_unit(tail) if tail else ""
    if unit is None:
        return None
    parts = sign, digits, exponent, space + tail, unit
    if not exponent and (doubtful := _TWO_WAYS.fullmatch(digits)):
        return Numeral(*parts, doubtful=doubtful[1])
    if _SIMPLE.fullmatch(digits):
        return Numeral(*parts, decimal=digits.strip("0123456789"))
    if grouped := _GROUPED.fullmatch(digits):
        return Numeral(*parts, grouped[2] or "", grouped[1])
    return None


def tidy_all(values: Floats) -> Floats:
    """`tidy` of each value, to the last bit."""
    with np.errstate(all="ignore"):
        places = np.nan_to_num(14 - np.floor(np.log10(np.abs(values))), posinf=0, neginf=0)
        # These powers of ten are exact, so the quotient is the nearest float to the decimal.
        powers = np.array([float(10**n) for n in range(23)])[np.clip(places, 0, 22).astype(int)]
        scaled = values * powers
        whole = np.rint(scaled)
        result: Floats = whole / powers
        size = np.abs(scaled)
        unsure = ((size <= 1e14) | (size >= 1e15) | (np.abs(scaled - whole) == 0.5)) & (values != 0)
    distinct, index = np.unique(values[unsure], return_inverse=True)
    result[unsure] = np.array([*map(tidy, distinct.tolist())])[index]
    return result
