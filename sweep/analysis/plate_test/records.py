"""The tests in a table: their plates, loads and settlements."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from sweep.analysis.plate_test.columns import PlateColumns, find_columns
from sweep.analysis.plate_test.datum import find_datum
from sweep.analysis.plate_test.gauges import mean_of_gauges, read_loads
from sweep.analysis.plate_test.splitting import side_by_side, split_tests
from sweep.analysis.plate_test.stages import Stages, Values, branches, plate_area, stage_ends
from sweep.core.errors import InputError, located
from sweep.core.units import parse_quantity
from sweep.io.tables import Column, Table, downward_positive, vocabulary
from sweep.io.tables.column import Rows
from sweep.io.tables.missing import readings_together
from sweep.io.tables.notices import name_rows, notify, quoted, report_skipped
from sweep.io.tables.overrides import FLAGS, KEYWORDS
from sweep.io.tables.pool import Indices

MAX_STAGES, MAX_TESTS = 50_000, 2000
_DIAMETERS = (0.01, 10.0)
# Loads and pressures are rounded apart: a fraction of the reading, and one of the largest.
_ROUNDING = (0.03, 0.005)


@dataclass(frozen=True)
class Record:
    """A file's tests. `columns` holds the headers that were used for each purpose."""

    tests: list[Stages]
    columns: Mapping[str, list[str]]
    unused: list[str]


def read_record(table: Table, diameter: float | str | None = None) -> Record:
    """Each test in the table. A `diameter`, in m or with its unit, overrides the file's."""
    tests: list[Stages] = []
    used: dict[str, list[Column]] = {}
    blocks, stages = side_by_side(table), 0
    for title, block in (blocks or {"": table}).items():
        for test in _read_tests(block, diameter, title, used):
            tests.append(test)
            stages += len(test.force)
            _check_count(table.source, len(tests), stages)
    if not tests:
        raise InputError(f"{table.source}: every row lacks a settlement. Fill in the gauges.")
    taken = {(c.header, c.address) for columns in used.values() for c in columns}
    return Record(
        tests,
        {role: [*dict.fromkeys(c.header for c in columns)] for role, columns in used.items()},
        [
            c.header
            for c in table.columns
            if (c.header, c.address) not in taken and not c.blanks().all()
        ],
    )


def first_loadings(table: Table, diameter: float | str | None = None) -> Table:
    """The first loading of each test, one row a stage, to fit a model to.

    The columns are `test`, `diameter`, `force` and `settlement`, reduced as for `plate_test`.
    """
    record = read_record(table, diameter)
    readings = [
        (test.name, test.diameter, float(test.force[i]), float(test.settlement[i]), test.rows[i])
        for test in record.tests
        for i in np.flatnonzero(test.first_loading)
    ]
    if not readings:
        raise InputError(f"{table.source}: every load is zero.")
    *cells, numbers = zip(*readings, strict=True)
    rows = np.array(numbers, dtype=np.int64)
    units = {"test": "", "diameter": "m", "force": "kN", "settlement": "mm"}
    others = {"test": "location", "diameter": "radius", "force": "pressure"}
    screened = replace(table.overrides, missing=(), columns={}, units={})
    columns = (
        replace(
            Column.made(table.source, name, unit, values, rows, screened),
            origin=", ".join(
                record.columns.get(name, record.columns.get(others.get(name, ""), []))
            ),
        )
        for (name, unit), values in zip(units.items(), cells, strict=True)
    )
    return Table(table.source, tuple(columns), rows, screened, left_out=(*record.unused,))


def holds_increments(table: Table, gauges: tuple[Column, ...]) -> bool:
    """Whether the readings are each row's own settlement, to be added up."""
    if table.overrides.increments is not None:
        return table.overrides.increments
    if named := all(vocabulary.is_called(c, vocabulary.STEP_SETTLEMENT) for c in gauges):
        mend = table.overrides.add("increments", False)
        notify(gauges[0].place, f"taken as increments, and added up. If they are totals, {mend}.")
    return named


def is_dial(gauges: tuple[Column, ...]) -> bool:
    return any(vocabulary.is_called(column, vocabulary.RAW_DIAL) for column in gauges)


