"""[cases] from a file: any table, or the results of `geosweep fit`."""

from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, StrictBool

from sweep.config.columns import column_values, parameter_columns, typed_labels
from sweep.config.draft import Draft
from sweep.config.schema import Section, validated
from sweep.config.values import check_distinct
from sweep.core.errors import InputError, listing, located
from sweep.io.tables import Column, Table, read_table
from sweep.io.tables.fits import CAUTION_COLUMN, STATUS_COLUMN, fit_frame
from sweep.io.tables.memory import table_of
from sweep.io.tables.notices import notify, printable

_LABELS = "case"
_CASES_NAMED = 8


class CaseFile(Section):
    file: Any
    sheet: str | None = None
    columns: dict[str, str] = Field(default_factory=dict)
    skip_failed: StrictBool = False


FILE_KEYS = tuple(CaseFile.model_fields)


def read_cases(
    draft: Draft, keys: Mapping[str, Any], folder: Path
) -> tuple[dict[str, NDArray[Any]], NDArray[Any] | None]:
    """The values of each parameter that the file gives, and the cases' labels if it has them."""
    with located("cases"):
        spec = validated(CaseFile, keys)
    with located("cases.file"):
        if not isinstance(spec.file, str | Path):
            raise InputError("must be the name of a file.")
        path = folder / spec.file
        table = _stored_fits(path) if path.is_dir() else read_table(path, sheet=spec.sheet)
        if of_fits := table.find(STATUS_COLUMN) is not None:
            table = _converged(table, spec.skip_failed)
    columns: dict[str, Column] = {}
    for name, header in spec.columns.items():
        with located(f"cases.columns.{name}"):
            draft.declaration(name)
            columns[name] = table.require(header)
    with located("cases.file"):
        columns = parameter_columns(draft.model, table, columns) | columns
        if not columns:
            raise InputError(
                f"{table.source}: no column is a parameter of {draft.model.name}. "
                f"Its columns are {listing(column.header for column in table.columns)}."
            )
        values = {n: column_values(c, draft.declaration(n)) for n, c in columns.items()}
        label, labels = table.find(_LABELS), None
        if label:
            with located(label.place):
                labels = typed_labels(label.texts()) if of_fits else np.array(label.texts())
                check_distinct(labels)
    unused = [c for c in table.columns if c not in (label, *columns.values())]
    if of_fits:
        # Of a fit's many columns, only a fitted value is missed.
        unused = [c for c in unused if c.name not in columns and table.find(f"{c.name}_std_error")]
    if unused:
        headers = sorted(column.header for column in unused)
        notify(table.source, f"columns unused, as not parameters: {listing(headers)}.")
    return values, labels


def _stored_fits(path: Path) -> Table:
    from sweep.io.cube.reading import open_quietly, reading

    cube = open_quietly(path)
    if cube.attrs.get("kind") != "fit":
        raise InputError(f"{path}: this cube is not a fit. Give a table, or a `geosweep fit` cube.")
    with reading(path):
        return table_of(fit_frame(cube), str(path))


def _converged(table: Table, skip_failed: bool) -> Table:
    """The fits that may be used. Nothing that was wrong with one goes unsaid."""
    label = table.find(_LABELS)
    names = np.array([*map(printable, label.texts())]) if label else table.rows
    good = np.array(table.require(STATUS_COLUMN).texts()) == "converged"
    failed = f"{(~good).sum():,} of {len(good):,} fits"
    failed += f" did not converge (case {listing(names[~good], _CASES_NAMED)})"
    if not good.any():
        raise InputError(f"{table.source}: {failed}. Mend them and fit again.")
    if not good.all():
        if not skip_failed:
            raise InputError(
                f"{table.source}: {failed}. Mend them, or leave them out with skip_failed = true."
            )
        notify(table.source, f"{failed}, and were left out.")
    cautioned = defaultdict(list)
    if cautions := table.find(CAUTION_COLUMN):
        for name, text in zip(names[good], np.array(cautions.texts())[good], strict=True):
            for caution in text.split():
                cautioned[printable(caution)].append(name)
    for caution, cases in cautioned.items():
        notify(
            table.source,
            f'{len(cases):,} of the fits came with the caution "{caution}" '
            f"(case {listing(cases, _CASES_NAMED)}). Their values are used as they are.",
        )
    return table.take(good)
