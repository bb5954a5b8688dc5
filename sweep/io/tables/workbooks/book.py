"""What the formats of workbook have in common."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import date, datetime, time
from functools import lru_cache
from itertools import islice
from typing import Any, Protocol

from sweep.core.units import tidy
from sweep.io.tables.numerals import Cell
from sweep.io.tables.sheet import BATCH_ROWS, Batch, Layout, Sheet, batch_of, gather
from sweep.io.tables.unit_names import known_unit, stated_unit

PERCENT = "%"
_LITERAL = re.compile(r'"([^"]*)"|\\(.)|\[[^\]]*\]|[_*].|([^\x00-\x7f]| )')


class Book(Protocol):
    """An open workbook. `visible` says of each sheet's title whether the sheet is shown."""

    visible: dict[str, bool]

    def read(self, title: str) -> Sheet: ...


def sheet_of(rows: Iterable[tuple[int, list[Any]]], layout: Layout) -> Sheet:
    """A sheet from its rows' numbers and values. Empty cells are ""."""

    def batches() -> Iterator[Batch]:
        filled = ((number, _trimmed(row)) for number, row in rows if row.count("") < len(row))
        while batch := list(islice(filled, BATCH_ROWS)):
            yield batch_of([number for number, _ in batch], [row for _, row in batch], _cells)

    return replace(gather(batches()), layout=layout)


@lru_cache(maxsize=1024)
def shown_unit(number_format: str) -> str:
    """`PERCENT`, the unit that a format such as 0.0 "mm" shows after a number, or ""."""
    positive = number_format[:200].partition(";")[0]
    code = _LITERAL.sub("", positive)
    if "%" in code:
        return PERCENT
    masked = _LITERAL.sub(lambda match: " " * len(match[0]), positive)
    figure = re.match(r".*(?:[0#?]|General)(,*)", masked, re.IGNORECASE)
    if not figure:
        return ""
    after = _LITERAL.sub(lambda m: m[1] or m[2] or m[3] or "", positive[figure.end() :])
    unit = known_unit(stated_unit(after)) or ""
    # Each comma after the digits shows the number in thousands.
    return f"{1e-3 ** len(figure[1]):.9f}".rstrip("0") + f" {unit}" if unit and figure[1] else unit


def formatted(value: Any, unit: str, row: int, column: int, layout: Layout) -> Any:
    """A cell's value, given the unit that its format shows. The layout takes note of that."""
    if not unit or isinstance(value, bool) or not isinstance(value, int | float):
        return value
    if unit == PERCENT:
        # A cell that shows 50% holds 0.5, which a header of "(%)" would divide by 100 again.
        return f"{tidy(value * 100)!r}%"
    layout.units.setdefault(column, {}).setdefault(unit, []).append(row)
    return value


def _trimmed(row: list[Any]) -> list[Any]:
    end = len(row)
    while row[end - 1] == "":
        end -= 1
    return row[:end]


def _cells(values: Sequence[Any]) -> Sequence[Cell]:
    return [value if type(value) is float and value == value else _cell(value) for value in values]


def _cell(value: Any) -> Cell:
    if type(value) is int:
        return float(value)
    return str(datetime.combine(value, time()) if type(value) is date else value).strip()
