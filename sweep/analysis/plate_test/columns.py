"""Recognising the columns of a plate-load test by the names that engineers give them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from sweep.analysis.plate_test.stages import Values
from sweep.core.errors import InputError, listing, suggest
from sweep.io.tables import Column, Table
from sweep.io.tables import vocabulary as names
from sweep.io.tables.headers import name_key
from sweep.io.tables.notices import notify, quoted
from sweep.io.tables.totals import adds_up, lengths, running_total
from sweep.io.tables.unit_names import is_length, is_unit, load_kind
from sweep.io.tables.vocabulary import called, is_called

LOADS = ("load", "force", "pressure")
ROLES = (*LOADS, "settlement", "diameter", "radius", "test", "location", "stage", "cycle")

_CYCLE = f"(load(ing)?)?cycle{names.NUMBERED}"
_STAGE = f"(load)?(stage|step){names.NUMBERED}"
# Two records of one settlement may differ by this share of it, through rounding and tilt.
_AGREEMENT = 0.05
_LAST_DIGIT = 0.01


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

    @property
    def load(self) -> Column:
        load = self.force or self.pressure
        assert load is not None
        return load

    def by_role(self) -> dict[str, list[Column]]:
        single = {role: getattr(self, role, None) for role in ROLES[1:]}
        found = {role: [column] if column else [] for role, column in single.items()}
        found["settlement"] = [*self.gauges]
        return {role: columns for role, columns in found.items() if columns}


def check_roles(table: Table) -> None:
    """Refuse an override that names no part of a plate-load test."""
    for role in table.overrides.columns:
        if role not in ROLES:
            place = table.overrides.key(f"columns.{role}")
            raise InputError(
                f"{place}: a plate-load test has no such column. {suggest(role, ROLES)}"
            )


def find_columns(table: Table) -> PlateColumns:
    """The columns of a plate-load test. One with no values counts as absent."""
    force, pressure = _loads(table)
    gauges = table.stated("settlement") or _settlements(table)
    for column in called(table, f"(gauge|gage|dial){names.NUMBERED}"):
        if not column.unit and column not in gauges and column.cells.codes().any():
            notify(column.place, "not used. To average gauges, give each a column of its own.")
    rest = replace(table, columns=tuple(c for c in table.columns if c not in gauges))
    diameter = _first(rest, "diameter", names.DIAMETER, "d")
    radius = _first(table, "radius", names.RADIUS)
    if table.stated("radius"):
        diameter = None
    elif not diameter and not radius and table.stated("diameter") is None:
        others = called(table, names.SYNONYMS["diameter"], loosely=True)
        diameter = _only(table, [c for c in others if is_length(c.unit)], "diameter")
    if diameter and name_key(diameter.name) == "d" and not table.stated("diameter"):
        mend = table.overrides.add("columns", {"diameter": ""})
        notify(diameter.place, f"taken as the plate's diameter. If it is not, {mend}.")
    return PlateColumns(
        force,
        pressure,
        tuple(sorted(gauges, key=lambda column: name_key(column.name))),
        diameter=diameter,
        radius=radius,
        test=_first(table, "test", names.TEST),
        location=None if table.stated("test") == [] else _first(table, "location", names.LOCATION),
        cycle=_first(table, "cycle", _CYCLE),
        stage=_first(table, "stage", _STAGE),
    )


def _loads(table: Table) -> tuple[Column | None, Column | None]:
    kinds = {
        column: load_kind(column.unit) or ("pressure" if role == "pressure" else "force")
        for role in LOADS
        for column in table.stated(role) or ()
    }
    if not kinds:
        loose = {c: k for c, k in names.loads(table, loosely=True).items() if _may_be_load(c)}
        totals = {c: k for c, k in loose.items() if is_called(c, names.TOTAL_LOAD)}
        kinds = names.loads(table) or loose
        if totals:
            kinds = {c: kind for c, kind in kinds.items() if kind not in totals.values()} | totals
        kinds = {c: kind for c, kind in kinds.items() if table.stated(kind) is None}
    if not kinds:
        fitting = [column for column in table.columns if load_kind(column.unit)]
        raise _missing(table, "load", fitting)
    force, pressure = (
        _only(table, [column for column in kinds if kinds[column] == kind], kind)
        for kind in ("force", "pressure")
    )
    for rival in loose if not any(map(table.stated, LOADS)) and not totals else ():
        if rival not in kinds and (used := force if loose[rival] == "force" else pressure):
            _report_rival(table, rival, used, "load")
    if force and not any(map(table.stated, LOADS)):
        force = _total_load(table, force)
    return force, pressure


def _total_load(table: Table, load: Column) -> Column:
    """Weights may be listed as they are added, beside a column of what the plate then carries."""
    for other in table.columns:
        alike = other is not load and other.unit == load.unit != ""
        if alike and adds_up(load.cells.figures(), other.cells.figures()):
            _report_rival(table, load, other, "load")
            return other
    return load


def _may_be_load(column: Column) -> bool:
    return bool(load_kind(column.unit)) or not is_unit(column.unit)


def _settlements(table: Table) -> list[Column]:
    """The column of settlements, or the gauges whose mean gives them."""

    def loosely(pattern: str) -> list[Column]:
        found = called(table, pattern, loosely=True)
        return [c for c in found if is_length(c.unit) or not is_unit(c.unit)]

    steps, totals = loosely(names.STEP_SETTLEMENT), loosely(names.TOTAL_SETTLEMENT)
    means, plain = loosely(names.MEAN_SETTLEMENT), called(table, names.SETTLEMENT)
    plain = [column for column in plain if column in (*totals, *means)] or plain
    gauges = [c for c in called(table, names.GAUGE) if c not in called(table, names.SETTLEMENT)]
    kin = {column.name[:3].casefold() for column in gauges}
    others = [c for c in loosely(names.ONE_OF_GAUGES) if c not in (*gauges, *plain, *means)]
    gauges += [column for column in others if not kin or column.name[:3].casefold() in kin]
    named = [c for c in loosely(f"{names.SETTLEMENT}|{names.OTHER_SETTLEMENT}") if c not in gauges]
    gauges = gauges or [c for c in loosely(names.LONE_GAUGE) if c not in (*named, *means, *totals)]
    gauges = [column for column in gauges if column not in steps]
    named = [column for column in named if column not in steps]
    kinds = [plain, means, named, called(table, names.SYMBOL), totals, loosely(names.SYMBOL), steps]
    if gauges and not plain:
        # A lever's dial shows a fraction of the settlement, which is then worked out beside it.
        kinds = [[c for c in kind if is_length(c.unit) and c not in gauges] for kind in kinds[:-1]]
        worked = next(filter(None, kinds), [])[:1]
        if not worked or (_agree(worked, gauges) and _same_zero(worked, gauges)):
            return gauges if len(gauges) > 1 else [running_total(table, gauges[0], "settlement")]
    found = _only(table, next(filter(None, kinds), []), "settlement")
    if found is None:
        fitting = [column for column in table.columns if is_length(column.unit)]
        raise _missing(table, "settlement", fitting)
    if len(gauges) > 1 and not totals and adds_up(*_means([found], gauges)):
        return gauges
    total = running_total(table, found, "settlement")
    others = [c for c in (*means, *named, *called(table, names.SYMBOL)) if c not in (found, *steps)]
    for rival in (gauges, *([column] for column in others)) if total is found else ():
        if rival and all(is_length(c.unit) for c in rival) and not _agree([found], rival):
            if not adds_up(lengths(rival[0]), lengths(found)):
                _report_rival(table, rival[0], found, "settlement", rival)
            break
    return [total]


def _means(first: Sequence[Column], second: Sequence[Column]) -> tuple[Values, Values]:
    a, b = (np.mean([lengths(c, first[0].unit) for c in cs], axis=0) for cs in (first, second))
    known = ~np.isnan(a + b)
    return a[known], b[known]


def _agree(first: Sequence[Column], second: Sequence[Column]) -> bool:
    """Whether two sets of columns show the same movement, whatever their zero and their sign."""
    steps, other = (np.abs(np.diff(mean)) for mean in _means(first, second))
    # The dials may be set afresh between tests, so most steps must agree, and not all.
    close = np.abs(steps - other) <= _AGREEMENT * steps.max(initial=0) + _LAST_DIGIT
    return bool(4 * close.sum() >= 3 * close.size)


def _same_zero(worked: Sequence[Column], gauges: Sequence[Column]) -> bool:
    """Whether the gauges can be zeroed without the column that was worked out from them."""
    a, b = _means(worked, gauges)
    return not a.size or a[0] == 0 or bool(abs(abs(a[0]) - abs(b[0])) <= _LAST_DIGIT)


def _report_rival(
    table: Table, rival: Column, used: Column, role: str, together: Sequence[Column] = ()
) -> None:
    mend = table.add_column(role, rival)
    if len(together) > 1:
        mend = table.overrides.add("columns", {role: [column.handle for column in together]})
    headers = listing(quoted(column.header) for column in together or [rival])
    notify(
        used.place,
        f"taken as the {role}, and not {headers}, which could be it too. For that, {mend}.",
    )


def _first(table: Table, role: str, *patterns: str) -> Column | None:
    if (stated := table.stated(role)) is not None:
        return _only(table, stated, role)
    for pattern in patterns:
        if found := called(table, pattern):
            return _only(table, found, role)
    return None


def _only(table: Table, columns: list[Column], role: str) -> Column | None:
    if len(columns) > 1:
        raise table.rivalry(columns, role, f"the {role}")
    return columns[0] if columns else None


def _missing(table: Table, role: str, fitting: list[Column]) -> InputError:
    headers = listing((quoted(column.header) for column in table.columns), 12)
    numeric = [column for column in table.columns if column.cells.numeric().any()]
    if fitting and all(column.blanks().all() for column in fitting):
        return InputError(f"{fitting[-1].place}: every cell is blank, so there is no {role}.")
    likely = (fitting or numeric or table.columns)[-1 if role == "settlement" else 0]
    if role == "load" and not fitting and len(numeric) > 2:
        likely = numeric[-2]
    return InputError(
        f"{table.source}: found no {role} readings among the columns {headers}. If they are in "
        f"{quoted(likely.header)}, {table.add_column(role, likely)}. If those are not the "
        f"columns' names, give their row as {table.overrides.key('header_row')}."
    )
