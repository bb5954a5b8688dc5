"""The one resolver: a config of any kind, checked and resolved into a `Sweep`."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from sweep.config.cases import CASE, add_cases
from sweep.config.document import Document
from sweep.config.draft import Draft
from sweep.config.parameters import add_parameter, resolved_parameter
from sweep.config.reduce import check_reduction, known_output, read_reductions
from sweep.config.samples import add_samples, is_distribution
from sweep.config.schema import Config, validated
from sweep.config.slips import lost_digits, slips
from sweep.core.bounds import Unknown
from sweep.core.declaration import Model, Parameter
from sweep.core.errors import InputError, SweepWarning, listing, located, suggest
from sweep.core.registry import get_model
from sweep.core.study import Study
from sweep.core.sweeps import Reduction, Sweep
from sweep.core.variables import caution_messages, check_names, data_variables

# A longer table of cases is recorded by the cube's coordinates alone.
_MOST_RECORDED_CASES = 1000
_MIXED_BASES = "mixed_bases"


class Rules:
    """What one kind of config adds to the keys that all share. As it stands, it reads a sweep."""

    schema: type[Config] = Config

    def __init__(self, document: Document) -> None:
        self.config, self.folder = validated(self.schema, document.content), document.folder

    def unknown(self, name: str, spec: Any, declared: Parameter) -> Unknown | None:
        """The bounds of a parameter, if `spec` leaves it free within some."""
        return None

    def add_inputs(self, draft: Draft) -> None:
        """Add any parameters that the kind's own tables give."""

    def check_chunks(self, study: Study) -> None:
        for dim in self.config.chunks:
            if dim not in study.axes:
                hint = suggest(dim, study.axes)
                raise InputError(f"chunks.{dim}: the sweep has no such axis. {hint}")

    def cautions(self, sweep: Sweep) -> list[str]:
        """The names of those that `acknowledge` may hold."""
        flags = (v for v in data_variables(sweep) if "flag_masks" in v.attrs)
        own = [flag.name for flag in sweep.study.model.flags if flag.caution]
        return own + [name for variable in flags for name in caution_messages(variable.attrs)]

    @property
    def outputs(self) -> Sequence[str] | None:
        return self.config.outputs


def resolve(rules: Rules) -> Sweep:
    """The study has derivatives by its free parameters, or else by those that the config lists."""
    config = rules.config
    with located("model"):
        if not isinstance(config.model, str | Model):
            raise InputError("must be the name of a model. `geosweep models` lists them.")
        model = get_model(config.model)
    draft, resolved = _gather(model, rules)
    reductions = read_reductions(model, config.reduce)
    study = Study(
        model, draft.sizes, draft.inputs, (), (), draft.expressions, draft.labels, (*draft.free,)
    )
    study = replace(study, defaults=(*draft.defaults,), units=draft.units, blanks=_blanks(study))
    for number, kind in enumerate(study.kinds):
        with _in_cases(study, number):
            _check_required(kind)
    kept = _kept_outputs(study, rules.outputs, reductions)
    outputs = tuple(dict.fromkeys([*kept, *(reduction.output for reduction in reductions)]))
    for number, kind in enumerate(study.kinds):
        with _in_cases(study, number):
            _check_needs(kind, outputs)
    derivatives = study.free or _derivatives(draft, config.derivatives)
    study = replace(study, outputs=outputs, derivatives=derivatives)
    if config.precision == "float32" and not study.allows_float32:
        raise InputError(f'precision: {model.name} is not sound in float32 here. Use "float64".')
    for reduction in reductions:
        with located(f"reduce.{reduction.name}"):
            check_reduction(reduction, study)
    rules.check_chunks(study)

    settings = {
        "model": model.name,
        "outputs": list(kept),
        "derivatives": list(derivatives),
        "precision": config.precision,
    }
    if reductions:
        resolved["reduce"] = {r.name: _resolved_reduction(r) for r in reductions}
    if config.acknowledge:
        resolved["acknowledge"] = list(config.acknowledge)
    doubts = [*slips(study, config.parameters, config.acknowledge), *_mixed_bases(study, config)]
    doubts += lost_digits(study) if config.precision == "float32" else ()
    sweep = Sweep(
        study,
        kept,
        reductions,
        config.precision,
        config.compression,
        config.chunks,
        settings | resolved,
        tuple(doubts),
    )
    check_names(sweep)
    for name in config.acknowledge:
        if name not in (known := [*study.inputs, *rules.cautions(sweep), _MIXED_BASES]):
            raise InputError(
                f'acknowledge: "{name}" is no parameter or caution. {suggest(name, known)}'
            )
    for doubt in doubts:
        warnings.warn(doubt, SweepWarning, stacklevel=5)
    for number, kind in enumerate(study.kinds):
        with _in_cases(study, number):
            if model.check:
                model.check(kind)
    return sweep


def _blanks(study: Study) -> tuple[str, ...]:
    listed = (name for name, (dims, _) in study.inputs.items() if dims == (CASE,))
    return tuple(name for name in listed if study.is_blank(name).any())


def _cases_of(study: Study, kinds: Sequence[int]) -> str:
    labels = study.labels[CASE].values[np.isin(study.shortfalls.kind.values, kinds)]
    return listing((f'"{label!s:.60}"' for label in labels), 5)


