"""Running totals of settlement, and the increments that may stand beside them."""

import numpy as np

from sweep.core.errors import InputError
from sweep.io.tables import vocabulary
from sweep.io.tables.column import Column
from sweep.io.tables.notices import notify, quoted
from sweep.io.tables.numerals import Floats
from sweep.io.tables.table import Table
from sweep.io.tables.unit_names import is_length, unit_factor

# Increments and their total are rounded apart, by up to this share of the largest increment.
_ROUNDING = 0.03


def running_total(table: Table, column: Column, name: str) -> Column:
    """The column that adds up `column`, by its numbers or by its name, or else `column` itself.

    `name` is what the overrides call the settlement.
    """
    named = vocabulary.called(table, vocabulary.TOTAL_SETTLEMENT, loosely=True)
    others = [
        c
        for c in table.columns
        if c is not column and (is_length(c.unit) or (c in named and not c.unit))
    ]
    if column in named or not others:
        return column
    steps = lengths(column)
    for other in sorted(others, key=lambda other: other not in named):
        if adds_up(steps, lengths(other, column.unit)):
            if other not in named:
                _report(table, other, column, name, "its numbers are their running total")
            return other
    if named := [other for other in named if other in others]:
        if len(named) > 1:
            raise table.rivalry(named, name, "the settlement")
        if not np.array_equal(steps, lengths(named[0], column.unit), equal_nan=True):
            _report(table, named[0], column, name, "it is called a total")
            return named[0]
    return column


def lengths(column: Column, unit: str = "") -> Floats:
    """A column in mm, to compare it with another. NaN wherever it cannot be read."""
    try:
        with np.errstate(over="ignore"):
            values = column.cells.figures() * unit_factor(column.unit or unit or "mm", "mm")
    except InputError:
        return np.full(len(column.rows), np.nan)
    return np.where(np.isfinite(values), values, np.nan)


def adds_up(steps: Floats, totals: Floats) -> bool:
    """Whether `totals` is the running total of `steps`, from any zero."""
    known = np.isfinite(steps) & np.isfinite(totals)
    steps, totals = steps[known], totals[known]
    if np.count_nonzero(steps) < 2:
        return False
    allowed = _ROUNDING * np.abs(steps).max()
    follows = np.abs(np.diff(totals, prepend=0) - steps) <= allowed
    # Each test starts afresh. A row that was left out breaks the chain once.
    restarts = np.abs(totals - steps) <= allowed
    broken = (~follows & ~restarts)[1:].sum()
    proof = (follows & ~restarts & (np.abs(steps) > 3 * allowed)).sum()
    return bool(proof >= 2 + 2 * broken and broken <= (~known).sum() + 0.1 * len(steps))


def _report(table: Table, total: Column, steps: Column, name: str, reason: str) -> None:
    notify(
        total.place,
        f"used in place of {quoted(steps.header)}, since {reason}. For the other, "
        f"{table.add_column(name, steps)}.",
    )
