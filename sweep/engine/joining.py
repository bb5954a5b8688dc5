"""Joining the pieces of tasks that are shared among workers, and keeping them for a resumed run.

A task's pieces are joined in their own order, whichever ends first, so the sums do not depend on
the workers. Those joined so far are saved in the cube, beside its statuses, until the task ends.
"""

import io
import json
import time
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import partial
from itertools import chain

import numpy as np

from sweep.core.errors import RunError, in_kernel
from sweep.core.variables import STATUS, Variable
from sweep.engine.job import Job, Part
from sweep.engine.tasks import RelayedChunks, Sink, StoredChunks, Tally, emitter
from sweep.io.cube.chunks import BEGUN, chunk_key, decode, encode, is_intact
from sweep.io.cube.files import Files

_LEAST_SECONDS_BETWEEN_SAVES = 2.0
# Saving takes at most this share of the time.
_SAVING_SHARE = 0.02
_BYTES = Variable(BEGUN, (), "uint8", {})


class Pieces:
    """The pieces of some pending `tasks`. Leaving the context saves those that are joined."""

    def __init__(self, job: Job, sink: Sink, tasks: Iterable[int]) -> None:
        self.job, self.sink, self.joiner = job, sink, job.joiner()
        stored = sink.stored if isinstance(sink, RelayedChunks) else sink
        self._claim = stored.claim if isinstance(stored, StoredChunks) else None
        self._stamp = repr((job.digest(), job.plan, job.pieces)) if self._claim else ""
        # For each task, how many of its pieces are joined, and what they came to.
        self._joined = {task: (0, Part()) for task in tasks}
        self._early: dict[int, Part] = {}
        self._unsaved: set[int] = set()
        self._due = time.monotonic() + _LEAST_SECONDS_BETWEEN_SAVES
        if self._claim:
            files = self._claim.files
            begun = {*files.names(STATUS)}
            for task in self._joined:
                if f"{BEGUN}{task}" in begun:
                    self._joined[task] = self._saved(files, task)

    def __enter__(self) -> "Pieces":
        return self

    def __exit__(self, *_: object) -> None:
        # Whatever ended the run is the news, and may be why this fails too.
        with suppress(RunError):
            self._save()

    @property
    def count(self) -> int:
        """How many are left to compute."""
        return sum(self.job.pieces - joined for joined, _ in self._joined.values())

    def left(self) -> Iterator[int]:
        each, firsts = self.job.pieces, [(task, n) for task, (n, _) in self._joined.items()]
        return (task * each + piece for task, first in firsts for piece in range(first, each))

    def take(self, parts: dict[int, Part]) -> Tally:
        """Join what can be joined. Returns what any tasks that this finishes came to."""
        self._early |= parts
        each, tally = self.job.pieces, Tally()
        for task in {number // each for number in parts}:
            count, part = self._joined[task]
            while count < each and task * each + count in self._early:
                part = self.joiner.join(part, self._early.pop(task * each + count))
                count += 1
            if count < each:
                self._joined[task] = count, part
                self._unsaved.add(task)
                continue
            with in_kernel("the kernel", partial(self.job.place, task)):
                tally.causes |= self.joiner.finish(task, part, emitter(self.job, self.sink, tally))
            tally.tasks += 1
            self._unsaved.discard(task)
            del self._joined[task]
        if time.monotonic() > self._due:
            self._save()
        return tally

    def _save(self) -> None:
        start = time.monotonic()
        while self._claim and self._unsaved:
            count, part = self._joined[task := self._unsaved.pop()]
            index = [self._stamp, count, [(key, len(arrays)) for key, arrays in part.items()]]
            np.savez(buffer := io.BytesIO(), json.dumps(index), *chain(*part.values()))
            self._claim.check()
            data = encode(_BYTES, np.frombuffer(buffer.getbuffer(), np.uint8), "lz4")
            self._claim.files.write(f"{STATUS}/{BEGUN}{task}", data)
        now = time.monotonic()
        self._due = now + max(_LEAST_SECONDS_BETWEEN_SAVES, (now - start) / _SAVING_SHARE)

    def _saved(self, files: Files, task: int) -> tuple[int, Part]:
        """What an earlier run joined. Nothing, if that is damaged or is of another job."""
        job, data = self.job, files.read(f"{STATUS}/{BEGUN}{task}") or b""
        if not is_intact(data):
            return 0, Part()
        with np.load(io.BytesIO(decode(_BYTES, data, "lz4").tobytes())) as saved:
            text, *arrays = (saved[f"arr_{i}"] for i in range(len(saved.files)))
        stamp, count, index = json.loads(text.item())
        kept = (
            chunk_key(variable, place)
            for variable in job.variables
            if variable.whole
            for piece in range(count)
            for origin in job.plan.blocks(task, piece, job.pieces)
            if (place := job.plan.index(variable, origin)) is not None
        )
        if stamp != self._stamp or not all(map(files.exists, kept)):
            return 0, Part()
        each = iter(arrays)
        return count, {tuple(key): [next(each) for _ in range(size)] for key, size in index}


def forget_pieces(files: Files) -> None:
    """Delete what was saved of tasks that have since finished."""
    for name in [name for name in files.names(STATUS) if name.startswith(BEGUN)]:
        files.remove(f"{STATUS}/{name}")
