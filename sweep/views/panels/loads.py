"""The built-in models' loads, in section and in plan. A value that is not known is NaN."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import count, takewhile
from math import inf, isfinite, nan, pi, sqrt
from typing import Any, NamedTuple

import numpy as np

from sweep.views.panels.shapes import Caption, Outline, Shape
from sweep.views.panels.wording import quantity

Given = Mapping[str, Any]
_TURN = np.linspace(0, 2 * pi, 73)


class Window(NamedTuple):
    """The coordinate that runs across a section, its ends, and how tall a pressure is drawn."""

    across: str
    left: float
    right: float
    rise: float


def numbered(given: Given, stem: str) -> list[Any]:
    names = takewhile(given.__contains__, (f"{stem}_{number}" for number in count(1)))
    return [given[name] for name in names]


def circle(role: str, x: float, y: float, radius: float) -> Outline:
    return Outline(
        role, (x + radius * np.cos(_TURN)).tolist(), (y + radius * np.sin(_TURN)).tolist()
    )


def load_in_section(model: str, given: Given, window: Window) -> Iterator[Shape]:
    """The load as it is seen from the side, whether or not the section passes through it."""
    # A load that changes with time has no one size to write on it.
    changing = "stage_load_1" in given or given.get("ramp_time", 0) != 0
    shapes = _load(model, given, window)
    return (shape for shape in shapes if not (changing and isinstance(shape, Caption)))


def _load(model: str, given: Given, window: Window) -> Iterator[Shape]:
    if model == "embankment":
        half = given["crest_width"] / 2
        toes = -half - given["left_slope_width"], half + given["right_slope_width"]
        yield _bank("fill", [toes[0], -half, half, toes[1]], given["height"])
    elif model == "embankment_widening":
        toe, added, height = given["old_slope_width"], given["added_width"], given["height"]
        beyond = min(window.left, 0) - window.rise
        # The old bank alone would pass for the load.
        if isfinite(new_toe := added + given["new_slope_width"]):
            yield _bank("old_fill", [beyond, beyond, 0, toe], height)
            yield _bank("fill", [toe, 0, added, new_toe], height)
    elif model in ("line_load", "point_load"):
        yield _arrow(0, 0, 1.3 * window.rise * np.sign(given["force"]), window.rise)
        unit = "kN/m" if model == "line_load" else "kN"
        yield from _caption(0, 1.3 * window.rise, given["force"], unit, window)
    elif "x_1" in given:
        pressures = numbered(given, "q")
        yield from _pressure(numbered(given, "x"), pressures, window)
        peak = float(np.abs(pressures).max())
        middle = np.mean(
            [x for x, q in zip(numbered(given, "x"), pressures, strict=True) if abs(q) == peak]
            or [nan]
        )
        yield from _caption(middle, window.rise, max(pressures, key=abs), "kPa", window)
    else:
        yield from _uniform(model, given, window)


def load_in_plan(model: str, given: Given) -> Iterator[Shape]:
    if model == "rectangle_load":
        x, y = given["width"] / 2, given["length"] / 2
        yield Outline("footprint", [-x, x, x, -x, -x], [-y, -y, y, y, -y])
    elif model == "layered_circle":
        for centre in _centres(given):
            yield circle("footprint", centre["x"], centre["y"], given["radius"])


def _uniform(model: str, given: Given, window: Window) -> Iterator[Shape]:
    if model == "rectangle_load":
        half = given["width" if window.across == "x" else "length"] / 2
    else:
        half = given.get("radius", nan)
    name = "pressure" if "pressure" in given else "force"
    load = given.get(name, nan)
    unit = "kPa" if name == "pressure" else "kN/m" if given.get("shape") == "strip" else "kN"
    # A load whose size varies still has its place.
    sign = -1.0 if load < 0 else 1.0
    middles = sorted({centre[window.across] for centre in _centres(given)})
    for middle in middles:
        yield from _pressure([middle - half, middle + half], [sign, sign], window)
    seen = [m for m in middles if window.left <= m + half and m - half <= window.right]
    if seen:
        middle = (max(seen[0] - half, window.left) + min(seen[0] + half, window.right)) / 2
        yield from _caption(middle, window.rise, load, unit, window)


def _centres(given: Given) -> list[dict[str, float]]:
    numbers = [name[7:] for name in given if name.startswith(("load_x_", "load_y_"))]
    return [
        {axis: given.get(f"load_{axis}_{number}", 0.0) for axis in "xy"}
        for number in dict.fromkeys(["1", *numbers])
    ]


def _bank(role: str, corners: list[float], height: float) -> Outline:
    return Outline(role, [*corners, corners[0]], [0, -height, -height, 0, 0])


def _pressure(x: Sequence[float], q: Sequence[float], window: Window) -> Iterator[Shape]:
    """A diagram of pressure, with arrows that point the way it acts."""
    peak = float(np.abs(q).max())
    if not (0 < peak < inf and np.isfinite(x).all()):
        return
    # Where the pressure changes sign its diagram touches the ground.
    points = [(x[0], q[0])]
    for right, after in zip(x[1:], q[1:], strict=True):
        left, before = points[-1]
        if before * after < 0:
            points.append((left + (right - left) * before / (before - after), 0))
        points.append((right, after))
    tops = [-abs(pressure) * window.rise / peak for _, pressure in points]
    yield Outline("pressure", [x[0], *(at for at, _ in points), x[-1]], [0, *tops, 0])
    left, right = max(x[0], window.left), min(x[-1], window.right)
    arrows = max(round(sqrt(3) * (right - left) / window.rise), 1) if left < right else 0
    for at in left + (np.arange(arrows) + 0.5) * (right - left) / max(arrows, 1):
        length = float(np.interp(at, x, q)) * window.rise / peak
        if abs(length) > 0.3 * window.rise:
            yield _arrow(float(at), 0, length, window.rise)


def _arrow(x: float, ground: float, length: float, rise: float) -> Outline:
    """An arrow above the ground: downward for a positive `length`."""
    tail, tip = (ground - length, ground) if length > 0 else (ground, ground + length)
    barb, back = 0.09 * rise, tip - 0.24 * rise * np.sign(length)
    return Outline("arrow", [x, x, x - barb, x, x + barb], [tail, tip, back, tip, back])


def _caption(x: Any, height: float, load: float, unit: str, window: Window) -> Iterator[Caption]:
    if isfinite(load) and window.left <= x <= window.right:
        yield Caption(float(x), -height, quantity(float(load), unit, 4))
