"""KUAB files from falling-weight deflectometers.

A line's first letter tells its kind. H, I and B lines are "name : value". Two J lines name the
columns and give their units. Each D line is a drop: its distance along the road, its number there,
the load, a deflection for each sensor, and then temperatures and the like.
"""

import re

import numpy as np

from sweep.core.errors import InputError, located
from sweep.core.units import tidy
from sweep.io.tables.basins import listed_offsets, unfolded
from sweep.io.tables.column import Column
from sweep.io.tables.limits import check_size
from sweep.io.tables.notices import notify, quoted, report_skipped
from sweep.io.tables.numerals import Cell, scan
from sweep.io.tables.overrides import Overrides
from sweep.io.tables.table import Table
from sweep.io.tables.unit_names import converts, is_length, stated_unit, unit_factor

_RADIUS, _OFFSETS = "plate radius", "sensor distance"
_LEADING = ("station", "sequence", "force")
_PLATE_RADII = (0.05, 0.5)


def read_kuab(text: str, source: str, overrides: Overrides) -> Table:
    """One row for each sensor of each drop, as `long_form` describes."""
    check_size(text.count("\n") // 2, 0)
    sizes: dict[str, list[float]] = {}
    legends: list[list[str]] = []
    drops, rows, unknown = [], [], []
    for number, line in enumerate(text.split("\n"), 1):
        kind, rest = line.strip()[:1], line.strip()[1:]
        name = " ".join(rest.partition(":")[0].lower().split())
        name = _OFFSETS if name.startswith(_OFFSETS) else name
        with located(f"{source}, row {number}"):
            if kind == "D" and re.match(r"\s*-?\d", rest):
                drops.append(_drop(rest, len(sizes.get(_OFFSETS, ()))))
                rows.append(number)
                check_size(len(rows) * len(sizes[_OFFSETS]), 1)
            elif kind == "J":
                legends.append(rest.split())
            elif name in (_RADIUS, _OFFSETS):
                lengths = _lengths(rest.partition(":")[2], name)
                if sizes.setdefault(name, lengths) != lengths:
                    raise InputError(f"the {name} changes. Split the file here.")
            elif kind and kind not in "HIBC":
                unknown.append(number)
    if not drops:
        raise InputError(f"{source}: there are no drops. Is it a whole KUAB file?")
    report_skipped(source, unknown, "not a KUAB record")
    sensors = [f"D{index}" for index in range(len(sizes[_OFFSETS]))]
    units = _units(source, legends, len(sensors))
    at = np.array(rows, dtype=np.int64)
    columns = [
        Column.made(source, name, unit, cells, at, overrides)
        for name, unit, cells in zip(
            (*_LEADING, *sensors), units, zip(*drops, strict=True), strict=True
        )
    ]
    readings = columns[len(_LEADING) :]
    if _RADIUS in sizes:
        radii = np.full(len(at), sizes[_RADIUS][0])
        columns.append(Column.made(source, "radius", "m", radii, at, overrides))
    table = Table(source, tuple(columns), at, overrides)
    if isinstance(overrides.offsets, tuple):
        return unfolded(table, listed_offsets(table, readings))
    return unfolded(table, dict(zip(readings, sizes[_OFFSETS], strict=True)))


def _drop(text: str, sensors: int) -> list[Cell]:
    if not sensors:
        raise InputError('a drop comes before the line "Sensor Distance".')
    # No number here has its thousands grouped, so a comma is a decimal mark.
    cells: list[Cell] = [*text.replace(",", ".").split()[: len(_LEADING) + sensors]]
    if len(cells) < len(_LEADING) + sensors:
        found = max(len(cells) - len(_LEADING), 0)
        raise InputError(f"the drop has {found} deflections, but there are {sensors} sensors.")
    return cells


def _lengths(text: str, name: str) -> list[float]:
    """The values, in m, of text such as "0.0 20.0 30.0 (cm)"."""
    figures, _, unit = text.partition("(")
    unit = stated_unit(f"({unit.strip()}")
    numerals = [scan(figure.replace(",", ".")) for figure in figures.split()[:100]]
    if not is_length(unit) or not numerals or not all(n and not n.unit for n in numerals):
        raise InputError(f'the {name}, {quoted(text.strip())}, is not like "15.0 (cm)".')
    lengths = [tidy(n.value() * unit_factor(unit, "m")) for n in numerals if n]
    if name == _RADIUS and not _PLATE_RADII[0] <= lengths[0] <= _PLATE_RADII[1]:
        raise InputError(f"a plate's radius cannot be {lengths[0]:g} m. Check its unit.")
    if len(set(lengths)) < len(lengths) or not np.isfinite(lengths).all():
        raise InputError("each sensor needs a distance of its own.")
    return lengths


def _units(source: str, legends: list[list[str]], sensors: int) -> list[str]:
    """The unit of each column that is read. Past the deflections, the J lines may not line up."""
    count = len(_LEADING) + sensors
    if legends:
        names = [name.lower() for name in legends[0]]
        deflections = [bool(re.fullmatch(r"d\d+", name)) for name in names[len(_LEADING) :]]
        if names[2:3] not in (["load"], ["force"]) or [*deflections, False].index(False) != sensors:
            raise InputError(
                f"{source}: the first J line does not name a distance, a drop, a load and then "
                f'the {sensors} deflections of the line "Sensor Distance".'
            )
    if len(legends) < 2:
        notify(source, "no line gives the units, so KUAB's usual m, kN and um were taken.")
        return ["m", "", "kN", *["um"] * sensors]
    # The micro sign does not survive every code page.
    units = [stated_unit(re.sub(r"^[^\x00-\x7f]+m$", "um", unit)) for unit in legends[1][:count]]
    if len(units) < count or not converts(units[2], "kN") or not all(map(is_length, units[3:])):
        raise InputError(f"{source}: the second J line does not give the units of the first.")
    return [units[0] * is_length(units[0]), "", *units[2:]]
