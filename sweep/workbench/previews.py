"""What the page shows at every change of the form: the sketch, and one quick result."""

import json
from collections.abc import Mapping
from typing import Any

import xarray as xr

from sweep.analysis import ANALYSES, SWEEP, kind_of
from sweep.config.distributions import middle_of
from sweep.core.errors import InputError
from sweep.core.variables import ABOUT
from sweep.engine.job import Job
from sweep.engine.runner import Options, run_in_memory
from sweep.io.cube.reading import cube_dims
from sweep.views.panels import Asked, Panel, drawable_names, result_panel, sketch_panel, worded
from sweep.views.report import Payload
from sweep.views.wording import quantity, title_of, unit_of
from sweep.workbench.limits import can_follow

_AT_MIDDLE = (
    "Uncertain and designed parameters are at their middle values here. Run gives the answer."
)
_TOO_LARGE = "This is too large to follow the form. Press Run for its results."
_FIT = "Press Run to fit the unknowns."


def preview(config: dict[str, Any], result: str = "") -> dict[str, Any]:
    kind = kind_of(config)
    job: Job = ANALYSES[kind].load(config)
    attrs = {"model": job.model, "geometry": job.geometry.text}
    attrs["config"] = json.dumps(job.config, default=str)
    inputs = xr.Dataset(coords=job.coordinates(), attrs=attrs)
    reply: dict[str, Any] = {"digest": job.digest(), "remark": ""}
    panels = {"sketch": sketch_panel(inputs)}
    if kind != "fit" and not can_follow(job):
        job, reply["remark"] = _at_middle(config, job), _AT_MIDDLE
    if can_follow(job):
        cube = worded(run_in_memory(job, Options(), provenance=False).assign_attrs(attrs))
        names = [name for name in drawable_names(cube) if ABOUT not in cube[name].attrs]
        fields = [name for name in names if cube[name].size > 1]
        reply["values"] = [_value(cube[name]) for name in names if name not in fields]
        reply["results"] = {name: title_of(cube[name]) for name in fields}
        if fields:
            reply["result"] = name = result if result in fields else fields[0]
            swept = [dim for dim in cube_dims(cube) if dim in cube[name].dims]
            panels["live"] = result_panel(cube, name, Asked(swept=swept))
    else:
        reply["remark"] = _FIT if kind == "fit" else _TOO_LARGE
    return reply | _drawn(panels, inputs)


def _at_middle(config: Mapping[str, Any], job: Job) -> Job:
    """The plain sweep in which whatever is uncertain or designed has one value, if there is one."""
    questions = ("samples", "reliability", "design", "acknowledge", "labels", "chunks")
    plain = {key: value for key, value in config.items() if key not in questions}
    read = json.dumps([plain.get(key) for key in ("parameters", "variables", "derived")])
    for table in {"parameters", "variables"} & plain.keys():
        resolved = {n: s for n, s in job.config[table].items() if isinstance(s, Mapping)}
        middles = {n: m for n, spec in resolved.items() if (m := middle_of(spec)) is not None}
        plain[table] = plain[table] | middles
    # A variable that only the question reads would be refused, and is named just once.
    plain["variables"] = {n: v for n, v in plain.get("variables", {}).items() if read.count(n) > 1}
    if "cases" in plain:
        plain["cases"] = {k: v for k, v in plain["cases"].items() if k not in ("draws", "seed")}
    try:
        found: Job = job if plain == {"variables": {}, **config} else SWEEP.load(plain)
    except InputError:
        return job
    return found


def _value(array: xr.DataArray) -> list[str]:
    value = float(array.values.item())
    return [title_of(array), "no value" if value != value else quantity(value, unit_of(array), 4)]


def _drawn(panels: Mapping[str, Panel | None], cube: xr.Dataset) -> dict[str, Any]:
    payload, figures = Payload(), {}
    for role, panel in panels.items():
        if panel:
            figures[role] = payload.add(panel, cube) | {"taken": panel.taken}
    return {"figures": figures, "payload": payload.text()}
