"""Posteriors as a job: each task fits its groups by least squares, and then samples each."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from sweep.analysis.fit.bayes.fitting import Posteriors
from sweep.analysis.fit.bayes.program import Program, cost
from sweep.analysis.fit.bayes.sampler import population
from sweep.analysis.fit.job import FitJob
from sweep.analysis.fit.problem import Problem
from sweep.analysis.fit.results import DIAGNOSTICS, EVALUATIONS
from sweep.analysis.fit.schema import Sampling
from sweep.analysis.fit.solving import Fields
from sweep.analysis.fit.variables import fit_variables, group_derived
from sweep.core.errors import InputError
from sweep.core.variables import Coordinate, Variable
from sweep.engine.budget import Budget
from sweep.io.cube.plan import Plan, ceil_div
from sweep.io.tables.fits import DRAW, draws_name
from sweep.io.tables.notices import notify

MAX_JOINT_UNKNOWNS = 24
# What one task may take. Its values are groups.
_TASK = Budget(64, 32 * 2**20, 5.0)
# A fit usually takes this many evaluations for each particle.
_USUAL_SWEEPS = 50
_LONG_SECONDS = 600


class BayesJob(FitJob):
    _predictions: Program | None = None

    def __init__(self, problem: Problem, sampling: Sampling) -> None:
        groups, unknowns = len(problem.readings.groups), len(problem.unknowns)
        shared = sum(unknown.shared for unknown in problem.unknowns)
        together = groups if shared else 1
        joint = shared + together * (unknowns - shared)
        if joint > MAX_JOINT_UNKNOWNS:
            raise InputError(
                f'fit.method: with shared parameters, "bayes" samples all {groups:,} groups as one '
                f"problem. That has {joint:,} unknowns, past the limit of {MAX_JOINT_UNKNOWNS}. "
                "Fit the shared ones by least squares, and then give them as values or as priors."
            )
        evaluations = _USUAL_SWEEPS * population(joint)
        seconds = cost(problem)[0] * evaluations * together
        if seconds > _LONG_SECONDS:
            notify(
                "fit.method",
                f'"bayes" computes the model some {evaluations:,} times, so one fit may take '
                f"{seconds / 3600:.1f} hours. Least squares takes far less, and gives draws too.",
            )
        most = _TASK.room(seconds, 8 * sampling.draws * (unknowns + len(problem.derived)))
        chunk = groups if shared else problem.chunk or ceil_div(groups, ceil_div(groups, most))
        super().__init__(replace(problem, chunk=chunk))
        self.sampling = sampling
        self.variables = fit_variables(problem, [*_added(problem, self.variables)])
        sizes, tile = (
            {**shape, DRAW: sampling.draws} for shape in (self.plan.sizes, self.plan.tile)
        )
        self.plan = Plan(sizes, tile, tile)

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"_predictions": None}

    def coordinates(self) -> Mapping[str, Coordinate]:
        attrs = {"units": "1", "long_name": "draw from the posterior"}
        return {**super().coordinates(), DRAW: ((DRAW,), np.arange(self.sampling.draws), attrs)}

    def attributes(self) -> dict[str, Any]:
        return super().attributes() | {"method": "bayes"}

    def build(self, device: Any) -> Any:
        search = super().build(device)
        self._predictions = Program(
            self.problem, self.batch.serial, search.program.device, self.gpu
        )
        return search

    def fields(self, task: int) -> Fields:
        assert self._predictions is not None
        given = self.problem, self.sampling, self._predictions
        return Posteriors(*given, self.groups(task), super().fields(task)).fill()


def _added(problem: Problem, searched: Any) -> Iterator[Variable]:
    own = {variable.name: variable for variable in searched}
    for name in (*problem.study.free, *group_derived(problem)):
        attrs = {"units": own[name].attrs["units"], "long_name": f"draws of {name}"}
        yield Variable(draws_name(name), (*own[name].dims, DRAW), "float64", attrs)
    lead = own["rms"].dims
    for name, meaning in DIAGNOSTICS.items():
        yield Variable(name, lead, "float64", {"units": "1", "long_name": meaning})
    meaning = "places at which the sampler computed the model"
    yield Variable(EVALUATIONS, lead, "int64", {"units": "1", "long_name": meaning})
