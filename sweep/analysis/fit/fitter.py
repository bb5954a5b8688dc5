"""All that the tasks of a fit have in common, on one device."""

from functools import cached_property
from typing import Any

import numpy as np

from sweep.analysis.fit.bedrock import base_thickness, with_base
from sweep.analysis.fit.piloting import ordinary_rms
from sweep.analysis.fit.problem import Problem
from sweep.analysis.fit.program import Batch, Program
from sweep.analysis.fit.search import Search
from sweep.analysis.fit.sharing import pooled
from sweep.analysis.fit.slots import Indices
from sweep.core.bounds import Values


class Fitter:
    """What it finds depends on the whole table and on no task, so every worker finds the same."""

    def __init__(self, problem: Problem, batch: Batch, device: Any) -> None:
        self.problem, self.program = problem, Program(problem, batch, device).compile()
        # A trial outside the model's domain is NaN, and is dealt with as such.
        with np.errstate(all="ignore"):
            self.pool = pooled(self.program) if problem.shared.any() else None
            self._first = self.pool.places if self.pool else None
            self._ordinary = ordinary_rms(self.program, self._first)

    def search(self, part: slice) -> Search:
        groups = np.arange(len(self.problem.readings.groups))[part]
        first = None if self._first is None else self._first[part]
        return Search(self.program, groups, first, self._ordinary)

    def based(self, groups: Indices, places: Values) -> Search:
        """The same fits with a rigid base. Where starts are spared, each goes on from its place."""
        if self._ordinary is None:
            return Search(self._based, groups)
        return Search(
            self._based, groups, np.column_stack([places, np.full(len(groups), 0.5)]), starts=1
        )

    @cached_property
    def _based(self) -> Program:
        problem = with_base(self.problem, str(base_thickness(self.problem)))
        return Program(problem, self.program.batch, self.program.device).compile()
