"""A cluster on this machine: a scheduler in this process, and workers on 127.0.0.1.

The workers are plain child processes rather than dask's nannies. Those would run the user's script
again as they spawn, and could give a worker its own GPU only through this process's environment.
"""

import asyncio
import logging
import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress

import dask.config
import psutil
from dask.system import CPU_COUNT
from distributed import Client, LocalCluster, Worker

from sweep.core.errors import RunError
from sweep.core.process import KEEP_PAGES
from sweep.engine.caching import mend_cache_on_warning
from sweep.engine.cluster import Cluster
from sweep.engine.devices import GPU_THREADS, Device

_HOST = "127.0.0.1"
_RESTARTS_OF_EACH = 5
_SECONDS_BETWEEN_LOOKS = 0.2
# These feed only the dashboard, and would take a few per cent of a core.
_QUIET = {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.system-monitor.interval": "5s",
}


@contextmanager
def local_cluster(device: Device, count: int, notify: Callable[[str], None]) -> Iterator[Cluster]:
    with ExitStack() as stack:
        with dask.config.set(_QUIET):
            # Even without a dashboard a scheduler serves HTTP, by default on every interface.
            scheduler = LocalCluster(
                n_workers=0,
                host=_HOST,
                protocol="tcp",
                dashboard_address=None,
                scheduler_kwargs={"dashboard_address": f"{_HOST}:0"},
                silence_logs=logging.CRITICAL,
            )
        stack.enter_context(scheduler)
        client = stack.enter_context(Client(scheduler, set_as_default=False))
        workers = _Workers(scheduler.scheduler_address, device, count, notify)
        stack.callback(workers.stop)
        workers.tend()
        cluster = Cluster(client, notify, workers.tend)
        cluster.device, cluster.ranks = device, {str(rank): rank for rank in range(count)}
        cluster.wait_for(count)
        yield cluster


def worker_environment(device: Device, rank: int) -> dict[str, str]:
    """This process's environment and modules, with only one GPU in sight or none."""
    modules = os.pathsep.join(path or "." for path in sys.path)
    environment = {**KEEP_PAGES, **os.environ, "PYTHONPATH": modules}
    if not device.is_gpu:
        return environment | {"JAX_PLATFORMS": "cpu"}
    visible = environment.get("CUDA_VISIBLE_DEVICES")
    own = visible.split(",")[rank].strip() if visible else str(rank)
    return environment | {"CUDA_VISIBLE_DEVICES": own}


class _Workers:
    """The worker processes. One that dies is replaced."""

    def __init__(
        self, address: str, device: Device, count: int, notify: Callable[[str], None]
    ) -> None:
        self.address, self.device, self.count, self.notify = address, device, count, notify
        self.processes: dict[int, subprocess.Popen[bytes]] = {}
        self.restarts = _RESTARTS_OF_EACH * count

    def tend(self) -> None:
        for rank in range(self.count):
            if process := self.processes.get(rank):
                if process.poll() is None:
                    continue
                _reap(process)
                self.restarts -= 1
                if self.restarts < 0:
                    raise RunError(
                        f"workers keep dying, the last with status {process.returncode}. If memory "
                        "is short, use fewer."
                    )
                self.notify(f"A worker died with status {process.returncode}. Starting another.")
            self.processes[rank] = self._start(rank)

    def stop(self) -> None:
        for process in self.processes.values():
            process.kill()
        for process in self.processes.values():
            _reap(process)

    def _start(self, rank: int) -> "subprocess.Popen[bytes]":
        threads = GPU_THREADS if self.device.is_gpu else max(CPU_COUNT // self.count, 1)
        # On Windows a virtual environment's launcher stands between, so the parent is named.
        arguments = self.address, rank, threads, os.getpid()
        return subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, *map(str, arguments)],
            stdin=subprocess.DEVNULL,
            env=worker_environment(self.device, rank),
            # Ctrl-C is for the client, which then stops its workers.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )


def _reap(process: "subprocess.Popen[bytes]") -> None:
    with process:
        process.wait()


async def _serve(address: str, name: str, threads: int) -> None:
    async with Worker(
        address,
        name=name,
        nthreads=threads,
        host=_HOST,
        dashboard=False,
        dashboard_address=f"{_HOST}:0",
        # It holds no results to spill, so a limit could only pause it for ever.
        memory_limit=0,
    ) as worker:
        await worker.finished()


def _end_with(parent: int) -> None:
    """Not by a pipe: on Windows, a thread that waits on stdin makes SciPy hang as it loads."""
    with suppress(psutil.NoSuchProcess):
        process = psutil.Process(parent)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(_SECONDS_BETWEEN_LOOKS)
    os._exit(1)


if __name__ == "__main__":
    threading.Thread(target=_end_with, args=[int(sys.argv[4])], daemon=True).start()
    mend_cache_on_warning()
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    dask.config.set(_QUIET)
    asyncio.run(_serve(sys.argv[1], sys.argv[2], int(sys.argv[3])))
