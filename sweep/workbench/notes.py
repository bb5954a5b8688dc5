"""Which field of the form a warning or a refusal belongs beside."""

import re
from collections.abc import Mapping
from typing import Any

from sweep.config.document import FILE_TABLES

_TABLES = (*FILE_TABLES, "outputs", "samples", "reduce", "derived", "reliability", "design", "fit")


def placed(text: str, config: Mapping[str, Any]) -> dict[str, str]:
    """The field is "parameters.NAME", the name of a table, or "" for the form as a whole."""
    return {"text": text, "field": _field(text, config)}


def _field(text: str, config: Mapping[str, Any]) -> str:
    tables = {key: value for key, value in config.items() if isinstance(value, Mapping)}
    names = {*tables.get("parameters", ()), *tables.get("variables", ())}
    if key := re.match(r"(?:parameters|variables)\.(\w+)", text):
        return f"parameters.{key[1]}"
    if (first := re.match(r"(\w+)( = |[.:])", text)) and first[1] in names and first[2] != ".":
        return f"parameters.{first[1]}"
    if first and first[1] in _TABLES:
        return first[1]
    for table in FILE_TABLES:
        if (file := tables.get(table, {}).get("file")) and text.replace("\\", "/").startswith(
            str(file)
        ):
            return table
    # A name such as "height" is also a plain word, so only those like "E_1" are sought further in.
    named = (word for word in re.findall(r"\w+_\w+", text) if word in names)
    return next((f"parameters.{word}" for word in named), "")
