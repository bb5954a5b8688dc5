"""Running tasks on dask.distributed, in batches, through a window of bounded size."""

import asyncio
import logging
import time
import uuid
from collections import Counter
from collections.abc import Awaitable, Callable, Iterable, Iterator
from concurrent import futures
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from itertools import islice
from math import prod
from typing import Any

import numpy as np
from distributed import Client, KilledWorker
from distributed.utils import silence_logging_cmgr

from sweep.core.errors import InputError, RunError
from sweep.engine import worker
from sweep.engine.devices import Device, smallest, warn_unused
from sweep.engine.job import Job
from sweep.engine.options import Options
from sweep.engine.shipping import pack
from sweep.engine.tasks import Executor, RunTasks, SentChunks, Sink, StoredChunks, Tally
from sweep.io.cube.header import package_versions

# A dask task costs milliseconds, as does a cheap chunk, so chunks go out in batches. These last
# longer on a large cluster, to hold the scheduler to a rate that it can bear.
_BATCH_SECONDS = 1.0
_BATCHES_PER_SECOND = 200
_MOST_TASKS_IN_BATCH = 4096
_MOST_BYTES_SENT = 64 * 2**20
_POLL_SECONDS = 0.25
_RECOUNT_SECONDS = 2.0
_PLUGIN = "geosweep "


