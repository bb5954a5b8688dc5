"""The columns of a table that stand for a model's parameters."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep.config.values import checked
from sweep.core.declaration import Model, Parameter
from sweep.core.errors import InputError
from sweep.core.limits import MAX_FAMILY_MEMBERS
from sweep.io.tables import Column, Table
from sweep.io.tables.headers import name_key

_PLAIN_NUMBER = re.compile(r"-?(0|[1-9]\d{0,14})(\.\d{1,15})?")


def parameter_columns(model: Model, table: Table, named: Mapping[str, Column]) -> dict[str, Column]:
    """The columns that are called like a parameter, other than the `named` ones and their names."""
    found: dict[Column, list[str]] = {}
    spelt = (name_key(text) for column in table.columns for text in (column.name, column.header))
    seen = {int(number) for text in spelt for number in re.findall(r"[0-9]{1,6}", text)}
    numbers = sorted(number for number in seen if 0 < number <= MAX_FAMILY_MEMBERS)
    for parameter in model.parameters:
        for number in numbers if parameter.numbered else [0]:
            name = parameter.member(number)
            if name not in named and (column := table.find(name)) and column not in named.values():
                found.setdefault(column, []).append(name)
    return {_owner(column, names): column for column, names in found.items()}


def column_values(column: Column, declared: Parameter, measured: bool = False) -> NDArray[Any]:
    """A column's cells as valid values of a parameter. The first that is not is refused by row."""
    if declared.choices:
        values: NDArray[Any] = np.array(column.texts())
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


def typed_labels(texts: list[str]) -> NDArray[Any]:
    """Labels as numbers, if that loses nothing: "007" stays text, and so do "1.1" and "1.10"."""
    if all(map(_PLAIN_NUMBER.fullmatch, texts)):
        numbers = np.array(texts, dtype=float)
        if len(np.unique(numbers)) == len(set(texts)):
            return numbers if any("." in text for text in texts) else numbers.astype(np.int64)
    return np.array(texts)


def _owner(column: Column, names: list[str]) -> str:
    """Letter case counts only where it tells parameters apart, as with E_1 and e_1."""
    alike = [name for name in names if name[0] == column.name[0]] if len(names) > 1 else names
    if len(alike) != 1:
        raise InputError(f"{column.place}: could be {' or '.join(names)}. Name it exactly.")
    return alike[0]
