"""What a user may state in place of the reader's guesses, and how a message tells them to."""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

FLAGS, KEYWORDS = "flags", "keywords"
_SINGULAR = {"columns": "column", "units": "unit"}


@dataclass(frozen=True)
class Overrides:
    """None leaves the matter to the reader. `docs/data-files.md` describes each.

    `where` is the config's table that holds them, such as "data", or else `FLAGS` or `KEYWORDS`.
    """

    where: str = KEYWORDS
    sheet: str | None = None
    header_row: int | None = None
    last_row: int | None = None
    hidden_rows: bool | None = None
    separator: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    missing: tuple[float | str, ...] | None = None
    columns: Mapping[str, str | tuple[str, ...]] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    start_date: str | bool | None = None
    day_first: bool | None = None
    offsets: str | tuple[float | str, ...] | None = None
    zero: float | str | None = None
    increments: bool | None = None

    def headers(self, name: str) -> tuple[str, ...] | None:
        """The columns given for `name`. Empty if it is to have none, and None if unstated."""
        given = self.columns.get(name)
        return tuple(filter(None, [given])) if isinstance(given, str) else given

    def key(self, name: str) -> str:
        """An override as the user wrote it, to begin a message with."""
        if self.where == FLAGS:
            key, _, entry = name.partition(".")
            return f"--{_SINGULAR.get(key, key).replace('_', '-')} {entry}".strip()
        return name if self.where == KEYWORDS else f"{self.where}.{name}"

    def add(self, key: str, value: Any) -> str:
        """Words such as 'add decimal = "," under [data]'. What they show can be copied as it is."""
        if self.where == FLAGS:
            return f"add {self._flags(key, value)}"
        if isinstance(value, Mapping):
            value = {**getattr(self, key), **value}
        if self.where == KEYWORDS:
            return f"add {key}={_python(value)}"
        return f"add {key} = {_toml(value)} under [{self.where}]"

    def _flags(self, key: str, value: Any) -> str:
        flag = self.key(key)
        if isinstance(value, bool):
            return flag if value else f"--no-{flag[2:]}"
        if isinstance(value, Mapping):
            pairs = ((name, [v] if isinstance(v, str) else v) for name, v in value.items())
            value = [f"{name}={each}" for name, several in pairs for each in several]
        values = (value or ["none"]) if isinstance(value, list) else [value]
        # Double quotes are the only kind that cmd.exe takes.
        return " ".join(f'{flag} "{v}"' if isinstance(v, str) else f"{flag} {v}" for v in values)


def _python(value: Any) -> str:
    return repr(value) if isinstance(value, bool) else json.dumps(value, ensure_ascii=False)


def _toml(value: Any) -> str:
    if not isinstance(value, Mapping):
        return json.dumps(value, ensure_ascii=False)
    keys = (key if re.fullmatch(r"[\w-]+", key, re.ASCII) else _toml(key) for key in value)
    pairs = zip(keys, value.values(), strict=True)
    return "{ " + ", ".join(f"{key} = {_toml(each)}" for key, each in pairs) + " }"
