"""Panels of a sensitivity result: bars that rank the parameters, and maps of where each matters."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from sweep.analysis.sensitivity import sensitivity
from sweep.analysis.sensitivity.ranking import rankings
from sweep.core.variables import PARAMETER
from sweep.views.panels.colours import PALETTE
from sweep.views.panels.naming import name_of
from sweep.views.panels.narrowing import drawn_part, take, usual_index
from sweep.views.panels.panel import Axis, Panel, Series
from sweep.views.panels.results import Asked, result_panel, taken_values
from sweep.views.panels.view import SAMPLE, choose_view, evenly
from sweep.views.wording import sentence_case, unit_of, with_unit

MEASURES = {
    "total_order": "total order",
    "first_order": "first order",
    "mu_star": "mean absolute effect",
    "mu": "mean effect",
    "sigma": "spread of the effect",
    "rank_correlation": "rank correlation",
    "total_order_bound": "bound on the total order",
    "elasticity": "elasticity",
}
_COMPANIONS = {"total_order": "first_order", "mu_star": "sigma"}
_SPANS = {"total_order": (0.0, 1.0), "first_order": (0.0, 1.0), "rank_correlation": (-1.0, 1.0)}
_MOST_BARS = 25
_MOST_RANKED = 2e8
# A parameter whose measure never reaches this share of the greatest would get a blank map.
_UNSEEN = 0.05


def sensitivity_for(cube: xr.Dataset, names: Sequence[str], asked: Asked) -> xr.Dataset:
    """The sensitivity of a sampled cube, over no more of its grid than the picture will show."""
    widest = max(names, key=lambda name: cube[name].size)
    if not (asked.along or asked.by):
        # The bars are an average over the grid, for which some of its points serve.
        grid = [str(dim) for dim in cube[widest].dims if dim != SAMPLE]
        most = max(int((_MOST_RANKED / cube.sizes[SAMPLE]) ** (1 / max(len(grid), 1))), 3)
        if cube[widest].size > _MOST_RANKED:
            cube = take(cube, {dim: evenly(cube, dim, most) for dim in grid})
    elif cube[widest].size > cube.sizes[SAMPLE] and PARAMETER not in asked.along:
        by = None if asked.by == PARAMETER else asked.by
        view = choose_view(cube.isel({SAMPLE: 0}), widest, asked.along, by)
        shown = {*view.dims, by, SAMPLE}
        held = [str(dim) for dim in cube[widest].dims if dim not in shown]
        cube = cube.isel({dim: usual_index(cube, dim) for dim in held})
        cube = drawn_part(cube, replace(view, by=by))[0]
    return sensitivity(cube, names)


def sensitivity_panel(result: xr.Dataset, name: str, asked: Asked) -> Panel:
    """`name` is an output, for the measure that ranks the parameters, or any one variable."""
    outputs = result.attrs["outputs"].split()
    ranked = name in outputs and not (asked.along or asked.by)
    name = f"{name}_{result.attrs['ranked_by']}" if name in outputs else name
    attrs = result[name].attrs
    if PARAMETER not in result[name].dims:
        return _described(result, result_panel(result, name, asked))
    summary = ranking_of(result, attrs["output"])
    if ranked or PARAMETER in asked.along or result[name].size == result.sizes[PARAMETER]:
        panel = bars_panel(result, attrs["output"], attrs["measure"], summary)
        return replace(panel, taken=taken_values(result, asked.swept))
    part = in_rank_order(result, summary)
    if asked.by in (None, PARAMETER) and part.sizes[PARAMETER] > 1:
        asked = asked._replace(by=PARAMETER)
        most = choose_view(part, name, asked.along, PARAMETER).most_by
        peaks = abs(part[name]).max([dim for dim in part[name].dims if dim != PARAMETER]).values
        seen = np.flatnonzero(peaks > _UNSEEN * np.nanmax(peaks, initial=0))
        part = part.isel({PARAMETER: seen[:most] if seen.size else [0]})
    else:
        part = part.isel({PARAMETER: 0})
    asked = asked._replace(swept=list(dict.fromkeys([PARAMETER, *asked.swept])))
    panel = on_natural_scale(result_panel(part, name, asked), result[name])
    if (shown := part.sizes.get(PARAMETER, 0)) and shown < result.sizes[PARAMETER]:
        note = f"The {shown} that matter most, of {result.sizes[PARAMETER]} parameters."
        panel = replace(panel, notes=[*panel.notes, note])
    return _described(result, panel)


def ranking_of(result: xr.Dataset, output: str) -> dict[str, Any]:
    return rankings(result.assign_attrs(outputs=output))[output]


def in_rank_order(result: xr.Dataset, summary: Mapping[str, Any]) -> xr.Dataset:
    names = result[PARAMETER].values.tolist()
    return result.isel({PARAMETER: [names.index(row[PARAMETER]) for row in summary["ranking"]]})


def on_natural_scale(panel: Panel, measure: xr.DataArray) -> Panel:
    """Label a measure in words, and colour a share or a correlation over its whole range."""
    kind = measure.attrs["measure"]
    label = with_unit(sentence_case(MEASURES.get(kind, kind)), unit_of(measure))
    if panel.field:
        return replace(panel, field=replace(panel.field, span=_SPANS.get(kind), label=label))
    if panel.x.results:
        return replace(panel, x=replace(panel.x, label=label))
    return replace(panel, y=replace(panel.y, label=label))


def bars_panel(result: xr.Dataset, output: str, measure: str, summary: Mapping[str, Any]) -> Panel:
    """The parameters from the most important down, with intervals where there is one point."""
    rows = summary["ranking"][:_MOST_BARS]
    measure = measure if measure in rows[0] else result.attrs["ranked_by"]
    measures = [m for m in (measure, _COMPANIONS.get(measure)) if m in rows[0]]

    def column(key: str) -> xr.Variable | None:
        return xr.Variable(PARAMETER, [row[key] for row in rows]) if key in rows[0] else None

    series, width = [], 0.8 / len(measures)
    for index, name in enumerate(map(str, measures)):
        place = np.arange(len(rows)) + (index - (len(measures) - 1) / 2) * width
        series.append(
            Series(
                xr.Variable(PARAMETER, [row[name] for row in rows]),
                xr.Variable(PARAMETER, place),
                PARAMETER,
                "bars",
                PALETTE[(0, 5)[index]],
                MEASURES.get(name, name) * (len(measures) > 1),
                column(f"{name}_low"),
                column(f"{name}_high"),
                width=width,
            )
        )
    words = {"total_order": "Share of the variance", "mu_star": "Elementary effect"}
    label = words.get(measure) or sentence_case(MEASURES.get(measure, measure))
    panel = Panel(
        f"Sensitivity of {name_of(result, output)}",
        Axis(with_unit(label, unit_of(result[f"{output}_{measure}"])), results=True),
        Axis("Parameter", down=True, names=[row[PARAMETER] for row in rows]),
        series=series,
        notes=[*["Lines show 95 % intervals."] * (series[0].low is not None), *remarks(summary)],
    )
    return _described(result, panel)


def remarks(summary: Mapping[str, Any]) -> list[str]:
    """What a reader of one output's ranking must know."""
    points, constant = summary["points"], summary["constant"]
    found = [f"{sentence_case(summary['averaging'])} over {points:,} points."] * (points > 1)
    counts = {
        "{:,} values failed or are missing.": summary["failed"],
        "It is constant at {:,} of {:,} points, where no parameter matters.": constant,
        "It has no measure at {:,} of {:,} points.": summary["undefined"] - constant,
    }
    return found + [text.format(count, points) for text, count in counts.items() if count]


def _described(result: xr.Dataset, panel: Panel) -> Panel:
    return replace(panel, notes=[f"Method: {result.attrs['description']}.", *panel.notes])
