"""Colours: bands of a perceptually uniform map for fields, and a palette for curves."""

from functools import cache
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from sweep.views.panels.panel import Limits

INK = "#1f2933"
MUTED = "#5f6b76"
PRIOR = "#b4bcc4"
OVERSTRESS = "#c8372d"
# Okabe and Ito's colours, which colour-blind readers can tell apart.
PALETTE = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#8c8c8c")
STRATA = ("#4d545b", "#b9975b", "#d9c9a3", "#9fae8b", "#a98f86")

_OTHER_SIGN = "#bcd7ee"
_BANDS = 12
# A peak this many times the bulk of the values is a singularity, and would leave all else blank.
_SPIKE = 8
_BULK = 0.97
# Values of the other sign that are below this share of the peak are rounding errors.
_NOISE = 1e-6
# Above this share they get a diverging map; below it, an arrow on the colour bar.
_SLIGHT = 0.01


class Bands(NamedTuple):
    """`colours` has one more entry than `levels`: the first and last are for values beyond them."""

    levels: list[float]
    colours: list[str]
    below: bool
    above: bool


def bands(values: NDArray[Any], span: Limits | None = None) -> Bands:
    """Round levels for some values. If they have both signs, the colours are centred on zero."""
    finite = np.asarray(values[np.isfinite(values)], float)
    finite = finite if finite.size else np.zeros(1)
    least, greatest = float(finite.min()), float(finite.max())
    low, high = span or _range(finite)
    locator: Any = MaxNLocator(_BANDS, steps=[1, 2, 2.5, 5, 10])
    levels = np.array([float(f"{level:.12g}") for level in locator.tick_values(low, high)])
    levels[abs(levels) < 1e-9 * np.ptp(levels)] = 0
    slack = _NOISE * np.ptp(levels)
    return Bands(
        levels.tolist(),
        _colours(levels),
        below=bool(least < levels[0] - slack or np.isneginf(values).any()),
        above=bool(greatest > levels[-1] + slack or np.isposinf(values).any()),
    )


def curve_colours(count: int, ordered: bool) -> list[str]:
    """Curves for the values of a number run from dark to light; others are just distinct."""
    if ordered and count > 2:
        return [to_hex(colormaps["viridis"](share)) for share in np.linspace(0.05, 0.85, count)]
    return [PALETTE[index % len(PALETTE)] for index in range(count)]


def _range(values: NDArray[Any]) -> Limits:
    low, high = float(values.min()), float(values.max())
    peak = max(-low, high)
    bulk = float(np.quantile(abs(values), _BULK))
    if _SPIKE * bulk < peak < bulk / _NOISE:
        low, high, peak = max(low, -2 * bulk), min(high, 2 * bulk), 2 * bulk
    if high - low <= 1e-9 * peak:
        return (min(low, 0), max(high, 0)) if peak else (0, 1)
    if -_SLIGHT * peak < low < 0.2 * high:
        low = 0
    elif 0.2 * low < high < _SLIGHT * peak:
        high = 0
    return low, high


@cache
def ramps(count: int) -> dict[str, list[str]]:
    """The two colour maps, each sampled evenly."""
    shares = np.linspace(0, 1, count)
    return {"sequential": _sequential(shares), "diverging": _diverging(2 * shares - 1)}


def _colours(levels: NDArray[Any]) -> list[str]:
    low, high, step = levels[0], levels[-1], levels[1] - levels[0]
    if low < 0 < high:
        middles = np.append(levels - step / 2, high + step / 2)
        return _diverging(middles / abs(middles).max())
    # The lightest colour is the one nearest zero.
    shades = _sequential(np.linspace(0, 1, len(levels)))
    shades = [_OTHER_SIGN if 0 in (low, high) else "#ffffff", *shades]
    return shades if low >= 0 else shades[::-1]


def _sequential(shares: NDArray[Any]) -> list[str]:
    # It stops short of black, so that lines and hatching still show.
    return [to_hex(shade) for shade in colormaps["magma_r"](0.025 + 0.855 * shares)]


def _diverging(shares: NDArray[Any]) -> list[str]:
    return [to_hex(shade) for shade in colormaps["coolwarm"](0.5 + 0.5 * shares)]
