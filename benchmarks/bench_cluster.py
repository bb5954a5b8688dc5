"""Local workers: how a sweep scales from one to two, what scheduling costs, and equal results.

Each worker has one thread and is pinned to a core of its own. The clock runs from the first task to
the last, so starting and compiling are left out, and shown in a row of their own. Scheduling is all
the time that is not spent in a task: the worker's waits, and the CPU time of the worker's event
loop, the scheduler and the client. Some of those overlap, so the figure errs on the high side.
"""

import os
import shutil
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
import psutil

import sweep
from benchmarks.harness import Options, Row
from sweep.analysis import SWEEP
from sweep.analysis.grid.job import SweepJob
from sweep.engine import local_cluster
from sweep.engine import options as engine
from sweep.engine.executors import Resources, local_resources
from sweep.engine.job import Emit, Part
from sweep.engine.runner import fill_cube
from sweep.io.cube.locations import open_files

_in_tasks: list[float] = []


class _TimedJob(SweepJob):
    def compute(self, task: int, emit: Emit) -> set[str]:
        start = time.perf_counter()
        causes = super().compute(task, emit)
        _in_tasks.append(time.perf_counter() - start)
        return causes

    def compute_piece(self, task: int, piece: int, emit: Emit) -> Part:
        start = time.perf_counter()
        part = super().compute_piece(task, piece, emit)
        _in_tasks.append(time.perf_counter() - start)
        return part


@dataclass(frozen=True)
class _Timing:
    wall: float
    # The share that scheduling adds to the time in tasks.
    scheduling: float
    tasks: int


def measure(options: Options) -> Iterator[Row]:
    configs = {
        "compute-bound": _reduced(options.quick),
        "fully reduced": _reduced(options.quick, ["width", "length", "z"]),
        "stored": _stored(2 if options.quick else 16),
    }
    heavy, folder = ("compute-bound", "fully reduced"), options.scratch
    with Resources(engine.Options(device=options.device)) as resources:
        for name, config in configs.items():
            timing = _time(config, folder / f"embedded {name}", resources)
            yield _scheduling_row(f"embedded, {name}", timing)

    start = time.perf_counter()
    with _workers(1, options.device) as resources:
        yield Row("Starting a local cluster of one worker", time.perf_counter() - start, "s")
        one = {name: _time(configs[name], folder / f"one {name}", resources) for name in heavy}
        yield _scheduling_row("one worker, compute-bound", one["compute-bound"])
        # A run has a fixed cost in its first and last small batches, which a brief one shows.
        brief = _time(configs["stored"], folder / "one stored", resources)
        yield _scheduling_row("one worker, stored, brief", brief)
        longer = _time(_stored(8 if options.quick else 64), folder / "longer", resources)
        shutil.rmtree(folder / "longer")
        yield _scheduling_row("one worker, stored, four times as long", longer)
    pairs = [(f"embedded {name}", f"one {name}") for name in configs]

    _, gpus = local_resources(engine.Options(device=options.device))
    if (gpus or 1) > 1 if options.device == "gpu" else len(_cores()) > 1:
        with _workers(1, options.device) as single, _workers(2, options.device) as double:
            for name in heavy:
                cube = folder / f"two {name}"
                alone, two = _best_in_turns(configs[name], cube, single, double)
                detail = f"{two.wall:.2f} against {alone.wall:.2f} s, {two.tasks} chunks"
                ratio = alone.wall / two.wall
                yield Row(f"Two workers against one, {name}", ratio, "x", 1.7, None, detail)
                pairs.append((f"embedded {name}", f"two {name}"))
    differing = sum(_differing(folder / first, folder / second) for first, second in pairs)
    yield Row("Distributed values not float64, or unequal to embedded", differing, "", at_most=0)


def _axis(start: float, stop: float, count: int) -> dict[str, float]:
    return {"start": start, "stop": stop, "num": count}


