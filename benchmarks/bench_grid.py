"""Whole processes that sweep a grid of widenings into a cube: time, memory and their growth."""

import os
import shutil
import time
from collections.abc import Callable, Iterator
from math import prod
from pathlib import Path

import numpy as np
import xarray as xr
import zarr

import sweep
from benchmarks import widening_numpy
from benchmarks.harness import GIB, Options, Process, Row, run_python
from benchmarks.widening_numpy import NAMES
from sweep.analysis import SWEEP
from sweep.engine.options import Options as RunOptions
from sweep.engine.runner import run_into
from sweep.io.cube.locations import open_files

RANGES = {
    "height": (2, 8),
    "old_slope_width": (3, 6),
    "added_width": (3, 10),
    "new_slope_width": (3, 9),
    "x": (-10, 30),
    "z": (0.1, 20),
}


def measure(options: Options) -> Iterator[Row]:
    shape = (2, 2, 4, 4, 128, 128) if options.quick else (8, 8, 8, 8, 128, 128)
    folder = options.scratch
    cube, other = folder / "ours.zarr", folder / "other.zarr"

    def run(config: Path, repeats: int = 3) -> Process:
        command = ["-m", "sweep", "run", config, "-o", cube, "--device", options.device]
        if repeats == 1:
            # This fills the compilation cache, as the first of several runs would.
            run_python([*command, "--dry-run", "--overwrite"])
        return _fastest(command, cube, repeats)

    small = run(_config(folder, (2, 2, 2, 2, 8, 8)), 4)
    yield Row("A small sweep, whole process, warm cache", small.wall_seconds, "s", at_most=4)
    imports = run_python(["-c", _HELP]).stdout.splitlines()[-1]
    yield Row("JAX modules imported by --help", int(imports), "", at_most=0)

    config = _config(folder, shape)
    ours = run(config)
    subject = f"Grid of {prod(shape):.2g} points"
    for codec, target in (("default", 3), ("ours", None)):
        peer = _fastest([widening_numpy.__file__, config, other, codec], other, 2)
        _check_agreement(cube, other)
        yield Row(
            f"{subject} against NumPy and to_zarr, {'our' if codec == 'ours' else codec} codec",
            peer.wall_seconds / ours.wall_seconds,
            "x",
            target,
            detail=f"{ours.wall_seconds:.2f} against {peer.wall_seconds:.2f} s, whole process; "
            f"the script peaks at {peer.peak_bytes / GIB:.1f} GiB",
        )
    working, *others = _storing_seconds(config, other, options.device)
    for name, seconds, limit in zip(
        ("zarr alone", "plain file writes"), others, (1.5, None), strict=True
    ):
        detail = f"{working:.2f} against {seconds:.2f} s"
        yield Row(
            f"Its time, start-up aside, over {name}", working / seconds, "x", None, limit, detail
        )
    yield Row("Its peak memory", ours.peak_bytes / GIB, "GiB", at_most=1.5)

    larger = run(_config(folder, (shape[0], 10 * shape[1], *shape[2:])), 1)
    detail = f"{larger.peak_bytes / GIB:.2f} GiB"
    growth = larger.peak_bytes / ours.peak_bytes
    yield Row("Growth of memory at ten times the size", growth, "x", at_most=1.2, detail=detail)
    detail = f"{larger.wall_seconds:.1f} s, whole process"
    yield Row("Growth of time there", larger.wall_seconds / ours.wall_seconds, "x", detail=detail)

    shape = (2, 2, 4, 4, 100, 100) if options.quick else (10, 10, 100, 100, 100, 100)
    reduced = run(_config(folder, shape, _REDUCE), 1)
    _check_peaks(cube)
    size = sum(path.stat().st_size for path in cube.rglob("*"))
    detail = f"{reduced.wall_seconds:.1f} s, and a cube of {size / 1e6:.1f} MB"
    name = f"Peak memory of {prod(shape):.0e} points reduced over x and z"
    yield Row(name, reduced.peak_bytes / GIB, "GiB", at_most=1.5, detail=detail)


_REDUCE = '[reduce]\npeak = { max = "sigma_z", over = ["x", "z"] }\n'
_HELP = """
import atexit, sys
atexit.register(lambda: print(sum(name.startswith("jax") for name in sys.modules)))
from sweep.cli.app import main
main(["--help"])
"""


def _config(folder: Path, shape: tuple[int, ...], more: str = "") -> Path:
    axes = (
        f"{name} = {{ start = {low}, stop = {high}, num = {count} }}\n"
        for (name, (low, high)), count in zip(RANGES.items(), shape, strict=True)
    )
    path = folder / f"grid_{prod(shape)}.toml"
    path.write_text(
        f'model = "embankment_widening"\n[parameters]\nunit_weight = 20\n{"".join(axes)}{more}'
    )
    return path


def _clear(cube: Path) -> None:
    """Start each measurement with no cube, and no earlier writes still going to disk."""
    shutil.rmtree(cube, ignore_errors=True)
    os.sync()


def _fastest(command: list[object], cube: Path, repeats: int) -> Process:
    runs = []
    for _ in range(repeats):
        _clear(cube)
        runs.append(run_python(command))
    return min(runs, key=lambda process: process.wall_seconds)


def _check_agreement(cube: Path, other: Path) -> None:
    ours, theirs = zarr.open_group(cube), zarr.open_group(other)
    for name in NAMES:
        np.testing.assert_allclose(ours[name][-1], theirs[name][-1], rtol=0, atol=1e-9)


def _check_peaks(cube: Path) -> None:
    last = xr.open_zarr(cube).isel(dict.fromkeys(list(RANGES)[:4], -1))
    given = {name: last[name] for name in (*RANGES, "unit_weight")}
    np.testing.assert_allclose(last.peak, widening_numpy.stresses(**given)[0].max(), rtol=1e-11)


def _storing_seconds(config: Path, cube: Path, device: str) -> list[float]:
    """The time to compute and store a sweep once compiled; to store its values from memory by zarr
    with no codec; and to write them to plain files. They take turns, on the same disk and memory.
    """
    held = sweep.run(config, device=device)

    def by_zarr() -> None:
        for name in NAMES:
            values = held[name].values
            chunks, whole = (1, 1, *values.shape[2:]), {"write_empty_chunks": True}
            zarr.create_array(
                cube / name, data=values, chunks=chunks, compressors=None, config=whole
            )

    def plainly() -> None:
        for name in NAMES:
            held[name].values.tofile(cube / name)

    def seconds(store: Callable[[], object]) -> float:
        _clear(cube)
        cube.mkdir()
        start = time.perf_counter()
        store()
        return time.perf_counter() - start

    options = RunOptions(device=device)
    ways = (lambda: run_into(SWEEP.load(config), open_files(cube), options), by_zarr, plainly)
    best = np.min([[seconds(way) for way in ways] for _ in range(4)], axis=0)
    _clear(cube)
    return best.tolist()
