"""`residuals` and `noise` of [data]: how much each reading counts."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from sweep.analysis.fit.schema import Data
from sweep.analysis.fit.slots import Indices
from sweep.config.values import number
from sweep.core.bounds import Values
from sweep.core.declaration import Output
from sweep.core.errors import InputError, located, suggest
from sweep.io.tables import Column, Table


class Weighing(NamedTuple):
    """What each residual is divided by, as [row, output], and what the quotient then is.

    `noise` is the quotient's standard deviation, where that is known.
    """

    size: Values
    kind: str
    unit: str
    noise: float | None


def deviation_columns(data: Data, table: Table) -> dict[str, Column]:
    """The column of standard deviations of each output, if `residuals` names them."""
    if data.residuals in ("absolute", "relative"):
        return {}
    with located("data.residuals"):
        if data.noise is not None:
            raise InputError(
                "a column of standard deviations and `noise` are both given. Keep one."
            )
        columns = {}
        for name, header in _per_output(data.residuals, data.observed).items():
            column = table.find(header) if isinstance(header, str) else None
            if column is None:
                known = ["absolute", "relative", *(column.header for column in table.columns)]
                raise InputError(
                    f'must be "absolute", "relative" or a column of standard deviations, not '
                    f"{header!r:.60}. {suggest(str(header), known)}"
                )
            columns[name] = column
        return columns


def weighing(
    data: Data,
    outputs: list[Output],
    observed: Values,
    group: Indices,
    stated: Mapping[str, Column],
) -> Weighing:
    """For rows that belong to `group`, with any `stated` columns of standard deviations."""
    if stated:
        pairs = zip(outputs, observed.T, strict=True)
        sizes = [_deviations(stated[o.name], o, read, data.file is not None) for o, read in pairs]
        return Weighing(np.column_stack(sizes), "weighted", "1", 1.0)
    relative, noises = data.residuals == "relative", _noises(data, outputs)
    size = abs(observed) if relative else np.ones_like(observed)
    units = {"1"} if relative else {output.unit for output in outputs}
    if len(units) == 1 and len({*(noises or [0])}) == 1:
        return Weighing(size, data.residuals, units.pop(), noises[0] if noises else None)
    if noises:
        return Weighing(size * noises, "weighted", "1", 1.0)
    # Unlike units cannot be added, so each output is measured against its own size in the group.
    for index, values in enumerate(observed.T):
        read = ~np.isnan(values)
        squares = np.bincount(group, np.where(read, values, 0) ** 2)
        rms = np.sqrt(squares / np.maximum(np.bincount(group, read), 1))
        size[:, index] = np.where(rms > 0, rms, 1)[group]
    return Weighing(size, "scaled", "1", None)


def _per_output(spec: Any, names: tuple[str, ...]) -> dict[str, Any]:
    """A setting for each observed output, from a table of them or from one for a single output."""
    if not isinstance(spec, Mapping):
        if len(names) > 1:
            raise InputError(f"give one for each output, as in {{ {names[0]} = ... }}.")
        return {names[0]: spec}
    for name in spec:
        if name not in names:
            raise InputError(f'"{name}" is not observed. {suggest(str(name), names)}')
    if missing := [name for name in names if name not in spec]:
        raise InputError(f"{missing[0]} is missing. Give one for each observed output.")
    return dict(spec)


def _deviations(column: Column, output: Output, observed: Values, measured: bool) -> Values:
    read = np.flatnonzero(~np.isnan(observed))
    needed, sizes = column.take(read), np.ones_like(observed)
    sizes[read] = needed.numbers(output.unit, measured=measured)
    if (wrong := sizes[read] <= 0).any():
        raise needed.refusal(int(wrong.argmax()), "is a standard deviation, so must be above zero.")
    return sizes


def _noises(data: Data, outputs: list[Output]) -> list[float] | None:
    if data.noise is None:
        return None
    relative, spec = data.residuals == "relative", data.noise
    if not isinstance(spec, Mapping) and (relative or len({o.unit for o in outputs}) == 1):
        spec = dict.fromkeys(data.observed, spec)
    with located("data.noise"):
        specs = _per_output(spec, data.observed)
        noises = [number(specs[o.name], "1" if relative else o.unit) for o in outputs]
        if min(noises) <= 0:
            raise InputError("is a standard deviation, so must be above zero.")
        if relative and max(noises) >= 1:
            raise InputError('with relative residuals it is a fraction, such as 0.02 or "2 %".')
    return noises
