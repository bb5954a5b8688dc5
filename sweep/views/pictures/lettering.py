"""Text on a figure: plain, whatever it holds and whatever the caller's settings."""

import textwrap
from functools import cache
from typing import Any

from matplotlib.font_manager import fontManager

from sweep.views.panels import INK

# Matplotlib's own font has no Korean, Chinese or Japanese. Systems ship one of these.
_FALLBACKS = (
    "Noto Sans CJK KR",
    "Noto Sans CJK JP",
    "Malgun Gothic",
    "Microsoft YaHei",
    "Apple SD Gothic Neo",
    "Arial Unicode MS",
    "NanumGothic",
)


def lettering(size: float, colour: str = INK, weight: str = "normal") -> dict[str, Any]:
    """The properties of a text. It is never read as mathtext or TeX."""
    look = {"fontsize": size, "color": colour, "fontweight": weight, "fontfamily": _families()}
    return look | {"parse_math": False, "usetex": False}


def wrapped(text: str, width: float) -> str:
    """Text broken into lines, but never inside a setting such as "z = 2 m"."""
    glued = text.replace(" = ", "\0=\0")
    return textwrap.fill(glued, max(int(width), 20), break_on_hyphens=False).replace("\0", " ")


@cache
def _families() -> list[str]:
    installed = {font.name for font in fontManager.ttflist}
    return ["DejaVu Sans", *(name for name in _FALLBACKS if name in installed)]
