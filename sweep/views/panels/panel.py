"""What a picture shows. Its arrays may have more dimensions than it draws: a frame picks one."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sweep.views.panels.arrays import spread
from sweep.views.panels.scenery import Scenery

# An index along each dimension that is not drawn.
Frame = Mapping[str, int]
Limits = tuple[float, float]


@dataclass(frozen=True)
class Axis:
    """An axis of numbers, or with `names` one of categories at 0, 1, 2, ...

    One that carries `results` gets a margin, and reaches to zero unless they lie far from it. One
    that `follows` spans just what each frame holds. One without a label has no ticks either.
    """

    label: str
    log: bool = False
    down: bool = False
    results: bool = False
    names: Sequence[str] = ()
    limits: Limits | None = None
    time: bool = False
    follows: bool = False


@dataclass(frozen=True)
class Field:
    """Values on a mesh that spans `dims`. Ground is overstressed where `excess` is above zero."""

    x: xr.Variable
    y: xr.Variable
    values: xr.Variable
    dims: tuple[str, str]
    label: str
    excess: xr.Variable | None = None
    # The whole range that the values could take, where that is the natural scale.
    span: Limits | None = None


@dataclass(frozen=True)
class Series:
    """Points along `dim`. `low` and `high` bound their results: as a band if they make a line.

    An area is filled down to zero, or between `low` and `high`.
    """

    x: xr.Variable
    y: xr.Variable
    dim: str
    style: Literal["line", "points", "bars", "zone", "area", "signs"]
    colour: str
    name: str = ""
    low: xr.Variable | None = None
    high: xr.Variable | None = None
    # A line marks its points where they are so few that it could pass for exact between them.
    marked: bool = False
    # Of a bar, as a share of its category's room.
    width: float = 0
    # Which of `SIGNS` is put on the points.
    sign: str = ""

    @property
    def size(self) -> int:
        return max(array.sizes.get(self.dim, 1) for array in (self.x, self.y))


@dataclass(frozen=True)
class Facets:
    """A dimension along which a panel is repeated, with a title for each repeat."""

    dim: str
    titles: Sequence[str]


@dataclass(frozen=True)
class Panel:
    """Strips `above` it, from the top down, share its x axis. Panels `beside` it stand on the same
    line, with strips of their own, and share the y axes of their rows. Of these only the axes and
    the marks are drawn, each to its own `height`.
    """

    title: str
    x: Axis
    y: Axis
    field: Field | None = None
    series: Sequence[Series] = ()
    legend: str = ""
    scenery: Scenery | None = None
    equal: bool = False
    facets: Facets | None = None
    # The values that were taken along axes that it does not show.
    taken: str = ""
    notes: Sequence[str] = ()
    above: Sequence["Panel"] = ()
    beside: Sequence["Panel"] = ()
    height: float = 1
    # Whether it takes the whole width of a picture.
    wide: bool = False

    def cells(self) -> Iterator[tuple[int, int, "Panel"]]:
        """The row and the column of itself, and then of each panel above and beside it."""
        for column, foot in enumerate([self, *self.beside]):
            yield len(self.above), column, foot
            shared = replace(foot.x, limits=limits(foot, "x"))
            for row, strip in enumerate(foot.above, len(self.above) - len(foot.above)):
                yield row, column, replace(strip, x=shared)

    @property
    def heights(self) -> list[float]:
        return [*(strip.height for strip in self.above), self.height]

    def arrays(self) -> Iterator[xr.Variable]:
        field = self.field
        found = [field.x, field.y, field.values, field.excess] if field else []
        found += [array for s in self.series for array in (s.x, s.y, s.low, s.high)]
        return (array for array in found if array is not None)

    @property
    def free_dims(self) -> list[str]:
        """The dimensions that a frame must give."""
        drawn = {*(self.field.dims if self.field else ()), *(s.dim for s in self.series)}
        dims = [str(dim) for array in self.arrays() for dim in array.dims]
        dims += self.scenery.sizes if self.scenery else ()
        dims = [dim for dim in dims if dim not in drawn]
        dims += [dim for other in (*self.above, *self.beside) for dim in other.free_dims]
        return list(dict.fromkeys(dims))


def framed(array: xr.Variable, frame: Frame, sizes: Mapping[str, int]) -> NDArray[Any]:
    """One frame of an array, spread over the drawn dimensions in `sizes`."""
    return spread(array.isel(frame, missing_dims="ignore"), sizes)


def finite_range(*arrays: Any) -> Limits | None:
    """The least and greatest finite value, if there is any."""
    values = np.concatenate([np.zeros(0), *(np.asarray(a, float).reshape(-1) for a in arrays)])
    values = values[np.isfinite(values)]
    return (float(values.min()), float(values.max())) if values.size else None


def without_noise(low: float, high: float) -> Limits:
    """The ends of a range, with zero for one that is a rounding error beside the other."""
    noise = 1e-12 * max((abs(end) for end in (low, high) if np.isfinite(end)), default=0)
    return (0 if abs(low) < noise else low), (0 if abs(high) < noise else high)


def limits(panel: Panel, side: Literal["x", "y"]) -> Limits:
    """The ends of an axis, least first, that hold every frame."""
    axis: Axis = getattr(panel, side)
    if axis.names:
        return -0.6, len(axis.names) - 0.4
    if axis.limits:
        return axis.limits
    arrays = [getattr(mark, side) for mark in (panel.field, *panel.series) if mark]
    if axis.results:
        arrays += [end for s in panel.series for end in (s.low, s.high) if end is not None]
    if axis.follows and (ends := finite_range(*arrays)) and ends[0] < ends[1]:
        return ends
    if axis.log:
        low, high = finite_range(*(a.where(a > 0) for a in arrays)) or (1, 10)
        room = max((high / low) ** 0.04, 1.02) if axis.results or low == high else 1
        return low / room, high * room
    low, high = without_noise(*finite_range(*arrays) or (0, 1))
    bars = any(series.style in ("bars", "area") for series in panel.series)
    if axis.results and (bars or min(abs(low), abs(high)) < 0.5 * max(abs(low), abs(high))):
        low, high = min(low, 0), max(high, 0)
    if high - low <= 1e-9 * max(abs(low), abs(high)):
        room = 0.1 * abs(high) or 1
        return low - room, high + room
    scattered = not panel.field and any(s.style in ("points", "signs") for s in panel.series)
    room = 0.05 * (high - low) * (axis.results or scattered)
    return low - room * (low != 0 or not axis.results), high + room * (high != 0 or scattered)
