"""Back-analysis of surveys with the default settings, from the CSV file to the cube.

Each fit is timed after it has compiled. emcee gets our own function, compiled for all its walkers
at once, and starts at the optimum; its effective draws come from its own autocorrelation time.
"""

import json
import sys
import time
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.harness import GIB, Options, Row, best_seconds, run_python
from benchmarks.surveys import OFFSETS, bounds, fixed, survey

_WALKERS, _STEPS = 32, 4000


def _timed(config: dict[str, Any], repeats: int = 3) -> tuple[float, Any]:
    import sweep

    cubes = []
    return best_seconds(lambda: cubes.append(sweep.fit(config)), repeats), cubes[-1]


def _emcee(fit: Any) -> tuple[float, float]:
    """The CPU seconds of a run, and its effective draws."""
    import emcee
    import jax

    import sweep

    free, read = bounds(3), fit.u_z_observed.values
    basin = sweep.function("layered_circle", outputs="u_z", free=free, x=OFFSETS / 1000, **fixed(3))

    def density(logs: Any) -> Any:
        found = basin(**dict(zip(free, jax.numpy.exp(logs), strict=True)))["u_z"]
        return -len(read) / 2 * jax.numpy.log(((found / read - 1) ** 2).sum())

    many = jax.jit(jax.vmap(density))
    start = np.log([fit[name].item() for name in free])
    start = start + np.random.default_rng(0).normal(0, 0.01, (_WALKERS, 3))
    sampler = emcee.EnsembleSampler(
        _WALKERS, 3, lambda logs: np.nan_to_num(many(logs), nan=-np.inf), vectorize=True
    )
    with jax.enable_x64(True):
        sampler.run_mcmc(start, 2, store=False)
        began = time.process_time()
        sampler.run_mcmc(start, _STEPS)
    return time.process_time() - began, _WALKERS * _STEPS / sampler.get_autocorr_time().max()


def _search(folder: Path, basins: int) -> Iterator[Row]:
    for layers, target in ((5, 0.3), (3, 0.1)):
        config, truth = survey(folder, layers, basins)
        seconds, cube = _timed(config)
        name = f"{layers} moduli, {basins:,} basins"
        yield Row(f"{name}: CPU a basin", 1e3 * seconds / basins, "ms", at_most=target)
        share = 100 * float((cube.rms <= truth).mean())
        yield Row(f"{name}: fit as well as the true moduli", share, "%", at_least=99.9)


def _posteriors(folder: Path, basins: int) -> Iterator[Row]:
    config = survey(folder, 3, basins)[0]
    seconds, cube = _timed(config | {"fit": {"method": "bayes"}}, 2)
    each, mixed = seconds / float(cube.effective_draws.sum()), int((cube.status == 1).sum())
    detail = f"{mixed} of {basins} mixed, with {cube.effective_draws.min():.0f} or more each"
    yield Row("Posterior of 3 moduli: 1,000 effective draws", 1e6 * each, "ms", None, 50, detail)
    yield Row("Posterior of 3 moduli: CPU a basin", 1e3 * seconds / basins, "ms", at_most=50)
    seconds, effective = _emcee(cube.isel(group=0))
    theirs = seconds / effective
    detail = f"emcee takes {1e6 * theirs:.3g} ms for 1,000"
    yield Row("Posterior against emcee", theirs / each, "x", at_least=50, detail=detail)
    seconds, cube = _timed(config | {"fit": {"method": "bayes", "draws": 4096}}, 1)
    each = seconds / float(cube.effective_draws.sum())
    detail = f"{cube.effective_draws.mean():.0f} effective, and emcee {effective:.0f}"
    yield Row("The same, with 4,096 draws", theirs / each, "x", at_least=50, detail=detail)


def _shared(folder: Path, counts: tuple[int, int]) -> Iterator[Row]:
    each = []
    for basins in counts:
        seconds, cube = _timed(survey(folder, 3, basins, {"E_3": 120})[0], 1)
        each.append(seconds / basins)
        first = cube.isel(group=0)
        detail = f"E_3 = {first.E_3:.2f} +- {first.E_3_std_error:.2f} MPa; the true one is 120"
        name = f"One subgrade for {basins:,} basins: CPU a basin"
        yield Row(name, 1e3 * each[-1], "ms", detail=detail)
    yield Row("Shared: a basin among many over one among few", each[1] / each[0], "x", at_most=1)


def measure(options: Options) -> Iterator[Row]:
    import sweep

    warnings.simplefilter("ignore", sweep.SweepWarning)
    folder, scale = options.scratch, 8 if options.quick else 1
    yield from _search(folder, 4096 // scale)
    yield from _posteriors(folder, 128 // scale)
    yield from _shared(folder, (100, 10_000 // scale))
    made = partial(survey, folder)
    for name, config in {
        "40,960 basins of 5 moduli": made(5, 40_960 // scale)[0],
        "1,280 posteriors": made(3, 1280 // scale)[0] | {"fit": {"method": "bayes"}},
        "100,000 basins, shared": made(3, 100_000 // scale, {"E_3": 120})[0],
    }.items():
        child = run_python(["-m", __name__, json.dumps(config), folder / "fits.zarr"])
        detail = f"{child.wall_seconds:.0f} s, stored"
        yield Row(f"{name}: peak memory", child.peak_bytes / GIB, "GiB", None, 1.5, detail)


if __name__ == "__main__":
    import sweep

    sweep.fit(json.loads(sys.argv[1]), sys.argv[2], overwrite=True)
