"""Consolidation: the paper's runs, derivatives, the graded mesh, and a race with scikit-fem."""

import json
import os
import subprocess
import sys
import time
import tomllib
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np

import sweep
from benchmarks.harness import GIB, Options, Row, best_in_turns, best_seconds, run_python
from sweep.core.errors import SweepWarning
from tests.reference import biot_elements

ROOT = Path(__file__).parent.parent
CONFIG = ROOT / "configs" / "layered_soil_bulbs.toml"
# The soft preset's own values, for the layer under the crust.
SOIL = {"G_2": 1.3386, "lambda_2": 0.146, "kappa_2": 0.023, "M_2": 1.34, "alpha_2": 0.043}
SOIL["k_2"] = 4.7e-4

# The release whose graded mesh was coarser and had no estimate of its error.
RELEASE = "4f741c8"
FOOTING = {"shape": "circle", "radius": 2, "pressure": 50, "ramp_time": 10, "time": [10, 100, 3000]}
FOOTING |= {"soil_1": "elastic", "h_1": 1.5, "E_1": 20, "nu_1": 0.3, "k_1": 1e-2}
FOOTING |= {"h_2": 8, "nu_2": 0.3, "k_2": 1e-4}
CLAY = {"soil_2": "modified_cam_clay", "lambda_2": 0.25, "kappa_2": 0.04, "M_2": 1.2, "e0_2": 1.6}
CLAY |= {"K0_2": 0.65, "OCR_2": 1.3, "effective_unit_weight_1": 17, "effective_unit_weight_2": 6}
ORDINARY = {"elastic soil": FOOTING | {"soil_2": "elastic", "E_2": 4}, "clay": FOOTING | CLAY}
_TIMING = """
import json, sys, time, sweep
def seconds(case):
    start = time.process_time()
    config = {"model": "consolidation", "outputs": ["settlement"], "parameters": case}
    cube = sweep.run(config, device=sys.argv[2])
    assert (cube.status == 1).all()
    return time.process_time() - start
print(json.dumps([min(seconds(case) for _ in range(6)) for case in json.loads(sys.argv[1])]))
"""


def measure(options: Options) -> Iterator[Row]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SweepWarning)
        yield from _paper(options)
        yield from _ordinary(options)
        yield _gradient(options)
        yield _linear(options, "one undrained step", np.zeros(1))
        yield _linear(
            options, "a history of 50 steps", np.append(0, 10 ** (np.arange(-24, 25) / 16))
        )


def _paper(options: Options) -> Iterator[Row]:
    with mock.patch.dict(os.environ, JAX_ENABLE_COMPILATION_CACHE="false"):
        child = run_python(["-m", __name__, options.scratch / "bulbs.zarr", options.device])
    found = json.loads(child.stdout)
    yield Row(
        "A viscoplastic case of 20 steps",
        found["run"] / 80,
        "s of CPU",
        at_most=0.225,
        detail="mean of the 80 runs, stored in a cube",
    )
    yield Row(
        "Compiling them",
        found["compile"],
        "s of CPU",
        at_most=10,
        detail="with tracing, and no cache",
    )
    yield Row("Compilations for the 80 runs", found["programs"], "", at_most=2)
    yield Row("Peak memory of the 80 runs", child.peak_bytes / GIB, "GiB", at_most=2)


def _run_paper(out: str, device: str) -> dict[str, float]:
    """In a process of its own: compile the paper's config, then run it."""
    import jax

    from sweep.analysis import SWEEP

    events: list[str] = []
    jax.monitoring.register_event_duration_secs_listener(lambda name, *_, **__: events.append(name))
    run, job, target = sweep.run, SWEEP.load(CONFIG), jax.devices(device)[0]
    start = time.process_time()
    job.compile(target)
    compiled = time.process_time()
    cube = run(CONFIG, out, device=device)
    finished = time.process_time()
    assert (cube.status == 1).all()
    programs = sum(name.endswith("backend_compile_duration") for name in events)
    return {"compile": compiled - start, "run": finished - compiled, "programs": programs}


