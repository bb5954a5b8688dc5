"""The load, the layers and the opening that are drawn in with a model's results."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from math import ceil, floor, inf, isfinite, nan
from typing import Literal

import numpy as np
import xarray as xr

from sweep.core.declaration import split_number
from sweep.core.geometry import (
    Column,
    Drains,
    Fill,
    Layers,
    Opening,
    Part,
    Stages,
    Wall,
    WaterTable,
    names_in,
)
from sweep.io.cube.reading import cube_config, cube_geometry
from sweep.views.panels.loads import (
    Given,
    Window,
    circle,
    columns_in_plan,
    length,
    load_in_plan,
    load_in_section,
    members,
)
from sweep.views.panels.shapes import Caption, Level, Outline, Shape
from sweep.views.panels.stages import crest, is_to_scale, stages_in_section, stages_of
from sweep.views.wording import quantity, unit_of

Aspect = Literal["section", "plan", "profile", "filling"]
_LOADS = {"fill", "pressure", "arrow", "concrete"}
_GROUND = (Layers, WaterTable, Drains)
_MOST_DRAINS = 48


@dataclass(frozen=True)
class Scenery:
    """`given` holds the parameters that place it. Those with no one value in a frame are NaN.

    `clock` names the time among them, if the scenery changes with it.
    """

    parts: Sequence[Part]
    aspect: Aspect
    given: Mapping[str, xr.Variable]
    units: Mapping[str, str]
    window: Window
    clock: str = ""
    # Dimension lines, for a scenery of one frame.
    measures: Sequence[Shape] = ()

    @property
    def sizes(self) -> dict[str, int]:
        return {str(d): n for array in self.given.values() for d, n in array.sizes.items()}

    def frames(self) -> Iterator[Given]:
        """The parameters in every frame, but for the time."""
        given = {name: array for name, array in self.given.items() if name != self.clock}
        sizes = replace(self, given=given).sizes
        for index in product(*map(range, sizes.values())):
            yield _values(given, dict(zip(sizes, index, strict=True)))

    def shapes(self, frame: Mapping[str, int]) -> list[Shape]:
        """What can be placed for certain in one frame."""
        shapes = [shape for shape in self._shapes(_values(self.given, frame)) if _is_placed(shape)]
        if any(isinstance(part, Stages) for part in self.parts):
            return shapes
        # An old bank alone would pass for the load.
        roles = {getattr(shape, "role", "") for shape in shapes}
        return [s for s in shapes if getattr(s, "role", "") != "old_fill" or roles & _LOADS]

    @property
    def is_loaded(self) -> bool:
        return bool(self._roles() & _LOADS)

    def _roles(self) -> set[str]:
        return {getattr(shape, "role", "") for shape in self.shapes(dict.fromkeys(self.sizes, 0))}

    def top(self) -> float:
        """The least depth that it reaches in any frame, with room for a caption."""
        roles = self._roles()
        fills = (part for part in self.parts if isinstance(part, Fill) and roles & _LOADS)
        heights = [float(length(fill.height, self.given).max()) for fill in fills]
        heights += [1.7 * self.window.rise] * bool(roles & _LOADS - {"fill"})
        for part in self.parts:
            if isinstance(part, Stages) and is_to_scale(part, self.given):
                heights += [crest(stages_of(part, given)) for given in self.frames()]
            elif isinstance(part, Stages):
                heights.append(1.7 * self.window.rise)
        return -max(filter(isfinite, heights), default=0) - 0.4 * self.window.rise

    def bottom(self) -> float:
        """The greatest depth that the layers reach in any frame, or zero if that is not known."""
        return max(filter(isfinite, map(self._base, self.frames())), default=0)

    def _base(self, given: Given) -> float:
        families = (part.thickness for part in self.parts if isinstance(part, Layers))
        return float(sum(h for family in families for h in members(given, family)) or nan)

    def _shapes(self, given: Given) -> Iterator[Shape]:
        time = given.get(self.clock, nan)
        for part in self.parts:
            if self.aspect == "plan" and isinstance(part, Column):
                yield from columns_in_plan(part, given, 0.3 * self.window.rise)
            elif self.aspect == "plan":
                yield from load_in_plan(part, given)
            elif isinstance(part, Layers):
                yield from _layers(part, given, self.units)
            elif isinstance(part, WaterTable):
                yield Level("water", float(length(part.depth, given)), "Water table", "left")
            elif isinstance(part, Drains):
                if part.spacing in given and not time < given.get(part.start, 0):
                    window = self.window if self.aspect == "section" else None
                    yield from _drains(part, given, self._base(given), window)
            elif isinstance(part, Stages):
                yield from stages_in_section(part, given, self.units, self.window, time)
            elif isinstance(part, Wall):
                yield Outline("wall", [length(part.x, given)] * 2, [0, 50 * self.window.rise])
            elif isinstance(part, Opening):
                yield circle("opening", 0, length(part.depth, given), length(part.radius, given))
            else:
                yield from load_in_section(part, given, self.units, self.window)
        if self.aspect != "plan" and not any(isinstance(part, Layers) for part in self.parts):
            yield Level("surface", 0)
        yield from self.measures


def scenery_of(
    cube: xr.Dataset, aspect: Aspect, drawn: set[str], window: Window | None = None
) -> Scenery | None:
    """The scenery for a panel that spans the dimensions `drawn`, if the model declares any."""
    if not (declared := cube_geometry(cube).parts):
        return None
    parts = [part for part in declared if _is_seen(part, aspect)]
    # Interpolating or taking a statistic drops coordinates, which the config still names.
    config = cube_config(cube)
    names = {*map(str, cube.coords), *config.get("parameters", ()), *config.get("cases", ())}
    given = {
        name: _settled(cube[name].variable, drawn) if name in cube.coords else xr.Variable((), nan)
        for name in read_by(parts, names - {*config.get("variables", ())})
    }
    clock = "" if aspect == "filling" else _clock(cube, parts)
    given |= {clock: _settled(cube[clock].variable, drawn)} if clock else {}
    units = {name: unit_of(cube[name]) for name in given if name in cube.coords}
    return Scenery(parts, aspect, given, units, window or Window("x", 0, 0, 0), clock)


def placing_dims(cube: xr.Dataset) -> set[str]:
    """The dimensions along which any scenery may change."""
    parts = cube_geometry(cube).parts
    names = [*read_by(parts, {*map(str, cube.coords)}), _clock(cube, parts)]
    return {str(dim) for name in names if name for dim in cube[name].dims}


def _is_seen(part: Part, aspect: Aspect) -> bool:
    if isinstance(part, Stages):
        return aspect in ("section", "filling")
    return aspect in ("section", "profile" if isinstance(part, _GROUND) else "plan")


def _clock(cube: xr.Dataset, parts: Sequence[Part]) -> str:
    times = (str(name) for name in cube.coords if cube_geometry(cube).position(name) == "time")
    return next(times, "") if any(isinstance(part, Stages | Drains) for part in parts) else ""


def _values(given: Mapping[str, xr.Variable], frame: Mapping[str, int]) -> Given:
    return {
        name: array.values.item(*(frame[str(dim)] for dim in array.dims))
        for name, array in given.items()
    }


def read_by(parts: Sequence[Part], names: set[str]) -> list[str]:
    read = {name for part in parts for name in names_in(part)}
    return sorted(name for name in names if read & {name, split_number(name)[0]})


def _settled(array: xr.Variable, drawn: set[str]) -> xr.Variable:
    """A parameter without the drawn dimensions: NaN if it varies along them."""
    first = array.isel(dict.fromkeys(drawn, 0), missing_dims="ignore").to_base_variable().load()
    return first if first.ndim == array.ndim or (array == first).all() else xr.Variable((), nan)


def _layers(layers: Layers, given: Given, units: Given) -> Iterator[Level]:
    thicknesses = members(given, layers.thickness)
    tops = np.cumsum([0, *thicknesses]).tolist()
    for number, top in enumerate(tops, 1):
        own = (
            label.replace("#", str(number))
            for label in layers.labels
            if "#" in label or number == 1
        )
        labels = {name: given[name] for name in own if name in given}
        if number > max(len(thicknesses), 1) and not labels:
            yield (
                Level("interface", top, layers.base)
                if layers.base
                else Level("base", top, "Rigid base")
            )
            continue
        words = [
            value.replace("_", " ")
            if isinstance(value, str)
            else f"{name} = {quantity(float(value), units[name], 4)}"
            for name, value in labels.items()
            # A layer with no base drawn would seem to reach all the way down.
            if (isinstance(value, str) or isfinite(value)) and np.isfinite(tops[: number + 1]).all()
        ]
        yield Level("interface" if number > 1 else "surface", top, ", ".join(words))


def _drains(drains: Drains, given: Given, base: float, window: Window | None) -> Iterator[Shape]:
    """In a section the drains themselves, or every few where they are crowded; else their tips."""
    spacing, tip = given[drains.spacing], float(np.minimum(given.get(drains.depth, inf), base))
    words = f"Drains at {quantity(float(spacing), 'm', 4)}" if isfinite(spacing) else "Drains"
    if window is None:
        yield Level("drain_tip", tip, f"{words} end here" * (tip < base), "left")
        return
    ends = [given.get(drains.left, -inf), given.get(drains.right, inf)]
    left, right = np.clip(ends, window.left, window.right) if window.across == "x" else window[1:3]
    if not left < right:
        return
    least = (window.right - window.left) / _MOST_DRAINS
    step = spacing * ceil(least / spacing) if isfinite(spacing) else least
    count = floor((right - left) / step) + 1
    for x in (left + right) / 2 + step * (np.arange(count) - (count - 1) / 2):
        yield Outline("drain", [x, x], [0, tip])
    yield Caption(float(0.6 * left + 0.4 * right), min(tip + window.rise, base), words)


def _is_placed(shape: Shape) -> bool:
    across = shape.x if isinstance(shape, Outline | Caption) else 0
    return bool(np.isfinite(across).all() and np.isfinite(shape.y).all())
