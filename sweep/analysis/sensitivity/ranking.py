"""One ranking for each output of a sensitivity result, however large its field."""

from typing import Any

import numpy as np
import xarray as xr

from sweep.analysis.sensitivity.derivatives import BOUND
from sweep.analysis.sensitivity.estimator import FIRST_ORDER, TOTAL_ORDER
from sweep.core.variables import PARAMETER
from sweep.io.cube.reading import in_chunks, result_names

_SHARES = (FIRST_ORDER.name, TOTAL_ORDER.name, BOUND.name)


def rankings(result: xr.Dataset) -> dict[str, dict[str, Any]]:
    """For each output, its counts of points and its parameters, the most important first.

    Over a field, a share of variance is averaged with the variance as its weight, which makes it
    the share of the whole field's variance. Any other measure is averaged plainly. Parameters are
    ordered by `size`, the average of the ranking measure without its sign, so that opposite effects
    do not cancel. `least` and `greatest` are that measure's range, and `leads` the share of the
    points where it is largest.
    """
    outputs = result.attrs["outputs"].split()
    return {name: _ranking(result, name) for name in outputs if f"{name}_std" in result}


def _ranking(result: xr.Dataset, output: str) -> dict[str, Any]:
    names = {
        name: result[name].attrs["measure"]
        for name in result_names(result)
        if result[name].attrs.get("output") == output
    }
    points = result[f"{output}_std"].size
    # The errors at neighbouring points are not independent, so intervals cannot be averaged.
    names = {n: m for n, m in names.items() if points == 1 or not m.endswith(("_low", "_high"))}
    renamed = names | {f"{output}_std": "std", f"{output}_failed": "failed"}
    data = in_chunks(result[list(renamed)].reset_coords(drop=True))
    fields = {new: data[old] for old, new in renamed.items()}
    dims, ranked_by = fields["std"].dims, result.attrs["ranked_by"]

    def average(values: xr.DataArray, measure: str) -> xr.DataArray:
        weights = values.notnull() * (fields["std"].fillna(0) ** 2 if measure in _SHARES else 1)
        total = weights.sum(dims)
        return (values.fillna(0) * weights).sum(dims) / total.where(total > 0)

    key = fields[ranked_by]
    size = key if ranked_by in _SHARES else abs(key)
    defined = key.notnull().any(PARAMETER)
    # Parameters that tie, as factors of a product do, all lead.
    leading = size >= size.fillna(-np.inf).max(PARAMETER) * (1 - 1e-9)
    rows = {measure: average(fields[measure], measure) for measure in names.values()} | {
        "size": average(size, ranked_by),
        "least": key.fillna(np.inf).min(dims),
        "greatest": key.fillna(-np.inf).max(dims),
        "leads": leading.sum(dims) / defined.sum().clip(min=1),
    }
    counts = {
        "failed": fields["failed"].sum(),
        "constant": ((fields["std"] == 0) & ~defined).sum() * (result.attrs["population"] > 1),
        "undefined": (~defined).sum(),
    }
    found = xr.Dataset(rows | counts).compute()
    found = found.where(np.isfinite(found))
    return {
        "units": result[f"{output}_std"].attrs["units"],
        "points": points,
        **{name: int(found[name]) for name in counts},
        "averaging": "weighted by variance" if ranked_by in _SHARES else "averaged",
        "ranking": [
            {PARAMETER: str(found[PARAMETER].values[index])}
            | {name: float(found[name][index]) for name in rows}
            for index in np.argsort(-found["size"].values, kind="stable")
        ],
    }
