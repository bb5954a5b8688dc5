"""Every program compiled for an H100. Nothing runs on a GPU, so the times are estimates.

A time is the greater of two: the kernels' reads and writes at the card's bandwidth, and their
arithmetic at its peak. Each kernel's launch is added. A real card will be slower.
"""

from collections.abc import Iterator

from benchmarks import gpu_jobs, h100
from benchmarks.harness import Options, Row

# NVIDIA's figures for the SXM card: bytes and float64 operations a second. float32 has twice that.
_BANDWIDTH, _ARITHMETIC = 3.35e12, 34e12
# An assumed cost of one kernel within a CUDA graph.
_LAUNCH = 1.5e-6


def measure(options: Options) -> Iterator[Row]:
    if not h100.AVAILABLE:
        return
    for built in h100.build(["basins", "design"] if options.quick else gpu_jobs.NAMES):
        main, cases = built.programs[-1], built.cases
        peak = _ARITHMETIC * (1 + ("float32" in built.name))
        moving, computing = main.traffic / _BANDWIDTH, main.flops / peak
        launching, temporary = _LAUNCH * main.kernels, main.temporary_bytes / cases
        detail = (
            f"{cases:,} a call: {main.kernels:,} kernels, {main.loops} loops of which "
            f"{main.small_loops} are small and {main.waiting_loops} wait on the host, "
            f"{temporary:,.0f} B of temporaries each. Bandwidth allows {1e6 * moving:,.0f} us a "
            f"call, arithmetic {1e6 * computing:,.0f} us, launches {1e6 * launching:,.0f} us"
        )
        detail += f". {built.launches} calls in all" * bool(built.launches)
        each = (max(moving, computing) + launching) / cases
        yield Row(f"{built.name}: estimate for one", 1e9 * each, "ns", detail=detail)
        if built.planned_bytes:
            share = built.planned_bytes / main.bytes
            yield Row(f"{built.name}: planned memory over the compiler's", share, "x", 1, 2)
        if built.name == "basins":
            yield Row("Temporaries of a five-layer basin", temporary, "B", at_most=400)
