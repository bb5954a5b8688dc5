"""A design chart as a job of the engine."""

from typing import Any, Self

from sweep.analysis.design.landscape import Landscape
from sweep.analysis.design.reading import Brief, read_brief
from sweep.analysis.design.solving import solve_designs
from sweep.analysis.design.variables import CAUSES, CAUTIONS, ENDINGS, Verdict
from sweep.analysis.pointwise.job import ChartJob, Fields, Layout, caution_bits
from sweep.analysis.pointwise.program import Indices
from sweep.analysis.reliability import variables as chances
from sweep.config.document import Document
from sweep.core.variables import CAUTION, REQUIREMENT, parameter_attrs


class DesignJob(ChartJob):
    kind, codes, causes, stores_results = "design", Verdict, CAUSES, True

    def __init__(self, brief: Brief) -> None:
        self.brief, risk, layout = brief, brief.risk, _layout(brief)
        self._cautions = CAUTIONS | (chances.CAUTIONS if risk else {})
        size = len(brief.designed)
        evaluations = float(brief.settings.scan * size * min(size, 2) + 20 * size**2 * (1 + size))
        if risk:
            chances.add_probabilities(layout, risk.space.names)
            nested = 6 * evaluations + risk.evaluations
            evaluations += risk.evaluations + nested * brief.needs_beta
        super().__init__(layout, self._cautions, evaluations)

    @classmethod
    def read(cls, document: Document) -> Self:
        return cls(read_brief(document))

    def attributes(self) -> dict[str, Any]:
        named = {"designed": " ".join(self.brief.names)}
        if self.brief.risk:
            named["uncertain"] = " ".join(self.brief.risk.space.names)
        return super().attributes() | named

    def solve(self, points: Indices) -> Fields:
        fields, raised = solve_designs(Landscape(self.brief, self.program, points))
        return fields | {CAUTION: caution_bits(self._cautions, raised)}


def _layout(brief: Brief) -> Layout:
    chart, settings, layout = brief.chart, brief.settings, Layout(brief.chart)
    for ending, meaning in ENDINGS.items():
        for name in brief.names:
            attrs = parameter_attrs(chart.sweep.study, name)
            layout.number(name + ending, attrs["units"], meaning.format(attrs["long_name"]))
    units, breach = chart.sides.units, brief.breach
    wanted = settings.minimise or settings.maximise
    layout.number("objective", units[brief.objective] or "1", f"objective: {wanted}")
    for result in chart.results:
        layout.add(result.name, result.attrs, [d for d in result.dims if d not in chart.points])
    if settings.require:
        firsts = [breach.modes[brief.owners.index(i)][0] for i in range(len(settings.require))]
        own = [units[breach.lesser[first]] for first in firsts]
        layout.label(REQUIREMENT, REQUIREMENT, settings.require, "requirement")
        layout.label("requirement_unit", REQUIREMENT, own, "unit of the margin")
        unit = own[0] if len({*own}) == 1 else "1"
        layout.number("margin", unit, "what is to spare, in the requirement's unit", [REQUIREMENT])
        meaning = "1 where the requirement stops the design, or is missed"
        layout.add("governs", {"units": "1", "long_name": meaning}, [REQUIREMENT], "int8")
    return layout
