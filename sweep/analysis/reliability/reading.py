"""Reading a config with uncertain parameters: each is free, over as wide a range as can be."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from math import inf, prod
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, StrictInt

from sweep.analysis.pointwise.chart import Chart
from sweep.analysis.pointwise.conditions import failure_modes
from sweep.analysis.pointwise.sides import UNITS, Conditions, Sides
from sweep.analysis.reliability.smoothing import Smoothed
from sweep.analysis.reliability.space import Space
from sweep.analysis.reliability.variables import CAUTIONS
from sweep.config.cases import CASE, SAMPLE
from sweep.config.distributions import is_distribution, read_correlations, read_distribution
from sweep.config.document import Document
from sweep.config.draft import Draft
from sweep.config.resolve import Rules, resolve
from sweep.config.schema import Config, Count, Names, Section, validated
from sweep.config.slips import slips
from sweep.core.bounds import Unknown, valid_range
from sweep.core.declaration import Parameter
from sweep.core.distributions import Distribution, correlation_factor
from sweep.core.errors import InputError, SweepWarning, listing, located
from sweep.core.expressions import Expression
from sweep.core.sampling import Floats
from sweep.core.sweeps import Sweep

FAILURE = "reliability.failure"
# How many deviations from its median a parameter is prepared for: the first that the model takes.
_REACHES = (8.5, 7.0, 6.0, 5.0, 4.5, 4.0, 3.5, 3.0, 2.0)
# A limit that is not itself valid is kept at this share of its distance from the median.
_CLEARANCE = 0.01
_FEWEST_DRAWS = 200


class Settings(Section):
    failure: Names
    method: Literal["auto", "form", "importance", "subset", "monte_carlo"] = "auto"
    tolerance: Annotated[float, Field(ge=1e-3, le=1, strict=True)] = 0.1
    evaluations: Annotated[StrictInt, Field(ge=1000, le=10**9)] = 200_000
    starts: Annotated[Count, Field(le=100)] = 10
    seed: Annotated[StrictInt, Field(ge=0)] = 0


class ReliabilityConfig(Config):
    reliability: dict[str, Any] | None = None


class Risk(NamedTuple):
    """A chart with uncertain parameters, and the conditions under which it fails."""

    chart: Chart
    space: Space
    failure: Conditions
    settings: Settings

    def cases(self, points: NDArray[np.intp]) -> NDArray[np.intp]:
        """Which of the space's fits holds at each point. The cases are the first axis."""
        return points // (prod(self.chart.points.values()) // len(self.space.tails))

    @property
    def evaluations(self) -> float:
        """About how many a point takes, with a derivative counted as one."""
        settings = self.settings
        if settings.method == "form":
            return 5 * len(self.space.names) + 300 * (settings.starts > 1)
        usual = 40 if settings.method in ("auto", "importance") else 2000
        return min(usual / settings.tolerance**2, settings.evaluations)


