"""The posteriors of one chunk of groups, written over their least-squares results."""

from collections.abc import Sequence
from zlib import crc32

import numpy as np
from scipy.special import chdtrc

from sweep.analysis.fit.bayes.posterior import Posterior, Prior
from sweep.analysis.fit.bayes.program import Program
from sweep.analysis.fit.bayes.sampler import Run, sample
from sweep.analysis.fit.bayes.summary import LEVELS, shape_of
from sweep.analysis.fit.problem import Problem
from sweep.analysis.fit.results import (
    DIAGNOSTICS,
    EVALUATIONS,
    RIGID_BASE,
    Caution,
    Outcome,
    Reason,
)
from sweep.analysis.fit.schema import Sampling
from sweep.analysis.fit.slots import GROUP, Indices
from sweep.analysis.fit.solving import Fields
from sweep.analysis.fit.variables import group_derived
from sweep.core.bounds import Bounds, Values
from sweep.core.variables import CAUTION, STATUS
from sweep.io.tables.fits import draws_name

# The least-squares fit has seen these already, and no sampling would mend them.
_HOPELESS = (Outcome.NO_READINGS, Outcome.LACKS_POSITION)
_REDONE = (
    Caution.NOT_IDENTIFIABLE | Caution.AT_BOUND | Caution.SEVERAL_SOLUTIONS | Caution.NO_REDUNDANCY
)
# A model's caution is raised if it holds at more than this share of the draws.
_RARE = 0.025
_IMPLAUSIBLE = 1e-3


