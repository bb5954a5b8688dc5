"""The keys of a config and their types."""

import datetime
from collections.abc import Mapping
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, StrictInt, ValidationError

from sweep.core.errors import InputError, suggest
from sweep.core.sweeps import Compression, Precision

Names = Annotated[tuple[str, ...], BeforeValidator(lambda v: [v] if isinstance(v, str) else v)]
Count = Annotated[StrictInt, Field(ge=1)]


class Section(BaseModel):
    """A table that takes no keys but its own."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)


AnySection = TypeVar("AnySection", bound=Section)


def _switch(value: Any) -> Any:
    return ("lz4" if value else "none") if isinstance(value, bool) else value


def _as_text(value: Any) -> Any:
    return str(value) if isinstance(value, int | datetime.date) else value


Text = Annotated[str, BeforeValidator(_as_text), Field(max_length=300)]


class Project(Section):
    """The block at the head of a report."""

    name: Text = ""
    number: Text = ""
    client: Text = ""
    author: Text = ""
    checker: Text = ""
    date: Text = ""


# The keys that only say how results are shown. They are in no digest.
WORDING = ("title", "project", "labels")


class Config(Section):
    """The top level. Each table is checked by the module that reads it."""

    model: Any
    title: Text = ""
    project: Annotated[
        dict[str, Any], BeforeValidator(lambda v: {"name": v} if isinstance(v, str) else v)
    ] = Field(default_factory=dict)
    labels: dict[str, Text] = Field(default_factory=dict)
    outputs: Names | None = None
    derivatives: Names = ()
    acknowledge: Names = ()
    precision: Precision = "float64"
    compression: Annotated[Compression, BeforeValidator(_switch)] = "none"
    chunks: dict[str, Count] = Field(default_factory=dict)
    variables: dict[str, Any] = Field(default_factory=dict)
    parameters: dict[str, Any] = Field(default_factory=dict)
    cases: dict[str, Any] | None = None
    layers: dict[str, Any] | None = None
    stages: dict[str, Any] | None = None
    loads: dict[str, Any] | None = None
    samples: dict[str, Any] | None = None
    reduce: dict[str, Any] = Field(default_factory=dict)
    derived: dict[str, Any] = Field(default_factory=dict)


def validated(section: type[AnySection], content: Any) -> AnySection:
    """`content` as a `section`, or a refusal of its first fault."""
    if not isinstance(content, Mapping):
        raise InputError("must be a table, like { key = value }.")
    for key in content:
        if key not in section.model_fields:
            raise InputError(f"{key}: unknown key. {suggest(str(key), section.model_fields)}")
    try:
        return section.model_validate(content)
    except ValidationError as error:
        fault = error.errors()[0]
    key = ".".join(part for part in fault["loc"] if isinstance(part, str))
    if fault["type"] == "missing":
        raise InputError(f"{key}: missing. Add it.")
    cause = fault["msg"].removeprefix("Input ").replace("a valid dictionary", "a table")
    raise InputError(
        f"{key}: {cause.replace('a valid tuple', 'a list')}, not {fault['input']!r:.60}."
    )
