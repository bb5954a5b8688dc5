"""A sweep: a study, and what is to be kept of it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from graphlib import TopologicalSorter
from typing import Any, Literal

from sweep.core.digests import digest
from sweep.core.steps import Derived, Quantities, Reduction, Step
from sweep.core.study import Study

Precision = Literal["float64", "float32"]
Compression = Literal["none", "lz4", "zstd"]


@dataclass(frozen=True, eq=False)
class Sweep:
    """A checked config. The study's outputs are those `kept` whole and those that steps read."""

    study: Study
    kept: tuple[str, ...]
    reductions: tuple[Reduction, ...] = ()
    precision: Precision = "float64"
    compression: Compression = "none"
    chunks: Mapping[str, int] = field(default_factory=dict)
    # The config with its units converted and its defaults filled in.
    resolved: Mapping[str, Any] = field(default_factory=dict)
    # What is unusual about the inputs.
    doubts: tuple[str, ...] = ()
    derived: tuple[Derived, ...] = ()

    @cached_property
    def steps(self) -> list[Step]:
        """The reductions and the derived results, each after those that it reads."""
        steps: list[Step] = [*self.reductions, *self.derived]
        output = self.study.model.output
        makers = {n: i for i, step in enumerate(steps) for n in step.gives if not output(n)}
        graph = TopologicalSorter[int](dict.fromkeys(range(len(steps)), ()))
        for i, step in enumerate(steps):
            graph.add(i, *(makers[name] for name in sorted(step.reads) if name in makers))
        return [steps[i] for i in graph.static_order()]

    @cached_property
    def quantities(self) -> Quantities:
        return Quantities(self.study, self.steps)

    @cached_property
    def early(self) -> list[Step]:
        return [step for step in self.steps if not self.quantities.is_late(step)]

    @cached_property
    def late(self) -> list[Step]:
        return [step for step in self.steps if self.quantities.is_late(step)]

    @property
    def reduced_dims(self) -> set[str]:
        """Those that any reduction runs over, or takes a value along."""
        return {dim for reduction in self.reductions for dim in reduction.over}

    def sources(self, name: str) -> frozenset[str]:
        """The results, outputs and parameters that a result reads, directly or not."""
        return self.quantities[name].sources

    @property
    def keeps_fields(self) -> bool:
        """Whether an output, or a formula on one, is stored at every point."""
        stored = (step.name for step in self.early if isinstance(step, Derived) and step.stored)
        read = (source for name in stored for source in self.sources(name))
        return bool(self.kept) or any(map(self.study.model.output, read))

    def digest(self) -> str:
        """A hash of all that decides the cube's values: not its chunks, nor its compression."""
        study = self.study
        given = {**study.labels, **study.inputs}
        arrays = {name: given[name] for name in sorted(given) if name not in study.expressions}
        description = {
            "model": [study.model.name, study.model.revision],
            "sizes": list(study.sizes.items()),
            "inputs": {name: dims for name, (dims, _) in arrays.items()},
            "expressions": {
                name: expression.text for name, expression in study.expressions.items()
            },
            "kept": sorted(self.kept),
            "derivatives": sorted(study.derivatives),
            "reductions": {reduction.name: reduction.described() for reduction in self.reductions},
            "precision": self.precision,
        }
        if self.derived:
            description["derived"] = {
                d.name: [d.expression.text, d.unit, d.stored] for d in self.derived
            }
        return digest(description, (values for _, values in arrays.values()))
