"""A fit's config, checked and resolved into a `Problem`."""

import hashlib
import json
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from sweep.analysis.fit.plates import is_plate_record, plate_readings, report_unloading
from sweep.analysis.fit.readings import Readings, add_readings
from sweep.analysis.fit.schema import Data, FitConfig, Loss, Method, Settings
from sweep.analysis.fit.slots import GROUP, READING
from sweep.analysis.fit.source import read_source
from sweep.analysis.fit.unknowns import Unknown, is_fitted, read_unknown
from sweep.config.document import ConfigSource, Document, read_document
from sweep.config.draft import Draft
from sweep.config.parameters import add_parameter, resolved_parameter
from sweep.config.reduce import known_output
from sweep.config.resolve import check_needs, check_required
from sweep.config.schema import validated
from sweep.config.values import is_list
from sweep.core.declaration import Model
from sweep.core.errors import InputError, listing, located
from sweep.core.registry import get_model
from sweep.core.study import Input, Study
from sweep.core.sweeps import Compression
from sweep.io.tables.notices import notify

MAX_UNKNOWNS = 20
_ITERATIONS = {"lm": 200, "adam": 20_000}
_SLOW_STARTS = 3
# An expr may have its extremes inside the bounds, so it is tried at up to this many values of each.
_PROBES, _MOST_PROBED = 9, 1_000_000


@dataclass(frozen=True, eq=False)
class Problem:
    """A checked fit.

    In `study` the data lie along `reading`, one value for each row of the table, and each unknown
    spans its bounds along a dimension of its own. So a model's `prepare` sees their full extent.
    """

    study: Study
    unknowns: tuple[Unknown, ...]
    readings: Readings
    method: Method
    loss: Loss
    starts: int
    max_iterations: int
    compression: Compression
    chunk: int | None
    # The config with its units converted and its defaults filled in.
    resolved: Mapping[str, Any]

    @property
    def derived(self) -> list[str]:
        """The parameters that exprs derive from the unknowns."""
        inputs, fitted = self.study.inputs, {*self.study.derivatives}
        return [name for name in self.study.expressions if fitted & {*inputs[name].dims}]

    @cached_property
    def known(self) -> dict[str, Input]:
        """The parameters that no unknown moves, over `group` and `reading` where they vary."""
        return {
            name: self.readings.slots.compact(values)
            for name, (dims, values) in self.study.inputs.items()
            if dims in ((), (READING,))
        }

    def digest(self) -> str:
        """A hash of all that decides the cube's values."""
        readings, labels = self.readings, self.readings.groups.labels
        settings = {key: value for key, value in self.resolved.items() if key != "data"}
        description: list[Any] = [
            settings,
            self.study.model.revision,
            self.study.outputs,
            readings.noise,
        ]
        description += [{name: dims for name, (dims, _) in self.known.items()}, [*readings.extras]]
        description += [readings.observed.shape, readings.unit]
        digest = hashlib.sha256(json.dumps(description, sort_keys=True).encode())
        arrays = [readings.observed, readings.weight, readings.rows, np.asarray(labels)]
        arrays += [values for _, (_, values) in sorted(self.known.items())]
        arrays += [values for _, values, _ in readings.extras.values()]
        for values in arrays:
            numeric = values.dtype.kind in "iuf"
            digest.update(
                values.astype("<f8").tobytes() if numeric else repr(values.tolist()).encode()
            )
        return digest.hexdigest()


def load_problem(source: ConfigSource | Document, method: str | None = None) -> Problem:
    """The fit that a config describes, or an `InputError`. `method` overrides the config's."""
    document = read_document(source)
    with located(document.path):
        return _resolve(document, method)


def _resolve(document: Document, method: str | None) -> Problem:
    if "data" not in document.content:
        raise InputError(
            "data: missing. A fit needs [data], with the file and the observed output. "
            "A sweep is run with `geosweep run`."
        )
    config = validated(FitConfig, document.content)
    _check_keys(config)
    with located("model"):
        if not isinstance(config.model, str | Model):
            raise InputError("must be the name of a model. `geosweep models` lists them.")
        model = get_model(config.model)
    with located("fit"):
        settings = validated(Settings, config.fit | ({"method": method} if method else {}))
    with located("data"):
        data = validated(Data, config.data)
    data = data.model_copy(update={"observed": tuple(dict.fromkeys(data.observed))})
    with located("data.observed"):
        if not data.observed:
            raise InputError("the list is empty. Name the output that was measured.")
        outputs = [known_output(model, name) for name in data.observed]

    draft, unknowns = _lay_out(model, config)
    fitted = {unknown.name: unknown for unknown in unknowns}
    _declare_columns(draft, data)
    table = read_source(data, document.folder)
    if is_plate_record(draft, data, table):
        table = plate_readings(draft, data, table)
    readings = add_readings(draft, data, table, outputs, fitted)
    report_unloading(draft, data, readings, table.source)
    draft.add_defaults()
    _derive(draft, fitted)

    study = Study(model, draft.sizes, draft.inputs, data.observed, (*fitted,), draft.expressions)
    check_required(study)
    check_needs(study, data.observed)
    if model.check:
        model.check(study)
    slow = model.work and not all(work.batch for work in model.work(study))
    starts = settings.starts or (_SLOW_STARTS if slow else max(4, 2 * len(unknowns)))
    limit = settings.max_iterations or _ITERATIONS[settings.method]
    resolved = {
        "model": model.name,
        **_resolved_values(draft, config, fitted, readings.headers),
        "data": {
            "file": None if data.file is None else str(data.file),
            "observed": data.observed,
            "columns": readings.headers,
            "group": readings.groups.name or None,
            "residuals": data.residuals,
            "noise": data.noise if isinstance(data.noise, str | Mapping) else readings.noise,
        },
        "fit": settings.model_dump() | {"starts": starts, "max_iterations": limit},
    }
    return Problem(
        study,
        unknowns,
        readings,
        settings.method,
        settings.loss,
        starts,
        limit,
        config.compression,
        config.chunks.get(GROUP),
        resolved,
    )


