"""The one resolver: a config of any kind, checked and resolved into a `Sweep`."""

import warnings
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from sweep.config.cases import CASE, add_cases
from sweep.config.derived import Written, read_derived
from sweep.config.distributions import is_distribution
from sweep.config.document import Document
from sweep.config.draft import Draft
from sweep.config.parameters import add_parameter, resolved_parameter
from sweep.config.reduce import known_output
from sweep.config.results import Requests
from sweep.config.rows import tabled_parameters
from sweep.config.samples import add_samples
from sweep.config.schema import WORDING, Config, Project, validated
from sweep.config.slips import lost_digits, slips
from sweep.core.bounds import Unknown
from sweep.core.declaration import Model, Parameter
from sweep.core.errors import InputError, SweepWarning, listing, located, suggest
from sweep.core.expressions import Expression
from sweep.core.registry import get_model
from sweep.core.study import Study
from sweep.core.sweeps import Sweep
from sweep.core.variables import caution_messages, check_names, data_variables

_MIXED_BASES = "mixed_bases"


class Rules:
    """What one kind of config adds to the keys that all share. As it stands, it reads a sweep."""

    schema: type[Config] = Config
    # The names that the kind's own tables read.
    reads: Collection[str] = ()
    # Those of these names that are outputs are kept, whether listed or not.
    keeps: Sequence[str] = ()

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

    @property
    def samples(self) -> Mapping[str, Any] | None:
        return self.config.samples

    @property
    def formulas(self) -> Mapping[str, Expression]:
        """Derived results of the kind's own: arithmetic on bare numbers, each in its own unit."""
        return {}

    def formula_key(self, name: str) -> str:
        """Where in the config one of the `formulas` is written."""
        return name


def resolve(rules: Rules) -> Sweep:
    """The study has derivatives by its free parameters, or else by those that the config lists."""
    config = rules.config
    with located("model"):
        if not isinstance(config.model, str | Model):
            raise InputError("must be the name of a model. `geosweep models` lists them.")
        model = get_model(config.model)
    formulas = _formulas(rules)
    draft, resolved = _gather(model, rules, formulas)
    study = Study(
        model, draft.sizes, draft.inputs, (), (), draft.expressions, draft.labels, (*draft.free,)
    )
    study = replace(study, defaults=(*draft.defaults,), units=draft.units, blanks=_blanks(study))
    for number, kind in enumerate(study.kinds):
        with _in_cases(study, number):
            _check_required(kind)
    requests = Requests(study, config.reduce, formulas)
    kept = _kept_outputs(study, rules.outputs, requests)
    kept += tuple(n for n in rules.keeps if n in requests.outputs and n not in kept)
    # Formulas on parameters alone still take the status of the model.
    outputs = tuple(dict.fromkeys([*kept, *requests.outputs]))
    outputs = outputs or _main_outputs(study)[:1]
    for number, kind in enumerate(study.kinds):
        with _in_cases(study, number):
            _check_needs(kind, outputs)
    derivatives = study.free or _derivatives(draft, config.derivatives)
    study = replace(study, outputs=outputs, derivatives=derivatives, echoed=requests.parameters)
    if config.precision == "float32" and not study.allows_float32:
        raise InputError(f'precision: {model.name} is not sound in float32 here. Use "float64".')
    results = requests.resolve(study, rules.outputs or ())
    rules.check_chunks(study)

    settings = {
        "model": model.name,
        "outputs": [*kept, *(name for name in rules.outputs or () if name in config.derived)],
        "derivatives": list(derivatives),
        "precision": config.precision,
    }
    resolved |= results.resolved(config.derived)
    resolved |= _wording(config)
    if config.acknowledge:
        resolved["acknowledge"] = list(config.acknowledge)
    doubts = [*slips(study, config.parameters, config.acknowledge), *_mixed_bases(study, config)]
    doubts += lost_digits(study) if config.precision == "float32" else ()
    doubts += [
        f'{doubt} If it is right, add acknowledge = ["{name}"].'
        for name, doubt in results.doubts.items()
        if name not in config.acknowledge
    ]
    sweep = Sweep(
        study,
        kept,
        results.reductions,
        config.precision,
        config.compression,
        config.chunks,
        settings | resolved,
        tuple(doubts),
        results.derived,
    )
    check_names(sweep)
    for name in config.acknowledge:
        if name not in (
            known := [*study.inputs, *config.derived, *rules.cautions(sweep), _MIXED_BASES]
        ):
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


def _wording(config: Config) -> dict[str, Any]:
    with located("project"):
        project = validated(Project, config.project).model_dump(exclude_defaults=True)
    given = zip(WORDING, (config.title, project, config.labels), strict=True)
    return {key: value for key, value in given if value}


def _formulas(rules: Rules) -> dict[str, Written]:
    formulas = read_derived(rules.config.derived)
    for name, expression in rules.formulas.items():
        if name in formulas or name in rules.config.reduce:
            table = "derived" if name in formulas else "reduce"
            raise InputError(f'{table}.{name}: "{name}" is taken. Rename it.')
        formulas[name] = Written(rules.formula_key(name), expression, checked=False)
    return formulas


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


def _gather(
    model: Model, rules: Rules, formulas: Mapping[str, Written]
) -> tuple[Draft, dict[str, Any]]:
    """Dimensions come in this order: case, sample, then the axes as the config lists them."""
    config = rules.config
    read = {*rules.reads}.union(*(written.expression.names for written in formulas.values()))
    draft = Draft(model, tuple(config.variables), read_by_results=read)
    resolved: dict[str, Any] = {}
    specs = {**config.variables, **config.parameters}
    tabled = tabled_parameters(model, config, rules.folder)
    for name, spec in config.variables.items():
        with located(f"variables.{name}"):
            draft.note_unit(name, spec)
    if config.cases is not None:
        resolved |= add_cases(draft, config.cases, rules.folder, {*specs, *tabled})
    specs |= {name: value for name, value in tabled.items() if name not in draft.inputs}
    for name, spec in specs.items():
        with located(draft.key(name)):
            declared = draft.declaration(name)
            if name in config.variables and name in config.parameters:
                raise InputError("is in both [variables] and [parameters]. Keep one.")
            if unknown := rules.unknown(name, spec, declared):
                draft.add_free(unknown)
    sampled = {
        n: spec for n, spec in specs.items() if is_distribution(spec) and n not in draft.free
    }
    if sampled or rules.samples is not None:
        resolved["samples"] = add_samples(draft, rules.samples, sampled)
    for name, spec in specs.items():
        if name not in sampled and name not in draft.free:
            with located(draft.key(name)):
                add_parameter(draft, name, spec)
    for name in config.variables:
        if name not in draft.read_by_exprs | read:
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
    study: Study, listed: Sequence[str] | None, requests: Requests
) -> tuple[str, ...]:
    if listed or requests.reductions or (listed is not None and requests.formulas):
        model, names = study.model, dict.fromkeys(listed or ())
        own = (name for name in names if model.output(name) or not requests.gives(name))
        with located("outputs"):
            return tuple(known_output(model, name, requests.formulas).name for name in own)
    if listed is not None:
        raise InputError("outputs: the list is empty. Leave it out to get the main outputs.")
    return _main_outputs(study)


def _main_outputs(study: Study) -> tuple[str, ...]:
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
