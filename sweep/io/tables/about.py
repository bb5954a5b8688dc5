"""What an exported workbook says, on a sheet of its own, of where its numbers came from."""

import json
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import PureWindowsPath
from typing import Any

import xarray as xr

from sweep.core.errors import InputError
from sweep.core.registry import get_model
from sweep.io.cube.reading import cube_config
from sweep.io.tables.limits import SHEET_CELL_LENGTH

_QUESTIONS = ("samples", "reduce", "derived", "reliability", "design", "fit")


def about_rows(cube: xr.Dataset) -> Iterator[list[Any]]:
    """Rows of a name, a value, a unit and a meaning: the model, the inputs and the question."""
    config, model = cube_config(cube), None
    with suppress(InputError):
        model = get_model(str(cube.attrs.get("model")))
    yield ["Name", "Value", "Unit", "Meaning"]
    yield ["model", cube.attrs.get("model"), None, model and model.summary]
    said = {"title": config.get("title"), **_dotted(config, "project")}
    said["data.file"] = PureWindowsPath(config.get("data", {}).get("file") or "").name
    yield from ([name, text, None, None] for name, text in said.items() if text)
    fixed = {str(name): array.item() for name, array in cube.coords.items() if not array.ndim}
    for name, value in (
        {**config.get("variables", {}), **config.get("parameters", {})} | fixed
    ).items():
        declared = model and model.parameter(name)
        attrs = {"units": declared.unit, "long_name": declared.long_name} if declared else {}
        attrs = dict(cube[name].attrs) if name in cube.coords else attrs
        unit = attrs.get("units", "1")
        yield [name, _cell(value), None if unit == "1" else unit, attrs.get("long_name")]
    told = {name: value for table in _QUESTIONS for name, value in _dotted(config, table).items()}
    told["geosweep"] = json.loads(cube.attrs.get("versions", "{}")).get("geosweep")
    told["config_hash"] = cube.attrs.get("config_hash")
    yield from (
        [name, _cell(value), None, None] for name, value in told.items() if value is not None
    )


def _dotted(config: Mapping[str, Any], table: str) -> dict[str, Any]:
    return {f"{table}.{key}": value for key, value in (config.get(table) or {}).items()}


def _cell(value: Any) -> Any:
    if isinstance(value, Mapping | list):
        value = json.dumps(value, ensure_ascii=False)
    is_long = isinstance(value, str) and len(value) > SHEET_CELL_LENGTH
    return f"{value[:200]} ... (cut short)" if is_long else value
