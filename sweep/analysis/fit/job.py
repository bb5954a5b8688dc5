"""A batch of fits as a job of the engine: each task fits one chunk of the groups."""

from collections.abc import Mapping
from itertools import compress
from math import ceil
from typing import Any, Self

from sweep.analysis.fit.fitter import Fitter
from sweep.analysis.fit.piloting import may_spare_starts
from sweep.analysis.fit.placing import unstated_positions
from sweep.analysis.fit.problem import Problem
from sweep.analysis.fit.program import Batch
from sweep.analysis.fit.slots import GROUP, READING
from sweep.analysis.fit.solving import Fields, solve
from sweep.analysis.fit.variables import fit_coordinates, fit_sizes, fit_variables
from sweep.core.declaration import Work
from sweep.core.model_function import VARIANT
from sweep.core.variables import Coordinate
from sweep.engine.budget import Budget
from sweep.engine.job import Emit, Job
from sweep.io.cube.plan import Plan, ceil_div

# What one step of the search may take, one call of it, and one task. Their values are attempts.
_STEP, _CALL = Budget(256, 24 * 2**20, 0.05), Budget(1024, 8 * 2**20, 0.5)
_TASK = Budget(8192, 48 * 2**20, 5.0)
_ITERATIONS = 24
# A GPU takes all of a task's attempts in one launch, each in a lane of its own.
_GPU_ATTEMPTS, _GPU_ITERATIONS = 2**13, 64
# With more, XLA shares each small step among threads, and the arrays outgrow the cache.
_CPU_LANES = 8
_USUAL_ITERATIONS = {"lm": 20, "adam": 2000}


class FitJob(Job):
    kind = "fit"
    warns = False

    def __init__(self, problem: Problem) -> None:
        self.problem, self.model, self.config = problem, problem.study.model.name, problem.resolved
        self.variables, self.compression = fit_variables(problem), problem.compression
        self.geometry, self.doubts = problem.study.model.full_geometry, problem.doubts
        self.batch, groups = _sized(problem)
        self.in_turn = problem.study.in_turn
        sizes = fit_sizes(problem)
        chunk = sizes | ({GROUP: groups} if GROUP in sizes else {})
        self.plan = Plan(sizes, chunk, chunk)

    def on_gpu(self, budget: Budget) -> Self:
        batch, groups = _sized(self.problem, budget)
        chunk = {**self.plan.tile, **({GROUP: groups} if GROUP in self.plan.sizes else {})}
        job = self.replanned(Plan(self.plan.sizes, chunk, chunk))
        job.batch = batch
        return job

    def coordinates(self) -> Mapping[str, Coordinate]:
        return fit_coordinates(self.problem, self.variables)

    def digest(self) -> str:
        return self.problem.digest()

    def attributes(self) -> dict[str, Any]:
        problem = self.problem
        shared = " ".join(compress(problem.study.free, problem.shared))
        return super().attributes() | {
            **({"shared": shared} if shared else {}),
            "fitted": " ".join(problem.study.free),
            "observed": " ".join(problem.study.outputs),
            "unstated": " ".join(unstated_positions(problem)),
            "method": problem.method,
            "residuals": problem.readings.kind,
        }

    def build(self, device: Any) -> Fitter:
        batch = self.batch
        if not self.gpu and batch.attempts > self.problem.starts:
            batch = batch._replace(lanes=min(batch.lanes, _CPU_LANES))
        return Fitter(self.problem, batch, device)

    def fields(self, task: int) -> Fields:
        return solve(self.program, self.groups(task))

    def compute(self, task: int, emit: Emit) -> set[str]:
        fields = self.fields(task)
        for variable in self.variables:
            self.emit_padded(emit, task, variable, fields[variable.name])
        return set()

    def describe(self, task: int) -> str:
        labels = self.problem.readings.groups.labels
        if labels is None:
            return "the only fit"
        own = labels[self.groups(task)]
        return f"the groups {own[0]} to {own[-1]}"

    def groups(self, task: int) -> slice:
        first = self.plan.origin(task).get(GROUP, 0)
        return slice(first, first + self.plan.tile.get(GROUP, 1))


def _sized(problem: Problem, gpu: Budget | None = None) -> tuple[Batch, int]:
    """The batch of one call of the model, and the number of groups in a task."""
    study, (groups, readings) = problem.study, problem.readings.slots.index.shape
    values = readings * len(study.outputs) * (1 + len(problem.unknowns))
    # Of one attempt.
    seconds, memory, unbatched = 1e-8 * values, 24.0 * values, False
    serial: set[str] = set()
    for work in study.work:
        read = _read_by(problem, work)
        moving = {n for n in read if n in problem.known and READING in problem.known[n].dims}
        per_attempt = any(n in study.free or GROUP in problem.known[n].dims for n in read)
        repeats = per_attempt * (readings if moving else 1)
        seconds, memory = seconds + work.seconds * repeats, memory + work.bytes * repeats
        if not work.batch:
            unbatched |= per_attempt
            serial |= {VARIANT if name in study.static_names else name for name in moving}

    usual = _USUAL_ITERATIONS[problem.method]
    if gpu and not unbatched:
        iterations = min(problem.max_iterations + 1, max(usual, _GPU_ITERATIONS))
        log = 8 * iterations * (len(problem.unknowns) + 3)
        room = 1 << min(gpu.room(seconds, memory + log), _GPU_ATTEMPTS).bit_length() - 1
        each = 1 if may_spare_starts(problem, groups) else problem.starts
        chunk = min(problem.chunk or max(room // each, 1), groups)
        lanes = min(1 << (chunk * each - 1).bit_length(), room)
        return Batch(lanes, lanes, iterations, (*sorted(serial),)), chunk
    attempts = _TASK.room(seconds * usual, 24 * values)
    even = ceil_div(groups, ceil_div(groups, max(attempts // problem.starts, 1)))
    chunk = min(problem.chunk or even, groups)
    # Powers of two, so that files of nearly the same size share their compiled code.
    wanted = 1 << (chunk * problem.starts - 1).bit_length()
    lanes = min(1 << _STEP.room(seconds, memory).bit_length() - 1, wanted)
    lanes = 1 if unbatched else min(lanes, problem.starts) if groups == 1 else lanes
    iterations = min(max(usual, _ITERATIONS), ceil(_CALL.seconds / (lanes * seconds)))
    room = 1 << _CALL.room(seconds * iterations, 64.0 * iterations + 8 * values).bit_length() - 1
    queue = lanes if unbatched or groups == 1 else max(min(room, wanted), lanes)
    return Batch(queue, lanes, iterations, (*sorted(serial),)), chunk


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
