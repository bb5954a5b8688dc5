"""Plate-load records, which hold more than an elastic model can fit: timed readings, unloading."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from sweep.analysis.fit.readings import Readings
from sweep.analysis.fit.schema import Data
from sweep.analysis.plate_test import first_loadings
from sweep.analysis.plate_test.columns import ROLES, PlateColumns
from sweep.analysis.plate_test.datum import find_datum
from sweep.analysis.plate_test.records import is_dial
from sweep.analysis.plate_test.splitting import side_by_side, split_tests
from sweep.analysis.plate_test.stages import stage_ends
from sweep.config.columns import parameter_columns, stated_columns
from sweep.config.draft import Draft
from sweep.core.bounds import Values
from sweep.core.errors import InputError
from sweep.io.tables import Column, Table, missing, vocabulary
from sweep.io.tables.notices import name_rows, notify, quoted
from sweep.io.tables.pool import Indices

_LOADS = ("force", "pressure")
# On unloading the ground stays down, so settlement over load rises by at least this factor.
_SET = 1.2


def record_roles(draft: Draft, data: Data) -> set[str]:
    """The keys of `columns` that name a part of a plate-load record, and no parameter."""
    if not (_fits_a_plate(draft, data) or data.first_loading):
        return set()
    own = {*ROLES} - {*data.observed, *draft.read_by_exprs}
    return {name for name in data.columns if name in own and not draft.model.parameter(name)}


def is_plate_record(draft: Draft, data: Data, table: Table) -> bool:
    """Whether to read the table as `geosweep plate` does, since it cannot be fitted as it is."""
    if data.first_loading is not None:
        return data.first_loading
    if not _fits_a_plate(draft, data):
        return False
    gauges = table.stated("settlement") or ()
    if record_roles(draft, data) or data.increments or len(gauges) > 1 or side_by_side(table):
        return True
    given = {*draft.inputs, *draft.expressions, *data.columns}
    needs = (["settlement"], ["diameter"], _LOADS)
    return not all(any(name in given or table.find(name) for name in names) for names in needs)


def plate_readings(draft: Draft, data: Data, table: Table) -> Table:
    """The stages of each test's first loading, with the other columns that the fit may need."""
    diameter = draft.inputs.get("diameter")
    stages = first_loadings(
        table, diameter.values.item() if diameter and not diameter.dims else None
    )
    tests = len({*stages.require("test").texts()})
    sizes = len({*stages.require("diameter").texts()})
    pooled = f" {_pooled(tests, 'test')}" * (tests > sizes and data.group is None)
    notify(
        table.source,
        f"read as a plate-load record: its {len(table):,} rows give {len(stages):,} stages of "
        f"first loading to fit.{pooled}",
    )
    others = {name: given for name, given in table.overrides.columns.items() if name not in ROLES}
    reduced = {name: stages.require("force") for name in (*_LOADS, "diameter")}
    found = parameter_columns(draft.model, table, reduced) | stated_columns(table, others)
    wanted = [*found.values()]
    names = [*(data.group or ()), str(data.residuals)]
    wanted += [column for name in names if not stages.find(name) and (column := table.find(name))]
    position = {row: index for index, row in enumerate(table.rows.tolist())}
    at = np.array([position[row] for row in stages.rows.tolist()])
    added = (column.filled_if_written_once().take(at) for column in dict.fromkeys(wanted))
    overrides = replace(table.overrides, columns=others)
    return replace(stages, columns=(*stages.columns, *added), overrides=overrides)


