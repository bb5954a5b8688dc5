"""Rectangles, footings and rafts on three layers, through `sweep.run`.

The sweeps run in a process of their own, and each is timed after it has compiled. Every footing has
its own ground and its own width, so none borrows another's work. The peers agree with each sweep
before they are timed, and LAPACK is held to one thread, whose CPU time is the least.
"""

import json
import os
import sys
from collections.abc import Callable, Iterator
from typing import Any
from unittest.mock import patch

import numpy as np

from benchmarks.bench_layered import NU, Floats
from benchmarks.harness import GIB, Options, Row, best_in_turns, run_python

OFFSETS = np.linspace(0, 4, 9) + 0.1
RECTANGLE = {"width": 2.0, "length": 3.0, "pressure": 150.0, "y": 0.4}
PAD = {"length": 3.0, "force": 900.0}
RAFT = {"length": 18.0, "thickness": 0.5, "concrete_modulus": 3e4, "concrete_nu": 0.2}
RAFT |= {"pressure": 5.0, "column_width": 0.6, "contact": "no_tension"}
# Rows of force, x and y. They lift about a quarter of the raft.
COLUMNS = np.array([[2500, 1500, 3000], [3, -4, 4], [6, 7, 1]], float)
# The accuracy that the manual states, and the fewest Gauss points to a triangle that reach it.
ACCURACY, RAY_POINTS = 1e-5, 5


def grounds(count: int) -> tuple[Floats, Floats]:
    """Moduli and thicknesses, a row for each layer."""
    rng = np.random.default_rng(0)
    ranges = np.log([(15, 80), (5, 40), (40, 200), (1.5, 3), (2, 8)])
    rows = np.exp(rng.uniform(ranges[:, :1], ranges[:, 1:], (5, count)))
    return rows[:3], rows[3:]


def _config(model: str, output: str, count: int, **given: Any) -> dict[str, Any]:
    import xarray as xr

    parameters: dict[str, Any] = {f"nu_{i}": NU for i in (1, 2, 3)}
    for name, rows in zip("Eh", grounds(count), strict=True):
        parameters |= {f"{name}_{i}": xr.DataArray(r, dims="ground") for i, r in enumerate(rows, 1)}
    return {"model": model, "outputs": [output], "parameters": parameters | given}


def _rays(points: int) -> tuple[Floats, Floats]:
    """The length of each of a Gauss rule's rays to the edge, and its share in each settlement.

    The settlement at a point is the mean, over all rays, of that at the centre of a disc whose
    radius is the ray.
    """
    a, b, y = RECTANGLE["width"] / 2, RECTANGLE["length"] / 2, RECTANGLE["y"]
    sides = np.array([[(a + i * x, b + j * y) for i in (1, -1) for j in (1, -1)] for x in OFFSETS])
    sides = np.concatenate([sides, sides[..., ::-1]], 1)[..., None, :]
    at, weights = np.polynomial.legendre.leggauss(points)
    top = np.arcsinh(sides[..., 1] / sides[..., 0])
    stretch = np.cosh(top * (1 + at) / 2)
    shares = np.einsum("xsr,xy->xsry", top * weights / stretch / (4 * np.pi), np.eye(len(OFFSETS)))
    return (abs(sides[..., 0]) * stretch).ravel(), shares.reshape(-1, len(OFFSETS))


def _shared_discs(count: int) -> tuple[Floats, Floats]:
    """A disc's settlement is smooth in ln(radius), so all the rays can share a few discs."""
    from scipy.interpolate import BarycentricInterpolator

    rays, shares = _rays(24)
    logs = np.log(rays)
    nodes = logs.min() + np.ptp(logs) * (1 + np.polynomial.chebyshev.chebpts1(count)) / 2
    return np.exp(nodes), BarycentricInterpolator(nodes, np.eye(count))(logs).T @ shares


