"""Finding damage in a stored cube, and marking it so that the next run mends it.

All of this goes by the cube's own files. It needs neither the config nor the model.
"""

import json
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any, NamedTuple

from sweep.core.variables import STATUS
from sweep.engine.resuming import UNFINISHED
from sweep.io.cube.chunking import StoredArray, read_chunking
from sweep.io.cube.chunks import chunk_name, is_intact
from sweep.io.cube.files import Files
from sweep.io.cube.header import ROOT, require_attributes, update_attributes
from sweep.io.cube.inventory import indices, map_reads
from sweep.io.cube.locking import locked
from sweep.io.cube.plan import Plan


class Damage(NamedTuple):
    key: str
    problem: str
    # For a chunk of data, the chunk of `status` that says it was computed.
    status_key: str = ""


def verify_cube(files: Files, report: Callable[[list[tuple[str, str]]], None]) -> int:
    """Count the damaged files. If there are any, the cube becomes unfinished.

    They are given to `report` first, with their problems, since the cube may be read-only.
    """
    with locked(files):
        if found := find_damage(files, require_attributes(files)):
            report([(damage.key, damage.problem) for damage in found])
            _mark(files, found)
    return len(found)


def find_damage(files: Files, attributes: Mapping[str, Any]) -> list[Damage]:
    plan, arrays = read_chunking(files, attributes)
    status = arrays[STATUS]
    # `status` is written last and listed first, so a run elsewhere cannot look like damage.
    ended = status.present(files) | bool(attributes["complete"])
    found: list[Damage] = []
    for array in arrays.values():
        is_data = array.name in attributes["variables"].split()
        found += _metadata_damage(files, array)
        present = array.present(files)
        checks = map_reads(files, partial(_checked, files, array), indices(present))
        problems = {index: problem for index, problem in checks if problem}
        for index in indices(~present):
            if not is_data or ended[_owner(plan, status, array, index)]:
                problems[index] = "is missing"
        for index, problem in sorted(problems.items()):
            owner = f"{STATUS}/{chunk_name(_owner(plan, status, array, index))}" if is_data else ""
            found.append(Damage(f"{array.name}/{chunk_name(index)}", problem, owner))
    return found


def _mark(files: Files, found: list[Damage]) -> None:
    """Damaged coordinates stay, since missing ones would read as NaN without complaint."""
    update_attributes(files, UNFINISHED)
    for damage in found:
        if damage.status_key:
            files.remove(damage.status_key)
            files.remove(damage.key)


def _metadata_damage(files: Files, array: StoredArray) -> Iterator[Damage]:
    key = f"{array.name}/{ROOT}"
    if (data := files.read(key)) is None:
        yield Damage(key, "is missing")
        return
    try:
        same = json.loads(data) == array.metadata
    except ValueError:
        same = False
    if not same:
        yield Damage(key, f"differs from its copy in {ROOT}")


def _checked(
    files: Files, array: StoredArray, index: tuple[int, ...]
) -> tuple[tuple[int, ...], str]:
    data = files.read(f"{array.name}/{chunk_name(index)}")
    return index, "" if data and is_intact(data) else "fails its checksum"


def _owner(
    plan: Plan, status: StoredArray, array: StoredArray, index: tuple[int, ...]
) -> tuple[int, ...]:
    """The index of the `status` chunk of the task that owns a chunk."""
    start = {dim: i * size for dim, i, size in zip(array.dims, index, array.chunk, strict=True)}
    return tuple(start.get(dim, 0) // plan.tile[dim] for dim in status.dims)
