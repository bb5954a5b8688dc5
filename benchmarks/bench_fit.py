"""Back-analysis of 10,000 deflection basins, against SciPy looping over the same kernel.

The basins are synthetic: three layers, nine sensors and 1 % of noise, each with its own asphalt
thickness and pressure. `sweep.fit` runs whole, from the CSV file to the cube with its intervals,
twice in a process of its own; the second run is the one after compilation.

SciPy gets the same starts and bounds on the same log scale, and the residuals and their exact
Jacobian from one compiled call. It is timed on a share of the basins, and works out no uncertainty.
"""

import json
import sys
import time
import warnings
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.harness import GIB, Options, Row, run_python

OFFSETS = np.array([0, 200, 300, 450, 600, 900, 1200, 1500, 1800])
BOUNDS = {"E_1": (500, 30000), "E_2": (20, 2000), "E_3": (10, 1000)}
FIXED = {"nu_1": 0.35, "nu_2": 0.35, "nu_3": 0.35, "h_2": 0.26, "radius": 0.15}
DRAWN = {
    "E_1": (1500, 12000),
    "E_2": (100, 800),
    "E_3": (40, 300),
    "h_1": (0.1, 0.25),
    "pressure": (650, 750),
}
LOOPED = 100


def _write(folder: Path, basins: int) -> tuple[Path, Path]:
    """The configs of the whole survey, and of its first basin alone."""
    import xarray as xr

    import sweep

    random = np.random.default_rng(0)
    drawn = {n: np.exp(random.uniform(*np.log(ends), basins)).round(3) for n, ends in DRAWN.items()}
    grounds = {name: xr.DataArray(values, dims="basin") for name, values in drawn.items()}
    exact = sweep.evaluate("layered_circle", outputs="u_z", x=OFFSETS / 1000, **FIXED, **grounds)
    u_z = exact.u_z.transpose("basin", "x").values * random.normal(1, 0.01, (basins, len(OFFSETS)))
    table = np.column_stack([drawn["h_1"], drawn["pressure"], 1000 * u_z])
    header = ",".join(["h_1_m", "pressure_kPa", *(f"d{offset}_um" for offset in OFFSETS)])
    lines = ['model = "layered_circle"', "[parameters]"]
    lines += [f"{name} = {value}" for name, value in FIXED.items()]
    lines += [f"{name} = {{ fit = {list(ends)} }}" for name, ends in BOUNDS.items()]
    lines += ["[fit]", "starts = 6", "[data]", 'observed = "u_z"', 'residuals = "relative"']
    for name, rows in (("survey", table), ("single", table[:1])):
        np.savetxt(folder / f"{name}.csv", rows, "%.5g", ",", header=header, comments="")
        (folder / f"{name}.toml").write_text("\n".join([*lines, f'file = "{name}.csv"']))
    return folder / "survey.toml", folder / "single.toml"


def _batched(config: Path, device: str) -> dict[str, Any]:
    import sweep

    warnings.simplefilter("ignore", sweep.SweepWarning)
    seconds = []
    for _ in range(2):
        start = time.process_time()
        cube = sweep.fit(config, device=device)
        seconds.append(time.process_time() - start)
    return {
        "seconds": seconds,
        "starts": cube.sizes["start"],
        "converged": int((cube.status == 1).sum()),
        "moduli": np.column_stack([cube[name][:LOOPED] for name in BOUNDS]).tolist(),
    }


def _looped(config: Path) -> tuple[float, Any]:
    """SciPy's CPU time for each basin and start, and the best moduli that it found."""
    import jax
    import jax.numpy as jnp
    from scipy.optimize import least_squares

    from kernels.staging import CPU_COMPILER_OPTIONS
    from sweep.analysis import FIT
    from sweep.core.bounds import Bounds
    from sweep.core.model_function import ModelFunction

    problem = FIT.load(config).problem
    bounds, point = Bounds.of(problem.unknowns), ModelFunction(problem.study)
    fixed = {name: given.values for name, given in point.inputs.items() if not given.dims}

    def model(logs: Any, own: Any, observed: Any) -> Any:
        given = fixed | {"h_1": own[0], "pressure": own[1]}
        given |= dict(zip(BOUNDS, jnp.exp(logs), strict=True))
        results = jax.vmap(lambda x: point(given | {"x": x}, point.constants))(OFFSETS / 1000)
        slopes = [results[f"d_u_z_d_{name}"] * given[name] / observed for name in BOUNDS]
        return jnp.stack([results["u_z"] / observed - 1, *slopes], axis=1)

    compiled = jax.jit(model, compiler_options=CPU_COMPILER_OPTIONS)
    owns = np.column_stack([problem.known[name].values for name in ("h_1", "pressure")])
    starts = np.log(bounds.values(bounds.starts(0, problem.starts)))

    @lru_cache(maxsize=1)
    def evaluated(basin: int, *logs: float) -> Any:
        observed = problem.readings.observed[basin, :, 0]
        return np.asarray(compiled(np.array(logs), owns[basin], observed))

    def fitted(basin: int) -> Any:
        tries = [
            least_squares(
                lambda logs: evaluated(basin, *logs)[:, 0],
                start,
                lambda logs: evaluated(basin, *logs)[:, 1:],
                bounds=np.log([bounds.low, bounds.high]),
            )
            for start in starts
        ]
        return np.exp(min(tries, key=lambda result: result.cost).x)

    with jax.enable_x64(True), jax.default_device(jax.devices("cpu")[0]):
        fitted(0)
        began = time.process_time()
        moduli = np.array([fitted(basin) for basin in range(LOOPED)])
    return (time.process_time() - began) / (LOOPED * len(starts)), moduli


def measure(options: Options) -> Iterator[Row]:
    basins = 500 if options.quick else 10_000
    survey, single = _write(options.scratch, basins)
    process = run_python(["-m", "benchmarks.bench_fit", survey, options.device])
    ours = json.loads(process.stdout)
    first, second = ours["seconds"]
    each = second / (basins * ours["starts"])
    theirs, moduli = _looped(survey)
    assert ours["converged"] == basins
    np.testing.assert_allclose(ours["moduli"], moduli, rtol=1e-3)

    detail = f"{ours['starts']} starts; {second:.2g} s in all, {first:.2g} s the first time"
    yield Row(f"{basins:,} basins: CPU per basin and start", 1e3 * each, "ms", None, 0.25, detail)
    detail = f"SciPy takes {1e3 * theirs:.2g} ms; the moduli agree to 0.1 %"
    yield Row("Basins against scipy.optimize.least_squares", theirs / each, "x", 30, None, detail)
    yield Row("Basins: peak memory", process.peak_bytes / GIB, "GiB", at_most=1.5)

    command = ["-m", "sweep", "fit", single, "--device", options.device]
    run_python(command)
    warm = run_python(command)
    detail = f"compilation cache warm; {warm.cpu_seconds:.2g} s of CPU"
    yield Row("One basin, whole process", warm.wall_seconds, "s", at_most=10, detail=detail)


if __name__ == "__main__":
    print(json.dumps(_batched(Path(sys.argv[1]), sys.argv[2])))
