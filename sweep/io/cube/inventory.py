"""Which chunk files a cube has, found without holding a list of their names."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import islice
from math import ceil
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from sweep.io.cube.files import Files

Item = TypeVar("Item")
Result = TypeVar("Result")

_WINDOW = 1024


def chunks_present(
    files: Files, name: str, shape: Sequence[int], chunk: Sequence[int]
) -> NDArray[np.bool_]:
    """For each chunk of an array, whether it has a file."""
    present = np.zeros([ceil(size / n) for size, n in zip(shape, chunk, strict=True)], bool)
    for entry in files.names(name):
        head, *parts = entry.split(".")
        if head == "c" and len(parts) == present.ndim and all(map(str.isdecimal, parts)):
            index = tuple(map(int, parts))
            if all(i < count for i, count in zip(index, present.shape, strict=True)):
                present[index] = True
    return present


def indices(mask: NDArray[np.bool_]) -> Iterator[tuple[int, ...]]:
    return (tuple(map(int, np.unravel_index(i, mask.shape))) for i in np.flatnonzero(mask))


def map_reads(
    files: Files, read: Callable[[Item], Result], items: Iterable[Item]
) -> Iterator[Result]:
    """`map`, with as many reads under way as suits the store."""
    if files.concurrency == 1:
        yield from map(read, items)
        return
    left = iter(items)
    with ThreadPoolExecutor(files.concurrency) as pool:
        while window := list(islice(left, _WINDOW)):
            yield from pool.map(read, window)
