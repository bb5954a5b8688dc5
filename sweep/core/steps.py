"""The steps from a model's outputs to other results: reductions, and formulas.

A step is *late* if it reads a reduction, directly or not. It must wait for every block of a tile,
where an early one is computed block by block.
"""

from collections.abc import Iterable
from dataclasses import asdict, dataclass, replace
from functools import reduce
from typing import Any, Literal

from sweep.core.errors import listing
from sweep.core.expressions import Expression
from sweep.core.study import Study
from sweep.core.units import product_unit

Direction = Literal["rising", "falling"]


@dataclass(frozen=True)
class Reduction:
    """One entry of [reduce]: `kind` applied to `output`, or to another result, over some axes."""

    name: str
    kind: str
    output: str
    over: tuple[str, ...]
    level: float | None = None
    direction: Direction | None = None
    # Where a value is taken along each of `over`, and whether that is between an axis's own.
    at: tuple[float | str, ...] = ()
    between: bool = False

    @property
    def reads(self) -> frozenset[str]:
        return frozenset({self.output})

    @property
    def gives(self) -> tuple[str, ...]:
        """The position of an extreme is one result for each axis."""
        several = self.kind.startswith("arg") and len(self.over) > 1
        return tuple(f"{self.name}_{dim}" for dim in self.over) if several else (self.name,)

    def described(self) -> dict[str, Any]:
        """As released cubes hash it, without the keys that they did not know."""
        return {k: v for k, v in asdict(self).items() if v or k == "level"}


@dataclass(frozen=True)
class Derived:
    """One entry of [derived]. Its `expression` holds the factors that its units call for."""

    name: str
    expression: Expression
    unit: str
    # The expr as it was written.
    text: str
    stored: bool = True

    @property
    def reads(self) -> frozenset[str]:
        return self.expression.names

    @property
    def gives(self) -> tuple[str, ...]:
        return (self.name,)


Step = Reduction | Derived


@dataclass(frozen=True)
class Quantity:
    """A parameter, an output or the result of a step."""

    dims: tuple[str, ...]
    unit: str
    long_name: str
    # The parameters that it has a derivative by.
    slopes: tuple[str, ...]
    # Whether it may lack a value at a point that is sound.
    nullable: bool = False
    # What it follows from, directly or not, and the axes that were reduced on the way.
    sources: frozenset[str] = frozenset()
    reduced: frozenset[str] = frozenset()
    # Whether it follows from the position of an extreme, which moves only in jumps.
    jumps: bool = False


class Quantities(dict[str, Quantity]):
    """Every quantity by name. An output hides a reduction that has its name."""

    def __init__(self, study: Study, steps: Iterable[Step] = ()) -> None:
        self.study = study
        for step in steps:
            self.add(step)

    def __missing__(self, name: str) -> Quantity:
        study = self.study
        if output := study.model.output(name):
            dims, meaning = study.dims_without(output.without), output.long_name or name
            return Quantity(dims, output.unit, meaning, study.derivatives, output.nullable)
        dims = tuple(dim for dim in study.inputs[name].dims if dim in study.axes)
        return Quantity(dims, study.unit(name), name, study.derivatives, name in study.blanks)

    def add(self, step: Step) -> None:
        self.update({n: q for n, q in self.of(step).items() if not self.study.model.output(n)})

    def is_late(self, step: Step) -> bool:
        return any(self[name].reduced for name in step.reads)

    def of(self, step: Step) -> dict[str, Quantity]:
        """What a step gives."""
        study, read = self.study, [self[name] for name in step.reads]
        over = step.over if isinstance(step, Reduction) else ()
        dims = tuple(d for d in study.axes if d not in over and any(d in q.dims for q in read))
        reduced = frozenset(over).union(*(quantity.reduced for quantity in read))
        jumps = any(quantity.jumps for quantity in read)
        # A solver needs the slopes that a formula has between the jumps. In a cube they mislead.
        by = () if jumps and not study.free else study.derivatives
        made = Quantity(
            dims,
            step.unit if isinstance(step, Derived) else read[0].unit,
            step.name,
            tuple(name for name in by if name in dims or name not in reduced),
            any(quantity.nullable for quantity in read),
            step.reads.union(*(quantity.sources for quantity in read)),
            reduced,
            jumps,
        )
        if isinstance(step, Derived):
            return {step.name: made}
        return dict(zip(step.gives, self._reduced(step, made, read[0].long_name), strict=True))

    def _reduced(self, reduction: Reduction, made: Quantity, subject: str) -> list[Quantity]:
        kind, over, unit = reduction.kind, reduction.over, made.unit
        units = [*map(self.study.unit, over)]
        if kind.startswith("arg"):
            made = replace(made, slopes=(), jumps=True)
            return [
                replace(made, unit=own, long_name=f"{dim} of the {kind[3:]} {subject}")
                for dim, own in zip(over, units, strict=True)
            ]
        if kind == "crossing":
            verbs = {"rising": "rises to", "falling": "falls to", None: "crosses"}
            level = _amount(reduction.level, unit)
            meaning = f"{over[0]} where {subject} {verbs[reduction.direction]} {level}"
            return [replace(made, unit=units[0], long_name=meaning, nullable=True)]
        if kind == "value":
            places = zip(over, map(_amount, reduction.at, units), strict=True)
            place = listing(f"{dim} = {amount}" for dim, amount in places)
            return [replace(made, long_name=f"{subject} at {place}")]
        if kind == "integral":
            made = replace(made, unit=reduce(product_unit, units, unit), nullable=True)
        return [replace(made, long_name=f"{kind} of {subject} over {listing(over)}")]


def _amount(value: float | str | None, unit: str) -> str:
    return value if isinstance(value, str) else f"{value:g} {unit}".removesuffix(" 1")
