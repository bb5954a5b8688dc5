"""A config between its file and the page, which holds it as JSON."""

import posixpath
from collections.abc import Mapping
from datetime import date, time
from math import isfinite
from typing import Any

import tomlkit

from sweep.config.document import FILE_TABLES
from sweep.core.errors import InputError

_NOT_FINITE = ("inf", "-inf", "nan")
_DEEPEST = 20


def for_page(value: Any) -> Any:
    """JSON has no dates, and no numbers that are not finite, so these become text."""
    if isinstance(value, Mapping):
        return {key: for_page(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [for_page(item) for item in value]
    if isinstance(value, float) and not isfinite(value):
        return str(value)
    return value.isoformat() if isinstance(value, date | time) else value


def from_page(config: Any) -> dict[str, Any]:
    """Only what a file could hold, so that the saved config is the one that was computed."""
    if not isinstance(config, dict):
        raise InputError("the request holds no config.")
    return {key: _plain(value, 0) for key, value in config.items() if value is not None}


def config_text(config: Mapping[str, Any]) -> str:
    """Values stay inline, so parameters keep their order, which is that of the cube's axes."""
    document = tomlkit.document()
    for key, value in sorted(config.items(), key=lambda item: isinstance(item[1], Mapping)):
        if not isinstance(value, Mapping):
            document[key] = _inline(value)
            continue
        document[key] = tomlkit.table()
        for name, item in value.items():
            document[key][name] = _inline(item)
    return tomlkit.dumps(document)


def moved(config: Mapping[str, Any], prefix: str) -> dict[str, Any]:
    """The config for another folder, from which its own is reached by `prefix`."""
    changed = dict(config)
    for key in FILE_TABLES:
        if isinstance(table := config.get(key), Mapping) and isinstance(table.get("file"), str):
            path = posixpath.join(prefix, table["file"].replace("\\", "/"))
            changed[key] = {**table, "file": posixpath.normpath(path)}
    return changed


def _plain(value: Any, depth: int) -> Any:
    if depth > _DEEPEST:
        raise InputError("lists or tables are nested too deeply.")
    if isinstance(value, dict):
        return {key: _plain(item, depth + 1) for key, item in value.items() if item is not None}
    if isinstance(value, list):
        items = (float(item) if item in _NOT_FINITE else item for item in value)
        return [_plain("" if item is None else item, depth + 1) for item in items]
    return value


def _inline(value: Any) -> Any:
    if isinstance(value, Mapping):
        table = tomlkit.inline_table()
        table.update({key: _inline(item) for key, item in value.items()})
        return table
    if isinstance(value, list):
        array = tomlkit.array()
        array.extend(map(_inline, value))
        return array
    return value
