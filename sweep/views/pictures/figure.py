"""Laying panels out on a matplotlib figure. Pyplot, its backend and rcParams are left alone."""

from collections.abc import Sequence
from math import ceil
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.gridspec import SubplotSpec

from sweep.views.panels import INK, MUTED, Bands, Frame, Panel, bands, limits
from sweep.views.pictures.drawing import draw_panel
from sweep.views.pictures.lettering import lettering, wrapped

# Sizes are in inches.
_LINE = 0.17
_EDGE = 0.14
_LETTERS_PER_INCH = 14.5


def draw_figure(
    panels: Sequence[Panel], notes: Sequence[str] = (), heading_text: str = ""
) -> Figure:
    """A grid of the panels and their facets, with the values taken above and the notes below."""
    cells = [(panel, *facet) for panel in panels for facet in _facets(panel)]
    single = len(panels) == 1
    wide = [panel for panel in panels if panel.wide]
    tiled = [panel for panel in panels if not panel.wide]
    count = len(cells) - len(wide)
    sizes = [_size(panel, len(cells)) for panel in tiled] or [_wide_size(wide[0])]
    width, height = (max(side) for side in zip(*sizes, strict=True))
    columns = _columns(count, width / height) if tiled else 1
    rows = ceil(count / columns)
    # Labels, legends and colour bars take room of their own.
    across = max(columns * (width + (0.7 if single else 1.9)) + 1.2 * single, 6)
    across = max([across, *(_wide_size(panel)[0] + 1.9 for panel in wide)])
    letters = (across - 2 * _EDGE) * _LETTERS_PER_INCH

    alike = len({panel.taken for panel in panels}) == 1
    titles = filter(None, [heading_text, panels[0].title * single])
    title = "\n".join(wrapped(text, 0.65 * letters) for text in dict.fromkeys(titles))
    taken = wrapped(f"At {panels[0].taken}", 0.92 * letters) if alike and panels[0].taken else ""
    remarks = dict.fromkeys([*notes, *(note for panel in panels for note in panel.notes)])
    footer = "\n".join(wrapped(remark, letters) for remark in remarks)
    heading = 1.5 * _height(title)
    above, below = _EDGE + heading + _height(taken), _EDGE / 2 + _height(footer)
    heights = [*[height] * rows, *(_wide_size(panel)[1] for panel in wide)]
    down = sum(heights) + len(heights) * (0.7 if len(cells) == 1 else 1.0) + above + below

    figure = Figure((across, down), facecolor="white")
    rect = (0.01, below / down, 0.98, 1 - (above + below) / down)
    packed = single and panels[0].equal
    figure.set_layout_engine("compressed" if packed else "constrained", rect=rect, h_pad=0.06)
    left, top = _EDGE / across, 1 - _EDGE / down
    figure.text(left, top, title, va="top", **lettering(13, weight="bold"))
    figure.text(left, top - heading / down, taken, va="top", **lettering(9.5, MUTED))
    figure.text(left, 0.6 * _EDGE / down, footer, va="bottom", **lettering(8.5, MUTED))

    grid = figure.add_gridspec(len(heights), columns, height_ratios=heights)
    spots, wide_rows = iter(range(count)), iter(range(rows, len(heights)))
    for panel in panels:
        scale = bands(panel.field.values.values, panel.field.span) if panel.field else None
        group, filled = [], None
        for frame, facet in _facets(panel):
            spot = 0 if panel.wide else next(spots)
            room = grid[next(wide_rows), :] if panel.wide else grid[divmod(spot, columns)]
            axes, topmost, contours = _draw_cells(figure, room, panel, frame, scale)
            filled = contours or filled
            group.append(axes)
            lines = [] if single else [panel.title]
            lines += [facet, "" if alike or not panel.taken else f"At {panel.taken}"]
            text = "\n".join(wrapped(line, 12 * width) for line in lines if line)
            weight = "normal" if single else "bold"
            topmost.set_title(text, loc="left", **lettering(10, weight=weight))
            if len(panel.y.names) > 1 and not single:
                axes.set_ylabel("")
            if single and spot % columns:
                axes.set_ylabel("")
            if single and spot + columns < len(cells):
                axes.set_xlabel("")
            if filled and not single:
                _colour_bar(figure, filled, [axes], panel, height)
        if filled and single:
            _colour_bar(figure, filled, group, panel, rows * height)
    return figure


