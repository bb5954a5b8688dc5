"""Reading one output over a tile of the field, in blocks of bounded size.

The *population* is the set of dimensions that a measure is taken over: the samples, or the axes of
a grid. The other dimensions are the *field*, and each of its points gets measures of its own.
"""

from collections.abc import Collection, Iterator, Mapping
from itertools import product
from math import ceil, prod

import numpy as np
import xarray as xr

from sweep.core.sampling import Floats

Shape = Mapping[str, int]
Region = Mapping[str, slice]

BLOCK_VALUES = 2**22
_PROBE_VALUES = 4096
_ROUNDING_ERRORS = 16


def stored_chunks(variable: xr.Variable) -> dict[str, int]:
    """The shape in which a variable is cheapest to read. In memory, that is all of it."""
    lazy = {dim: max(sizes) for dim, sizes in variable.chunksizes.items()}
    chunks = lazy or variable.encoding.get("preferred_chunks", {})
    return {str(dim): min(chunks.get(dim, size), size) for dim, size in variable.sizes.items()}


def fitted_shape(
    sizes: Shape, start: Shape, least: float, most: float, fixed: Collection[str] = ()
) -> dict[str, int]:
    """`start`, halved until it has at most `most` values, or doubled while within `least`."""
    shape = {dim: min(start.get(dim, size), size) for dim, size in sizes.items()}
    free = [dim for dim in sizes if dim not in fixed]
    for dim in free:
        while shape[dim] > 1 and prod(shape.values()) > most:
            shape[dim] = ceil(shape[dim] / 2)
    for dim in reversed(free):
        while shape[dim] < sizes[dim]:
            larger = shape | {dim: min(2 * shape[dim], sizes[dim])}
            if prod(larger.values()) > min(least, most):
                break
            shape = larger
    return shape


def typical_size(variable: xr.Variable, population: Collection[str]) -> float:
    """How large an output gets across the field, leaving out its few largest values."""
    member = variable.isel({d: n // 2 for d, n in variable.sizes.items() if d in population})
    sizes = {str(dim): size for dim, size in member.sizes.items()}
    counts = dict(sizes)
    while prod(counts.values()) > _PROBE_VALUES:
        longest = max(counts, key=counts.__getitem__)
        counts[longest] = ceil(counts[longest] / 2)
    probe = _loaded(member.isel({d: slice(0, n, ceil(n / counts[d])) for d, n in sizes.items()}))
    finite = probe.values[np.isfinite(probe.values)].astype(float)
    return float(np.quantile(abs(finite), 0.9)) if finite.size else 0.0


class Spread:
    """The count, mean and variance of the finite values at each point, gathered block by block."""

    def __init__(self, points: int) -> None:
        # Sums are taken about one of the values, so that a large mean costs no digits.
        self.origin = np.full(points, np.nan)
        self.count = np.zeros(points, np.int64)
        self._sums = np.zeros((2, points))

    def add(self, rows: Floats) -> None:
        if (unset := np.flatnonzero(~np.isfinite(self.origin))).size:
            first = np.isfinite(rows).argmax(0) if not np.isfinite(rows[0]).all() else 0
            self.origin[unset] = rows[first, np.arange(rows.shape[1])][unset]
        step = max(2**16 // rows.shape[1], 1)
        for start in range(0, len(rows), step):
            offsets = rows[start : start + step] - self.origin
            total = offsets.sum(0)
            self.count += len(offsets)
            if not np.isfinite(total).all():
                failed = ~np.isfinite(offsets)
                offsets[failed] = 0
                self.count -= failed.sum(0)
                total = offsets.sum(0)
            self._sums += total, np.einsum("rp,rp->p", offsets, offsets)

    @property
    def mean(self) -> Floats:
        mean: Floats = self.origin + self._sums[0] / self.count
        return mean

    @property
    def variance(self) -> Floats:
        first, second = self._sums / self.count
        variance: Floats = np.maximum(second - first**2, 0)
        return variance


class Tile:
    """One output at some points of the field. Arrays come shaped (*population, point)."""

    def __init__(
        self, cube: xr.Dataset, output: str, population: Shape, region: Region, scale: float
    ) -> None:
        self.cube, self.output, self.population, self.scale = cube, output, population, scale
        self.region = {dim: part for dim, part in region.items() if dim in cube[output].dims}
        self.shape = {dim: part.stop - part.start for dim, part in self.region.items()}
        self.points = prod(self.shape.values())
        self._spread: Spread | None = None
        self._last: tuple[Region, Floats] | None = None

    def blocks(
        self, whole: str | None = None, multiple: int = 1
    ) -> Iterator[tuple[Region, Floats]]:
        """Every member of the population once, with where each block lies.

        Blocks are not cut along `whole`, and elsewhere only at multiples of `multiple`.
        """
        sizes, most = self.population, BLOCK_VALUES / self.points
        start = stored_chunks(self.cube.variables[self.output])
        fixed = {whole: sizes[whole]} if whole else {}
        shape = fitted_shape(sizes, start | fixed, most, most, fixed)
        steps = {dim: ceil(size / multiple) * multiple for dim, size in shape.items()}
        cuts = (
            [slice(i, min(i + step, sizes[dim])) for i in range(0, sizes[dim], step)]
            for dim, step in steps.items()
        )
        # The first pass also gathers the spread, which would otherwise need a reading of its own.
        spread = None if self._spread else Spread(self.points)
        for parts in product(*cuts):
            place = dict(zip(sizes, parts, strict=True))
            if self._last is None or self._last[0] != place:
                self._last = place, self.read(self.output, place)
            if spread:
                spread.add(self._last[1].reshape(-1, self.points))
            yield self._last
        self._spread = self._spread or spread

    def read(self, name: str, place: Region) -> Floats:
        """A variable or coordinate over one block, repeated along the dimensions that it lacks."""
        parts = {**place, **self.region}
        shape = {dim: part.stop - part.start for dim, part in parts.items()}
        block = _loaded(self.cube.variables[name].isel(parts, missing_dims="ignore"))
        ordered = np.asarray(block.transpose(*shape, missing_dims="ignore").values, np.float64)
        own = ordered.reshape([block.sizes.get(dim, 1) for dim in shape])
        values = np.broadcast_to(own, tuple(shape.values()))
        return values.reshape(*(shape[dim] for dim in place), self.points)

    @property
    def spread(self) -> Spread:
        if self._spread is None:
            for _ in self.blocks():
                pass
        assert self._spread is not None
        return self._spread

    @property
    def round_off(self) -> Floats:
        """The size below which a change is noise, such as the shear on an axis of symmetry."""
        stored = self.cube.variables[self.output].dtype
        epsilon = float(np.finfo(stored if stored.kind == "f" else float).eps)
        return _ROUNDING_ERRORS * epsilon * np.maximum(abs(self.spread.mean), self.scale)


def _loaded(variable: xr.Variable) -> xr.Variable:
    # Tasks already run in parallel, and each is allowed one block's memory.
    return variable.to_base_variable().compute(scheduler="synchronous")
