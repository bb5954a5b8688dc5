"""Compiling the engine's own programs for an NVIDIA H100, on a machine that has no GPU.

XLA's CUDA compiler needs only a description of the card. It is installed in a folder apart, and
used in a child process, so that no other process sees a CUDA plugin. There each job is sized and
built as it would be for a GPU. Whatever it computes on the way, it computes on the CPU.
"""

import json
import os
import re
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from benchmarks import hlo

ROOT = Path(__file__).parent.parent
AVAILABLE = sys.platform == "linux"
# What JAX would take of the card's 80 GB.
MEMORY = 60 * 2**30
# Nothing is run, so no variants are timed and the machine code need not be good.
_FLAGS = (
    "--xla_gpu_autotune_level=0 --xla_gpu_enable_triton_gemm=false "
    "--xla_gpu_disable_gpuasm_optimizations=true --xla_backend_optimization_level=0"
)


@dataclass(frozen=True)
class Compiled:
    """One program. `bytes` includes its arguments and results, and the rest is from `hlo`."""

    bytes: int
    temporary_bytes: int
    kernels: int
    loops: int
    waiting_loops: int
    small_loops: int
    traffic: float
    flops: float
    calls: list[str]
    host_calls: list[str]
    low_precision: int


@dataclass(frozen=True)
class Built:
    """A job's `programs`, of which the last is the one that it spends its time in."""

    name: str
    programs: list[Compiled]
    # How many cases one call takes, the planner's figure for its memory, and what it may take.
    cases: int
    planned_bytes: float
    budget_bytes: int
    replanned: bool
    # Where the job was run: how often it called its programs, and how far from the CPU it came.
    launches: int
    difference: float | None
    seconds: float


def build(names: Sequence[str], memory: int = MEMORY) -> Iterator[Built]:
    """The jobs that `gpu_jobs` has by those names, for a card with so much memory."""
    asked = [sys.executable, ROOT / "scripts" / "_environment.py", "cuda"]
    folder = subprocess.run(asked, stdout=subprocess.PIPE, text=True, check=True).stdout.strip()
    environment = os.environ | {
        "PYTHONPATH": os.pathsep.join([folder, str(ROOT)]),
        "JAX_PLATFORMS": "cpu",
        "JAX_ENABLE_COMPILATION_CACHE": "false",
        "JAX_SKIP_CUDA_CONSTRAINTS_CHECK": "1",
        "XLA_FLAGS": _FLAGS,
    }
    command = [sys.executable, "-m", __name__, str(memory), *names]
    done = subprocess.run(command, env=environment, capture_output=True, text=True, cwd=ROOT)
    if done.returncode:
        raise RuntimeError(f"compiling for an H100 failed:\n{done.stderr[-4000:]}")
    for found in map(json.loads, done.stdout.splitlines()):
        yield Built(**found | {"programs": [Compiled(**each) for each in found["programs"]]})


class _Twin:
    """A program that is compiled for the card, and is run, in that same shape, on the CPU."""

    def __init__(self, real: Any, jit: Any, form: Any, device: Any, card: Any) -> None:
        import jax

        def abstract(leaf: Any) -> Any:
            kind = jax.typeof(leaf)
            where = jax.sharding.SingleDeviceSharding(card)
            return jax.ShapeDtypeStruct(kind.shape, kind.dtype, sharding=where)

        self._given, self.launches = (real, jit, form, device), 0
        self.program = real(jit, (form[0], jax.tree.map(abstract, form[1])), card)
        self.memory_analysis = self.program.memory_analysis

    @cached_property
    def _on_cpu(self) -> Callable[..., Any]:
        from sweep.core.fusing import fused

        real, jit, (function, arguments), device = self._given
        return real(jit, (fused(function), arguments), device)

    def __call__(self, *arguments: Any) -> Any:
        self.launches += 1
        return self._on_cpu(*arguments)

    def figures(self) -> Compiled:
        from sweep.core.compiling import bytes_needed

        text, temporary = self.program.as_text(), self.memory_analysis().temp_size_in_bytes
        calls = sorted({*re.findall(r'custom_call_target="([^"]+)"', text)})
        return Compiled(
            bytes=bytes_needed(self) or 0,
            temporary_bytes=temporary,
            calls=calls,
            host_calls=hlo.host_calls(text),
            low_precision=hlo.low_precision_products(text),
            **hlo.cost(text)._asdict(),
        )


def _build_here(names: Sequence[str], memory: int) -> Iterator[Built]:
    import jax
    from jax.experimental import topologies

    from benchmarks import gpu_jobs
    from sweep.core import compiling
    from sweep.engine.devices import Device
    from sweep.engine.embedded import Embedded
    from sweep.engine.sizing import fitted

    jax.devices()
    described = (ROOT / "benchmarks" / "h100.txtpb").read_text()
    card = topologies.get_topology_desc(platform="cuda", target_config=described, topology="1x1x1")
    real, twins = compiling.executable, []

    def twin(*given: Any) -> _Twin:
        twins.append(_Twin(real, *given, card.devices[0]))
        return twins[-1]

    # A GPU's programs take none of the short cuts of a CPU's.
    compiling.is_built_in = lambda model: False
    executor = Embedded(device := Device("cpu", "gpu (H100)", memory))
    for name in names:
        start, compiling.executable = time.perf_counter(), real
        with tempfile.TemporaryDirectory() as folder:
            job, cases, runs = gpu_jobs.job(name, Path(folder))
        expected = gpu_jobs.results(job, Embedded(Device())) if runs else None
        compiling.executable = twin
        compiling._programs.clear()
        twins.clear()
        sized, planned = fitted(job, executor)
        found = gpu_jobs.results(sized, executor) if runs else sized.compile(device.find())
        # A sweep that was planned again has left its first program behind.
        own = [sized.program._executable] if planned else sorted(twins, key=lambda t: t.launches)
        yield Built(
            name=name,
            programs=[each.figures() for each in (*(t for t in twins if t not in own), *own)],
            cases=cases(sized),
            planned_bytes=planned,
            budget_bytes=device.budget.bytes,
            replanned=sized.plan != job.sized_for(device).plan,
            launches=sum(each.launches for each in twins),
            difference=gpu_jobs.difference(found, expected) if runs else None,
            seconds=time.perf_counter() - start,
        )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for built in _build_here(sys.argv[2:], int(sys.argv[1])):
        print(json.dumps(asdict(built)), flush=True)