def _ordinary(options: Options) -> Iterator[Row]:
    """A footing on a crust, on the default mesh. The release is taken from git's history."""
    archive, released = options.scratch / "release.zip", options.scratch / "release"
    subprocess.run(["git", "archive", "-o", archive, RELEASE], cwd=ROOT, check=True)
    with zipfile.ZipFile(archive) as files:
        files.extractall(released)

    def seconds(source: Path) -> list[float]:
        cases = json.dumps([*ORDINARY.values()])
        with mock.patch.dict(os.environ, PYTHONPATH=str(source)):
            return list(json.loads(run_python(["-P", "-c", _TIMING, cases, options.device]).stdout))

    for name, now, before in zip(ORDINARY, seconds(ROOT), seconds(released), strict=True):
        detail = f"{now:.2f} s / {before:.2f} s of CPU in release {RELEASE}"
        yield Row(f"A footing on a crust over {name}", now / before, "x", at_most=2, detail=detail)


def _gradient(options: Options) -> Row:
    given = tomllib.loads(CONFIG.read_text())["parameters"]
    ground = {"blow_count_1": 20, "blow_count_2": 3, "blow_count_3": 3, "h_2": 4, "h_3": 9}
    nudge = 1e-4
    varied = {"M_2": 1.34 * (1 + nudge * np.array([-1, 0, 1])), "level": 0.2}
    parameters = given | ground | SOIL | varied | {"h_1": [2] if options.quick else [1, 2]}

    def run(derivatives: list[str]) -> Any:
        config = {"model": "consolidation", "outputs": ["bulb_depth"], "parameters": parameters}
        return sweep.run(config | {"derivatives": derivatives}, device=options.device)

    plain, sloped = run([]).bulb_depth, run(list(SOIL))
    difference = (plain.isel(M_2=2) - plain.isel(M_2=0)) / (2 * nudge * 1.34)
    np.testing.assert_allclose(sloped.d_bulb_depth_d_M_2.isel(M_2=1), difference, 1e-3, 1e-5)
    forward, both = (best_seconds(lambda names=names: run(names), 2) for names in ([], list(SOIL)))
    detail = f"the value and its slopes along six soil parameters: {both:.2f} s / {forward:.2f} s"
    return Row("A gradient", both / forward, "forward runs", at_most=3, detail=detail)


def _linear(options: Options, name: str, times: np.ndarray) -> Row:
    """Both sides assemble every case afresh. Ours also builds its mesh and returns a cube."""
    cases = (200 if options.quick else 2000) // (1 if len(times) == 1 else 20)
    moduli = np.linspace(10, 40, cases)
    nu, k = [0.2, 0.35], [1e-2, 1e-4]
    parameters = {"soil_1": "elastic", "h_1": 1.5, "E_1": moduli, "nu_1": nu[0], "k_1": k[0]}
    parameters |= {"soil_2": "elastic", "h_2": 13.5, "E_2": 4, "nu_2": nu[1], "k_2": k[1]}
    parameters |= {"shape": "strip", "radius": 1, "pressure": 50, "mesh": "paper"}
    # Steps begin 30 times sooner than the first time that is asked for.
    parameters["time"] = times if len(times) == 1 else [1, times[-1]]
    config = {"model": "consolidation", "outputs": ["settlement"], "parameters": parameters}
    mesh, sample = biot_elements.paper_mesh(), slice(None, None, cases // 10)

    def ours() -> Any:
        return sweep.run(config, device=options.device).settlement.values[:, -1]

    def theirs() -> list[float]:
        return [
            biot_elements.strip_settlement(mesh, [1.5, 15], [E, 4], nu, k, 50, times)[-1]
            for E in moduli[sample]
        ]

    np.testing.assert_allclose(ours()[sample], theirs(), rtol=1e-7)
    fast, slow = np.divide(best_in_turns([ours, theirs], 2), [cases, 10])
    detail = f"{1e3 * slow:.3g} ms / {1e3 * fast:.3g} ms a case, on 130 elements"
    return Row(
        f"Linear ground against scikit-fem, {name}", slow / fast, "x", at_least=5, detail=detail
    )


if __name__ == "__main__":
    print(json.dumps(_run_paper(*sys.argv[1:])))
