"""Reliability and design on a chart of 1,000 points: a disc on three layers, six values uncertain.

The peers call `sweep.function` with its gradient, in one compiled call, on a share of the points,
and must agree with ours. Each makes one local search, so ours is timed doing the same, and then
with its default settings, which also look for other regions and check by sampling.
"""

import json
import sys
import warnings
from collections.abc import Callable, Iterator
from functools import lru_cache, partial
from typing import Any

import numpy as np

from benchmarks.harness import GIB, Options, Row, best_seconds, run_python

UNCERTAIN = {"E_1": (60, 15), "E_2": (20, 6), "E_3": (80, 20), "nu_2": (0.3, 0.015)}
UNCERTAIN |= {"h_2": (3, 0.5), "force": (400, 60)}
FIXED = {"nu_1": 0.3, "nu_3": 0.35, "radius": 1.0, "h_1": 1.0}
DESIGNED, BETA, _TRIED = {"h_1": (0.1, 6.0), "radius": (0.4, 4.0)}, 3.8, 20
_SPREADS = np.sqrt([np.log1p((sd / mean) ** 2) for mean, sd in UNCERTAIN.values()])
_MEDIANS = np.array([mean for mean, _ in UNCERTAIN.values()]) / np.exp(_SPREADS**2 / 2)


def _chart(points: int, designed: dict[str, Any], **reliability: Any) -> dict[str, Any]:
    drawn = {name: {"lognormal": pair} for name, pair in UNCERTAIN.items()}
    return {
        "model": "layered_circle",
        "variables": {"limit": {"start": "13 mm", "stop": "19 mm", "num": points}},
        "parameters": FIXED | drawn | designed,
        "reliability": {"failure": "u_z > limit", **reliability},
    }


def _designs(name: str, points: int, search: dict[str, int], **reliability: Any) -> dict[str, Any]:
    asked = {"minimise": name, "require": f"beta >= {BETA}", **search}
    return _chart(points, {name: {"design": DESIGNED[name]}}, **reliability) | {"design": asked}


def _settlement(name: str) -> Callable[..., Any]:
    """From six normal variables and one value, to ln of the settlement and its slopes by them."""
    import jax

    import sweep

    ends = _MEDIANS * np.exp(np.outer([-8.5, 8.5], _SPREADS))
    free = dict(zip(UNCERTAIN, ends.T.tolist(), strict=True)) | {name: DESIGNED[name]}
    fixed = {key: value for key, value in FIXED.items() if key != name}
    disc = sweep.function("layered_circle", outputs="u_z", free=free, **fixed)

    def logged(given: Any) -> Any:
        values = [*(_MEDIANS * jax.numpy.exp(_SPREADS * given[:6].clip(-8, 8))), given[6]]
        return jax.numpy.log(disc(**dict(zip(free, values, strict=True)))["u_z"])

    both = jax.jit(lambda given: jax.numpy.append(*jax.value_and_grad(logged)(given)))
    return lru_cache(maxsize=1)(lambda *given: np.asarray(both(np.array(given))))


def _openturns(settlement: Callable[..., Any], limit: float, value: float) -> tuple[float, Any]:
    """Beta, and the slopes at the design point."""
    import openturns as ot

    model = ot.PythonFunction(
        6,
        1,
        lambda u: settlement(*u, value)[:1],
        gradient=lambda u: settlement(*u, value)[1:7, None],
    )
    vector = ot.CompositeRandomVector(model, ot.RandomVector(ot.Normal(6)))
    solver = ot.AbdoRackwitz()
    solver.setStartingPoint([0] * 6)
    for kind in ("Absolute", "Relative", "Residual", "Constraint"):
        getattr(solver, f"setMaximum{kind}Error")(1e-3)
    form = ot.FORM(solver, ot.ThresholdEvent(vector, ot.Greater(), np.log(limit)))
    form.run()
    found = form.getResult()
    point = np.array(found.getStandardSpaceDesignPoint())
    reached, *slopes = settlement(*point, value)
    # The distance to the tangent plane is free of the noise on which SLSQP would cycle.
    beta = (np.log(limit) - reached + point @ slopes[:6]) / np.linalg.norm(slopes[:6])
    return beta, slopes


