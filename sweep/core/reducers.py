"""Reductions in three steps: a part for each block on the device, a merge, and a finish.

NaN is treated as xarray treats it. Extremes and means pass over it, an integral keeps it, and a
crossing needs two neighbours that are both numbers.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from functools import reduce
from types import ModuleType
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import NDArray

from sweep.core.sweeps import Reduction, Sweep
from sweep.core.variables import (
    derivative_name,
    output_variables,
    reduced_variables,
    reduction_slopes,
)

Part = Sequence[Any]
Guides = Mapping[str, Array]


class Reducer(ABC):
    """One reduction. A part is a list of arrays over the dimensions that remain."""

    def __init__(self, sweep: Sweep, block: Mapping[str, int], reduction: Reduction) -> None:
        self.reduction, self.block, self.study = reduction, block, sweep.study
        self.variables = reduced_variables(sweep, reduction)
        self.dims = output_variables(sweep, reduction.output)[0].dims
        self.over = tuple(dim for dim in self.dims if dim in reduction.over)
        self.axes = tuple(self.dims.index(dim) for dim in self.over)
        slopes = reduction_slopes(sweep.study, reduction)
        self.sources = [reduction.output, *(derivative_name(reduction.output, by) for by in slopes)]

    @property
    def positions(self) -> dict[str, NDArray[Any]]:
        """The values along the reduced axes, if the result is one of them."""
        wanted = self.over if self.reduction.kind.startswith("arg") else ()
        return {dim: self.study.inputs[dim].values.astype(float) for dim in wanted}

    def guides(self) -> dict[str, NDArray[Any]]:
        """An array along each reduced axis, padded with zeros, that `part` gets a block of."""
        padded = {dim: -self.study.sizes[dim] % self.block[dim] for dim in self.over}
        return {dim: np.pad(self._guide(dim), (0, padding)) for dim, padding in padded.items()}

    @abstractmethod
    def _guide(self, dim: str) -> NDArray[Any]: ...

    @abstractmethod
    def part(self, fields: Sequence[Array], guides: Guides, level: Array) -> list[Array]:
        """Reduce one block of the `sources`."""

    def merge(self, first: Part, second: Part) -> Part:
        return [a + b for a, b in zip(first, second, strict=True)]

    def finish(self, part: Part, positions: Mapping[str, Any], xp: ModuleType) -> Part:
        """The values of `variables`, given the `positions`."""
        return part

    def _spread(self, guides: Guides) -> Array:
        """The product of the guides, shaped to broadcast against a block."""
        shaped = (
            guides[dim].reshape([-1 if d == dim else 1 for d in self.dims]) for dim in self.over
        )
        return reduce(jnp.multiply, shaped)

    def _flat(self, field: Array) -> Array:
        """A block with the reduced axes joined into its last."""
        moved = jnp.moveaxis(field, self.axes, range(-len(self.axes), 0))
        return moved.reshape(*moved.shape[: -len(self.axes)], -1)


class Integral(Reducer):
    """The trapezium rule, from the least coordinate to the greatest."""

    def _guide(self, dim: str) -> NDArray[Any]:
        halves = abs(np.diff(self.study.inputs[dim].values)) / 2
        return np.convolve(halves, [1, 1])

    def part(self, fields: Sequence[Array], guides: Guides, level: Array) -> list[Array]:
        weights = self._spread(guides)
        return [jnp.where(weights > 0, field * weights, 0).sum(self.axes) for field in fields]


class Mean(Reducer):
    def _guide(self, dim: str) -> NDArray[Any]:
        return np.ones(self.study.sizes[dim])

    def part(self, fields: Sequence[Array], guides: Guides, level: Array) -> list[Array]:
        counted = (self._spread(guides) > 0) & ~jnp.isnan(fields[0])
        return [
            jnp.where(counted, field, 0.0).sum(self.axes)
            for field in (jnp.ones_like(fields[0]), *fields)
        ]

    def finish(self, part: Part, positions: Mapping[str, Any], xp: ModuleType) -> Part:
        count, *sums = part
        return [total / xp.where(count > 0, count, np.nan) for total in sums]


class Extreme(Reducer):
    """Max, min and their positions. Of equal values the first wins, however the axes are cut.

    A part holds the signed extreme; then, if they are needed, its index along each reduced axis
    and the derivatives there. Padding repeats the last value, so it never comes first.
    """

    @property
    def _sign(self) -> int:
        return 1 if self.reduction.kind.endswith("max") else -1

    def _guide(self, dim: str) -> NDArray[Any]:
        return np.arange(self.study.sizes[dim], dtype=np.int32)

    def part(self, fields: Sequence[Array], guides: Guides, level: Array) -> list[Array]:
        signed = jnp.where(jnp.isnan(fields[0]), -jnp.inf, self._sign * fields[0])
        if len(fields) == 1 and not self.positions:
            return [signed.max(self.axes)]
        best = self._flat(signed).argmax(-1)
        local = jnp.unravel_index(best, [self.block[dim] for dim in self.over])
        value, *slopes = (_picked(self._flat(field), best) for field in (signed, *fields[1:]))
        return [
            value,
            *(guides[dim][0] + i for dim, i in zip(self.over, local, strict=True)),
            *slopes,
        ]

    def merge(self, first: Part, second: Part) -> Part:
        better, tied = second[0] > first[0], second[0] == first[0]
        indices = slice(1, 1 + len(self.over))
        for old, new in zip(first[indices], second[indices], strict=True):
            better, tied = better | (tied & (new < old)), tied & (new == old)
        return [np.where(better, b, a) for a, b in zip(first, second, strict=True)]

    def finish(self, part: Part, positions: Mapping[str, Any], xp: ModuleType) -> Part:
        values = [self._sign * part[0], *part[1 + len(self.over) :]]
        if positions:
            indices = dict(zip(self.over, part[1:], strict=True))
            values = [positions[dim][indices[dim]] for dim in self.reduction.over]
        return [xp.where(part[0] == -np.inf, np.nan, value) for value in values]


class Crossing(Reducer):
    """The first place where the value reaches the level. The plan keeps its axis in one block."""

    def _guide(self, dim: str) -> NDArray[Any]:
        return self.study.inputs[dim].values.astype(float)

    def part(self, fields: Sequence[Array], guides: Guides, level: Array) -> list[Array]:
        positions = guides[self.over[0]]
        excess = self._flat(fields[0]) - level
        before, after = excess[..., :-1], excess[..., 1:]
        brackets = ((before <= 0) & (after >= 0)) | ((before >= 0) & (after <= 0))
        first = brackets.argmax(-1)
        start, drop = _picked(before, first), _picked(before - after, first)
        fraction = start / jnp.where(drop == 0, 1, drop)
        step = positions[first + 1] - positions[first]
        values = [positions[first] + fraction * step]
        for slope in map(self._flat, fields[1:]):
            there = (1 - fraction) * _picked(slope, first) + fraction * _picked(slope, first + 1)
            values.append(there * step / drop)
        return [jnp.where(brackets.any(-1), value, jnp.nan) for value in values]


def make_reducer(sweep: Sweep, block: Mapping[str, int], reduction: Reduction) -> Reducer:
    kinds = {"integral": Integral, "mean": Mean, "crossing": Crossing}
    kind: Any = kinds.get(reduction.kind, Extreme)
    reducer: Reducer = kind(sweep, block, reduction)
    return reducer


def _picked(rows: Array, index: Array) -> Array:
    return jnp.take_along_axis(rows, index[..., None], axis=-1)[..., 0]
