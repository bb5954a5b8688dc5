"""Reductions and derived results together: what each reads, in what order, and what is kept."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter
from typing import Any, NamedTuple

from sweep.config.derived import Units, Written
from sweep.config.reduce import known_output, read_reductions, resolved_reduction
from sweep.core.declaration import RESERVED_NAMES
from sweep.core.errors import InputError, located, suggest
from sweep.core.steps import Derived, Quantities, Reduction, Step
from sweep.core.study import Study


class Results(NamedTuple):
    """Each step comes after those that it reads."""

    reductions: tuple[Reduction, ...]
    derived: tuple[Derived, ...]
    doubts: Mapping[str, str]

    def resolved(self, config: Collection[str]) -> dict[str, Any]:
        """As the cube records them. `config` names the derived results of the config itself."""
        tables = {
            "reduce": {r.name: resolved_reduction(r) for r in self.reductions},
            "derived": {
                d.name: {"expr": d.text, "unit": d.unit} for d in self.derived if d.name in config
            },
        }
        return {key: table for key, table in tables.items() if table}


class Requests:
    """The steps that a config asks for. Every name that they read is known, and none is circular.

    `outputs` and `parameters` are those of the study that they read.
    """

    def __init__(
        self, study: Study, reduce: Mapping[str, Any], formulas: Mapping[str, Written]
    ) -> None:
        self._requests, self.formulas = read_reductions(reduce), formulas
        self.reductions = {name: request.bare for name, request in self._requests.items()}
        model = study.model
        self._makers = {n: r.name for r in self.reductions.values() for n in r.gives}
        taken = {*study.inputs, *study.labels, *study.sizes, *RESERVED_NAMES, "pi"}
        if clash := next((name for name in self._makers if name in study.inputs), None):
            raise InputError(f'reduce.{self._makers[clash]}: "{clash}" is taken. Rename it.')
        for name, written in formulas.items():
            if name in {*taken, *self._makers, *self.reductions} or model.output(name):
                raise InputError(f'{written.key}: "{name}" is taken. Rename it.')
            self._makers[name] = name
        self._reads = {name: [bare.output] for name, bare in self.reductions.items()}
        self._reads |= {name: sorted(each.expression.names) for name, each in formulas.items()}
        for name, reads in self._reads.items():
            with located(self._key(name)):
                self._check_reads(study, name, reads)
        read = dict.fromkeys(name for reads in self._reads.values() for name in reads)
        self.outputs = tuple(name for name in read if model.output(name))
        self.parameters = tuple(n for n in read if n not in {*self.outputs, *self._makers})

    def gives(self, name: str) -> bool:
        return name in self._makers or name in self._reads

    def resolve(self, study: Study, listed: Sequence[str]) -> Results:
        """A formula on outputs that is then reduced is stored, as they are, only if `listed`."""
        quantities, units = Quantities(study), Units()
        steps: list[Step] = []
        for name in self._order():
            with located(self._key(name)):
                if name in self.formulas:
                    read = {n: quantities[n].unit for n in self._reads[name]}
                    steps.append(units.derived(name, self.formulas[name], read))
                else:
                    source = quantities[self.reductions[name].output]
                    steps.append(self._requests[name].reduction(study, source))
            quantities.add(steps[-1])
        reductions = tuple(step for step in steps if isinstance(step, Reduction))
        passing = {n for r in reductions for n in (r.output, *quantities[r.output].sources)}
        derived = tuple(
            replace(d, stored=d.name not in passing or d.name in listed or quantities.is_late(d))
            for d in steps
            if isinstance(d, Derived)
        )
        doubts = {name: f"{self._key(name)}: {doubt}" for name, doubt in units.doubts.items()}
        return Results(reductions, derived, doubts)

    def _key(self, name: str) -> str:
        return self.formulas[name].key if name in self.formulas else f"reduce.{name}"

    def _check_reads(self, study: Study, step: str, reads: Sequence[str]) -> None:
        model, is_formula = study.model, step in self.formulas
        if not reads:
            raise InputError("the expr reads no output, reduction or parameter.")
        for name in reads:
            if is_formula and name in self._makers and model.output(name):
                raise InputError(f'"{name}" is also the name of a reduction. Rename that.')
            if name in self._makers or model.output(name):
                continue
            if several := self.reductions.get(name):
                raise InputError(f'"{name}" has several parts. {suggest("", several.gives)}')
            if not is_formula:
                known_output(model, name, self._makers)
            elif name not in study.inputs:
                if model.parameter(name):
                    raise InputError(f'the expr reads "{name}", which has no value. Give it one.')
                named = (own for own in self._makers if own.isidentifier())
                known = [*named, *(output.name for output in model.outputs), *study.inputs]
                raise InputError(
                    f'the expr reads "{name}", which is no output, reduction or parameter. '
                    + suggest(name, known)
                )
            elif study.inputs[name].values.dtype.kind not in "iuf":
                raise InputError(f'the expr reads "{name}", which is not a number.')

    def _order(self) -> list[str]:
        graph: TopologicalSorter[str] = TopologicalSorter(dict.fromkeys(self._reads, ()))
        for name, reads in self._reads.items():
            made = (n for n in reads if n in self._makers and n not in self.outputs)
            graph.add(name, *(self._makers[n] for n in made))
        try:
            return list(graph.static_order())
        except CycleError as error:
            cycle = error.args[1][::-1]
            raise InputError(
                f"{self._key(cycle[0])}: the results are circular: {' -> '.join(cycle)}."
            ) from None