def _slsqp(settlement: Callable[..., Any], ends: tuple[float, float], limit: float) -> float:
    """The least value, on a log scale, with FORM's beta and its exact slope as the constraint."""
    from scipy.optimize import minimize

    @lru_cache(maxsize=1)
    def beta(log: float) -> tuple[float, float]:
        index, slopes = _openturns(settlement, limit, np.exp(log))
        return index - BETA, -np.exp(log) * slopes[6] / np.linalg.norm(slopes[:6])

    required = {"type": "ineq", "fun": lambda r: beta(r[0])[0], "jac": lambda r: [beta(r[0])[1]]}
    logs = np.log(ends)
    given = {"jac": np.ones_like, "bounds": [logs], "constraints": required, "tol": 1e-3}
    found = minimize(sum, [logs.mean()], method="SLSQP", options={"maxiter": 10}, **given)
    return float(np.exp(found.x[0])) if found.success and beta.cache_info().misses < 12 else np.nan


def _ours(run: Callable[..., Any], config: dict[str, Any], repeats: int) -> tuple[float, Any]:
    cubes = []
    seconds = best_seconds(lambda: cubes.append(run(config)), repeats)
    assert (cubes[-1].status == 1).all()
    return seconds / cubes[-1].status.size, cubes[-1]


def _theirs(peer: Callable[[float], float], ours: Any) -> float:
    """The median time of a point, without those at which the peer cycles and gives NaN."""
    import jax

    some = ours[:: len(ours) // _TRIED]
    with jax.enable_x64(True):
        found = np.array([*map(peer, some.limit.values)])
        some, found = some[np.isfinite(found)], found[np.isfinite(found)]
        seconds = [best_seconds(partial(peer, limit), 1) for limit in some.limit.values]
    np.testing.assert_allclose(some, found, rtol=5e-3)
    return float(np.median(seconds))


def measure(options: Options) -> Iterator[Row]:
    import sweep

    warnings.simplefilter("ignore", sweep.SweepWarning)
    points, settlement, alone = (
        100 if options.quick else 1000,
        _settlement("h_1"),
        {"method": "form"},
    )
    ours, cube = _ours(sweep.reliability, _chart(points, {}, **alone, starts=1), 5)
    theirs = _theirs(lambda limit: _openturns(settlement, limit, 1)[0], cube.beta_form)
    detail = f"{1e3 * ours:.2g} ms a point against {1e3 * theirs:.2g}"
    yield Row("FORM against OpenTURNS", theirs / ours, "x", at_least=100, detail=detail)
    ours, cube = _ours(sweep.reliability, _chart(points, {}), 1)
    yield Row("Reliability by default: CPU a point", 1e3 * ours, "ms")
    rare = cube.isel(limit=int(abs(np.log(cube.probability / 1e-6)).argmin("limit")))
    width = 50 * float((rare.probability_high - rare.probability_low) / rare.probability)
    name, detail = f"A probability of {rare.probability:.1g}", f"to {width:.1f} %, at 95 %"
    yield Row(name, int(rare.evaluations), "evaluations", at_most=10_000, detail=detail)

    for name, ends in DESIGNED.items():
        ours, cube = _ours(sweep.design, _designs(name, points, {"scan": 1}, **alone, starts=1), 3)
        theirs = _theirs(partial(_slsqp, _settlement(name), ends), cube[name])
        detail = f"{1e3 * ours:.2g} ms a point against {1e3 * theirs:.2g}"
        yield Row(
            f"Design of {name} for a beta against SLSQP", theirs / ours, "x", 100, None, detail
        )
    child = run_python(["-m", __name__, json.dumps(_designs("h_1", points, {}))])
    detail = "start-up included"
    yield Row(
        "Design by default: CPU a point", 1e3 * child.cpu_seconds / points, "ms", detail=detail
    )
    yield Row("Design by default: peak memory", child.peak_bytes / GIB, "GiB", at_most=1.5)


if __name__ == "__main__":
    import sweep

    assert (sweep.design(json.loads(sys.argv[1])).status == 1).all()
