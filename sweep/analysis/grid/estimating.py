"""What a sweep would cost, from its plan and from one block that is really computed."""

import tempfile
import time
from dataclasses import dataclass, replace
from itertools import count
from math import ceil, prod

import psutil
from dask.system import CPU_COUNT

from sweep.analysis.grid.job import SweepJob
from sweep.engine.devices import GPU_THREADS, Device
from sweep.engine.embedded import Embedded
from sweep.engine.executors import local_resources
from sweep.engine.job import Job
from sweep.engine.options import Options
from sweep.engine.resuming import as_stored, cube_to_resume, finished_tasks
from sweep.engine.runner import stored_bytes
from sweep.engine.sizing import fitted
from sweep.engine.tasks import StoredChunks, run_task
from sweep.io.cube.files import Files, LocalFiles
from sweep.io.cube.locking import claimed

# A quicker block is timed again: its first run is mostly the touching of fresh memory.
_WARM_SECONDS = 0.25
# Windows counts CPU time in ticks of 15.6 ms, so each timing covers several.
_LEAST_SECONDS = 0.08


@dataclass(frozen=True)
class Estimate:
    points: int
    chunks: int
    finished_chunks: int
    stored_bytes: int
    # For all processes on this machine; with a cluster elsewhere, for one worker of one thread.
    memory_bytes: float
    device: Device
    compile_seconds: float
    # What is left to do, on one core or one GPU.
    work_seconds: float
    # How many of those would share it. None for a cluster elsewhere, which is not contacted.
    sharing: int | None


def estimate(job: SweepJob, files: Files, options: Options) -> Estimate:
    """Nothing is written to `files`, and no worker is started."""
    elsewhere = options.cluster is not None
    device, workers = (Device(), None) if elsewhere else local_resources(options)
    sweep, finished = job.sweep, 0
    if stored := cube_to_resume(job, files, options):
        job = as_stored(job, files, stored, options)
        finished = finished_tasks(job, files, stored["compression"])[1].tasks
        job = job.sized_for(device).replanned(job.plan)
    else:
        job = fitted(job, Embedded(device)).job
    plan, processes = job.plan, workers or 1
    # A task that reduces may hold any number of blocks, so the trial's tasks hold one.
    trial = job.replanned(replace(plan, tile=plan.block))
    start = time.perf_counter()
    trial.compile(device.find())
    compile_seconds = time.perf_counter() - start
    idle_bytes = psutil.Process().memory_info().rss
    block_seconds = _time_block(trial, device, sweep.compression)

    blocks = prod(ceil(size / plan.block[dim]) for dim, size in plan.sizes.items())
    left = plan.tasks - finished
    sharing = max(min(processes if device.is_gpu else CPU_COUNT, left * job.pieces), 1)
    threads = GPU_THREADS * processes if device.is_gpu else max(sharing, processes)
    return Estimate(
        points=sweep.study.points,
        chunks=plan.tasks,
        finished_chunks=finished,
        stored_bytes=stored_bytes(job),
        memory_bytes=idle_bytes * (1 + (workers or 0))
        + job.declared_bytes() * (1 if elsewhere else threads),
        device=device,
        compile_seconds=compile_seconds,
        work_seconds=block_seconds * blocks * left / plan.tasks,
        sharing=None if elsewhere else sharing,
    )


def _time_block(trial: Job, device: Device, compression: str) -> float:
    """Computing and storing the first block, which alone owns a chunk of every variable."""
    # XLA may spread a block over cores that the other blocks of a real run would be using.
    clock = time.perf_counter if device.is_gpu else time.process_time
    timings: list[tuple[float, int]] = []
    with tempfile.TemporaryDirectory() as folder, claimed(LocalFiles(folder)) as claim:
        while sum(seconds for seconds, _ in timings) < _WARM_SECONDS and len(timings) < 3:
            # A block that mostly waits, as on a slow disk, would be long in using that much CPU.
            start, deadline = clock(), time.monotonic() + _WARM_SECONDS
            for runs in count(1):
                run_task(trial, StoredChunks(claim, compression), 0)
                if (seconds := clock() - start) >= _LEAST_SECONDS or time.monotonic() > deadline:
                    timings.append((seconds, runs))
                    break
    return min((seconds / runs for seconds, runs in timings if seconds), default=0.0)
