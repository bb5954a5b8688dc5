"""Trying each model on a device: whether it agrees with the CPU, and how fast it is."""

import time
import tomllib
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from sweep.analysis import SWEEP
from sweep.core.declaration import Model, Work
from sweep.core.describing import example_config
from sweep.core.errors import InputError, RunError, SweepWarning
from sweep.core.variables import STATUS
from sweep.engine import budget
from sweep.engine.options import Options
from sweep.engine.runner import run_in_memory

# The greatest difference from the CPU's float64, as a share of each result's peak. Iterative
# solvers stop at about the first, and the second is what float32 is offered for.
TOLERANCES = {"float64": 1e-6, "float32": 1e-3}
_SECONDS, _MOST_POINTS = 0.2, 2**21


@dataclass(frozen=True)
class Trial:
    """`differences` has each precision that could be compared. `fault` is empty if all is well."""

    points: int = 0
    cpu_seconds: float = np.nan
    seconds: float = np.nan
    differences: dict[str, float] | None = None
    fault: str = ""


def stretched(model: Model, seconds: float, most_points: float) -> tuple[dict[str, Any], str]:
    """The model's example, with one more axis to make it take about so long. Also that axis."""
    config = tomllib.loads(example_config(model))
    job, given = SWEEP.load(config), config["parameters"]
    study = job.sweep.study
    fixed = [
        name
        for name, value in given.items()
        if isinstance(value, int | float) and value
        if (declared := model.parameter(name)) and declared.continuous and not declared.position
    ]
    if not fixed:
        return config, ""
    # A stiffness or a size reaches most of a kernel, where a load only scales it.
    name = max(fixed, key=lambda n: sum(w.seconds for w in study.work if _reads(model, w, n)))
    each = budget.seconds(budget.model_costs(study), study.sizes)
    count = int(max(min(seconds / each, most_points / study.points), 1))
    given[name] = {"start": given[name], "stop": 0.999 * given[name], "num": count}
    return (config if count > 1 else tomllib.loads(example_config(model))), name


def _reads(model: Model, work: Work, name: str) -> bool:
    declared = model.parameter(name)
    return declared is not None and declared.name not in work.without


def try_model(model: Model, device: str) -> Trial:
    """On the "cpu" itself, only float32 has anything to be compared with."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", SweepWarning)
            return _tried(stretched(model, _SECONDS, _MOST_POINTS)[0], device)
    except (InputError, RunError) as error:
        return Trial(fault=str(error).partition("\n")[0])


def _tried(config: dict[str, Any], device: str) -> Trial:
    study = SWEEP.load(config).sweep.study
    expected, cpu_seconds = _timed(config, "cpu")
    found, seconds = {}, cpu_seconds
    if device != "cpu":
        found["float64"], seconds = _timed(config, device)
    if study.allows_float32:
        found["float32"] = _run(config | {"precision": "float32"}, device)
    differences = {name: difference(cube, expected, study.outputs) for name, cube in found.items()}
    wrong = [name for name, value in differences.items() if not value <= TOLERANCES[name]]
    fault = f"its {' and '.join(wrong)} results differ from the CPU's" if wrong else ""
    return Trial(study.points, cpu_seconds, seconds, differences, fault)


def difference(found: xr.Dataset, expected: xr.Dataset, outputs: tuple[str, ...]) -> float:
    """The greatest, as a share of the peak of outputs in that unit. Infinite if statuses differ."""
    if not found[STATUS].equals(expected[STATUS]):
        return np.inf
    peaks: dict[str, float] = {}
    for name in outputs:
        unit = expected[name].units
        peaks[unit] = max(peaks.get(unit, 0), np.nanmax(abs(expected[name].values), initial=0))
    worst = 0.0
    for name in outputs:
        ours, theirs = found[name].values, expected[name].values
        if (np.isnan(ours) != np.isnan(theirs)).any():
            return np.inf
        apart = np.nanmax(abs(ours - theirs), initial=0)
        worst = max(worst, apart / (peaks[expected[name].units] or 1))
    return float(worst)


def _run(config: dict[str, Any], device: str) -> xr.Dataset:
    # One worker would be started for each of several GPUs, and would compile for every run.
    return run_in_memory(SWEEP.load(config), Options(device=device, one_gpu=True), False)


def _timed(config: dict[str, Any], device: str) -> tuple[xr.Dataset, float]:
    """The results, and the time of a second run, which does not compile."""
    _run(config, device)
    start = time.perf_counter()
    return _run(config, device), time.perf_counter() - start
