"""What is known of a settlement study before it runs, and what it costs."""

from typing import NamedTuple

import numpy as np

from sweep.core.declaration import Work
from sweep.core.study import Study
from sweep.models.settlement.interface import FIELDS, READOUT, STEPPED

_SECONDS_PER_CELL_STEP = 2e-8
# How many arrays over the cells a step holds.
_ARRAYS = 50


class Setup(NamedTuple):
    """Each of these saves work where it is false, but for `default_end`."""

    late_stages: bool
    late_drains: bool
    removes: bool
    default_end: bool


def stage_count(study: Study) -> int:
    return max(study.count("pressure_#"), study.count("height_#"))


def prepare(study: Study) -> Setup:
    def is_zero(name: str) -> bool:
        moved = name in study.derivatives or (name in study.expressions and study.derivatives)
        return not study.has(name) or (study.bounds(name) == (0, 0) and not moved)

    numbers = range(1, stage_count(study) + 1)
    loads = [name for n in numbers for name in (f"pressure_{n}", f"height_{n}") if study.has(name)]
    return Setup(
        late_stages=not any(is_zero(f"start_{n}") for n in numbers[study.value("old_stages") :]),
        late_drains=study.has("drain_spacing") and not is_zero("drain_start"),
        removes=any(study.bounds(name)[0] < 0 for name in loads),
        default_end="end_time" in study.defaults,
    )


def work(study: Study) -> list[Work]:
    cells = (study.count("h_#") + study.has("drain_depth")) * study.bounds("sublayers")[1]
    steps = (2 * stage_count(study) + 2) * study.bounds("time_steps")[1]
    if not {*STEPPED} & {*study.outputs}:
        steps = 4
    passes = (1 + len(study.derivatives)) * (1 + ("slope" in study.outputs))
    solves = 3 if np.any(study.values("coupling") == "nonlinear") else 1
    fields = bool({*FIELDS} & {*study.outputs})
    held = cells * (_ARRAYS + 4 * stage_count(study)) + steps * (6 + 3 * cells * fields)
    seconds = _SECONDS_PER_CELL_STEP * cells * steps * solves
    costs = [Work(seconds * passes, 8 * held * passes, without=READOUT)]
    if fields:
        costs.append(Work(1e-8 * steps * passes, 48 * steps * passes, without=("time",)))
    return [*costs, Work(1e-7 * passes, 100 * passes)]
