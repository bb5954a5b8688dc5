"""Whether the mark in a number such as 1.234 or 1,234 is a decimal mark or groups thousands."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from sweep.io.tables.cells import Cells
from sweep.io.tables.overrides import Overrides

OTHER_MARK = {".": ",", ",": "."}
# Whole numbers this many times a doubtful decimal are nearer to it as thousands.
_NEARER_AS_THOUSANDS = 1000**0.5
_FAR = 10


class Marks:
    """What some columns show about the use of points and commas in their numbers."""

    def __init__(self, columns: Iterable[Cells]) -> None:
        self._columns = tuple(columns)

    @cached_property
    def _uses(self) -> tuple[set[str], set[str]]:
        numerals = [numeral for column in self._columns for numeral in column.numerals()]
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

    overrides: Overrides = field(default_factory=Overrides)
    marks: Marks = field(default_factory=lambda: Marks(()))
    semicolons: bool = False

    def is_decimal(self, mark: str, cells: Cells) -> bool | None:
        """Settle a doubtful mark from its own column if possible, or else from the whole file."""
        column = Marks([cells])
        if (verdict := column.is_decimal(mark)) is not None:
            return verdict
        if self.overrides.decimal:
            return mark == self.overrides.decimal
        verdict = self.marks.is_decimal(mark)
        if not column.silent or verdict is False:
            return verdict
        if self.marks.is_decimal(OTHER_MARK[mark]):
            # One such number could be a slip of the hand. Several are a habit.
            several = cells.where(lambda k: k.numeral and k.numeral.doubtful == mark).sum() > 1
            return False if several and not (mark == "," and self.semicolons) else None
        if verdict or (mark == "." and not self.semicolons):
            return None if _among_whole_numbers(cells, mark, bool(verdict)) else True
        return None


def _among_whole_numbers(cells: Cells, mark: str, decimal_elsewhere: bool) -> bool:
    """Whether a column is like 950, 3.500, 12.000, which makes more sense as thousands."""
    sizes = np.abs(cells.figures())
    doubtful = sizes[cells.where(lambda k: k.numeral and k.numeral.doubtful == mark)]
    whole = sizes[cells.where(lambda k: k.numeral and not k.numeral.doubtful) & (sizes > 0)]
    if not whole.size or whole.max() >= 1000 or (whole % 1).any():
        return False
    # Whoever writes 950, and not 950.000, does not pad 3.5 with zeros.
    padded = (np.rint(doubtful * 1000) % 10 == 0).any()
    if padded and whole.max() > _FAR * doubtful.min():
        return True
    nearer = np.median(whole) > _NEARER_AS_THOUSANDS * np.median(doubtful)
    return bool(nearer) and not decimal_elsewhere
