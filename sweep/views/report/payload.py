"""Panels as the data that the page's script draws from."""

import base64
import json
from collections.abc import Hashable
from dataclasses import asdict, replace
from itertools import product
from typing import Any, Literal

import numpy as np
import xarray as xr

from sweep.core.variables import PARAMETER
from sweep.views.panels import (
    SIGNS,
    STYLES,
    Field,
    Panel,
    Scenery,
    Series,
    Shape,
    bands,
    limits,
    ramps,
    usual_index,
)
from sweep.views.wording import value_text, value_texts

# Short arrays are mostly coordinates, whose differences may lie beyond single precision.
_MOST_IN_DOUBLE = 2048
_RAMP_COLOURS = 65


class _Table:
    """A list in which equal things share one entry."""

    def __init__(self) -> None:
        self.entries: list[Any] = []
        self._places: dict[Hashable, int] = {}

    def __contains__(self, key: Hashable) -> bool:
        return key in self._places

    def place(self, key: Hashable, entry: Any = None) -> int:
        if key not in self._places:
            self._places[key] = len(self.entries)
            self.entries.append(entry)
        return self._places[key]


class Payload:
    """Figures refer by number to arrays, sliders and scenery, so each of those is stored once."""

    def __init__(self) -> None:
        self.figures: list[dict[str, Any]] = []
        self._arrays, self._sliders = _Table(), _Table()
        self._sceneries, self._shapes = _Table(), _Table()

    def add(self, panel: Panel, cube: xr.Dataset) -> dict[str, Any]:
        """Add a figure, whose free axes `cube` labels. Returns what the page's template needs."""
        sliders = [self._slider(cube, dim) for dim in panel.free_dims]
        main, *others = (self._cell(*cell) for cell in panel.cells())
        self.figures.append(
            {
                **main,
                "title": panel.title,
                "heights": panel.heights,
                "others": others,
                "times": panel.x.time and [_timed(panel, log) for log in (False, True)],
                "sliders": sliders,
            }
        )
        return {
            "number": len(self.figures) - 1,
            "title": panel.title,
            "notes": panel.notes,
            "scalable": bool(panel.field or panel.x.results or panel.y.results),
            "log_time": panel.x.log if panel.x.time else None,
            "sliders": [self._sliders.entries[index] | {"number": index} for index in sliders],
        }

    def text(self) -> str:
        """JSON that cannot end or escape from the script element that holds it."""
        data = {
            "figures": self.figures,
            "arrays": self._arrays.entries,
            "sliders": self._sliders.entries,
            "sceneries": self._sceneries.entries,
            "shapes": self._shapes.entries,
            "styles": {role: style._asdict() for role, style in STYLES.items()},
            "signs": SIGNS,
            "ramps": ramps(_RAMP_COLOURS),
        }
        return json.dumps(data, allow_nan=False, separators=(",", ":")).replace("<", "\\u003c")

    def _cell(self, row: int, column: int, panel: Panel) -> dict[str, Any]:
        return {
            "row": row,
            "column": column,
            "x": _axis(panel, "x"),
            "y": _axis(panel, "y"),
            "equal": panel.equal,
            "legend": panel.legend,
            "field": panel.field and self._field(panel.field),
            "series": [self._series(series) for series in panel.series],
            "scenery": panel.scenery and self._scenery(panel.scenery),
        }

    def _slider(self, cube: xr.Dataset, dim: str) -> int:
        labels = value_texts(cube[dim])
        meaning = value_text(cube[dim].attrs.get("long_name", dim))
        start = 0 if dim in (PARAMETER, "group", "case") else usual_index(cube, dim)
        entry = {"dim": dim, "meaning": meaning, "labels": labels, "start": start}
        return self._sliders.place((dim, *labels), entry)

    def _array(self, array: xr.Variable | None) -> int | None:
        if array is None:
            return None
        with np.errstate(over="ignore"):
            values = np.asarray(array.values, "<f8" if array.size <= _MOST_IN_DOUBLE else "<f4")
        data = base64.b64encode(values.tobytes()).decode()
        entry = {"dims": array.dims, "shape": array.shape, "bytes": values.itemsize, "data": data}
        return self._arrays.place((array.dims, array.shape, data), entry)

    def _field(self, field: Field) -> dict[str, Any]:
        arrays = {
            name: self._array(getattr(field, name)) for name in ("x", "y", "values", "excess")
        }
        return arrays | {
            "sizes": [[dim, field.values.sizes[dim]] for dim in field.dims],
            "label": field.label,
            "bands": bands(field.values.values, field.span)._asdict(),
        }

    def _series(self, series: Series) -> dict[str, Any]:
        arrays = {name: self._array(getattr(series, name)) for name in ("x", "y", "low", "high")}
        look = {
            n: getattr(series, n) for n in ("style", "colour", "name", "marked", "width", "sign")
        }
        return arrays | look | {"sizes": [[series.dim, series.size]]}

    def _scenery(self, scenery: Scenery) -> int:
        given = tuple((name, a.dims, str(a.values.tolist())) for name, a in scenery.given.items())
        key = (str(scenery.parts), scenery.aspect, scenery.window, given)
        if key in self._sceneries:
            return self._sceneries.place(key)
        sizes = scenery.sizes
        frames = [
            [self._shape(shape) for shape in scenery.shapes(dict(zip(sizes, index, strict=True)))]
            for index in product(*map(range, sizes.values()))
        ]
        entry = {"sizes": [*sizes.items()], "aspect": scenery.aspect, "frames": frames}
        return self._sceneries.place(key, entry)

    def _shape(self, shape: Shape) -> int:
        entry = {"kind": type(shape).__name__.lower()} | {
            name: value
            if isinstance(value, str | bool)
            else np.round(np.asarray(value, float), 6).tolist()
            for name, value in shape._asdict().items()
        }
        return self._shapes.place(json.dumps(entry), entry)


def _timed(panel: Panel, log: bool) -> dict[str, Any]:
    return _axis(replace(panel, x=replace(panel.x, log=log)), "x")


def _axis(panel: Panel, side: Literal["x", "y"]) -> dict[str, Any]:
    axis = getattr(panel, side)
    free = axis.results and not (axis.limits or axis.log)
    return asdict(axis) | {"limits": limits(panel, side), "free": free}
