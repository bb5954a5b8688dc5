"""The default scheduler: threads, in this process."""

import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from queue import SimpleQueue

from sweep.engine.devices import Device
from sweep.engine.job import Job
from sweep.engine.tasks import Executor, HeldChunks, RunTasks, SentChunks, Sink, Tally, run_task

# Handing a job like this to a thread would cost more than it does, and Ctrl-C can wait for it.
_BRIEF_SECONDS = 0.05


class Embedded(Executor):
    """XLA does not hear Ctrl-C, so the caller's thread only ever waits for it."""

    def __init__(self, device: Device) -> None:
        self.device = device

    def __str__(self) -> str:
        return f"the {self.device.name}, in this process"

    def compiled_bytes(self, job: Job) -> int | None:
        with self.prepared(job, SentChunks()):
            return job.compiled_bytes()

    @contextmanager
    def prepared(self, job: Job, sink: Sink) -> Iterator[RunTasks]:
        alone = job.plan.tasks * job.pieces == 1
        if alone and isinstance(sink, HeldChunks) and job.seconds < _BRIEF_SECONDS:
            job.compile(self.device.find())
            yield lambda tasks, count, finished: finished(run_task(job, sink, 0))
            return
        threads = 1 if alone else self.device.threads
        pool = ThreadPoolExecutor(threads, "geosweep-task")
        interrupted = False
        try:
            pool.submit(job.compile, self.device.find()).result()
            yield partial(_run, pool, threads, partial(run_task, job, sink))
        except KeyboardInterrupt:
            interrupted = True
            raise
        finally:
            # A task that is not waited for finds the run's claim gone, and writes nothing.
            pool.shutdown(wait=not interrupted, cancel_futures=True)


def _run(
    pool: ThreadPoolExecutor,
    threads: int,
    run: Callable[[int], Tally],
    tasks: Iterable[int],
    count: int,
    finished: Callable[[Tally], None],
) -> None:
    """Each thread takes the next task that is left, until none is or the run has ended."""
    left, taking, ended = iter(tasks), threading.Lock(), threading.Event()
    results: SimpleQueue[Tally | BaseException] = SimpleQueue()

    def work() -> None:
        try:
            while not ended.is_set():
                with taking:
                    if (task := next(left, None)) is None:
                        return
                results.put(run(task))
        except BaseException as error:
            ended.set()
            results.put(error)

    try:
        for _ in range(threads):
            pool.submit(work)
        for _ in range(count):
            if isinstance(result := results.get(), BaseException):
                raise result
            finished(result)
    finally:
        ended.set()
