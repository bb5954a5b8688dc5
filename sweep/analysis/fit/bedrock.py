"""The same fit with a rigid base under its half-space, to see if that explains the readings."""

from dataclasses import replace

import numpy as np

from sweep.analysis.fit.problem import MAX_UNKNOWNS, Problem
from sweep.analysis.fit.results import BASE_THICKNESSES
from sweep.analysis.fit.slots import READING
from sweep.core.bounds import Unknown
from sweep.core.study import Input

_STARTS = 4
# Where a base explains the residuals, most of them have gone well before this.
_ITERATIONS = {"lm": 48, "adam": 5000}


def base_thickness(problem: Problem) -> str | None:
    """The thickness that the last layer lacks, if the readings are a basin on a half-space."""
    study = problem.study
    families = study.model.layer_families
    moved = (name for name, (dims, _) in problem.known.items() if READING in dims)
    is_basin = any(study.model.full_geometry.position(name) in ("x", "y", "r") for name in moved)
    if not (is_basin and families.keys() >= {"in", "under"}) or len(study.free) >= MAX_UNKNOWNS:
        return None
    if problem.shared.any():
        return None
    layers = study.count(families["in"].name)
    name = families["under"].member(layers)
    return name if layers and not study.has(name) else None


def with_base(problem: Problem, name: str) -> Problem:
    study = problem.study
    study = replace(
        study,
        sizes={**study.sizes, name: 2},
        inputs={**study.inputs, name: Input((name,), np.array(BASE_THICKNESSES))},
        free=(*study.free, name),
        derivatives=(*study.free, name),
    )
    unknowns = (*problem.unknowns, Unknown(name, *BASE_THICKNESSES, log=True))
    limit = min(problem.max_iterations, _ITERATIONS[problem.method])
    return replace(problem, study=study, unknowns=unknowns, starts=_STARTS, max_iterations=limit)
