"""Arrays whose names differ only by letter case. Windows and macOS give them one folder."""

import warnings
from collections.abc import Iterable, Mapping
from typing import Any

from sweep.core.errors import InputError, SweepWarning
from sweep.io.cube.files import Files
from sweep.io.cube.header import array_names


def check_letter_case(
    files: Files, names: Iterable[str], config: Mapping[str, Any], present: str
) -> None:
    """Refuse such names where they would merge. `present` is a file's key, in lower case."""
    chosen = {name for key in ("variables", "reduce", "derived") for name in config.get(key, ())}
    for first, second in _twins(names):
        twins = f'"{first}" and "{second}" differ only by letter case'
        own = next((f'"{name}" in the config' for name in (first, second) if name in chosen), "one")
        mend = f"Rename {own}."
        if files.exists(present.upper()):
            raise InputError(f"{files}: {twins}, so this disk would store them as one. {mend}")
        message = f"{files}: {twins}, so the cube cannot be copied to Windows or macOS. {mend}"
        warnings.warn(message, SweepWarning, stacklevel=5)


def check_unmerged(files: Files, attributes: Mapping[str, Any]) -> None:
    """Refuse a cube in which one array may hold the values of another."""
    for first, second in _twins(array_names(attributes)):
        if len({first, second} & {*files.names()}) < 2:
            raise InputError(
                f'{files}: "{first}" and "{second}" have one folder between them, as they get on a '
                "disk that ignores letter case, so one has lost its values. Rename one in the "
                "config, and run it with --overwrite."
            )


def _twins(names: Iterable[str]) -> list[tuple[str, str]]:
    seen: dict[str, str] = {}
    pairs = [(seen.setdefault(name.casefold(), name), name) for name in sorted(names)]
    return [(first, second) for first, second in pairs if first != second]
