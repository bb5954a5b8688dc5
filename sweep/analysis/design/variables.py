"""What a cube of designs holds, besides the results at each answer."""

from enum import IntEnum

# What follows a designed parameter's name, and what that variable means.
ENDINGS = {
    "": "{}",
    "_from": "{}: least at which every requirement still holds",
    "_to": "{}: greatest at which every requirement still holds",
    "_nearest": "{}: the nearest miss",
}


class Verdict(IntEnum):
    PENDING = 0
    SOLVED = 1
    INFEASIBLE = 2
    NOT_CONVERGED = 3
    NO_VALUE = 4


CAUSES: dict[int, str] = {
    Verdict.INFEASIBLE: (
        "where nothing within the bounds meets the requirements, the variables that end in "
        "`_nearest` and `margin` give the nearest miss"
    ),
    Verdict.NOT_CONVERGED: (
        "where the search did not converge, it neither found a design that passed its check nor "
        "showed that there is none. Narrow the bounds, or raise `scan` in [design]"
    ),
    Verdict.NO_VALUE: (
        "the objective or a requirement has no value anywhere within the bounds. Try some values "
        "with `geosweep run`"
    ),
}
CAUTIONS = {
    "separate_ranges": (
        "the requirements hold in separate ranges of a designed parameter, so a value that seems "
        "safer than the answer can fail. The answer's own range is in the variables that end in "
        "`_from` and `_to`"
    ),
    "model_edge": (
        "the answer lies where the model ceases to have a value, and no requirement stops it. "
        "Better designs may lie beyond"
    ),
    "unfinished": (
        "the search stopped early. The answer meets the requirements, but may not be the best"
    ),
}