def zeroed(
    draft: Draft, data: Data, table: Table, observed: Mapping[str, Column]
) -> tuple[Table, Mapping[str, Column]]:
    """A table that is fitted row by row, filled down and zeroed as `geosweep plate` would."""
    found = {}
    if _fits_a_plate(draft, data):
        found = stated_columns(table, data.columns.keys() - observed.keys())
        found |= parameter_columns(draft.model, table, {**found, **observed})
    load = next((found[name] for name in _LOADS if name in found), None)
    for key in ("zero", "increments"):
        if getattr(data, key) not in (None, False) and (load is None or key == "increments"):
            raise InputError(f"data.{key}: is for a plate-load record, read for its first loading.")
    changes = {found["diameter"]: found["diameter"].filled_down()} if "diameter" in found else {}
    if load is None or observed["settlement"].blanks().all():
        return table.replacing(changes), observed
    column = observed["settlement"]
    values = missing.readings(column, "mm", measured=data.file is not None)
    force = np.full(len(table), np.nan)
    force[~load.blanks()] = np.abs(load.take(~load.blanks()).figures())
    keys = [c for name, c in found.items() if name not in (*_LOADS, "r")]
    keys += filter(None, map(table.find, data.group or ()))
    for place, at in _tests(table, data, load, column, keys, force, values).items():
        if len(at := at[~np.isnan(force[at] + values[at])]):
            ends = at[stage_ends(force[at], None)]
            datum = find_datum(
                place, force[ends], values[ends], is_dial((column,)), table.overrides
            )
            values[at] -= datum.reading
    changes[column] = column.with_values(values, "mm")
    return table.replacing(changes), {"settlement": changes[column]}


def _tests(
    table: Table,
    data: Data,
    load: Column,
    settlement: Column,
    keys: list[Column],
    force: Values,
    values: Values,
) -> dict[str, Indices]:
    """The rows of each test, by its place in messages. It has one value in each of `keys`."""
    test, location = (
        next((c for c in vocabulary.called(table, pattern) if c.cells[0] != ""), None)
        for pattern in (vocabulary.TEST, vocabulary.LOCATION)
    )
    codes = [np.zeros(len(table), np.intp), *(c.filled_down().cells.codes() for c in keys)]
    plates = np.unique(codes, axis=1, return_inverse=True)[1].ravel()
    others = replace(table, columns=tuple(c for c in table.columns if c not in keys))
    columns = PlateColumns(load, None, (settlement,), None, None, test, location, None, None)
    split = split_tests(others, columns, plates.astype(float), force, values)
    parts = [
        at[plates[at] == plate] for at in split.rows.values() for plate in np.unique(plates[at])
    ]
    if split.column and data.group is None and len(parts) > plates.max() + 1:
        notify(table.source, _pooled(len(parts), split.column.handle))
    if len(parts) == 1:
        return {table.source: parts[0]}
    return {f"{table.source}, the test from row {table.rows[at[0]]}": at for at in parts}


def _pooled(tests: int, header: str) -> str:
    return (
        f"{tests:,} tests are fitted together. For one fit each, add group = {quoted(header)} "
        "under [data]."
    )


def report_unloading(draft: Draft, data: Data, readings: Readings, source: str) -> None:
    """Warn of rows that look like unloading, in a table that is being fitted as it stands."""
    given = [draft.inputs[name] for name in (*_LOADS, "diameter") if name in draft.inputs]
    if data.first_loading is not None or not _fits_a_plate(draft, data) or len(given) != 2:
        return
    if any(dims not in ((), ("reading",)) for dims, _ in given):
        return
    filled = readings.slots.filled
    order = np.argsort(readings.slots.index[filled])
    group, rows = np.nonzero(filled)[0][order], readings.rows[filled][order]
    settlement = readings.observed[..., 0][filled][order]
    load, diameter = (np.broadcast_to(values, rows.shape) for _, values in given)
    same_test = (np.diff(group) == 0) & (np.diff(diameter) == 0)
    stays_down = settlement[1:] * load[:-1] > _SET * settlement[:-1] * load[1:]
    if (unloaded := same_test & (np.diff(load) < 0) & stays_down).any():
        notify(
            source,
            f"the plate seems to be unloaded in {name_rows(rows[1:][unloaded].tolist())}, and "
            "every row is fitted. Set data.first_loading to true to leave unloading out, or to "
            "false to keep it.",
        )


def _fits_a_plate(draft: Draft, data: Data) -> bool:
    return draft.model.name == "plate" and data.observed == ("settlement",)