def _read_tests(
    table: Table, diameter: float | str | None, title: str, used: dict[str, list[Column]]
) -> Iterator[Stages]:
    """The tests of one block of columns. `used` gains the columns that they came from."""
    columns = find_columns(table)
    diameters = _diameters(table, columns, diameter)
    gauges = readings_together(columns.gauges, "mm")
    force = read_loads(table, columns, np.asarray(np.isnan(gauges).all(axis=1)))
    if not columns.force:
        force = force * np.pi * diameters**2 / 4
    stated = None
    if columns.force and columns.pressure:
        stated = readings_together([columns.pressure], "kPa")[:, 0]
    labels, increments = _stage_labels(columns), holds_increments(table, columns.gauges)
    live = ~np.isnan(gauges).all(axis=0)
    split = split_tests(
        table, columns, diameters, force, gauges[:, live | ~live.any()].mean(axis=1)
    )
    _check_count(table.source, len(split.rows), 0)
    roles = columns.by_role() | (
        {"test": [split.column]} if split.column and not columns.location else {}
    )
    for role, several in roles.items():
        if diameter is None or role not in ("diameter", "radius"):
            used.setdefault(role, []).extend(several)

    several_tests = len(split.rows) > 1 or bool(columns.test)
    for name, at in split.rows.items():
        name = f"{title} {name}".strip() if several_tests else title or name
        place = f"{table.source}, test {quoted(name)}" if several_tests or title else table.source
        plate = _one_diameter(place, diameters[at], table.rows[at])
        if stated is not None:
            _check_pressures(place, force[at], np.abs(stated[at]), plate, table.rows[at])
        settlement = mean_of_gauges(place, gauges[at], columns.gauges, increments)
        blank = np.isnan(settlement)
        report_skipped(place, table.rows[at[blank]].tolist(), "there is no settlement reading")
        read = ~blank & ~np.isnan(force[at])
        if not read.any():
            continue
        at, settlement = at[read], settlement[read]
        ends = stage_ends(force[at], None if labels is None else labels[at])
        _check_count(table.source, 0, len(ends))
        at, settlement, loads = at[ends], settlement[ends], force[at[ends]]
        datum = find_datum(place, loads, settlement, is_dial(columns.gauges), table.overrides)
        settlement = downward_positive(settlement - datum.reading, f"{place}, settlement")
        yield Stages(
            name,
            place,
            plate,
            loads,
            settlement,
            branches(loads),
            table.rows[at],
            datum.seating,
            table.overrides,
        )


def _check_count(source: str, tests: int, stages: int) -> None:
    if tests > MAX_TESTS or stages > MAX_STAGES:
        raise InputError(
            f"{source}: the file is over the limit of {MAX_TESTS:,} tests or {MAX_STAGES:,} load "
            "stages. Check that the columns hold what their names say, or split it."
        )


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
        mend = 'add diameter = "300 mm" under [parameters]'
        if table.overrides.where in (FLAGS, KEYWORDS):
            mend = 'pass it: --diameter "300 mm"'
        raise InputError(
            f"{table.source}: the plate's diameter is not given. Add a column such as "
            f'"diameter_mm", or {mend}.'
        )
    values = scale * column.filled_down().numbers("m", measured=True)
    if (wrong := (values < low) | (values > high)).any():
        index = int(wrong.argmax())
        raise column.refusal(
            index,
            f"gives {values[index]:g} m, but {sizes}. If its unit is wrong, "
            f"{column.add_unit('mm' if values[index] > high else 'm')}.",
        )
    return values


def _report_override(column: Column, scale: int, diameter: float) -> None:
    try:
        same = np.allclose(scale * column.filled_down().numbers("m"), diameter, rtol=1e-3)
    except InputError:
        same = False
    if not same:
        notify(column.place, f"not used, since a diameter of {diameter:g} m was given.")


def _stage_labels(columns: PlateColumns) -> Indices | None:
    if columns.stage is None:
        return None
    stages = columns.stage.cells.codes()
    return stages + (columns.cycle.cells.codes() * len(stages) if columns.cycle else 0)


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
    wrong = np.abs(stated - pressure) > _ROUNDING[0] * pressure + _ROUNDING[1] * np.fmax.reduce(
        pressure
    )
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
