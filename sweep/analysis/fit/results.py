"""A fit's cube in words and tables. None of this needs JAX."""

import json
from collections import defaultdict
from collections.abc import Iterator
from enum import IntEnum, IntFlag
from itertools import compress
from typing import TYPE_CHECKING, Any

import numpy as np

from sweep.core.errors import listing
from sweep.core.variables import CAUTION, STATUS, caution_messages
from sweep.io.tables.fits import derived_names, fit_column
from sweep.io.tables.notices import printable

if TYPE_CHECKING:
    import xarray as xr

RIGID_BASE = "rigid_base"
# In m, of the layer over such a base. One that is deeper hardly changes the shape of a basin.
BASE_THICKNESSES = (0.2, 50.0)
# The share of sound fits that the test for a pattern doubts.
CHANCE = 0.01
# The fewest fits that show what is ordinary, and the most times their median rms that is.
_SURVEY, _ORDINARY = 8, 2.5
_GROUPS_NAMED = 8


class Outcome(IntEnum):
    """The values of a fit's `status`."""

    PENDING = 0
    CONVERGED = 1
    OUTSIDE_DOMAIN = 2
    ITERATION_LIMIT = 3
    STALLED = 4
    NO_READINGS = 5
    LACKS_POSITION = 6
    NOT_MIXED = 7
    NEEDS_NOISE = 8


class Reason(IntEnum):
    """Why a parameter is not identifiable."""

    NOT_FITTED = 0
    IDENTIFIABLE = 1
    NO_EFFECT = 2
    TRADE_OFF = 3
    TOO_UNCERTAIN = 4
    RIVAL_START = 5


class Caution(IntFlag):
    """The lowest bits of a fit's `caution`. The model's own flags follow."""

    NOT_IDENTIFIABLE = 1
    AT_BOUND = 2
    SEVERAL_SOLUTIONS = 4
    NO_REDUNDANCY = 8
    RESTS_ON_PRIOR = 16
    POOR_FIT = 32


CAUTIONS = {
    Caution.NOT_IDENTIFIABLE: "a parameter is not identifiable",
    Caution.AT_BOUND: "a parameter is at a bound",
    Caution.SEVERAL_SOLUTIONS: "distinct starts fit equally well, so the values are one answer "
    "of several",
    Caution.NO_REDUNDANCY: "no reading is left over to show the noise, so there are no intervals. "
    "Add readings, or state data.noise",
    Caution.RESTS_ON_PRIOR: "the readings alone do not fix every parameter, so the values rest on "
    "the priors",
    Caution.POOR_FIT: "the residuals are too large for the stated noise, so the intervals are too "
    "narrow. Check the model and the noise",
}
# What some of them mean of a posterior, whose draws are sound all the same.
OF_POSTERIORS = {
    Caution.NOT_IDENTIFIABLE: "the readings hardly narrow {} within the bounds, so the bounds set "
    "the interval",
    Caution.AT_BOUND: "the draws of {} reach a bound, so the interval rests on that bound as well "
    "as on the readings",
    Caution.SEVERAL_SOLUTIONS: "the posterior has separate modes, so a median may lie between them "
    "and explain nothing. Use the draws, or narrow the bounds to one mode",
}
# Of a posterior, with their meanings.
DIAGNOSTICS = {
    "effective_draws": "independent draws that would be as good, for the worst parameter",
    "log_evidence": "natural logarithm of the readings' density under the model and its priors",
    "log_evidence_std_error": "standard error of log_evidence",
}
EVALUATIONS = "evaluations"
# The bits after the model's flags.
INADEQUACIES = {
    "patterned_residuals": "the residuals follow a pattern, so the model does not explain the "
    "readings, and the values may be far outside their intervals. Check the layers, the fixed "
    "parameters and the zero of the gauges",
    "large_residuals": "the residuals are far larger than instruments err by, so a reading is "
    "faulty or the model does not explain them. Check the data and the model, or state data.noise",
    "rigid_base": "a rigid base would explain the residuals",
}
# And after those, where unknowns are shared.
OF_SHARING = {
    "unlike_groups": "the groups would fit far better with values of their own than with shared "
    "ones, so the values may be far outside their intervals. Fit without `shared` to see how they "
    "vary",
}
_FAILURES = {
    Outcome.PENDING: "not yet fitted. Run the config again",
    Outcome.OUTSIDE_DOMAIN: "not converged: the model has no value at the starts, or in the way of "
    "a better fit. Check the data and the bounds",
    Outcome.ITERATION_LIMIT: "not converged within the limit of iterations. Raise "
    "fit.max_iterations, or fit fewer parameters",
    Outcome.STALLED: "not converged: no step lowers the misfit, though its slope is not zero. "
    "The model may have a kink or a jump there",
    Outcome.NO_READINGS: "not fitted, since there are no readings",
    Outcome.LACKS_POSITION: "not fitted: the readings differ, but nothing says where or when each "
    'was taken. Name the column for {0}, as in columns = {{ {1} = "..." }} under [data]. If they '
    "are repeats, give {0} a value",
    Outcome.NOT_MIXED: "the sampler has not mixed, so there are no values. State data.noise if the "
    "readings are almost exact, fix a parameter that trades off with another, or raise "
    "fit.max_evaluations",
    Outcome.NEEDS_NOISE: "not sampled, since no reading is left over to show the noise. State "
    "data.noise, or add readings",
}
_REASONS = {
    Reason.NOT_FITTED: "the fit did not converge",
    Reason.NO_EFFECT: "the readings do not respond to it. Give it a value",
    Reason.TOO_UNCERTAIN: "the 95 % interval is wider than the bounds, or spans more than a factor "
    "of 100. Give a value or a prior",
    Reason.RIVAL_START: "another start fits equally well with a different value. Narrow the bounds",
}


