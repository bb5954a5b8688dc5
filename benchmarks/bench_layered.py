"""Deflection basins and stress fields of layered ground, through `sweep.run`.

The sweeps run in a process of their own, and each is timed after it has compiled. The grounds are
synthetic pavements. NumPy runs the same recursion at the same wavenumbers, in blocks that fit the
cache, with its weights left untimed. SciPy integrates that recursion adaptively, a basin at a time.
"""

import json
import sys
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import integrate, special

from benchmarks.harness import GIB, Options, Row, best_in_turns, best_seconds, run_python

Floats = NDArray[np.float64]

RADIUS, PRESSURE, NU = 0.15, 700.0, 0.35
OFFSETS = np.array([0, 0.2, 0.3, 0.45, 0.6, 0.9, 1.2, 1.5, 1.8, 2.1])
FIELD = {"start": 0, "stop": 2, "num": 100}
# Microseconds of CPU for a basin, by its number of layers.
TARGETS = {3: 3.0, 5: 6.0}
_OVER_NUMPY = {3: 4.0, 5: 5.5}


def pavements(layers: int, count: int) -> tuple[Floats, Floats]:
    """Moduli and thicknesses, a row for each layer."""
    rng = np.random.default_rng(layers)

    def draw(*ranges: tuple[float, float]) -> Floats:
        return np.array([np.exp(rng.uniform(*np.log(ends), count)) for ends in ranges])

    between = layers - 2
    moduli = draw((500, 40_000), *[(50, 2000)] * between, (20, 300))
    return moduli, draw((0.03, 0.4), *[(0.1, 0.5)] * between)


def _config(layers: int, count: int, **points: Any) -> dict[str, Any]:
    import xarray as xr

    parameters = {f"nu_{i + 1}": NU for i in range(layers)}
    for name, rows in zip("Eh", pavements(layers, count), strict=True):
        parameters |= {
            f"{name}_{i + 1}": xr.DataArray(r, dims="ground") for i, r in enumerate(rows)
        }
    parameters |= {"radius": RADIUS, "pressure": PRESSURE} | (points or {"x": OFFSETS.tolist()})
    return {"model": "layered_circle", "outputs": ["u_z"], "parameters": parameters}


def _excess(E: Floats, h: Floats, k: Any) -> Any:
    """The surface's compliance over that of the top layer's half-space, less one."""
    kappa = 3 - 4 * NU
    first, cross, second = 1.0, 0.0, 1.0
    for i in reversed(range(len(h))):
        ratio = E[i] / E[i + 1]
        shared, step_1, step_2 = ratio * (1 + kappa), kappa * (1 - ratio), 1 - ratio
        a, b, square = shared + step_1 * first, shared + step_2 * second, cross**2
        scale = (1 + kappa) / (a * b - step_1 * step_2 * square)
        first, second = (
            (b * first - step_2 * square) * scale,
            (a * second - step_1 * square) * scale,
        )
        cross = shared * cross * scale
        t = k * (2 * h[i])
        fade = np.exp(-t)
        sheared = cross + t * (first - 1)
        second = 1 + fade * (second - 1 + t * (cross + sheared))
        first, cross = 1 + fade * (first - 1), fade * sheared
    return (first + second - 2 * cross) / (first * second - cross**2) - 2


def _basins(E: Floats, integral: Floats) -> Floats:
    r = OFFSETS / RADIUS
    m = 4 * r / (1 + r) ** 2
    half_space = ((1 - r) * special.ellipk(m) + (1 + r) * special.ellipe(m)) / np.pi
    return 2 * (1 - NU**2) * PRESSURE * RADIUS / E[0] * (half_space + integral)


def scipy_basin(E: Floats, h: Floats) -> Floats:
    def integrand(k: float) -> Floats:
        return _excess(E, h, k) * special.j1(k * RADIUS) / k * special.j0(k * OFFSETS)

    return _basins(E, integrate.quad_vec(integrand, 0, 12 / h[0], epsrel=1e-7)[0])


