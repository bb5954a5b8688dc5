"""Readings that lack the position or the time which would tell them apart."""

import numpy as np

from sweep.analysis.fit.problem import Problem
from sweep.analysis.fit.slots import READING, Indices
from sweep.analysis.fit.uncertainty import Mask
from sweep.core.bounds import Values

# Readings that differ by this share of their size are no repeats, if they also have a cause.
_APART = 0.1
# The share of their steps, from row to row, that makes a trend.
_TREND = 0.6


def unstated_positions(problem: Problem) -> list[str]:
    """The positions that the observed outputs depend on, and that nothing gives a value.

    A default serves for a place, such as the axis of the load, once anything else varies.
    """
    study, model = problem.study, problem.study.model
    outputs = [*filter(None, map(model.output, study.outputs))]
    varied = any(READING in dims for dims, _ in problem.known.values())
    wanted = ("time",) if varied else ("time", "x", "r", "z")
    return [
        parameter.name
        for parameter in model.parameters
        if model.full_geometry.position(parameter.name) in wanted
        and (parameter.name in study.defaults or not study.has(parameter.name))
        and any(parameter.name not in output.without for output in outputs)
    ]


def unplaced(problem: Problem, part: slice) -> Mask:
    """The groups whose readings differ where the model sees no difference.

    The cause is a column that was not used, or the order of the rows.
    """
    readings = problem.readings
    found = np.zeros(len(readings.observed[part]), bool)
    if not unstated_positions(problem):
        return found
    varying = [values for dims, values in problem.study.inputs.values() if dims == (READING,)]
    codes = [np.unique(values, return_inverse=True)[1] for values in varying]
    for group, rows in enumerate(readings.slots.index[part]):
        observed, weight = readings.observed[part][group], readings.weight[part][group]
        for values, read in zip(observed.T, weight.T > 0, strict=True):
            if (order := np.flatnonzero(read)[rows[read].argsort()]).size > 1:
                keys = np.column_stack([0 * order, *(code[rows[order]] for code in codes)])
                alike = np.unique(keys, axis=0, return_inverse=True)[1].reshape(-1)
                found[group] |= _differ(values[order], alike, bool(readings.unused))
    return found


def _differ(values: Values, alike: Indices, has_cause: bool) -> bool:
    """Whether values with the same code in `alike` are far apart, by a cause or in a trend."""
    off = values - (np.bincount(alike, values) / np.bincount(alike))[alike]
    if np.linalg.norm(off) <= _APART * np.linalg.norm(values):
        return False
    order = alike.argsort(kind="stable")
    steps = np.diff(values[order])[np.diff(alike[order]) == 0]
    return has_cause or (steps.size > 1 and abs(steps.sum()) > _TREND * abs(steps).sum())
