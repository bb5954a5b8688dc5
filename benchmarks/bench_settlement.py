"""Settlement against time, through `sweep.run`: five layers, drains, three stages and creep.

Every case has its own soil and drains, and is read at 50 times. Errors are shares of the greatest
settlement, against the method of lines on a fine mesh. The peer is the same SciPy method of lines,
at the cheapest of its settings that is as accurate as the target asks.
"""

import json
import sys
import warnings
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from scipy.integrate import ODEintWarning

from benchmarks.harness import GIB, Options, Row, best_seconds, run_python
from tests.reference.settlement import solve

TIMES = np.geomspace(1, 10_000, 50)
ACCURACY = 0.002
_CASES = Path(__file__).parent.parent / "tests" / "fixtures" / "settlement_cases.json"
SITE = json.loads(_CASES.read_text(encoding="utf-8"))[-1]["parameters"] | {"time": TIMES.tolist()}


def _config(given: dict[str, Any], count: int) -> dict[str, Any]:
    import xarray as xr

    random = np.random.default_rng(0)
    varied = {
        name: xr.DataArray(given[name] * np.r_[1, random.uniform(0.8, 1.2, count - 1)], dims="site")
        for name in given
        if name.startswith(("cv_", "ch_", "CR_", "drain_spacing"))
    }
    rest = {name: value for name, value in given.items() if name not in varied}
    return {"model": "settlement", "outputs": ["settlement"], "parameters": varied | rest}


def _ours(given: dict[str, Any], count: int) -> tuple[float, Any]:
    """The CPU seconds of a case, and the settlements of the first."""
    import sweep

    run = partial(sweep.run, _config(given, count))
    return best_seconds(run) / count, run().settlement.isel(site=0).values


def _peer(given: dict[str, Any], exact: Any) -> float:
    times = {}
    for settings in product((6, 8, 12, 16, 24, 40), (16, 24, 40, 80, 160), (1e-3, 1e-4, 1e-5)):
        # Settings that are all finer than some that will do are no cheaper.
        if any(a <= settings[0] and b <= settings[1] and c >= settings[2] for a, b, c in times):
            continue
        run = partial(solve, given, TIMES, (), *settings)
        with suppress(ODEintWarning):
            if abs(run()["settlement"] - exact).max() <= ACCURACY * exact.max():
                times[settings] = best_seconds(run)
    return min(times.values())


def _column(layers: int, stages: int) -> dict[str, Any]:
    layer = {"h": 18 / layers, "unit_weight": 16, "CR": 0.2, "RR": 0.03, "POP": 20, "cv": 0.01}
    given = {f"{stem}_{n + 1}": value for stem, value in layer.items() for n in range(layers)}
    for n in range(stages):
        given |= {
            f"pressure_{n + 1}": 80 / stages,
            f"start_{n + 1}": 30 * n,
            f"duration_{n + 1}": 9,
        }
    return given | {"time": TIMES.tolist()}


def measure(options: Options) -> Iterator[Row]:
    count = 500 if options.quick else 8000
    warnings.simplefilter("ignore")
    for coupling, target in (("linear", 0.2), ("nonlinear", 1.0)):
        given, name = SITE | {"coupling": coupling}, f'Settlement, "{coupling}"'
        exact = solve(given, TIMES, elements=80, samples=400)["settlement"]
        ours, found = _ours(given, count)
        error, theirs = 100 * abs(found - exact).max() / exact.max(), _peer(given, exact)
        yield Row(
            f"{name}: CPU a case", 1e3 * ours, "ms", at_most=target, detail=f"{count:,} cases"
        )
        yield Row(f"{name}: error", error, "%", at_most=100 * ACCURACY)
        detail = f"{1e3 * theirs:.3g} ms"
        yield Row(f"{name}, against SciPy's method of lines", theirs / ours, "x", 100, None, detail)
    usual = _ours(_column(4, 3), count // 4)[0]
    for name, column in (("16 layers against 4", (16, 3)), ("15 stages against 3", (4, 15))):
        ratio = _ours(_column(*column), count // 4)[0] / usual
        yield Row(f"Settlement: {name}", ratio, "x", at_most=5, detail="4 times the cells or steps")
    side = 100 if options.quick else 1000
    child = run_python(["-m", __name__, side, options.scratch / "million.zarr"])
    detail = f"{child.wall_seconds:.0f} s, stored"
    yield Row(f"{side**2:,} cases: peak memory", child.peak_bytes / GIB, "GiB", None, 1.5, detail)


if __name__ == "__main__":
    import sweep

    axes = {"cv_3": (0.002, 0.008), "drain_spacing": (1, 3)}
    grid = {name: {"start": a, "stop": b, "num": int(sys.argv[1])} for name, (a, b) in axes.items()}
    config = {"model": "settlement", "outputs": ["settlement"], "parameters": grid | SITE | grid}
    sweep.run(config, sys.argv[2])
