"""Units that the user states for a table's columns."""

from dataclasses import replace

from sweep.core.errors import InputError, located
from sweep.core.units import force_meant
from sweep.io.tables import vocabulary
from sweep.io.tables.basins import sensor_columns
from sweep.io.tables.column import Column
from sweep.io.tables.table import Table
from sweep.io.tables.unit_names import is_unit, stated_unit


def with_stated_units(table: Table) -> Table:
    """The table with the `units` of its overrides, which are keyed by column or by meaning.

    A key that is a column's exact header holds whatever the file says. Any other key only supplies
    a unit that is missing, since the user may not have seen that the file has one.
    """
    for key, text in table.overrides.units.items():
        with located(table.overrides.key(f"units.{key}")):
            unit = stated_unit(f"({text})")
            changes = {column: _in_unit(column, unit, key) for column in _meant(table, key)}
        table = table.replacing(changes)
    return table


def _meant(table: Table, key: str) -> list[Column]:
    if stated := table.stated(key):
        return stated
    if key in ("x", "u_z") and not table.find("u_z") and (sensors := sensor_columns(table)):
        # The unit of x is that of the offsets in the sensors' names.
        return [*sensors] if key == "u_z" else []
    if exact := [column for column in table.columns if column.header == key]:
        return exact
    if column := table.find(key):
        return [column]
    found = vocabulary.synonyms(table, key)
    if key == "settlement":
        found += vocabulary.called(
            table,
            "|".join(
                (
                    vocabulary.GAUGE,
                    vocabulary.LONE_GAUGE,
                    vocabulary.ONE_OF_GAUGES,
                    vocabulary.STEP_SETTLEMENT,
                )
            ),
            loosely=True,
        )
    elif key == "time":
        found = found or vocabulary.called(table, vocabulary.DATE)
    return [c for c in found if not _has_unit(c)] or found[:1] or [table.require(key)]


def _has_unit(column: Column) -> bool:
    sure = column.unit and not (column.conflict or column.borrowed or force_meant(column.unit))
    return bool(sure) and is_unit(column.unit)


def _in_unit(column: Column, unit: str, key: str) -> Column:
    if key not in (column.header, column.address) and column.unit != unit and _has_unit(column):
        others = {name: text for name, text in column.overrides.units.items() if name != key}
        mend = replace(column.overrides, units=others).add("units", {column.handle: unit})
        raise InputError(
            f'{column.place} is in "{column.unit}" already. If the file is wrong, remove this and '
            f"{mend}."
        )
    return replace(column, unit=unit, conflict="", borrowed=False)
