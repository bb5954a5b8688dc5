"""A chart: the points at which a search is made, and what one evaluation there costs."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from math import prod

from sweep.analysis.pointwise.sides import Sides
from sweep.core.results import result_variables
from sweep.core.sweeps import Sweep
from sweep.core.variables import ABOUT, STATUS, Variable, caution_messages
from sweep.engine.budget import Cost, memory, seconds


@dataclass(frozen=True, eq=False)
class Chart:
    """Its points are those of the axes that the `sides` still vary along."""

    sweep: Sweep
    sides: Sides
    # Axes along which the uncertainty itself varies.
    also: tuple[str, ...] = ()

    @cached_property
    def points(self) -> Mapping[str, int]:
        used = {dim for name in self.sides.formulas for dim in self.sweep.quantities[name].dims}
        return {
            dim: size for dim, size in self.sweep.study.axes.items() if dim in {*used, *self.also}
        }

    @cached_property
    def block(self) -> Mapping[str, int]:
        """What one evaluation covers: one value along each of the chart's unreduced axes."""
        single = self.points.keys() - {d for r in self.sweep.reductions for d in r.over}
        return {dim: 1 if dim in single else n for dim, n in self.sweep.study.axes.items()}

    @cached_property
    def results(self) -> list[Variable]:
        """The outputs, reductions and derived results of the config itself."""
        variables = result_variables(self.sweep).values()
        plain = (v for v in variables if not v.is_tallied and ABOUT not in v.attrs)
        return [variable for variable in plain if variable.name not in self.sides.formulas]

    @cached_property
    def cautions(self) -> dict[str, dict[str, str]]:
        """The messages of each of the sweep's variables of cautions."""
        flags = (v for v in result_variables(self.sweep).values() if v.is_tallied)
        # A side without a value is counted as such.
        own = (
            v for v in flags if v.name != STATUS and v.attrs.get(ABOUT) not in self.sides.formulas
        )
        return {variable.name: caution_messages(variable.attrs) for variable in own}

    @cached_property
    def cost(self) -> Cost:
        """Of one evaluation, without derivatives."""
        study = self.sweep.study
        parts = [Cost(study.dims_without(w.without), w.seconds, w.bytes) for w in study.work]
        values = prod(self.block.values()) * len(study.outputs)
        return Cost(
            (*self.points,),
            seconds(parts, self.block) + 1e-8 * values,
            memory(parts, self.block) + 24 * values,
        )