class Cluster(Executor):
    """`tend` is called whenever there is waiting to do, and may raise to end the run."""

    def __init__(
        self, client: Client, notify: Callable[[str], None], tend: Callable[[], None] = lambda: None
    ) -> None:
        self.client, self.notify, self.tend = client, notify, tend
        self.address = client.scheduler.address if client.scheduler else ""
        self.device = Device()
        # Each worker's place among those on its machine, which picks its GPU.
        self.ranks: dict[str, int] = {}
        self._threads: dict[str, int] = {}
        # What each worker's compiler gave to the job that was last prepared.
        self._bytes: list[int] = []
        self._counted = -float("inf")

    def __str__(self) -> str:
        count = len(self._threads)
        return f"the {self.device.name}, with {count} worker{'s' * (count != 1)}"

    def wait_for(self, workers: int) -> None:
        while len(self._recount()) < workers:
            self.tend()
            time.sleep(_POLL_SECONDS / 4)

    def inspect(self, device: str) -> None:
        """Check the versions of workers that someone else started, and choose their device."""
        if not self._recount():
            self.notify(f"Waiting for a worker to join {self.address}.")
        while not (surveys := self._on_workers(worker.survey, device != "cpu")):
            self.wait_for(1)
        hosts: Counter[str] = Counter()
        for address, survey in sorted(surveys.items()):
            if isinstance(survey, Exception):
                raise InputError(
                    f"worker {address} cannot load this geosweep ({survey}). Install the same "
                    "version on every worker."
                )
            worker.check_versions(address, survey.versions, package_versions())
            if device == "gpu" and not survey.gpus:
                raise worker.without_gpu(address, survey.fault)
            if survey.fault:
                warn_unused(f"worker {address}", survey.fault)
            self.ranks[survey.name] = hosts[survey.host]
            hosts[survey.host] += 1
        if all(survey.gpus for survey in surveys.values()):
            self.device = smallest([gpu for survey in surveys.values() for gpu in survey.gpus])
        self._drop_orphans({name for survey in surveys.values() for name in survey.plugins})

    def compiled_bytes(self, job: Job) -> int | None:
        with self.prepared(job, SentChunks()):
            return max(self._bytes, default=None)

    @contextmanager
    def prepared(self, job: Job, sink: Sink) -> Iterator[RunTasks]:
        name = f"{_PLUGIN}{uuid.uuid4().hex} {self.client.id}"
        payload = pack((job, sink if isinstance(sink, StoredChunks) else None))
        assignment = worker.Assignment(payload, self.device, self.ranks)
        try:
            # The scheduler keeps the plugin even if a worker dies as it is handed round.
            self._ask(partial(self.client.register_plugin, assignment, name), tolerate=OSError)
            outcomes = self._on_workers(worker.get_ready, name).values()
            for outcome in outcomes:
                if isinstance(outcome, Exception):
                    raise RunError(f"a worker could not take the job: {outcome}") from outcome
                outcome.check()
            self._bytes = [outcome.bytes for outcome in outcomes if outcome.bytes]
            yield partial(self._run, job, sink, name)
        finally:
            self._unregister(name)

    def _run(
        self,
        job: Job,
        sink: Sink,
        name: str,
        tasks: Iterable[int],
        count: int,
        finished: Callable[[Tally], None],
    ) -> None:
        left, size = iter(tasks), 1
        most = _MOST_TASKS_IN_BATCH
        if not isinstance(sink, StoredChunks):
            most = min(most, max(_MOST_BYTES_SENT * job.pieces // _task_bytes(job), 1))
        variables = {variable.name: variable for variable in job.variables}
        flying: dict[futures.Future[Any], list[int]] = {}
        try:
            while count or flying:
                threads = self._capacity()
                while count and len(flying) < 2 * threads:
                    # Batches shrink towards the end, so that the workers finish together.
                    share = max(count // (2 * threads), size // 8, 1)
                    batch = list(islice(left, min(size, share)))
                    count -= len(batch)
                    flying[self._start(partial(self._submit, name, batch))] = batch
                for ended in self._wait(flying):
                    batch = flying.pop(ended)
                    outcome = self._outcome(job, batch, ended)
                    for variable, index, chunk in outcome.sent.chunks:
                        sink.put(job.plan, variables[variable], index, chunk)
                    finished(outcome.tally)
                    seconds = max(_BATCH_SECONDS, threads / _BATCHES_PER_SECOND)
                    fitting = int(len(batch) * seconds / max(outcome.seconds, 1e-6))
                    size = max(min(fitting, 32 * len(batch), most), 1)
        finally:
            for future in flying:
                future.cancel()

    async def _submit(self, name: str, batch: list[int]) -> Any:
        key = f"geosweep-{uuid.uuid4().hex}"
        future = self.client.submit(partial(worker.run_batch, name, batch), key=key)
        try:
            return await future
        finally:
            future.release()

    def _outcome(self, job: Job, batch: list[int], ended: futures.Future[Any]) -> worker.Outcome:
        try:
            outcome: worker.Outcome = ended.result()
        except KilledWorker:
            raise RunError(
                f"workers keep dying, perhaps for want of memory, on a batch of {len(batch)}. "
                f"Its first chunk has {job.describe(batch[0] // job.pieces)}."
            ) from None
        except (OSError, futures.CancelledError) as error:
            raise self._lost() from error
        outcome.check()
        return outcome

    def _capacity(self) -> int:
        """How many tasks can run at once. Workers come and go."""
        if time.monotonic() - self._counted > _RECOUNT_SECONDS:
            had = bool(self._threads)
            if not self._recount() and had:
                self.notify("No worker is left. Waiting for one to join.")
        return max(sum(self._threads.values()), 1)

    def _recount(self) -> dict[str, int]:
        self._threads = dict(self._ask(self.client.nthreads))
        self._counted = time.monotonic()
        return self._threads

    def _on_workers(self, function: Callable[..., Any], *arguments: Any) -> dict[str, Any]:
        """Each worker's result or error, leaving out any that died meanwhile."""
        replies = self._ask(partial(self.client.run, function, *arguments, on_error="return"))
        return {address: r for address, r in replies.items() if not isinstance(r, OSError)}

    def _drop_orphans(self, plugins: set[str]) -> None:
        """Free the jobs of clients that were killed."""
        for name in plugins:
            if name.startswith(_PLUGIN):
                events = self._ask(partial(self.client.get_events, name.split(" ", 2)[-1]))
                if not events or any(e.get("action") == "remove-client" for _, e in events):
                    self._unregister(name)

    def _unregister(self, name: str) -> None:
        if self.client.status == "running":
            with suppress(Exception):
                self._start(partial(self.client.unregister_worker_plugin, name)).result(2)

    def _start(self, call: Callable[[], Awaitable[Any]]) -> futures.Future[Any]:
        """Make a call on the client's event loop.

        Dask's blocking calls would wait out a lost scheduler, or a dead local worker that only
        this thread can replace.
        """

        async def awaited() -> Any:
            return await call()

        loop: Any = self.client.loop
        if self.client.status != "running":
            raise self._lost()
        return asyncio.run_coroutine_threadsafe(awaited(), loop.asyncio_loop)

    def _wait(self, started: Iterable[futures.Future[Any]]) -> set[futures.Future[Any]]:
        ended, _ = futures.wait(started, _POLL_SECONDS, futures.FIRST_COMPLETED)
        if self.client.status != "running":
            raise self._lost()
        self.tend()
        return ended

    def _ask(self, call: Callable[[], Awaitable[Any]], tolerate: Any = ()) -> Any:
        future = self._start(call)
        try:
            while not self._wait([future]):
                pass
            return future.result()
        except tolerate:
            return None
        except OSError as error:
            raise self._lost() from error
        finally:
            future.cancel()

    def _lost(self) -> RunError:
        return RunError(f"the connection to the scheduler at {self.address} was lost.")


@contextmanager
def existing_cluster(options: Options) -> Iterator[Cluster]:
    """The cluster of a Client, which is left open, or of a scheduler's address."""
    with ExitStack() as stack:
        client = options.cluster
        if isinstance(client, str):
            # Dask would log a page about each failure that is reported here in a line.
            stack.enter_context(silence_logging_cmgr(logging.CRITICAL))
            client = stack.enter_context(_connect(client))
        if not isinstance(client, Client) or client.asynchronous or client.status != "running":
            raise InputError("client: give a dask.distributed Client that is open and blocking.")
        cluster = Cluster(client, options.notify)
        cluster.inspect(options.device)
        yield cluster


def _connect(address: str) -> Client:
    host, _, port = address.rpartition("://")[2].rpartition(":")
    if not (host and port.isdecimal() and int(port) < 2**16):
        raise InputError(f'scheduler: "{address}" is not an address like tcp://127.0.0.1:8786.')
    try:
        return Client(address, set_as_default=False)
    except (ValueError, TypeError) as error:
        raise InputError(f"scheduler: {address}: {error}") from None
    except OSError:
        raise RunError(
            f"no dask scheduler answers at {address}. Check the address, or start one with "
            "`dask scheduler`."
        ) from None


def _task_bytes(job: Job) -> int:
    return sum(
        len(job.plan.chunks(v, 0)) * prod(job.plan.chunk(v)) * np.dtype(v.dtype).itemsize
        for v in job.variables
    )
