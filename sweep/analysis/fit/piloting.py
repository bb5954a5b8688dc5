"""A trial of some of a large survey's groups, which shows whether further starts can matter."""

import numpy as np

from sweep.analysis.fit.problem import Problem
from sweep.analysis.fit.program import Program
from sweep.analysis.fit.results import Outcome
from sweep.analysis.fit.search import DISTINCT, Search
from sweep.analysis.fit.slots import Indices
from sweep.core.bounds import Values

# Up to this many groups, every start is run.
_FEW = 256
# So many groups are tried, each from the first start and from so many others in turn.
_TRIED, _OTHERS = 96, 2
# A fit whose rms is over this many times the trial's median gets every start.
_UNUSUAL = 2.5


def evenly(groups: Indices, most: int) -> Indices:
    return groups[np.linspace(0, len(groups) - 1, min(most, len(groups))).astype(np.intp)]


def may_spare_starts(problem: Problem, groups: int) -> bool:
    return groups > _FEW and not problem.every_start


def ordinary_rms(program: Program, first: Values | None = None) -> float | None:
    """The rms, as a share of the readings, under which a group's first start is enough.

    It is None if all the starts are to be run everywhere. `first` is as for `Search`.
    """
    problem = program.problem
    groups = np.flatnonzero(problem.readings.weight.any((1, 2)))
    if not may_spare_starts(problem, len(groups)):
        return None
    groups, rows = evenly(groups, _TRIED), np.arange(_TRIED)
    search = Search(program, groups, None if first is None else first[groups])
    others = 1 + (_OTHERS * rows[:, None] + np.arange(_OTHERS)) % (search.starts - 1)
    attempts = search.starts * rows[:, None] + np.column_stack([0 * rows, others])
    search.descend(attempts.ravel(), search.first_noise())
    converged = search.outcome[attempts] == Outcome.CONVERGED
    apart = abs(search.place[attempts] - search.place[attempts[:, :1]]).max(-1) > DISTINCT
    if (apart & converged & converged[:, :1]).any() or converged[:, 0].mean() < 0.9:
        return None
    shares = search.rms[attempts[:, 0]] / search.misfit.size
    return _UNUSUAL * float(np.median(shares[converged[:, 0]]))
