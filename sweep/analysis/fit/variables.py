"""What a fit's cube holds. Without groups it has no `group` dimension."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from sweep.analysis.fit.bedrock import base_thickness
from sweep.analysis.fit.problem import Problem
from sweep.analysis.fit.results import (
    CAUTIONS,
    INADEQUACIES,
    OF_SHARING,
    RIGID_BASE,
    Caution,
    Outcome,
    Reason,
)
from sweep.analysis.fit.search import checkpoints
from sweep.analysis.fit.slots import GROUP, READING
from sweep.core.errors import InputError
from sweep.core.variables import (
    ABOUT,
    CAUTION,
    PARAMETER,
    STATUS,
    Coordinate,
    Variable,
    caution_attrs,
    code_attrs,
    parameter_attrs,
)

OTHER, START, ITERATION, DIRECTION = "other_parameter", "start", "iteration", "direction"

_MOST_FLAGS = 53


def group_derived(problem: Problem) -> list[str]:
    """The parameters derived from the unknowns that have one value in each fit."""
    single = {name for name, given in problem.known.items() if READING not in given.dims}
    single |= {unknown.name for unknown in problem.unknowns}
    names: list[str] = []
    for name in problem.derived:
        if problem.study.expressions[name].names <= {*single, *names}:
            names.append(name)
    return names


def fit_sizes(problem: Problem) -> dict[str, int]:
    groups, readings = problem.readings.slots.index.shape
    unknowns = len(problem.unknowns)
    return {
        **dict.fromkeys(_lead(problem), groups),
        READING: readings,
        PARAMETER: unknowns,
        OTHER: unknowns,
        DIRECTION: unknowns,
        START: problem.starts,
        ITERATION: len(checkpoints(problem.max_iterations)),
    }


def fit_variables(problem: Problem, added: Sequence[Variable] = ()) -> list[Variable]:
    """Everything that is stored, with `status` last. A posterior has some `added`."""
    lead = _lead(problem)
    results, diagnostics = (
        [Variable(name, (*lead, *dims), dtype, attrs) for name, dims, dtype, attrs in entries]
        for entries in (_results(problem), _diagnostics(problem))
    )
    variables = [*results, *added, *diagnostics]
    dims = {*fit_sizes(problem), *(dim for variable in added for dim in variable.dims)}
    names = [*(v.name for v in variables), *dims, *problem.known, "row"]
    for name in names:
        if names.count(name) > 1:
            raise InputError(f'the name "{name}" is taken by a result of the fit. Use another.')
    return variables


def fit_coordinates(problem: Problem, variables: Sequence[Variable]) -> dict[str, Coordinate]:
    readings, study, sizes = problem.readings, problem.study, fit_sizes(problem)
    names = np.array([unknown.name for unknown in problem.unknowns])
    axes = {
        READING: (np.arange(1, sizes[READING] + 1), "reading within a fit"),
        PARAMETER: (names, "fitted parameter"),
        OTHER: (names, "fitted parameter"),
        DIRECTION: (np.arange(1, len(names) + 1), "direction, from the best determined"),
        START: (np.arange(1, problem.starts + 1), "starting point"),
        ITERATION: (checkpoints(problem.max_iterations), "iteration"),
    }
    found: dict[str, Coordinate] = {
        dim: ((dim,), values, _attrs("1", meaning)) for dim, (values, meaning) in axes.items()
    }
    groups = readings.groups
    if groups.labels is not None:
        found[GROUP] = ((GROUP,), groups.labels, _attrs(groups.unit or "1", groups.name))
    found["row"] = ((GROUP, READING), readings.rows, _attrs("1", "row of the data (0 for none)"))
    filled = readings.slots.filled
    for name, (dims, values) in problem.known.items():
        attrs = parameter_attrs(study, name)
        if name in study.expressions:
            attrs["expr"] = study.expressions[name].text
        if GROUP in dims and values.dtype.kind == "f":
            values = np.where(filled if READING in dims else filled.any(1), values, np.nan)
        found[name] = (dims, values, attrs)
    taken = {*found, *study.inputs, *(variable.name for variable in variables)}
    taken |= {GROUP, "case"}
    found |= {name: extra for name, extra in readings.extras.items() if name not in taken}
    if _lead(problem):
        return found
    return {
        name: (dims[1:], values[0, ...], attrs) if GROUP in dims else (dims, values, attrs)
        for name, (dims, values, attrs) in found.items()
    }


Entry = tuple[str, tuple[str, ...], str, dict[str, Any]]


def _lead(problem: Problem) -> tuple[str, ...]:
    return () if problem.readings.groups.labels is None else (GROUP,)


def _attrs(unit: str, long_name: str) -> dict[str, Any]:
    return {"units": unit, "long_name": long_name}


def _results(problem: Problem) -> Iterator[Entry]:
    model = problem.study.model
    for unknown in problem.unknowns:
        name, attrs, resolved = (
            unknown.name,
            parameter_attrs(problem.study, unknown.name),
            unknown.resolved(),
        )
        yield (
            name,
            (),
            "float64",
            attrs | {"bounds_of_fit": resolved["fit"], "scale": resolved["scale"]},
        )
        for suffix, dims, meaning in (
            ("std_error", (), f"standard error of {name}"),
            ("low", (), f"lower end of the 95 % interval of {name}"),
            ("high", (), f"upper end of the 95 % interval of {name}"),
            ("history", (ITERATION,), f"{name} during the search"),
            ("by_start", (START,), f"{name} that each start converged to"),
        ):
            yield f"{name}_{suffix}", dims, "float64", _attrs(attrs["units"], meaning)
    for name in group_derived(problem):
        expr = problem.study.expressions[name].text
        yield name, (), "float64", parameter_attrs(problem.study, name) | {"expr": expr}
    for output in filter(None, map(model.output, problem.study.outputs)):
        subject = output.long_name or output.name
        meanings = {
            "observed": (output.unit, f"observed {subject}"),
            "predicted": (output.unit, f"predicted {subject}"),
            "residual": (output.unit, f"observed less predicted {subject}"),
        }
        if problem.loss != "squared":
            meanings["weight"] = ("1", f"weight that the robust loss left to the {subject}")
        for suffix, (unit, meaning) in meanings.items():
            yield f"{output.name}_{suffix}", (READING,), "float64", _attrs(unit, meaning)


def _diagnostics(problem: Problem) -> Iterator[Entry]:
    unit = problem.readings.unit
    rms = f"root mean square of the {problem.readings.kind} residuals"
    yield "rms", (), "float64", _attrs(unit, rms)
    yield "rms_history", (ITERATION,), "float64", _attrs(unit, "rms during the search")
    yield "rms_by_start", (START,), "float64", _attrs(unit, "rms that each start converged to")
    yield "iterations", (), "int32", _attrs("1", "iterations of the reported start")
    yield "readings", (), "int32", _attrs("1", "number of readings fitted")
    yield "jacobian_rank", (), "int32", _attrs("1", "rank of the Jacobian")
    yield "singular_value", (DIRECTION,), "float64", _attrs("1", "singular value of the Jacobian")
    yield "correlation", (PARAMETER, OTHER), "float64", _attrs("1", "correlation of the errors")
    yield "at_bound", (PARAMETER,), "int8", _attrs("1", "1 where the value is at a bound")
    yield "identifiable", (PARAMETER,), "int8", _attrs("1", "1 where the value is determined")
    yield "reason", (PARAMETER,), "int8", code_attrs("why a value is not determined", Reason)

    if name := base_thickness(problem):
        meaning = f"{name} at which a rigid base would explain the residuals"
        yield RIGID_BASE, (), "float64", _attrs("m", meaning) | {"parameter": name, ABOUT: "rms"}

    later = INADEQUACIES | (OF_SHARING if problem.shared.any() else {})
    flags, own = problem.study.model.flags, len(Caution) + len(later)
    messages = {str(caution.name).lower(): CAUTIONS[caution] for caution in Caution}
    messages |= {flag.name: flag.message for flag in flags} | later
    if len(messages) != own + len(flags) or len(messages) > _MOST_FLAGS:
        raise InputError(
            f"model: a fit takes at most {_MOST_FLAGS - own} flags, with names other than those of "
            "its own cautions."
        )
    width = "int32" if len(messages) < 32 else "int64"
    yield CAUTION, (), width, caution_attrs("cautions on the fit", messages)
    yield STATUS, (), "int8", code_attrs("status of the fit", Outcome)
