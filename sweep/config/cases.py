"""[cases]: parameters that move together along one dimension, from lists or from a table."""

from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep.config.draft import Draft
from sweep.config.values import check_distinct, is_list, listed_values
from sweep.core.errors import InputError, located
from sweep.core.study import Study

CASE, SAMPLE = "case", "sample"
# A longer table of cases is recorded by the cube's coordinates alone.
_MOST_RECORDED_CASES = 1000


def add_cases(
    draft: Draft, table: Mapping[str, Any], folder: Path, stated: Collection[str]
) -> dict[str, Any]:
    """Lay out the cases. Without a `case` list or column of labels, they are numbered from 1.

    Returns the tables of the resolved config: "cases", and "draws" if there are any.
    """
    lists, resolved = dict(table), {}
    if "file" in lists:
        from sweep.config.case_files import FILE_KEYS, read_cases

        keys = {key: lists.pop(key) for key in FILE_KEYS if key in lists}
        values, labels, draws = read_cases(draft, keys, folder, {*stated, *lists})
        for name in values:
            draft.add(name, (CASE, SAMPLE)[: values[name].ndim], values[name])
        if labels is not None:
            _add_labels(draft, labels)
        if draws:
            draft.add_label(SAMPLE, SAMPLE, np.arange(draws["n"]))
            resolved["draws"] = draws
    elif "draws" in lists and not is_list(lists["draws"]):
        raise InputError('cases.draws: come from a fit. Name its cube, as in file = "fits.zarr".')
    for name, spec in lists.items():
        with located(f"cases.{name}"):
            declared = None if name == CASE else draft.declaration(name)
            if not is_list(spec):
                raise InputError("must be a list, with one value for each case.")
            if declared:
                draft.add(name, (CASE,), listed_values(spec, declared))
            else:
                whole = all(isinstance(label, int | np.integer) for label in spec)
                _add_labels(draft, np.array([label if whole else str(label) for label in spec]))
    if not draft.inputs:
        raise InputError("cases: holds no parameter. Give a file, or lists of equal length.")
    if CASE not in draft.labels:
        _add_labels(draft, np.arange(1, draft.sizes[CASE] + 1))
    few = draft.sizes[CASE] <= _MOST_RECORDED_CASES
    cases = {
        name: values.tolist() if few and dims == (CASE,) else {"along": list(dims)}
        for name, (dims, values) in {**draft.labels, **draft.inputs}.items()
        if CASE in dims
    }
    return {"cases": cases} | resolved


def drawn_parameters(study: Study) -> list[str]:
    """The inputs that are a fit's draws. Each has its values along (case, sample)."""
    drawn = (name for name, (dims, _) in study.inputs.items() if dims == (CASE, SAMPLE))
    return [name for name in drawn if name not in study.expressions]


def _add_labels(draft: Draft, labels: NDArray[Any]) -> None:
    check_distinct(labels)
    draft.add_label(CASE, CASE, labels)
