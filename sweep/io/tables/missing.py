"""Readings with gaps: blank cells, and the codes that loggers write for "no reading"."""

from collections.abc import Sequence

import numpy as np

from sweep.core.errors import InputError
from sweep.io.tables.column import Column
from sweep.io.tables.notices import name_rows, notify
from sweep.io.tables.numerals import UNSAVED, Floats, cell_text
from sweep.io.tables.pool import Mask

_NINES = [float("9" * whole + "." + "9" * part) for whole in range(2, 10) for part in range(5)]
_CODES = np.array([*_NINES, 9998, 6999, 7999, 8888, 32767, 32768, 65535])
# Instruments that overflow write about the greatest number of single precision.
_OVERFLOW = (1e29, 1e39)
# How many times the greatest true reading a code must be: to be skipped, and to be doubted.
_OUTLIER, _DOUBT = 5, 2
_PARAMETER_OUTLIER = 20


def readings(column: Column, unit: str, *, measured: bool = True, sure: bool = False) -> Floats:
    """A column's numbers in `unit`, with NaN for blanks and for codes, which are reported.

    With `sure`, only codes that are beyond all doubt count. That suits a column of parameters.
    """
    return readings_together([column], unit, measured=measured, sure=sure)[:, 0]


def readings_together(
    columns: Sequence[Column],
    unit: str,
    *,
    measured: bool = True,
    sure: bool = False,
    centre: int | None = None,
) -> Floats:
    """As `readings`, for sensors whose readings are of a size, indexed [row, column].

    In a basin, `centre` is the sensor nearest the load, which no other can much exceed.
    """
    figures = np.full((len(columns[0].rows), len(columns)), np.nan, order="F")
    values = figures.copy("F")
    for index, column in enumerate(columns):
        present = ~column.blanks()
        read = column if present.all() else column.take(present)
        figures[present, index] = own = _figures(read)
        values[present, index] = read.converted(own, unit, measured)
    if columns[0].overrides.missing is not None:
        return values
    codes, doubtful = _codes(figures, values, sure)
    if centre is not None:
        codes |= np.isin(figures, _CODES) & (values > _DOUBT * np.abs(values[:, [centre]]))
        doubtful &= ~codes
    for index, column in enumerate(columns):
        for found, skipped in ((codes[:, index], True), (doubtful[:, index], False)):
            if found.any():
                _report(column, found, figures[found, index][0], skipped)
    return np.where(codes, np.nan, values)


def coded(column: Column) -> Mask:
    """Which cells of a parameter's column are surely codes for no reading. They are reported."""
    figures = column.cells.figures()
    if column.overrides.missing is not None:
        return np.zeros(len(figures), bool)
    found = _codes(figures, figures, sure=True)[0]
    if found.any():
        _report(column, found, figures[found][0], skipped=True)
    return found


def _figures(column: Column) -> Floats:
    try:
        return column.figures()
    except InputError as error:
        wrong = ~column.cells.numeric()
        text = cell_text(column.cells[int(wrong.argmax())]) if wrong.any() else UNSAVED
        if text == UNSAVED or len(text) > 20 or not text.isprintable() or '"' in text:
            raise
        mend = column.overrides.add("missing", [*(column.overrides.missing or ()), text])
        raise InputError(f'{error} If it stands for "no reading", {mend}.') from None


def _codes(figures: Floats, values: Floats, sure: bool) -> tuple[Mask, Mask]:
    """The codes that stand out from the readings, and those that nearly do. 999 may be either."""
    written, size = np.abs(figures), np.abs(values)
    like = written >= _CODES.min()
    like[like] = np.isin(written[like], _CODES) | (np.digitize(written[like], _OVERFLOW) == 1)
    nothing = np.zeros_like(like)
    if not like.any():
        return nothing, nothing
    others = values[~like & ~np.isnan(values)]
    if not others.any():
        return like & (figures <= -999), nothing
    greatest = np.abs(others).max()
    against = (figures < 0) & (others.min() >= 0)
    if sure:
        far = (size > _PARAMETER_OUTLIER * greatest) & (written >= 9999)
        return like & (far | (against & (written >= 999))), nothing
    codes = like & (
        (size > _OUTLIER * greatest) | (against & ((written >= 999) | (others.size > 2)))
    )
    return codes, like & ~codes & (size > _DOUBT * greatest)


def _report(column: Column, found: Mask, code: float, skipped: bool) -> None:
    place = f"{column.source}, {name_rows(column.rows[found].tolist())}"
    subject = f'{column.header[:60]} {code:g} looks like a logger\'s code for "no reading"'
    if skipped:
        mend = column.overrides.add("missing", [])
        notify(place, f"{subject}, and was skipped. To keep it, {mend}.")
    else:
        mend = column.overrides.add("missing", [int(code) if code.is_integer() else float(code)])
        notify(place, f"{subject}, but could be true and was used. To skip it, {mend}.")
