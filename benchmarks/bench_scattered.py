"""Three widening stresses at points that share nothing, against NumPy and a Numba loop."""

import json
import math
from collections.abc import Iterator
from typing import Any

import numba
import numpy as np
import xarray as xr

import sweep
from benchmarks.harness import Options, Row, best_in_turns, run_python
from benchmarks.widening_numpy import NAMES, stresses

RANGES = {
    "height": (2, 8),
    "unit_weight": (17, 22),
    "old_slope_width": (3, 6),
    "added_width": (3, 10),
    "new_slope_width": (3, 9),
    "x": (-10, 30),
    "z": (0.1, 20),
}


@numba.njit
def _loop(height: Any, weight: Any, old: Any, added: Any, new: Any, x: Any, z: Any) -> Any:
    out = np.empty((3, len(x)))
    for i in range(len(x)):
        sigma_z = logarithms = angles = 0.0
        for place, bend in (
            (0.0, 1 / old[i]),
            (old[i], -1 / old[i]),
            (added[i], -1 / new[i]),
            (added[i] + new[i], 1 / new[i]),
        ):
            u = x[i] - place
            angle = bend * math.atan2(u, z[i])
            sigma_z += u * angle
            angles += angle
            logarithms += bend * math.log(u * u + z[i] * z[i])
        scale = height[i] * weight[i] / math.pi
        out[0, i] = scale * sigma_z
        out[1, i] = scale * (sigma_z - z[i] * logarithms)
        out[2, i] = -scale * z[i] * angles
    return out


def measure(options: Options) -> Iterator[Row]:
    count = 2**18 if options.quick else 2**22
    seconds = json.loads(run_python(["-c", _ON_ONE_CORE, count]).stdout)
    own = seconds["geosweep"] / count * 1e9
    for name, target in (("NumPy", 4), ("a Numba loop", 2)):
        other = seconds[name] / count * 1e9
        detail = f"{own:.0f} against {other:.0f} ns a point on one core, through sweep.evaluate"
        yield Row(f"Scattered points against {name}", other / own, "x", target, detail=detail)


# The core is chosen before any library counts the cores to size its threads.
_ON_ONE_CORE = """
import json, os, sys
if hasattr(os, "sched_setaffinity"):
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
from benchmarks.bench_scattered import cpu_seconds
print(json.dumps(cpu_seconds(int(sys.argv[1]))))
"""


def cpu_seconds(count: int) -> dict[str, float]:
    rng = np.random.default_rng(0)
    columns = {name: rng.uniform(*ends, count) for name, ends in RANGES.items()}
    labelled = {name: xr.DataArray(values, dims="point") for name, values in columns.items()}

    def ours() -> list[Any]:
        cube = sweep.evaluate("embankment_widening", **labelled)
        return [cube[name].values for name in NAMES]

    peers = {"NumPy": lambda: stresses(**columns), "a Numba loop": lambda: _loop(*columns.values())}
    for peer in peers.values():
        np.testing.assert_allclose(ours(), peer(), rtol=0, atol=1e-10)
    ways = {"geosweep": ours, **peers}
    return dict(zip(ways, best_in_turns([*ways.values()]), strict=True))
