"""One ground at a time, as in a notebook's loop, against the SciPy basin of `bench_layered`.

SciPy is timed on the same eight five-layer grounds as there. Each of our calls gets a five-layer
ground that no call has had, with ten offsets: its thicknesses are within 40 % of a typical
pavement's, and its moduli within a factor of two. The fitted basins are synthetic, with 1 % noise.
"""

import warnings
from collections.abc import Iterator
from typing import Any

import jax
import numpy as np

import sweep
from benchmarks.bench_layered import NU, OFFSETS, PRESSURE, RADIUS, Floats, pavements, scipy_basin
from benchmarks.harness import Options, Row, best_in_turns

MODULI, THICKNESSES = np.array([5000.0, 600, 300, 150, 80]), np.array([0.15, 0.2, 0.3, 0.4])
BOUNDS = {"E_1": (500, 30000)} | {f"E_{i}": (20, 2000) for i in range(2, 6)}
FIXED = {f"nu_{i}": NU for i in range(1, 6)} | {"radius": RADIUS, "pressure": PRESSURE}
RANDOM = np.random.default_rng(0)


def _ground() -> tuple[Floats, Floats]:
    return MODULI * 2 ** RANDOM.uniform(-1, 1, 5), THICKNESSES * RANDOM.uniform(0.6, 1.4, 4)


def _named(stem: str, values: Floats) -> dict[str, float]:
    return {f"{stem}_{i}": value for i, value in enumerate(values.tolist(), 1)}


def _evaluate(E: Floats, h: Floats) -> Floats:
    given = FIXED | _named("E", E) | _named("h", h)
    return sweep.evaluate("layered_circle", outputs="u_z", x=OFFSETS, **given).u_z.values


def _survey(count: int) -> Iterator[dict[str, Any]]:
    """The config of each fit."""
    for _ in range(count):
        E, h = _ground()
        readings = {"x": OFFSETS, "u_z": _evaluate(E, h) * RANDOM.normal(1, 0.01, len(OFFSETS))}
        unknowns = {name: {"fit": ends} for name, ends in BOUNDS.items()}
        data = {"values": readings, "observed": "u_z", "residuals": "relative"}
        parameters = FIXED | _named("h", h) | unknowns
        yield {"model": "layered_circle", "parameters": parameters, "data": data}


def _compilations(events: list[str], action: Any) -> int:
    before = len(events)
    for _ in range(30):
        action()
    return sum(name.endswith("backend_compile_duration") for name in events[before:])


def measure(options: Options) -> Iterator[Row]:
    events: list[str] = []
    jax.monitoring.register_event_duration_secs_listener(lambda name, *_, **__: events.append(name))
    count = _compilations(events, lambda: _evaluate(*_ground()))
    yield Row("Compilations for 30 grounds, through evaluate", count, "", at_most=4)

    rounds, calls = (
        2 if options.quick else 5,
        {"scipy": 8, "function": 200, "evaluate": 30, "fit": 8},
    )
    configs = iter([*_survey(30 + 3 * rounds * calls["fit"])])

    def fit() -> None:
        with warnings.catch_warnings(action="ignore", category=sweep.SweepWarning):
            cube = sweep.fit(next(configs), device=options.device)
        assert cube.status == 1 and cube.rms < 0.02

    yield Row("Compilations for 30 single fits", _compilations(events, fit), "", at_most=4)

    given = FIXED | _named("h", THICKNESSES)
    basin = sweep.function("layered_circle", outputs="u_z", free=BOUNDS, x=OFFSETS, **given)
    E, h = _ground()
    np.testing.assert_allclose(_evaluate(E, h), scipy_basin(E, h), rtol=1e-6)
    np.testing.assert_allclose(basin(**_named("E", E))["u_z"], scipy_basin(E, THICKNESSES), 1e-6)
    moduli = [_named("E", _ground()[0]) for _ in range(calls["function"])]
    peers = pavements(5, 250_000)
    ways = {
        "scipy": lambda: [
            scipy_basin(*(part[:, i] for part in peers)) for i in range(calls["scipy"])
        ],
        "function": lambda: [np.asarray(basin(**each)["u_z"]) for each in moduli],
        "evaluate": lambda: [_evaluate(*_ground()) for _ in range(calls["evaluate"])],
        "fit": lambda: [fit() for _ in range(calls["fit"])],
    }
    best = dict(zip(ways, best_in_turns([*ways.values()], rounds), strict=True))
    ms = {name: 1e3 * seconds / calls[name] for name, seconds in best.items()}
    detail = {name: f"{ms[name]:.3g} against {ms['scipy']:.3g} ms" for name in ms}
    for way, name, least in (
        ("function", "A call of a function of five moduli, against SciPy", 130),
        ("evaluate", "evaluate on a new ground, against SciPy", 5),
    ):
        yield Row(name, ms["scipy"] / ms[way], "x", at_least=least, detail=detail[way])
    ratio = ms["fit"] / ms["scipy"]
    yield Row("A fit of one new basin", ratio, "SciPy basins", at_most=2, detail=detail["fit"])
