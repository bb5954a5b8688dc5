"""Sizing a job for a GPU, by what its model declares and then by what the compiler says.

The declared needs are those of a CPU. A GPU's compiler may need a tenth as much, or three times.
"""

from dataclasses import replace
from typing import Generic, NamedTuple

from sweep.engine.resuming import AnyJob
from sweep.engine.tasks import Executor

# The compiler's needs are not quite in proportion to the size of a block.
_MARGIN = 1.4
# The workspace of a matrix product does not grow with the block, so one round may mislead.
_ROUNDS = 2


class Fitted(NamedTuple, Generic[AnyJob]):
    job: AnyJob
    # What one call of its program is expected to take. Zero if that is not known.
    bytes: float


def fitted(job: AnyJob, executor: Executor) -> Fitted[AnyJob]:
    """The job in tasks that suit the executor's device."""
    device = executor.device
    best = Fitted(job.sized_for(device), 0.0)
    for _ in range(_ROUNDS):
        declared = best.job.declared_bytes() if device.memory else 0
        if not (device.memory and declared and (needed := executor.compiled_bytes(best.job))):
            return Fitted(best.job, declared)
        factor = _MARGIN * needed / declared
        other = job.sized_for(replace(device, memory=int(device.memory / factor)))
        # Another plan must be compiled again, so it is taken only if it is needed or much larger.
        if _MARGIN * needed <= device.budget.bytes and other.declared_bytes() < 2 * declared:
            return Fitted(best.job, _MARGIN * needed)
        best = Fitted(other, factor * other.declared_bytes())
    return best
