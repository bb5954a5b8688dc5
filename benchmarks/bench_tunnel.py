"""Tunnel utilisation on a large grid, against the same formulas in broadcast NumPy.

Both sides keep the greatest utilisation of each tunnel. The sweep runs whole, twice, in a process
of its own: the ratio is that of the second run, and the first, which compiles, is shown beside it.
NumPy broadcasts over one tunnel's points at a time, so that its arrays stay in the cache. With the
half-plane series it is timed on a share of the tunnels, which all cost the same.
"""

import json
import sys
import time
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from benchmarks.harness import GIB, Options, Row, run_python

Floats = NDArray[np.float64]

RADIUS, UNIT_WEIGHT, NU, COHESION, FRICTION = 3.0, 20.0, 0.3, 150.0, 30.0
# The series length that the model takes for these depths.
TERMS = 24


def _axes(quick: bool) -> dict[str, Floats]:
    return {
        "depth": np.linspace(15, 30, 2 if quick else 25),
        "K0": np.linspace(0.5, 1.5, 4 if quick else 40),
        "r": np.linspace(3, 12, 250),
        "theta": np.linspace(-90, 90, 400),
    }


def _gravity(depth: float, k: float, r: Floats, t: Floats) -> tuple[Floats, Floats, Floats]:
    """Polar stresses over (unit weight x radius), with lengths in radii."""
    x, m, s = 1 / r, NU / (1 - NU), depth / 2
    radial = (
        s * (1 + k) * (1 - x**2)
        - s * (1 - k) * (1 - 4 * x**2 + 3 * x**4) * np.cos(2 * t)
        - ((3 + k) * r - (3 + m) * x + (m - k) * x**3) / 4 * np.sin(t)
        + (1 - k) * (r - 5 * x**3 + 4 * x**5) / 4 * np.sin(3 * t)
    )
    hoop = (
        s * (1 + k) * (1 + x**2)
        + s * (1 - k) * (1 + 3 * x**4) * np.cos(2 * t)
        - ((1 + 3 * k) * r + (1 - m) * x - (m - k) * x**3) / 4 * np.sin(t)
        - (1 - k) * (r - x**3 + 4 * x**5) / 4 * np.sin(3 * t)
    )
    shear = (
        s * (1 - k) * (1 + 2 * x**2 - 3 * x**4) * np.sin(2 * t)
        + ((k - 1) * r + (1 - m) * x + (m - k) * x**3) / 4 * np.cos(t)
        + (1 - k) * (r + 3 * x**3 - 4 * x**5) / 4 * np.cos(3 * t)
    )
    return radial, hoop, shear


def _potentials(depth: float, rows: Floats, d: Any) -> tuple[Any, Any]:
    """The change in sigma_z + sigma_x, and in sigma_z - sigma_x - 2i tau_xz, at d = x + i y."""
    (a, b), u, v = rows, 1j / d, -1j / (d - 2j * depth)
    n = np.arange(1, len(a) + 1)
    q = (n - 1) * (a - 2 * depth * np.roll(a, 1)) - b

    def series(coefficients: Floats, w: Any) -> Any:
        total = coefficients[-1] * w
        for coefficient in coefficients[-2::-1]:
            total += coefficient
            total *= w
        return total

    image = 2 * (depth - d.imag) * v * series(n * q, v) - series(a + q, v)
    deviator = series(b, u) - d.conj() / d * series(n * a, u) + image
    return 4 * (series(a, u) + series(q, v)).real, 2 * deviator


def _coefficients(depth: float, k: float) -> Any:
    wall = np.exp(1j * np.linspace(-np.pi / 2, np.pi / 2, 3 * TERMS))

    def traction(total: Any, deviator: Any) -> Floats:
        both = total - wall**2 * deviator
        return np.hstack([both.real, both.imag])

    def of(coefficients: Floats) -> Floats:
        return traction(*_potentials(depth, coefficients.reshape(2, -1), wall))

    known = np.zeros((2, TERMS + 1))
    known[:, 0] = np.array([1, 3 - 4 * NU]) / (8 * (1 - NU))
    free = np.delete(np.eye(known.size), [0, TERMS, TERMS + 1, -1], axis=0)
    z = depth - wall.imag
    load = traction((1 + k) * z, (1 - k) * z) + of(known)
    fitted = np.linalg.lstsq(np.transpose([of(row) for row in free]), -load)[0]
    return known + (fitted @ free).reshape(2, -1)


