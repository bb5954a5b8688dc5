"""Fill that is placed in stages: its shape in section, and its thickness in time."""

from collections.abc import Iterator, Sequence
from itertools import count, takewhile
from math import inf, isfinite, nan
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sweep.core.geometry import Stages
from sweep.views.panels.loads import Given, Window, length
from sweep.views.panels.shapes import Caption, Outline, Shape
from sweep.views.wording import quantity

# The width that stands for a vertical face, in m, and the duration for a jump, in days.
_SHEER = 1e-6
_ENDLESS = (-1e9, -1e9, 1e9, 1e9)


class Stage(NamedTuple):
    corners: Sequence[float]
    size: float
    start: float
    duration: float
    old: bool

    def thickness(self, x: NDArray[Any]) -> NDArray[Any]:
        a, b, c, d = self.corners
        return np.asarray(self.size * (_ramp(x, a, b - a) - _ramp(x, c + _SHEER, d - c)))

    def placed(self, time: Any) -> Any:
        """The share of it that is there. A jump counts at its own instant."""
        return _ramp(time + _SHEER * (not self.duration), self.start, self.duration)


def is_to_scale(part: Stages, given: Given) -> bool:
    """Whether every stage has a height, or else they are all taken as pressures."""
    heights = (part.height.replace("#", n) in given for n in _numbers(part, given))
    return all(heights) or part.unit_weight in given


def stages_of(part: Stages, given: Given) -> list[Stage]:
    """The stages in the order that they begin; none if any has no one size or place."""
    outlines = {choice: corners for choice, *corners in part.outlines}
    weight = given.get(part.unit_weight, nan) if is_to_scale(part, given) else 1
    stages = []
    for number in _numbers(part, given):
        own = (text.replace("#", number) for text in (part.x, part.start, part.duration))
        x, start, duration = (float(given.get(name, 0)) for name in own)
        choice = given.get(part.shape.replace("#", number), part.outlines[0][0])
        offsets = (length(text.replace("#", number), given) for text in outlines.get(choice, ()))
        corners = [x + float(offset) for offset in offsets] or _ENDLESS
        pressure = given.get(part.pressure.replace("#", number), nan)
        size = float(given.get(part.height.replace("#", number), pressure / weight))
        old = given.get(part.old_count, 0)
        if choice not in outlines or not np.isfinite([*corners, size, old]).all():
            return []
        stages.append(Stage(corners, size, start, duration, int(number) <= old))
    return sorted(stages, key=lambda stage: (not stage.old, stage.start * (not stage.old)))


def extent(stages: Sequence[Stage]) -> list[float]:
    """The x of every corner that there is."""
    return [x for stage in stages if stage.corners is not _ENDLESS for x in stage.corners]


def crest(stages: Sequence[Stage]) -> float:
    """The greatest height that the fill reaches as its stages follow one another."""
    x = _knots(stages)
    return float(np.cumsum([0 * x, *(stage.thickness(x) for stage in stages)], axis=0).max())


def new_thickness(stages: Sequence[Stage], time: NDArray[Any]) -> NDArray[Any]:
    """At each time, the thickness of new fill where it is thickest, or of a cut where deepest."""
    x = _knots(stages)
    added = (np.outer(s.placed(time), s.thickness(x)) for s in stages if not s.old)
    total = sum(added, np.zeros((len(time), len(x))))
    most, least = total.max(axis=1), total.min(axis=1)
    return np.asarray(np.where(most >= -least, most, least))


def turning_times(stages: Sequence[Stage]) -> list[float]:
    return [t for s in stages for t in (s.start - 2 * _SHEER, s.start, s.start + s.duration)]


def stages_in_section(
    part: Stages, given: Given, units: Given, window: Window, time: float
) -> Iterator[Shape]:
    """The fill at a time, or if that is NaN at the end, with what was removed in outline."""
    if window.across != "x" or not (stages := stages_of(part, given)):
        return
    scaled = is_to_scale(part, given)
    scale = 1 if scaled else window.rise / (crest(stages) or inf)
    room = window.right - window.left
    x = np.unique(_knots(stages).clip(window.left - room, window.right + room))
    shares = [1 if stage.old or not isfinite(time) else stage.placed(time) for stage in stages]
    added = [share * stage.thickness(x) for share, stage in zip(shares, stages, strict=True)]
    levels = scale * np.cumsum([0 * x, *added], axis=0)
    for stage, under, over in zip(stages, levels, levels[1:], strict=False):
        role = "old_fill" if stage.old else "fill" if scaled else "pressure"
        # The ends of the stage itself, without the ground on either side.
        changed = np.flatnonzero(abs(over - under) > _SHEER)
        if changed.size:
            own = slice(max(changed[0] - 1, 0), changed[-1] + 2)
            yield Outline(
                "removed_fill" if stage.size < 0 else role,
                [*x[own], *x[own][::-1]],
                [*-over[own], *-under[own][::-1]],
            )
    if not scaled and (peak := levels.max()) > 0:
        middle = x[levels.max(axis=0) > 0.999 * peak].clip(window.left, window.right)[[0, -1]]
        unit = units.get(part.pressure.replace("#", "1"), "")
        yield Caption(float(middle.mean()), -peak, quantity(float(peak / scale), unit, 4))


def _numbers(part: Stages, given: Given) -> Iterator[str]:
    def is_given(number: str) -> bool:
        return any(size.replace("#", number) in given for size in (part.height, part.pressure))

    return takewhile(is_given, map(str, count(1)))


def _knots(stages: Sequence[Stage]) -> NDArray[Any]:
    """Where the thickness may turn, and either side of any vertical face."""
    corners = [0, *(x for stage in stages for x in stage.corners)]
    return np.unique(np.add.outer(corners, [-2 * _SHEER, 0, 2 * _SHEER]))


def _ramp(at: Any, start: float, width: float) -> Any:
    return np.clip((at - start) / max(width, _SHEER), 0, 1)
