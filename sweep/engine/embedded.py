"""The default scheduler: dask's threads, in this process."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import islice

import dask.threaded
from dask.system import CPU_COUNT

from sweep.engine.job import Job
from sweep.engine.tasks import Receipt, Sink, run_task

# Dask is given this many tasks at a time, so that its graph stays small however large the plan.
_WINDOW = 1024


def run_embedded(
    job: Job, sink: Sink, tasks: Iterable[int], finished: Callable[[Receipt], None]
) -> None:
    """Run the tasks of a compiled job, calling `finished` from this thread as each one ends."""
    action = partial(run_task, job, sink)
    hooks = (None, None, None, lambda key, receipt, *state: finished(receipt), None)
    remaining = iter(tasks)
    # Leaving the pool waits for the tasks under way, so nothing is written after an error.
    with ThreadPoolExecutor(CPU_COUNT) as pool:
        while graph := {f"task-{task:09}": (action, task) for task in islice(remaining, _WINDOW)}:
            dask.threaded.get(graph, list(graph), pool=pool, callbacks=[hooks])
