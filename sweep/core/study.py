"""A study: a model with checked values for its parameters, laid out along named dimensions."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import compress
from math import prod
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sweep.core.declaration import Model, Work, split_number
from sweep.core.expressions import Expression

_CACHED = 2**16
_USUAL_WORK = Work(2e-8, 64)


def extremes(values: NDArray[Any]) -> tuple[float, float]:
    """The least and the greatest, or NaN if any is. A long array is read from memory only once."""
    if values.size <= _CACHED or not values.flags.c_contiguous:
        return float(values.min()), float(values.max())
    parts = np.array_split(values.reshape(-1), values.size // _CACHED)
    lows, highs = np.transpose([(part.min(), part.max()) for part in parts])
    return float(lows.min()), float(highs.max())


class Input(NamedTuple):
    """The values of one parameter, in its declared unit. `dims` follow the study's order."""

    dims: tuple[str, ...]
    values: NDArray[Any]


class Shortfalls(NamedTuple):
    """Cases that lack the same inputs are of one kind. `kind` gives each its place in `lacking`."""

    kind: Input
    lacking: tuple[frozenset[str], ...]


@dataclass(frozen=True, eq=False)
class Study:
    """What is to be computed. A model's `check`, `prepare` and `work` are given one.

    They should read it through `outputs`, `derivatives`, `has`, `count`, `values`, `bounds` and
    `value`. The values of a fitted or free parameter span its range, and `is_free` tells that
    any value between them may be asked for.
    """

    model: Model
    sizes: Mapping[str, int]
    inputs: Mapping[str, Input]
    outputs: tuple[str, ...]
    derivatives: tuple[str, ...] = ()
    # How the derived inputs follow from the others, in an order that can be evaluated.
    expressions: Mapping[str, Expression] = field(default_factory=dict)
    # Coordinates that are not inputs, such as the names of cases.
    labels: Mapping[str, Input] = field(default_factory=dict)
    # Inputs that get their values later. Each spans its range along a dimension of its own.
    free: tuple[str, ...] = ()
    # The inputs that took their declared default.
    defaults: tuple[str, ...] = ()
    # The units of those of the user's own variables that have one.
    units: Mapping[str, str] = field(default_factory=dict)
    # Members of families that some cases leave blank, as NaN or "".
    blanks: tuple[str, ...] = ()
    # The inputs that derived results read. They are computed beside the outputs.
    echoed: tuple[str, ...] = ()

    def has(self, name: str) -> bool:
        """Whether a parameter, or any member of a family such as "E_#", has a value."""
        return name in self.inputs or self.count(name) > 0

    def count(self, family: str) -> int:
        """The highest number given in a family such as "E_#"."""
        return self._counts.get(family, 0)

    def values(self, name: str) -> NDArray[Any]:
        """A parameter's values, shaped to broadcast against any other's."""
        dims, values = self.inputs[name]
        return values.reshape([size if dim in dims else 1 for dim, size in self.sizes.items()])

    def bounds(self, name: str) -> tuple[float, float]:
        """A parameter's least and greatest value."""
        values = self.inputs[name].values
        if not values.ndim:
            return float(values), float(values)
        if name not in self._bounds:
            self._bounds[name] = extremes(values)
        return self._bounds[name]

    @cached_property
    def _bounds(self) -> dict[str, tuple[float, float]]:
        return {}

    def value(self, name: str) -> Any:
        """The Python value of a parameter that has only one."""
        return self.inputs[name].values.item()

    def unit(self, name: str) -> str:
        """That of a parameter, a variable or a label."""
        declared = self.model.parameter(name)
        return declared.unit if declared else self.units.get(name, "1")

    def is_free(self, name: str) -> bool:
        """Whether a parameter is fitted or free, or is derived from one that is."""
        return name in self.inputs and not {*self.inputs[name].dims}.isdisjoint(self.free)

    @cached_property
    def axes(self) -> dict[str, int]:
        """The sizes of the dimensions that results have."""
        return {dim: size for dim, size in self.sizes.items() if dim not in self.free}

    @property
    def points(self) -> int:
        return prod(self.axes.values())

    @cached_property
    def work(self) -> Sequence[Work]:
        if self.blanks:
            return [work for kind in self.kinds for work in kind.work]
        return self.model.work(self) if self.model.work else [_USUAL_WORK]

    @property
    def allows_float32(self) -> bool:
        allowed = self.model.float32
        return allowed(self) if callable(allowed) else allowed

    @property
    def serial_dims(self) -> set[str]:
        """The dimensions to take one value at a time: vmap would compute every branch of a switch,
        and hold each of an iterative solver's cases until the slowest ends."""
        solved = (self.dims_without(work.without) for work in self.work if not work.batch)
        return {name for name in self.static_names if name in self.axes}.union(*solved)

    @property
    def in_turn(self) -> bool:
        return not all(work.batch for work in self.work)

    @cached_property
    def static_names(self) -> tuple[str, ...]:
        """The inputs whose values each need a compilation of their own."""
        return tuple(name for name in self.inputs if (p := self.model.parameter(name)) and p.static)

    def dims_without(self, parameters: Collection[str]) -> tuple[str, ...]:
        """The dimensions that remain for something that does not depend on `parameters`."""
        along = self._along
        return tuple(d for d in self.axes if not along[d] or not along[d].issubset(parameters))

    @cached_property
    def _along(self) -> dict[str, set[str]]:
        along: dict[str, set[str]] = {dim: set() for dim in self.sizes}
        for name, (dims, _) in self.inputs.items():
            if dims and (declared := self.model.parameter(name)):
                for dim in dims:
                    along[dim].add(declared.name)
        return along

    @cached_property
    def _counts(self) -> dict[str, int]:
        return dict(sorted(map(split_number, self.inputs)))

    def is_blank(self, name: str) -> NDArray[np.bool_]:
        values = self.inputs[name].values
        return np.asarray(np.isnan(values) if values.dtype.kind == "f" else values == "")

    @cached_property
    def shortfalls(self) -> Shortfalls:
        table = np.array([self.is_blank(name) for name in self.blanks])
        patterns, kind = np.unique(table, axis=1, return_inverse=True)
        lacking = (self._with_its_layers({*compress(self.blanks, row)}) for row in patterns.T)
        return Shortfalls(Input(self.inputs[self.blanks[0]].dims, kind.reshape(-1)), (*lacking,))

    @cached_property
    def kinds(self) -> Sequence["Study"]:
        """A study for each kind of case, in which one of those stands in for all other cases."""
        if not self.blanks:
            return [self]
        (dims, kind), lacking = self.shortfalls
        studies = []
        for number, absent in enumerate(lacking):
            own = np.where(kind == number, np.arange(len(kind)), np.argmax(kind == number))
            inputs = {
                name: Input(given.dims, given.values[own]) if given.dims[:1] == dims else given
                for name, given in self.inputs.items()
                if name not in absent
            }
            studies.append(replace(self, inputs=inputs, blanks=()))
        return studies

    def _with_its_layers(self, blank: set[str]) -> frozenset[str]:
        """What is blank in a case, and what was given for all cases of the layers that it lacks."""
        families = [parameter for parameter in self.model.parameters if parameter.layer]
        most = self.count(families[0].name) if families else 0
        layers = next((n for n in range(most) if families[0].member(n + 1) in blank), most)
        based = any(p.layer == "under" and self.count(p.name) >= most for p in families)
        cases = self.inputs[self.blanks[0]].dims
        unneeded = {
            name
            for family in families
            for number in range(layers + (based or family.layer == "in"), most + 1)
            if (name := family.member(number)) in self.inputs
            and (self.inputs[name].dims != cases or name in self.expressions)
        }
        return frozenset(blank | unneeded)

    def fixing(self, values: Mapping[str, Any]) -> "Study":
        """The same study with each of the named inputs held at one value."""
        fixed = {name: Input((), np.asarray(value)) for name, value in values.items()}
        return replace(self, inputs={**self.inputs, **fixed}) if fixed else self
