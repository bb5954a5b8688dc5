"""The marks of a reliability index or a probability of failure, and the panel of the alphas."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from scipy.special import ndtri

from sweep.core.variables import ABOUT, PARAMETER
from sweep.views.panels.arrays import masked
from sweep.views.panels.curves import members_of
from sweep.views.panels.marking import marks, with_results
from sweep.views.panels.panel import Panel
from sweep.views.panels.view import MOST_CURVES, View

BETA, PROBABILITY, ALPHA = "beta", "probability", "alpha"

_FORM = "beta_form"
_SIGNS = "A positive alpha helps, as a resistance does, and a negative one harms. Squares sum to 1."


def with_intervals(cube: xr.Dataset) -> xr.Dataset:
    """With the ends of each interval beside its value, and the parameters that matter first."""
    if ALPHA in cube and PARAMETER in cube.dims:
        others = [dim for dim in cube[ALPHA].dims if dim != PARAMETER]
        weights = (cube[ALPHA].fillna(0) ** 2).sum(others).values
        cube = cube.isel({PARAMETER: np.argsort(-weights, kind="stable")})
    if not {BETA, f"{PROBABILITY}_low", f"{PROBABILITY}_high"} <= {*cube.data_vars}:
        return cube
    low, high = (cube[f"{PROBABILITY}_{end}"].variable.load() for end in ("low", "high"))
    found = {
        (BETA, "low"): -ndtri(high),
        (BETA, "high"): -ndtri(low),
        (BETA, "form"): cube[_FORM].variable,
        (PROBABILITY, "low"): low,
        (PROBABILITY, "high"): high,
    }
    return cube.assign(
        {f"{n}#{role}": (low.dims, a.values, {ABOUT: n}) for (n, role), a in found.items()}
    )


def chance_marked(panel: Panel, cube: xr.Dataset, name: str, view: View) -> Panel:
    if name == ALPHA:
        return _of_alphas(panel)
    if f"{name}#low" not in cube:
        return panel
    value, low, high = (cube[name + role].variable for role in ("", "#low", "#high"))
    # Where no failure was found, only a bound is known.
    unfound = value.isnull() | (value == (low if name == BETA else high))
    unfound &= high == np.inf if name == BETA else low == 0
    bound = masked(value, unfound)
    words = "at least this" if name == BETA else "at most this"
    extra = marks(panel, cube, view, bound, f"no failure found: {words}", "triangle")
    if panel.field:
        shown = replace(panel.field, values=masked(panel.field.values, ~unfound))
        return replace(panel, field=shown, series=extra)
    series = []
    for own, (_, _, frame) in zip(panel.series, members_of(cube, view), strict=True):
        ends = (masked(end, np.isfinite(end) & ~unfound).isel(frame) for end in (low, high))
        side = "x" if panel.x.results else "y"
        known: Any = {side: masked(value, np.isfinite(value) & ~unfound).isel(frame)}
        style = "points" if own.style == "bars" else own.style
        series.append(replace(own, **known, style=style, low=next(ends), high=next(ends)))
    notes = ["Bands and lines show the 95 % interval of the sampling."] * bool(low.notnull().any())
    if name == BETA and notes:
        extra += marks(panel, cube, view, cube[f"{BETA}#form"].variable, "FORM", "circle")
    notes += ["Where every sample fails, beta has no value."] * bool(np.isneginf(value).any())
    panel = replace(panel, series=[*series, *extra], notes=[*panel.notes, *notes])
    return with_results(panel, log=True) if name == PROBABILITY else panel


def _of_alphas(panel: Panel) -> Panel:
    panel = replace(panel, title="Sensitivity factors", notes=[*panel.notes, _SIGNS])
    if panel.field:
        return replace(panel, field=replace(panel.field, span=(-1, 1)))
    return with_results(panel, limits=(-1.05, 1.05))


def most_important(cube: xr.Dataset) -> tuple[xr.Dataset, list[str]]:
    """As many parameters as can have a curve each, and a note if there are more."""
    count = cube.sizes[PARAMETER]
    note = f"The {MOST_CURVES} that matter most, of {count} parameters."
    return cube.isel({PARAMETER: slice(MOST_CURVES)}), [note] * (count > MOST_CURVES)
