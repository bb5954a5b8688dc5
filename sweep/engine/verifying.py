"""Marking the damage in a stored cube, so that a run mends it."""

from collections.abc import Callable, Mapping
from typing import Any

from sweep.core.errors import listing
from sweep.engine.resuming import UNFINISHED
from sweep.io.cube.damage import Damage, find_damage
from sweep.io.cube.files import Files, LocalFiles
from sweep.io.cube.header import require_attributes, update_attributes
from sweep.io.cube.locking import locked

# About two seconds of reading.
_MOST_BYTES_CHECKED = 2**31
_FILES_NAMED = 5


def verify_cube(files: Files, report: Callable[[list[tuple[str, str]]], None]) -> int:
    """Count the damaged files. If there are any, the cube becomes unfinished.

    They are given to `report` first, with their problems, since the cube may be read-only.
    """
    with locked(files):
        if found := find_damage(files, require_attributes(files)):
            report([(damage.key, damage.problem) for damage in found])
            _mark(files, found)
    return len(found)


def verify_to_resume(
    files: Files, attributes: Mapping[str, Any], size: int, notify: Callable[[str], None]
) -> bool:
    """Mark what damage a short look finds in a cube of `size` bytes. Returns whether it did."""
    read_results = isinstance(files, LocalFiles) and size <= _MOST_BYTES_CHECKED
    if found := find_damage(files, attributes, read_results):
        named = listing((f"{damage.key} {damage.problem}" for damage in found), _FILES_NAMED)
        notify(f"Mending {files}, in which {named}.")
        _mark(files, found)
    if not read_results:
        notify(
            f"The results in {files} are kept without being read. To check them for damage, "
            "use `geosweep info --verify`."
        )
    return bool(found)


def _mark(files: Files, found: list[Damage]) -> None:
    """Damaged coordinates stay, since missing ones would read as NaN without complaint."""
    update_attributes(files, UNFINISHED)
    for damage in found:
        if damage.status_key:
            files.remove(damage.status_key)
            files.remove(damage.key)
