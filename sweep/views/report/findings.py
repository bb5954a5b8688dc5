"""The tables of a sensitivity study and of a fit."""

from collections.abc import Iterator, Mapping
from math import isnan
from typing import Any

import xarray as xr

from sweep.analysis.fit.results import records, rms_scale
from sweep.config.fit_draws import has_posterior
from sweep.views.panels import GROUP, MEASURES, remarks
from sweep.views.report.facts import Table, number, rows_note
from sweep.views.wording import quantity, sentence_case, unit_of, value_text, with_unit

_MOST_FITS = 1000


def ranking_table(result: xr.Dataset, output: str, summary: Mapping[str, Any]) -> Table:
    """One output's parameters, the most important first."""
    first = summary["ranking"][0]
    measures = [key for key in first if f"{output}_{key}" in result and not _is_end(key)]
    headers, rows = ["Parameter"], [[entry["parameter"]] for entry in summary["ranking"]]
    for measure in measures:
        unit = unit_of(result[f"{output}_{measure}"])
        headers.append(with_unit(sentence_case(MEASURES.get(measure, measure)), unit))
        headers += ["95 % interval"] * (f"{measure}_low" in first)
        for row, entry in zip(rows, summary["ranking"], strict=True):
            row.append(_measure(entry[measure], unit))
            if f"{measure}_low" in first:
                ends = (_measure(entry[f"{measure}_{end}"], unit) for end in ("low", "high"))
                row.append(" to ".join(ends))
    if summary["points"] > 1:
        headers.append("Points where it leads")
        for row, entry in zip(rows, summary["ranking"], strict=True):
            row.append(f"{100 * entry['leads']:.0f} %")
    return Table(headers, rows, range(1, len(headers)), notes=remarks(summary))


def fit_tables(cube: xr.Dataset) -> Iterator[Table]:
    """For one fit a row for each parameter, and their correlations; for many, a row for each."""
    units = {name: unit_of(cube[name]) for name in cube.attrs["fitted"].split()}
    if GROUP in cube.dims:
        yield _groups_table(cube, units)
        return
    (fit,), (scale, unit) = records(cube), _rms(cube)
    rows = [
        [name, number(p["value"]), number(p["std_error"], 3), _interval(p), units[name], _doubt(p)]
        for name, p in fit["parameters"].items()
    ]
    rows += [
        [name, number(p["value"]), "", "", unit_of(cube[name]), "derived"]
        for name, p in fit["derived"].items()
    ]
    note = (
        f"{sentence_case(_status(fit))} after {fit['iterations']:,} iterations, on "
        f"{fit['readings']:,} readings. The {cube['rms'].attrs['long_name']} is "
        f"{quantity(scale * fit['rms'], unit, 3)}."
    )
    if has_posterior(cube):
        note = (
            f"Values are the medians of {cube.sizes['draw']:,} draws of the posterior, which are "
            f"worth {cube['effective_draws'].values.item():,.0f} independent ones. "
            "The log of the evidence "
            f"is {number(cube['log_evidence'].values.item())}. {note}"
        )
    headers = ["Parameter", "Value", "Standard error", "95 % interval", "Unit", "Remark"]
    yield Table(headers, rows, (1, 2, 3), notes=[note])
    if len(units) > 1:
        pairs = zip(units, fit["correlation"], strict=True)
        rows = [[name, *(_measure(value, "") for value in row)] for name, row in pairs]
        yield Table(["", *units], rows, range(1, len(units) + 1), "Correlation of the errors")


def _groups_table(cube: xr.Dataset, units: Mapping[str, str]) -> Table:
    fits = records(cube.isel({GROUP: slice(_MOST_FITS)}))
    headers = [value_text(cube[GROUP].attrs["long_name"]), "Status"]
    headers += [text for n, u in units.items() for text in (with_unit(n, u), "95 % interval")]
    headers += [with_unit(name, unit_of(cube[name])) for name in fits[0]["derived"]]
    scale, unit = _rms(cube)
    headers.append(with_unit("rms", unit))
    headers += ["Effective draws"] * has_posterior(cube)
    rows, marked = [], False
    for fit in fits:
        row = [value_text(fit["group"]), _status(fit)]
        for estimate in fit["parameters"].values():
            doubtful = bool(_doubt(estimate)) and not isnan(estimate["value"])
            row += [number(estimate["value"]) + " *" * doubtful, _interval(estimate)]
            marked |= doubtful
        derived = (number(estimate["value"]) for estimate in fit["derived"].values())
        mixing = [f"{fit['effective_draws']:,.0f}"] if has_posterior(cube) else []
        rows.append([*row, *derived, number(scale * fit["rms"], 3), *mixing])
    notes = ["* Not identifiable, or at a bound."] * marked
    notes += rows_note(len(rows), cube.sizes[GROUP], "fits")
    return Table(headers, rows, range(2, len(headers)), notes=notes)


def _rms(cube: xr.Dataset) -> tuple[float, str]:
    scale, unit = rms_scale(cube)
    return scale, unit_of(xr.DataArray(attrs={"units": unit}))


def _is_end(key: str) -> bool:
    return key.endswith(("_low", "_high"))


def _measure(value: float, unit: str) -> str:
    return number(value) if unit or isnan(value) else f"{value:z.3f}"


def _status(fit: Mapping[str, Any]) -> str:
    status = str(fit["status"]).replace("_", " ")
    return status if status in ("converged", "pending") else f"not converged ({status})"


def _interval(estimate: Mapping[str, Any]) -> str:
    low, high = estimate["low"], estimate["high"]
    return "none" if isnan(low) or isnan(high) else f"{number(low)} to {number(high)}"


def _doubt(estimate: Mapping[str, Any]) -> str:
    doubts = {"not identifiable": not estimate["identifiable"], "at a bound": estimate["at_bound"]}
    return ", ".join(text for text, applies in doubts.items() if applies)