def _draw_cells(
    figure: Figure, room: SubplotSpec, panel: Panel, frame: Frame, scale: Bands | None
) -> tuple[Axes, Axes, Any]:
    """A panel with those above and beside it. Returns its axes, the topmost, and its contours."""
    heights, drawn = panel.heights, {}
    shape = len(heights), len(panel.beside) + 1
    grid = room.subgridspec(*shape, height_ratios=heights, hspace=0, wspace=0)
    for row, column, cell in panel.cells():
        axes = figure.add_subplot(room if shape == (1, 1) else grid[row, column])
        drawn[row, column] = axes, draw_panel(axes, cell, frame, scale)
        if row < len(panel.above):
            axes.sharex(drawn[len(panel.above), column][0])
            axes.tick_params(labelbottom=False)
            axes.set_xlabel("")
        if column:
            axes.tick_params(labelleft=False)
            axes.set_ylabel("")
        # In a corner plot the key stands in the empty half.
        if panel.beside and (key := axes.get_legend()):
            key.set_in_layout(False)
    figure.align_ylabels([axes for (_, column), (axes, _) in drawn.items() if not column])
    axes, filled = drawn[len(panel.above), 0]
    return axes, drawn[0, 0][0], filled


def _wide_size(panel: Panel) -> tuple[float, float]:
    rows = len(panel.heights)
    side = max(min(2.2 * rows, 7.5), 1.15 * rows)
    return (side, side) if panel.beside else (7.5, min(1.45 * rows, 14))


def _facets(panel: Panel) -> list[tuple[Frame, str]]:
    if panel.facets is None:
        return [({}, "")]
    return [({panel.facets.dim: i}, title) for i, title in enumerate(panel.facets.titles)]


def _size(panel: Panel, count: int) -> tuple[float, float]:
    """The size of a panel's axes, where it is one of `count`."""
    shrink = 1 if count == 1 else 0.7 if count <= 4 else 0.55
    if panel.equal:
        (left, right), (top, bottom) = limits(panel, "x"), limits(panel, "y")
        scale = shrink * min(7.6 / (right - left), 5.2 / (bottom - top))
        return max(scale * (right - left), 2.4), scale * (bottom - top)
    if panel.y.names:
        rows = len(panel.y.names) * (0.14 + 0.14 * len(panel.series))
        return 6 * shrink, min(max(rows, 2.2), 8)
    upright = panel.y.down and panel.x.results
    stacked = 0.8 * sum(panel.heights) if panel.above else 1
    return (4.6 * shrink, 5.2 * shrink) if upright else (6 * shrink, 4 * shrink * stacked)


def _columns(count: int, aspect: float) -> int:
    """The number of columns that leaves few gaps in a figure shaped like a page on its side."""

    def fault(columns: int) -> float:
        rows = ceil(count / columns)
        shape = columns * aspect / rows / 1.5
        return max(shape, 1 / shape) + 1.2 * (rows * columns - count)

    return min(range(1, min(count, 4) + 1), key=fault)


def _height(text: str) -> float:
    return _LINE * len(text.splitlines())


def _colour_bar(figure: Figure, filled: Any, axes: list[Axes], panel: Panel, height: float) -> None:
    assert panel.field is not None
    bar: Any = figure.colorbar(filled, ax=axes, aspect=max(height / 0.17, 8), pad=0.025)
    bar.set_label(wrapped(panel.field.label, 11 * height), **lettering(10))
    bar.set_ticks(filled.levels if height > 2.2 else filled.levels[::2])
    bar.formatter.set_useOffset(False)
    bar.formatter.set_powerlimits((-6, 7))
    bar.ax.tick_params(color=MUTED, labelcolor=INK, labelsize=9, length=2)
    bar.outline.set(edgecolor=MUTED, linewidth=0.6)
