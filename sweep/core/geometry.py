"""A model's loads, layers and opening, and its position axes: all that a picture needs of it.

They are plain data, which a cube stores, so it can be drawn where its model is not loaded. A field
holds the name of a parameter or of a family such as "h_#"; a length may be an expr of parameters,
or several joined by " or ", of which the first that has a value counts.
"""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from functools import cached_property

from sweep.core.expressions import parse_expression

# "other" moves the point, but is no coordinate to draw by.
POSITIONS = ("x", "y", "z", "r", "theta", "time", "other")
# What these names mean unless a model says otherwise.
USUAL_POSITIONS = {name: name for name in POSITIONS[:-1]} | {"level": "other", "side": "other"}
SHAPES = ("circle", "strip", "rectangle")


@dataclass(frozen=True)
class Fill:
    """A bank, by the x of its left toe, its crest's two edges and its right toe.

    An `old` one is there already and is no load. Its left corners may be "", for out of sight.
    """

    corners: tuple[str, str, str, str]
    height: str
    old: bool = False


@dataclass(frozen=True)
class PointLoad:
    """A force on a point or along a line."""

    force: str
    x: str = "0"


@dataclass(frozen=True)
class UniformLoad:
    """`shape` is "circle", "strip" or "rectangle", or a parameter that has such choices.

    The first of `size` that has a value is written on it, unless one of `ramps` has a value but
    zero: then the load changes with time. Families for `x` and `y` place several such loads,
    and members of the `own_` families take the place of `width`, `length` and `size` for one.
    """

    shape: str
    width: str
    length: str = ""
    size: tuple[str, ...] = ()
    x: str = ""
    y: str = ""
    ramps: tuple[str, ...] = ()
    own_width: str = ""
    own_length: str = ""
    own_size: tuple[str, ...] = ()


@dataclass(frozen=True)
class Slab:
    """A footing centred on the origin: a rectangle, or a circle if `diameter` has a value.

    A plan of the output `contact` is hatched where that is zero under it.
    """

    width: str
    length: str
    diameter: str
    contact: str = ""


@dataclass(frozen=True)
class Column:
    """A square column, or one for each member if `force` is a family. It is a cross if it has no
    `width`.
    """

    force: str
    x: str
    y: str
    width: str


@dataclass(frozen=True)
class ProfileLoad:
    """A pressure that is linear between vertices. `ramps` are as for `UniformLoad`."""

    x: str = "x_#"
    pressure: str = "q_#"
    ramps: tuple[str, ...] = ()


@dataclass(frozen=True)
class Layers:
    """Layers from the top down, with the values of `labels` written in each.

    A last layer with a label but no thickness is a half-space. Otherwise the layers end on a rigid
    base, or on a line that is called `base`.
    """

    thickness: str = "h_#"
    labels: tuple[str, ...] = ()
    base: str = ""


@dataclass(frozen=True)
class Opening:
    """A circular opening at x = 0, from whose axis the positions r and theta are measured.

    Ground is hatched where the first of the `overstress` exprs of outputs that a cube can give is
    above zero. `zone` is an output that gives the radius of overstressed ground at each theta.
    """

    radius: str
    depth: str
    overstress: tuple[str, ...] = ()
    zone: str = ""


@dataclass(frozen=True)
class Stages:
    """Numbered stages of fill, each lying on those before it. The first `old_count` are old.

    Each of `outlines` is a choice of `shape`, the default first, and then four exprs, in which "#"
    is the stage's number. They are the offsets from `x` at which the stage begins to thicken, is
    at its full height, begins to thin, and ends. A choice without exprs is a fill with no end. A
    stage adds a `height` of that `unit_weight`, or a `pressure`, evenly from `start` for
    `duration`; a negative one removes. `x`, `start` and `duration` are zero where not given.
    """

    shape: str
    outlines: tuple[tuple[str, ...], ...]
    height: str
    pressure: str
    unit_weight: str
    start: str
    duration: str
    x: str = ""
    old_count: str = ""


@dataclass(frozen=True)
class WaterTable:
    """The water table, at the depth that a parameter gives."""

    depth: str


@dataclass(frozen=True)
class Wall:
    """A wall in the ground, of no stated depth."""

    x: str = "0"


@dataclass(frozen=True)
class Drains:
    """Vertical drains, if `spacing` has a value, installed at the time `start`.

    Where `depth`, `left` or `right` has none, they reach the base of the layers, or have no end.
    """

    spacing: str
    depth: str = ""
    left: str = ""
    right: str = ""
    start: str = ""


Load = Fill | PointLoad | UniformLoad | ProfileLoad | Slab | Column | Stages
Part = Load | Layers | Opening | WaterTable | Drains | Wall
_NO_PARAMETERS = ("old", "base", "overstress", "zone", "contact", "outlines")
_KINDS: dict[str, type[Part]] = {kind.__name__: kind for kind in Part.__args__}


def names_in(part: Part) -> set[str]:
    """The parameters and families that place or label a part."""
    values = (value for key, value in vars(part).items() if key not in _NO_PARAMETERS)
    texts = [text for value in values for text in ([value] if isinstance(value, str) else value)]
    texts += [text for _, *corners in getattr(part, "outlines", ()) for text in corners]
    texts = [choice for text in texts for choice in text.split(" or ")]
    families = {family for text in texts for family in re.findall(r"\w+_#", text)}
    exprs = (parse_expression(re.sub(r"\w+_#", "0", text)) for text in {*texts} - {"", *SHAPES})
    return families.union(*(expression.names for expression in exprs))


@dataclass(frozen=True, eq=False)
class Geometry:
    """`positions` gives the meaning of each parameter that is one, or "" against its usual name."""

    parts: Sequence[Part] = ()
    positions: Mapping[str, str] = field(default_factory=dict)

    def position(self, name: object) -> str:
        """Which of `POSITIONS` a coordinate is, or ""."""
        return self.positions.get(str(name), USUAL_POSITIONS.get(str(name), ""))

    @property
    def opening(self) -> Opening | None:
        return next((part for part in self.parts if isinstance(part, Opening)), None)

    @cached_property
    def text(self) -> str:
        parts = [{"part": type(part).__name__, **asdict(part)} for part in self.parts]
        return json.dumps({"parts": parts, "positions": self.positions})

    @staticmethod
    def from_text(text: str) -> "Geometry":
        stored = json.loads(text)
        parts = [_KINDS[part.pop("part")](**part) for part in stored["parts"]]
        return Geometry(parts, stored["positions"])
