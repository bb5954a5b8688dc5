"""Peak memory of `geosweep query`, on a cube and on one ten times as large."""

from collections.abc import Iterator
from pathlib import Path

import sweep
from benchmarks.harness import GIB, Options, Row, run_python

_SAMPLES = 2**10
_MOST_GROWTH = 1.2


def measure(options: Options) -> Iterator[Row]:
    # Below 64 MB a result is simply loaded, which would show nothing of how a large one is read.
    depths = 1 if options.quick else 100
    cubes = [_cube(options.scratch, times * depths) for times in (1, 10)]
    sizes = " and ".join(f"{sweep.open_cube(cube).sigma_z.nbytes / 1e6:,.0f} MB" for cube in cubes)
    queries = {
        "printing 2,000 rows": [],
        "a CSV of 1 % of the rows": ["--where", "x == 0", "-o", options.scratch / "rows.csv"],
        "a workbook of 0.1 % of the rows": [
            *("--where", "x == 0 and sample < 100"),
            *("-o", options.scratch / "rows.xlsx"),
        ],
        "netCDF of all": ["-o", options.scratch / "all.nc"],
        "quantiles over the samples": ["--quantile", "0.05,0.95"],
    }
    for name, arguments in queries.items():
        small, large = (run_python(["-m", "sweep", "query", cube, *arguments]) for cube in cubes)
        yield Row(
            f"Growth of memory at ten times the cube: {name}",
            large.peak_bytes / small.peak_bytes,
            "x",
            at_most=_MOST_GROWTH,
            detail=f"{sizes}: {small.peak_bytes / GIB:.2f} and {large.peak_bytes / GIB:.2f} GiB, "
            f"in {small.wall_seconds:.1f} and {large.wall_seconds:.1f} s",
        )


def _cube(folder: Path, depths: int) -> Path:
    parameters = {
        "force": {"uniform": [50, 150]},
        "x": {"start": 0, "stop": 9.9, "num": 100},
        "z": {"start": 1, "stop": 20, "num": depths} if depths > 1 else [1],
    }
    config = {"model": "line_load", "outputs": ["sigma_z"], "parameters": parameters}
    sweep.run(config | {"samples": {"n": _SAMPLES}}, path := folder / f"{depths}.zarr")
    return path
