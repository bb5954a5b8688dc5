"""Laying the rows of a table out as groups by readings.

A parameter that is the same in every group, such as a sensor's offset, is then computed on once
for all of them. So the groups are lined up by its value, even where some lack a reading.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep.core.errors import InputError
from sweep.core.study import Input

GROUP, READING = "group", "reading"
MAX_SLOTS = 20_000_000

Indices = NDArray[np.intp]

# Lining up is not worth more than this many times as many slots.
_MOST_GROWTH = 1.5


@dataclass(frozen=True, eq=False)
class Slots:
    """`index[group, reading]` is a row of the table, or -1 where the group has no such reading."""

    index: Indices

    @property
    def filled(self) -> NDArray[np.bool_]:
        return self.index >= 0

    def spread(self, values: NDArray[Any], fill: Any) -> NDArray[Any]:
        """A column, with `fill` in the empty slots."""
        return np.where(self.filled, values[self.index], fill)

    def compact(self, values: NDArray[Any]) -> Input:
        """A column over only the dimensions that it varies along. Empty slots borrow a value."""
        if not values.ndim or (values == values[0]).all():
            return Input((), np.asarray(values.flat[0]))
        laid, empty = values[self.index], ~self.filled
        for dim, axis in ((GROUP, 1), (READING, 0)):
            line = values[self.index.max(axis, keepdims=True)]
            if (empty | (laid == line)).all():
                return Input((dim,), line.reshape(-1))
        own = values[self.index.max(1, keepdims=True)]
        return Input((GROUP, READING), np.where(empty, own, laid))


def arrange(group: Indices, groups: int, columns: Iterable[NDArray[Any]]) -> Slots:
    """The slots of rows that belong to `group`, lined up by as many of `columns` as can be."""
    position = _occurrence(group)
    longest = int(position.max()) + 1
    if groups * longest > MAX_SLOTS:
        raise InputError(
            f"{groups:,} groups of up to {longest:,} readings are past the limit of "
            f"{MAX_SLOTS:,} in all. Fit the long groups apart from the short ones."
        )
    slots = _placed(group, groups, position)
    varying = [values for values in columns if READING in slots.compact(values).dims]
    if all(slots.compact(values).dims == (READING,) for values in varying):
        return slots
    key = np.zeros_like(group)
    for codes in sorted(map(_codes, varying), key=lambda codes: int(codes.max())):
        finer = _codes(key * (codes.max() + 1) + codes)
        repeat = _occurrence(group * (finer.max() + 1) + finer)
        lined_up = _codes(finer * longest + repeat)
        if lined_up.max() < _MOST_GROWTH * longest:
            key, position = finer, lined_up
    return _placed(group, groups, position)


def _placed(group: Indices, groups: int, position: Indices) -> Slots:
    index = np.full((groups, position.max() + 1), -1)
    index[group, position] = np.arange(len(group))
    return Slots(index)


def _codes(values: NDArray[Any]) -> Indices:
    return np.unique(values, return_inverse=True)[1]


def _occurrence(keys: Indices) -> Indices:
    """How many earlier entries have the same key."""
    order = np.argsort(keys, kind="stable")
    count = np.empty_like(keys)
    count[order] = np.arange(len(keys)) - np.searchsorted(keys[order], keys[order])
    return count
