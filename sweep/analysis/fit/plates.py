"""Plate-load records, which hold more than an elastic model can fit: timed readings, unloading."""

from dataclasses import replace

import numpy as np

from sweep.analysis.fit.readings import Readings
from sweep.analysis.fit.schema import Data
from sweep.analysis.plate_test import first_loadings
from sweep.config.columns import parameter_columns
from sweep.config.draft import Draft
from sweep.io.tables import Table
from sweep.io.tables.notices import name_rows, notify

_LOADS = ("force", "pressure")
# On unloading the ground stays down, so settlement over load rises by at least this factor.
_SET = 1.2


def is_plate_record(draft: Draft, data: Data, table: Table) -> bool:
    """Whether to read the table as `geosweep plate` does, since it cannot be fitted as it is."""
    if data.first_loading is not None:
        return data.first_loading
    if not _fits_a_plate(draft, data) or data.columns:
        return False
    given = {*draft.inputs, *draft.expressions}
    needs = (["settlement"], ["diameter"], _LOADS)
    return not all(any(name in given or table.find(name) for name in names) for names in needs)


def plate_readings(draft: Draft, data: Data, table: Table) -> Table:
    """The stages of each test's first loading, with the other columns that the fit may need."""
    diameter = draft.inputs.get("diameter")
    stages = first_loadings(
        table, diameter.values.item() if diameter and not diameter.dims else None
    )
    notify(
        table.source,
        f"read as a plate-load record: its {len(table):,} rows give {len(stages):,} stages of "
        "first loading to fit.",
    )
    found = parameter_columns(draft.model, table, {})
    wanted = [column for name, column in found.items() if name not in (*_LOADS, "diameter")]
    names = [*(data.group or ()), *data.columns.values(), str(data.residuals)]
    wanted += [column for name in names if not stages.find(name) and (column := table.find(name))]
    position = {row: index for index, row in enumerate(table.rows.tolist())}
    at = np.array([position[row] for row in stages.rows.tolist()])
    return replace(stages, columns=(*stages.columns, *(c.take(at) for c in dict.fromkeys(wanted))))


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
