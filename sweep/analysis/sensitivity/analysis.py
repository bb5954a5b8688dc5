"""A whole sensitivity study: check the cube, choose the method, run it and report what failed."""

import json
import uuid
import warnings
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from sweep.analysis.query.asking import Names, name_list
from sweep.analysis.query.gaps import side_of
from sweep.analysis.query.selection import select
from sweep.analysis.sensitivity.choosing import METHODS, choose
from sweep.analysis.sensitivity.job import SensitivityJob
from sweep.analysis.sensitivity.own_tables import COLUMN_ATTRIBUTES, is_table, own_cube
from sweep.analysis.sensitivity.tiles import typical_size
from sweep.config.table_keys import read_overrides
from sweep.core.digests import digest
from sweep.core.errors import InputError, SweepWarning, listing, located
from sweep.core.variables import STATUS, derivative_name
from sweep.engine.runner import Options, run_job
from sweep.io.cube.files import Location
from sweep.io.cube.header import read_attributes
from sweep.io.cube.locations import open_files
from sweep.io.cube.reading import (
    CubeSource,
    cube_name,
    in_chunks,
    is_complete,
    is_numeric,
    open_quietly,
    reading,
    require_variable,
    result_names,
    status_counts,
)
from sweep.io.tables import Overrides
from sweep.io.tables.overrides import KEYWORDS

if TYPE_CHECKING:
    import pandas as pd

_WITHOUT_FAILURES = {
    "sobol": "Draws that hold one are left out, so the indices describe only the rest",
    "morris": "Steps to or from one are left out",
    "grid": "A grid with a gap has no decomposition: keep a part without one, with --at",
}


def sensitivity(
    cube: "CubeSource | Mapping[str, Any] | pd.DataFrame",
    variables: Names = (),
    *,
    at: Mapping[str, Any] | None = None,
    over: Names = (),
    method: str | None = None,
    out: Location | None = None,
    overwrite: bool = False,
    sheet: str | None = None,
    header_row: int | None = None,
    last_row: int | None = None,
    hidden_rows: bool | None = None,
    separator: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    missing: Sequence[float | str] | None = None,
    units: Mapping[str, str] | None = None,
) -> xr.Dataset:
    """Measure how much each parameter matters to a cube, given by its path or as a Dataset.

    The cube decides the method unless `method` names one: "sobol" for a Saltelli design, "morris",
    "rank" for other samples, "grid" for a full grid, or "derivatives". It runs over the samples,
    or over the axes that are not positions, or over those in `over`. Every other axis is kept, so
    the measures, such as `<output>_total_order`, are fields along a new dimension, `parameter`.

    `variables` and `at` select as they do in `query`. With `out` the result is stored there, and
    replaces another cube only with `overwrite`.

    `cube` may also be your own table with one run a row: a file, a DataFrame or a dict of lists.
    `variables` then names its outputs, and `over` its inputs, by default the other columns of
    numbers. The arguments from `sheet` on override the reader's guesses.
    """
    layout = {
        "sheet": sheet,
        "header_row": header_row,
        "last_row": last_row,
        "hidden_rows": hidden_rows,
    }
    text = {"separator": separator, "encoding": encoding, "decimal": decimal}
    overrides = read_overrides({**layout, **text, "missing": missing, "units": units}, KEYWORDS)
    options = Options(overwrite=overwrite)
    return analyse(cube, variables, at or {}, over, method, out, options, overrides)


def analyse(
    cube: Any,
    variables: Names,
    at: Mapping[str, Any],
    over: Names,
    method: str | None,
    out: Location | None,
    options: Options,
    overrides: Overrides,
) -> xr.Dataset:
    """`sensitivity`, with the runner's options."""
    if method not in (None, *METHODS):
        raise InputError(f'there is no method "{method}". Choose from: {listing(METHODS)}.')
    if is_table(cube):
        cube, variables, over = own_cube(cube, variables, over, method, overrides)
    elif overrides != Overrides(overrides.where):
        raise InputError("a cube is read as it is stored. Leave out the options for tables.")
    source = open_quietly(cube)
    with located(source.encoding.get("source")), reading(cube_name(source)):
        _check_source(source)
        outputs = _outputs(source, name_list(variables))
        choice = choose(select(source, at), outputs, name_list(over), method)
        lacking = [name for name in outputs if not choice.estimators[0].parameters_for(name)]
        if lacking and variables:
            raise InputError(f"there are no derivatives of {listing(lacking)}. Leave it out.")
        # Before the selection, which may hold nothing but noise.
        scales = {
            name: typical_size(source.variables[name], choice.over)
            for name in outputs
            if name not in lacking
        }
        asked = [list(scales), choice.over, [estimator.method for estimator in choice.estimators]]
        # A Dataset's values may have been changed, so no stored result can be taken for its own.
        identity = uuid.uuid4().hex if source is cube else _digest(choice.cube, asked)
        job = SensitivityJob(choice, scales, identity)
    if out is not None and _may_be_source(read_attributes(files := open_files(out)), source):
        raise InputError(f"{files}: holds the sweep that is being analysed. Give another path.")
    result = run_job(job, out, options)
    result.attrs |= {key: source.attrs[key] for key in COLUMN_ATTRIBUTES if key in source.attrs}
    _warn(source, result)
    return result


