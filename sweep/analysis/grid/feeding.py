"""Cutting a block out of an input, in the form that the compiled program takes."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import numpy as np
from jax import Array
from numpy.typing import NDArray

from sweep.io.cube.plan import Origin, Shape

# XLA uses a host array in place only if it starts on a multiple of this many bytes.
_ALIGNMENT = 64
_MARGIN = 16
_LEAST_WINDOW = 2**14


class Window(NamedTuple):
    """A long block, with a margin that lets it start where XLA need not copy it."""

    values: Any
    start: Any


def cut(
    dims: Sequence[str], values: NDArray[Any], block: Shape, origin: Origin, precision: str
) -> NDArray[Any] | Window:
    """A block of `values`. A ragged one is padded with valid values, to keep one shape."""
    if not dims:
        return values
    starts, shape = [origin[dim] for dim in dims], [block[dim] for dim in dims]
    windowed = len(dims) == 1 and shape[0] >= _LEAST_WINDOW
    if windowed:
        past_boundary = values[starts[0] :].ctypes.data % _ALIGNMENT // values.itemsize
        before = min(past_boundary, starts[0], _MARGIN)
        starts[0] -= before
        shape[0] += _MARGIN
    piece = np.asarray(values[tuple(slice(i, i + n) for i, n in zip(starts, shape, strict=True))])
    if piece.shape != tuple(shape):
        padding = [(0, n - size) for n, size in zip(shape, piece.shape, strict=True)]
        piece = np.pad(piece, padding, mode="edge")
    if piece.dtype.kind == "f":
        piece = piece.astype(precision, copy=False)
    return Window(piece, np.int32(before)) if windowed else piece


def received(piece: Array | Window) -> Array:
    """Inside the program, the block that `cut` stands for."""
    if not isinstance(piece, Window):
        return piece
    size = len(piece.values) - _MARGIN
    return jax.lax.dynamic_slice(piece.values, [piece.start], [size], allow_negative_indices=False)
