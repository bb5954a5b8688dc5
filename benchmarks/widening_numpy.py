"""The widening stresses as a NumPy user would write them: a sum over the load's four vertices.

As a script, `widening_numpy.py CONFIG CUBE CODEC` sweeps a config's grid by broadcasting and ends
in xarray's `to_zarr`. CODEC is "default" for zarr's own, or "ours" for raw values with a checksum.
"""

import sys
import tomllib
from pathlib import Path
from typing import Any

import numpy as np

NAMES = ("sigma_z", "sigma_x", "tau_xz")


def stresses(
    height: Any,
    unit_weight: Any,
    old_slope_width: Any,
    added_width: Any,
    new_slope_width: Any,
    x: Any,
    z: Any,
) -> list[Any]:
    def vertex(u: Any) -> tuple[Any, Any, Any]:
        angle = np.arctan2(u, z)
        vertical = u * angle
        return vertical, vertical - z * np.log(u * u + z * z), -z * angle

    places = (0, old_slope_width, added_width, added_width + new_slope_width)
    scale = height * unit_weight / np.pi
    return [
        scale * ((a - b) / old_slope_width + (d - c) / new_slope_width)
        for a, b, c, d in zip(*(vertex(x - place) for place in places), strict=True)
    ]


def _sweep(config: Path, cube: str, codec: str) -> None:
    import xarray as xr
    from zarr.codecs import Crc32cCodec

    given = tomllib.loads(config.read_text())["parameters"]
    axes = {name: np.linspace(**spec) for name, spec in given.items() if isinstance(spec, dict)}
    grid = dict(zip(axes, np.ix_(*axes.values()), strict=True))
    fields = zip(NAMES, stresses(**given | grid), strict=True)
    dataset = xr.Dataset({name: (list(axes), values) for name, values in fields}, axes)
    chunks = (1, 1, *(len(axis) for axis in list(axes.values())[2:]))
    ours = {name: {"compressors": [Crc32cCodec()], "chunks": chunks} for name in NAMES}
    options = {"encoding": ours, "write_empty_chunks": True} if codec == "ours" else {}
    dataset.to_zarr(cube, consolidated=False, **options)


if __name__ == "__main__":
    _sweep(Path(sys.argv[1]), *sys.argv[2:])
