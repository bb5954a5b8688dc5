"""Deflection basins laid out one drop a row, with a column for each sensor."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sweep.core.errors import InputError, listing, located
from sweep.core.units import parse_quantity, tidy
from sweep.io.tables.column import Column
from sweep.io.tables.headers import name_key
from sweep.io.tables.limits import check_size
from sweep.io.tables.missing import readings_together
from sweep.io.tables.notices import notify, quoted
from sweep.io.tables.table import Table
from sweep.io.tables.unit_names import known_unit, stated_unit, unit_factor

_PLACE = r"[ _]*(?:at|@)?[ _]*(-?\d{1,6}(?:\.\d+)?)[ _]*(\D*)"
_SENSOR = re.compile(
    rf"(?:(?:peak[ _]?)?(?:d|w|df|def|defl|deflections?)|u_?z|처짐량?){_PLACE}", re.I
)
# These count their sensors, and so are taken only where nothing else is.
_COUNTED = re.compile(rf"(?:deflections? )?(?:sensor|geophone?|geo|g|s)[ #]*{_PLACE}", re.I)
# No two sensors stand closer than this many mm, and no beam is shorter than the second.
_LEAST_MILLIMETRES, _SHORTEST_BEAM = 50, 250
_LONGEST_BEAM = 10.0
_USUAL_OFFSETS = (0, 200, 300, 450, 600, 900, 1200, 1500, 1800)
_RENAMED = {"x": "site_x", "y": "site_y", "z": "site_z"}
# The units of LTPP's table of drops, which its exports do not state.
_LTPP = {"peakdefl": "um", "dropload": "kPa", "pointloc": "m"}

Sensors = dict[Column, tuple[float, str] | None]
"""The number in each sensor's name, and any unit after it."""


def sensor_columns(table: Table) -> Sensors:
    """The columns of a basin's sensors. Empty for any other table."""
    found: Sensors = {}
    for pattern in (_SENSOR, _COUNTED):
        for column in table.columns if len(found) < 2 else ():
            match = pattern.fullmatch(column.name) or pattern.fullmatch(
                f"{column.above} {column.name}"
            )
            if match and (not match[2] or known_unit(match[2])):
                found[column] = float(match[1]), known_unit(match[2]) or ""
    if len(stated := table.stated("u_z") or ()) > 1:
        return {column: found.get(column) for column in stated}
    return found if len(found) > 1 else {}


def long_form(table: Table) -> Table:
    """A table of basins with one row for each reading. Any other table comes back as it is.

    Sensor columns are named like `d300_um`, `D300 (mm)` or `d12in_mil`: the offset, then the unit
    of the deflection. Or they are numbered, and the overrides give `offsets`. They give way to

    - `drop`: a label that is different for each basin, to group by;
    - `x`: the sensor's offset, and `u_z`: its deflection, which may be blank.

    The other columns, such as `station`, `pressure` and `radius`, are repeated, and `rows` still
    points into the file. A file's own `drop` column is kept if it tells the basins apart, and is
    otherwise renamed `sequence`. Its own x, y and z become `site_x`, `site_y` and `site_z`.
    `read_table` gives F25 and KUAB files in this form already.
    """
    if table.find("u_z") or not sensor_columns(table):
        return table
    table = _with_ltpp_units(table)
    return unfolded(table, _offsets(table, sensor_columns(table)))


def unfolded(table: Table, offsets: dict[Column, float]) -> Table:
    """`long_form`, given each sensor's offset in m."""
    order = sorted(offsets, key=offsets.__getitem__)
    with located(table.source):
        check_size(len(table) * len(order), 1)
    if bare := [c for c in order if not c.unit and not any(n.unit for n in c.cells.numerals())][1:]:
        raise InputError(
            f"{bare[0].place}: the unit is not stated, nor that of other sensors. "
            f"Put it in the headers, or {table.overrides.add('units', {'u_z': 'um'})}, with the "
            "unit that the deflections are in."
        )
    centre = int(np.argmin([abs(offsets[column]) for column in order]))
    u_z = readings_together(order, "mm", centre=centre).ravel()
    others = [_renamed(column) for column in table.columns if column not in offsets]
    drops = replace(table, columns=_with_drop(table, others))
    repeated = drops.take(np.repeat(np.arange(len(table)), len(order)))
    x = np.tile([offsets[column] for column in order], len(table))
    # The codes for no reading have been taken out, and none of these numbers is one.
    screened = replace(table.overrides, missing=())
    origins = {
        "x": f"{listing(f'{1000 * offsets[column]:g}' for column in order)} mm",
        "u_z": f"{order[0].header} to {order[-1].header}",
    }
    readings = (
        replace(
            Column.made(table.source, n, unit, values, repeated.rows, screened), origin=origins[n]
        )
        for n, unit, values in (("x", "m", x), ("u_z", "mm", u_z))
    )
    return replace(repeated, columns=(*repeated.columns, *readings))