def rms_scale(cube: "xr.Dataset") -> tuple[float, str]:
    """The factor and the unit with which `rms` is shown."""
    return (100, "%") if cube.attrs["residuals"] == "relative" else (1, cube["rms"].attrs["units"])


def records(cube: "xr.Dataset") -> list[dict[str, Any]]:
    """One dict of plain values for each fit, as `geosweep fit --json` prints them."""
    fits = _Fits(cube)
    fields = {"value": "", "std_error": "_std_error", "low": "_low", "high": "_high"}
    numbers = {
        name: {key: fits.column(name + suffix).tolist() for key, suffix in fields.items()}
        for name in fits.names
    }
    sampled = [*DIAGNOSTICS, EVALUATIONS] * fits.sampled
    units = {name: cube[name].attrs["units"] for name in (*fits.names, *fits.derived, "rms")}
    plain = {
        name: fits.column(name).tolist()
        for name in (
            "rms",
            "readings",
            "iterations",
            "correlation",
            "singular_value",
            *fits.derived,
            *sampled,
        )
    }
    found = []
    for index, label in enumerate(fits.labels):
        reasons = fits.reasons(index)
        parameters = {
            name: {key: values[index] for key, values in numbers[name].items()}
            | {
                "unit": units[name],
                "at_bound": bool(fits.at_bound[index, position]),
                "identifiable": name not in reasons,
                "reason": reasons.get(name),
            }
            for position, name in enumerate(fits.names)
        }
        found.append(
            {
                "group": label,
                "status": Outcome(fits.status[index]).name.lower(),
                "rms": plain["rms"][index],
                "rms_unit": units["rms"],
                "parameters": parameters,
                "derived": {n: {"value": plain[n][index], "unit": units[n]} for n in fits.derived},
                "readings": plain["readings"][index],
                "iterations": plain["iterations"][index],
                "correlation": plain["correlation"][index],
                "singular_values": plain["singular_value"][index],
                **{name: plain[name][index] for name in sampled},
                "warnings": [*fits.warnings(index)],
            }
        )
    return found


def concerns(cube: "xr.Dataset") -> list[str]:
    """Each thing that needs the user's attention, once, with the groups that it applies to."""
    fits, groups = _Fits(cube), defaultdict(list)
    for index in np.flatnonzero((fits.status != Outcome.CONVERGED) | (fits.caution != 0)).tolist():
        for message in fits.warnings(index):
            groups[message].append(printable(str(fits.labels[index])))
    if "group" not in cube.dims:
        return [*groups]
    subject = printable(cube["group"].attrs["long_name"])
    counted = f"of {len(fits.labels):,} fits"
    return [
        f"{len(own):,} {counted} ({subject} {listing(own, _GROUPS_NAMED)}): {text}"
        for text, own in groups.items()
    ]


