"""Drawing one frame of a panel on matplotlib's axes."""

from typing import Any

import numpy as np
from matplotlib import patheffects
from matplotlib.axes import Axes
from matplotlib.contour import QuadContourSet
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter, NullLocator
from matplotlib.transforms import offset_copy

from sweep.views.panels import (
    INK,
    MUTED,
    SIGNS,
    STYLES,
    Axis,
    Bands,
    Caption,
    Field,
    Frame,
    Level,
    Outline,
    Panel,
    Series,
    Shape,
    framed,
    limits,
)
from sweep.views.pictures.lettering import lettering, wrapped

_MOST_NAMES = 25
# A log axis whose ends are closer than this factor is ticked evenly.
_NARROW = 5
_PLATE = {"boxstyle": "round,pad=0.25", "facecolor": "white", "edgecolor": "none", "alpha": 0.85}
# The least share of a panel's height that holds a layer's description.
_LINE_HEIGHT = 0.05


def draw_panel(
    axes: Axes, panel: Panel, frame: Frame, bands: Bands | None
) -> QuadContourSet | None:
    """Draw one cell, without its title and colour bar. Returns its filled contours, if any."""
    _set_axis(axes, "x", panel.x, limits(panel, "x"))
    _set_axis(axes, "y", panel.y, limits(panel, "y"))
    _set_frame(axes, panel)
    handles = [_draw_series(axes, panel, series, frame) for series in panel.series]
    named = [(h, s.name) for h, s in zip(handles, panel.series, strict=True) if s.name]
    if named:
        _draw_legend(axes, named, panel.legend, below=bool(panel.field))
    if panel.scenery:
        _draw_shapes(axes, panel.scenery.shapes(frame))
    return _draw_field(axes, panel.field, frame, bands) if panel.field and bands else None


