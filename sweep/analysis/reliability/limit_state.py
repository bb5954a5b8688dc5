"""The conditions of failure, as a function of independent standard normal variables."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sweep.analysis.pointwise.program import Indices, Program, Sloped
from sweep.analysis.reliability.reading import Risk
from sweep.core.sampling import Floats


class Judged(NamedTuple):
    """What became of some samples. A sample outside the prepared ranges is neither."""

    gaps: Floats
    failed: NDArray[np.bool_]
    # Where the model has no value, and so cannot tell.
    void: NDArray[np.bool_]

    @property
    def counted(self) -> NDArray[np.bool_]:
        return self.failed | self.void


class LimitState:
    """Each row is a point of the chart, with values `held` for any other free parameters."""

    def __init__(
        self, risk: Risk, program: Program, points: Indices, held: Floats | None = None
    ) -> None:
        self.risk, self.program, self.points = risk, program, points
        self.space, self.failure, self.cases = risk.space, risk.failure, risk.cases(points)
        free = risk.chart.sweep.study.free
        self.size, self._uncertain = len(risk.space.names), [*map(free.index, risk.space.names)]
        self._held = np.zeros((len(points), len(free))) if held is None else held
        self.evaluations = np.zeros(len(points), np.int64)

    def sloped(self, rows: Indices, normal: Floats) -> tuple[Sloped, Floats]:
        """An evaluation for each row, and the slopes of its sides by the normal variables."""
        free, cases = self._held[rows], self.cases[rows]
        free[:, self._uncertain] = self.space.values(cases, normal)
        found = self.program.sloped(self.points[rows], free)
        self.evaluations += np.bincount(rows, minlength=len(self.points))
        return found, found.slopes[..., self._uncertain] @ self.space.jacobian(cases, normal)

    def judge(self, rows: Indices, normal: Floats) -> Judged:
        """Several samples for each of some distinct rows."""
        return self.judge_values(rows, self.space.values(self.cases[rows], normal))

    def judge_values(self, rows: Indices, values: Floats) -> Judged:
        free = np.repeat(self._held[rows, None], values.shape[1], 1)
        free[..., self._uncertain] = values
        gaps = self.failure.gaps(self.program.values(self.points[rows], free))
        self.evaluations[rows] += values.shape[1]
        inside = self.space.is_inside(values)
        failed = self.failure.met(gaps).any(-1) & inside
        return Judged(gaps, failed, self.failure.open(gaps).any(-1) & inside & ~failed)

    def sample(self, row: int, normal: Floats) -> Judged:
        return Judged(*(part[0] for part in self.judge(np.array([row]), normal[None])))
