"""The tests in a table: their plates, loads and settlements."""

from collections import defaultdict
from pathlib import Path

import numpy as np

from sweep.analysis.plate_test.columns import PlateColumns, find_columns
from sweep.analysis.plate_test.stages import Stages, Values, branches, plate_area, stage_ends
from sweep.core.errors import InputError, located
from sweep.core.units import parse_quantity
from sweep.io.tables import Column, Table, downward_positive
from sweep.io.tables.notices import name_rows, notify, quoted, report_skipped
from sweep.io.tables.table import Rows

_DIAMETERS = (0.01, 10.0)
_LOAD_DRIFT = 0.02
# Loads and pressures are rounded apart: a fraction of the reading, and one of the largest.
_ROUNDING = (0.03, 0.005)


def read_stages(table: Table, diameter: float | str | None = None) -> list[Stages]:
    """Each test in the table. A `diameter`, in m or with its unit, overrides the file's."""
    columns = find_columns(table)
    diameters = _diameters(table, columns, diameter)
    load = columns.force or columns.pressure
    assert load is not None
    force = downward_positive(
        load.numbers("kN" if columns.force else "kPa", measured=True), load.place
    )
    if not columns.force:
        force = force * np.pi * diameters**2 / 4
    if (pulling := force < -_LOAD_DRIFT * force.max()).any():
        raise load.refusal(int(pulling.argmax()), "is negative, though other loads are positive.")
    gauges = np.column_stack([_with_gaps(column, "mm") for column in columns.gauges])
    stated = _with_gaps(columns.pressure, "kPa") if columns.force and columns.pressure else None
    labels = _stage_labels(columns)

    tests = []
    groups = _groups(table, columns, diameters)
    for name, members in groups.items():
        named = len(groups) > 1 or columns.test
        place = f"{table.source}, test {quoted(name)}" if named else table.source
        at = np.array(members)
        plate = _one_diameter(place, diameters[at], table.rows[at])
        if stated is not None:
            _check_pressures(place, force[at], np.abs(stated[at]), plate, table.rows[at])
        settlement = _mean_of_gauges(place, gauges[at], columns.gauges)
        read = ~np.isnan(settlement)
        report_skipped(place, table.rows[at[~read]].tolist(), "a settlement is blank")
        if not read.any():
            continue
        at, settlement = at[read], settlement[read]
        ends = stage_ends(force[at], labels and [labels[index] for index in at])
        at, settlement = at[ends], settlement[ends]
        settlement = _from_zero(place, force[at], settlement)
        loads = force[at]
        tests.append(Stages(name, place, plate, loads, settlement, branches(loads), table.rows[at]))
    if not tests:
        raise InputError(f"{table.source}: every row lacks a settlement. Fill in the gauges.")
    return tests


def first_loadings(table: Table, diameter: float | str | None = None) -> Table:
    """The first loading of each test, one row a stage, to fit a model to.

    The columns are `test`, `diameter`, `force` and `settlement`, reduced as for `plate_test`.
    """
    readings = [
        (test.name, test.diameter, float(test.force[i]), float(test.settlement[i]), test.rows[i])
        for test in read_stages(table, diameter)
        for i in np.flatnonzero(test.first_loading)
    ]
    if not readings:
        raise InputError(f"{table.source}: every load is zero.")
    *cells, numbers = zip(*readings, strict=True)
    rows = np.array(numbers, dtype=np.int64)
    units = {"test": "", "diameter": "m", "force": "kN", "settlement": "mm"}
    columns = (
        Column(table.source, name, name, unit, values, rows)
        for (name, unit), values in zip(units.items(), cells, strict=True)
    )
    return Table(table.source, tuple(columns), rows)


def _diameters(table: Table, columns: PlateColumns, given: float | str | None) -> Values:
    column = columns.diameter or columns.radius
    scale = 1 if columns.diameter else 2
    low, high = _DIAMETERS
    sizes = f"a plate is {low:g} to {high:g} m across"
    if given is not None:
        with located("diameter"):
            value = parse_quantity(given, "m") if isinstance(given, str) else float(given)
            if not low <= value <= high:
                raise InputError(f'{sizes}, not {value:g} m. Give the unit, as in "300 mm".')
        if column:
            _report_override(column, scale, value)
        return np.full(len(table), value)
    if column is None:
        raise InputError(
            f"{table.source}: the plate's diameter is not given. Add a column such as "
            '"diameter_mm", or pass it: --diameter "300 mm".'
        )
    values = scale * _filled_down(column).numbers("m", measured=True)
    if (wrong := (values < low) | (values > high)).any():
        index = int(wrong.argmax())
        raise column.refusal(index, f"gives {values[index]:g} m, but {sizes}. Check the unit.")
    return values