def _each(ours: Callable[[], Floats], theirs: Callable[[], Floats]) -> list[float]:
    """The seconds that each way takes for a ground, once the two agree."""
    found, expected = ours(), theirs()
    limit = ACCURACY * abs(expected).max()
    np.testing.assert_allclose(found[: len(expected)], expected, atol=limit, rtol=0)
    return np.divide(best_in_turns([ours, theirs], 2), [len(found), len(expected)]).tolist()


def _rectangles(count: int, radii: Floats, shares: Floats) -> list[float]:
    import xarray as xr

    from sweep import run

    config = _config("layered_rectangle", "u_z", count, **RECTANGLE, x=OFFSETS.tolist())
    few = {
        name: values[: count // len(radii)] if hasattr(values, "dims") else values
        for name, values in _config("", "", count)["parameters"].items()
    }
    load = {"pressure": RECTANGLE["pressure"], "radius": xr.DataArray(radii, dims="disc")}
    discs = {"model": "layered_circle", "outputs": ["u_z"], "parameters": few | load}
    return _each(lambda: run(config).u_z.values, lambda: run(discs).u_z.values @ shares)


def _footings(count: int, widths: Floats, given: dict[str, Any], peer: Any) -> list[float]:
    import xarray as xr

    from sweep import run
    from sweep.analysis import SWEEP

    config = _config("footing", "settlement", count, width=xr.DataArray(widths, dims="ground"))
    config["parameters"] |= given
    study = SWEEP.load(config).sweep.study
    fit, (E, h) = study.model.prepare(study).layering, grounds(count)

    def theirs() -> Floats:
        some = range(min(count, 100))
        return np.array([peer(fit, E[:, i], h[:, i], given | {"width": widths[i]}) for i in some])

    return _each(lambda: run(config).settlement.values, theirs)


def _time_sweeps(count: int) -> None:
    """Run in the child process: print the CPU seconds of each sweep and of its peer."""
    from functools import partial

    from benchmarks import foundations_numpy as peers

    columns = {
        f"column_{name}_{number}": value
        for name, row in zip(("force", "x", "y"), COLUMNS.tolist(), strict=True)
        for number, value in enumerate(row, 1)
    }
    pads, rafts = count // 80, count // 2000
    raft = partial(peers.raft, columns=COLUMNS)
    seconds = {
        "rectangle": _rectangles(count, *_rays(RAY_POINTS)),
        "shared": _rectangles(count, *_shared_discs(20)),
        "rigid": _footings(pads, np.linspace(1.5, 3, pads), PAD, peers.rigid),
        "raft": _footings(rafts, np.linspace(11, 13, rafts), RAFT | columns, raft),
    }
    print(json.dumps(seconds))


def measure(options: Options) -> Iterator[Row]:
    count = 8000 if options.quick else 80_000
    with patch.dict(os.environ, OPENBLAS_NUM_THREADS="1"):
        child = run_python(["-m", __name__, count])
    seconds = json.loads(child.stdout)
    ours, theirs = seconds["rectangle"]
    name = "Nine settlements under a rectangle"
    yield Row(name, 1e6 * ours, "us", at_most=10, detail=f"{count:,} grounds of 3 layers")
    detail = f"{1e6 * theirs:.3g} us"
    yield Row(
        f"{name}, against integrating layered_circle",
        theirs / ours,
        "x",
        at_least=100,
        detail=detail,
    )
    ours, theirs = seconds["shared"]
    detail = f"{1e6 * theirs:.3g} us"
    yield Row(f"{name}, against 20 discs that all nine share", theirs / ours, "x", detail=detail)
    for key, name, target in (
        ("rigid", "Rigid footing, centrally loaded", 2),
        ("raft", "Flexible raft with lift-off", 100),
    ):
        ours, theirs = seconds[key]
        yield Row(name, 1e3 * ours, "ms", at_most=target, detail="24 cells, 3 layers")
        detail = f"{1e3 * theirs:.3g} ms"
        yield Row(
            f"{name}, against NumPy and LAPACK", theirs / ours, "x", at_least=2, detail=detail
        )
    yield Row("Peak memory, foundations", child.peak_bytes / GIB, "GiB", at_most=1.5)


if __name__ == "__main__":
    _time_sweeps(int(sys.argv[1]))