def _check_source(cube: xr.Dataset) -> None:
    if (kind := cube.attrs.get("kind", "sweep")) != "sweep":
        raise InputError(f"holds the result of `geosweep {kind}`. Give the cube of a sweep.")
    if empty := [dim for dim, size in cube.sizes.items() if not size]:
        raise InputError(f"has no values along {listing(empty)}. Select some.")
    flagged = STATUS in cube and "flag_values" in cube[STATUS].attrs
    # Only a cube that does not say that it is complete has its statuses read.
    counts = status_counts(cube) if flagged and not cube.attrs.get("complete") else {}
    if counts.get("pending") or not is_complete(cube):
        share = 100 * counts.get("pending", 0) / max(sum(counts.values()), 1)
        missing = f" ({share:.3g} % of its points are missing)" if share else ""
        raise InputError(
            f"is unfinished{missing}, and a part of a design would mislead. Resume it with "
            f"`geosweep run CONFIG -o {cube.encoding.get('source', 'CUBE')}`."
        )


def _outputs(cube: xr.Dataset, asked: Sequence[str]) -> list[str]:
    """By default, every result that is not a derivative of another."""
    for name in asked:
        if not is_numeric(require_variable(cube, name)):
            raise InputError(f'"{name}" is not a number, so it has no sensitivity.')
    names = [name for name in result_names(cube) if is_numeric(cube[name])]
    slopes = {derivative_name(name, str(by)) for name in names for by in cube.coords}
    if outputs := list(asked) or [name for name in names if name not in slopes]:
        return outputs
    raise InputError("holds no results. Give the cube of a sweep.")


def _digest(cube: xr.Dataset, asked: object) -> str:
    """A hash of the source's config, the part of it that is selected, and what is asked of it."""
    parts: list[Any] = []
    for name in sorted(map(str, cube.coords)):
        if cube[name].dims in ((), (name,)):
            values = cube[name].values
            parts += [
                f"{name}{values.shape}".encode(),
                values.tobytes() if is_numeric(cube[name]) else values,
            ]
    return digest([cube.attrs["config_hash"], asked], parts)


def _may_be_source(stored: Mapping[str, Any] | None, source: xr.Dataset) -> bool:
    """Paths cannot tell, since a cube has many and a Dataset may have forgotten its own."""
    if not stored or stored.get("kind") != "sweep":
        return False
    return bool(source.attrs.get("config_hash") in (None, stored["config_hash"]))


def _warn(source: xr.Dataset, result: xr.Dataset) -> None:
    counts = []
    for output in result.attrs["outputs"].split():
        failed = result.variables[f"{output}_failed"]
        if total := int(np.asarray(in_chunks(failed).sum())):
            counts.append(f"{total:,} of {failed.size * result.attrs['population']:,} in {output}")
    messages = []
    if counts:
        effect = _WITHOUT_FAILURES.get(result.attrs["method"], "They are left out")
        if any(side_of(source, output) is not None for output in result.attrs["outputs"].split()):
            ranked = ", but for crossings off their axis, which rank at its ends"
            effect += ranked * (result.attrs["method"] == "rank")
            effect += (
                ". A crossing goes missing at the extremes, which biases the rest: extend its axis"
            )
        messages.append(f"values failed or are missing: {listing(counts)}. {effect}.")
    if cautions := json.loads(source.attrs.get("caution_counts", "{}")):
        messages.append(
            f"the cube has values under a caution, which are used: {listing(cautions)}."
        )
    for message in messages:
        warnings.warn(message, SweepWarning, stacklevel=4)
