"""The keys that override the reading of a data file: in a config, as flags, or as arguments."""

from collections.abc import Callable, Mapping
from datetime import date, time
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, StrictBool, StrictInt

from sweep.config.schema import Section, validated
from sweep.config.values import is_list, number
from sweep.core.errors import InputError, located
from sweep.io.tables import Overrides

_SEPARATORS = {"tab": "\t", "space": " ", "comma": ",", "semicolon": ";"}
_MARKS = {"point": ".", "comma": ","}


def _as_list(value: Any) -> Any:
    return [value] if isinstance(value, str | int | float) else value


def _spelt(names: Mapping[str, str]) -> BeforeValidator:
    return BeforeValidator(lambda v: names.get(v.lower(), v) if isinstance(v, str) else v)


Separator = Annotated[str, _spelt(_SEPARATORS), Field(pattern=r'^[^"\r\n\w\x00]$')]


class TableKeys(Section):
    """What any data file takes. `docs/data-files.md` describes each key."""

    sheet: str | None = None
    header_row: Annotated[StrictInt, Field(ge=0, lt=2**31)] | None = None
    last_row: Annotated[StrictInt, Field(ge=1, lt=2**31)] | None = None
    hidden_rows: StrictBool | None = None
    separator: Separator | None = None
    encoding: str | None = None
    decimal: Annotated[Literal[".", ","], _spelt(_MARKS)] | None = None
    missing: Annotated[tuple[Any, ...], BeforeValidator(_as_list)] | None = None
    columns: dict[str, Any] = Field(default_factory=dict)
    units: dict[str, str] = Field(default_factory=dict)
    start_date: Any = None
    day_first: StrictBool | None = None

    def overrides(self, where: str) -> Overrides:
        """`where` is as for `Overrides`."""
        given: dict[str, Any] = {key: getattr(self, key, None) for key in ReadingKeys.model_fields}
        place = Overrides(where).key
        for key, value in given.items():
            if key in _FORMS and value is not None:
                with located(place(key)):
                    given[key] = _FORMS[key](value)
        return Overrides(where, **given)


class ReadingKeys(TableKeys):
    """What a file of measurements takes besides."""

    offsets: Any = None
    zero: Any = None
    increments: StrictBool | None = None


def read_overrides(given: Mapping[str, Any], where: str) -> Overrides:
    """Overrides from flags or keyword arguments, among which None is the same as absent."""
    stated = {key: value for key, value in given.items() if value is not None}
    return validated(ReadingKeys, stated).overrides(where)


def _value(value: Any) -> float | str:
    return value if isinstance(value, str) else number(value, "1")


def _values(values: Any) -> tuple[float | str, ...]:
    return tuple(map(_value, values))


def _columns(columns: Mapping[str, Any]) -> dict[str, str | tuple[str, ...]]:
    for name, headers in columns.items():
        if not all(
            isinstance(header, str) for header in (headers if is_list(headers) else [headers])
        ):
            raise InputError(f"{name} must be a column's header in quotes, or a list of them.")
    return {name: tuple(given) if is_list(given) else given for name, given in columns.items()}


def _start_date(value: Any) -> str | bool:
    # TOML has dates of its own.
    value = value.isoformat() if isinstance(value, date | time) else value
    if value is not False and not isinstance(value, str):
        raise InputError('must be a date, such as "2024-03-01".')
    return value if isinstance(value, str) else False


def _offsets(value: Any) -> str | tuple[float | str, ...]:
    if not isinstance(value, str) and not is_list(value):
        raise InputError('must be a list, such as ["0 mm", "300 mm"], or a unit, such as "cm".')
    return value if isinstance(value, str) else _values(value)


_FORMS: dict[str, Callable[[Any], Any]] = {
    "missing": _values,
    "columns": _columns,
    "start_date": _start_date,
    "offsets": _offsets,
    "zero": _value,
}
