"""The jobs that are compiled for a GPU: each model, the reductions, and each kind of search."""

from collections.abc import Callable
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks import bench_layered, surveys
from sweep.analysis import DESIGN, FIT, RELIABILITY, SWEEP
from sweep.analysis.trials import stretched
from sweep.core.registry import get_model
from sweep.engine.job import Job
from sweep.engine.tasks import Executor, HeldChunks
from sweep.models import MODULES

SLOPED = " with a derivative"
SEARCHES = ("fit", "posterior", "reliability", "design")
OTHERS = ("basins", "basins in float32", "basins with their Jacobian", "reductions")
NAMES = (*MODULES, *(name + SLOPED for name in MODULES), *OTHERS, *SEARCHES)
FITTED_BASINS = 1024

_DESIGN = Path(__file__).parent.parent / "configs" / "design_fill_rate.toml"
_RELIABILITY = {
    "model": "layered_circle",
    "parameters": {
        "E_1": {"lognormal": [300, 90]},
        "E_2": {"lognormal": [40, 12]},
        "h_1": {"start": 0.2, "stop": 0.5, "num": 16},
        "nu_1": 0.3,
        "nu_2": 0.4,
        "radius": 0.15,
        "pressure": 700,
    },
    "reliability": {"failure": "u_z > 3"},
}


def job(name: str, folder: Path) -> tuple[Job, Callable[[Any], int], bool]:
    """The job, what tells the cases in one call of it, and whether it is to be run too."""
    if name == "fit":
        return (
            FIT.load(surveys.survey(folder, 3, FITTED_BASINS)[0]),
            lambda job: job.batch.lanes,
            True,
        )
    if name == "posterior":
        job = FIT.load(surveys.survey(folder, 3, 1)[0] | {"fit": {"method": "bayes"}})
        return job, lambda job: job._predictions.size, True
    if name in SEARCHES:
        job = DESIGN.load(_DESIGN) if name == "design" else RELIABILITY.load(_RELIABILITY)
        return job, lambda job: job.program._lanes, True
    if name.startswith("basins"):
        config = bench_layered._config(5, 2**20)
        config["derivatives"] = [f"E_{i + 1}" for i in range(5 * ("Jacobian" in name))]
        config["precision"] = "float32" if "float32" in name else "float64"
        return SWEEP.load(config), lambda job: job.plan.block["ground"], False
    if name == "reductions":
        config = _reductions()
    else:
        config, varied = stretched(get_model(name.removesuffix(SLOPED)), 1e4, 2**28)
        config["derivatives"] = [varied] * name.endswith(SLOPED)
    return SWEEP.load(config), lambda job: prod(job.plan.block.values()), False


def _reductions() -> dict[str, Any]:
    config, _ = stretched(get_model("embankment_widening"), 1e4, 2**28)
    kinds = ("max", "argmin", "mean", "integral")
    reduce = {f"{kind}_x": {kind: "sigma_z", "over": "x"} for kind in kinds} | {
        "depth": {"crossing": "sigma_z", "over": "z", "level": 10},
        "there": {"value": "sigma_z", "at": {"x": 1.03}},
        "both": {"max": "mean_x", "over": "z"},
    }
    derived = {"relative": "sigma_z / max_x"}
    return config | {"reduce": reduce, "derived": derived, "derivatives": ["height"]}


def results(job: Job, executor: Executor) -> dict[str, Any]:
    job = job.replanned(job.plan) if executor.device.memory is None else job
    sink = HeldChunks(job)
    with executor.prepared(job, sink) as run:
        run(range(job.plan.tasks), job.plan.tasks, lambda tally: None)
    main = ("rms", "E_3_high", "beta", "objective")
    return {name: values for name, values in sink.arrays.items() if name in main}


def difference(found: dict[str, Any], expected: dict[str, Any]) -> float:
    """The greatest, as a share of each result's peak. NaN if only one of the two has a value."""
    shares = []
    for name, values in expected.items():
        known = np.isfinite(values) | np.isfinite(found[name])
        shares.append(abs(found[name] - values)[known].max() / abs(values[known]).max())
    return float(np.max(shares))
