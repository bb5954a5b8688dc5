"""The flags that override the reading of a data file, and saying which columns were read."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sweep.core.errors import InputError, listing

if TYPE_CHECKING:
    from sweep.io.tables import Overrides

Sheet = Annotated[str | None, typer.Option(metavar="NAME", help="The workbook's sheet to read.")]
HeaderRow = Annotated[
    int | None, typer.Option(metavar="ROW", help="The row of the columns' names, or 0 for none.")
]
LastRow = Annotated[int | None, typer.Option(metavar="ROW", help="The table's last row.")]
HiddenRows = Annotated[
    bool | None, typer.Option("--hidden-rows/--no-hidden-rows", help="Read a sheet's hidden rows.")
]
Separator = Annotated[
    str | None, typer.Option(metavar="MARK", help='Between cells, like ";", tab or space.')
]
Encoding = Annotated[str | None, typer.Option(metavar="NAME", help="Of the text, like cp1250.")]
Decimal = Annotated[str | None, typer.Option(metavar="MARK", help='The decimal mark: "." or ",".')]
Missing = Annotated[
    list[str] | None,
    typer.Option(
        metavar="CODE", help="A code for no reading, like -999, or none. May be repeated."
    ),
]
Units = Annotated[
    list[str] | None,
    typer.Option("--unit", metavar="COLUMN=UNIT", help='A column\'s unit, like "Load=tf".'),
]


def flag_overrides(
    *,
    missing: list[str] | None,
    units: list[str] | None,
    columns: list[str] | None = None,
    **others: Any,
) -> "Overrides":
    from sweep.config.table_keys import read_overrides
    from sweep.io.tables.overrides import FLAGS

    headers: dict[str, list[str]] = {}
    for text in columns or ():
        name, _, header = _pair("--column", text, "load=Jack").partition("=")
        headers.setdefault(name.strip(), []).extend(filter(None, [header.strip()]))
    pairs = (_pair("--unit", text, "Load=kN").rpartition("=") for text in units or ())
    given = {
        "missing": [] if missing == ["none"] else missing or None,
        "columns": headers,
        "units": {name.strip(): unit.strip() for name, _, unit in pairs},
    }
    return read_overrides(given | others, FLAGS)


def print_columns(used: Mapping[str, Sequence[str]], unused: Sequence[str]) -> None:
    from sweep.io.tables.notices import quoted

    pairs = (f"{role} = {' and '.join(map(quoted, headers))}" for role, headers in used.items())
    print(f"Columns   {', '.join(pairs)}")
    print_unused(unused)


def print_unused(headers: Sequence[str]) -> None:
    from sweep.io.tables.notices import quoted

    if headers:
        print(f"Not used  {listing(map(quoted, headers))}")


def _pair(flag: str, text: str, example: str) -> str:
    if "=" not in text:
        raise InputError(f'{flag} {text}: write it like "{example}".')
    return text
