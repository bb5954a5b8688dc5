"""A fit's config, checked and resolved into a `Problem`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep.analysis.fit.columns import observed_columns
from sweep.analysis.fit.plates import (
    is_plate_record,
    plate_readings,
    record_roles,
    report_unloading,
    zeroed,
)
from sweep.analysis.fit.readings import Readings, add_readings
from sweep.analysis.fit.results import INADEQUACIES, OF_POSTERIORS, OF_SHARING
from sweep.analysis.fit.schema import Data, FitConfig, Loss, Method, Sampling, Settings
from sweep.analysis.fit.slots import GROUP, READING
from sweep.analysis.fit.source import read_source
from sweep.analysis.fit.unknowns import is_fitted, read_unknown
from sweep.config.document import Document
from sweep.config.draft import Draft
from sweep.config.reduce import known_output
from sweep.config.resolve import Rules, resolve
from sweep.config.schema import WORDING, validated
from sweep.config.values import is_list
from sweep.core.bounds import Unknown
from sweep.core.declaration import Parameter
from sweep.core.digests import digest
from sweep.core.errors import InputError, listing, located
from sweep.core.study import Input, Study
from sweep.core.sweeps import Compression, Sweep
from sweep.io.tables import Column
from sweep.io.tables.notices import notify

MAX_UNKNOWNS = 20
_ITERATIONS = {"lm": 200, "adam": 20_000}
_SLOW_STARTS = 3
_DRAWS = 2000
# Evaluations of the model for each draw of a posterior, at most, and for an unbatched solver.
_EVALUATIONS, _SLOW_EVALUATIONS = 1000, 50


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
    # What is unusual about the inputs.
    doubts: tuple[str, ...]
    # Whether all the starts are run, even where they cannot matter.
    every_start: bool = True
    # For method "bayes". `method` is then that of the search that comes first.
    sampling: Sampling | None = None

    @property
    def derived(self) -> list[str]:
        """The parameters that exprs derive from the unknowns."""
        return [name for name in self.study.expressions if self.study.is_free(name)]

    @cached_property
    def shared(self) -> NDArray[np.bool_]:
        """Which unknowns have one value in all the groups. With a single group, none is special."""
        return np.array([each.shared and len(self.readings.groups) > 1 for each in self.unknowns])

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
        apart = ("data", "acknowledge", *WORDING)
        settings = {k: v for k, v in self.resolved.items() if k not in apart}
        description: list[Any] = [
            settings,
            self.study.model.revision,
            self.study.outputs,
            readings.noise,
        ]
        description += [{name: dims for name, (dims, _) in self.known.items()}, [*readings.extras]]
        description += [readings.observed.shape, readings.unit]
        arrays = [readings.observed, readings.weight, readings.rows, np.asarray(labels)]
        arrays += [values for _, (_, values) in sorted(self.known.items())]
        arrays += [values for _, values, _ in readings.extras.values()]
        return digest(description, arrays, repr)


class FitRules(Rules):
    """A fit's config: parameters with bounds, [data] and [fit]."""

    schema = FitConfig
    config: FitConfig
    readings: Readings

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        _check_keys(self.config)
        self.unknowns: list[Unknown] = []
        with located("fit"):
            self.settings = validated(Settings, self.config.fit)
        with located("data"):
            data = validated(Data, self.config.data)
        self.data = data.model_copy(update={"observed": tuple(dict.fromkeys(data.observed))})

    @property
    def outputs(self) -> Sequence[str]:
        return self.data.observed

    def unknown(self, name: str, spec: Any, declared: Parameter) -> Unknown | None:
        if is_fitted(spec):
            self.unknowns.append(read_unknown(name, spec, declared))
            if len(self.unknowns) > MAX_UNKNOWNS:
                raise InputError(f"a fit has at most {MAX_UNKNOWNS} parameters. Fix some.")
            return self.unknowns[-1]
        if is_list(spec) or (isinstance(spec, Mapping) and "expr" not in spec):
            raise InputError(
                "in a fit it takes one value, an expr or { fit = [low, high] }. "
                "Values that vary come from a column of the data."
            )
        return None

    def cautions(self, sweep: Sweep) -> list[str]:
        own = OF_POSTERIORS if self.settings.method == "bayes" else ()
        named = [*INADEQUACIES, *OF_SHARING, *(str(bit.name).lower() for bit in own)]
        return super().cautions(sweep) + named

    def check_chunks(self, study: Study) -> None:
        if {*self.config.chunks} - {GROUP}:
            raise InputError("chunks: a fit is cut only along its groups, as in { group = 500 }.")

    def add_inputs(self, draft: Draft) -> None:
        data = self.data
        with located("data.observed"):
            if not data.observed:
                raise InputError("the list is empty. Name the output that was measured.")
            outputs = [known_output(draft.model, name) for name in data.observed]
        if not draft.free:
            raise InputError("parameters: none is to be fitted. Mark one as { fit = [low, high] }.")
        _declare_columns(draft, data)
        table = read_source(data, self.folder)
        if is_plate_record(draft, data, table):
            table = plate_readings(draft, data, table)
            observed: Mapping[str, Column] = observed_columns(table, outputs)
        else:
            table, observed = zeroed(draft, data, table, observed_columns(table, outputs))
        self.readings = add_readings(draft, data, table, outputs, observed)
        report_unloading(draft, data, self.readings, table.source)


