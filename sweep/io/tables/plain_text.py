"""Cutting separated text into columns with NumPy, where its quotes and its rows are plain."""

import re

import numpy as np

from sweep.io.tables.pool import Indices, Mask, Packed

# What the csv module and the cleaning of cells would not pass through as it is.
_SPECIAL = re.compile(r"""'|[^\S \t\n]|[\u200b\ufeff]""")
_ASCII_SPECIAL = "'\x0b\x0c\x1c\x1d\x1e\x1f"
# Each column takes a pass over the block.
_WIDEST = 100


def plain_columns(block: str, lines: int, separator: str) -> dict[int, Packed] | None:
    """The columns of whole lines, each with a cell for every line. None unless they are plain."""
    special = (
        any(map(block.__contains__, _ASCII_SPECIAL)) if block.isascii() else _SPECIAL.search(block)
    )
    if special or not separator.isascii() or not block.endswith("\n"):
        return None
    data = np.frombuffer(block.encode(errors="replace"), np.uint8).copy()
    ends = (data == ord(separator)) | (data == ord("\n"))
    if '"' in block:
        quotes = data == ord('"')
        if not _only_wrap_cells(np.flatnonzero(quotes), ends):
            return None
        data, ends = data[~quotes], ends[~quotes]
    if " " in block or (separator != "\t" and "\t" in block):
        spaces = ((data == ord(" ")) | (data == ord("\t"))) & ~ends
        keep = ~_at_edges(spaces, ends)
        data, ends = data[keep], ends[keep]
    stops = np.flatnonzero(ends)
    width = len(stops) // lines
    if (
        len(stops) % lines
        or width > _WIDEST
        or (data[stops[width - 1 :: width]] != ord("\n")).any()
    ):
        return None
    data[stops] = 0
    sizes = np.diff(stops, prepend=-1)
    owners = np.repeat(np.tile(np.arange(width, dtype=np.uint8), lines), sizes)
    return {index: (data[owners == index].tobytes(), None) for index in range(width)}


def _only_wrap_cells(quotes: Indices, ends: Mask) -> bool:
    """Whether each pair of quote marks holds one whole cell, with no separator in it."""
    opening, closing, stops = quotes[::2], quotes[1::2], np.flatnonzero(ends)
    following = stops[np.searchsorted(stops, opening)]
    return bool(ends[opening - 1].all()) and np.array_equal(following, closing + 1)


def _at_edges(spaces: Mask, ends: Mask) -> Mask:
    """The spaces that have nothing but spaces between them and the end of a cell."""
    turns = np.flatnonzero(np.diff(spaces, prepend=False, append=False))
    starts, stops = turns[::2], turns[1::2]
    # The block ends a line, so the byte before its first is an end too.
    outer = ends[starts - 1] | ends[stops]
    found = np.zeros_like(spaces)
    found[spaces] = np.repeat(outer, stops - starts)
    return found