def _compare(layers: int, count: int) -> dict[str, float]:
    """The seconds that the sweep, NumPy and SciPy take for a basin, once all three agree."""
    import jax

    from kernels.layered.wavenumbers import taper
    from sweep import run
    from sweep.analysis import SWEEP

    config = _config(layers, count)
    study = SWEEP.load(config).sweep.study
    rule, r = study.model.prepare(study).rule, OFFSETS[:, None] / RADIUS
    with jax.enable_x64(True):
        tapered = np.asarray(taper(rule.k * (r - 1)))
    transform = special.j1(rule.k) / rule.k * special.j0(rule.k * r) * tapered
    weights = (transform * rule.dk @ rule.interpolation).T
    E, h = pavements(layers, count)
    blocks = [np.s_[:, i : i + 125, None] for i in range(0, min(count, 25_000), 125)]
    k = rule.nodes / RADIUS

    def vectorised() -> Floats:
        return np.concatenate([_basins(E[b], _excess(E[b], h[b], k) @ weights) for b in blocks])

    def adaptive() -> Floats:
        return np.array([scipy_basin(E[:, i], h[:, i]) for i in range(8)])

    ways = {"basin": lambda: run(config).u_z.values, "numpy": vectorised, "scipy": adaptive}
    results = [way() for way in ways.values()]
    for expected in results[1:]:
        np.testing.assert_allclose(results[0][: len(expected)], expected, rtol=1e-6)
    seconds = np.divide(best_in_turns([*ways.values()]), [len(basins) for basins in results])
    return dict(zip(ways, seconds.tolist(), strict=True))


def _time_sweeps(count: int) -> None:
    """Run in the child process: print the CPU seconds for one ground in each sweep."""
    from sweep import run

    def each(config: dict[str, Any]) -> float:
        return best_seconds(lambda: run(config)) / config["parameters"]["E_1"].size

    seconds = {}
    for layers in TARGETS:
        config = _config(layers, count)
        moduli = [f"E_{i + 1}" for i in range(layers)]
        seconds[f"jacobian {layers}"] = each(config | {"derivatives": moduli})
        for name, value in _compare(layers, count).items():
            seconds[f"{name} {layers}"] = value
    for layers in (10, 50):
        seconds[f"basin {layers}"] = each(_config(layers, count // layers))
    field = _config(3, count // 250, x=FIELD, z=FIELD)
    seconds["field"] = each(field | {"outputs": ["sigma_z", "sigma_x", "tau_xz"]})
    print(json.dumps(seconds))


def measure(options: Options) -> Iterator[Row]:
    count = 5000 if options.quick else 250_000
    child = run_python(["-m", __name__, count])
    micro = {name: 1e6 * seconds for name, seconds in json.loads(child.stdout).items()}
    for layers, target in TARGETS.items():
        basin, jacobian = micro[f"basin {layers}"], micro[f"jacobian {layers}"]
        name = f"Basin of {layers} layers"
        yield Row(name, basin, "us", at_most=target, detail=f"{count:,} grounds, 10 offsets")
        yield Row(
            f"{name}, with its Jacobian by the moduli",
            jacobian,
            "us",
            at_most=3 * target,
        )
        yield Row(
            f"{name}: that Jacobian in basins",
            jacobian / basin,
            "x",
            None,
            3.5 if layers == 5 else None,
        )
        for peer, least in (("NumPy", _OVER_NUMPY[layers]), ("SciPy", None)):
            theirs = micro[f"{peer.lower()} {layers}"]
            yield Row(
                f"{name}, against {peer}",
                theirs / basin,
                "x",
                at_least=least,
                detail=f"{theirs:.3g} us",
            )
    yield Row(
        "Cost of a layer, among 50 against among 10",
        micro["basin 50"] / micro["basin 10"] / 5,
        "x",
        at_most=1.5,
        detail=f"{micro['basin 50']:.0f} and {micro['basin 10']:.0f} us a basin",
    )
    yield Row(
        "Field of 100 x 100 points, 3 layers", micro["field"] / 1e3, "ms", detail="3 stresses"
    )
    yield Row("Peak memory, layered ground", child.peak_bytes / GIB, "GiB", at_most=1.5)


if __name__ == "__main__":
    _time_sweeps(int(sys.argv[1]))