def listed_offsets(table: Table, sensors: Sequence[Column]) -> dict[Column, float]:
    """The offsets that the overrides list, in m."""
    listed, unit = table.overrides.offsets or (), _offset_unit(table) or "m"
    with located(table.overrides.key("offsets")):
        if len(listed) != len(sensors):
            raise InputError(
                f"there are {len(listed)} offsets, and {table.source} has {len(sensors)} sensors: "
                f"{listing((quoted(column.header) for column in sensors), 12)}."
            )
        factor = unit_factor(unit, "m")
        offsets = [
            parse_quantity(v, "m") if isinstance(v, str) else tidy(v * factor) for v in listed
        ]
        if not all(abs(offset) <= _LONGEST_BEAM for offset in offsets):
            raise InputError(f'{max(offsets):g} m is too far. Give each its unit, as in "300 mm".')
        if len(set(offsets)) < len(offsets):
            raise InputError("two sensors have the same offset. Correct one.")
    return dict(zip(sensors, offsets, strict=True))


def _offset_unit(table: Table) -> str:
    offsets = table.overrides.offsets
    text = offsets if isinstance(offsets, str) else table.overrides.units.get("x")
    return stated_unit(f"({text})") if text else ""


def _offsets(table: Table, sensors: Sensors) -> dict[Column, float]:
    named = {column: place for column, place in sensors.items() if place}
    numbers = sorted(number for number, _ in named.values())
    counted = len(named) < len(sensors) or (numbers[0] in (0, 1) and numbers[1] == numbers[0] + 1)
    counted &= not any(unit for _, unit in named.values())
    if isinstance(table.overrides.offsets, tuple):
        by_number = counted and not table.stated("u_z")
        return listed_offsets(
            table, sorted(named, key=named.__getitem__) if by_number else [*sensors]
        )
    unit = _offset_unit(table)
    bare = [abs(number) for number, own in named.values() if number and not own]
    # A pair at 0 and 200 mm gives a basin's curvature.
    short = 0 < max(bare, default=0) < (_SHORTEST_BEAM if len(sensors) > 2 else 200)
    crowded = any(offset < _LEAST_MILLIMETRES for offset in bare)
    if len(named) < len(sensors) or (counted and unit != "m") or (not unit and (short or crowded)):
        raise _unplaced(table, sensors, counted)
    offsets: dict[Column, float] = {}
    for column, (number, own) in named.items():
        with located(column.place):
            offset = tidy(number * unit_factor(own or unit or "mm", "m"))
            if offset in offsets.values():
                raise InputError("another column has the same offset. Rename or delete one.")
        offsets[column] = offset
    return offsets


def _unplaced(table: Table, sensors: Sensors, counted: bool) -> InputError:
    if counted:
        further = (_USUAL_OFFSETS[-1] + 300 * step for step in range(1, len(sensors)))
        usual = [f"{offset} mm" for offset in (*_USUAL_OFFSETS, *further)][: len(sensors)]
        mend = f"To place them, {table.overrides.add('offsets', usual)}, with the true offsets"
    else:
        inches = all(place and place[0] % 6 in (0, 2) for place in sensors.values())
        unit = (
            "in" if inches and any(place and place[0] % 10 for place in sensors.values()) else "cm"
        )
        mend = f"To say what they are in, {table.overrides.add('offsets', unit)}"
    return InputError(
        f"{table.source}: the numbers in {listing((quoted(c.header) for c in sensors), 4)} are too "
        f"small to be offsets in mm. {mend}."
    )


def _with_ltpp_units(table: Table) -> Table:
    kinds = {column: name_key(column.name).rstrip("0123456789") for column in table.columns}
    if not {"peakdefl", "dropload"} <= {*kinds.values()}:
        return table
    bare = {c: _LTPP[kind] for c, kind in kinds.items() if kind in _LTPP and not c.unit}
    if bare:
        units = listing(
            f"{kinds[c].upper()} in {u}"
            for c, u in {kinds[c]: (c, u) for c, u in bare.items()}.values()
        )
        notify(table.source, f"read as an LTPP table of drops, which has {units}.")
    return table.replacing({column: replace(column, unit=unit) for column, unit in bare.items()})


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
    labels = np.arange(1.0, len(table) + 1)
    return Column.made(table.source, "drop", "", labels, table.rows, table.overrides), *kept
