"""Dynatest F25 files from falling-weight deflectometers.

Each line is a record that starts with its number. Numbers below 5000 are drops: the peak pressure
under the plate, then one peak deflection for each sensor. Some programs add values after
those.
"""

from dataclasses import dataclass, field

import numpy as np

from sweep.core.errors import InputError, located
from sweep.io.tables.column import Column
from sweep.io.tables.delimited import split_rows
from sweep.io.tables.limits import check_size
from sweep.io.tables.notices import notify, quoted, report_skipped
from sweep.io.tables.numerals import Cell, cell_text, is_number
from sweep.io.tables.overrides import Overrides
from sweep.io.tables.sheet import Row
from sweep.io.tables.table import Table

_UNITS, _SENSORS_X, _SENSORS_Y, _COUNTS, _STATION, _TEMPERATURES = (
    5010,
    5020,
    5021,
    5029,
    5301,
    5303,
)
_FIRST_RECORD = 5000
# Fields of the units record that are 0 in a metric file. Those between give the station's format.
_METRIC_FIELDS = (2, 3, 4, 5, 6, 7, 10, 11, 12, 13, 14)
# Most lines are drops, so this refuses a file that is too long before it is parsed.
_FEWEST_READINGS_A_LINE = 4
_PLATE_RADII = (50, 500)
_COLUMNS = {
    "drop": "",
    "station": "",
    "sequence": "",
    "x": "mm",
    "y": "mm",
    "u_z": "um",
    "pressure": "kPa",
    "radius": "mm",
    "asphalt_temperature": "",
    "surface_temperature": "",
    "air_temperature": "",
}


@dataclass
class _Setup:
    """What the records so far say about the next drop."""

    radius: float = 0.0
    x: dict[int, float] = field(default_factory=dict)
    y: dict[int, float] = field(default_factory=dict)
    station: Cell = ""
    temperatures: tuple[Cell, ...] = ("", "", "")
    # How many values follow the deflections, once a drop has shown it.
    trailing: int | None = None


def read_f25(text: str, source: str, overrides: Overrides) -> Table:
    """One row for each sensor of each drop, as `long_form` describes."""
    check_size(text.count("\n") * _FEWEST_READINGS_A_LINE, 1)
    setup = _Setup()
    readings: list[tuple[Cell, ...]] = []
    rows, unknown, longer = [], [], []
    drops, promised = 0, ""
    for row in split_rows(text, ",", source):
        kind = cell_text(row.cells[0])
        with located(f"{source}, row {row.number}"):
            if not (kind.isascii() and kind.isdigit() and len(kind) < 10):
                if len(row.numeric()) > 2:
                    raise InputError(f"{quoted(kind)} is not the number of a record or a drop.")
                unknown += [row.number] * (kind != "EOF")
            elif int(kind) == _COUNTS:
                promised = cell_text(row.at(2))
            elif int(kind) >= _FIRST_RECORD:
                _update(setup, int(kind), row)
            else:
                drops += 1
                readings += _readings(setup, drops, row)
                rows += [row.number] * len(setup.x)
                longer += [row.number] * bool(setup.trailing)
                check_size(len(rows), 1)
    if not drops:
        raise InputError(f"{source}: there are no drops. Is it a whole Dynatest F25 file?")
    report_skipped(source, unknown, "not an F25 record")
    if longer:
        notify(
            source,
            f"{len(longer):,} of the drops, from row {longer[0]}, have more values than record "
            f"{_SENSORS_X} has sensors. Those after the last sensor's deflection were not used.",
        )
    if promised.isdecimal() and float(promised) not in (0, drops):
        notify(source, f"the file's header counts {promised} drops, but it holds {drops}.")
    numbers = np.array(rows, dtype=np.int64)
    columns = (
        Column.made(source, name, unit, cells, numbers, overrides)
        for (name, unit), cells in zip(_COLUMNS.items(), zip(*readings, strict=True), strict=True)
        if name != "y" or any(cells)
    )
    return Table(source, tuple(columns), numbers, overrides)


def _update(setup: _Setup, kind: int, row: Row) -> None:
    if kind == _UNITS:
        if any(_number(row, index, "a unit code") for index in _METRIC_FIELDS):
            raise _not_metric("the units record is not that of a metric file")
    elif kind == _SENSORS_X:
        radius = _number(row, 1, "the plate's radius") or 0.0
        if not _PLATE_RADII[0] <= radius <= _PLATE_RADII[1]:
            raise _not_metric(f"a plate radius of {radius:g} cannot be in mm")
        setup.radius, setup.x, setup.trailing = radius, _positions(row), None
    elif kind == _SENSORS_Y:
        setup.y = _positions(row)
    elif kind == _STATION:
        setup.station, setup.temperatures = row.at(5), ("", "", "")
    elif kind == _TEMPERATURES:
        setup.temperatures = tuple("" if _absent(row.at(i)) else row.at(i) for i in (2, 3, 4))


def _readings(setup: _Setup, drop: int, row: Row) -> list[tuple[Cell, ...]]:
    if not setup.x:
        raise InputError(f"a drop comes before the sensors' positions (record {_SENSORS_X}).")
    end = 2 + len(setup.x)
    trailing = sum(not _absent(cell) for cell in row.cells[end:])
    if setup.trailing is None and trailing < len(setup.x):
        setup.trailing = trailing
    # A value too many in just some drops could as well stand among the deflections.
    if len(row.cells) < end or trailing != setup.trailing:
        others = f", and earlier drops have {setup.trailing} more values" * bool(setup.trailing)
        raise InputError(
            f"the drop has {max(len(row.cells) - 2, 0)} deflections, but record {_SENSORS_X} "
            f"places {len(setup.x)} sensors{others}. Write N0 for a missing reading."
        )
    pressure, *deflections = ("" if _absent(cell) else cell for cell in row.cells[1:end])
    place = (float(drop), setup.station, row.cells[0])
    return [
        (*place, x, setup.y.get(sensor, 0.0), value, pressure, setup.radius, *setup.temperatures)
        for (sensor, x), value in zip(setup.x.items(), deflections, strict=True)
    ]


def _positions(row: Row) -> dict[int, float]:
    found = {i: _number(row, i, "a sensor's position") for i in range(2, len(row.cells))}
    return {sensor: position for sensor, position in found.items() if position is not None}


def _number(row: Row, index: int, meaning: str) -> float | None:
    cell = row.at(index)
    if _absent(cell):
        return None
    try:
        if is_number(cell):
            return float(cell)
    except ValueError:
        pass
    raise InputError(f"{quoted(cell_text(cell))}, {meaning}, is not a number.")


def _absent(cell: Cell) -> bool:
    return cell_text(cell).upper() in ("", "N0", "NO")


def _not_metric(cause: str) -> InputError:
    return InputError(
        f"{cause}. Export it in kPa, mm and micrometres, or as CSV with units in the headers."
    )
