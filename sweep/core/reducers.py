"""Reductions in three steps: a part for each block on the device, a merge, and a finish.

NaN is treated as xarray treats it. Extremes and means pass over it, an integral keeps it, and a
crossing needs two neighbours that are both numbers. Each ends in its `check_variables`.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import reduce
from types import ModuleType
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import NDArray

from sweep.core.crossings import first_crossing, picked
from sweep.core.steps import Reduction
from sweep.core.sweeps import Sweep
from sweep.core.variables import TOLERANCES, check_variables, derivative_name, reduced_variables

# A value near zero is judged against this share of the mean size along its axes.
_LEAST_SCALE = 0.05
_NOISE = 1e-9

Part = Sequence[Any]
Guides = Mapping[str, Sequence[Array]]


class Reducer(ABC):
    """One reduction. A part is a list of arrays over the dimensions that remain."""

    def __init__(self, sweep: Sweep, block: Mapping[str, int], reduction: Reduction) -> None:
        self.reduction, self.block, self.study = reduction, block, sweep.study
        self.checks = check_variables(sweep, reduction)
        self.variables = [*reduced_variables(sweep, reduction), *self.checks]
        self.dims = sweep.quantities[reduction.output].dims
        self.over = tuple(dim for dim in self.dims if dim in reduction.over)
        self.axes = tuple(self.dims.index(dim) for dim in self.over)
        slopes = sweep.quantities.of(reduction)[reduction.gives[0]].slopes
        self.sources = [reduction.output, *(derivative_name(reduction.output, by) for by in slopes)]

    @property
    def signature(self) -> Any:
        """All that its program depends on. The level and the guides are passed to that."""
        names = [variable.name for variable in self.variables]
        return replace(self.reduction, level=None, at=()), self.dims, names

    def named(self, values: Part) -> dict[str, Any]:
        return {variable.name: v for variable, v in zip(self.variables, values, strict=True)}

    @property
    def positions(self) -> dict[str, NDArray[Any]]:
        """The values along the reduced axes, if the result is one of them."""
        wanted = self.over if self.reduction.kind.startswith("arg") else ()
        return {dim: self.study.inputs[dim].values.astype(float) for dim in wanted}

    def guides(self) -> dict[str, list[NDArray[Any]]]:
        """Arrays along each reduced axis, padded with zeros, that `part` gets a block of."""
        padded = {dim: -self.study.sizes[dim] % self.block[dim] for dim in self.over}
        return {dim: [np.pad(g, (0, n)) for g in self._guides(dim)] for dim, n in padded.items()}

    @abstractmethod
    def _guides(self, dim: str) -> list[NDArray[Any]]: ...

    @abstractmethod
    def part(self, fields: Sequence[Array], guides: Guides, level: Array) -> list[Array]:
        """Reduce one block of the `sources`."""

    def merge(self, first: Part, second: Part) -> Part:
        return [a + b for a, b in zip(first, second, strict=True)]

    def finish(self, part: Part, positions: Mapping[str, Any], xp: ModuleType) -> Part:
        """The values of `variables`, given the `positions`."""
        return part

    def _spread(self, guides: Guides, other: str = "", index: int = 1) -> Array:
        """The product of the first guides, or along one axis of another, shaped as a block."""
        shaped = (
            guides[dim][index * (dim == other)].reshape([-1 if d == dim else 1 for d in self.dims])
            for dim in self.over
        )
        return reduce(jnp.multiply, shaped)

    def _flat(self, field: Array) -> Array:
        """A block with the reduced axes joined into its last."""
        moved = jnp.moveaxis(field, self.axes, range(-len(self.axes), 0))
        return moved.reshape(*moved.shape[: -len(self.axes)], -1)


class Integral(Reducer):
    """The trapezium rule, from the least coordinate to the greatest.

    Its error is estimated as the difference from Simpson's rule, along each axis in turn.
    """

    def _guides(self, dim: str) -> list[NDArray[Any]]:
        steps = abs(np.diff(self.study.inputs[dim].values)).astype(float)
        # An axis of two values cannot show its error.
        excess = _over_simpson(steps) if len(steps) > 1 else np.full(2, np.nan)
        return [np.convolve(steps / 2, [1, 1]), excess]

    def part(self, fields: Sequence[Array], guides: Guides, level: Array) -> list[Array]:
        weights = self._spread(guides)
        terms = [field * weights for field in fields]
        terms += [abs(terms[0]), *(fields[0] * self._spread(guides, dim) for dim in self.over)]
        return [jnp.where(weights > 0, term, 0).sum(self.axes) for term in terms]

    def finish(self, part: Part, positions: Mapping[str, Any], xp: ModuleType) -> Part:
        values, (size, *errors) = part[: len(self.sources)], part[len(self.sources) :]
        error = sum(map(abs, errors))
        # Rounding errors, such as a shear on an axis of symmetry, have no shape to resolve.
        coarse = ~(error <= TOLERANCES["integral"] * size) & (size > _NOISE)
        return [*values, error, coarse.astype("int8")]


def _over_simpson(steps: NDArray[Any]) -> NDArray[Any]:
    """The trapezium rule's weights less Simpson's: a step h is over by h^3 f'' / 12."""
    first = np.minimum(np.arange(len(steps)) // 2 * 2, len(steps) - 2)
    left, right = steps[first], steps[first + 1]
    weights, share = np.zeros(len(steps) + 1), steps**3 / (6 * (left + right))
    for offset, term in enumerate((1 / left, -1 / left - 1 / right, 1 / right)):
        weights += np.bincount(first + offset, share * term, len(weights))
    return weights


class Value(Reducer):
    """The value at one place, interpolated linearly if that lies between the values of an axis.

    A curve that bends one way lies between its chord and the chords beside it, carried on. That
    bounds the error along each axis.
    """

    def _guides(self, dim: str) -> list[NDArray[Any]]:
        values = {**self.study.labels, **self.study.inputs}[dim].values
        place = self.reduction.at[self.reduction.over.index(dim)]
        weights = np.zeros((3, len(values)))
        if (values == place).any():
            weights[0, (values == place).argmax()] = 1
        else:
            order = values.argsort()
            weights[:, order] = _chords(values[order], float(place))
        return [*weights, np.full(len(values), 1 / len(values))]

    def part(self, fields: Sequence[Array], guides: Guides, level: Array) -> list[Array]:
        def total(field: Array, weights: Array) -> Array:
            return jnp.where(weights != 0, field * weights, 0).sum(self.axes)

        values = [total(field, self._spread(guides)) for field in fields]
        if not self.checks:
            return values
        even = self._spread({dim: own[3:] for dim, own in guides.items()})
        sides = (self._spread(guides, dim, side) for dim in self.over for side in (1, 2))
        size = total(jnp.nan_to_num(abs(fields[0])), even)
        return [*values, size, *(total(fields[0], weights) for weights in sides)]

    def finish(self, part: Part, positions: Mapping[str, Any], xp: ModuleType) -> Part:
        if not self.checks:
            return part
        values, (size, *sides) = part[: len(self.sources)], part[len(self.sources) :]
        error = sum(xp.fmin(abs(a), abs(b)) for a, b in zip(sides[::2], sides[1::2], strict=True))
        scale = xp.maximum(abs(values[0]), _LEAST_SCALE * size)
        coarse = ~(error <= TOLERANCES["value"] * scale) & (scale > _NOISE)
        return [*values, error, coarse.astype("int8")]


def _chords(ordered: NDArray[Any], place: float) -> NDArray[Any]:
    """The weights of the chord over `place`, and how far from it are those on each side."""
    weights, step = np.zeros((3, len(ordered))), int(np.searchsorted(ordered, place)) - 1
    for row, first in zip(weights, (step, step - 1, step + 1), strict=True):
        if 0 <= first < len(ordered) - 1:
            share = (place - ordered[first]) / (ordered[first + 1] - ordered[first])
            row[first : first + 2] = 1 - share, share
        else:
            row[step] = np.nan
    weights[1:] -= weights[0]
    return weights


class Mean(Reducer):
    def _guides(self, dim: str) -> list[NDArray[Any]]:
        return [np.ones(self.study.sizes[dim])]

    def part(self, fields: Sequence[Array], guides: Guides, level: Array) -> list[Array]:
        counted = (self._spread(guides) > 0) & ~jnp.isnan(fields[0])
        sums = [jnp.where(counted, field, 0.0).sum(self.axes) for field in fields]
        return [
            counted.sum(self.axes).astype(sums[0].dtype),
            jnp.isnan(fields[0]).any(self.axes),
            *sums,
        ]

    def finish(self, part: Part, positions: Mapping[str, Any], xp: ModuleType) -> Part:
        count, gapped, *sums = part
        means = [total / xp.where(count > 0, count, np.nan) for total in sums]
        return means + [(gapped & (count > 0)).astype("int8")] * len(self.checks)


class Extreme(Reducer):
    """Max, min and their positions. Of equal values the first wins, however the axes are cut.

    A part holds the signed extreme; then, if they are needed, its index along each reduced axis,
    the derivatives there, and whether any value is missing. Padding repeats the last value, so it
    never comes first.
    """

    @property
    def _sign(self) -> int:
        return 1 if self.reduction.kind.endswith("max") else -1

    def _guides(self, dim: str) -> list[NDArray[Any]]:
        return [np.arange(self.study.sizes[dim], dtype=np.int32)]

    def part(self, fields: Sequence[Array], guides: Guides, level: Array) -> list[Array]:
        missing = jnp.isnan(fields[0])
        signed = jnp.where(missing, -jnp.inf, self._sign * fields[0])
        gapped = [missing.any(self.axes)] if self.checks else []
        if len(fields) == 1 and not self.positions:
            return [signed.max(self.axes), *gapped]
        best = self._flat(signed).argmax(-1)
        local = jnp.unravel_index(best, [self.block[dim] for dim in self.over])
        value, *slopes = (picked(self._flat(field), best) for field in (signed, *fields[1:]))
        indices = (guides[dim][0][0] + i for dim, i in zip(self.over, local, strict=True))
        return [value, *indices, *slopes, *gapped]

    def merge(self, first: Part, second: Part) -> Part:
        pairs, end = [*zip(first, second, strict=True)], len(first) - len(self.checks)
        better, tied = second[0] > first[0], second[0] == first[0]
        for old, new in pairs[:end][1 : 1 + len(self.over)]:
            better, tied = better | (tied & (new < old)), tied & (new == old)
        return [np.where(better, b, a) for a, b in pairs[:end]] + [a | b for a, b in pairs[end:]]

    def finish(self, part: Part, positions: Mapping[str, Any], xp: ModuleType) -> Part:
        end, found = len(part) - len(self.checks), part[0] != -np.inf
        values = [self._sign * part[0], *part[1 + len(self.over) : end]]
        if positions:
            indices = dict(zip(self.over, part[1:end], strict=True))
            values = [positions[dim][indices[dim]] for dim in self.reduction.over]
        partial = [(gapped & found).astype("int8") for gapped in part[end:]]
        return [xp.where(found, value, np.nan) for value in values] + partial


class Crossing(Reducer):
    """The first place where the value reaches the level. The plan keeps its axis in one block."""

    def _guides(self, dim: str) -> list[NDArray[Any]]:
        return [self.study.inputs[dim].values.astype(float)]

    def part(self, fields: Sequence[Array], guides: Guides, level: Array) -> list[Array]:
        values, *slopes = map(self._flat, fields)
        (positions,) = guides[self.over[0]]
        return first_crossing(positions, values - level, slopes, self.reduction.direction)


def make_reducer(sweep: Sweep, block: Mapping[str, int], reduction: Reduction) -> Reducer:
    kinds = {"integral": Integral, "mean": Mean, "crossing": Crossing, "value": Value}
    kind: Any = kinds.get(reduction.kind, Extreme)
    reducer: Reducer = kind(sweep, block, reduction)
    return reducer
