"""A batch of fits as a job of the engine: each task fits one chunk of the groups."""

import json
from collections.abc import Mapping
from math import ceil
from typing import Any

import numpy as np

from sweep.declaration import Work
from sweep.engine.job import Emit, Job
from sweep.engine.plan import Plan
from sweep.errors import InputError, RunError
from sweep.fitting.predictor import Batch, Predictor
from sweep.fitting.problem import Problem
from sweep.fitting.slots import GROUP, READING
from sweep.fitting.solving import solve
from sweep.fitting.variables import fit_coordinates, fit_sizes, fit_variables
from sweep.variables import Coordinate, Variable

_UNDECLARED = Work(2e-8, 64)
# What one call of the model may take, and one task.
_CALL_LANES, _CALL_BYTES, _CALL_SECONDS = 256, 24 * 2**20, 0.05
_TASK_LANES, _TASK_VALUES, _TASK_SECONDS = 8192, 2**21, 5.0
_USUAL_ITERATIONS = {"lm": 20, "adam": 2000}


class FitJob(Job):
    warns = False

    def __init__(self, problem: Problem, plan: Plan | None = None) -> None:
        self.problem = problem
        self.variables = fit_variables(problem)
        self.batch, groups = _sized(problem)
        sizes = fit_sizes(problem)
        chunk = sizes | ({GROUP: groups} if GROUP in sizes else {})
        self.plan = plan or Plan(sizes, chunk, chunk)
        self._predictor: Predictor | None = None

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_predictor": None}

    def coordinates(self) -> Mapping[str, Coordinate]:
        return fit_coordinates(self.problem)

    def attributes(self) -> dict[str, Any]:
        problem = self.problem
        return {
            "kind": "fit",
            "model": problem.study.model.name,
            "fitted": " ".join(problem.study.derivatives),
            "observed": " ".join(problem.study.outputs),
            "method": problem.method,
            "residuals": problem.readings.kind,
            "config": json.dumps(problem.resolved, default=str),
            "config_hash": problem.digest(),
            "precision": "float64",
            "compression": problem.compression,
        }

    def replanned(self, plan: Plan) -> "FitJob":
        return FitJob(self.problem, plan)

    def compile(self, device: Any) -> None:
        if self._predictor is not None:
            return
        study = self.problem.study
        try:
            predictor = Predictor(study, self.problem.readings.slots, self.batch, device)
            predictor.compile()
        except (InputError, RunError):
            raise
        except Exception as error:
            raise RunError(
                f"the kernel of {study.model.name} raised {type(error).__name__}: {error}"
            ) from error
        self._predictor = predictor

    def compute(self, task: int, emit: Emit) -> set[str]:
        assert self._predictor is not None, "compile comes first"
        origin, size = self.plan.origin(task), self.plan.tile.get(GROUP, 1)
        first = origin.get(GROUP, 0)
        fields = solve(self.problem, self._predictor, slice(first, first + size))
        for variable in self.variables:
            index = self.plan.index(variable, origin)
            assert index is not None
            chunk = _padded(variable, fields[variable.name], size)
            emit(variable, index, chunk.reshape(self.plan.chunk(variable)))
        return set()

    def describe(self, task: int) -> str:
        labels = self.problem.readings.groups.labels
        if labels is None:
            return "the only fit"
        own = labels[self.plan.origin(task)[GROUP] :][: self.plan.tile[GROUP]]
        return f"the groups {own[0]} to {own[-1]}"


def _padded(variable: Variable, values: Any, size: int) -> Any:
    chunk = np.full((size, *values.shape[1:]), variable.fill, variable.dtype)
    chunk[: len(values)] = values
    return chunk


def _sized(problem: Problem) -> tuple[Batch, int]:
    """The batch of one call of the model, and the number of groups in a task."""
    study, (groups, readings) = problem.study, problem.readings.slots.index.shape
    values = readings * len(study.outputs) * (1 + len(problem.unknowns))
    seconds, memory, serial, together = 1e-8 * values, 24.0 * values, False, True
    for work in study.model.work(study) if study.model.work else [_UNDECLARED]:
        dims = _dims(problem, work)
        repeats = readings if READING in dims else 1
        if GROUP in dims:
            seconds, memory = seconds + work.seconds * repeats, memory + work.bytes * repeats
        serial |= not work.batch and GROUP in dims
        together &= work.batch or READING not in dims

    each = seconds * problem.starts * _USUAL_ITERATIONS[problem.method]
    room = min(_TASK_LANES, _TASK_VALUES / values) / problem.starts
    chunk = problem.chunk or ceil(groups / ceil(groups / max(min(room, _TASK_SECONDS / each), 1)))
    chunk = min(chunk, groups)
    most = min(_CALL_LANES, _CALL_BYTES / memory, _CALL_SECONDS / seconds)
    # A power of two, so that files of nearly the same size share their compiled code.
    lanes = 2 ** min(int(np.log2(max(most, 1))), ceil(np.log2(chunk * problem.starts)))
    return Batch(1 if serial else lanes, together), chunk


def _dims(problem: Problem, work: Work) -> set[str]:
    """What a part of the kernel is repeated for. Here `group` stands for the lanes."""
    study, dims = problem.study, {n: {*given.dims} for n, given in problem.known.items()}
    dims |= {name: {GROUP} for name in study.derivatives}
    for name in problem.derived:
        dims[name] = {dim for read in study.expressions[name].names for dim in dims[read]}
    declared = {name: study.model.parameter(name) for name in dims}
    return {d for n, p in declared.items() if p and p.name not in work.without for d in dims[n]}
