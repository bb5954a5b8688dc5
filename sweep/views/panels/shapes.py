"""The parts that a load, a layer or a tunnel is drawn from, and how each looks."""

from math import cos, sin, tau
from typing import NamedTuple


class Outline(NamedTuple):
    """A line through points, filled if its role has a fill."""

    role: str
    x: list[float]
    y: list[float]


class Level(NamedTuple):
    """A line across the panel at the top of a layer, with the layer's description under it."""

    role: str
    y: float
    text: str = ""
    side: str = "right"


class Caption(NamedTuple):
    """Words that stand on a point."""

    x: float
    y: float
    text: str
    # Whether they begin at the point, and are not centred over it.
    beside: bool = False


class Style(NamedTuple):
    stroke: str
    width: float
    fill: str = "none"
    dashed: bool = False


Shape = Outline | Level | Caption

STYLES = {
    "fill": Style("#5c4326", 1.0, "#d2a566"),
    "old_fill": Style("#7b858e", 0.8, "#e4e7ea"),
    "removed_fill": Style("#5c4326", 0.9, "#ffffff", dashed=True),
    "water": Style("#1a7fd0", 1.2),
    "drain": Style("#3f8f7a", 0.7),
    "drain_tip": Style("#3f8f7a", 1.0, dashed=True),
    "pressure": Style("#1f2933", 0.9, "#dde6ee"),
    "arrow": Style("#1f2933", 0.9),
    "footprint": Style("#1f2933", 1.3, dashed=True),
    "concrete": Style("#1f2933", 1.0, "#9aa3ab"),
    "wall": Style("#4d545b", 4.0),
    "dimension": Style("#0b5d91", 0.7),
    "slab": Style("#1f2933", 1.6),
    "column": Style("#1f2933", 1.3),
    "opening": Style("#1f2933", 1.6, "#ffffff"),
    "surface": Style("#1f2933", 1.4),
    "interface": Style("#1f2933", 0.9, dashed=True),
    "base": Style("#1f2933", 1.4, "#b8bec4"),
}

# Each is a line through points, in a box from -1 to 1 with y upward. A cross goes back on itself.
SIGNS = {
    "circle": [(0.8 * cos(tau * i / 16), 0.8 * sin(tau * i / 16)) for i in range(17)],
    "square": [(-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1)],
    "triangle": [(-1, -0.8), (1, -0.8), (0, 1), (-1, -0.8)],
    "diamond": [(-1, 0), (0, -1), (1, 0), (0, 1), (-1, 0)],
    "wedge": [(-1, 0.8), (1, 0.8), (0, -1), (-1, 0.8)],
    "cross": [(-1, -1), (1, 1), (0, 0), (-1, 1), (1, -1), (0, 0)],
}
