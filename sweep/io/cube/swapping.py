"""The folder in which a larger cube is built, and putting that cube in the old one's place.

It holds the new points in parts, and the gathered cube as `new`. The cube moves there as `old`, and
`new` takes its place. Whatever else was in the cube's folder then moves back.
"""

import re
from contextlib import suppress
from functools import partial
from itertools import count
from pathlib import Path

from sweep.core.errors import InputError, RunError
from sweep.io.cube.clearing import remove_cube
from sweep.io.cube.files import LocalFiles
from sweep.io.cube.header import ROOT, read_attributes
from sweep.io.replacing import cause_of, patiently

_PART = re.compile(r"[0-9a-f]{16}")


def extension_folder(home: Path) -> Path:
    # The first release's name for it, which could as well be that of a user's folder.
    former = home.with_name(f"{home.name}.extending")
    if any(_hash(part).startswith(part.name) for part in _parts(former)):
        return former
    return home.with_name(f"{home.name}.geosweep-extending")


def part_folder(work: Path, digest: str) -> Path:
    return work / digest[:16]


def current_folder(home: Path) -> Path:
    """Where the cube is: at `home`, unless an extension was killed between its two renames."""
    if home.exists():
        return home
    work = extension_folder(home)
    return work / "new" if (work / "old").exists() and (work / "new").exists() else home


def swap(home: Path) -> None:
    work = extension_folder(home)
    try:
        _move(home, work / "old")
        _move(work / "new", home)
    finally:
        if not home.exists():
            _move(work / "old", home)
    clear_extension(home)


def end_swap(home: Path) -> None:
    """Complete a swap that was killed."""
    if (folder := current_folder(home)) != home:
        _move(folder, home)
    if (extension_folder(home) / "old").exists() and (home / ROOT).exists():
        clear_extension(home)


def clear_extension(home: Path) -> None:
    """Delete what an extension of the cube at `home` has left."""
    work = extension_folder(home)
    remove_cube(old := LocalFiles(work / "old"))
    for name in list(old.names()):
        _move_back(old.path / name, home / name)
    for folder in (old.path, work / "new", *_parts(work)):
        remove_cube(LocalFiles(folder))
    with suppress(OSError):
        patiently(work.rmdir)


def _move_back(source: Path, target: Path) -> None:
    if all(path.is_dir() and not path.is_symlink() for path in (source, target)):
        for entry in list(source.iterdir()):
            _move_back(entry, target / entry.name)
        patiently(source.rmdir)
        return
    numbered = (target.with_stem(f"{target.stem} ({number})") for number in count(2))
    _move(source, next(p for p in numbered if not p.exists()) if target.exists() else target)


def _move(source: Path, target: Path) -> None:
    try:
        patiently(partial(source.rename, target))
    except OSError as error:
        raise RunError(f"{source}: cannot be moved to {target}: {cause_of(error)}") from None


def _parts(work: Path) -> list[Path]:
    return [work / name for name in LocalFiles(work).names() if _PART.fullmatch(name)]


def _hash(folder: Path) -> str:
    """That of the cube in a folder, and empty if there is none."""
    with suppress(InputError, OSError):
        if attributes := read_attributes(LocalFiles(folder)):
            return str(attributes["config_hash"])
    return ""
