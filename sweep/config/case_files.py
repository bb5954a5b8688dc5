"""[cases] from a file: any table, or the results of `geosweep fit`."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, StrictBool, StrictInt

from sweep.config.columns import (
    parameter_columns,
    stated_columns,
    timed,
    typed_labels,
    with_blanks,
)
from sweep.config.draft import Draft
from sweep.config.schema import Count, validated
from sweep.config.synonyms import fill_missing, synonym_columns
from sweep.config.table_keys import TableKeys
from sweep.config.values import check_distinct, checked
from sweep.core.errors import InputError, listing, located
from sweep.core.limits import MAX_AXIS_LENGTH, MAX_SAMPLED_VALUES
from sweep.io.tables import Column, Table, read_table
from sweep.io.tables.fits import CAUTION_COLUMN, STATUS_COLUMN, derived_names, fit_frame
from sweep.io.tables.memory import table_of
from sweep.io.tables.notices import notify, printable, quoted
from sweep.io.text import find_file

if TYPE_CHECKING:
    import xarray as xr

_LABELS = "case"
_CASES_NAMED = 8
# More draws than this share outside the model's range show that the covariance is a poor guide.
_FEW_REDRAWN = 0.025


class CaseFile(TableKeys):
    file: Any
    skip_failed: StrictBool = False
    draws: Count | None = None
    seed: Annotated[StrictInt, Field(ge=0)] | None = None


FILE_KEYS = tuple(CaseFile.model_fields)


class Cases(NamedTuple):
    """The `values` of each parameter are along the cases, and then along any of a fit's `draws`."""

    values: dict[str, NDArray[Any]]
    labels: NDArray[Any] | None
    draws: dict[str, Any] | None


def read_cases(
    draft: Draft, keys: Mapping[str, Any], folder: Path, stated: Collection[str] | None = None
) -> Cases:
    """The values of each parameter that the file gives, and the cases' labels if it has them.

    A blank cell of a numbered parameter is NaN, or "" for a choice. Given the names that are
    `stated` elsewhere in the config, a parameter that is missing is also sought by its synonyms.
    """
    from sweep.io.cube.reading import cube_name, reading

    with located("cases"):
        spec = validated(CaseFile, keys)
    overrides = spec.overrides("cases")
    with located("cases.file"):
        if hasattr(spec.file, "data_vars"):
            cube: xr.Dataset | None = _fits(spec.file)
        elif isinstance(spec.file, str | Path):
            path = find_file(folder, spec.file)
            cube = _fits(path) if path.is_dir() else None
        else:
            raise InputError("must be the name of a file.")
        if cube is None:
            table = whole_table = read_table(path, overrides)
        else:
            with reading(cube_name(cube)):
                table = whole_table = table_of(fit_frame(cube), cube_name(cube), overrides)
    _check_draws(spec, cube)
    with located("cases.file"):
        if of_fits := table.find(STATUS_COLUMN) is not None:
            table = _usable(table, spec.skip_failed, cube if spec.draws else None)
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
        values = {n: with_blanks(c, draft.declaration(n)) for n, c in whole.items()}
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
    if cube is None or not spec.draws:
        return Cases(values, labels, None)
    with located("cases.draws"), reading(cube_name(cube)):
        rows = np.searchsorted(whole_table.rows, table.rows)
        drawn, record = _drawn(draft, cube, table, rows, columns, spec.draws, spec.seed or 0)
    return Cases(values | drawn, labels, record)


def _check_draws(spec: CaseFile, cube: "xr.Dataset | None") -> None:
    if spec.draws and cube is None:
        raise InputError(
            "cases.draws: a table does not say how a fit's errors go together. Store the fit as a "
            "cube, with `geosweep fit -o fits.zarr`, and name that or the fit's config."
        )
    if spec.seed is not None and not spec.draws:
        raise InputError("cases.seed: is the seed of `draws`. Add draws = 1000, or remove it.")


