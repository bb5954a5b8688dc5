"""Sizing a job for a GPU, by what its model declares and then by what the compiler says.

The declared needs are those of a CPU. A GPU's compiler may need a tenth as much, or three times.
"""

from dataclasses import replace
from typing import Generic, NamedTuple

from sweep.engine.resuming import AnyJob
from sweep.engine.tasks import Executor

# The compiler's needs are not quite in proportion to the size of a block.
_MARGIN = 1.4


class Fitted(NamedTuple, Generic[AnyJob]):
    job: AnyJob
    # What one call of its program is expected to take. Zero if that is not known.
    bytes: float


def fitted(job: AnyJob, executor: Executor) -> Fitted[AnyJob]:
    """The job in tasks that suit the executor's device."""
    device = executor.device
    first = job.sized_for(device)
    declared = first.declared_bytes() if device.memory else 0
    if not (device.memory and declared and (needed := executor.compiled_bytes(first))):
        return Fitted(first, declared)
    factor = _MARGIN * needed / declared
    second = job.sized_for(replace(device, memory=int(device.memory / factor)))
    fits = _MARGIN * needed <= device.budget.bytes
    # Another plan must be compiled again, so it is taken only if it is needed or is much larger.
    best = first if fits and second.declared_bytes() < 2 * declared else second
    return Fitted(best, factor * best.declared_bytes())
