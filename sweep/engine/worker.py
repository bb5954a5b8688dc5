"""What runs on a dask worker. It is sent a job once, and after that only the numbers of tasks."""

import asyncio
import threading
import time
import traceback
import uuid
from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from math import inf
from typing import Any, NamedTuple

import cloudpickle
from distributed import Worker, WorkerPlugin, get_worker

from sweep.core.errors import InputError, RunError
from sweep.core.process import keep_pages
from sweep.engine.devices import GPU_ADVICE, Device, gpu_fault, visible_gpus
from sweep.engine.job import Job
from sweep.engine.resuming import stored_tally
from sweep.engine.tasks import SentChunks, StoredChunks, Tally, run_task
from sweep.io.cube.files import PARTIAL
from sweep.io.cube.header import package_versions

_loading = threading.Lock()


class Survey(NamedTuple):
    """What a worker says of itself."""

    name: str
    host: str
    versions: dict[str, str]
    gpus: list[Device]
    fault: str
    plugins: list[str]


@dataclass
class Outcome:
    """What a batch of tasks came to. An error is returned, so that dask does not log it too."""

    tally: Tally = field(default_factory=Tally)
    sent: SentChunks = field(default_factory=SentChunks)
    # Infinite where nothing was computed, so that the next batch errs on the small side.
    seconds: float = inf
    bytes: int | None = None
    error: Exception | None = None
    # Pickling drops an error's traceback and its cause.
    trace: str = ""

    def check(self) -> None:
        if self.error:
            raise self.error from (
                RuntimeError(f"on a worker\n{self.trace}") if self.trace else None
            )


class Assignment(WorkerPlugin):
    """A job and its sink. As a plugin it reaches every worker, even one that joins later."""

    def __init__(self, payload: bytes, device: Device, ranks: Mapping[str, int]) -> None:
        self.payload, self.device, self.ranks = payload, device, ranks
        self.versions = package_versions()
        self.loaded: tuple[Job, StoredChunks | None] | None = None

    def load(self, worker: Worker) -> tuple[Job, StoredChunks | None]:
        """Check this worker and compile the job, once."""
        if self.loaded is None:
            with _loading:
                self.loaded = self.loaded or self._load(worker)
        return self.loaded

    def _load(self, worker: Worker) -> tuple[Job, StoredChunks | None]:
        keep_pages(overriding=True)
        check_versions(worker.address, package_versions(), self.versions)
        try:
            job, sink = cloudpickle.loads(self.payload)
        except ImportError as error:
            raise InputError(
                f"worker {worker.address} cannot load the model: {error}. Install that on every "
                "worker."
            ) from None
        if sink is not None:
            _check_store(worker.address, sink)
        try:
            device = self.device.find(self.ranks.get(str(worker.name), 0))
        except RuntimeError:
            raise without_gpu(worker.address, gpu_fault()) from None
        job.compile(device)
        return job, sink


def check_versions(address: str, theirs: Mapping[str, str], ours: Mapping[str, str]) -> None:
    """Refuse a worker whose results could differ from the client's."""

    def release(name: str, versions: Mapping[str, str]) -> str:
        version = versions.get(name, "none")
        return version.rpartition(".")[0] if name == "python" else version

    differing = [
        f"{name} {theirs.get(name)} (here {ours[name]})"
        for name in ours
        if release(name, theirs) != release(name, ours)
    ]
    if differing:
        raise InputError(
            f"worker {address} has {', '.join(differing)}. Install the same versions on both."
        )


def without_gpu(address: str, fault: str) -> InputError:
    return InputError(f"device: JAX finds no GPU on worker {address}. {fault or GPU_ADVICE}")


def _check_store(address: str, sink: StoredChunks) -> None:
    """The claim's name is new, so only the client's own store has it: not a copy at that path."""
    files, probe = sink.claim.files, uuid.uuid4().hex + PARTIAL
    mend = "Use a folder that every worker has at the same path, or a URL that each can reach."
    try:
        if not files.exists(sink.claim.key):
            raise InputError(f"{files}: worker {address} cannot see the cube. {mend}")
        files.write(probe, [b"probe"])
        files.remove(probe)
    except (OSError, RunError) as error:
        raise InputError(f"worker {address}: {error} {mend}") from None


async def survey(with_gpus: bool, dask_worker: Worker) -> Survey:
    gpus = await asyncio.to_thread(visible_gpus) if with_gpus else []
    fault, plugins = gpu_fault() if with_gpus and not gpus else "", list(dask_worker.plugins)
    return Survey(str(dask_worker.name), dask_worker.ip, package_versions(), gpus, fault, plugins)


async def get_ready(name: str, dask_worker: Worker) -> Outcome:
    """Load an assignment, off the worker's event loop and without waiting for a free thread."""
    return await asyncio.to_thread(run_batch, name, (), dask_worker)


def run_batch(name: str, tasks: Sequence[int], worker: Worker | None = None) -> Outcome:
    worker = worker or get_worker()
    outcome = Outcome()
    try:
        assignment: Any = worker.plugins[name]
        job, sink = assignment.load(worker)
        left, outcome.bytes = deque(tasks), None if tasks else job.compiled_bytes()
        # A worker that died may have finished the first of these.
        while sink and left and job.pieces == 1:
            if not (tally := stored_tally(job, sink.claim.files, sink.compression, left[0])):
                break
            outcome.tally.add(tally)
            left.popleft()
        start = time.perf_counter()
        for task in left:
            outcome.tally.add(run_task(job, sink or outcome.sent, task))
        outcome.seconds = time.perf_counter() - start if left else inf
    except InputError as error:
        outcome.error = error
    except Exception as error:
        cause = f"worker {worker.address} raised {type(error).__name__}: {error}"
        outcome.error = RunError(str(error) if isinstance(error, RunError) else cause)
        outcome.trace = traceback.format_exc()
    return outcome
