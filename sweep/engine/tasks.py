"""Running one task, wherever it is scheduled, and the small tally that comes back."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep.core.errors import in_kernel
from sweep.core.variables import STATUS, Variable
from sweep.engine.devices import Device
from sweep.engine.job import Emit, Job, Part
from sweep.io.cube.chunks import chunk_key, encode
from sweep.io.cube.locking import Claim
from sweep.io.cube.plan import Plan


@dataclass
class Tally:
    """What one task, or several together, came to."""

    statuses: Counter[str] = field(default_factory=Counter)
    cautions: Counter[str] = field(default_factory=Counter)
    causes: set[str] = field(default_factory=set)
    tasks: int = 0
    # Of pieces, by their numbers.
    parts: dict[int, Part] = field(default_factory=dict)

    def add(self, other: "Tally") -> None:
        self.tasks += other.tasks
        self.statuses += other.statuses
        self.cautions += other.cautions
        self.causes |= other.causes
        self.parts |= other.parts

    def count(self, variable: Variable, values: NDArray[Any]) -> None:
        """Count the flags in part of `status`, or of a variable of cautions."""
        meanings = variable.attrs["flag_meanings"].split()
        if variable.name != STATUS:
            raised = np.bitwise_or.reduce(values, None)
            for mask, meaning in zip(variable.attrs["flag_masks"], meanings, strict=True):
                if raised & mask:
                    self.cautions[meaning] += int(np.count_nonzero(values & mask))
            return
        low, high = values.min(), values.max()
        for code, meaning in zip(variable.attrs["flag_values"], meanings, strict=True):
            if low <= code <= high:
                found = values.size if low == high else np.count_nonzero(values == code)
                self.statuses[meaning] += int(found)


@dataclass(frozen=True)
class StoredChunks:
    """Chunks go to a cube's files, for as long as the run's claim stands."""

    claim: Claim
    compression: str

    def put(
        self, plan: Plan, variable: Variable, index: Sequence[int], chunk: NDArray[Any]
    ) -> None:
        parts = encode(variable, chunk, self.compression)
        self.claim.check()
        self.claim.files.write(chunk_key(variable, index), parts)


@dataclass(frozen=True)
class RelayedChunks:
    """Chunks go to a cube's files by way of this process, so workers need not see the cube."""

    stored: StoredChunks

    def put(
        self, plan: Plan, variable: Variable, index: Sequence[int], chunk: NDArray[Any]
    ) -> None:
        self.stored.put(plan, variable, index, chunk)


class HeldChunks:
    """Chunks go to arrays in memory."""

    def __init__(self, job: Job) -> None:
        sizes = job.plan.sizes
        self.arrays = {v.name: np.empty([sizes[d] for d in v.dims], v.dtype) for v in job.variables}

    def put(
        self, plan: Plan, variable: Variable, index: Sequence[int], chunk: NDArray[Any]
    ) -> None:
        self.arrays[variable.name][plan.region(variable, index)] = plan.unpadded(
            variable, index, chunk
        )


class SentChunks:
    """Chunks are kept, by variable and index, for a worker to send to the client's memory."""

    def __init__(self) -> None:
        self.chunks: list[tuple[str, Sequence[int], NDArray[Any]]] = []

    def put(
        self, plan: Plan, variable: Variable, index: Sequence[int], chunk: NDArray[Any]
    ) -> None:
        self.chunks.append((variable.name, index, chunk.copy()))


Sink = StoredChunks | RelayedChunks | HeldChunks | SentChunks

# Takes the tasks, their number, and a function to call from this thread as they end.
RunTasks = Callable[[Iterable[int], int, Callable[[Tally], None]], None]


class Executor(ABC):
    """Somewhere for tasks to run. As text it says where that is."""

    device: Device

    @abstractmethod
    def prepared(self, job: Job, sink: Sink) -> AbstractContextManager[RunTasks]:
        """Compile a job, and check all that can be checked before a cube is touched."""

    @abstractmethod
    def compiled_bytes(self, job: Job) -> int | None:
        """`Job.compiled_bytes`, on the device."""


def run_task(job: Job, sink: Sink, number: int) -> Tally:
    """Compute a task of a compiled job, or a piece if it has them, and put its chunks in `sink`."""
    tally, (task, piece) = Tally(tasks=1), divmod(number, job.pieces)
    with in_kernel("the kernel", partial(job.place, task)):
        if job.pieces == 1:
            tally.causes = job.compute(task, emitter(job, sink, tally))
        else:
            tally.parts[number] = job.compute_piece(task, piece, emitter(job, sink, tally))
    return tally


def emitter(job: Job, sink: Sink, tally: Tally) -> Emit:
    """What puts a job's chunks in `sink`, and counts their flags in `tally`."""
    wanted = {variable.name: variable for variable in job.variables}

    def emit(variable: Variable, index: tuple[int, ...], chunk: NDArray[Any]) -> None:
        if variable.name not in wanted:
            return
        variable = wanted[variable.name]
        if variable.name in job.recoded:
            bits = (
                np.where(chunk & ours, theirs, 0) for ours, theirs in job.recoded[variable.name]
            )
            chunk = np.asarray(sum(bits, np.zeros_like(chunk)), chunk.dtype)
        if variable.is_tallied:
            tally.count(variable, job.plan.unpadded(variable, index, chunk))
        sink.put(job.plan, variable, index, chunk)

    return emit
