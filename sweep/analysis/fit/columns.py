"""Which column of a fit's table gives each observed output and each parameter."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from sweep.config.columns import column_values, parameter_columns, stated_columns, timed
from sweep.config.draft import Draft
from sweep.config.synonyms import OTHER_LOAD, fill_missing, synonym_columns
from sweep.core.declaration import Output
from sweep.core.errors import InputError, located
from sweep.io.tables import Column, Table, vocabulary
from sweep.io.tables.notices import notify
from sweep.io.tables.totals import running_total
from sweep.io.tables.unit_names import converts, is_unit

DOWNWARD = ("u_z", "settlement", "surface_settlement")


@dataclass(frozen=True)
class Given:
    """The column of each parameter, and what became of the table's other columns."""

    columns: dict[str, Column]
    # Those that are used, or are called like a parameter.
    claimed: set[Column]
    # Those that the config overrides, which has been reported where it matters.
    reported: set[Column]
    # Those of dates or of times of day that were joined to their other half.
    halves: list[Column]


def observed_columns(table: Table, outputs: list[Output]) -> dict[str, Column]:
    stated = stated_columns(table, [output.name for output in outputs])
    return {o.name: stated.get(o.name) or _observed(table, o, len(outputs) == 1) for o in outputs}


def given_columns(
    draft: Draft,
    table: Table,
    outputs: list[Output],
    others: Mapping[str, Column],
    measured: bool,
) -> Given:
    """`others` are the columns that serve another purpose, such as the observed ones."""
    named = stated_columns(table, [name for name in table.overrides.columns if name not in others])
    found = parameter_columns(draft.model, table, {**others, **named})
    given = named | _not_overridden(draft, found, named, measured)
    claimed = {*others.values(), *named.values(), *found.values()}
    candidates = synonym_columns(draft.model, table, claimed)
    stated = {*draft.inputs, *draft.expressions}
    needed = [name for output in outputs for name in output.needs]
    filled = fill_missing(draft.model, table, candidates, {*stated, *given}, needed)
    reported = set()
    for name, (column, *_) in candidates.items():
        rival = name if name in stated else OTHER_LOAD.get(name, "")
        if rival in stated and rival not in draft.free and column not in filled.values():
            if not _agrees(draft, name, column, measured):
                mend = f"To use it, remove {draft.key(rival)}."
                notify(column.place, f"not used, since the config gives {rival}. {mend}")
            reported.add(column)
    whole, halves = timed(draft, table, given | filled)
    return Given(whole, {*claimed, *filled.values(), *halves}, reported, halves)


def parameter_values(draft: Draft, name: str, column: Column, measured: bool) -> NDArray[Any]:
    if name in draft.variables:
        return column.numbers(column.unit or "1")
    return column_values(column, draft.declaration(name), measured)


def _observed(table: Table, output: Output, alone: bool) -> Column:
    name = output.name
    with located("data.observed"):
        column = table.find(name)
        if column is None and (alone or name not in DOWNWARD):
            found = vocabulary.synonyms(table, name)
            found = [c for c in found if not is_unit(c.unit) or converts(c.unit, output.unit)]
            found = [
                c for c in found if vocabulary.is_called(c, vocabulary.TOTAL_SETTLEMENT)
            ] or found
            if len(found) > 1:
                raise table.rivalry(found, name, f'"{name}"')
            column = found[0] if found else None
        if column is not None:
            return running_total(table, column, name) if name in DOWNWARD and alone else column
        fitting = [c for c in table.columns if c.unit and converts(c.unit, output.unit)]
        likely = (fitting or table.columns)[-1]
        try:
            return table.require(name)
        except InputError as error:
            mend = table.add_column(name, likely)
            raise InputError(
                f"{error} To name its column, {mend}, with the right header."
            ) from None


def _not_overridden(
    draft: Draft, found: Mapping[str, Column], named: Collection[str], measured: bool
) -> dict[str, Column]:
    """The columns found by their names alone, less those that the config speaks for."""
    stated = {*draft.inputs, *draft.expressions, *named}
    taken = {}
    for name, column in found.items():
        if name in draft.free:
            notify(column.place, f"not used, since {name} is fitted.")
        elif name in stated:
            if not _agrees(draft, name, column, measured):
                notify(column.place, f"not used, since the config gives {name}.")
        elif OTHER_LOAD.get(name) in stated or (name == "pressure" and "force" in found):
            notify(column.place, f"not used, since the load is given as {OTHER_LOAD[name]}.")
        else:
            taken[name] = column
    return taken


def _agrees(draft: Draft, name: str, column: Column, measured: bool) -> bool:
    if column.blanks().all():
        return False
    try:
        values = parameter_values(draft, name, column.take(~column.blanks()), measured)
    except InputError:
        return False
    return name in draft.inputs and bool((values == draft.inputs[name].values).all())
