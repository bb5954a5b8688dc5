"""What is known of a missing value, so that a statistic can count it or be bounded."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from sweep.core.variables import ABOUT, Side


class Range(NamedTuple):
    """Each value lies from `low` to `high`, which are equal where it is known.

    `least` and `most` are the same, but NaN where nothing at all is known. All four are NaN at a
    point that does not count.
    """

    least: xr.DataArray
    most: xr.DataArray
    low: xr.DataArray
    high: xr.DataArray

    @staticmethod
    def exactly(values: xr.DataArray) -> "Range":
        return Range(values, values, values, values)

    @property
    def is_exact(self) -> bool:
        return self.low is self.high

    @property
    def value(self) -> xr.DataArray:
        """Leaving out what is unknown, and NaN where a value off its axis would decide it."""
        return self.least if self.is_exact else self.least.where(self.least == self.most)

    def mapped(self, step: Callable[[xr.DataArray], xr.DataArray]) -> "Range":
        """The range of a statistic that never falls as a value rises."""
        return Range.exactly(step(self.low)) if self.is_exact else Range(*map(step, self))


def range_of(cube: xr.Dataset, name: str) -> Range:
    """A crossing that was not found lies beyond an end of its axis, if the cube says which."""
    least = most = values = cube[name]
    if (side := side_of(cube, name)) is not None:
        first, last = side.attrs["ends"]
        above, below = side != Side.ABOVE_AXIS, side != Side.BELOW_AXIS
        least = values.where(above, last).where(below, -np.inf)
        most = values.where(above, np.inf).where(below, first)
    return Range(least, most, least.fillna(-np.inf), most.fillna(np.inf))


def with_checks(cube: xr.Dataset, names: Iterable[str]) -> list[str]:
    """Some variables, followed by those that qualify them."""
    own = dict.fromkeys(names)
    checks = (str(n) for n in cube.data_vars if cube.variables[n].attrs.get(ABOUT) in own)
    return [*dict.fromkeys([*own, *checks])]


def side_of(cube: xr.Dataset, name: str) -> xr.DataArray | None:
    return next((cube[n] for n in with_checks(cube, [name])[1:] if "ends" in cube[n].attrs), None)


class Gaps(NamedTuple):
    """How many of a variable's values are missing: in all, and off each end of an axis."""

    size: int
    missing: int
    below: int
    above: int

    @property
    def unknown(self) -> int:
        return self.missing - self.below - self.above


def count_gaps(cube: xr.Dataset, name: str, among: Any = True) -> Gaps:
    missing, side = cube[name].isnull() & among, side_of(cube, name)
    sides = (Side.BELOW_AXIS, Side.ABOVE_AXIS)
    masks = [missing, *(missing & (side is not None and side == code) for code in sides)]
    counts = xr.Dataset({str(i): mask.variable.sum() for i, mask in enumerate(masks)}).compute()
    return Gaps(missing.size, *(int(count) for count in counts.values()))


def describe_gaps(cube: xr.Dataset, name: str, gaps: Gaps) -> str:
    """Such as "d has no value at 48 of 256 points: at 48 it lies below 6 m, off its axis"."""
    text = f"{name} has no value at {gaps.missing:,} of {gaps.size:,} points"
    if (side := side_of(cube, name)) is None:
        return text
    unit = cube[name].attrs.get("units", "1")
    first, last = (f"{end:g} {unit}".removesuffix(" 1") for end in side.attrs["ends"])
    places = {f"below {first}": gaps.below, f"above {last}": gaps.above}
    told = [f"{place} at {count:,}" for place, count in places.items() if count]
    found = f"the crossing is off the axis of {side.attrs['axis']}, {' and '.join(told)}"
    return f"{text}: {found if told else 'no crossing was found on the axis'}"