def _reduced(quick: bool, too: Sequence[str] = ()) -> dict[str, Any]:
    """The greatest stress at each depth under rectangles: much arithmetic, and little to store."""
    axes = {
        "width": _axis(1, 4, 2 if quick else 12),
        "length": _axis(2, 8, 16),
        "z": _axis(0.1, 10, 32),
        "x": _axis(-5, 5, 64),
        "y": _axis(-5, 5, 64),
    }
    return {
        "model": "rectangle_load",
        "parameters": {"pressure": 100, "nu": 0.3, **axes},
        "reduce": {"peak": {"max": "sigma_1", "over": [*too, "x", "y"]}},
    }


def _stored(heights: int) -> dict[str, Any]:
    """The hard case for a scheduler: each chunk takes only milliseconds."""
    axes = {
        "height": _axis(2, 8, heights),
        "old_slope_width": _axis(3, 6, 8),
        "added_width": _axis(3, 10, 8),
        "new_slope_width": _axis(3, 9, 8),
        "x": _axis(-10, 30, 128),
        "z": _axis(0.1, 20, 128),
    }
    parameters = {"unit_weight": 20, **axes}
    return {"model": "embankment_widening", "outputs": ["sigma_z"], "parameters": parameters}


def _cores() -> list[int]:
    if hasattr(os, "sched_getaffinity"):
        return sorted(os.sched_getaffinity(0))
    return list(range(os.cpu_count() or 1))


@contextmanager
def _workers(count: int, device: str) -> Iterator[Resources]:
    with Resources(engine.Options(workers=count, device=device)) as resources:
        with patch.object(local_cluster, "CPU_COUNT", count):
            executor: Any = resources.executor
        if device == "cpu" and hasattr(os, "sched_setaffinity"):
            # JAX has yet to start in the workers, and will size its thread pool by this.
            for pid, core in zip(executor.client.run(os.getpid).values(), _cores(), strict=False):
                for thread in psutil.Process(pid).threads():
                    os.sched_setaffinity(thread.id, {core})
        yield resources


def _clocks() -> tuple[float, float]:
    """The time in tasks, and the CPU time of the calling thread: on a worker, its event loop."""
    return sum(_in_tasks), time.thread_time()


def _best_in_turns(config: dict[str, Any], cube: Path, *clusters: Resources) -> list[_Timing]:
    """They take turns, so that a busy moment of the machine falls on all alike."""
    rounds = [[_time(config, cube, resources) for resources in clusters] for _ in range(5)]
    return [min(each, key=lambda timing: timing.wall) for each in zip(*rounds, strict=True)]


def _time(config: dict[str, Any], cube: Path, resources: Resources) -> _Timing:
    executor: Any = resources.executor
    prepared, timings = executor.prepared, []

    def timed(run: Callable[..., None], tasks: Iterable[int], count: int, finished: Any) -> None:
        client = getattr(executor, "client", None)

        def read() -> Any:
            return np.sum(list(client.run(_clocks).values()), 0) if client else np.array(_clocks())

        before, start, own = read(), time.perf_counter(), time.process_time()
        run(tasks, count, finished)
        wall, own = time.perf_counter() - start, time.process_time() - own
        busy, loop = read() - before
        threads = sum(client.nthreads().values()) if client else executor.device.threads
        # Embedded, the calling thread is the scheduler, and the others run only tasks.
        spent = threads * wall - busy + loop + (own if client else 0)
        timings.append(_Timing(wall, spent / busy, count))

    @contextmanager
    def timing(*arguments: Any) -> Iterator[Any]:
        with prepared(*arguments) as run:
            yield lambda *given: timed(run, *given)

    shutil.rmtree(cube, ignore_errors=True)
    with patch.object(executor, "prepared", timing):
        fill_cube(_TimedJob(SWEEP.load(config).sweep), open_files(cube), resources)
    return timings[0]


def _scheduling_row(subject: str, timing: _Timing) -> Row:
    detail = f"{timing.tasks} chunks of the default size in {timing.wall:.2f} s"
    return Row(f"Scheduling, {subject}", 100 * timing.scheduling, "%", at_most=5, detail=detail)


def _differing(first: Path, second: Path) -> int:
    ours, theirs = (sweep.open_cube(cube).drop_vars("status") for cube in (first, second))
    return sum(
        int((ours[name] != values).sum()) if values.dtype == np.float64 else values.size
        for name, values in theirs.items()
    )
