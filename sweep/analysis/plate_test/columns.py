"""Recognising the columns of a plate-load test by the names that engineers give them."""

import re
from dataclasses import dataclass

from sweep.core.errors import InputError, listing
from sweep.io.tables import Column, Table
from sweep.io.tables.headers import name_key
from sweep.io.tables.notices import notify, quoted
from sweep.io.tables.unit_names import load_kind

# Patterns for `name_key`, which has no spaces or capitals. Earlier ones are preferred.
_QUALIFIER = "(applied|plate|total|vertical|normal|bearing|contact|mean|average|avg)*"
_MOVEMENT = "(settlement|deflection|displacement|setzung|침하량?)"
_FORCE = f"{_QUALIFIER}(load|force)|last|kraft|(재하)?하중|f"
_PRESSURE = f"{_QUALIFIER}(pressure|stress)|(normal)?spannung|druck|압력|응력|하중강도|[pq]|sigma0?"
_SETTLEMENT = (f"{_QUALIFIER}{_MOVEMENT}(mean|average|avg)?", "s|w|delta|uz")
_GAUGE = rf"({_MOVEMENT}|dial|gauge|gage|lvdt|messuhr)+(reading|no|#)?(\d+|[a-d])?|(s|w|set|dg)\d"
_DIAMETER = ("(plate)?(diameter|dia)|(platten)?durchmesser|(재하판)?(직경|지름)", "d")
_RADIUS = "(plate)?radius"
_NUMBERED = "(id|no|nr|number|name|ref|reference|#)?"
_TEST = f"test{_NUMBERED}|versuch|시험(번호)?"
_LOCATION = f"(location|loca|station|site){_NUMBERED}"


@dataclass(frozen=True)
class PlateColumns:
    """The columns that were found. There is a force or a pressure, and at least one gauge."""

    force: Column | None
    pressure: Column | None
    gauges: tuple[Column, ...]
    diameter: Column | None
    radius: Column | None
    test: Column | None
    location: Column | None
    cycle: Column | None
    stage: Column | None


def find_columns(table: Table) -> PlateColumns:
    """The columns of a plate-load test. One with no values counts as absent."""
    # The unit decides between the two: "Load (kPa)" and "P (kN)" are both common.
    kinds = {
        column: load_kind(column.unit) or kind
        for kind, pattern in (("force", _FORCE), ("pressure", _PRESSURE))
        for column in _matching(table, pattern)
    }
    if not kinds:
        raise _missing(table, "load", '"load_kN" or "Pressure (kPa)"')
    force, pressure = (
        _only([column for column in kinds if kinds[column] == kind], kind)
        for kind in ("force", "pressure")
    )
    settlement = _first(table, "settlement", _SETTLEMENT[0])
    gauges = [settlement] if settlement else _matching(table, _GAUGE)
    if not gauges and (symbol := _first(table, "settlement", _SETTLEMENT[1])):
        gauges = [symbol]
    if not gauges:
        raise _missing(table, "settlement", '"settlement_mm", or "gauge_1_mm", "gauge_2_mm"')
    for column in _matching(table, f"(gauge|gage|dial){_NUMBERED}"):
        if not column.unit and column not in gauges and len(set(column.cells)) > 1:
            notify(column.place, "not used. To average gauges, give each a column of its own.")
    diameter = _first(table, "diameter", *_DIAMETER)
    if diameter and name_key(diameter.name) == "d":
        notify(diameter.place, "taken as the plate's diameter. If it is not, rename it.")
    return PlateColumns(
        force,
        pressure,
        tuple(sorted(gauges, key=lambda column: name_key(column.name))),
        diameter=diameter,
        radius=_first(table, "radius", _RADIUS),
        test=_first(table, "test", _TEST),
        location=_first(table, "location", _LOCATION),
        cycle=_first(table, "cycle", f"(load)?cycle{_NUMBERED}"),
        stage=_first(table, "stage", f"(load)?(stage|step){_NUMBERED}"),
    )


def _matching(table: Table, pattern: str) -> list[Column]:
    named = (c for c in table.columns if re.fullmatch(pattern, name_key(c.name)[:60]))
    return [column for column in named if not column.blanks().all()]


def _first(table: Table, role: str, *patterns: str) -> Column | None:
    for pattern in patterns:
        if found := _matching(table, pattern):
            return _only(found, role)
    return None


def _only(columns: list[Column], role: str) -> Column | None:
    if len(columns) > 1:
        raise InputError(
            f"{columns[0].source}: the columns {listing(quoted(c.header) for c in columns)} could "
            f"each be the {role}. Rename or delete all but one."
        )
    return columns[0] if columns else None


def _missing(table: Table, role: str, examples: str) -> InputError:
    headers = listing((quoted(column.header) for column in table.columns), 12)
    return InputError(
        f"{table.source}: found no {role} readings among the columns {headers}. "
        f"Name the column like {examples}."
    )
