"""A plate-load record's loads and gauges, row by row."""

import numpy as np

from sweep.analysis.plate_test.columns import PlateColumns
from sweep.analysis.plate_test.stages import Values
from sweep.core.errors import InputError
from sweep.io.tables import Column, Table, downward_positive, vocabulary
from sweep.io.tables.column import BLANK
from sweep.io.tables.missing import readings
from sweep.io.tables.notices import name_rows, notify, quoted, report_skipped
from sweep.io.tables.pool import Mask

_LOAD_DRIFT = 0.02
_CLOCK = f"{vocabulary.TIME}|(hold(ing)?|reading)time|duration|min(utes?)?|dauer|uhrzeit"


def read_loads(table: Table, columns: PlateColumns, unread: Mask) -> Values:
    """The loads in kN, or the pressures in kPa. NaN in a row that has none and is skipped.

    `unread` marks the rows in which no gauge was read.
    """
    load = columns.load
    held = load.cells.empty() & ~unread
    if held.any() and not held[0] and vocabulary.called(table, _CLOCK, loosely=True):
        rows = name_rows(table.rows[held].tolist())
        notify(load.place, f"blank in {rows}, where the load above was taken as held.")
        load = load.filled_down()
    skipped = load.listed() & ~unread
    report_skipped(load.place, table.rows[skipped].tolist(), "there is no reading")
    if (blank := load.blanks() & ~unread & ~skipped).any():
        mend = table.overrides.add("missing", [*(table.overrides.missing or ()), BLANK])
        cause = f"is blank or has no value. Fill it in, or to skip such rows, {mend}."
        raise load.refusal(int(blank.argmax()), cause)
    force = readings(load, "kN" if columns.force else "kPa")
    known = ~np.isnan(force)
    if not known.any():
        raise InputError(f"{load.place}: there is no reading.")
    force[known] = downward_positive(force[known], load.place)
    if (pulling := force < -_LOAD_DRIFT * force[known].max()).any():
        raise load.refusal(int(pulling.argmax()), "is negative, though other loads are positive.")
    return force


def mean_of_gauges(
    place: str, values: Values, gauges: tuple[Column, ...], increments: bool
) -> Values:
    """NaN where a gauge in use is blank: the plate tilts, so the mean of the rest would jump."""
    used = np.asarray(~np.isnan(values).all(axis=0))
    if not used.any():
        return values[:, 0]
    if increments:
        values = _added_up(place, values, used)
    moves = np.fmax.reduce(values) > np.fmin.reduce(values)
    if moves.any():
        for index in np.flatnonzero(used & ~moves):
            notify(place, f"{quoted(gauges[index].header)} never moves, so it was left out.")
        used = moves
    travel = np.nansum(values[:, used] - _first_readings(values[:, used]), axis=0)
    if travel.min() < 0 < travel.max():
        notify(place, "the gauges move in opposite directions. Check their signs.")
    return np.asarray(values[:, used].mean(axis=1))


def _added_up(place: str, steps: Values, used: Mask) -> Values:
    gaps = np.asarray(np.isnan(steps[:, used]).any(axis=1))
    inside = np.logical_or.accumulate(~gaps) & np.logical_or.accumulate(~gaps[::-1])[::-1]
    if (gaps & inside).any():
        raise InputError(
            f"{place}: an increment of settlement is missing, so the totals after it are unknown. "
            "Fill it in."
        )
    return np.where(np.isnan(steps), np.nan, np.nancumsum(steps, axis=0).round(12))


def _first_readings(values: Values) -> Values:
    return np.take_along_axis(values, np.isnan(values).argmin(axis=0, keepdims=True), axis=0)
