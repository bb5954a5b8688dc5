"""Sobol indices with intervals over a field, read from a stored cube, against SALib."""

import time
from collections.abc import Iterator

import numpy as np
from SALib.analyze import sobol

import sweep
from benchmarks.harness import GIB, Options, Row, best_seconds, run_python

_PARAMETERS = {
    "height": {"uniform": [3, 5]},
    "unit_weight": {"normal": [20, 1]},
    "old_slope_width": {"uniform": [4, 8]},
    "added_width": {"uniform": [4, 10]},
    "new_slope_width": {"uniform": [4, 8]},
    "z": {"uniform": [2, 4]},
}
_PEER_POINTS = 5


def measure(options: Options) -> Iterator[Row]:
    draws, points = (2**10, 100) if options.quick else (2**14, 1000)
    path = options.scratch / "widening.zarr"
    config = {
        "model": "embankment_widening",
        "outputs": ["sigma_z"],
        "parameters": _PARAMETERS | {"x": {"start": 0, "stop": 16, "num": points}},
        "samples": {"method": "saltelli", "n": draws},
    }
    cube = sweep.run(config, path)
    results = []
    ours = best_seconds(lambda: results.append(sweep.sensitivity(path)), repeats=2) / points

    picked = np.linspace(0, points - 1, _PEER_POINTS).astype(int)
    problem = {"num_vars": len(_PARAMETERS), "names": list(_PARAMETERS)}
    times, gaps, widths = [], [], []
    for index, values in zip(picked, cube.sigma_z.isel(x=picked).values.T.copy(), strict=True):
        start = time.process_time()
        peer = sobol.analyze(problem, values, calc_second_order=False, seed=1)
        times.append(time.process_time() - start)
        found = results[-1].isel(x=index)
        for name, key in (("sigma_z_first_order", "S1"), ("sigma_z_total_order", "ST")):
            gaps.append(abs(found[name].values - peer[key]).max())
            widths.append((found[f"{name}_high"] - found[name]).values / peer[f"{key}_conf"])

    size = f"6 parameters, N = {draws:,}, {points:,} points"
    yield Row(
        "Sobol indices with intervals, against SALib, per field point",
        min(times) / ours,
        "x",
        at_least=100,
        detail=f"{size}: {1e3 * ours:.3g} ms of CPU a point, reading the cube included; SALib "
        f"{1e3 * min(times):.3g} ms, from memory, 100 resamples, best of {_PEER_POINTS} points",
    )
    yield Row("Largest difference from SALib's indices", max(gaps), "", at_most=1e-10)
    yield Row(
        "Width of the intervals over SALib's bootstrap",
        float(np.mean(widths)),
        "x",
        at_least=0.85,
        at_most=1.15,
        detail="mean over the indices at those points",
    )
    command = run_python(["-m", "sweep", "sensitivity", path])
    yield Row(
        "Peak memory of `geosweep sensitivity`",
        command.peak_bytes / GIB,
        "GiB",
        detail=f"on {cube.sigma_z.nbytes / GIB:.2f} GiB, in {command.cpu_seconds:.1f} CPU s",
    )
