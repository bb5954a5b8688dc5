"""[layers], [stages] and [loads]: numbered parameters from a table with one row for each."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic import StrictBool

from sweep.config.columns import column_values, owner_of, stated_columns, with_blanks
from sweep.config.schema import Config, validated
from sweep.config.table_keys import TableKeys
from sweep.config.values import decimals
from sweep.core.declaration import Model, Parameter
from sweep.core.errors import InputError, listing, located, suggest
from sweep.core.geometry import Stages
from sweep.core.limits import MAX_FAMILY_MEMBERS
from sweep.io.tables import Column, Table, read_table, vocabulary
from sweep.io.tables.elapsed import holds_dates, in_days
from sweep.io.tables.headers import name_key
from sweep.io.tables.notices import notify, printable, quoted
from sweep.io.text import find_file

Floats = NDArray[np.float64]

ROW_TABLES = ("layers", "stages", "loads")

_DEPTH = Parameter("depth_#", "m", minimum=0)
# In m: depths that differ by less are one.
_SAME = 1e-6


class _Keys(TableKeys):
    file: str | Path


class _LayerKeys(_Keys):
    half_space: StrictBool | None = None


class _StageKeys(_Keys):
    increments: StrictBool | None = None


def read_rows(
    model: Model, key: str, given: Any, folder: Path
) -> tuple[dict[str, Any], dict[str, Column]]:
    """The values that one of `ROW_TABLES` gives, and the column that each family came from."""
    reader = _Log if key == "layers" else _Diary
    with located(key):
        rows = reader(model, key, validated(reader.keys, given), folder)
    with located(f"{key}.file"):
        return rows.cells(), rows.columns


def tabled_parameters(model: Model, config: Config, folder: Path) -> dict[str, Any]:
    """The value of each cell that is not blank, unless [parameters] has its own."""
    found: dict[str, Any] = {}
    for key in ROW_TABLES:
        if (given := getattr(config, key)) is None:
            continue
        cells = read_rows(model, key, given, folder)[0]
        if twice := sorted(cells.keys() & found.keys()):
            raise InputError(f"{key}: gives {twice[0]}, as another table does. Keep one.")
        found |= cells
    stated = {name: config.parameters[name] for name in found if name in config.parameters}
    if plain := [
        n for n, v in stated.items() if isinstance(v, int | float | str) and v != found[n]
    ]:
        notify("parameters", f"{listing(plain)}: taken from here, and not from the table.")
    return {name: value for name, value in found.items() if name not in stated}


class _Rows:
    """A column is called like a family, but without the number."""

    keys: type[_Keys] = _Keys
    # Names that `columns` may give besides, and the patterns by which each is found.
    roles: Mapping[str, str] = {}

    def __init__(self, model: Model, key: str, spec: Any, folder: Path) -> None:
        self.model, self.key, self.spec = model, key, spec
        numbered = [parameter for parameter in model.parameters if parameter.numbered]
        if model.layer_families:
            numbered = [p for p in numbered if bool(p.layer) == (key == "layers")]
        self.families = {parameter.name.removesuffix("_#"): parameter for parameter in numbered}
        if not self.families:
            raise InputError(f"{model.name} has no numbered parameters of this kind. Remove it.")
        for name in spec.columns:
            if name not in (known := [*self.families, *self.roles]):
                raise InputError(f"columns.{name}: is not read here. {suggest(name, known)}")
        self._path = find_file(folder, spec.file)

    def cells(self) -> dict[str, Any]:
        self.table = table = read_table(self._path, self.spec.overrides(self.key))
        if len(table) > MAX_FAMILY_MEMBERS:
            raise InputError(f"{table.source}: has over {MAX_FAMILY_MEMBERS} rows, the limit.")
        self.columns = self._columns(table)
        values = self.values()
        if not values:
            raise InputError(
                f"{table.source}: no column is one of {listing(self.families, 30)}. Its columns "
                f"are {printable(listing(column.header for column in table.columns))}. Say which "
                "is which in `columns`."
            )
        self._report_unused(table)
        return {
            self.families[stem].member(number): value
            for stem, column in values.items()
            for number, value in enumerate(column.tolist(), 1)
            if value == value and value != ""
        }

    def values(self) -> dict[str, NDArray[Any]]:
        own = (stem for stem in self.columns if stem in self.families)
        return {stem: self.read(stem, self.families[stem]) for stem in own}

    def read(self, name: str, declared: Parameter) -> NDArray[Any]:
        column = self.columns[name]
        if declared.unit == "day":
            column = in_days(column)
            declared = replace(declared, position="time" * (name != "duration"))
        return with_blanks(column, declared)

    def _columns(self, table: Table) -> dict[str, Column]:
        found = stated_columns(table, self.spec.columns)
        wanted = [name for name in self.families if name not in self.spec.columns]
        claims: dict[str, list[Column]] = {}
        for column in (
            c for c in table.columns if c not in found.values() and not c.cells.empty().all()
        ):
            if names := [
                n for n in wanted if name_key(n) in map(name_key, (column.name, column.header))
            ]:
                claims.setdefault(owner_of(column, names), []).append(column)
        taken = {*found.values(), *(column for own in claims.values() for column in own)}
        for name in (*wanted, *(role for role in self.roles if role not in self.spec.columns)):
            if name not in claims and (pattern := self._pattern(name)):
                called = vocabulary.called(table, pattern, loosely=True)
                claims[name] = [column for column in called if column not in taken]
                taken |= {*claims[name]}
        for name, columns in claims.items():
            columns = [column for column in columns if column.name == name] or columns
            if len(columns) > 1:
                raise table.rivalry(columns, name, f'"{name}"')
            found |= {name: columns[0]} if columns else {}
        return found

    def _pattern(self, name: str) -> str:
        kind, _, rest = name.partition("_")
        if kind in ("load", "column", "stage") and rest not in self.families:
            return name_key(rest)
        known = vocabulary.SYNONYMS
        return self.roles.get(name) or known.get(f"{name}_#") or known.get(name, "")

    def _report_unused(self, table: Table) -> None:
        """Descriptions and row numbers are no inputs."""
        choices = {choice for family in self.families.values() for choice in family.choices}
        numbers = [str(number + 1) for number in range(len(table))]
        if unused := [
            quoted(column.header)
            for column in table.columns
            if column not in self.columns.values() and column.texts() != numbers
            if column.cells.numeric().any() or holds_dates(column) or choices & {*column.texts()}
        ]:
            notify(table.source, f"columns unused, as not parameters: {listing(unused)}.")


class _Log(_Rows):
    """Layers from the top down, with their thicknesses or their depths."""

    keys = _LayerKeys
    roles: Mapping[str, str] = {"top": vocabulary.LAYER_TOP, "base": vocabulary.LAYER_BASE}

    def values(self) -> dict[str, NDArray[Any]]:
        values = super().values()
        if "h" in self.families and self.columns.keys() & self.roles.keys():
            thickness = self._between_depths()
            if (wrong := abs(values.setdefault("h", thickness) - thickness) > _SAME).any():
                cause = f"is not the {thickness[wrong][0]:g} m that the depths give."
                raise self.columns["h"].refusal(int(wrong.argmax()), cause)
        endless = "h" in values and self.families["h"].layer == "under"
        if self.spec.half_space and not endless and "h" in values:
            raise InputError(f"half_space: the layers of {self.model.name} end on a rigid base.")
        if endless and self.spec.half_space:
            values["h"][-1] = np.nan
        elif endless and self.spec.half_space is None and not np.isnan(values["h"]).any():
            notify(
                self.table.source,
                f"the last layer ends at {values['h'].sum():g} m, so a rigid base lies there. If "
                "only the borehole ends, add half_space = true under [layers]; if not, false.",
            )
        return values

    def _between_depths(self) -> Floats:
        top, base = (self.read(n, _DEPTH) if n in self.columns else None for n in self.roles)
        named = self.columns.get("top") or self.columns["base"]
        if top is None:
            assert base is not None
            # A lone column of depths that begins at the surface lists the tops.
            top, base = (base, None) if base[0] == 0 else (np.r_[0, base[:-1]], base)
        if (blank := np.isnan(top)).any():
            raise named.refusal(int(blank.argmax()), "has no depth for the top of its layer.")
        base = np.r_[top[1:], np.nan] if base is None else base
        if (apart := ~(abs(top - np.r_[0, base[:-1]]) < _SAME)).any():
            raise named.refusal(
                int(apart.argmax()),
                "leaves a gap or an overlap. Give one borehole's depths below the surface, from 0 "
                "down, with each layer beginning where the last ends.",
            )
        if (thin := base - top <= 0).any():
            raise named.refusal(int(thin.argmax()), "gives a layer no thickness. Depths must grow.")
        return decimals(base - top)


class _Diary(_Rows):
    """Loads. Stages of fill may have an end in place of a duration, and running totals."""

    keys = _StageKeys

    def __init__(self, model: Model, key: str, spec: Any, folder: Path) -> None:
        self._stages = next((p for p in model.full_geometry.parts if isinstance(p, Stages)), None)
        if self._stages:
            start = self._stages.start.removesuffix("_#")
            self.roles = {start: vocabulary.STAGE_START, "end": vocabulary.STAGE_END}
            self.roles |= {"total_height": vocabulary.TOTAL_HEIGHT}
        elif spec.increments is not None:
            raise InputError(f"increments: {model.name} has no stages of fill. Remove it.")
        super().__init__(model, key, spec, folder)

    def values(self) -> dict[str, NDArray[Any]]:
        values, stages = super().values(), self._stages
        if not stages:
            return values
        start, duration, height, pressure = (
            name.removesuffix("_#")
            for name in (stages.start, stages.duration, stages.height, stages.pressure)
        )
        starts = values.get(start, np.zeros(1))
        if (lost := np.isnan(starts) & (np.fmax.accumulate(starts) > 0)).any():
            cause = "is blank, which would start a later stage at time 0. Give it a value."
            raise self.columns[start].refusal(int(lost.argmax()), cause)
        totals = self.spec.increments is False
        if "total_height" in self.columns and height not in values:
            values[height], totals = self.read("total_height", self.families[height]), True
        for name in values.keys() & {height, pressure}:
            if totals:
                column = self.columns.get(name) or self.columns["total_height"]
                values[name] = decimals(
                    np.diff(column_values(column, self.families[name]), prepend=0)
                )
            elif self.spec.increments is None and len(self.table) > 2:
                self._doubt_totals(name, values[name])
        if "end" in self.columns:
            values[duration] = self._durations(values.get(start, 0), values.get(duration), start)
        elif totals and start in values and duration not in values:
            # Each row is a survey of the fill, which has grown evenly since the one before.
            before = np.r_[values[start][:1], values[start][:-1]]
            if (early := ~(values[start] >= before)).any():
                raise self.columns[start].refusal(int(early.argmax()), "is out of order.")
            values[start], values[duration] = before, decimals(values[start] - before)
        return values

    def _durations(self, starts: Any, stated: Floats | None, start: str) -> Floats:
        spans = decimals(self.read("end", self.families[start]) - np.nan_to_num(starts))
        if (early := spans < 0).any():
            raise self.columns["end"].refusal(int(early.argmax()), "is before the stage starts.")
        if stated is not None and (wrong := abs(stated - spans) > 1e-6).any():
            raise self.columns["end"].refusal(int(wrong.argmax()), "differs from the duration.")
        return spans if stated is None else np.fmax(spans, stated)

    def _doubt_totals(self, name: str, values: Floats) -> None:
        steps = np.diff(values)
        if (steps[:-1] >= 0).all() and (steps > 0).sum() >= 2 and values[-1] >= 0:
            notify(
                self.columns[name].place,
                f"these keep rising, but each is taken as what its stage adds, {values.sum():g} in "
                f"all. If they are running totals, add increments = false under [{self.key}]; if "
                "not, true.",
            )
