"""Reading a design's config: which parameters are free, what is wanted, and what must hold."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import Field

from sweep.analysis.design.variables import CAUTIONS
from sweep.analysis.pointwise.chart import Chart
from sweep.analysis.pointwise.conditions import breaches
from sweep.analysis.pointwise.sides import Conditions, Sides
from sweep.analysis.reliability.reading import FAILURE, ReliabilityConfig, Risk, UncertainRules
from sweep.config.document import Document
from sweep.config.schema import Count, Names, Section, validated
from sweep.config.values import bounds_of, is_log_scale
from sweep.core.bounds import Unknown
from sweep.core.declaration import Parameter
from sweep.core.errors import InputError, listing, located
from sweep.core.expressions import parse_expression
from sweep.core.sweeps import Sweep

BETA, PROBABILITY = "beta", "probability"
_REQUIRE = "design.require"
# Bounds this far apart are searched on a log scale.
_WIDE = 10


class Settings(Section):
    minimise: str | None = None
    maximise: str | None = None
    require: Names = ()
    # Both are for each designed parameter.
    scan: Annotated[Count, Field(le=10_000)] = 32
    starts: Annotated[Count, Field(le=100)] = 4


class DesignConfig(ReliabilityConfig):
    design: dict[str, Any]


class _Spec(Section):
    design: Any
    scale: Literal["linear", "log"] | None = None


class Designed(Unknown):
    def resolved(self) -> dict[str, Any]:
        return {"design": [self.low, self.high], "scale": "log" if self.log else "linear"}


class Brief(NamedTuple):
    """A design fails where any mode of `breach` is true. `owners` has each mode's requirement."""

    chart: Chart
    designed: Sequence[Designed]
    settings: Settings
    # The place of the objective among the chart's sides.
    objective: int
    breach: Conditions
    owners: Sequence[int]
    risk: Risk | None

    @property
    def names(self) -> list[str]:
        return [each.name for each in self.designed]

    @property
    def needs_beta(self) -> bool:
        return any(self.chart.sides.places.values())


class _DesignRules(UncertainRules):
    schema = DesignConfig
    config: DesignConfig

    def __init__(self, document: Document) -> None:
        super().__init__(document, Sides((BETA, PROBABILITY) * ("reliability" in document.content)))
        self.designed: dict[str, Designed] = {}
        with located("design"):
            self.asked = asked = validated(Settings, self.config.design)
            if (asked.minimise is None) == (asked.maximise is None):
                raise InputError('give one of minimise and maximise, like minimise = "diameter".')
        self.key = f"design.{'maximise' if asked.minimise is None else 'minimise'}"
        with located(self.key):
            wanted = parse_expression(asked.minimise or asked.maximise or "")
            self.objective = self.sides.add(self.key, wanted)
        with located(_REQUIRE):
            if len({*asked.require}) < len(asked.require):
                raise InputError("has the same requirement twice. Keep one.")
            each = [breaches(text) for text in asked.require]
        self.owners = [number for number, modes in enumerate(each) for _ in modes]
        self.breach = self.sides.conditions(_REQUIRE, [mode for modes in each for mode in modes])
        self.keeps = sorted({n for formula in self.formulas.values() for n in formula.names})
        config = self.config
        own = {*config.parameters, *config.variables, *config.derived, *config.reduce}
        for name in {BETA, PROBABILITY}.intersection(self.keeps) - own:
            raise InputError(
                f"design: {name} needs [reliability], to say what counts as a failure."
            )

    @property
    def outputs(self) -> Sequence[str] | None:
        return self.config.outputs

    def cautions(self, sweep: Sweep) -> list[str]:
        return [*super().cautions(sweep), *CAUTIONS]

    def unknown(self, name: str, spec: Any, declared: Parameter) -> Unknown | None:
        if not (isinstance(spec, Mapping) and "design" in spec):
            return super().unknown(name, spec, declared)
        given = validated(_Spec, spec)
        if not declared.continuous:
            raise InputError("is not a continuous parameter. List its values, and compare designs.")
        with located("design"):
            low, high = bounds_of(given.design, declared)
        log = is_log_scale(given.scale, low, high >= _WIDE * low)
        self.designed[name] = Designed(name, low, high, log)
        return self.designed[name]


def read_brief(document: Document) -> Brief:
    rules = _DesignRules(document)
    chart, risk = rules.read({"design": rules.asked.model_dump(exclude_none=True)})
    sides, sweep, names = chart.sides, chart.sweep, [*rules.designed]
    if not names:
        raise InputError("parameters: none is designed. Mark some, like { design = [0.5, 4] }.")
    sides.check_dependence(sweep, _REQUIRE, names, "designed")
    if any(sides.places.values()):
        failure = [
            place for place, name in enumerate(sides.names) if sides.keys.get(name) == FAILURE
        ]
        if not any(sides.moves(sweep, place, names) for place in failure):
            raise InputError(
                f"{FAILURE}: cannot depend on any designed parameter ({listing(names)}), so nor "
                "can beta."
            )
    reserved = any(rules.objective in places for places in sides.places.values())
    if not reserved and not sides.moves(sweep, rules.objective, names):
        raise InputError(
            f"{rules.key}: cannot depend on any designed parameter ({listing(names)})."
        )
    for name in names:
        if not any(sides.moves(sweep, place, [name]) for place in range(len(sides.names))):
            raise InputError(
                f"parameters.{name}: neither the objective nor any requirement can depend on it. "
                "Give it a value."
            )
    designed = [*rules.designed.values()]
    return Brief(chart, designed, rules.asked, rules.objective, rules.breach, rules.owners, risk)