@contextmanager
def _in_cases(study: Study, kind: int) -> Iterator[None]:
    """Name the cases that a refusal is of, where they differ in their layers."""
    with located(f"case {_cases_of(study, [kind])}" if study.blanks else ""):
        yield


def _mixed_bases(study: Study, config: Config) -> Iterator[str]:
    """A thickness that is left blank, or left in, decides whether there is a rigid base."""
    families = study.model.layer_families if study.blanks else {}
    if families.keys() >= {"in", "under"} and _MIXED_BASES not in config.acknowledge:
        counts = [[k.count(families[at].name) for at in ("in", "under")] for k in study.kinds]
        based = [number for number, (layers, ends) in enumerate(counts) if layers == ends]
        if 0 < len(based) < len(counts):
            yield (
                f"cases: the last layer has a thickness in case {_cases_of(study, based)}, so a "
                "rigid base lies under it, while other cases end in a half-space. If that is "
                f'right, add acknowledge = ["{_MIXED_BASES}"].'
            )


def _gather(model: Model, rules: Rules) -> tuple[Draft, dict[str, Any]]:
    """Dimensions come in this order: case, sample, then the axes as the config lists them."""
    config = rules.config
    draft = Draft(model, tuple(config.variables))
    resolved: dict[str, Any] = {}
    specs = {**config.variables, **config.parameters}
    for name, spec in config.variables.items():
        with located(f"variables.{name}"):
            draft.note_unit(name, spec)
    if config.cases is not None:
        add_cases(draft, config.cases, rules.folder, specs)
        columns = {**draft.labels, **draft.inputs}
        if draft.sizes[CASE] <= _MOST_RECORDED_CASES:
            resolved["cases"] = {name: given.values.tolist() for name, given in columns.items()}
        else:
            resolved["cases"] = {name: {"along": [CASE]} for name in columns}
    for name, spec in specs.items():
        with located(draft.key(name)):
            declared = draft.declaration(name)
            if name in config.variables and name in config.parameters:
                raise InputError("is in both [variables] and [parameters]. Keep one.")
            if unknown := rules.unknown(name, spec, declared):
                draft.add_free(unknown)
    sampled = {name: spec for name, spec in specs.items() if is_distribution(spec)}
    if sampled or config.samples is not None:
        resolved["samples"] = add_samples(draft, config.samples, sampled)
    for name, spec in specs.items():
        if name not in sampled and name not in draft.free:
            with located(draft.key(name)):
                add_parameter(draft, name, spec)
    for name in config.variables:
        if name not in draft.read_by_exprs:
            raise InputError(f"variables.{name}: no expr reads it. Use it, or remove it.")
    rules.add_inputs(draft)
    draft.add_defaults()
    draft.derive()
    draft.settle_labels()
    values = {name: resolved_parameter(draft, name, spec) for name, spec in specs.items()}
    if config.variables:
        resolved["variables"] = {name: values.pop(name) for name in config.variables}
    return draft, resolved | {"parameters": values | draft.defaults}


def _check_required(study: Study) -> None:
    for parameter in study.model.parameters:
        required = not parameter.optional and parameter.default is None
        names = [parameter.name] if required else []
        if parameter.numbered:
            count = 0 if parameter.sparse else max(study.count(parameter.name), required)
            names = [parameter.member(number) for number in range(1, count + 1)]
        for name in names:
            if not study.has(name):
                unit = "" if parameter.unit == "1" else f", in {parameter.unit}"
                gap = " Numbers run from 1 without a gap." if study.has(parameter.name) else ""
                raise InputError(
                    f"parameters.{name}: missing. {study.model.name} needs it "
                    f"({parameter.long_name or name}{unit}).{gap}"
                )


def _kept_outputs(
    study: Study, listed: Sequence[str] | None, reductions: Sequence[Reduction]
) -> tuple[str, ...]:
    if listed or reductions:
        with located("outputs"):
            return tuple(
                known_output(study.model, name).name for name in dict.fromkeys(listed or ())
            )
    if listed is not None:
        raise InputError("outputs: the list is empty. Leave it out to get the main outputs.")
    outputs = study.model.outputs
    main = [o for o in outputs if (o.main(study) if callable(o.main) else o.main)] or outputs
    possible = [output for output in main if all(map(study.has, output.needs))]
    return tuple(output.name for output in possible or main)


def _check_needs(study: Study, outputs: Sequence[str]) -> None:
    for output in outputs:
        for name in known_output(study.model, output).needs:
            if not study.has(name):
                raise InputError(
                    f"parameters.{name.replace('#', '1')}: missing. {output} needs it."
                )


def _derivatives(draft: Draft, names: Sequence[str]) -> tuple[str, ...]:
    for name in names:
        with located(f"derivatives: {name}"):
            if not draft.declaration(name).continuous:
                raise InputError("is not a continuous parameter.")
            if name not in draft.inputs:
                raise InputError("has no value. Give it one in [parameters].")
    return tuple(dict.fromkeys(names))


def _resolved_reduction(reduction: Reduction) -> dict[str, Any]:
    level = {} if reduction.level is None else {"level": reduction.level}
    direction = {"direction": reduction.direction} if reduction.direction else {}
    return {reduction.kind: reduction.output, "over": list(reduction.over), **level, **direction}
