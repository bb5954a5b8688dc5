"""The geosweep command in a process of its own.

Importing JAX costs more than any of these runs. So each is forked from a server that has imported
it and never used it, which is what makes forking safe.
"""

import multiprocessing
import os
import shutil
import signal
import sys
import time
from itertools import count
from pathlib import Path

import pytest

from tests.processes.loopback import RECORD, confine

# Only a failing test ever waits this long.
PATIENCE = 90

_PRELOADED = [
    __name__,
    "jax.numpy",
    "sweep.cli.app",
    "sweep.analysis.grid.running",
    "sweep.engine.local_cluster",
]
_CHANGES = ("os.rename", "os.remove", "os.rmdir", "os.mkdir")


def until(condition):
    deadline = time.monotonic() + PATIENCE
    while not (result := condition()):
        if time.monotonic() > deadline:
            pytest.fail("waited in vain")
        time.sleep(0.02)
    return result


def contents(folder):
    return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


def kill():
    os.kill(os.getpid(), signal.SIGKILL)


def fill_disk():
    """From now on the system cuts a write short at 2 kB and then fails it, as a full disk does."""
    import resource

    resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))


class Command:
    """`fault` strikes just before the `at`th change to the files in `folder`."""

    def __init__(self, folder, *arguments, fault=None, at=0):
        if sys.platform == "win32":
            pytest.skip("Windows cannot fork")
        forks = multiprocessing.get_context("forkserver")
        forks.set_forkserver_preload(_PRELOADED)
        self._log = folder.with_name(f"{folder.name}-{time.monotonic_ns()}.log")
        self._log.touch()
        self._changes = forks.Value("i", 0, lock=False)
        words = [str(argument) for argument in arguments]
        given = (words, dict(os.environ), str(folder), self._log, self._changes, fault, at)
        self.process = forks.Process(target=_run, args=given, daemon=True)
        self.process.start()

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self.process.kill()
        self.process.join()

    @property
    def output(self):
        return self._log.read_text()

    @property
    def changes(self):
        return self._changes.value

    def signal(self, number):
        os.kill(self.process.pid, number)

    def wait(self):
        self.process.join(PATIENCE)
        return self.process.exitcode


def _run(arguments, environment, folder, log, changes, fault, at):
    from sweep.cli.app import main

    os.environ.update(environment)
    if RECORD in environment:
        confine(setattr)
    signal.signal(signal.SIGINT, signal.default_int_handler)
    with log.open("a") as file:
        for descriptor in (1, 2):
            os.dup2(file.fileno(), descriptor)
    numbers = count(1)

    def watch(event, details):
        writes = event == "open" and details[2] & (os.O_WRONLY | os.O_RDWR)
        # Deleting a tree goes by names that are relative to an open folder.
        if (writes or event in _CHANGES) and (
            str(details[0]).startswith(folder) or (event == "os.remove" and details[1] != -1)
        ):
            changes.value = number = next(numbers)
            if number == at:
                fault()

    sys.addaudithook(watch)
    main(arguments)


class Site:
    """A folder with the gated plugin, a config of 12 chunks for it, and room for its cube."""

    def __init__(self, folder):
        folder.mkdir()
        self.folder, self.cube, self.config = folder, folder / "cube", folder / "gated.toml"
        self.plugin = shutil.copy(Path(__file__).with_name("gated.py"), folder)
        self.config.write_text(
            'model = "gated"\nchunks = { a = 1 }\n[parameters]\n'
            "a = { start = 0, stop = 11, step = 1 }\nx = { start = 0, stop = 1, num = 1000 }\n"
        )
        self.hold, self.fail = folder / "hold", folder / "fail"
        self.run = ("run", self.config, "--plugin", self.plugin, "-o", self.cube)

    def start(self, *options, **fault):
        return Command(self.cube, *self.run, *options, **fault)

    def visits(self):
        """The chunk and the process of each call of the kernel."""
        record = self.folder / "visits"
        lines = record.read_text().split("\n")[:-1] if record.exists() else []
        return [tuple(map(int, line.split())) for line in lines]

    def held(self, command):
        """Wait for the kernel to reach the gate. Returns its process."""

        def reached():
            assert command.process.is_alive(), command.output
            return next((pid for chunk, pid in self.visits() if chunk == 5), None)

        return until(reached)

    def finished(self):
        return {int(path.name.split(".")[1]) for path in self.cube.glob("status/c.*")}
