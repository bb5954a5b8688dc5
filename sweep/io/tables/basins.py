"""Deflection basins laid out one drop a row, with the sensors' offsets in the column names."""

import re
from dataclasses import replace

import numpy as np

from sweep.core.errors import InputError, listing, located
from sweep.core.units import tidy
from sweep.io.tables.headers import name_key
from sweep.io.tables.limits import check_size
from sweep.io.tables.notices import notify, quoted
from sweep.io.tables.numerals import Cell
from sweep.io.tables.table import Column, Table
from sweep.io.tables.unit_names import known_unit, unit_factor

_SENSOR = re.compile(
    r"(?:d|w|df|def|defl|deflection|u_?z)[ _]*(?:at|@)?[ _]*(-?\d{1,6}(?:\.\d+)?)[ _]*(\D*)",
    re.IGNORECASE,
)
# No two sensors stand closer than this many mm, nor this many cm or inches apart all along a beam.
_LEAST_MILLIMETRES = 50
_RENAMED = {"x": "site_x", "y": "site_y", "z": "site_z"}


def long_form(table: Table) -> Table:
    """A table of basins with one row for each reading. Any other table comes back as it is.

    Sensor columns are named like `d300_um`, `D300 (mm)` or `d12in_mil`: the offset, then the unit
    of the deflection. They give way to

    - `drop`: a label that is different for each basin, to group by;
    - `x`: the sensor's offset, and `u_z`: its deflection, which may be blank.

    The other columns, such as `station`, `pressure` and `radius`, are repeated, and `rows` still
    points into the file. A file's own `drop` column is kept if it tells the basins apart, and is
    otherwise renamed `sequence`. Its own x, y and z become `site_x`, `site_y` and `site_z`.
    `read_table` gives F25 files in this form already.
    """
    sensors = {c: match for c in table.columns if (match := _SENSOR.fullmatch(c.name))}
    sensors = {c: match for c, match in sensors.items() if not match[2] or known_unit(match[2])}
    if len(sensors) < 2 or table.find("u_z"):
        return table
    offsets = _offsets(table.source, sensors)
    order = sorted(sensors, key=offsets.__getitem__)
    with located(table.source):
        check_size(len(table) * len(order), 1)
    deflections = [_deflections(column) for column in order]
    others = [_renamed(column) for column in table.columns if column not in sensors]
    drops = Table(table.source, _with_drop(table, others), table.rows)
    repeated = drops.take(np.repeat(np.arange(len(table)), len(order)))
    x = [offsets[column] for column in order] * len(table)
    u_z = [cell for basin in zip(*deflections, strict=True) for cell in basin]
    readings = (
        Column(table.source, "x", "x", "m", x, repeated.rows),
        Column(table.source, "u_z", "u_z", "mm", u_z, repeated.rows),
    )
    return replace(repeated, columns=repeated.columns + readings)


def _offsets(source: str, sensors: dict[Column, re.Match[str]]) -> dict[Column, float]:
    bare = [abs(float(match[1])) for match in sensors.values() if not match[2]]
    if any(0 < offset < _LEAST_MILLIMETRES for offset in bare):
        raise InputError(
            f"{source}: the numbers in {listing((quoted(c.header) for c in sensors), 4)} are too "
            "small to be offsets in mm. Name each column by its offset and that offset's unit, as "
            'in "d300mm (um)" or "d12in (mil)".'
        )
    offsets: dict[Column, float] = {}
    for column, match in sensors.items():
        with located(column.place):
            offset = tidy(float(match[1]) * unit_factor(known_unit(match[2]) or "mm", "m"))
            if offset in offsets.values():
                raise InputError("another column has the same offset. Rename or delete one.")
        offsets[column] = offset
    return offsets


def _deflections(column: Column) -> list[Cell]:
    present = np.flatnonzero(~column.blanks())
    values = column.take(present).numbers("mm", measured=True)
    cells: list[Cell] = [""] * len(column.cells)
    for index, value in zip(present.tolist(), values.tolist(), strict=True):
        cells[index] = value
    return cells


def _renamed(column: Column) -> Column:
    name = _RENAMED.get(name_key(column.name))
    if name is None:
        return column
    notify(column.place, f'taken as the position of the drop, and renamed "{name}".')
    return replace(column, header=name, name=name)


def _with_drop(table: Table, columns: list[Column]) -> tuple[Column, ...]:
    own = table.find("drop")
    if own and len(set(own.texts()) - {""}) == len(table):
        return tuple(columns)
    kept = (replace(c, header="sequence", name="sequence") if c is own else c for c in columns)
    labels = [float(number) for number in range(1, len(table) + 1)]
    return Column(table.source, "drop", "drop", "", labels, table.rows), *kept