class Posteriors:
    """`fields` are those of the least-squares fits of the groups in `part`. `fill` changes them."""

    def __init__(
        self, problem: Problem, sampling: Sampling, program: Program, part: slice, fields: Fields
    ) -> None:
        self.problem, self.sampling, self.program = problem, sampling, program
        self.first, self.bounds = part.start, Bounds.of(problem.unknowns)
        self.names = [unknown.name for unknown in problem.unknowns]
        self.shared = np.array([unknown.shared for unknown in problem.unknowns])
        self.fields = {name: np.array(values) for name, values in fields.items()}
        self._priors: dict[int, Prior] = {}

    def fill(self) -> Fields:
        fields, count = self.fields, len(self.fields[STATUS])
        replaced = [name + end for name in self.names for end in ("_std_error", "_low", "_high")]
        replaced += [
            o + end for o in self.problem.study.outputs for end in ("_predicted", "_residual")
        ]
        for name in (*replaced, "rms", "correlation"):
            fields[name] = np.full(fields[name].shape, np.nan)
        for name in (*self.names, *group_derived(self.problem)):
            fields[name] = np.full(count, np.nan)
            fields[draws_name(name)] = np.full((count, self.sampling.draws), np.nan)
        fields |= {name: np.full(count, np.nan) for name in DIAGNOSTICS}
        fields[EVALUATIONS] = np.zeros(count, int)
        fields["at_bound"][:], fields["reason"][:] = False, Reason.NOT_FITTED
        fields[CAUTION] &= ~int(_REDONE)
        rows = np.flatnonzero(~np.isin(fields[STATUS], _HOPELESS))
        # A place outside the model's domain is NaN, and is dealt with as such.
        with np.errstate(all="ignore"):
            for together in [rows] if self.shared.any() and rows.size else rows[:, None]:
                self._fit(together)
        fields["identifiable"] = fields["reason"] == Reason.IDENTIFIABLE
        return fields

    def _fit(self, rows: Indices) -> None:
        """Sample the one posterior of some groups."""
        fields, readings, groups = self.fields, self.problem.readings, rows + self.first
        slots = _slots(self.shared, len(rows))
        observed, weight = readings.observed[groups], readings.weight[groups]
        present, size = weight > 0, slots.max() + 1
        predicts = [self.program.of(group) for group in groups.tolist()]
        seen = [(at, o[at], w[at]) for at, o, w in zip(present, observed, weight, strict=True)]

        def misfits(places: Values) -> Values:
            each = zip(predicts, slots, seen, strict=True)
            return np.hstack([(f(places[own])[0][:, at] - o) * w for f, own, (at, o, w) in each])

        searched = (fields[STATUS][rows] == Outcome.CONVERGED).all()
        used = min(fields["jacobian_rank"][rows].sum(), size) if searched else size
        if readings.noise is None and present.sum() <= used:
            return self._fail(rows, Outcome.NEEDS_NOISE)
        magnitude = float(np.sqrt(np.mean((observed * weight)[present] ** 2))) or 1.0
        posterior = Posterior(
            self._prior(slots), misfits, weight[present], magnitude, readings.noise
        )
        labels = readings.groups.labels
        label = "" if labels is None or self.shared.any() else str(labels[groups[0]])
        random = np.random.default_rng([self.sampling.seed, crc32(label.encode())])
        draws, limit = self.sampling.draws, self.sampling.max_evaluations
        run = sample(posterior, random, self._hints(rows, slots), draws, limit)
        fields[EVALUATIONS][rows] = posterior.evaluations
        found = draws * run.effective_share, run.log_evidence, run.log_evidence_error
        for name, value in zip(DIAGNOSTICS, found, strict=True):
            fields[name][rows] = value
        if run.outcome != Outcome.CONVERGED:
            return self._fail(rows, run.outcome)
        if not searched:
            poor = chdtrc(max(posterior.count - size, 1), run.least_squares) < _IMPLAUSIBLE
            fields[CAUTION][rows] = Caution.POOR_FIT.value * (posterior.known and poor)
        fields[STATUS][rows] = Outcome.CONVERGED
        for row, own, predict in zip(rows.tolist(), slots, predicts, strict=True):
            self._describe(row, run, own)
            self._compare(row, *predict(run.places[own, -1]))

    def _fail(self, rows: Indices, outcome: Outcome) -> None:
        """Where the model has no value, the least-squares fit's flags say why."""
        self.fields[STATUS][rows] = outcome
        if outcome != Outcome.OUTSIDE_DOMAIN:
            self.fields[CAUTION][rows] = 0
        if RIGID_BASE in self.fields:
            self.fields[RIGID_BASE][rows] = np.nan

    def _prior(self, slots: Indices) -> Prior:
        if len(slots) not in self._priors:
            which = np.unique(slots, return_index=True)[1] % slots.shape[1]
            self._priors[len(slots)] = Prior(Bounds(*(part[which] for part in self.bounds)))
        return self._priors[len(slots)]

    def _hints(self, rows: Indices, slots: Indices) -> Values:
        """The distinct places that the least-squares starts converged to, as [unknown, start]."""
        ends = np.stack([self.fields[f"{name}_by_start"][rows] for name in self.names], -1)
        places = np.empty((slots.max() + 1, ends.shape[1]))
        places[slots] = self.bounds.places(ends).clip(0, 1).mT
        places = places[:, np.isfinite(places).all(0)]
        return places[:, np.sort(np.unique(places.round(5), axis=1, return_index=True)[1])]

    def _describe(self, row: int, run: Run, own: Sequence[int]) -> None:
        # Chain after chain, so that any tool can see how each draw follows from the last.
        places = run.places[own].mT.reshape(len(own), -1)
        fields, shape = self.fields, shape_of(places, self.bounds)
        places = places[:, : self.sampling.draws]
        values = dict(zip(self.names, self.bounds.values(places.T).T, strict=True))
        for name, drawn in values.items():
            median, low, high = np.quantile(drawn, LEVELS)
            each = {"": median, "_low": low, "_high": high, "_std_error": drawn.std(ddof=1)}
            for end, value in each.items():
                fields[name + end][row] = value
            fields[draws_name(name)][row] = drawn
        for name, (dims, given) in self.problem.known.items():
            values[name] = given[self.first + row] if GROUP in dims else given
        for name in group_derived(self.problem):
            values[name] = self.problem.study.expressions[name].evaluate(values, np)
            fields[name][row], fields[draws_name(name)][row] = np.median(values[name]), values[name]
        fields["correlation"][row] = np.corrcoef(places)
        fields["at_bound"][row] = shape.at_bound
        fields["reason"][row] = np.where(shape.vague, Reason.TOO_UNCERTAIN, Reason.IDENTIFIABLE)
        bits = Caution.NOT_IDENTIFIABLE, Caution.AT_BOUND, Caution.SEVERAL_SOLUTIONS
        fields[CAUTION][row] |= sum(b.value for b, on in zip(bits, shape, strict=True) if on.any())

    def _compare(self, row: int, predictions: Values, flags: Indices) -> None:
        """The median prediction: that of the medians could lie off a ridge, or between modes."""
        fields, problem = self.fields, self.problem
        weight = problem.readings.weight[self.first + row]
        predicted = np.where(weight > 0, np.median(predictions, 0), np.nan)
        residual = problem.readings.observed[self.first + row] - predicted
        for index, name in enumerate(problem.study.outputs):
            fields[f"{name}_predicted"][row] = predicted[:, index]
            fields[f"{name}_residual"][row] = residual[:, index]
        fields["rms"][row] = np.sqrt(np.nanmean((residual * weight) ** 2))
        raised = np.bitwise_or.reduce(flags[:, (weight > 0).any(-1)], 1)
        for bit, flag in enumerate(problem.study.model.flags):
            if flag.caution and (raised >> bit & 1).mean() > _RARE:
                fields[CAUTION][row] |= 1 << len(Caution) + bit


def _slots(shared: np.typing.NDArray[np.bool_], groups: int) -> Indices:
    """Where each group's unknowns lie among those of them all: [group, unknown]."""
    numbers = np.arange(groups * len(shared)).reshape(groups, -1)
    slots = np.unique(np.where(shared, numbers[0], numbers), return_inverse=True)[1]
    return slots.reshape(groups, -1)
