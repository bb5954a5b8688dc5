"""A chart of probabilities as a job of the engine."""

from typing import Any, Self

from sweep.analysis.pointwise.job import ChartJob, Fields, Layout, caution_bits
from sweep.analysis.pointwise.program import Indices
from sweep.analysis.reliability.limit_state import LimitState
from sweep.analysis.reliability.reading import Risk, read_risk
from sweep.analysis.reliability.solving import assess
from sweep.analysis.reliability.variables import CAUSES, CAUTIONS, Outcome, add_probabilities
from sweep.config.document import Document
from sweep.core.variables import CAUTION


class ReliabilityJob(ChartJob):
    kind, codes, causes = "reliability", Outcome, CAUSES

    def __init__(self, risk: Risk) -> None:
        self.risk, layout = risk, Layout(risk.chart)
        add_probabilities(layout, risk.space.names)
        super().__init__(layout, CAUTIONS, risk.evaluations)

    @classmethod
    def read(cls, document: Document) -> Self:
        return cls(read_risk(document))

    def attributes(self) -> dict[str, Any]:
        return super().attributes() | {"uncertain": " ".join(self.risk.space.names)}

    def solve(self, points: Indices) -> Fields:
        fields, raised = assess(LimitState(self.risk, self.program, points))
        return fields | {CAUTION: caution_bits(CAUTIONS, raised)}
