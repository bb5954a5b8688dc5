"""The one resolver: a config of any kind, checked and resolved into a `Sweep`."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from sweep.config.cases import CASE, add_cases
from sweep.config.document import Document
from sweep.config.draft import Draft
from sweep.config.parameters import add_parameter, resolved_parameter
from sweep.config.reduce import check_reduction, known_output, read_reductions
from sweep.config.samples import add_samples, is_distribution
from sweep.config.schema import Config, validated
from sweep.core.bounds import Unknown
from sweep.core.declaration import Model, Parameter
from sweep.core.errors import InputError, located, suggest
from sweep.core.registry import get_model
from sweep.core.study import Study
from sweep.core.sweeps import Reduction, Sweep
from sweep.core.variables import check_names

# A longer table of cases is recorded by the cube's coordinates alone.
_MOST_RECORDED_CASES = 1000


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
    _check_required(study)
    kept = _kept_outputs(study, rules.outputs, reductions)
    outputs = tuple(dict.fromkeys([*kept, *(reduction.output for reduction in reductions)]))
    _check_needs(study, outputs)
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
    sweep = Sweep(
        study,
        kept,
        reductions,
        config.precision,
        config.compression,
        config.chunks,
        settings | resolved,
    )
    check_names(sweep)
    if model.check:
        model.check(study)
    return sweep


def _gather(model: Model, rules: Rules) -> tuple[Draft, dict[str, Any]]:
    """Dimensions come in this order: case, sample, then the axes as the config lists them."""
    config = rules.config
    draft = Draft(model, tuple(config.variables))
    resolved: dict[str, Any] = {}
    specs = {**config.variables, **config.parameters}
    if config.cases is not None:
        add_cases(draft, config.cases, rules.folder)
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
    defaults = draft.add_defaults()
    draft.derive()
    draft.settle_labels()
    values = {name: resolved_parameter(draft, name, spec) for name, spec in specs.items()}
    if config.variables:
        resolved["variables"] = {name: values.pop(name) for name in config.variables}
    return draft, resolved | {"parameters": values | defaults}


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
    return {reduction.kind: reduction.output, "over": list(reduction.over), **level}