def _check_keys(config: FitConfig) -> None:
    for key in ("cases", "samples", "reduce", "derivatives"):
        if getattr(config, key):
            raise InputError(f"{key}: belongs to a sweep, and a fit has no use for it. Remove it.")
    if config.precision != "float64":
        raise InputError('precision: a fit is always computed in "float64". Remove it.')
    if {*config.chunks} - {GROUP}:
        raise InputError("chunks: a fit is cut only along its groups, as in { group = 500 }.")
    if config.outputs:
        notify("outputs", "not used: a fit computes only what data.observed names.")


def _lay_out(model: Model, config: FitConfig) -> tuple[Draft, tuple[Unknown, ...]]:
    draft, unknowns = Draft(model, tuple(config.variables)), []
    for name, spec in {**config.variables, **config.parameters}.items():
        with located(draft.key(name)):
            declared = draft.declaration(name)
            if name in config.variables and name in config.parameters:
                raise InputError("is in both [variables] and [parameters]. Keep one.")
            if is_fitted(spec):
                unknowns.append(unknown := read_unknown(name, spec, declared))
                if len(unknowns) > MAX_UNKNOWNS:
                    raise InputError(f"a fit has at most {MAX_UNKNOWNS} parameters. Fix some.")
                draft.add(name, (name,), np.array([unknown.low, unknown.high]))
            elif is_list(spec) or (isinstance(spec, Mapping) and "expr" not in spec):
                raise InputError(
                    "in a fit it takes one value, an expr or { fit = [low, high] }. "
                    "Values that vary come from a column of the data."
                )
            else:
                add_parameter(draft, name, spec)
    if not unknowns:
        raise InputError("parameters: none is to be fitted. Mark one as { fit = [low, high] }.")
    for name in config.variables:
        if name not in _read(draft):
            raise InputError(f"variables.{name}: no expr reads it. Use it, or remove it.")
    return draft, tuple(unknowns)


def _read(draft: Draft) -> set[str]:
    return {name for expression in draft.expressions.values() for name in expression.names}


def _declare_columns(draft: Draft, data: Data) -> None:
    """Check the names in `columns`. One that only exprs read is a variable."""
    for name in data.columns:
        if name in data.observed:
            continue
        with located(f"data.columns.{name}"):
            if draft.model.output(name):
                raise InputError("is an output that is not observed. Add it to data.observed.")
            if name in draft.inputs or name in draft.expressions:
                raise InputError(f"is also given as {draft.key(name)}. Keep one.")
            if name in _read(draft) and not draft.model.parameter(name):
                draft.variables = (*draft.variables, name)
            draft.declaration(name)


def _derive(draft: Draft, fitted: Mapping[str, Unknown]) -> None:
    probed = [fitted[name] for name in fitted if name in _read(draft)]
    room = _MOST_PROBED / draft.sizes.get(READING, 1)
    count = next((n for n in range(_PROBES, 2, -2) if n ** len(probed) <= room), 2)
    for unknown in probed:
        values = (np.geomspace if unknown.log else np.linspace)(unknown.low, unknown.high, count)
        draft.sizes[unknown.name] = count
        draft.inputs[unknown.name] = Input((unknown.name,), values)
    try:
        draft.derive()
    except InputError as error:
        if not probed or "out of range" not in str(error):
            raise
        names = listing(unknown.name for unknown in probed)
        raise InputError(f"{error} It must hold all through the bounds of {names}.") from None
    for name in draft.expressions:
        if not (
            draft.declaration(name).continuous or {*draft.inputs[name].dims}.isdisjoint(fitted)
        ):
            raise InputError(f"{draft.key(name)}: is a whole number, so it cannot follow a fit.")


def _resolved_values(
    draft: Draft, config: FitConfig, fitted: Mapping[str, Unknown], columns: Collection[str]
) -> dict[str, dict[str, Any]]:
    specs = {**config.variables, **config.parameters}
    tables: dict[str, dict[str, Any]] = {}
    for name in draft.inputs:
        if name not in columns:
            table = tables.setdefault(draft.key(name).partition(".")[0], {})
            given = fitted.get(name)
            table[name] = (
                given.resolved() if given else resolved_parameter(draft, name, specs.get(name))
            )
    return tables