def _report_override(column: Column, scale: int, diameter: float) -> None:
    try:
        same = np.allclose(scale * _filled_down(column).numbers("m"), diameter, rtol=1e-3)
    except InputError:
        same = False
    if not same:
        notify(column.place, f"not used, since a diameter of {diameter:g} m was given.")


def _filled_down(column: Column) -> Column:
    """A name or a size is often written once, on the first row of its test."""
    blank = np.array([cell == "" for cell in column.cells])
    if blank[0]:
        raise column.refusal(0, "is blank. Fill it in on the first row of each test.")
    return column.take(np.maximum.accumulate(np.where(blank, 0, np.arange(len(blank)))))


def _with_gaps(column: Column, unit: str) -> Values:
    present = np.flatnonzero(~column.blanks())
    values = np.full(len(column.cells), np.nan)
    values[present] = column.take(present).numbers(unit, measured=True)
    return values


def _stage_labels(columns: PlateColumns) -> list[str] | None:
    if columns.stage is None:
        return None
    parts = (column.texts() for column in (columns.cycle, columns.stage) if column)
    return ["/".join(label) for label in zip(*parts, strict=True)]


def _groups(table: Table, columns: PlateColumns, diameters: Values) -> dict[str, list[int]]:
    """The rows of each test. Without names, each size of plate is a test."""
    if column := columns.test or columns.location:
        names = _filled_down(column).texts()
        if columns.test and columns.location and not columns.location.blanks()[0]:
            pairs = list(zip(_filled_down(columns.location).texts(), names, strict=True))
            if len(set(pairs)) > len(set(names)):
                names = [" ".join(pair) for pair in pairs]
    elif np.ptp(diameters):
        names = [f"{1000 * diameter:g} mm" for diameter in diameters]
    else:
        names = [Path(table.source.partition(', sheet "')[0]).stem] * len(table)
    groups = defaultdict(list)
    for index, name in enumerate(names):
        groups[name].append(index)
    return groups


def _one_diameter(place: str, diameters: Values, rows: Rows) -> float:
    if (other := diameters != diameters[0]).any():
        raise InputError(
            f"{place}, row {rows[other][0]}: the diameter changes from {diameters[0]:g} to "
            f"{diameters[other][0]:g} m. Correct it, or give each plate its own test name."
        )
    return float(diameters[0])


def _check_pressures(
    place: str, force: Values, stated: Values, diameter: float, rows: Rows
) -> None:
    pressure = force / plate_area(diameter)
    wrong = np.abs(stated - pressure) > _ROUNDING[0] * pressure + _ROUNDING[1] * pressure.max()
    if not wrong.any():
        return
    usable = wrong & (stated > 0) & (force > 0)
    implied = ""
    if usable.any():
        across = diameter * np.sqrt(np.median(pressure[usable] / stated[usable]))
        implied = f" (they imply {across:.3g} m)"
    notify(
        place,
        f"the load and pressure columns disagree with a diameter of {diameter:g} m in "
        f"{name_rows(rows[wrong].tolist())}{implied}. The loads were used: check all three.",
    )


def _mean_of_gauges(place: str, readings: Values, gauges: tuple[Column, ...]) -> Values:
    """NaN where a gauge in use is blank: the plate tilts, so the mean of the rest would jump."""
    used = ~np.isnan(readings).all(axis=0)
    if not used.any():
        return readings[:, 0]
    moves = np.fmax.reduce(readings) > np.fmin.reduce(readings)
    if moves.any():
        for index in np.flatnonzero(used & ~moves):
            notify(place, f"{quoted(gauges[index].header)} never moves, so it was left out.")
        used = moves
    travel = np.nansum(readings[:, used] - _first_readings(readings[:, used]), axis=0)
    if travel.min() < 0 < travel.max():
        notify(place, "the gauges move in opposite directions. Check their signs.")
    return np.asarray(readings[:, used].mean(axis=1))


def _first_readings(readings: Values) -> Values:
    return np.take_along_axis(readings, np.isnan(readings).argmin(axis=0, keepdims=True), axis=0)


def _from_zero(place: str, force: Values, settlement: Values) -> Values:
    """Settlements from the reading before any load, positive downward."""
    if force[0] <= 0 and settlement[0] != 0:
        notify(place, f"settlement is measured from {settlement[0]:g} mm, the reading at no load.")
        settlement = settlement - settlement[0]
    return downward_positive(settlement, f"{place}, settlement")
