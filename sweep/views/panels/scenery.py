"""The load, the layers and the tunnel that are drawn in with a built-in model's results."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from math import isfinite, nan
from typing import Any, Literal

import numpy as np
import xarray as xr

from sweep.io.cube.reading import cube_config
from sweep.models import MODULES
from sweep.views.panels.loads import Given, Window, circle, load_in_plan, load_in_section, numbered
from sweep.views.panels.shapes import Caption, Level, Outline, Shape
from sweep.views.panels.wording import quantity

Aspect = Literal["section", "plan", "profile"]

_LAYERS = r"(h|E|soil|blow_count)_\d+|clay_thickness"
_LOADS = (
    r"(x|q|load_x|load_y)_\d+|height|\w*width|length|radius|depth"
    r"|pressure|force|shape|ramp_time|stage_load_1"
)
_READ = {"section": f"{_LAYERS}|{_LOADS}", "plan": _LOADS, "profile": _LAYERS}


@dataclass(frozen=True)
class Scenery:
    """`given` holds the parameters that place it. Those with no one value in a frame are NaN."""

    model: str
    aspect: Aspect
    given: Mapping[str, xr.Variable]
    window: Window

    @property
    def sizes(self) -> dict[str, int]:
        return {str(d): n for array in self.given.values() for d, n in array.sizes.items()}

    def shapes(self, frame: Mapping[str, int]) -> list[Shape]:
        """What can be placed for certain in one frame."""
        given = {
            name: array.values.item(*(frame[str(dim)] for dim in array.dims))
            for name, array in self.given.items()
        }
        return [
            shape for shape in self._shapes(defaultdict(lambda: nan, given)) if _is_placed(shape)
        ]

    def top(self) -> float:
        """The least depth that it reaches in any frame, with room for a caption."""
        shapes = self.shapes(dict.fromkeys(self.sizes, 0))
        if not any(isinstance(shape, Outline) and shape.role != "opening" for shape in shapes):
            return -0.4 * self.window.rise
        if self.model.startswith("embankment"):
            return -float(self.given["height"].max()) - 0.4 * self.window.rise
        return -2.1 * self.window.rise

    def _shapes(self, given: Given) -> Iterator[Shape]:
        if self.aspect == "plan":
            yield from load_in_plan(self.model, given)
        elif self.aspect == "profile":
            yield from _layers(given)
        elif self.model.startswith("tunnel"):
            yield Level("surface", 0)
            yield circle("opening", 0, given["depth"], given["radius"])
        else:
            yield from load_in_section(self.model, given, self.window)
            yield from _layers(given)


def scenery_of(
    cube: xr.Dataset, aspect: Aspect, drawn: set[str], window: Window | None = None
) -> Scenery | None:
    """The scenery for a panel that spans the dimensions `drawn`. A user's model has none."""
    model = cube.attrs.get("model")
    config = cube_config(cube)
    if model not in MODULES:
        return None
    # Interpolating or taking a statistic drops coordinates, which the config still names.
    names = {*map(str, cube.coords), *config.get("parameters", ()), *config.get("cases", ())}
    names -= {*config.get("variables", ())}
    given = {
        name: _settled(cube[name].variable, drawn) if name in cube.coords else xr.Variable((), nan)
        for name in sorted(names)
        if re.fullmatch(_READ[aspect], name)
    }
    return Scenery(model, aspect, given, window or Window("x", 0, 0, 0))


def placing_dims(cube: xr.Dataset) -> set[str]:
    """The dimensions along which any scenery may change."""
    names = [name for name in map(str, cube.coords) if re.fullmatch(_READ["section"], name)]
    return {str(dim) for name in names for dim in cube[name].dims}


def _settled(array: xr.Variable, drawn: set[str]) -> xr.Variable:
    """A parameter without the drawn dimensions: NaN if it varies along them."""
    first = array.isel(dict.fromkeys(drawn, 0), missing_dims="ignore").to_base_variable().load()
    return first if first.ndim == array.ndim or (array == first).all() else xr.Variable((), nan)


def _layers(given: Given) -> Iterator[Level]:
    if "clay_thickness" in given:
        yield Level("interface", given["clay_thickness"], "Base of the clay")
    thicknesses = numbered(given, "h")
    tops = np.cumsum([0, *thicknesses]).tolist()
    for number, top in enumerate(tops, 1):
        if number > max(len(thicknesses), 1) and f"E_{number}" not in given:
            yield Level("base", top, "Rigid base")
        else:
            # A layer with no base drawn would seem to reach all the way down.
            text = _soil(given, number) if np.isfinite(tops[: number + 1]).all() else ""
            yield Level("interface" if number > 1 else "surface", top, text)


def _soil(given: Given, number: int) -> str:
    soil: Any = given.get(f"soil_{number}")
    words = [soil.replace("_", " ")] if isinstance(soil, str) else []
    for stem, unit in (("E", "MPa"), ("blow_count", "")):
        if isfinite(value := given.get(f"{stem}_{number}", nan)):
            words.append(f"{stem}_{number} = {quantity(float(value), unit, 4)}")
    return ", ".join(words)


def _is_placed(shape: Shape) -> bool:
    across = shape.x if isinstance(shape, Outline | Caption) else 0
    return bool(np.isfinite(across).all() and np.isfinite(shape.y).all())
