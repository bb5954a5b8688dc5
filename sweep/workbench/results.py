"""Running a config into a cube, and what the page shows and offers of one."""

import warnings
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

import xarray as xr

from sweep.analysis import ANALYSES, kind_of
from sweep.analysis.fit.results import concerns
from sweep.analysis.pointwise.words import headed_frame
from sweep.analysis.query import query
from sweep.analysis.query.rows import Rows
from sweep.config.document import parse_toml
from sweep.core.errors import SweepWarning
from sweep.engine.options import Options
from sweep.engine.runner import run_into
from sweep.io.cube.locations import open_files
from sweep.io.cube.reading import cube_config, open_quietly
from sweep.io.ownership import check_own
from sweep.io.replacing import replacing
from sweep.io.tables.about import about_rows
from sweep.io.tables.export import write_table, write_workbook
from sweep.io.tables.fits import fit_frame
from sweep.views.panels import ANSWERS
from sweep.views.report import headline, write_report
from sweep.views.wording import short_label
from sweep.workbench.configs import config_text, moved
from sweep.workbench.folder import RESULTS, Folder, file_stem
from sweep.workbench.limits import check_size

_RECORDED = (
    *("model", "title", "project", "labels", "outputs", "derivatives", "acknowledge"),
    *("variables", "parameters", "samples", "reduce", "derived", "reliability", "design"),
)


def run(config: dict[str, Any], name: str, options: Options) -> dict[str, Any]:
    """From the very text that the page saves. The same config always gets the same cube."""
    job = ANALYSES[kind_of(config)].load(parse_toml(config_text(config)))
    check_size(job)
    folder, stem = _folder(), f"{RESULTS}/{file_stem(name)}-{job.digest()[:10]}"
    cube = folder.path(f"{stem}.zarr")
    cube.parent.mkdir(exist_ok=True)
    with replacing(folder.path(f"{stem}.toml")) as partial:
        partial.write_text(config_text(moved(config, "..")), "utf-8", "replace")
    run_into(job, open_files(cube), options)
    return show(f"{stem}.zarr") | {"config": config}


def show(cube: str) -> dict[str, Any]:
    """The short answer of a cube and its config, once its report is written."""
    folder = _folder()
    stored = open_quietly(folder.path(cube))
    report, kind = _output(cube, ".html"), stored.attrs.get("kind", "sweep")
    write_report(stored, report)
    for message in concerns(stored) if kind == "fit" else ():
        warnings.warn(message, SweepWarning, stacklevel=1)
    lines, tables = headline(stored)
    return {
        "cube": cube,
        "kind": kind,
        "digest": stored.attrs["config_hash"],
        "fitted": stored.attrs.get("fitted", "").split(),
        "report": folder.name_of(report),
        "lines": lines,
        "tables": [asdict(table) for table in tables],
        "config": _config_of(stored, cube),
    }


def workbook(cube: str) -> dict[str, Any]:
    """What `-o NAME.xlsx` writes on the command line."""
    folder, path = _folder(), _output(cube, ".xlsx")
    stored = open_quietly(folder.path(cube))
    check_own(path, overwrite=False)
    if (kind := stored.attrs.get("kind")) in ("fit", *ANSWERS):
        frame = (fit_frame if kind == "fit" else headed_frame)(stored.compute())
        write_table(frame, path, about_rows(stored))
    else:
        rows = Rows(result := query(stored), (), drop_blank=False)
        headers = [short_label(result[name]) for name in rows.columns]
        write_workbook(rows, headers, rows.count(), path, about_rows(stored))
    return {"file": folder.name_of(path)}


def _folder() -> Folder:
    return Folder(Path.cwd().resolve())


def _output(cube: str, suffix: str) -> Path:
    path = _folder().path(f"{RESULTS}/{file_stem(Path(cube).stem[-60:])}{suffix}")
    path.parent.mkdir(exist_ok=True)
    return path


def _config_of(stored: xr.Dataset, cube: str) -> dict[str, Any]:
    """The config that lies beside a cube, or else as much of one as the cube records."""
    if (beside := Path(cube).with_suffix(".toml")).is_file():
        return _folder().read_config(beside.as_posix())
    recorded = cube_config(stored)
    config = {key: recorded[key] for key in _RECORDED if recorded.get(key)}
    if not any(isinstance(own, Mapping) for own in recorded.get("cases", {}).values()):
        config |= {"cases": recorded["cases"]} if "cases" in recorded else {}
    if data := recorded.get("data"):
        keys = ("file", "observed", "group", "residuals", "noise")
        config["data"] = {key: data[key] for key in keys if data.get(key)}
        config["fit"] = {"method": recorded["fit"]["method"]}
    return config