def read_problem(document: Document) -> Problem:
    sweep = resolve(rules := FitRules(document))
    study, data, readings, settings = sweep.study, rules.data, rules.readings, rules.settings
    slow = study.in_turn
    starts = settings.starts or (_SLOW_STARTS if slow else max(4, 2 * len(study.free)))
    method: Method = "lm" if settings.method == "bayes" else settings.method
    limit, sampling = settings.max_iterations or _ITERATIONS[method], _sampling(settings, slow)
    shared = ("model", "variables", "parameters", "acknowledge", *WORDING)
    resolved = {
        **{key: value for key, value in sweep.resolved.items() if key in shared},
        "data": {
            "file": None if data.file is None else str(data.file),
            "observed": data.observed,
            "columns": readings.headers,
            "unused_columns": readings.ignored,
            "group": readings.groups.name or None,
            "residuals": data.residuals,
            "noise": data.noise if isinstance(data.noise, str | Mapping) else readings.noise,
        },
        "fit": settings.model_dump(exclude={*Sampling._fields})
        | {"starts": starts, "max_iterations": limit}
        | (sampling._asdict() if sampling else {}),
    }
    return Problem(
        study,
        (*rules.unknowns,),
        readings,
        method,
        settings.loss,
        starts,
        limit,
        sweep.compression,
        sweep.chunks.get(GROUP),
        resolved,
        sweep.doubts,
        bool(settings.starts or sampling),
        sampling,
    )


def _sampling(settings: Settings, slow: bool) -> Sampling | None:
    if settings.method != "bayes":
        if unused := [key for key in Sampling._fields if getattr(settings, key) is not None]:
            notify("fit", f'{listing(unused)}: not used, since the method is not "bayes".')
        return None
    if settings.loss != "squared":
        raise InputError(
            'fit.loss: method "bayes" takes the errors to be normal, so it has no robust loss. '
            "Remove it, and leave any faulty readings out."
        )
    draws = settings.draws or _DRAWS
    most = max(draws, _DRAWS) * (_SLOW_EVALUATIONS if slow else _EVALUATIONS)
    return Sampling(draws, settings.seed or 0, settings.max_evaluations or most)


def _check_keys(config: FitConfig) -> None:
    for key in ("cases", "samples", "reduce", "derived", "derivatives"):
        if getattr(config, key):
            raise InputError(f"{key}: belongs to a sweep, and a fit has no use for it. Remove it.")
    if config.precision != "float64":
        raise InputError('precision: a fit is always computed in "float64". Remove it.')
    if config.outputs:
        notify("outputs", "not used: a fit computes only what data.observed names.")


def _declare_columns(draft: Draft, data: Data) -> None:
    """Check the names in `columns`. One that only exprs read is a variable."""
    for name, header in data.columns.items():
        if name in data.observed or name in record_roles(draft, data) or not header:
            continue
        with located(f"data.columns.{name}"):
            if draft.model.output(name):
                raise InputError("is an output that is not observed. Add it to data.observed.")
            if name in draft.inputs or name in draft.expressions:
                raise InputError(f"is also given as {draft.key(name)}. Keep one.")
            draft.declare(name)
