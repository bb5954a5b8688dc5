"""A search at each point of a chart, as a job of the engine: each task takes a tile of points."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from enum import IntEnum
from math import prod
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from sweep.analysis.pointwise.chart import Chart
from sweep.analysis.pointwise.program import Indices, Program
from sweep.core.digests import digest
from sweep.core.errors import InputError
from sweep.core.variables import (
    CAUTION,
    STATUS,
    Coordinate,
    Variable,
    caution_attrs,
    code_attrs,
    coordinates,
)
from sweep.engine.budget import Budget, Cost
from sweep.engine.job import Emit, Job
from sweep.io.cube.plan import Plan

MODEL_CAUTION = "model_caution"
# For each variable, its values at a task's points, along the first axis.
Fields = dict[str, NDArray[Any]]

_TASK = Budget(1024, 96 * 2**20, 10.0)
# What a search spends outside the model, on each evaluation.
_OVERHEAD = 3e-7


class Layout:
    """The variables of a chart's cube, each of which has the chart's axes first."""

    def __init__(self, chart: Chart) -> None:
        self.chart = chart
        self.variables: list[Variable] = []
        self.labels: dict[str, Coordinate] = {}

    def add(
        self, name: str, attrs: Mapping[str, Any], more: Sequence[str] = (), dtype: str = "float64"
    ) -> None:
        self.variables.append(Variable(name, (*self.chart.points, *more), dtype, attrs))

    def number(self, name: str, unit: str, meaning: str, more: Sequence[str] = ()) -> None:
        self.add(name, {"units": unit, "long_name": meaning}, more)

    def label(self, name: str, dim: str, values: Sequence[str], meaning: str) -> None:
        self.labels[name] = (dim,), np.array(values, str), {"units": "1", "long_name": meaning}


class ChartJob(Job):
    codes: ClassVar[type[IntEnum]]
    # Why a point has each status that is a failure.
    causes: ClassVar[Mapping[int, str]]
    # Whether the cube holds the config's outputs and reductions.
    stores_results: ClassVar[bool] = False

    def __init__(self, layout: Layout, cautions: Mapping[str, str], evaluations: float) -> None:
        """A point takes about so many `evaluations`."""
        self.chart = chart = layout.chart
        sweep, study = chart.sweep, chart.sweep.study
        self.model, self.geometry = study.model.name, study.model.full_geometry
        self.config, self.doubts, self.compression = sweep.resolved, sweep.doubts, sweep.compression
        self.in_turn = study.in_turn
        meaning = "evaluations of the model"
        layout.add("evaluations", {"units": "1", "long_name": meaning}, dtype="int64")
        if own := {n: text for each in chart.cautions.values() for n, text in each.items()}:
            layout.add(MODEL_CAUTION, caution_attrs("cautions of the model", own), dtype="int64")
        layout.add(CAUTION, caution_attrs("cautions on the answer", cautions), dtype="int32")
        layout.add(STATUS, code_attrs("status of the search", self.codes), dtype="int8")
        self.variables = layout.variables
        known = {**study.axes, **{n: len(label[1]) for n, label in layout.labels.items()}}
        sizes = {dim: known[dim] for variable in self.variables for dim in variable.dims}
        self._coordinates = _coordinates(layout, sizes)
        for dim in sweep.chunks.keys() - chart.points.keys():
            raise InputError(f"chunks.{dim}: the answers do not vary along that axis.")
        each = evaluations * (chart.cost.seconds + _OVERHEAD)
        held = 8 * sum(v.size(sizes) for v in self.variables) / prod(chart.points.values())
        pinned = {dim: min(size, sizes[dim]) for dim, size in sweep.chunks.items()}
        cost = Cost(chart.cost.dims, each, held + 8 * min(evaluations, 1000) * len(study.free))
        tile = sizes | dict(_TASK.cut(chart.points, [cost], pinned))
        self.plan, self.seconds = Plan(sizes, tile, tile), each * prod(chart.points.values())

    @abstractmethod
    def solve(self, points: Indices) -> Fields:
        """Every variable at some points, which are given by their flat indices."""

    def coordinates(self) -> Mapping[str, Coordinate]:
        return self._coordinates

    def digest(self) -> str:
        tables = ("variables", "parameters", "samples", "reliability", "design")
        stated = {name: self.config.get(name) for name in tables}
        return digest({"kind": self.kind, "sweep": self.chart.sweep.digest(), **stated}, ())

    def build(self, device: Any) -> Program:
        lanes = prod(self.plan.tile[dim] for dim in self.chart.points)
        return Program(self.chart, lanes, self.stores_results, device, self.gpu)

    def compute(self, task: int, emit: Emit) -> set[str]:
        origin, points = self.plan.origin(task), np.zeros(1, np.intp)
        for dim, size in self.chart.points.items():
            own = np.arange(origin[dim], min(origin[dim] + self.plan.tile[dim], size))
            points = np.add.outer(points * size, own).ravel()
        # Values that are missing or infinite are looked for, and are no surprise.
        with np.errstate(all="ignore"):
            fields = self.solve(points)
        for variable in self.variables:
            self.emit_padded(emit, task, variable, fields[variable.name])
        return {cause for code, cause in self.causes.items() if (fields[STATUS] == code).any()}


def caution_bits(messages: Mapping[str, str], raised: Mapping[str, Any]) -> NDArray[np.int32]:
    """The variable of cautions, from where each of them is raised."""
    bits = (np.int32(1 << bit) * raised.get(name, False) for bit, name in enumerate(messages))
    return np.asarray(sum(bits), np.int32)


def _coordinates(layout: Layout, sizes: Mapping[str, int]) -> dict[str, Coordinate]:
    study = layout.chart.sweep.study
    given = coordinates(replace(study, derivatives=()))
    given = {
        name: found for name, found in given.items() if {*found[0]} <= {*sizes} - {*study.free}
    }
    taken = [*layout.labels, *(variable.name for variable in layout.variables)]
    for name in taken:
        if taken.count(name) > 1 or name in study.axes:
            raise InputError(
                f'"{name}" is the name of one of the answers. Rename it; or, if the model has it, '
                "give its values to a name in [variables], and read that in an expr."
            )
    return {name: found for name, found in given.items() if name not in taken} | layout.labels
