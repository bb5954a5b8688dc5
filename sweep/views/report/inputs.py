"""What a report says of a cube's inputs, and of how further results follow from the model's."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import xarray as xr

from sweep.core.declaration import Model
from sweep.core.errors import listing
from sweep.io.cube.reading import cube_config, is_numeric
from sweep.views.panels import finite_range
from sweep.views.report.facts import Table, number, rows_note
from sweep.views.wording import sentence_case, short_label, unit_of, value_text

_MOST_LISTED = 8
_MOST_ROWS = 200
_INTERNAL = (
    *("sample", "parameter", "other_parameter", "direction", "start", "iteration", "draw"),
    *("reading", "row", "group", "requirement", "requirement_unit"),
)
_REDUCTIONS = {
    "max": "the greatest {} over {over}",
    "min": "the least {} over {over}",
    "mean": "the mean of {} over {over}",
    "integral": "the integral of {} over {over}",
    "argmax": "the {over} at which {} is greatest",
    "argmin": "the {over} at which {} is least",
    "crossing": "the {over} at which {} {verb} {level}",
    "value": "{} at {at}",
}
_DISTRIBUTIONS = {
    "uniform": "uniform from {} to {}",
    "log_uniform": "log-uniform from {} to {}",
    "normal": "normal, mean {}, standard deviation {}",
    "lognormal": "lognormal, mean {}, standard deviation {}",
    "gumbel": "Gumbel, mean {}, standard deviation {}",
    "triangular": "triangular from {}, peaking at {}, to {}",
    "design": "designed between {} and {}",
    "fit": "fitted between {} and {}",
}


def input_tables(cube: xr.Dataset, model: Model | None) -> Iterator[Table]:
    """Every parameter in the config's order, and the cases if there are any."""
    config = cube_config(cube)
    specs = {**config.get("variables", {}), **config.get("parameters", {})}
    others = [n for n in map(str, cube.coords) if n not in _INTERNAL]
    cases = [name for name in others if cube[name].dims == ("case",)]
    rows = []
    for name in dict.fromkeys(
        [*specs, *config.get("draws", {}).get("parameters", ()), *sorted(others)]
    ):
        if name not in cases:
            meaning, unit = _meaning(cube, model, name)
            rows.append([name, meaning, _values(cube, name, specs.get(name)), unit])
    notes = []
    if "n" in (samples := config.get("samples") or {}):
        method = str(samples["method"]).replace("_", " ").title()
        notes.append(f"Sampling: {method}, with n = {samples['n']:,} and seed {samples['seed']}.")
    if draws := config.get("draws"):
        notes.append(
            f"{listing(draws['parameters'])}: {draws['n']:,} joint draws from a fit's "
            f"{draws['source']}, with seed {draws['seed']}."
        )
    yield Table(["Parameter", "Meaning", "Values", "Unit"], rows, notes=notes)
    if pairs := samples.get("correlation"):
        rows = [[first, second, number(coefficient)] for first, second, coefficient in pairs]
        note = "These are of the underlying normal variables. Other pairs are independent."
        yield Table(["Parameter", "With", "Coefficient"], rows, (2,), "Correlation", [note])
    if cases:
        cases.sort(key=lambda name: name != "case")
        columns = [cube[name][:_MOST_ROWS].values.tolist() for name in cases]
        yield Table(
            [short_label(cube[name]) for name in cases],
            [[value_text(value) for value in row] for row in zip(*columns, strict=True)],
            [index for index, name in enumerate(cases) if index and is_numeric(cube[name])],
            "Cases",
            rows_note(_MOST_ROWS, cube.sizes["case"], "cases"),
        )
    rows = [[name, _reduction(spec), ""] for name, spec in config.get("reduce", {}).items()]
    rows += [[name, f"= {s['expr']}", s["unit"]] for name, s in config.get("derived", {}).items()]
    for row in rows:
        row[2] = unit_of(cube.get(row[0], xr.DataArray(attrs={"units": row[2]})))
    if rows:
        yield Table(["Result", "Definition", "Unit"], rows, caption="Results from results")


def _reduction(spec: Mapping[str, Any]) -> str:
    kind = next(kind for kind in _REDUCTIONS if kind in spec)
    places = listing(f"{dim} = {value_text(at)}" for dim, at in spec.get("at", {}).items())
    verb = {"rising": "rises to", "falling": "falls to"}.get(spec.get("direction", ""), "crosses")
    over, level = listing(spec.get("over", ())), value_text(spec.get("level"))
    return _REDUCTIONS[kind].format(spec[kind], over=over, at=places, verb=verb, level=level)


def _meaning(cube: xr.Dataset, model: Model | None, name: str) -> tuple[str, str]:
    declared = model.parameter(name) if model else None
    attrs = {"long_name": declared.long_name, "units": declared.unit} if declared else {}
    array = cube[name] if name in cube.variables else xr.DataArray(attrs=attrs)
    meaning = str(array.attrs.get("long_name", ""))
    return "" if meaning == name else sentence_case(meaning), unit_of(array)


def _values(cube: xr.Dataset, name: str, spec: Any) -> str:
    if isinstance(spec, Mapping):
        if "expr" in spec:
            return f"= {spec['expr']}"
        for kind in _DISTRIBUTIONS.keys() & spec.keys():
            text = _DISTRIBUTIONS[kind].format(*map(value_text, spec[kind]))
            prior = "; prior {} ± {}".format(*spec["prior"]) if spec.get("prior") else ""
            ends = zip(("below", "above"), spec.get("within", (None, None)), strict=True)
            cuts = " and ".join(f"{side} {value_text(e)}" for side, e in ends if e is not None)
            shared = "; one value for all groups" * bool(spec.get("shared"))
            return text + f"; cut off {cuts}" * bool(cuts) + prior + shared
    if name not in cube.coords and isinstance(spec, Mapping):
        return listing(f"{key} {value_text(value)}" for key, value in spec.items())
    if name in cube_config(cube).get("draws", {}).get("parameters", ()):
        if name not in cube.coords:
            return "drawn from a fit"
        low, high = map(number, np.nanquantile(cube[name].values, [0.025, 0.975]))
        return f"drawn from a fit, 95 % between {low} and {high}"
    values = np.asarray(cube[name].values if name in cube.coords else spec).reshape(-1)
    numeric = values.dtype.kind in "iuf"
    values = values if name in cube.dims or not numeric else np.unique(values[~np.isnan(values)])
    if not numeric or values.size <= _MOST_LISTED:
        return listing(map(value_text, dict.fromkeys(values.tolist())), _MOST_LISTED)
    least, most = finite_range(values) or (np.nan, np.nan)
    return f"{values.size:,} values from {value_text(least)} to {value_text(most)}"
