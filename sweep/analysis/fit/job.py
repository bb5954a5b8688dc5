"""A batch of fits as a job of the engine: each task fits one chunk of the groups."""

import json
from collections.abc import Mapping
from math import ceil
from typing import Any

import numpy as np

from sweep.analysis.fit.predictor import Batch, Predictor
from sweep.analysis.fit.problem import Problem
from sweep.analysis.fit.slots import GROUP, READING
from sweep.analysis.fit.solving import solve
from sweep.analysis.fit.variables import fit_coordinates, fit_sizes, fit_variables
from sweep.core.declaration import Work
from sweep.core.errors import InputError, RunError
from sweep.core.model_function import VARIANT
from sweep.core.variables import Coordinate, Variable
from sweep.engine.job import Emit, Job
from sweep.io.cube.plan import Plan

_UNDECLARED = Work(2e-8, 64)
# What one call of the model may take, and one task.
_CALL_ATTEMPTS, _CALL_BYTES, _CALL_SECONDS = 256, 24 * 2**20, 0.05
_TASK_ATTEMPTS, _TASK_VALUES, _TASK_SECONDS = 8192, 2**21, 5.0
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
    seconds, memory, unbatched = 1e-8 * values, 24.0 * values, False
    serial: set[str] = set()
    for work in study.model.work(study) if study.model.work else [_UNDECLARED]:
        read = _read_by(problem, work)
        moving = {n for n in read if n in problem.known and READING in problem.known[n].dims}
        per_attempt = any(n in study.derivatives or GROUP in problem.known[n].dims for n in read)
        repeats = per_attempt * (readings if moving else 1)
        seconds, memory = seconds + work.seconds * repeats, memory + work.bytes * repeats
        if not work.batch:
            unbatched |= per_attempt
            serial |= {VARIANT if name in study.static_names else name for name in moving}

    each = seconds * problem.starts * _USUAL_ITERATIONS[problem.method]
    room = min(_TASK_ATTEMPTS, _TASK_VALUES / values) / problem.starts
    chunk = problem.chunk or ceil(groups / ceil(groups / max(min(room, _TASK_SECONDS / each), 1)))
    chunk = min(chunk, groups)
    most = min(_CALL_ATTEMPTS, _CALL_BYTES / memory, _CALL_SECONDS / seconds)
    # A power of two, so that files of nearly the same size share their compiled code.
    attempts = 2 ** min(int(np.log2(max(most, 1))), ceil(np.log2(chunk * problem.starts)))
    return Batch(1 if unbatched else attempts, (*sorted(serial),)), chunk


def _read_by(problem: Problem, work: Work) -> set[str]:
    """The inputs that a part of the kernel depends on, followed back through any exprs."""
    study = problem.study
    read = {
        n for n in study.inputs if (p := study.model.parameter(n)) and p.name not in work.without
    }
    for name in reversed([*study.expressions]):
        if name in read and name not in study.static_names:
            read = read - {name} | study.expressions[name].names
    return read
