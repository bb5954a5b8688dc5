"""Synthetic deflection surveys: random pavements, ten sensors and 1 % of noise."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

OFFSETS = np.array([0, 200, 300, 450, 600, 900, 1200, 1500, 1800, 2100])
LOAD = {"radius": 0.15, "pressure": 700}


class Layer(NamedTuple):
    bounds: tuple[float, float]
    # The range that the true moduli are drawn from, evenly in their logarithm.
    drawn: tuple[float, float]
    thickness: float | None


_ASPHALT, _SUBGRADE = Layer((500, 30000), (1500, 12000), 0.15), Layer((10, 1000), (40, 300), None)
_BASE = Layer((20, 2000), (100, 800), 0.25)
_LOWER = Layer((20, 1000), (60, 400), 0.3), Layer((10, 600), (40, 200), 0.6)
PAVEMENTS = {3: (_ASPHALT, _BASE, _SUBGRADE), 5: (_ASPHALT, _BASE, *_LOWER, _SUBGRADE)}


def fixed(layers: int) -> dict[str, float]:
    numbered = list(enumerate(PAVEMENTS[layers], 1))
    given = {f"h_{i}": layer.thickness for i, layer in numbered if layer.thickness}
    return given | {f"nu_{i}": 0.35 for i, _ in numbered} | LOAD


def bounds(layers: int) -> dict[str, tuple[float, float]]:
    return {f"E_{i}": layer.bounds for i, layer in enumerate(PAVEMENTS[layers], 1)}


def survey(
    folder: Path, layers: int, basins: int, shared: Mapping[str, float] = {}
) -> tuple[dict[str, Any], NDArray[np.float64]]:
    """The config of a fit to a CSV file, and the rms by which the true moduli miss each basin."""
    import xarray as xr

    import sweep

    random = np.random.default_rng(0)
    drawn = {
        name: xr.DataArray(np.exp(random.uniform(*np.log(layer.drawn), basins)), dims="basin")
        for name, layer in zip(bounds(layers), PAVEMENTS[layers], strict=True)
    }
    given = fixed(layers) | drawn | dict(shared)
    cube = sweep.evaluate("layered_circle", outputs="u_z", x=OFFSETS / 1000, **given)
    exact = 1000 * cube.u_z.transpose("basin", "x").values
    read = (exact * random.normal(1, 0.01, exact.shape)).round(2)
    path = folder / f"survey_{layers}_{basins}_{len(shared)}.csv"
    header = ",".join(f"d{offset}_um" for offset in OFFSETS)
    np.savetxt(path, read, "%.2f", ",", header=header, comments="")
    free = {name: {"fit": ends, "shared": name in shared} for name, ends in bounds(layers).items()}
    data = {"file": str(path), "observed": "u_z", "residuals": "relative"}
    config = {"model": "layered_circle", "parameters": fixed(layers) | free, "data": data}
    return config, np.sqrt(np.mean((exact / read - 1) ** 2, 1))
