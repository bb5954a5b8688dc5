"""The reading from which a test's settlement is measured."""

from typing import NamedTuple

import numpy as np

from sweep.analysis.plate_test.stages import Values, branches
from sweep.core.errors import InputError, located
from sweep.core.units import parse_quantity
from sweep.io.tables import Overrides
from sweep.io.tables.notices import notify

FIRST, LINE = "first", "extrapolate"

# DIN 18134 seats the plate with 2 to 5 % of the peak load.
_PRELOAD = 0.055
_SHORT_STEP = 0.6
# A reading within this factor of the line through zero is on it.
_ON_LINE = 2
_SLOPE_SPAN = 0.1


class Datum(NamedTuple):
    """The reading in mm at no settlement, and how many stages only seat the plate."""

    reading: float
    seating: int


def find_datum(
    place: str, force: Values, readings: Values, dial: bool, overrides: Overrides
) -> Datum:
    """From a test's stages, in order. `dial` says whether the readings are a gauge's own."""
    first = branches(force) == 0
    loads, read = force[first], readings[first]
    start = int(np.argmax(loads > 0))
    share = _preload(loads[start:], read[start:] - read[0] * bool(start))
    preloaded = share is not None and (not start or abs(share) < 1 / _ON_LINE)
    seating = start + preloaded
    if overrides.zero is not None:
        seating = max(seating, overrides.zero == FIRST)
        return Datum(_stated(place, overrides, loads, read), int(seating))
    if force[0] <= 0:
        reason = "no load"
    elif share is not None and not -1 / _ON_LINE < share <= _ON_LINE:
        reason = f"the preload. If the gauges were zeroed before that, {overrides.add('zero', 0)}"
    else:
        if share is None:
            _check_zeroed(place, loads, read, dial, overrides)
        return Datum(0.0, seating)
    if readings[0]:
        notify(place, f"settlement is measured from {readings[0]:g} mm, the reading at {reason}.")
    return Datum(float(readings[0]), seating)


def _preload(loads: Values, readings: Values) -> float | None:
    """If the first load only seats the plate: its reading over what it would cause."""
    if len(loads) < 3 or not 0 < loads[0] <= _PRELOAD * loads.max():
        return None
    end = int(np.argmax(loads >= loads[0] + _SLOPE_SPAN * loads.max()))
    expected = loads[0] * (readings[end] - readings[0]) / (loads[end] - loads[0])
    if not expected:
        return None
    share = float(readings[0] / expected)
    # The first of many equal steps is small too, but has its reading in line with the rest.
    short = loads[0] < _SHORT_STEP * (loads[1] - loads[0])
    even = abs(loads[0] - (loads[1] - loads[0])) <= 0.2 * loads[0]
    in_line = 1 / _ON_LINE <= share <= _ON_LINE * (2 if even else 1)
    return share if short or not in_line else None


def _line(loads: Values, readings: Values) -> tuple[float, float] | None:
    """The least-squares line's reading at no load, and its rise from there to the peak."""
    if len(np.unique(loads)) < 2:
        return None
    basis = np.column_stack([np.ones_like(loads), loads / np.abs(loads).max()])
    intercept, rise = np.linalg.lstsq(basis, readings)[0].tolist()
    return intercept, rise


def _check_zeroed(
    place: str, loads: Values, readings: Values, dial: bool, overrides: Overrides
) -> None:
    line = _line(loads, readings)
    # A plate that beds in may also settle much under its first load, but not so much.
    if (
        line is None
        or abs(line[0]) <= (1 if dial else 2) * abs(line[1])
        or np.ptp(loads) < loads.max() / 4
    ):
        return
    steps = f" If each is a stage's own settlement, {overrides.add('increments', True)}."
    raise InputError(
        f"{place}: there is no reading at no load, and the readings lead back to {line[0]:.4g} mm "
        "there, so the gauge was not zeroed. To give the reading at no load, "
        f"{overrides.add('zero', f'{line[0]:.4g} mm')}, with the true figure. To take each test's "
        f"from its line, {overrides.add('zero', LINE)}.{steps * (overrides.increments is None)}"
    )


def _stated(place: str, overrides: Overrides, loads: Values, readings: Values) -> float:
    zero = overrides.zero
    if zero == FIRST:
        return float(readings[0])
    if zero == LINE:
        if (line := _line(loads, readings)) is None:
            raise InputError(
                f"{place}: it takes two loads to extrapolate the zero. Give its reading."
            )
        return line[0]
    with located(overrides.key("zero")):
        try:
            reading = parse_quantity(str(zero), "mm")
        except InputError as error:
            raise InputError(f'{error} Or give "{FIRST}" or "{LINE}".') from None
        if not np.isfinite(reading):
            raise InputError(f"{zero} is too large a number.")
    return reading