def _set_axis(axes: Axes, side: str, axis: Axis, ends: tuple[float, float]) -> None:
    drawn = getattr(axes, f"{side}axis")
    drawn.set_label_text(wrapped(axis.label, 60 if side == "x" else 45), **lettering(10))
    if not axis.label:
        drawn.set_ticks([])
    elif axis.log:
        getattr(axes, f"set_{side}scale")("log", nonpositive="mask")
        drawn.set_minor_formatter(NullFormatter())
        if ends[1] < _NARROW * ends[0]:
            drawn.set_major_locator(MaxNLocator(3 if axis.follows else 5, steps=[1, 2, 5, 10]))
            drawn.set_minor_locator(NullLocator())
        elif ends[1] < _NARROW**3 * ends[0]:
            drawn.set_major_locator(LogLocator(subs=(1, 3) if axis.follows else (1, 2, 5)))
        if ends[1] < _NARROW**3 * ends[0] or (ends[1] < 1e6 and ends[0] > 1e-4):
            drawn.set_major_formatter("{x:g}")
    elif axis.names:
        step = -(-len(axis.names) // _MOST_NAMES)
        names = axis.names[::step]
        slanted = side == "x" and sum(len(name) + 1 for name in names) > 75
        turn = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"} if slanted else {}
        drawn.set_ticks(range(0, len(axis.names), step), names, **lettering(9), **turn)
    else:
        drawn.set_major_locator(MaxNLocator(4 if axis.follows else "auto", steps=[1, 2, 5, 10]))
        drawn.get_major_formatter().set_useOffset(False)
        drawn.get_major_formatter().set_powerlimits((-6, 7))
    axes.set(**{f"{side}lim": ends[::-1] if axis.down else ends})
    if axis.results and not axis.log and ends[0] < 0 < ends[1]:
        (axes.axvline if side == "x" else axes.axhline)(0, color=MUTED, linewidth=0.8, zorder=1.8)


def _set_frame(axes: Axes, panel: Panel) -> None:
    is_section = panel.scenery and panel.scenery.aspect == "section"
    axes.set_facecolor("white")
    axes.tick_params(which="both", color=MUTED, labelcolor=INK, labelsize=9)
    axes.spines[:].set(color=MUTED, linewidth=0.8)
    axes.spines[["top", "right"]].set_visible(False)
    axes.set_axisbelow(True)
    axes.grid(False)
    if panel.equal:
        axes.set_aspect("equal")
    if not (panel.field or panel.x.follows or is_section):
        lined: Any = "x" if panel.y.names else "y" if panel.x.names else "both"
        axes.grid(True, axis=lined, color="#e3e7eb", linewidth=0.7)
    bottom, top = axes.get_ylim()
    if is_section and top < 0:
        # Above the ground there are no depths.
        axes.set_yticks([tick for tick in axes.get_yticks() if 0 <= tick <= bottom * (1 + 1e-9)])
        axes.spines["left"].set_bounds(0, bottom)


def _draw_field(axes: Axes, field: Field, frame: Frame, bands: Bands) -> QuadContourSet | None:
    sizes = {dim: field.values.sizes[dim] for dim in field.dims}
    x, y, values = (framed(array, frame, sizes) for array in (field.x, field.y, field.values))
    if not np.isfinite(values).any():
        return None
    levels, span = bands.levels, bands.levels[-1] - bands.levels[0]
    # Values beyond an end with no arrow are rounding errors, and would leave holes.
    low = levels[0] - (1e3 if bands.below else -1e-9) * span
    high = levels[-1] + (1e3 if bands.above else -1e-9) * span
    values = np.ma.masked_invalid(values.clip(low, high))
    extend = ("neither", "min", "max", "both")[bands.below + 2 * bands.above]
    colours = bands.colours[1 - bands.below : len(levels) + bands.above]
    filled = axes.contourf(x, y, values, levels, colors=colours, extend=extend)
    if inner := [level for level in levels if values.min() < level < values.max()]:
        lines = axes.contour(x, y, values, inner, colors=INK, linewidths=0.4, linestyles="solid")
        lines.set_alpha(0.5)
        if min(sizes.values()) > 2 and field.excess is None:
            _label_contours(lines, inner)
    if field.excess is not None:
        excess = np.ma.masked_invalid(framed(field.excess, frame, sizes))
        if (excess > 0).filled(False).any():
            # One or other colour shows on every shade of the map.
            for colour, hatch, gid in (("white", "\\" * 4, ""), (INK, "////", "overstressed")):
                zone = axes.contourf(
                    x, y, excess, [0, excess.max()], colors="none", hatches=[hatch]
                )
                zone.set(edgecolor=colour, linewidth=1.5 if gid else 3, gid=gid)
    return filled


def _label_contours(lines: QuadContourSet, levels: list[float]) -> None:
    """Write its value on each contour that has room, at the point deepest inside the panel."""
    axes: Any = lines.axes
    to_unit = axes.transScale + axes.transLimits
    taken = np.empty((0, 2))
    for level, path in zip(levels, lines.get_paths(), strict=True):
        vertices = np.asarray(path.vertices)
        if len(vertices) < 2:
            continue
        points = to_unit.transform(vertices)
        free = ((points > 0.04) & (points < 0.96)).all(axis=1)
        free &= (abs(points[:, None] - taken) > (0.06, 0.045)).any(axis=2).all(axis=1)
        if free.any() and np.ptp(points, axis=0).max() > 0.12:
            best = np.flatnonzero(free)[points[free, 1].argmin()]
            taken = np.vstack([taken, points[best]])
            halo = [patheffects.withStroke(linewidth=2.2, foreground="white")]
            text = f"{level:g}".replace("-", "\N{MINUS SIGN}")
            place = vertices[best]
            axes.text(*place, text, ha="center", va="center", path_effects=halo, **lettering(8))


def _draw_series(axes: Axes, panel: Panel, series: Series, frame: Frame) -> Any:
    size = series.size
    x, y, low, high = (
        None if array is None else framed(array, frame, {series.dim: size})
        for array in (series.x, series.y, series.low, series.high)
    )
    assert x is not None and y is not None
    colour, across = series.colour, panel.x.results
    if series.style == "zone":
        known = np.isfinite(x + y)
        look: Any = {"facecolor": (colour, 0.25), "edgecolor": colour, "linewidth": 0}
        axes.fill(x[known], y[known], hatch="////", gid="overstressed", **look)
        return axes.plot(x[: size // 2], y[: size // 2], color=colour, linewidth=1.4)[0]
    if series.style == "area":
        ends = (0 * y, y) if low is None or high is None else (low, high)
        return axes.fill_between(x, *ends, facecolor=(colour, 0.7), edgecolor=colour, gid="area")
    if series.style == "signs":
        sign: Any = {"marker": SIGNS[series.sign], "markersize": 7, "markerfacecolor": "none"}
        sign |= {"markeredgewidth": 1.1, "linestyle": "none", "zorder": 8, "clip_on": False}
        halo = [patheffects.withStroke(linewidth=2.4, foreground="white")] * bool(panel.field)
        return axes.plot(x, y, color=colour, gid=series.sign, path_effects=halo or None, **sign)[0]
    if low is not None and high is not None:
        place = y if across else x
        if series.style == "line":
            band = axes.fill_betweenx if across else axes.fill_between
            band(place, low, high, color=colour, alpha=0.2, linewidth=0)
        else:
            shade = INK if series.style == "bars" else colour
            (axes.hlines if across else axes.vlines)(place, low, high, shade, lw=1.2, zorder=3)
    if series.style == "bars":
        return axes.barh(y, np.where(np.isfinite(x), x, np.nan), series.width * 0.92, color=colour)
    if series.style == "points":
        crowd = {"markersize": 2.5, "alpha": 0.45, "rasterized": True} if size > 400 else {}
        style: Any = {"markersize": 5 if size <= 60 else 3.5, "zorder": 7} | crowd
        return axes.plot(x, y, "o", color=colour, markeredgewidth=0, **style)[0]
    # A value between two gaps would otherwise not be seen.
    known = np.pad(np.isfinite(x + y), 1)
    marked = known[1:-1] & (series.marked | ~(known[:-2] | known[2:]))
    marks: Any = {"marker": "o", "markersize": 4, "markevery": marked, "clip_on": False}
    marks = marks if marked.any() else {}
    return axes.plot(x, y, color=colour, linewidth=1.8, zorder=6, **marks)[0]


def _draw_legend(axes: Axes, named: list[tuple[Any, str]], title: str, below: bool) -> None:
    """Beside the axes, or `below` them where a colour bar stands there."""
    under = offset_copy(axes.transAxes, axes.figure.figure, y=-34, units="points")
    place = {"bbox_to_anchor": (0, 0), "bbox_transform": under, "ncols": 2}
    # The names are set afterwards, as matplotlib drops those that begin with an underscore.
    legend = axes.legend(
        [handle for handle, _ in named],
        ["name"] * len(named),
        loc="upper left",
        frameon=False,
        alignment="left",
        borderaxespad=0,
        **(place if below else {"bbox_to_anchor": (1.03, 1)}),
    )
    for text, (_, name) in zip(legend.get_texts(), named, strict=True):
        text.set(text=wrapped(name, 28), **lettering(9))
    legend.set_title(title)
    legend.get_title().set(**lettering(9, weight="bold"))


def _draw_shapes(axes: Axes, shapes: list[Shape]) -> None:
    bottom, top = axes.get_ylim()
    across = axes.get_yaxis_transform()
    written = {"left": -np.inf, "right": -np.inf}
    for shape in shapes:
        if isinstance(shape, Caption):
            shift: Any = {"xytext": (0, 3), "textcoords": "offset points"}
            # Words in the ground have lines behind them.
            shift |= {"bbox": _PLATE, **lettering(8)} if shape.y > 0 else lettering(9)
            shift |= {"xytext": (3, 0), "va": "center"} if shape.beside else {"ha": "center"}
            axes.annotate(shape.text, shape[:2], zorder=5, **shift)
            continue
        style = STYLES[shape.role]
        line: Any = {"linewidth": style.width, "linestyle": "--" if style.dashed else "-"}
        line |= {"zorder": 4, "gid": shape.role}
        if isinstance(shape, Level):
            if style.fill != "none" and shape.y < bottom:
                axes.axhspan(shape.y, bottom, color=style.fill, linewidth=0, zorder=3)
            axes.axhline(shape.y, color=style.stroke, **line)
            room, left = _LINE_HEIGHT * (bottom - top), shape.side == "left"
            if shape.text and max(top, written[shape.side] + room) <= shape.y <= bottom - room:
                written[shape.side] = shape.y
                place: Any = {"xycoords": across, "textcoords": "offset points", "zorder": 5}
                place |= {"ha": shape.side, "va": "top", "bbox": _PLATE}
                place |= lettering(8, style.stroke if left else INK)
                axes.annotate(shape.text, (1 - left, shape.y), (10 * left - 5, -4), **place)
        elif isinstance(shape, Outline) and style.fill != "none":
            axes.fill(shape.x, shape.y, facecolor=style.fill, edgecolor=style.stroke, **line)
        else:
            axes.plot(shape.x, shape.y, color=style.stroke, **line)
