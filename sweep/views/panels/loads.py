"""A model's declared loads, in section and in plan. A value that is not known is NaN."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import count, takewhile
from math import inf, isfinite, nan, pi, sqrt
from typing import Any, NamedTuple

import numpy as np

from sweep.core.declaration import split_number
from sweep.core.expressions import parse_expression
from sweep.core.geometry import Fill, Part, PointLoad, ProfileLoad, UniformLoad
from sweep.views.panels.shapes import Caption, Outline, Shape
from sweep.views.wording import quantity

Given = Mapping[str, Any]
_TURN = np.linspace(0, 2 * pi, 73)


class Window(NamedTuple):
    """The coordinate that runs across a section, its ends, and how tall a pressure is drawn."""

    across: str
    left: float
    right: float
    rise: float


def members(given: Given, family: str) -> list[Any]:
    """The values of a family such as "h_#", or of a lone parameter."""
    names = (family.replace("#", str(n)) for n in count(1)) if "#" in family else [family]
    return [given[name] for name in takewhile(given.__contains__, names)]


def length(text: str, given: Given) -> Any:
    expression = parse_expression(text)
    return expression.evaluate({name: given.get(name, nan) for name in expression.names}, np) + 0


def circle(role: str, x: float, y: float, radius: float) -> Outline:
    return Outline(
        role, (x + radius * np.cos(_TURN)).tolist(), (y + radius * np.sin(_TURN)).tolist()
    )


def load_in_section(part: Part, given: Given, units: Given, window: Window) -> Iterator[Shape]:
    """The load as it is seen from the side, whether or not the section passes through it."""

    def caption(x: Any, height: float, load: float, unit: str) -> Iterator[Caption]:
        # A load that changes with time has no one size to write on it.
        ramps = [v for name in getattr(part, "ramps", ()) for v in members(given, name)]
        if isfinite(load) and window.left <= x <= window.right and not any(ramps):
            yield Caption(float(x), -height, quantity(float(load), unit, 4))

    match part:
        case Fill(corners, height, old):
            beyond = min(window.left, 0) - window.rise
            xs = [length(corner, given) if corner else beyond for corner in corners]
            top = -length(height, given)
            yield Outline("old_fill" if old else "fill", [*xs, xs[0]], [0, top, top, 0, 0])
        case PointLoad(force, at):
            x, load = length(at, given) if window.across == "x" else 0, given.get(force, nan)
            yield _arrow(x, 0, 1.3 * window.rise * np.sign(load), window.rise)
            yield from caption(x, 1.3 * window.rise, load, units.get(force, ""))
        case ProfileLoad(places, family) if pressures := members(given, family):
            xs, peak = members(given, places), float(np.abs(pressures).max())
            yield from _pressure(xs, pressures, window)
            heaviest = [at for at, q in zip(xs, pressures, strict=True) if abs(q) == peak]
            unit = units.get(family.replace("#", "1"), "")
            yield from caption(
                np.mean(heaviest or [nan]), window.rise, max(pressures, key=abs), unit
            )
        case UniformLoad():
            half = (
                length(part.length if window.across == "y" and part.length else part.width, given)
                / 2
            )
            name = next((name for name in part.size if name in given), "")
            load, unit = given.get(name, nan), units.get(name, "")
            unit += "/m" * (unit == "kN" and given.get(part.shape, part.shape) == "strip")
            # A load whose size varies still has its place.
            sign = -1.0 if load < 0 else 1.0
            middles = sorted({centre[window.across] for centre in _centres(part, given)})
            for middle in middles:
                yield from _pressure([middle - half, middle + half], [sign, sign], window)
            if seen := [m for m in middles if window.left <= m + half and m - half <= window.right]:
                middle = (max(seen[0] - half, window.left) + min(seen[0] + half, window.right)) / 2
                yield from caption(middle, window.rise, load, unit)


def load_in_plan(part: Part, given: Given) -> Iterator[Shape]:
    if not isinstance(part, UniformLoad):
        return
    shape, half = given.get(part.shape, part.shape), length(part.width, given) / 2
    for centre in _centres(part, given):
        if shape == "circle":
            yield circle("footprint", centre["x"], centre["y"], half)
        elif shape == "rectangle":
            x = centre["x"] + half * np.array([-1, 1, 1, -1, -1])
            y = (
                centre["y"]
                + length(part.length or part.width, given) * np.array([-1, -1, 1, 1, -1]) / 2
            )
            yield Outline("footprint", x.tolist(), y.tolist())


def _centres(load: UniformLoad, given: Given) -> list[dict[str, float]]:
    """A family may have gaps, which stand for zero."""
    places = {"x": load.x, "y": load.y}
    numbers = {1, *(n for family, n in map(split_number, given) if n and family in places.values())}
    return [
        {
            axis: given.get(text.replace("#", str(number)), 0.0)
            if "#" in text
            else length(text or "0", given)
            for axis, text in places.items()
        }
        for number in sorted(numbers)
    ]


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
        size = float(np.interp(at, x, q)) * window.rise / peak
        if abs(size) > 0.3 * window.rise:
            yield _arrow(float(at), 0, size, window.rise)


def _arrow(x: float, ground: float, length: float, rise: float) -> Outline:
    """An arrow above the ground: downward for a positive `length`."""
    tail, tip = (ground - length, ground) if length > 0 else (ground, ground + length)
    barb, back = 0.09 * rise, tip - 0.24 * rise * np.sign(length)
    return Outline("arrow", [x, x, x - barb, x, x + barb], [tail, tip, back, tip, back])
