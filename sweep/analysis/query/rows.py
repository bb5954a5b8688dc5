"""The result of a query as rows, and as a file."""

from collections.abc import Collection, Iterator
from math import prod
from pathlib import Path

import pandas as pd
import xarray as xr

from sweep.core.errors import InputError
from sweep.core.limits import MAX_QUERY_ROWS
from sweep.io.cube.reading import cube_dims
from sweep.io.replacing import replacing

_SLAB = 2**21


def to_rows(result: xr.Dataset, shown: Collection[str], drop_blank: bool) -> pd.DataFrame:
    """One row for each point, with the coordinates that vary and the scalar ones in `shown`."""
    dims = cube_dims(result)
    others = [str(n) for n in result.coords if n not in dims and (result[n].ndim or n in shown)]
    values = [str(name) for name in result.data_vars]
    too_many = InputError(
        f"the result has more than the limit of {MAX_QUERY_ROWS:,} rows. Narrow it with --at or "
        "--where, reduce it with --max, or write it to a .nc file."
    )
    if not drop_blank and prod(result.sizes.values()) > MAX_QUERY_ROWS:
        raise too_many
    result = result.drop_vars([n for n in result.coords if n not in dims and n not in others])
    frames, count = [], 0
    for slab in _slabs(result, dims):
        frame = (
            slab.to_dataframe(dims).reset_index() if dims else slab.expand_dims("#").to_dataframe()
        )
        frames.append(frame.dropna(subset=values, how="all") if drop_blank else frame)
        count += len(frames[-1])
        if count > MAX_QUERY_ROWS:
            raise too_many
    return pd.concat(frames, ignore_index=True)[[*dims, *others, *values]]


def write_netcdf(result: xr.Dataset, path: Path) -> None:
    plain = result.drop_encoding()
    plain.attrs = {k: int(v) if isinstance(v, bool) else v for k, v in result.attrs.items()}
    texts = {n: plain[n].astype(object) for n in plain.coords if plain[n].dtype.kind == "T"}
    with replacing(path) as partial:
        plain.assign_coords(texts).to_netcdf(partial, engine="h5netcdf")


def _slabs(result: xr.Dataset, dims: list[str]) -> Iterator[xr.Dataset]:
    size = prod(result.sizes.values())
    if size <= _SLAB:
        yield result.compute()
        return
    dim = next(dim for dim in dims if result.sizes[dim] > 1)
    step = max(_SLAB * result.sizes[dim] // size, 1)
    for start in range(0, result.sizes[dim], step):
        yield from _slabs(result.isel({dim: slice(start, start + step)}), dims)
