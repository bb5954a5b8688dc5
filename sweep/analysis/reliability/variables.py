"""What a cube of probabilities holds."""

from collections.abc import Sequence
from enum import IntEnum
from typing import TYPE_CHECKING

from sweep.core.variables import PARAMETER, code_attrs, parameter_attrs

if TYPE_CHECKING:
    from sweep.analysis.pointwise.job import Layout


class Outcome(IntEnum):
    PENDING = 0
    COMPUTED = 1
    NO_FAILURE_FOUND = 2
    NOT_CONVERGED = 3
    NO_VALUE = 4


class Method(IntEnum):
    """What gave the probability."""

    NONE = 0
    FORM = 1
    IMPORTANCE = 2
    SUBSET = 3
    MONTE_CARLO = 4


CAUSES: dict[int, str] = {
    Outcome.NO_FAILURE_FOUND: (
        "where no failure was found, the probability is an upper bound and beta a lower one"
    ),
    Outcome.NOT_CONVERGED: 'the method found no design point to work from. Try method = "auto"',
    Outcome.NO_VALUE: "the model has no value at any sample. Try the means with `geosweep run`",
}
CAUTIONS = {
    "form_disagrees": (
        "FORM and sampling disagree, because the failure surface is curved or has several regions. "
        "Go by `beta`: `beta_form`, `alpha` and the design point describe only its nearest part"
    ),
    "no_value": (
        "the model has no value for some values of the parameters (see `probability_no_value`). "
        "`probability` counts those as failures, and `probability_low` as safe. Cut off tails that "
        "cannot occur with `within`, or use lognormal"
    ),
    "imprecise": (
        "the evaluations ran out before the interval was within twice the tolerance. Raise "
        "`evaluations` in [reliability]"
    ),
    "uneven": (
        "a few samples carry much of the estimate, so its interval may be too narrow. Try "
        'method = "subset"'
    ),
    "draws_differ": (
        "the smooth distribution that stands for the fit's draws does not fail as they do. Take "
        "more draws, or count the failures among them in a sweep"
    ),
}


def add_probabilities(layout: "Layout", uncertain: Sequence[str]) -> None:
    layout.number("probability", "1", "probability of failure")
    layout.number("probability_low", "1", "lower end of the 95 % interval of the probability")
    layout.number("probability_high", "1", "upper end of the 95 % interval of the probability")
    layout.number("probability_no_value", "1", "probability that the model has no value")
    layout.number("beta", "1", "reliability index")
    layout.number("beta_form", "1", "reliability index of the nearest design point")
    layout.label(PARAMETER, PARAMETER, uncertain, "uncertain parameter")
    layout.number("alpha", "1", "sensitivity factor, positive for a resistance", [PARAMETER])
    for name in uncertain:
        attrs = parameter_attrs(layout.chart.sweep.study, name)
        layout.number(f"{name}_design", attrs["units"], f"{attrs['long_name']} at the design point")
    layout.add("regions", {"units": "1", "long_name": "regions of failure"}, dtype="int16")
    layout.add("method", code_attrs("what gave the probability", Method), dtype="int8")
