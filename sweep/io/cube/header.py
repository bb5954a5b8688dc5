"""A cube's root document: what marks a folder as a cube, and the attributes that describe it."""

import json
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from platform import python_version
from typing import Any

from sweep.core import VERSION
from sweep.core.errors import InputError
from sweep.io.cube.files import Files

FORMAT_VERSION = 1
ROOT = "zarr.json"

_PACKAGES = ("jax", "jaxlib", "numpy", "xarray", "zarr", "dask")
# The attributes that hold JSON, and what it must be.
_ENCODED = {
    "config": dict,
    "plan": dict,
    "versions": dict,
    "status_counts": dict,
    "caution_counts": dict,
    "doubts": list,
    "data_files": dict,
}
_installed = cache(version)


class DamagedRootError(InputError):
    """The folder holds a cube's arrays, but what they came from can no longer be read."""


def package_versions() -> dict[str, str]:
    own = {"geosweep": VERSION, "python": python_version()}
    return own | {name: _installed(name) for name in _PACKAGES}


def read_attributes(files: Files) -> dict[str, Any] | None:
    """A cube's attributes, or None where there is no cube yet. Anything else is refused."""
    if files.is_file():
        raise InputError(f"{files}: a file is in the way. A cube is a folder: choose another path.")
    data = files.read(ROOT)
    if data is None and not any(files.names()):
        return None
    try:
        attributes: dict[str, Any] = json.loads(data or b"")["attributes"]
        found = int(attributes["format_version"])
    except (ValueError, KeyError, TypeError):
        raise _unreadable(files) from None
    if found > FORMAT_VERSION:
        raise InputError(
            f"{files}: the cube has format_version {found}, and this geosweep reads up to "
            f"{FORMAT_VERSION}. Upgrade geosweep."
        )
    if attributes.get("config_hash") == "":
        return None
    if not {"config_hash", "complete"} <= attributes.keys():
        raise _unreadable(files)
    with suppress(ValueError, TypeError):
        given = _ENCODED.keys() & attributes.keys()
        if all(isinstance(json.loads(attributes[name]), _ENCODED[name]) for name in given):
            return attributes
    raise damaged_root(files)


def array_names(attributes: Mapping[str, Any]) -> set[str]:
    """The variables, coordinates and dimensions that a cube's attributes name."""
    listed = f"{attributes.get('variables', '')} {attributes.get('coordinates', '')}"
    return {*listed.split(), *json.loads(attributes.get("plan", "{}")).get("sizes", ())}


def damaged_root(files: Files) -> DamagedRootError:
    return DamagedRootError(
        f"{files}: the cube's root document, {ROOT}, is damaged or missing, so nothing says what "
        "its chunks are. Restore that file from a copy, or run its config with --overwrite."
    )


def _unreadable(files: Files) -> InputError:
    """Without its root, a folder is still known for a cube by its `status` array."""
    status = files.read(f"status/{ROOT}") or b""
    marks = (b'"flag_meanings": "pending ', b'"crc32c"', b'"separator": "."')
    if all(mark in status for mark in marks):
        return damaged_root(files)
    return InputError(
        f"{files}: this folder is not a geosweep cube, and is left alone. Give another path."
    )


def require_attributes(files: Files) -> dict[str, Any]:
    """The attributes of a cube that must exist."""
    attributes = read_attributes(files)
    if attributes is None:
        raise InputError(f"{files}: there is no cube here. Make one with `geosweep run CONFIG`.")
    return attributes


def write_blank(files: Files, clearing: Sequence[str]) -> None:
    """Mark a folder as ours but holding nothing, while the arrays in `clearing` are replaced."""
    attributes = {
        "format_version": FORMAT_VERSION,
        "config_hash": "",
        "complete": False,
        "clearing": clearing,
    }
    root = {"zarr_format": 3, "node_type": "group", "attributes": attributes}
    files.write(ROOT, [json.dumps(root).encode()])


def update_attributes(files: Files, changes: Mapping[str, Any]) -> None:
    """Set attributes. None removes one."""
    root = json.loads(files.read(ROOT) or b"")
    merged = {**root["attributes"], **changes}
    root["attributes"] = {name: value for name, value in merged.items() if value is not None}
    files.write(ROOT, [json.dumps(root, indent=1).encode()])
