"""A model's declared loads, in section and in plan. A value that is not known is NaN."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import count, takewhile
from math import inf, isfinite, nan, pi, sqrt
from typing import Any, NamedTuple

import numpy as np

from sweep.core.declaration import split_number
from sweep.core.expressions import parse_expression
from sweep.core.geometry import Column, Fill, Part, PointLoad, ProfileLoad, Slab, UniformLoad
from sweep.views.panels.shapes import Caption, Outline, Shape
from sweep.views.wording import quantity

Given = Mapping[str, Any]
# The thickness that a slab is drawn with, as a share of the height of a pressure.
_SLAB = 0.3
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
    *firsts, last = map(parse_expression, text.split(" or "))
    expression = next((first for first in firsts if first.names <= given.keys()), last)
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
        case Slab(width, long, diameter):
            side = width if window.across == "x" else long
            half, top = length(f"{diameter} or {side}", given) / 2, _SLAB * window.rise
            yield _rectangle("concrete", 0, -top / 2, half, top / 2)
        case Column(force) if forces := members(given, force):
            text, peak = part.x if window.across == "x" else part.y, max(forces, key=abs)
            xs = [_member(text, number, given) for number in range(1, len(forces) + 1)]
            for x, own in zip(xs, forces, strict=True):
                yield _arrow(x, -_SLAB * window.rise, window.rise * np.sign(own), window.rise)
            unit = units.get(force.replace("#", "1"), "")
            yield from caption(xs[forces.index(peak)], (1 + _SLAB) * window.rise, peak, unit)
        case UniformLoad():
            written = set()
            for middle, half, name in sorted({*_patches(part, given, window.across)}):
                load, unit = given.get(name, nan), units.get(name, "")
                unit += "/m" * (unit == "kN" and given.get(part.shape, part.shape) == "strip")
                # A load whose size varies still has its place.
                sign = -1.0 if load < 0 else 1.0
                yield from _pressure([middle - half, middle + half], [sign, sign], window)
                left, right = max(middle - half, window.left), min(middle + half, window.right)
                if left <= right and name not in written:
                    written.add(name)
                    yield from caption((left + right) / 2, window.rise, load, unit)


def load_in_plan(part: Part, given: Given) -> Iterator[Shape]:
    match part:
        case UniformLoad(shape):
            across, along = (_patches(part, given, axis) for axis in "xy")
            for (x, a, _), (y, b, _) in zip(across, along, strict=True):
                if given.get(shape, shape) == "circle":
                    yield circle("footprint", x, y, a)
                elif given.get(shape, shape) == "rectangle":
                    yield _rectangle("footprint", x, y, a, b)
        case Slab(width, long, diameter):
            yield circle("slab", 0, 0, length(diameter, given) / 2)
            yield _rectangle("slab", 0, 0, length(width, given) / 2, length(long, given) / 2)


def columns_in_plan(part: Column, given: Given, arm: float) -> Iterator[Shape]:
    """Columns to scale, or as crosses with arms of that length."""
    half = length(part.width, given) / 2
    for number in range(1, len(members(given, part.force)) + 1):
        x, y = (_member(text, number, given) for text in (part.x, part.y))
        if isfinite(half):
            yield _rectangle("column", x, y, half, half)
        else:
            yield Outline("column", [x - arm, x + arm, x, x, x], [y, y, y, y - arm, y + arm])


def _rectangle(role: str, x: float, y: float, a: float, b: float) -> Outline:
    return Outline(role, [x - a, x + a, x + a, x - a, x - a], [y - b, y - b, y + b, y + b, y - b])


def _member(text: str, number: int, given: Given) -> float:
    """A position. A family may have gaps, which stand for zero."""
    if "#" in text:
        return float(given.get(text.replace("#", str(number)), 0.0))
    return float(length(text or "0", given))


def _patches(load: UniformLoad, given: Given, axis: str) -> Iterator[tuple[float, float, str]]:
    """Along an axis, each load's middle and half-length, and the parameter that gives its size."""
    numbered = map(split_number, given)
    numbers = {1, *(n for family, n in numbered if n and family in (load.x, load.y))}
    sides = (load.own_width, load.width)
    sides = (load.own_length, load.length) if axis == "y" and load.length else sides
    for number in sorted(numbers):
        own, *sizes = (text.replace("#", str(number)) for text in (sides[0], *load.own_size))
        side = given[own] if own in given else length(sides[1], given)
        name = next((name for name in (*sizes, *load.size) if name in given), "")
        yield _member(load.y if axis == "y" else load.x, number, given), float(side) / 2, name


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
    arrows = min(max(round(sqrt(3) * (right - left) / window.rise), 1), 60) if left < right else 0
    for at in left + (np.arange(arrows) + 0.5) * (right - left) / max(arrows, 1):
        size = float(np.interp(at, x, q)) * window.rise / peak
        if abs(size) > 0.3 * window.rise:
            yield _arrow(float(at), 0, size, window.rise)


def _arrow(x: float, ground: float, length: float, rise: float) -> Outline:
    """An arrow above the ground: downward for a positive `length`."""
    tail, tip = (ground - length, ground) if length > 0 else (ground, ground + length)
    barb, back = 0.09 * rise, tip - 0.24 * rise * np.sign(length)
    return Outline("arrow", [x, x, x - barb, x, x + barb], [tail, tip, back, tip, back])
