"""Reading a config's text, and changing it from the command line."""

import os
import re
import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from sweep.core.errors import InputError, located
from sweep.core.limits import MAX_CONFIG_BYTES
from sweep.io.text import decode_unicode, find_file, read_limited

ConfigSource = str | os.PathLike[str] | Mapping[str, Any]

# The tables that may name a file.
FILE_TABLES = ("data", "cases", "layers", "stages", "loads")
# `--set` takes these as they stand; any other plain name is a parameter.
_SETTINGS = (
    *("model", "title", "outputs", "derivatives"),
    *("precision", "compression", "chunks", "acknowledge"),
)


@dataclass(frozen=True)
class Document:
    """A config before it is checked. `path` is None for one given as a dict."""

    content: Mapping[str, Any]
    path: Path | None = None

    @property
    def folder(self) -> Path:
        """Where the files that it names are looked for."""
        return self.path.parent if self.path else Path()

    @property
    def data_files(self) -> list[Path]:
        """The files that its cases, its readings and its rows of parameters come from."""
        tables = (self.content.get(name) for name in FILE_TABLES)
        names = (table.get("file") for table in tables if isinstance(table, Mapping))
        return [find_file(self.folder, name) for name in names if isinstance(name, str | Path)]


def read_document(source: ConfigSource | Document) -> Document:
    if isinstance(source, Document):
        return source
    if isinstance(source, Mapping):
        return Document(source)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"a config is a path or a dict, not a {type(source).__name__}.")
    path = Path(source)
    with located(path):
        text = decode_unicode(read_limited(path, MAX_CONFIG_BYTES))
        if text is None:
            raise InputError("the file is not Unicode text. Save it as UTF-8.")
        return Document(parse_toml(text), path)


def parse_toml(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except ValueError as error:
        raise InputError(f"not valid TOML: {error}.{_backslash_hint(text, error)}") from None
    except RecursionError:
        raise InputError("not valid TOML: lists or tables are nested too deeply.") from None


def _backslash_hint(text: str, error: ValueError) -> str:
    place = re.search(r"at line (\d+)", str(error))
    line = text.split("\n")[int(place[1]) - 1 if place else -1]
    if not re.search(r'"[^"]*\\', line):
        return ""
    return (
        " Between double quotes a backslash begins an escape. Put a Windows path in single quotes, "
        r"like 'C:\site\readings.csv', or write it with /."
    )


def with_settings(document: Document, settings: Iterable[str]) -> Document:
    """Apply `--set` arguments: "height=5", "x=[0, 1]", "height=150 cm" or "samples.n=64"."""
    for setting in settings:
        key, equals, text = (part.strip() for part in setting.partition("="))
        with located(f"--set {setting}"):
            if not (key and equals and text):
                raise InputError("write it as name=value.")
            path = key.split(".")
            if len(path) == 1 and key not in _SETTINGS:
                variables = document.content.get("variables")
                is_variable = isinstance(variables, Mapping) and key in variables
                path.insert(0, "variables" if is_variable else "parameters")
            document = with_value(document, path, _setting_value(text))
    return document


def with_value(document: Document, path: list[str], value: Any) -> Document:
    return replace(document, content=_replaced(document.content, path, value))


def _setting_value(text: str) -> Any:
    try:
        return parse_toml(f"value = {text}")["value"]
    except InputError:
        if text.startswith(("[", "{")):
            raise
        return text


def _replaced(table: Any, path: list[str], value: Any) -> dict[str, Any]:
    if not isinstance(table, Mapping):
        raise InputError(f'"{path[0]}" is not inside a table.')
    key, *rest = path
    return {**table, key: _replaced(table.get(key, {}), rest, value) if rest else value}
