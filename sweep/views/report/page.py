"""Putting a report's page together, within its limit of size."""

import base64
import hashlib
import json
import warnings
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from importlib.resources import files
from pathlib import Path
from typing import Any

import xarray as xr
from jinja2 import Environment, StrictUndefined

from sweep.analysis import ANALYSES
from sweep.analysis.query.selection import select
from sweep.core import VERSION
from sweep.core.errors import InputError, SweepWarning, listing, located
from sweep.core.registry import BUILT_IN
from sweep.core.units import format_bytes
from sweep.io.cube.reading import (
    CubeSource,
    cube_dims,
    cube_name,
    is_complete,
    open_quietly,
    reading,
    warn_if_unfinished,
)
from sweep.io.ownership import SEAL_SIZE, check_own
from sweep.views.panels import ANSWERS, base_notes, check_variables, sketch_panel, worded
from sweep.views.report import facts
from sweep.views.report.heading import project_block, title_of_cube
from sweep.views.report.inputs import input_tables
from sweep.views.report.payload import Payload
from sweep.views.report.sections import Section, result_sections
from sweep.views.saving import check_target, save_page, stored_name
from sweep.views.wording import value_texts

MOST_BYTES = 20_000_000

# The share of the limit that the figures' data aim for. The rest is for tables and misestimates.
_DATA_SHARE = 0.6
_ATTEMPTS = 5
_SHOWN_WHOLE = {"parameter", "reading", "requirement"}
_DRAWING = ("contours.js", "scales.js", "marks.js", "chart.js")


def write_report(
    cube: CubeSource,
    out: Path,
    variables: Sequence[str] = (),
    at: Mapping[str, Any] | None = None,
    title: str | None = None,
    most_bytes: int = MOST_BYTES,
    overwrite: bool = False,
    project: Mapping[str, str | None] | None = None,
) -> None:
    """Write the report of a cube, or of the `variables` and the part that `at` selects.

    `title` and the entries of `project` take the place of the config's.
    """
    check_target(out, (".html", ".htm"))
    check_own(out, overwrite)
    source = worded(open_quietly(cube))
    with located(source.encoding.get("source")), reading(cube_name(source)):
        check_variables(source, variables)
        part = _selected(source, at or {})
        warn_if_unfinished(source)
        context = _about(source, title) | {"selection": _selection(part, at or {})}
        context["project"] = project_block(source, project or {})
        context["sketch"], context["cube"] = sketch_panel(part), part
        context["limit"], budget = format_bytes(most_bytes), _DATA_SHARE * most_bytes
        for _ in range(_ATTEMPTS):
            sections = result_sections(part, variables, budget)
            page = _rendered(context | {"sections": sections, "thinned": _thinned(sections)})
            if len(page) + SEAL_SIZE < most_bytes:
                break
            budget *= min(0.8 * most_bytes / len(page), 0.6)
        else:
            raise InputError(
                f"the report does not fit in {context['limit']}. Name fewer variables, or use --at."
            )
    if thinned := _thinned(sections):
        message = f"{out}: the figures hold {thinned}. Choose a part with --at to see all of it."
        warnings.warn(message, SweepWarning, stacklevel=2)
    save_page(page, out)


def _selected(cube: xr.Dataset, at: Mapping[str, Any]) -> xr.Dataset:
    """The part that `at` names. Tables need every parameter and reading, so those stay whole."""
    if cube.attrs.get("kind", "sweep") != "sweep":
        for name in at:
            if name in cube.coords and _SHOWN_WHOLE & {*cube[name].dims}:
                every = "requirement" if cube.attrs["kind"] in ANSWERS else "reading"
                raise InputError(f"--at {name}: a report shows every parameter and {every}.")
    return select(cube, at)


def _about(cube: xr.Dataset, title: str | None) -> dict[str, Any]:
    """All that the page says of the whole cube."""
    model, counts = facts.model_of(cube), facts.point_counts(cube)
    name, kind = str(cube.attrs.get("model", "")), cube.attrs.get("kind", "sweep")
    if model is None and name:
        message = (
            f'the model "{name}" is not loaded, so the report lacks its assumptions and source. '
            "Give its file with --plugin."
        )
        warnings.warn(message, SweepWarning, stacklevel=3)
    total = sum(counts.values())
    # A folder or a signed URL is nobody's business but the sender's.
    stored = stored_name(cube.encoding.get("source", ""))
    written = f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC, by geosweep {VERSION}"
    return {
        "title": title or title_of_cube(cube, model),
        "base": base_notes(cube),
        "kind": ANALYSES[kind].title if kind in ANALYSES else "Results",
        "unit": "fits" if kind == "fit" else "points",
        "model": model,
        "model_name": name,
        "built_in": name in BUILT_IN,
        "axes": cube["status"].dims if kind in ANSWERS else cube_dims(cube) * (kind != "fit"),
        "total": total,
        "missing": 0 if is_complete(cube) else counts.get("pending", 0),
        "complete": is_complete(cube),
        "failed": sum(counts.get(meaning, 0) for meaning in facts.failure_meanings(cube)),
        "cautioned": cube.attrs.get("caution_counts", "{}") != "{}",
        "doubts": json.loads(cube.attrs.get("doubts", "[]")),
        "inputs": [*input_tables(cube, model)],
        "failures": facts.failure_tables(cube, counts, model),
        "provenance": ({"Cube": stored} if stored else {})
        | facts.provenance(cube)
        | {"Report written": written},
        "config": facts.config_text(cube),
    }


def _selection(part: xr.Dataset, at: Mapping[str, Any]) -> str:
    texts = {name: list(dict.fromkeys(value_texts(part[name]))) for name in at}
    return "; ".join(
        f"{name} = {listing(own)}" if len(own) <= 8 else f"{name} from {own[0]} to {own[-1]}"
        for name, own in texts.items()
    )


def _thinned(sections: Sequence[Section]) -> str:
    """The fewest values that any figure keeps of each shortened axis, in words."""
    fewest: dict[str, tuple[int, int]] = {}
    for part in (part for section in sections for part in section.parts):
        for dim, counts in part.figures.thinned.items():
            fewest[dim] = min(counts, fewest.get(dim, counts))
    return listing(f"{kept:,} of the {had:,} values of {d}" for d, (kept, had) in fewest.items())


def drawing_script() -> str:
    """The script that draws a `Payload`, for any page."""
    return '"use strict";\n' + "\n".join(map(_asset, _DRAWING))


def _asset(name: str) -> str:
    return (files("sweep.views.report") / "assets" / name).read_text("utf-8")


def _rendered(context: Mapping[str, Any]) -> bytes:
    script = f"{drawing_script()}\n{_asset('controls.js')}"
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    page = environment.from_string(_asset("report.html")).render(
        context,
        payload=Payload(),
        style=_asset("report.css"),
        script=script,
        digest=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )
    return page.encode(errors="replace")
