"""Exact quantiles of an array of any size, in memory that does not grow with it.

NaN is left out, and infinite values count.
"""

import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from itertools import product
from math import prod
from typing import IO, Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

Values = NDArray[np.float64]
Region = dict[Any, slice]

MOST_VALUES = 2**21
_DIGIT = 16
_SIGN = np.uint64(1 << 63)


def quantiles_of(array: xr.DataArray, levels: Sequence[float], dims: Sequence[str]) -> xr.DataArray:
    """As xarray's `quantile`. Each chunk is read once."""
    variable = array.variable.to_base_variable()
    over = {dim: size for dim, size in variable.sizes.items() if dim in dims}
    field = {dim: size for dim, size in variable.sizes.items() if dim not in dims}
    chunks = {dim: max(sizes) for dim, sizes in variable.chunksizes.items()}
    count, found = prod(over.values()), np.empty((len(levels), *field.values()))
    for region in _regions(field, chunks, MOST_VALUES // count):
        part = variable.isel(region).transpose(*field, *over)
        shape = part.shape[: len(field)]
        points = prod(shape)
        blocks = (
            np.asarray(part.isel(piece).values, float).reshape(points, -1)
            for piece in _regions(over, chunks, MOST_VALUES // points)
        )
        if points * count <= MOST_VALUES:
            own = _of_rows(np.hstack([*blocks]), levels)
        else:
            own = _spooled(blocks, points, count, levels)
        found[(slice(None), *region.values())] = own.reshape(-1, *shape)
    kept = {name: c for name, c in array.coords.items() if over.keys().isdisjoint(c.dims)}
    attrs = {"units": "1", "long_name": "probability of not being exceeded"}
    coords = kept | {"quantile": ("quantile", np.asarray(levels, float), attrs)}
    return xr.DataArray(found, coords, ("quantile", *field), array.name, array.attrs)


def _regions(sizes: Mapping[Any, int], chunks: Mapping[Any, int], room: int) -> Iterator[Region]:
    """Blocks of whole chunks, with as many as `room` has values for."""
    shape = {dim: chunks.get(dim, size) for dim, size in sizes.items()}
    for dim in reversed([*sizes]):
        shape[dim] = min(shape[dim] * max(room // prod(shape.values()), 1), sizes[dim])
    for origin in product(*(range(0, sizes[dim], shape[dim]) for dim in sizes)):
        yield {dim: slice(i, i + shape[dim]) for dim, i in zip(sizes, origin, strict=True)}


def _of_rows(rows: Values, levels: Sequence[float]) -> Values:
    """Shaped (level, row). NumPy's nanquantile loops over the rows in Python."""
    ordered = np.sort(rows)
    ranks = np.outer(np.maximum((~np.isnan(rows)).sum(1) - 1, 0), levels)
    ends = (np.take_along_axis(ordered, to(ranks).astype(int), 1) for to in (np.floor, np.ceil))
    return _between(*ends, share=ranks % 1).T


def _between(low: Values, high: Values, *, share: Values) -> Values:
    with np.errstate(invalid="ignore"):
        return np.where(np.isinf(low) | (low == high), low, low + (high - low) * share)


def _spooled(blocks: Iterator[Values], points: int, count: int, levels: Sequence[float]) -> Values:
    """Blocks that each hold part of every row go to a file, and come back as whole rows."""
    with tempfile.TemporaryFile() as file:
        places = []
        for block in blocks:
            places.append((file.tell(), block.shape[1]))
            file.write(np.ascontiguousarray(block).data)
        if not (step := MOST_VALUES // count):
            rows = (partial(_pieces, file, places, row, 1) for row in range(points))
            return np.column_stack([_of_long_row(row, levels) for row in rows])
        groups = (_pieces(file, places, i, min(step, points - i)) for i in range(0, points, step))
        return np.hstack([_of_rows(np.hstack([*group]), levels) for group in groups])


def _pieces(
    file: IO[bytes], places: Sequence[tuple[int, int]], first: int, rows: int
) -> Iterator[Values]:
    for start, width in places:
        file.seek(start + 8 * first * width)
        yield np.frombuffer(file.read(8 * rows * width)).reshape(rows, width)


def _of_long_row(pieces: Callable[[], Iterator[Values]], levels: Sequence[float]) -> Values:
    """Find the values at the wanted ranks by their bits, a digit of them in each pass."""
    if not (count := sum(int((~np.isnan(piece)).sum()) for piece in pieces())):
        return np.full(len(levels), np.nan)
    exact = np.multiply(levels, count - 1)
    ranks = np.concatenate([np.floor(exact), np.ceil(exact)]).astype(np.int64)
    keys = np.zeros(len(ranks), np.uint64)
    for shift in range(64 - _DIGIT, -1, -_DIGIT):
        tallies = {key: np.zeros(1 << _DIGIT, np.int64) for key in keys.tolist()}
        for piece in pieces():
            bits = piece[~np.isnan(piece)].view(np.uint64)
            # These whole numbers are in the order of the values.
            leading = np.where(bits & _SIGN, ~bits, bits | _SIGN) >> shift
            for key, tally in tallies.items():
                digits = leading[leading >> _DIGIT == key] % len(tally)
                tally += np.bincount(digits.astype(np.intp), minlength=len(tally))
        for index, key in enumerate(keys.tolist()):
            before = np.r_[0, np.cumsum(tallies[key])]
            digit = int(np.searchsorted(before, ranks[index], "right")) - 1
            keys[index], ranks[index] = key << _DIGIT | digit, ranks[index] - before[digit]
    values = np.where(keys & _SIGN, keys ^ _SIGN, ~keys).view(np.float64)
    return _between(*values.reshape(2, -1), share=exact % 1)
