"""A user's own table of inputs and outputs, one run a row, as a cube to analyse."""

import json
import os
import re
from collections.abc import Mapping
from math import prod
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sweep.analysis.query.asking import Names, name_list
from sweep.analysis.sensitivity.ranks import FEWEST_SAMPLES
from sweep.core.errors import InputError, listing
from sweep.io.tables import Column, Overrides, Table, read_table, vocabulary
from sweep.io.tables.memory import table_of
from sweep.io.tables.missing import readings
from sweep.io.tables.notices import quoted, report_skipped
from sweep.io.tables.overrides import FLAGS

COLUMN_ATTRIBUTES = ("columns", "unused_columns")

_SAMPLE = "sample"
_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".ods")
_LABEL = f"(case|run|sample|row|index|id|no|nr|trial|status|caution){vocabulary.NUMBERED}"


class OwnCube(NamedTuple):
    """The cube, its outputs, and the dimensions to run over."""

    cube: xr.Dataset
    outputs: list[str]
    over: list[str]


def is_table(source: object) -> bool:
    """Whether `source` is a file, a dict of lists or a DataFrame. A stored cube is a folder."""
    if isinstance(source, str | os.PathLike):
        path = Path(source)
        named = path.suffix.lower() in _SUFFIXES and "://" not in str(source)
        return path.is_file() or (named and not path.is_dir())
    return not isinstance(source, xr.Dataset)


def own_cube(
    source: Any,
    outputs: Names,
    inputs: Names,
    method: str | None,
    overrides: Overrides,
) -> OwnCube:
    """Without `inputs`, they are the other columns of numbers that vary.

    Rows that hold every combination of the inputs once become a grid, and any others samples.
    """
    in_file = isinstance(source, str | os.PathLike)
    if not in_file and not isinstance(source, Mapping) and not hasattr(source, "columns"):
        raise InputError(f"give a cube or a table, not a {type(source).__name__}.")
    table = (
        read_table(Path(source), overrides) if in_file else table_of(source, "the table", overrides)
    )
    if not outputs:
        raise _no_outputs(table)
    results = _columns(table, outputs)
    causes = _columns(table, inputs) or _inputs(table, results)
    if both := [column for column in causes if column in results]:
        raise InputError(f"{both[0].place}: is named as an input and as an output. Keep one.")
    names = _names([*causes, *results])
    values = {c: readings(c, c.unit or "1", measured=False, sure=True) for c in (*causes, *results)}
    whole = ~np.isnan([values[column] for column in causes]).any(axis=0)
    report_skipped(table.source, table.rows[~whole].tolist(), "an input is missing")
    if whole.sum() < FEWEST_SAMPLES:
        raise InputError(
            f"{table.source}: a ranking takes {FEWEST_SAMPLES} rows or more, and there are "
            f"{whole.sum()}."
        )

    def variable(column: Column) -> tuple[str, NDArray[Any], dict[str, str]]:
        return (
            _SAMPLE,
            values[column][whole],
            {"units": column.unit or "1", "long_name": column.name},
        )

    cube = xr.Dataset(
        {names[column]: variable(column) for column in results},
        {names[column]: variable(column) for column in causes} | {_SAMPLE: np.arange(whole.sum())},
    )
    over = [_SAMPLE]
    if method in (None, "grid") and (grid := _as_grid(cube, [names[c] for c in causes])):
        cube, over = grid, [names[column] for column in causes]
    elif method in ("grid", "derivatives"):
        lack = "every combination of the inputs once" if method == "grid" else "derivatives"
        raise InputError(f"{table.source}: the rows do not hold {lack}. Leave the method out.")
    used = {"inputs": vocabulary.headers_of(causes), "outputs": vocabulary.headers_of(results)}
    unused = [column.header for column in table.columns if column not in names]
    cube.attrs = dict(zip(COLUMN_ATTRIBUTES, map(json.dumps, (used, unused)), strict=True))
    cube.encoding["source"] = table.source
    return OwnCube(cube, [names[column] for column in results], over)


def _columns(table: Table, names: Names) -> list[Column]:
    """A header may itself hold the comma that separates names."""
    given = [names] if isinstance(names, str) else names
    each = (part for name in given for part in ([name] if table.find(name) else name_list(name)))
    return list(dict.fromkeys(map(table.require, each)))


def _no_outputs(table: Table) -> InputError:
    last = [c for c in table.columns if c.cells.numeric().any()][-1:] or table.columns
    headers = listing((quoted(column.header) for column in table.columns), 12)
    how = "after the file's name, as in " if table.overrides.where == FLAGS else "as in variables="
    return InputError(
        f"{table.source}: say which of the columns {headers} "
        f"are outputs, {how}{quoted(last[0].handle)}. The other columns of numbers are the inputs."
    )


def _inputs(table: Table, outputs: list[Column]) -> list[Column]:
    found = [
        column
        for column in table.columns
        if column not in outputs
        and not vocabulary.is_called(column, _LABEL, loosely=False)
        and 2 * column.cells.numeric().sum() > (~column.blanks()).sum()
        and column.cells.take(~column.blanks()).codes().any()
    ]
    if not found:
        raise InputError(
            f"{table.source}: no other column of numbers varies, so none can be ranked."
        )
    return found


def _names(columns: list[Column]) -> dict[Column, str]:
    """A plain name for each, which the cube does not need for itself."""
    taken, names = {_SAMPLE, "parameter", "status", "caution"}, dict[Column, str]()
    for column in columns:
        name = re.sub(r"\W+", "_", column.name).strip("_")[:60] or "column"
        while name in taken:
            name += "_"
        taken.add(names.setdefault(column, name))
    return names


def _as_grid(cube: xr.Dataset, inputs: list[str]) -> xr.Dataset | None:
    axes = {name: np.unique(cube[name].values, return_inverse=True) for name in inputs}
    shape = [len(levels) for levels, _ in axes.values()]
    if len(shape) < 2 or min(shape) < 2 or prod(shape) != cube.sizes[_SAMPLE]:
        return None
    places = np.ravel_multi_index([index for _, index in axes.values()], shape)
    if len(np.unique(places)) < len(places):
        return None
    order = np.argsort(places)
    return xr.Dataset(
        {
            name: (inputs, array.values[order].reshape(shape), array.attrs)
            for name, array in cube.items()
        },
        {name: (name, levels, cube[name].attrs) for name, (levels, _) in axes.items()},
    )
