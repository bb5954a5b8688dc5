"""Beta at trial designs, with its slopes by the designed parameters."""

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from sweep.analysis.pointwise.program import Indices, Program
from sweep.analysis.reliability.form import search
from sweep.analysis.reliability.limit_state import LimitState
from sweep.analysis.reliability.reading import Risk
from sweep.analysis.reliability.solving import assess
from sweep.core.sampling import Floats

# Beyond this, a probability is no longer a float.
_GREATEST = 37.0
# Sampling does not tell one beta beyond this from another. Nor does a search start from so far.
REMOTE = 7.0
_TOLERANCE = 3e-3


class Betas:
    """Each row is a point of the chart. `free` has all the free values of each trial."""

    def __init__(self, risk: Risk, program: Program, points: Indices, evaluations: Indices) -> None:
        """It adds to each row's `evaluations`."""
        self.risk, self.program, self.points, self.evaluations = risk, program, points, evaluations
        self._normal = np.zeros((len(points), len(risk.failure.modes), len(risk.space.names)))

    def by_sampling(self, rows: Indices, free: Floats) -> Floats:
        """A row's trials share their random numbers."""
        limit = LimitState(self.risk, self.program, self.points[rows], free)
        beta = assess(limit).fields["beta"]
        np.add.at(self.evaluations, rows, limit.evaluations)
        return beta.clip(-REMOTE, _GREATEST)

    def by_form(self, rows: Indices, free: Floats, warm: bool) -> tuple[Floats, Floats]:
        """With its slopes. The modes are taken to fail independently.

        A `warm` search starts from the row's last design points.
        """
        limit = LimitState(self.risk, self.program, self.points[rows], free)
        shape = len(rows), len(limit.failure.modes)
        lanes, modes = np.divmod(np.arange(shape[0] * shape[1]), shape[1])
        starts = warm * self._normal[rows].reshape(len(lanes), -1)
        reached = search(limit, lanes, modes, starts, _TOLERANCE)
        if (lost := ~reached.converged & starts.any(1)).any():
            again = search(limit, lanes[lost], modes[lost], 0 * starts[lost], _TOLERANCE)
            for held, part in zip(reached, again, strict=True):
                held[lost] = part
        if warm:
            near = reached.converged & (abs(reached.beta) < REMOTE)
            self._normal[rows] = np.where(near[:, None], reached.normal, 0).reshape(*shape, -1)
        np.add.at(self.evaluations, rows, limit.evaluations)
        each = reached.beta.reshape(shape).clip(-_GREATEST, _GREATEST)
        safe = log_ndtr(each)
        whole = safe.sum(1) + np.log1p(-limit.space.outside[limit.cases])
        beta = ndtri_exp(whole)
        shares = np.exp((beta[:, None] ** 2 - each**2) / 2 + whole[:, None] - safe)
        slopes = np.where(reached.converged[:, None], reached.slopes, 0).reshape(*shape, -1)
        return beta, np.einsum("nm,nmk->nk", shares, slopes)
