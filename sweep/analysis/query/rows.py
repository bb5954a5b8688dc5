"""The result of a query as rows, a few at a time."""

from collections.abc import Collection, Iterator
from math import prod
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from sweep.io.cube.reading import cube_dims

# How many values are read at once, and how many cells a frame has.
_SLAB, _FRAME = 2**21, 2**16


class Rows:
    """One row for each point, with the coordinates that vary and the scalar ones in `shown`.

    Iterating gives them as frames, at least one, and reads only as far as it goes.
    """

    def __init__(self, result: xr.Dataset, shown: Collection[str], drop_blank: bool) -> None:
        self._dims, self._drop_blank = cube_dims(result), drop_blank
        rest = [str(name) for name in result.coords if name not in self._dims]
        others = [name for name in rest if result[name].ndim or name in shown]
        self.columns = [*self._dims, *others, *map(str, result.data_vars)]
        # An axis without a coordinate is numbered as a whole, not slab by slab.
        numbered = {dim: result[dim] for dim in self._dims if dim not in result.coords}
        self._result = result.drop_vars({*rest} - {*others}).assign_coords(numbered)
        self._count = None if drop_blank else prod(result.sizes.values())

    def count(self) -> int:
        if self._count is None:
            self._count = sum(self._points(slab).size for slab in self._slabs(self._result))
        return self._count

    def __iter__(self) -> Iterator[pd.DataFrame]:
        step, count = max(_FRAME // len(self.columns), 1), 0
        for slab in self._slabs(self._result):
            points = self._points(slab)
            for start in range(0, points.size, step):
                yield self._frame(slab, points[start : start + step])
            count += points.size
        self._count = count
        if not count:
            yield pd.DataFrame(columns=self.columns)

    def _slabs(self, part: xr.Dataset) -> Iterator[xr.Dataset]:
        size, most = prod(part.sizes.values()), max(_SLAB // len(part.data_vars), 1)
        if size <= most:
            # Threads would each hold chunks of their own, and making rows is the slower step.
            yield part.compute(scheduler="synchronous")
            return
        dim = next(dim for dim in self._dims if part.sizes[dim] > 1)
        step = max(most * part.sizes[dim] // size, 1)
        # A chunk that two slabs share is read twice.
        chunk = max(max(part.variables[n].chunksizes.get(dim, [1])) for n in part.data_vars)
        step = step // chunk * chunk or step
        for start in range(0, part.sizes[dim], step):
            yield from self._slabs(part.isel({dim: slice(start, start + step)}))

    def _points(self, slab: xr.Dataset) -> NDArray[np.intp]:
        """The flat index of each point that has a row."""
        kept = np.full([slab.sizes[dim] for dim in self._dims], not self._drop_blank)
        for name in slab.data_vars if self._drop_blank else ():
            kept |= self._spread(slab, slab.variables[name].notnull())
        return np.flatnonzero(kept)

    def _frame(self, slab: xr.Dataset, points: NDArray[np.intp]) -> pd.DataFrame:
        spread = {name: self._spread(slab, slab.variables[name]) for name in self.columns}
        return pd.DataFrame({name: values.flat[points] for name, values in spread.items()})

    def _spread(self, slab: xr.Dataset, variable: xr.Variable) -> NDArray[Any]:
        """A view of a variable with a value at every point."""
        values = variable.values
        values = values.astype(object) if values.dtype.kind in "TU" else values
        sizes = {dim: slab.sizes[dim] for dim in self._dims}
        return np.asarray(xr.Variable(variable.dims, values).set_dims(sizes).values)
