"""What the benchmarks share: rows, clocks and child processes."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

GIB = 2**30


@dataclass(frozen=True)
class Options:
    """How to run. `quick` shrinks the problems, to try a benchmark rather than to measure."""

    scratch: Path
    device: str = "cpu"
    quick: bool = False


@dataclass(frozen=True)
class Row:
    """One measured figure, with its target if it has one."""

    name: str
    value: float
    unit: str
    at_least: float | None = None
    at_most: float | None = None
    detail: str = ""

    @property
    def met(self) -> bool:
        too_low = self.at_least is not None and not self.value >= self.at_least
        too_high = self.at_most is not None and not self.value <= self.at_most
        return not (too_low or too_high)

    def __str__(self) -> str:
        bounds = ((">=", self.at_least), ("<=", self.at_most))
        target = " ".join(f"{sign} {bound:g}" for sign, bound in bounds if bound is not None)
        verdict = ("met" if self.met else "MISSED") if target else ""
        figure = f"{self.value:.3g} {self.unit}"
        return f"| {self.name} | {figure} | {target} | {verdict} | {self.detail} |"


@dataclass(frozen=True)
class Process:
    """What a finished child process used, and what it printed."""

    wall_seconds: float
    cpu_seconds: float
    peak_bytes: int
    stdout: str


def best_seconds(
    action: Callable[[], object], repeats: int = 3, clock: Callable[[], float] = time.process_time
) -> float:
    """The least time of several calls, after one to warm up. By default, CPU of all threads."""
    action()
    times = []
    for _ in range(repeats):
        start = clock()
        action()
        times.append(clock() - start)
    return min(times)


def best_in_turns(ways: Sequence[Callable[[], object]], rounds: int = 5) -> list[float]:
    """The least CPU time of each way. They take turns, so that a busy moment falls on all alike."""
    times = [[best_seconds(way, 2) for way in ways] for _ in range(rounds)]
    return [min(each) for each in zip(*times, strict=True)]


def run_python(arguments: Sequence[object]) -> Process:
    """Run this Python with `arguments`, such as `["-m", "sweep", "run", config]`."""
    # A child's peak memory starts from its parent's, so a small process stands between them.
    with tempfile.NamedTemporaryFile("r") as report:
        command = [sys.executable, "-S", __file__, report.name, *map(str, arguments)]
        done = subprocess.run(command, capture_output=True, text=True)
        if done.returncode:
            raise RuntimeError(f"{list(arguments)} failed:\n{done.stderr}")
        wall, cpu, peak = report.read().split()
    return Process(float(wall), float(cpu), int(peak), done.stdout)


def _watch(report: Path, arguments: Sequence[str]) -> int:
    start = time.perf_counter()
    child = os.posix_spawn(sys.executable, [sys.executable, *arguments], os.environ)
    _, status, usage = os.wait4(child, 0)
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    report.write_text(f"{time.perf_counter() - start} {usage.ru_utime + usage.ru_stime} {peak}")
    return os.waitstatus_to_exitcode(status)


if __name__ == "__main__":
    sys.exit(_watch(Path(sys.argv[1]), sys.argv[2:]))