class _Fits:
    """A fit's cube, read as a list of fits whether or not it has groups."""

    def __init__(self, cube: "xr.Dataset") -> None:
        self.cube, self.grouped = cube, "group" in cube.dims
        self.labels: list[Any] = cube["group"].values.tolist() if self.grouped else [None]
        self.names: list[str] = cube.attrs["fitted"].split()
        self.sampled = cube.attrs.get("method") == "bayes"
        self.derived = derived_names(cube)
        self.status, self.caution = self.column(STATUS), self.column(CAUTION)
        self.at_bound, self.reason = self.column("at_bound"), self.column("reason")
        self.rank = self.column("jacobian_rank")
        self.messages = caution_messages(cube.variables[CAUTION].attrs)
        self.acknowledged = json.loads(cube.attrs.get("config", "{}")).get("acknowledge", ())
        self.caution = self.caution & ~self._by_chance()
        self.unstated = cube.attrs.get("unstated", "").split() or [""]

    def _by_chance(self) -> Any:
        """The bits of patterns that a sound survey of this size would show, in ordinary fits."""
        own = ("patterned_residuals", RIGID_BASE)
        bits = sum(1 << bit for bit, name in enumerate(self.messages) if name in own)
        good, found = self.status == Outcome.CONVERGED, np.count_nonzero(self.caution & bits)
        if good.sum() < _SURVEY or not found:
            return 0
        from scipy.special import bdtrc

        rms = self.column("rms")
        ordinary = rms <= _ORDINARY * np.median(rms[good])
        return bits * ordinary * (bdtrc(found - 1, good.sum(), 2 * CHANCE) > CHANCE)

    def column(self, name: str) -> Any:
        return fit_column(self.cube, name)

    def reasons(self, index: int) -> dict[str, str]:
        """Why each parameter that is not identifiable is not."""
        codes = dict(zip(self.names, self.reason[index].tolist(), strict=True))
        tangled = [name for name, code in codes.items() if code == Reason.TRADE_OFF]
        trade_off = (
            f"changes in {_and(tangled)} can cancel out, and the readings fix only "
            f"{self.rank[index]} combination{'s' * int(self.rank[index] != 1)} of the "
            f"{len(codes)} parameters. Give one a value or a prior, or add readings of another kind"
        )
        vague = {Reason.TOO_UNCERTAIN: OF_POSTERIORS[Caution.NOT_IDENTIFIABLE].format("it")}
        return {
            name: (_REASONS | vague if self.sampled else _REASONS).get(code, trade_off)
            for name, code in codes.items()
            if code != Reason.IDENTIFIABLE
        }

    def warnings(self, index: int) -> Iterator[str]:
        if self.status[index] != Outcome.CONVERGED:
            told = _FAILURES[self.status[index]]
            yield f"{told.format(' or '.join(self.unstated), self.unstated[0])}."
        elif self.sampled:
            yield from self._of_posterior(index)
        else:
            alike = defaultdict(list)
            for name, reason in self.reasons(index).items():
                alike[reason].append(name)
            for reason, names in alike.items():
                verb = "is" if len(names) == 1 else "are"
                yield f"{_and(names)} {verb} not identifiable: {reason}."
        for position in np.flatnonzero(self.at_bound[index] * (not self.sampled)):
            yield (
                f"{self.names[position]} is at a bound, so the bound set its value and not the "
                "readings. Widen it, or check the model and the units."
            )
        said = sum(OF_POSTERIORS) if self.sampled else Caution.NOT_IDENTIFIABLE | Caution.AT_BOUND
        remaining = int(self.caution[index]) & ~int(said)
        for bit, (name, text) in enumerate(self.messages.items()):
            if remaining >> bit & 1 and name not in self.acknowledged:
                yield f"{text}{self._base(index) if name == RIGID_BASE else ''}."

    def _of_posterior(self, index: int) -> Iterator[str]:
        subjects = {
            Caution.NOT_IDENTIFIABLE: [*self.reasons(index)],
            Caution.AT_BOUND: [*compress(self.names, self.at_bound[index])],
        }
        for bit, text in OF_POSTERIORS.items():
            name = str(bit.name).lower()
            if self.caution[index] & bit and name not in self.acknowledged:
                mend = f' If the bounds are what you know, add acknowledge = ["{name}"].'
                yield f"{text.format(_and(subjects.get(bit, [])))}.{mend * (bit in subjects)}"

    def _base(self, index: int) -> str:
        if RIGID_BASE not in self.cube:
            return ""
        name = self.cube.variables[RIGID_BASE].attrs["parameter"]
        size = "" if self.grouped else f", with {name} about {self.column(RIGID_BASE)[index]:.2g} m"
        low, high = BASE_THICKNESSES
        return f"{size}. Under [parameters], try {name} = {{ fit = [{low:g}, {high:g}] }}"


def _and(names: list[str]) -> str:
    return " and ".join(filter(None, [listing(names[:-1]), *names[-1:]]))
