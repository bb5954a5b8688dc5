"""The dimension lines of a sketch."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import pairwise
from math import isclose, isfinite

import numpy as np

from sweep.core.expressions import parse_expression
from sweep.core.geometry import Fill, Layers, Load, Opening, WaterTable, names_in
from sweep.views.panels.loads import Given, length, members
from sweep.views.panels.scenery import Scenery, read_by
from sweep.views.panels.shapes import Caption, Outline, Shape
from sweep.views.wording import quantity

_SOLID = ("fill", "pressure", "concrete")


def measures(scenery: Scenery, given: Given, depth: float) -> Iterator[Shape]:
    """Widths above the load, and heights and depths beside things, down to `depth`."""
    rise, left = scenery.window.rise, scenery.window.left
    watered = any(isinstance(part, WaterTable) for part in scenery.parts)
    above = scenery.top() - 0.2 * rise

    def words(size: float, names: Iterable[str]) -> str:
        """With the name of a parameter that has this size, if one has."""
        lengths = (name for name in sorted(names) if scenery.units.get(name) == "m")
        sizes = {name: given[name] for name in lengths}
        sizes |= {f"2 \N{MULTIPLICATION SIGN} {n}": 2 * sizes[n] for n in sizes if "radius" in n}
        name = next((name for name, own in sizes.items() if isclose(own, size)), "")
        return f"{name} = " * bool(name) + quantity(float(size), "m", 4)

    def across(a: float, b: float, y: float, names: Iterable[str]) -> Iterator[Shape]:
        if b - a > 0.02 * rise:
            up, down = y - 0.15 * rise, y + 0.15 * rise
            yield Outline("dimension", [a, a, a, b, b, b], [up, down, y, y, up, down])
            yield Caption((a + b) / 2, y, words(b - a, names))

    def upright(x: float, a: float, b: float, names: Iterable[str]) -> Iterator[Shape]:
        if min(b, depth) - a > 0.7 * rise:
            before, after = x - 0.15 * rise, x + 0.15 * rise
            yield Outline("dimension", [before, after, x, x, before, after], [a, a, a, b, b, b])
            yield Caption(after, (a + min(b, depth)) / 2, words(b - a, names), beside=True)

    for part in scenery.parts:
        own = read_by([part], {*given})
        if isinstance(part, Layers):
            tops = np.cumsum([0, *members(given, part.thickness)]).tolist()
            for number, (top, foot) in enumerate(pairwise(tops), 1):
                name = part.thickness.replace("#", str(number))
                yield from upright(left + (4.2 if watered else 0.6) * rise, top, foot, [name])
        elif isinstance(part, Opening):
            radius, axis = (float(length(text, given)) for text in (part.radius, part.depth))
            yield from upright(radius + rise, 0, axis, names_in(part))
            yield from across(0, radius, axis, names_in(part))
        elif isinstance(part, Fill) and not part.old and isfinite(length(part.height, given)):
            corners = [(float(length(text, given)), _read(text)) for text in part.corners]
            # A widening leans on the old bank, so its sides may overlap.
            rows = 3 if corners[0][0] > corners[1][0] else 2
            for row, ((a, first), (b, second)) in enumerate(pairwise(corners)):
                y = above - 1.1 * rise * (row % rows)
                yield from across(min(a, b), max(a, b), y, (first ^ second) or second)
            height = float(length(part.height, given))
            yield from upright(corners[-1][0] + 0.4 * rise, -height, 0, _read(part.height))
        elif isinstance(part, Load) and not isinstance(part, Fill):
            shapes = replace(scenery, parts=[part]).shapes({})
            solid = [s for s in shapes if isinstance(s, Outline) and s.role in _SOLID]
            if not solid:
                continue
            a, b = (float(end([x for s in solid for x in s.x])) for end in (min, max))
            if a > left:
                yield from across(a, b, above, own)
            if fills := [y for s in solid if s.role == "fill" for y in s.y]:
                x = min(b + 0.4 * rise, scenery.window.right - 6 * rise)
                yield from upright(x, min(fills), 0, own)


def _read(text: str) -> frozenset[str]:
    return frozenset[str]().union(*(parse_expression(own).names for own in text.split(" or ")))