class UncertainRules(Rules):
    """Reads a config that may have [reliability]."""

    schema: type[ReliabilityConfig] = ReliabilityConfig
    config: ReliabilityConfig

    def __init__(self, document: Document, sides: Sides) -> None:
        super().__init__(document)
        self.sides, self.settings = sides, None
        self._stated: dict[str, Distribution] = {}
        self._drawn: list[str] = []
        self._fits: list[Smoothed] = []
        # For the lower end of a parameter (-1) or the upper (1), where it is not `_reach`.
        self._reach = _REACHES[0]
        self._reaches: dict[tuple[str, int], float] = {}
        if self.config.derivatives or self.config.precision != "float64":
            key = "derivatives" if self.config.derivatives else "precision"
            raise InputError(f"{key}: only a sweep takes this. Remove it.")
        if self.config.reliability is not None:
            with located("reliability"):
                self.settings = validated(Settings, self.config.reliability)
            with located(FAILURE):
                modes = [mode for text in self.settings.failure for mode in failure_modes(text)]
                if not modes:
                    raise InputError('is empty. Give a comparison, like "settlement > 25".')
            self._failure = sides.conditions(FAILURE, modes)

    @property
    def uncertain(self) -> list[str]:
        return [*self._stated, *self._drawn]

    @property
    def formulas(self) -> Mapping[str, Expression]:
        return self.sides.formulas

    def formula_key(self, name: str) -> str:
        return self.sides.keys[name]

    @property
    def samples(self) -> None:
        return None

    @property
    def outputs(self) -> Sequence[str] | None:
        # A cube of probabilities holds none, so those that are listed are only checked.
        return self.config.outputs or ()

    def cautions(self, sweep: Sweep) -> list[str]:
        return [*super().cautions(sweep), *CAUTIONS, UNITS]

    def unknown(self, name: str, spec: Any, declared: Parameter) -> Unknown | None:
        if not is_distribution(spec):
            return None
        if not self.settings:
            raise InputError("has a distribution, but there is no [reliability]. Give it a value.")
        self._stated[name] = distribution = read_distribution(spec, declared)
        low, middle, high = distribution.value(np.array(self._scores(name)))
        if self._scores(name)[::2] == [-_REACHES[0], _REACHES[0]]:
            # A distribution that ends is taken whole.
            ends = zip(distribution.support, (low, high), strict=True)
            whole = distribution.kind != "lognormal"
            low, high = (end if abs(end) < inf and (end or whole) else own for end, own in ends)
        return _within_validity(name, declared, low, middle, high)

    def add_inputs(self, draft: Draft) -> None:
        """Free the parameters that a fit's draws give."""
        self._drawn = [name for name, (dims, _) in draft.inputs.items() if SAMPLE in dims]
        if not self._drawn:
            return
        if not self.settings:
            raise InputError("cases.draws: are of use only with [reliability]. Remove them.")
        if draft.sizes.pop(SAMPLE) < _FEWEST_DRAWS:
            raise InputError(
                f"cases.draws: too few to tell their spread. Take {_FEWEST_DRAWS} or more."
            )
        del draft.labels[SAMPLE]
        draws = {name: draft.inputs.pop(name).values for name in self._drawn}
        for name, values in draws.items():
            if not np.ptp(values, axis=1).all():
                raise InputError(
                    f"cases.draws: those of {name} are all alike, or missing, in some case."
                )
        declared = [*map(draft.declaration, draws)]
        ranges = [*map(valid_range, declared)]
        self._fits = self._fits or [
            Smoothed(own, ranges) for own in np.stack([*draws.values()], -1)
        ]
        for i, name in enumerate(draws):
            ends = np.array([[fit.reach(z)[i] for z in self._scores(name)] for fit in self._fits])
            with located(f"cases.draws: {name}"):
                spread = ends[:, 0].min(), ends[:, 1].min(), ends[:, 2].max()
                draft.add_free(_within_validity(name, declared[i], *spread))

    def read(self, tables: Mapping[str, Any]) -> tuple[Chart, Risk | None]:
        """`tables` are the resolved ones of a subclass."""
        sweep, said = self._widest()
        if self.settings and not self.uncertain:
            raise InputError(
                "parameters: none is uncertain. Give some a distribution, like "
                "{ lognormal = [20, 5] }, or take a fit's draws in [cases]."
            )
        sweep, doubts = self.sides.in_like_units(sweep)
        doubts = doubts * (UNITS not in self.config.acknowledge)
        pairs, tables = self._correlations(), dict(tables)
        space = None
        if self.settings:
            self.sides.check_dependence(sweep, FAILURE, self.uncertain, "uncertain")
            tables["reliability"] = self.settings.model_dump()
            tables |= {"samples": {"correlation": pairs}} if pairs else {}
            low, high = np.array([*map(sweep.study.bounds, self.uncertain)]).T
            factor = correlation_factor([*self._stated], pairs)
            space = Space(self.uncertain, [*self._stated.values()], factor, self._fits, low, high)
            doubts += self._slips(sweep, space)
        for message in (*said, *doubts):
            warnings.warn(message, SweepWarning, stacklevel=5)
        resolved, doubts = {**sweep.resolved, **tables}, [*sweep.doubts, *doubts]
        sweep = replace(sweep, resolved=resolved, doubts=(*doubts,))
        chart = Chart(sweep, self.sides, (CASE,) if self._drawn else ())
        if self._drawn and any(CASE in reduction.over for reduction in sweep.reductions):
            raise InputError("reduce: each case has a fit of its own, so they cannot be reduced.")
        if space and self.settings:
            return chart, Risk(chart, space, self._failure, self.settings)
        return chart, None

    def _scores(self, name: str) -> list[float]:
        return [side * self._reaches.get((name, side), self._reach) for side in (-1, 0, 1)]

    def _widest(self) -> tuple[Sweep, list[Any]]:
        """The sweep, and its warnings. Its rules must hold at every corner of the ranges."""

        def attempt() -> tuple[Sweep, list[Any]] | InputError:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", SweepWarning)
                try:
                    return resolve(self), [warning.message for warning in caught]
                except InputError as error:
                    return error

        found = attempt()
        if isinstance(found, InputError) and self.uncertain:
            self._reach = _REACHES[-1]
            found = attempt()
            for reach in _REACHES[-2:0:-1] * (not isinstance(found, InputError)):
                held, self._reach = self._reach, reach
                if isinstance(wider := attempt(), InputError):
                    self._reach = held
                    break
                found = wider
            ends = [(name, side) for name in self.uncertain for side in (-1, 1)]
            for end in ends * (not isinstance(found, InputError)):
                self._reaches[end] = _REACHES[0]
                if isinstance(wider := attempt(), InputError):
                    del self._reaches[end]
                else:
                    found = wider
        if isinstance(found, InputError):
            raise found
        return found

    def _correlations(self) -> list[tuple[str, str, float]]:
        table = self.config.samples or {}
        if others := [key for key in table if key != "correlation"]:
            raise InputError(
                f"samples.{others[0]}: only `correlation` is read here. The samples are set by "
                f"{listing([*Settings.model_fields][1:])} in [reliability]."
            )
        with located("samples"):
            return read_correlations(table.get("correlation", ()), [*self._stated])

    def _slips(self, sweep: Sweep, space: Space) -> list[str]:
        """A range is too wide to show a slip of unit, so the means are looked at."""
        usual: Floats = space.usual[0]
        study = sweep.study.fixing(dict(zip(self._stated, usual, strict=False)))
        doubted = {doubt.split()[0] for doubt in sweep.doubts}
        found = slips(study, self.config.parameters, self.config.acknowledge)
        return [doubt for doubt in found if doubt.split()[0] in self._stated.keys() - doubted]


def _within_validity(
    name: str, declared: Parameter, low: float, middle: float, high: float
) -> Unknown:
    least, most = valid_range(declared)
    if not least < middle < most:
        raise InputError(f"its median, {middle:g}, must be {declared.describe_range()}.")
    if low <= least:
        low = least + _CLEARANCE * (middle - least) * (declared.minimum is None)
    if high >= most:
        high = most - _CLEARANCE * (most - middle) * (declared.maximum is None)
    return Unknown(name, float(low), float(high), log=low > 0 and high > 100 * low)


def read_risk(document: Document) -> Risk:
    if "design" in document.content:
        raise InputError("design: this config describes a design. Use `geosweep design`.")
    _, risk = UncertainRules(document, Sides()).read({})
    assert risk is not None
    return risk
