"""A fitted model computed between its readings, and beyond them, with its band."""

import warnings
from collections.abc import Mapping, Sequence
from math import prod
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sweep.analysis import SWEEP
from sweep.config.fit_draws import has_posterior, joint_draws
from sweep.core.errors import InputError, SweepWarning
from sweep.core.registry import get_model
from sweep.io.cube.reading import cube_config
from sweep.views.panels.arrays import spread
from sweep.views.panels.narrowing import flag_notes
from sweep.views.panels.view import stated_parameters

RUN, POINT = "run_of_fit", "point_of_run"
POINTS = 80

_DRAW = "draw_of_fit"
_MOST_DRAWS, _FEWEST_DRAWS = 1000, 100
_MOST_VALUES, _MOST_SECONDS = 1e7, 15
# The share of the largest prediction by which set-ups for different ranges may differ.
_AGREEMENT = 0.02
BAND_NOTE = "The band is the model's 95 % interval. It leaves out the scatter of the readings."


class Forecast(NamedTuple):
    """Arrays with a row for each run. A row is NaN where its fit has no values, or no draws."""

    place: NDArray[Any]
    value: NDArray[Any]
    low: NDArray[Any]
    high: NDArray[Any]
    notes: Sequence[str]


class Runs(NamedTuple):
    """Sets of readings that differ only in the abscissa: the fit of each, and which it holds."""

    fit: NDArray[np.intp]
    holds: NDArray[np.bool_]


def forecast(cube: xr.Dataset, output: str, along: str, runs: Runs, to: float | None) -> Forecast:
    """The model along each run, as far as `to`. An `InputError` says why it cannot be had."""
    from sweep.engine.runner import Options, run_in_memory

    try:
        model = get_model(str(cube.attrs["model"]))
    except InputError:
        raise InputError("the model is not loaded. Give its file with --plugin.") from None
    sizes = cube[f"{output}_observed"].sizes

    def of_runs(name: str) -> NDArray[Any]:
        values = cube[name].variable.to_base_variable().set_dims(dict(sizes)).values
        return np.asarray(np.atleast_2d(values)[runs.fit])

    stored = np.where(runs.holds, of_runs(f"{output}_predicted"), np.nan)
    if not (good := np.isfinite(stored).any(axis=1)).any():
        raise InputError("no fit has values")
    runs, stored = Runs(runs.fit[good], runs.holds[good]), stored[good]
    read = np.where(runs.holds, of_runs(along), np.nan)
    place = np.array([_places(row[np.isfinite(row)], to) for row in read])
    config, rows = cube_config(cube), np.arange(len(read))
    fitted, first = cube.attrs["fitted"].split(), runs.holds.argmax(axis=1)
    stated, columns = stated_parameters(cube), config.get("data", {}).get("columns", ())
    given = {n: {"expr": s["expr"]} for n, s in stated.items() if _is_expr(s)}
    for name in {*stated, *columns} & {*cube.coords} - {*given}:
        given[name] = _compact(of_runs(name)[rows, first], [RUN])
    given[along] = _compact(place, [RUN, POINT])
    best = {name: spread(cube[name].variable, cube["rms"].sizes).reshape(-1, 1) for name in fitted}
    draws = joint_draws(cube, _MOST_DRAWS, model=model)
    drawn = np.asarray(np.isfinite(draws[fitted[0]]).all(axis=1))[runs.fit]

    def job(count: int) -> Any:
        own = {n: np.where(np.isnan(draws[n]), best[n], draws[n])[:, :count] for n in fitted}
        values = {n: np.hstack([best[n], own[n]])[runs.fit] for n in fitted}
        specs = given | {n: xr.DataArray(v, dims=[RUN, _DRAW]) for n, v in values.items()}
        tables = {
            "parameters": {name: spec for name, spec in specs.items() if model.parameter(name)},
            "variables": {name: spec for name, spec in specs.items() if not model.parameter(name)},
        }
        return SWEEP.load({"model": model, "outputs": [output], **tables})

    # The fit has already said what is doubtful about its inputs.
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SweepWarning)
        alone = job(0)
        if (seconds := _seconds(alone.sweep.study)) > _MOST_SECONDS and to is None:
            raise InputError("the model is too slow to be computed between them")
        count = int(min(_MOST_SECONDS / seconds, _MOST_VALUES / place.size, _MOST_DRAWS))
        count *= bool(count >= _FEWEST_DRAWS and drawn.any())
        result = run_in_memory(job(count) if count else alone, Options(), provenance=False)
    shape = {RUN: len(place), POINT: POINTS, _DRAW: result.sizes[_DRAW]}
    values = spread(result[output].variable, shape)
    _check_agreement(values, place, read, stored)

    notes = flag_notes(result.isel({_DRAW: 0}).assign_attrs(config=cube.attrs["config"]), output)
    low, middle, high = np.quantile(values[..., bool(count) :], [0.025, 0.5, 0.975], axis=-1)
    banded = (drawn & bool(count))[:, None]
    if banded.any():
        notes.append(BAND_NOTE)
        gaps = np.isnan(low) & np.isfinite(values[..., 0])
        notes += ["The band is blank where some draws have no value."] * bool(gaps.any())
    if not drawn.all():
        notes.append("A fit whose values have no intervals has no band.")
    if drawn.any() and not count:
        notes.append("There is no band: it would take too long. A sweep of the draws gives one.")
    # The medians of a curved posterior need not lie on it.
    value = np.where(banded & has_posterior(cube), middle, values[..., 0])
    found = np.full((4, good.size, POINTS), np.nan)
    found[:, good] = place, value, np.where(banded, low, np.nan), np.where(banded, high, np.nan)
    return Forecast(found[0], found[1], found[2], found[3], notes)


def _is_expr(spec: Any) -> bool:
    return isinstance(spec, Mapping) and "expr" in spec


def _places(read: NDArray[Any], to: float | None) -> NDArray[Any]:
    """Half are evenly spread, and half are as dense as the readings. Both ends are among them."""
    knots = np.unique([*read, *[to] * (to is not None)])
    dense = np.interp(np.linspace(0, len(knots) - 1, POINTS // 2), range(len(knots)), knots)
    even = np.linspace(knots[0], knots[-1], POINTS // 2)[1:-1]
    return np.sort([*dense, *even, read.min(), read.max()])


def _compact(values: NDArray[Any], dims: list[str]) -> Any:
    """Without the runs if they are all alike, so that the model does their work once."""
    if (values == values[0]).all():
        return xr.DataArray(values[0], dims=dims[1:]) if dims[1:] else values.item(0)
    return xr.DataArray(values, dims=dims)


def _seconds(study: Any) -> float:
    sizes = study.sizes
    costs = (w.seconds * prod(sizes[d] for d in study.dims_without(w.without)) for w in study.work)
    return float(sum(costs)) + 1e-9


def _check_agreement(values: Any, place: Any, read: Any, stored: Any) -> None:
    """At its first and last reading, each run must give what the fit stored."""
    rows, slack = np.arange(len(place)), _AGREEMENT * np.nanmax(abs(stored), axis=1)
    for end in (np.nanargmin(read, axis=1), np.nanargmax(read, axis=1)):
        found = values[rows, abs(place - read[rows, end, None]).argmin(axis=1)]
        least, most = np.fmin.reduce(found, axis=1), np.fmax.reduce(found, axis=1)
        if not ((least - slack <= stored[rows, end]) & (stored[rows, end] <= most + slack)).all():
            raise InputError("the model no longer gives the predictions that the fit stored")
