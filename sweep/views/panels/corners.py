"""The corner plot of a fit: each parameter's draws alone and in pairs, with the prior behind."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sweep.config.fit_draws import has_posterior, joint_draws
from sweep.views.panels.colours import INK, PALETTE, PRIOR
from sweep.views.panels.panel import Axis, Panel, Series
from sweep.views.panels.readings import GROUP
from sweep.views.panels.view import stated_parameters
from sweep.views.wording import short_label

MOST_IN_CORNER = 8
# What the corner of one fit holds of each parameter.
CORNER_VALUES = 2000

_DRAWS, _DOTS, _PRIOR_DOTS, _BINS = 4000, 1000, 500, 48
# A view spans this many times the draws' range without its tails, as far as the bounds allow.
_ZOOM, _TAIL = 1.7, 0.002


class _Margin(NamedTuple):
    """One parameter of each fit. The heights are densities along the parameter's own scale."""

    dots: xr.Variable
    prior_dots: xr.Variable
    edges: xr.Variable
    height: xr.Variable
    prior_height: xr.Variable
    interval: xr.Variable


def corner_panel(cube: xr.Dataset, names: Sequence[str]) -> Panel | None:
    """None if no fit has draws. Groups are left free."""
    notes = [f"{MOST_IN_CORNER} of the {len(names)} parameters are in the corner plot."]
    notes, names = notes * (len(names) > MOST_IN_CORNER), names[:MOST_IN_CORNER]
    draws = joint_draws(cube, _DRAWS)
    if np.isnan(draws[names[0]]).all():
        return None
    margins = [_margin(cube, name, draws[name], seed) for seed, name in enumerate(names)]
    axes = [
        Axis(short_label(cube[name]), log=cube[name].attrs["scale"] == "log", follows=True)
        for name in names
    ]
    source = "posterior" if has_posterior(cube) else "linearised fit"
    columns = []
    for index, (own, across) in enumerate(zip(margins, axes, strict=True)):
        cells = [_alone(own, across, source * (index == 0))]
        pairs = zip(margins[index + 1 :], axes[index + 1 :], strict=True)
        cells += [Panel("", across, up, series=_paired(own, other)) for other, up in pairs]
        columns.append(replace(cells[-1], above=cells[:-1]))
    notes.append(
        "The corner plot closes in on the draws. The prior is shown within that view alone, "
        "scaled to the same area. Black marks the 95 % interval."
    )
    title = f"The {source} and the prior"
    return replace(columns[0], title=title, beside=columns[1:], notes=notes, wide=len(names) > 1)


def _alone(margin: _Margin, across: Axis, source: str) -> Panel:
    series = [
        Series(margin.edges, margin.prior_height, "#edge", "area", PRIOR, "prior" * bool(source)),
        Series(margin.edges, margin.height, "#edge", "area", PALETTE[0], source),
        Series(margin.interval, xr.Variable((), 0.03), "#end", "line", INK),
    ]
    return Panel("", across, Axis("", limits=(0, 1.08)), series=series)


def _paired(across: _Margin, up: _Margin) -> list[Series]:
    return [
        Series(across.prior_dots, up.prior_dots, "#prior", "points", PRIOR),
        Series(across.dots, up.dots, "#dot", "points", PALETTE[0]),
    ]


def _margin(cube: xr.Dataset, name: str, draws: NDArray[Any], seed: int) -> _Margin:
    attrs = cube[name].attrs
    mean, sd = stated_parameters(cube).get(name, {}).get("prior") or (0, np.inf)
    scaled, unscaled = (np.log, np.exp) if attrs["scale"] == "log" else (np.positive, np.positive)
    bounds = scaled(np.array(attrs["bounds_of_fit"], float))
    # Evenly spread from end to end, in an order that differs from parameter to parameter.
    shares = np.random.default_rng(seed).permutation(np.linspace(0, 1, _PRIOR_DOTS))
    rows = []
    for own in scaled(draws):
        low, high = np.quantile(own, [_TAIL, 1 - _TAIL]) if np.ptp(own) > 0 else bounds
        spare = (_ZOOM - 1) / 2 * (high - low)
        # The draws of a least-squares fit may pass its bounds.
        low, high = max(low - spare, min(low, bounds[0])), min(high + spare, max(high, bounds[1]))
        edges = np.linspace(low, high, _BINS + 1)
        middles = (edges[1:] + edges[:-1]) / 2
        exponent = -(((unscaled(middles) - mean) / sd) ** 2) / 2
        prior = np.exp(exponent - exponent.max()) * (middles == middles.clip(*bounds)) + 1e-12
        prior /= prior.sum()
        found = np.histogram(own[np.isfinite(own)], edges)[0] / len(own)
        tallest = max(found.max(), prior.max())
        behind = np.interp(shares, np.append(0, prior.cumsum()), edges)
        places = (
            np.where(own == own.clip(low, high), own, np.nan)[:_DOTS],
            behind,
            edges.repeat(2)[1:-1],
        )
        heights = (share.repeat(2) / tallest for share in (found, prior))
        rows.append((*map(unscaled, places), *heights))
    interval = np.column_stack([np.atleast_1d(cube[f"{name}_{end}"]) for end in ("low", "high")])
    dims = ("#dot", "#prior", "#edge", "#edge", "#edge", "#end")
    arrays = zip(dims, (*map(np.array, zip(*rows, strict=True)), interval), strict=True)
    frame = {} if GROUP in cube.dims else {GROUP: 0}
    return _Margin(*(xr.Variable((GROUP, dim), array).isel(frame) for dim, array in arrays))
