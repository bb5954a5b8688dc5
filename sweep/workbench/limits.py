"""How much work the workbench takes on."""

from math import isfinite

from sweep.analysis.grid.job import SweepJob
from sweep.core.errors import InputError
from sweep.core.units import format_bytes
from sweep.engine.budget import model_costs, seconds
from sweep.engine.job import Job
from sweep.engine.runner import stored_bytes

_LIVE_SECONDS, _LIVE_BYTES = 2.0, 64 * 2**20
_MOST_SECONDS, _MOST_BYTES = 3600, 2 * 2**30


def can_follow(job: Job) -> bool:
    """Whether it is small enough to be computed at every change of the form."""
    small = stored_bytes(job) <= _LIVE_BYTES
    return isinstance(job, SweepJob) and small and _seconds(job) <= _LIVE_SECONDS


def check_size(job: Job) -> None:
    advice = "Make it smaller, or save the config and run it from the command line."
    if (size := stored_bytes(job)) > _MOST_BYTES:
        limit = format_bytes(_MOST_BYTES)
        raise InputError(
            f"the results would take {format_bytes(size)}, and the workbench's limit is {limit}. "
            + advice
        )
    if isfinite(cost := _seconds(job)) and cost > _MOST_SECONDS:
        raise InputError(
            f"this would take about {cost / 3600:,.1f} hours of one core, and the workbench's "
            f"limit is one hour. {advice}"
        )


def _seconds(job: Job) -> float:
    if not isinstance(job, SweepJob):
        return job.seconds
    study = job.sweep.study
    return seconds(model_costs(study), study.axes) * (1 + len(study.derivatives))