def _drawn(
    draft: Draft,
    cube: "xr.Dataset",
    table: Table,
    rows: NDArray[np.intp],
    columns: Mapping[str, Column],
    count: int,
    seed: int,
) -> tuple[dict[str, NDArray[Any]], dict[str, Any]]:
    """Draws for the columns that hold a fitted or derived value, and a record of them."""
    from sweep.config.fit_draws import Use, draw_fits, has_posterior

    uncertain, uses = [*cube.attrs["fitted"].split(), *derived_names(cube)], {}
    for name, column in columns.items():
        if column.name in uncertain and (declared := draft.declaration(name)).continuous:
            factor = column.converted(np.ones(len(rows)), declared.unit, False)[0]
            uses[name] = Use(column.name, factor, declared)
    if not uses:
        raise InputError(
            f"the sweep uses none of the fitted values ({listing(uncertain)}). Say which parameter "
            f'each is, as in columns = {{ NAME = "{uncertain[0]}" }}.'
        )
    if count > MAX_AXIS_LENGTH or count * len(rows) * len(uses) > MAX_SAMPLED_VALUES:
        raise InputError(
            f"{count:,} draws of {len(uses)} parameters in {len(rows):,} cases are past the limit "
            f"of {MAX_AXIS_LENGTH:,} draws or {MAX_SAMPLED_VALUES:,} values. Ask for fewer."
        )
    values, redrawn = draw_fits(cube, rows, uses, count, seed)
    for name, use in uses.items():
        with located(name):
            checked(values[name], use.declared)
    if (cut := redrawn > _FEW_REDRAWN).any():
        notify(
            table.source,
            f"up to {100 * redrawn.max():.0f} % of the draws fell outside the model's ranges, and "
            f"were drawn again (case {listing(_names(table)[cut], _CASES_NAMED)}). The covariance "
            'is a poor guide there: fit with method = "bayes".',
        )
    source = "posterior" if has_posterior(cube) else "covariance"
    medians = {name: float(np.median(own[0])) for name, own in values.items()}
    record = {"n": count, "seed": seed, "source": source, "parameters": [*uses]}
    return values, record | {"first_medians": medians}


def _by_synonyms(
    draft: Draft, table: Table, found: Mapping[str, Column], stated: Collection[str]
) -> dict[str, Column]:
    candidates = synonym_columns(draft.model, table, [*found.values()])
    filled = fill_missing(draft.model, table, candidates, {*stated, *found})
    if filled:
        pairs = listing(f"{name} = {quoted(column.header)}" for name, column in filled.items())
        notify(table.source, f"columns taken by their meaning: {pairs}.")
    return filled


def _fits(source: "Path | xr.Dataset") -> "xr.Dataset":
    from sweep.io.cube.reading import cube_name, open_quietly

    cube = open_quietly(source)
    if cube.attrs.get("kind") != "fit":
        raise InputError(
            f"{cube_name(cube)}: this cube is not a fit. Give a table, or a `geosweep fit` cube."
        )
    return cube


def _names(table: Table) -> NDArray[Any]:
    label = table.find(_LABELS)
    return np.array([*map(printable, label.texts())]) if label else table.rows


def _without(table: Table, bad: NDArray[np.bool_], fault: str, mend: str, skip: bool) -> Table:
    if not bad.any():
        return table
    failed = f"{bad.sum():,} of {len(bad):,} fits {fault}"
    failed += f" (case {listing(_names(table)[bad], _CASES_NAMED)})"
    if bad.all():
        raise InputError(f"{table.source}: {failed}. {mend} and fit again.")
    if not skip:
        raise InputError(
            f"{table.source}: {failed}. {mend}, or leave them out with skip_failed = true."
        )
    notify(table.source, f"{failed}, and were left out.")
    return table.take(~bad)


def _usable(table: Table, skip_failed: bool, drawn: "xr.Dataset | None") -> Table:
    """The fits that may be used, or `drawn` from. Nothing that was wrong with one goes unsaid."""
    failed = np.array(table.require(STATUS_COLUMN).texts()) != "converged"
    table = _without(table, failed, "did not converge", "Correct them", skip_failed)
    if drawn is not None:
        from sweep.config.fit_draws import has_posterior, lacks_covariance

        if not has_posterior(drawn):
            fault = "are not identifiable or have no intervals, so they have no draws"
            mend = 'Set method = "bayes" under [fit]'
            table = _without(table, lacks_covariance(drawn)[~failed], fault, mend, skip_failed)
    cautioned = defaultdict(list)
    if cautions := table.find(CAUTION_COLUMN):
        for name, text in zip(_names(table), cautions.texts(), strict=True):
            for caution in text.split():
                cautioned[printable(caution)].append(name)
    if told := [
        f'{len(cases):,} of the fits came with the caution "{caution}" '
        f"(case {listing(cases, _CASES_NAMED)})"
        for caution, cases in cautioned.items()
    ]:
        notify(table.source, f"{'; '.join(told)}. Their values are used as they are.")
    return table
