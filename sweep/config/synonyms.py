"""Columns that give a parameter under another name, such as "Load (kN)", "Tiefe" or "Date"."""

from collections.abc import Collection, Mapping

from sweep.config.columns import is_time, member_numbers
from sweep.core.declaration import Model, Parameter, split_number
from sweep.io.tables import Column, Table, vocabulary
from sweep.io.tables.elapsed import holds_dates
from sweep.io.tables.unit_names import converts, is_unit

OTHER_LOAD = {"force": "pressure", "pressure": "force"}


def synonym_columns(
    model: Model, table: Table, taken: Collection[Column]
) -> dict[str, list[Column]]:
    """For each parameter, the columns other than those `taken` that could give it."""
    found, numbers = {}, member_numbers(table)
    for parameter in model.parameters:
        for name in map(parameter.member, numbers if parameter.numbered else [0]):
            columns = [c for c in vocabulary.synonyms(table, name) if c not in taken]
            if name in OTHER_LOAD:
                # With no unit to tell, a load is a force if the model has both.
                kinds, both = (
                    vocabulary.loads(table, loosely=True),
                    model.parameter(OTHER_LOAD[name]),
                )
                columns = [c for c in columns if c.unit or not both or kinds[c] == name]
            columns = [column for column in columns if _suits(column, parameter)]
            if is_time(parameter):
                columns = _times(table, columns, taken)
            if columns and table.overrides.headers(name) is None:
                found[name] = columns
    return found


def fill_missing(
    model: Model,
    table: Table,
    candidates: Mapping[str, list[Column]],
    known: Collection[str],
    needed: Collection[str] = (),
) -> dict[str, Column]:
    """The candidates for parameters that have no value, and that the model cannot do without.

    `known` names those that have a value, and `needed` the optional ones that the outputs need.
    """
    filled: dict[str, Column] = {}
    for name, columns in sorted(candidates.items()):
        parameter = model.parameter(name)
        if name in known or parameter is None or parameter.default is not None:
            continue
        if name in OTHER_LOAD:
            wanted = not any(n in OTHER_LOAD or n.startswith("q_") for n in (*known, *filled))
        elif parameter.name == "h_#":
            # Under the last layer, a thickness would add a rigid base.
            wanted = not parameter.optional or f"E_{split_number(name)[1] + 1}" in (*known, *filled)
        else:
            changing = is_time(parameter) and columns[0].cells.codes().any()
            wanted = not parameter.optional or parameter.name in needed or bool(changing)
        if wanted and len(columns) > 1:
            raise table.rivalry(columns, name, f'"{name}"')
        if wanted:
            filled[name] = columns[0]
    return filled


def _suits(column: Column, parameter: Parameter) -> bool:
    if is_unit(column.unit):
        return converts(column.unit, parameter.unit)
    # A lone letter could be anything.
    return len(column.name) > 1


def _times(table: Table, named: list[Column], taken: Collection[Column]) -> list[Column]:
    """Elapsed time comes before dates, and a column called a date before any other of dates."""
    free = [column for column in table.columns if column not in taken]
    dated = [c for c in vocabulary.called(table, vocabulary.DATE, loosely=True) if c in free]
    elapsed = [column for column in named if not holds_dates(column)]
    return elapsed or dated or named or [column for column in free if holds_dates(column)]
