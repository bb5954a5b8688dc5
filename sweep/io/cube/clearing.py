"""Deleting a cube's own files, and nothing else that its folder holds."""

import json
import re
from collections.abc import Collection
from contextlib import suppress

from sweep.core.errors import InputError
from sweep.io.cube.chunks import BEGUN
from sweep.io.cube.files import Files
from sweep.io.cube.header import ROOT, array_names, write_blank
from sweep.io.cube.inventory import map_reads

_CHUNK = re.compile(rf"c(\.\d+)*|{re.escape(BEGUN)}\d+")


def clear_cube(files: Files, coming: Collection[str] = ()) -> None:
    """Leave a blank root, and no trace of the cube's arrays or of those that are `coming`."""
    own = _own_arrays(files)
    for name in {*files.names()} & {*coming} - own:
        if files.is_file(name) or _is_foreign(files, name):
            raise InputError(
                f'{files}: the new cube needs the name "{name}", and what has that name in its '
                "folder was not written by geosweep. Move it out."
            )
    names = sorted({*own, *coming})
    write_blank(files, names)
    for name in {*files.names()} & {*names}:
        if not files.is_link(name):
            chunks = [f"{name}/{entry}" for entry in files.names(name) if _CHUNK.fullmatch(entry)]
            for _ in map_reads(files, files.remove, chunks):
                pass
            files.remove(f"{name}/{ROOT}")
        if not files.is_file(name):
            files.remove(name)


def remove_cube(files: Files) -> None:
    """Delete a cube, and its folder unless something else is in that."""
    if files.is_file():
        return
    files.remove_partial()
    if files.exists(ROOT):
        clear_cube(files)
        files.remove(ROOT)
    files.remove("")


def _own_arrays(files: Files) -> set[str]:
    """The arrays that the root names. Where it is damaged, those that are stored as ours are."""
    with suppress(AttributeError, KeyError, TypeError, ValueError):
        attributes = json.loads(files.read(ROOT) or b"")["attributes"]
        if not attributes["config_hash"]:
            return {*attributes["clearing"]}
        if {"variables", "plan"} <= attributes.keys():
            return array_names(attributes)
    return {name for name in files.names() if _is_array(files, name)}


def _is_foreign(files: Files, name: str) -> bool:
    """Whether a folder holds another program's zarr. A damaged document is nobody's."""
    with suppress(ValueError):
        return bool(json.loads(files.read(f"{name}/{ROOT}") or b"")) and not _is_array(files, name)
    return False


def _is_array(files: Files, name: str) -> bool:
    with suppress(KeyError, IndexError, TypeError, ValueError):
        metadata = json.loads(files.read(f"{name}/{ROOT}") or b"")
        separator = metadata["chunk_key_encoding"]["configuration"]["separator"]
        return (separator, metadata["codecs"][-1]["name"]) == (".", "crc32c")
    return False
