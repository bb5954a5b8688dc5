"""Reading a user's table, or refusing it, close to the size limit and at a tenth of that."""

from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from openpyxl import Workbook

from benchmarks.harness import GIB, Options, Row, run_python

_MEGABYTES = 60
_SECONDS, _GIB = 5, 0.7
_PLATE = """
import sys
from sweep.cli.app import main
try:
    main(["plate", sys.argv[1], "--diameter", "0.3"])
except SystemExit as ended:
    print("refused" if ended.code == 2 else f"status {ended.code}" if ended.code else "read")
"""
_EVERY_NUMBER = """
import pathlib, sys
from sweep.io.tables import read_table
for column in read_table(pathlib.Path(sys.argv[1])).columns:
    column.numbers("m")
print("read")
"""


def measure(options: Options) -> Iterator[Row]:
    cases: dict[str, tuple[Callable[[Path, int], None], str]] = {
        "`plate` on a logger's record": (_logger, _PLATE),
        "`plate` on that record with a bad last cell": (_bad_logger, _PLATE),
        "`plate` on a table of very many short cells": (_short_cells, _PLATE),
        "Every number of a table, converted": (_long_numbers, _EVERY_NUMBER),
    }
    largest = _MEGABYTES * 10**6 // (100 if options.quick else 1)
    path = options.scratch / "table.csv"
    for name, (write, program) in cases.items():
        for size in (largest // 10, largest):
            write(path, size)
            done = run_python(["-c", program, path])
            title = f"{name}, {path.stat().st_size / 1e6:.2g} MB"
            detail = f"{done.stdout.splitlines()[-1]}; CPU time of the whole process"
            yield Row(title, done.cpu_seconds, "s", at_most=_SECONDS, detail=detail)
            yield Row(f"{title}: peak memory", done.peak_bytes / GIB, "GiB", at_most=_GIB)
    for rows in (5_000, 50_000):
        done = run_python(["-c", _PLATE, _far_cells(options.scratch / "far.xlsx", rows)])
        name = f"`plate` on a workbook with {rows:,} formatted cells in its last column"
        yield Row(name, done.cpu_seconds, "s", at_most=2, detail=done.stdout.splitlines()[-1])


def _logger(path: Path, size: int) -> None:
    """Ten stages, read by three gauges every second."""
    seconds = np.arange(size // 62)
    load = 5.0 * (1 + 10 * seconds // len(seconds))
    noise = np.random.default_rng(0).normal(0, 1e-3, (len(seconds), 3))
    header = "Time (s),Load (kN),Gauge 1 (mm),Gauge 2 (mm),Gauge 3 (mm)"
    values = np.column_stack([seconds, load, load[:, None] / 12 + noise])
    np.savetxt(path, values, ["%09d", "%09.6f", *["%.11f"] * 3], ",", header=header, comments="")


def _bad_logger(path: Path, size: int) -> None:
    _logger(path, size)
    with path.open("a") as file:
        file.write("9999999,50,4.2,4.2,4.2.1\n")


def _short_cells(path: Path, size: int) -> None:
    path.write_text("load_kN,settlement_mm\n" + "1,2\n" * (size // 4))


def _long_numbers(path: Path, size: int) -> None:
    values = np.random.default_rng(0).uniform(100, 999, (size // 130, 10))
    header = ",".join(f"h_{number} (mm)" for number in range(1, 11))
    np.savetxt(path, values, "%.8f", ",", header=header, comments="")


def _far_cells(path: Path, rows: int) -> Path:
    book = Workbook()
    sheet = book.active
    for row in (["Load (kN)", "Settlement (mm)"], [10, 1], [20, 2], [30, 3]):
        sheet.append(row)
    for row in range(10, 10 + rows):
        sheet.cell(row, 16_384).number_format = "0.0"
    book.save(path)
    return path
