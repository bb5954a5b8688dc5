"""[cases]: parameters that move together along one dimension, from lists or from a table."""

import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep.config.layout import Layout
from sweep.config.values import check_distinct, checked, is_list, listed_values
from sweep.declaration import Parameter
from sweep.errors import InputError, SweepWarning, listing, located
from sweep.limits import MAX_FAMILY_MEMBERS

CASE = "case"


def add_cases(layout: Layout, table: Mapping[str, Any], folder: Path) -> None:
    """Lay out the cases. Without a `case` list or column of labels, they are numbered from 1."""
    lists = dict(table)
    if "file" in lists:
        with located("cases.file"):
            _add_file(layout, lists.pop("file"), folder)
    for name, spec in lists.items():
        with located(f"cases.{name}"):
            declared = None if name == CASE else layout.declaration(name)
            if not is_list(spec):
                raise InputError("must be a list, with one value for each case.")
            if declared:
                layout.add(name, (CASE,), listed_values(spec, declared))
            else:
                whole = all(isinstance(label, int | np.integer) for label in spec)
                _add_labels(layout, np.array([label if whole else str(label) for label in spec]))
    if not layout.inputs:
        raise InputError("cases: holds no parameter. Give a file, or lists of equal length.")
    if CASE not in layout.labels:
        _add_labels(layout, np.arange(1, layout.sizes[CASE] + 1))


def _add_labels(layout: Layout, labels: NDArray[Any]) -> None:
    check_distinct(labels)
    layout.add_label(CASE, CASE, labels)


def _add_file(layout: Layout, name: Any, folder: Path) -> None:
    from sweep.tables import read_table

    if not isinstance(name, str | Path):
        raise InputError("must be the name of a file.")
    path = folder / name
    table = read_table(path)
    unused = {column.header for column in table.columns}
    for parameter in _candidates(layout):
        if column := table.find(parameter):
            unused.discard(column.header)
            declared = layout.declaration(parameter)
            values = np.array(column.texts()) if declared.choices else column.numbers(declared.unit)
            with located(f'{path}, column "{column.header}"'):
                layout.add(parameter, (CASE,), _checked_rows(values, declared))
    if not layout.inputs:
        raise InputError(
            f"{path}: no column is a parameter of {layout.model.name}. "
            f"Its columns are {listing(column.header for column in table.columns)}."
        )
    if column := table.find(CASE):
        unused.discard(column.header)
        with located(f'{path}, column "{column.header}"'):
            _add_labels(layout, np.array(column.texts()))
    if unused:
        message = f"{path}: columns unused, as not parameters: {listing(sorted(unused))}."
        warnings.warn(message, SweepWarning, stacklevel=2)


def _candidates(layout: Layout) -> list[str]:
    numbers = range(1, MAX_FAMILY_MEMBERS + 1)
    return [
        parameter.member(number)
        for parameter in layout.model.parameters
        for number in (numbers if parameter.numbered else [0])
    ]


def _checked_rows(values: NDArray[Any], declared: Parameter) -> NDArray[Any]:
    try:
        return checked(values, declared)
    except InputError:
        for position, value in enumerate(values, start=1):
            with located(f"case {position}"):
                checked(np.array([value]), declared)
        raise
