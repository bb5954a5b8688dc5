"""Putting a field file into a config, and saying which of its columns are read."""

import re
import warnings
from collections.abc import Collection, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from sweep.analysis import FIT
from sweep.analysis.fit.columns import observed_columns
from sweep.analysis.fit.groups import DROP
from sweep.analysis.fit.unknowns import is_fitted
from sweep.config.columns import parameter_columns
from sweep.config.rows import ROW_TABLES, read_rows
from sweep.config.synonyms import OTHER_LOAD, fill_missing, synonym_columns
from sweep.config.table_keys import read_overrides
from sweep.core.declaration import Model, split_number
from sweep.core.errors import InputError
from sweep.core.registry import get_model
from sweep.io.tables import Column, Table, long_form, read_table, vocabulary
from sweep.io.text import find_file

Config = dict[str, Any]

_OF_READING = ("sheet", "header_row", "last_row", "separator", "encoding", "decimal", "hidden_rows")
_OF_SWEEPS = (
    "cases",
    "samples",
    "reduce",
    "derived",
    "derivatives",
    "outputs",
    "reliability",
    "design",
)
_MOST_HEADERS = 200


def attach(config: Config, role: str, fresh: bool) -> dict[str, Any]:
    """The file is in the table `role`. If it is `fresh`, the form makes way for what it gives."""
    model, spec = get_model(str(config.get("model"))), config[role]
    overrides = read_overrides({key: spec.get(key) for key in _OF_READING}, role)
    table = read_table(find_file(Path(), spec["file"]), overrides)
    headers = [column.header for column in table.columns]
    reply: dict[str, Any] = {"rows": len(table), "headers": headers[:_MOST_HEADERS], "columns": {}}
    if fresh:
        config = _make_way(config, role, model, table)
    try:
        columns, unused = _columns(config, role, model, table)
    except InputError as error:
        return reply | {"config": config, "trouble": str(error)}
    return reply | {"config": config, "columns": columns, "unused": unused[:_MOST_HEADERS]}


def _make_way(config: Config, role: str, model: Model, table: Table) -> Config:
    stated = config.get("parameters", {})
    if role == "data":
        return _as_fit(config, model, table)
    if role == "cases":
        return _without(config, parameter_columns(model, table, {}))
    cells = read_rows(model, role, config[role], Path())[0]
    families, count = {split_number(n)[0] for n in cells}, max(split_number(n)[1] for n in cells)
    layered = {bool(p.layer) for n in families if (p := model.parameter(n))}
    return _without(
        config,
        [
            name
            for name in stated
            if (own := model.parameter(name)) and own.numbered and bool(own.layer) in layered
            if own.name in families or split_number(name)[1] > count
        ],
    )


def _as_fit(config: Config, model: Model, table: Table) -> Config:
    """Axes, and values that the readings bring, go. Any that the fit then lacks comes back."""
    stated, data = config.get("parameters", {}), dict(config["data"])
    with warnings.catch_warnings(action="ignore"):
        readings = long_form(table) if model.output("u_z") else table
        data.setdefault("observed", _observed(model, readings))
        data |= {"group": station} if (station := _station(readings)) else {}
        data |= {"residuals": "relative"} if data["observed"] == ["u_z"] else {}
        brought = {*parameter_columns(model, readings, {}), *synonym_columns(model, readings, ())}
        brought |= {*OTHER_LOAD, "diameter"}
        brought |= {name for name in stated if model.full_geometry.position(name)}
        single = {name: _single(spec) for name, spec in stated.items()}
        gone = {name for name in brought & single.keys() if not is_fitted(single[name])}
        whole = {k: v for k, v in config.items() if k not in _OF_SWEEPS}
        whole |= {"parameters": single, "data": data}
        while True:
            try:
                FIT.load(_with_unknown(fit := _without(whole, gone), model))
                return fit
            except InputError as error:
                if not (
                    lacking := [word for word in re.findall(r"\w+", str(error)) if word in gone]
                ):
                    return fit
                gone.remove(next((name for name in lacking if name in stated), lacking[0]))


def _observed(model: Model, table: Table) -> list[str]:
    """The outputs that have a column; or else the first, which a plate record's gauges may give."""
    found: dict[Column, str] = {}
    for output in model.outputs:
        with suppress(InputError):
            found.setdefault(observed_columns(table, [output])[output.name], output.name)
    return [*found.values()][:1] or [model.outputs[0].name]


def _station(table: Table) -> str:
    """The column that names each fit by its place, unless a place has several drops."""
    stations, drops = vocabulary.called(table, vocabulary.STATION), table.find(DROP)
    if not stations or (drops and len({*drops.texts()}) > len({*stations[0].texts()})):
        return ""
    return stations[0].name


def _single(spec: Any) -> Any:
    """The first value of an axis."""
    if isinstance(spec, list) and spec:
        return _single(spec[0])
    return spec["start"] if isinstance(spec, Mapping) and "start" in spec else spec


def _without(config: Config, names: Collection[str]) -> Config:
    kept = {name: spec for name, spec in config.get("parameters", {}).items() if name not in names}
    return config | {"parameters": kept}


def _with_unknown(config: Config, model: Model) -> Config:
    """A fit is read only once it has an unknown. Until the user marks one, any will do."""
    stated = config.get("parameters", {})
    if any(map(is_fitted, stated.values())):
        return config
    for name, value in stated.items():
        own = model.parameter(name)
        if own and own.continuous and isinstance(value, int | float) and value > 0:
            return config | {"parameters": stated | {name: {"fit": [0.999 * value, value]}}}
    return config


def _columns(
    config: Config, role: str, model: Model, table: Table
) -> tuple[dict[str, str], list[str]]:
    """The header of the column behind each name, and the headers of those that are not read."""
    if role == "data":
        data = FIT.load(_with_unknown(config, model)).config["data"]
        grouped = {"one fit for each": data["group"]} if data["group"] else {}
        return {**data["columns"], **grouped}, [*data["unused_columns"]]
    if role in ROW_TABLES:
        found = read_rows(model, role, config[role], Path())[1]
    else:
        named = {n: table.require(h) for n, h in config[role].get("columns", {}).items() if h}
        found = named | parameter_columns(model, table, named)
        found |= {"case": label} if "case" not in found and (label := table.find("case")) else {}
        candidates = synonym_columns(model, table, [*found.values()])
        found |= fill_missing(model, table, candidates, {*config.get("parameters", ()), *found})
    columns = {name: column.header for name, column in found.items()}
    return columns, [c.header for c in table.columns if c.header not in columns.values()]
