"""The columns of a table that stand for a model's parameters."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep.config.draft import Draft
from sweep.config.values import checked
from sweep.core.declaration import Model, Parameter
from sweep.core.errors import InputError
from sweep.core.limits import MAX_FAMILY_MEMBERS
from sweep.io.tables import Column, Table, chainages
from sweep.io.tables.elapsed import elapsed_days, holds_dates, holds_serials, in_days, with_date
from sweep.io.tables.headers import name_key
from sweep.io.tables.notices import notify
from sweep.io.tables.unit_names import is_length, unit_factor

_PLAIN_NUMBER = re.compile(r"-?(0|[1-9]\d{0,14})(\.\d{1,15})?")


def parameter_columns(model: Model, table: Table, named: Mapping[str, Column]) -> dict[str, Column]:
    """The columns that are called like a parameter, other than the `named` ones and their names."""
    found: dict[Column, list[str]] = {}
    numbers = member_numbers(table)
    for parameter in model.parameters:
        for number in numbers if parameter.numbered else [0]:
            name = parameter.member(number)
            if name in named or table.overrides.headers(name) is not None:
                continue
            if (column := table.find(name)) and column not in named.values():
                found.setdefault(column, []).append(name)
    return {owner_of(column, names): column for column, names in found.items()}


def member_numbers(table: Table) -> list[int]:
    """The numbers in a table's headers, which could be those of layers."""
    spelt = (name_key(text) for c in table.columns for text in (c.name, c.header, c.above))
    seen = {int(number) for text in spelt for number in re.findall(r"[0-9]{1,6}", text)}
    return sorted(number for number in seen if 0 < number <= MAX_FAMILY_MEMBERS)


def stated_columns(table: Table, names: Iterable[str]) -> dict[str, Column]:
    """The one column that the overrides give for each of `names` that they speak of."""
    found = {}
    for name in names:
        columns = table.stated(name) or []
        if len(columns) > 1:
            raise InputError(
                f"{table.overrides.key(f'columns.{name}')}: give one column, not a list."
            )
        if columns:
            found[name] = columns[0]
    return found


def is_time(parameter: Parameter) -> bool:
    return parameter.position == "time" or parameter.name == "time"


def timed(
    draft: Draft, table: Table, columns: Mapping[str, Column]
) -> tuple[dict[str, Column], list[Column]]:
    """The columns with any that is a time made whole, and the halves that were joined."""
    found, halves, dated = dict(columns), [], False
    for name, column in columns.items():
        if is_time(declared := draft.declaration(name)):
            found[name], joined = with_date(table, in_days(column))
            halves += joined
        dated |= _is_dates(found[name], declared)
    if table.overrides.start_date and not dated:
        notify(table.overrides.key("start_date"), "not used, since no parameter comes from dates.")
    return found, halves


def column_values(column: Column, declared: Parameter, measured: bool = False) -> NDArray[Any]:
    """A column's cells as valid values of a parameter. The first that is not is refused by row."""
    if declared.choices:
        known = {choice.casefold(): choice for choice in declared.choices}
        texts = (t if t in declared.choices else known.get(t.casefold(), t) for t in column.texts())
        values: NDArray[Any] = np.array([*texts])
    elif _is_dates(column, declared):
        values = elapsed_days(column) * unit_factor("day", declared.unit)
    elif (distances := _stations(column, declared)) is not None:
        values = distances * unit_factor("m", declared.unit)
    else:
        values = column.numbers(declared.unit, measured=measured)
    try:
        return checked(values, declared)
    except InputError:
        for index in np.sort(np.unique(values, return_index=True)[1]).tolist():
            try:
                checked(values[index : index + 1], declared)
            except InputError as error:
                raise column.refusal(index, str(error)) from None
        raise


def with_blanks(column: Column, declared: Parameter) -> NDArray[Any]:
    """`column_values`, but a numbered parameter may be blank. An error such as #N/A is no blank."""
    blank = column.blanks() & ~column.cells.matching(r"#[^\0]*")
    if not declared.numbered or not blank.any():
        return column_values(column, declared)
    given = column_values(column.take(~blank), declared) if not blank.all() else np.zeros(0)
    values = np.full(len(blank), "" if declared.choices else np.nan, object)
    values[~blank] = given
    return values.astype(str if declared.choices else float)


def typed_labels(texts: list[str]) -> NDArray[Any]:
    """Labels as numbers, if that loses nothing: "007" stays text, and so do "1.1" and "1.10"."""
    if all(map(_PLAIN_NUMBER.fullmatch, texts)):
        numbers = np.array(texts, dtype=float)
        if len(np.unique(numbers)) == len(set(texts)):
            return numbers if any("." in text for text in texts) else numbers.astype(np.int64)
    return np.array(texts)


def _is_dates(column: Column, declared: Parameter) -> bool:
    if is_time(declared):
        return holds_dates(column) or holds_serials(column)
    return declared.unit == "day" and holds_dates(column)


def _stations(column: Column, declared: Parameter) -> NDArray[np.float64] | None:
    if not is_length(declared.unit) or column.cells.numeric().any():
        return None
    return chainages(column.texts(), column.unit)


def owner_of(column: Column, names: list[str]) -> str:
    """Letter case counts only where it tells parameters apart, as E_1 from e_1, or CR from Cr."""
    alike = names
    for length in (1, 2):
        if len(alike) > 1:
            alike = [name for name in alike if name[:length] == column.name[:length]]
    if len(alike) != 1:
        raise InputError(f"{column.place}: could be {' or '.join(names)}. Name it exactly.")
    return alike[0]
