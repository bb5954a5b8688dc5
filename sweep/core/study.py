"""A study: a model with checked values for its parameters, laid out along named dimensions."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from math import prod
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sweep.core.declaration import Model, split_number
from sweep.core.expressions import Expression


class Input(NamedTuple):
    """The values of one parameter, in its declared unit. `dims` follow the study's order."""

    dims: tuple[str, ...]
    values: NDArray[Any]


@dataclass(frozen=True, eq=False)
class Study:
    """What is to be computed. A model's `check`, `prepare` and `work` are given one.

    They should read it through `outputs`, `derivatives`, `has`, `count`, `values`, `bounds` and
    `value`. In a fit, a fitted parameter's values are its two bounds.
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

    def has(self, name: str) -> bool:
        """Whether a parameter, or any member of a family such as "E_#", has a value."""
        return name in self.inputs or self.count(name) > 0

    def count(self, family: str) -> int:
        """The highest number given in a family such as "E_#"."""
        numbers = (split_number(name) for name in self.inputs)
        return max((number for stem, number in numbers if stem == family), default=0)

    def values(self, name: str) -> NDArray[Any]:
        """A parameter's values, shaped to broadcast against any other's."""
        dims, values = self.inputs[name]
        return values.reshape([size if dim in dims else 1 for dim, size in self.sizes.items()])

    def bounds(self, name: str) -> tuple[float, float]:
        """A parameter's least and greatest value."""
        values = self.inputs[name].values
        return float(values.min()), float(values.max())

    def value(self, name: str) -> Any:
        """The Python value of a parameter that has only one."""
        return self.inputs[name].values.item()

    @property
    def points(self) -> int:
        return prod(self.sizes.values())

    @property
    def static_names(self) -> tuple[str, ...]:
        """The inputs whose values each need a compilation of their own."""
        return tuple(name for name in self.inputs if (p := self.model.parameter(name)) and p.static)

    def dims_without(self, parameters: Collection[str]) -> tuple[str, ...]:
        """The dimensions that remain for something that does not depend on `parameters`."""
        along: dict[str, set[str]] = {dim: set() for dim in self.sizes}
        for name, (dims, _) in self.inputs.items():
            if declared := self.model.parameter(name):
                for dim in dims:
                    along[dim].add(declared.name)
        return tuple(dim for dim, names in along.items() if not names or names - set(parameters))

    def fixing(self, values: Mapping[str, Any]) -> "Study":
        """The same study with each of the named inputs held at one value."""
        fixed = {name: Input((), np.asarray(value)) for name, value in values.items()}
        return replace(self, inputs={**self.inputs, **fixed})
