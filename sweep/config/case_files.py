"""[cases] from a file: any table, or the results of `geosweep fit`."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic import StrictBool

from sweep.config.columns import (
    column_values,
    parameter_columns,
    stated_columns,
    timed,
    typed_labels,
)
from sweep.config.draft import Draft
from sweep.config.schema import validated
from sweep.config.synonyms import fill_missing, synonym_columns
from sweep.config.table_keys import TableKeys
from sweep.config.values import check_distinct
from sweep.core.declaration import Parameter
from sweep.core.errors import InputError, listing, located
from sweep.io.tables import Column, Overrides, Table, read_table
from sweep.io.tables.fits import CAUTION_COLUMN, STATUS_COLUMN, fit_frame
from sweep.io.tables.memory import table_of
from sweep.io.tables.notices import notify, printable, quoted
from sweep.io.text import find_file

_LABELS = "case"
_CASES_NAMED = 8


class CaseFile(TableKeys):
    file: Any
    skip_failed: StrictBool = False


FILE_KEYS = tuple(CaseFile.model_fields)


def read_cases(
    draft: Draft, keys: Mapping[str, Any], folder: Path, stated: Collection[str] | None = None
) -> tuple[dict[str, NDArray[Any]], NDArray[Any] | None]:
    """The values of each parameter that the file gives, and the cases' labels if it has them.

    A blank cell of a numbered parameter is NaN, or "" for a choice. Given the names that are
    `stated` elsewhere in the config, a parameter that is missing is also sought by its synonyms.
    """
    with located("cases"):
        spec = validated(CaseFile, keys)
    overrides = spec.overrides("cases")
    with located("cases.file"):
        if not isinstance(spec.file, str | Path):
            raise InputError("must be the name of a file.")
        path = find_file(folder, spec.file)
        table = _stored_fits(path, overrides) if path.is_dir() else read_table(path, overrides)
        if of_fits := table.find(STATUS_COLUMN) is not None:
            table = _converged(table, spec.skip_failed)
    for name in spec.columns.keys() - {_LABELS}:
        with located(f"cases.columns.{name}"):
            draft.declaration(name)
    columns = stated_columns(table, spec.columns)
    with located("cases.file"):
        label = columns.pop(_LABELS, None) if _LABELS in spec.columns else table.find(_LABELS)
        columns = parameter_columns(draft.model, table, columns) | columns
        if stated is not None and not of_fits:
            columns |= _by_synonyms(draft, table, columns, stated)
        if not columns:
            numeric = [column for column in table.columns if column.cells.numeric().any()]
            mend = table.add_column(
                draft.model.parameters[0].member(1), (numeric or table.columns)[0]
            )
            raise InputError(
                f"{table.source}: no column is a parameter of {draft.model.name}. Its columns are "
                f"{printable(listing(column.header for column in table.columns))}. To say which is "
                f"which, {mend}, with the right names."
            )
        whole, halves = timed(draft, table, columns)
        values = {n: _values(c, draft.declaration(n)) for n, c in whole.items()}
        labels = None
        if label:
            with located(label.place):
                labels = typed_labels(label.texts()) if of_fits else np.array(label.texts())
                check_distinct(labels)
    unused = [c for c in table.columns if c not in (label, *columns.values(), *halves)]
    if of_fits:
        # Of a fit's many columns, only a fitted value is missed.
        unused = [c for c in unused if c.name not in columns and table.find(f"{c.name}_std_error")]
    if unused:
        headers = printable(listing(sorted(column.header for column in unused)))
        notify(table.source, f"columns unused, as not parameters: {headers}.")
    return values, labels


def _by_synonyms(
    draft: Draft, table: Table, found: Mapping[str, Column], stated: Collection[str]
) -> dict[str, Column]:
    candidates = synonym_columns(draft.model, table, [*found.values()])
    filled = fill_missing(draft.model, table, candidates, {*stated, *found})
    if filled:
        pairs = listing(f"{name} = {quoted(column.header)}" for name, column in filled.items())
        notify(table.source, f"columns taken by their meaning: {pairs}.")
    return filled


def _values(column: Column, declared: Parameter) -> NDArray[Any]:
    """A case may have fewer layers than the others. An error such as #N/A is no such blank."""
    blank = column.blanks() & ~column.cells.matching(r"#[^\0]*")
    if not declared.numbered or not blank.any():
        return column_values(column, declared)
    given = column_values(column.take(~blank), declared) if not blank.all() else np.zeros(0)
    values = np.full(len(blank), "" if declared.choices else np.nan, object)
    values[~blank] = given
    return values.astype(str if declared.choices else float)


def _stored_fits(path: Path, overrides: Overrides) -> Table:
    from sweep.io.cube.reading import open_quietly, reading

    cube = open_quietly(path)
    if cube.attrs.get("kind") != "fit":
        raise InputError(f"{path}: this cube is not a fit. Give a table, or a `geosweep fit` cube.")
    with reading(path):
        return table_of(fit_frame(cube), str(path), overrides)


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
    if told := [
        f'{len(cases):,} of the fits came with the caution "{caution}" '
        f"(case {listing(cases, _CASES_NAMED)})"
        for caution, cases in cautioned.items()
    ]:
        notify(table.source, f"{'; '.join(told)}. Their values are used as they are.")
    return table.take(good)
