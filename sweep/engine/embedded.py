"""The default scheduler: dask's threads, in this process."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from itertools import islice

import dask.threaded
from dask.system import CPU_COUNT

from sweep.engine.devices import GPU_THREADS, Device
from sweep.engine.job import Job
from sweep.engine.tasks import Executor, Receipt, RunTasks, Sink, run_task

# Dask is given this many tasks at a time, so that its graph stays small however large the plan.
_WINDOW = 1024


class Embedded(Executor):
    def __init__(self, device: Device) -> None:
        self.device = device
        self.threads = GPU_THREADS if device.is_gpu else CPU_COUNT

    def __str__(self) -> str:
        return f"the {self.device.name}, in this process"

    @contextmanager
    def prepared(self, job: Job, sink: Sink) -> Iterator[RunTasks]:
        pool = ThreadPoolExecutor(self.threads, "geosweep-task")
        action = partial(run_task, job, sink)

        def run(tasks: Iterable[int], count: int, finished: Callable[[Receipt], None]) -> None:
            hooks = (None, None, None, lambda key, receipt, *state: finished(receipt), None)
            left = iter(tasks)
            while graph := {f"task-{task:09}": (action, task) for task in islice(left, _WINDOW)}:
                dask.threaded.get(graph, list(graph), pool=pool, callbacks=[hooks])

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
