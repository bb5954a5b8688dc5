"""Operations on xarray's Variables, with the types that xarray leaves out."""

from collections.abc import Mapping, Sequence
from typing import Any, cast

import numpy as np
import xarray as xr
from numpy.typing import NDArray


def masked(array: Any, keep: Any, other: float = np.nan) -> xr.Variable:
    return cast(xr.Variable, array.where(keep, other))


def clipped(array: Any, low: float | None, high: float) -> xr.Variable:
    return cast(xr.Variable, array.clip(low, high))


def joined(arrays: Sequence[xr.Variable], dim: str) -> xr.Variable:
    return cast(xr.Variable, cast(Any, xr.Variable).concat(arrays, dim))


def spread(array: Any, sizes: Mapping[Any, int]) -> NDArray[np.float64]:
    """The values, repeated along those of the dimensions in `sizes` that they lack."""
    return np.asarray(array.set_dims(dict(sizes)).values, float)
