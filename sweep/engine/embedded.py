"""The default scheduler: dask's threads, in this process."""

import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial

from dask.local import get_async
from dask.system import CPU_COUNT

from sweep.engine.devices import GPU_THREADS, Device
from sweep.engine.job import Job
from sweep.engine.tasks import Executor, RunTasks, Sink, Tally, run_task

# Dask's cost for a task is a tenth of a cheap chunk's, so each of its tasks is a batch of ours.
_BATCH_SECONDS = 0.2
# Dask is given this many batches for each thread at a time, so that its graph stays small.
_WINDOW = 32


class Embedded(Executor):
    def __init__(self, device: Device) -> None:
        self.device = device
        self.threads = GPU_THREADS if device.is_gpu else CPU_COUNT

    def __str__(self) -> str:
        return f"the {self.device.name}, in this process"

    @contextmanager
    def prepared(self, job: Job, sink: Sink) -> Iterator[RunTasks]:
        pool = ThreadPoolExecutor(self.threads, "geosweep-task")

        def run(tasks: Iterable[int], count: int, finished: Callable[[Tally], None]) -> None:
            hooks = (None, None, None, lambda key, tally, *state: finished(tally), None)
            backlog = _Backlog(partial(run_task, job, sink), tasks, count)
            while backlog.count:
                batches = min(backlog.count, _WINDOW * self.threads)
                graph = {f"batch-{number}": (backlog.work,) for number in range(batches)}
                # With more queued in the pool, its threads never wait for this one to wake.
                ahead = 2 * self.threads
                get_async(pool.submit, ahead, graph, list(graph), callbacks=[hooks], chunksize=1)

        interrupted = False
        try:
            # XLA does not hear Ctrl-C, so this thread only ever waits for it.
            pool.submit(job.compile, self.device.find()).result()
            yield run
        except KeyboardInterrupt:
            interrupted = True
            raise
        finally:
            # A task that is not waited for finds the run's claim gone, and writes nothing.
            pool.shutdown(wait=not interrupted, cancel_futures=True)


class _Backlog:
    """The tasks that are left, which threads take in order."""

    def __init__(self, run: Callable[[int], Tally], tasks: Iterable[int], count: int) -> None:
        self.run, self.left, self.count = run, iter(tasks), count
        self._lock = threading.Lock()

    def work(self) -> Tally:
        """Run tasks for one batch."""
        tally, end = Tally(), time.monotonic() + _BATCH_SECONDS
        while not tally.tasks or time.monotonic() < end:
            with self._lock:
                if not self.count:
                    break
                self.count -= 1
                task = next(self.left)
            tally.add(self.run(task))
        return tally
