"""Finding damage in a stored cube from its own files, with neither the config nor the model."""

import json
import traceback
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import Any, NamedTuple

from sweep.core.errors import InputError, RunError
from sweep.core.variables import STATUS
from sweep.io.cube.chunking import StoredArray, read_chunking
from sweep.io.cube.chunks import chunk_name, is_intact
from sweep.io.cube.files import Files, LocalFiles
from sweep.io.cube.header import ROOT, DamagedRootError, read_attributes
from sweep.io.cube.inventory import indices, map_reads
from sweep.io.cube.plan import Plan


class Damage(NamedTuple):
    key: str
    problem: str
    # For a chunk of data, the chunk of `status` that says it was computed.
    status_key: str = ""


def find_damage(
    files: Files, attributes: Mapping[str, Any], read_results: bool = True
) -> list[Damage]:
    """Without `read_results`, a chunk of results is taken as sound if it is there."""
    plan, arrays = read_chunking(files, attributes)
    status = arrays[STATUS]
    # `status` is written last and listed first, so a run elsewhere cannot look like damage.
    ended = status.present(files) | bool(attributes["complete"])
    found: list[Damage] = []
    for array in arrays.values():
        is_data = array.name in attributes["variables"].split()
        found += _metadata_damage(files, array)
        present = array.present(files)
        read = indices(present) if read_results or not is_data else ()
        checks = map_reads(files, partial(_checked, files, array), read)
        problems = {index: problem for index, problem in checks if problem}
        for index in indices(~present):
            if not is_data or ended[_owner(plan, status, array, index)]:
                problems[index] = "is missing"
        for index, problem in sorted(problems.items()):
            owner = f"{STATUS}/{chunk_name(_owner(plan, status, array, index))}" if is_data else ""
            found.append(Damage(f"{array.name}/{chunk_name(index)}", problem, owner))
    return found


@contextmanager
def reading(name: object) -> Iterator[None]:
    """Turn an error that comes of damage to the cube of that name into one that says what to do."""
    try:
        yield
    except (InputError, RunError, OSError, MemoryError, Warning):
        raise
    except Exception as error:
        if not (what := _diagnosis(LocalFiles(str(name)), error)):
            raise
        raise RunError(
            f"{name}: {what}. Run `geosweep info --verify` on the cube, then run its config again."
        ) from error


def _diagnosis(files: Files, error: Exception) -> str:
    """What is damaged, if anything is. The root is read only where the name is a folder's."""
    if "checksum" in str(error).lower():
        return "a chunk is damaged"
    try:
        attributes = read_attributes(files)
        # A cube that another program saved again has no plan to be held to.
        if attributes and "plan" in attributes and (found := find_damage(files, attributes, False)):
            return f"the cube is damaged: {found[0].key} {found[0].problem}"
    except DamagedRootError:
        return f"its root document, {ROOT}, is damaged"
    except (InputError, OSError):
        pass
    frames = traceback.walk_tb(error.__traceback__)
    if any(frame.f_globals.get("__name__", "").startswith("zarr.") for frame, _ in frames):
        return f"a file cannot be read, and may be damaged ({type(error).__name__})"
    return ""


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