def _half_plane(depth: float, k: float, r: Floats, t: Floats, series: Floats) -> tuple[Any, ...]:
    """Cartesian stresses, which serve the invariants as well as polar ones."""
    z = depth - r * np.sin(t)
    total, deviator = _potentials(depth, series, r * np.exp(1j * t))
    return z + (total + deviator.real) / 2, k * z + (total - deviator.real) / 2, deviator.imag / 2


def _utilisation(k: float, z: Floats, first: Floats, second: Floats, shear: Floats) -> Any:
    """Mohr-Coulomb in plane strain."""
    sin, cos = np.sin(np.radians(FRICTION)), np.cos(np.radians(FRICTION))
    centre, radius = (first + second) / 2, np.sqrt((first - second) ** 2 / 4 + shear**2)
    across = (k - NU * (1 + k)) * z + 2 * NU * centre
    major, minor = np.maximum(centre + radius, across), np.minimum(centre - radius, across)
    mean = (2 * centre + across) / 3
    demand = (major - minor) / 2 - ((major + minor) / 2 - mean) * sin
    return (demand / np.maximum(0, mean * sin + COHESION * cos / (UNIT_WEIGHT * RADIUS))) ** 2


def _numpy_peaks(field: str, axes: dict[str, Floats], every: int) -> tuple[Floats, float]:
    """The peak of every so many tunnels, and the seconds for each. Solving is left untimed."""
    r, t = axes["r"][:, None] / RADIUS, np.radians(axes["theta"])
    tunnels = [(depth / RADIUS, k) for depth in axes["depth"] for k in axes["K0"]][::every]
    solved = [_coefficients(*tunnel) if field == "half_plane" else None for tunnel in tunnels]
    # Having freed one large array, glibc reuses pages for temporaries, which speeds NumPy up.
    np.empty(2**21).fill(0)
    peaks, start = [], time.process_time()
    for (depth, k), series in zip(tunnels, solved, strict=True):
        stress = _gravity(depth, k, r, t) if series is None else _half_plane(depth, k, r, t, series)
        peaks.append(_utilisation(k, depth - r * np.sin(t), *stress).max())
    return np.array(peaks), (time.process_time() - start) / len(tunnels)


def _sweep_peaks(field: str, quick: bool) -> None:
    """Run in the child process: print the peaks, and the CPU seconds of each run."""
    from sweep import run

    fixed = {"radius": RADIUS, "unit_weight": UNIT_WEIGHT, "nu": NU, "field": field}
    strength = {"criterion": "mohr_coulomb", "cohesion": COHESION, "friction_angle": FRICTION}
    axes = {name: values.tolist() for name, values in _axes(quick).items()}
    config = {
        "model": "tunnel",
        "parameters": fixed | strength | axes,
        "reduce": {"peak": {"max": "utilisation", "over": ["r", "theta"]}},
    }
    seconds = []
    for _ in range(2):
        start = time.process_time()
        peaks = run(config).peak.values.ravel().tolist()
        seconds.append(time.process_time() - start)
    print(json.dumps([peaks, *seconds]))


def measure(options: Options) -> Iterator[Row]:
    axes = _axes(options.quick)
    points = np.prod([len(values) for values in axes.values()])
    for field, every in (("half_plane", 7), ("gravity", 1)):
        child = run_python(["-m", __name__, field, int(options.quick)])
        peaks, first, seconds = json.loads(child.stdout)
        expected, each = _numpy_peaks(field, axes, every)
        np.testing.assert_allclose(peaks[::every], expected, rtol=1e-9)
        baseline = each * len(peaks)
        yield Row(
            f"Utilisation, {field} field, against NumPy",
            baseline / seconds,
            "x",
            at_least=3,
            detail=f"{points:.0e} points; {seconds:.1f} s of CPU (first run {first:.1f} s) "
            f"against {baseline:.1f} s "
            f"(from {len(expected)} of {len(peaks)} tunnels)",
        )
        yield Row(f"Peak memory, {field} field", child.peak_bytes / GIB, "GiB", at_most=1.5)


if __name__ == "__main__":
    _sweep_peaks(sys.argv[1], bool(int(sys.argv[2])))
