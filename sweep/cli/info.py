"""`geosweep info`."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Annotated, Any

import typer

from sweep.cli.options import Cube, Json
from sweep.cli.output import cell, harmless, note, print_json, print_table, with_unit
from sweep.core.errors import RunError
from sweep.core.units import format_bytes

_MOST_FILES_LISTED = 20


def info(
    cube: Cube,
    as_json: Json = False,
    verify: Annotated[
        bool,
        typer.Option("--verify", help="Check every file, and mark any damage for the next run."),
    ] = False,
) -> None:
    """Show a cube's axes, variables, size, completeness and provenance."""
    from sweep.io.cube.locations import open_files
    from sweep.io.cube.summary import summarise

    files = open_files(cube)
    if verify:
        _verify(cube, as_json)
    summary = summarise(files)
    if missing := summary["missing_files"]:
        note(
            f"warning: {files} lacks {missing:,} of its chunk files. Run this again with --verify."
        )
    if as_json:
        print_json(summary | {"bytes": files.used_bytes()} | ({"damaged": []} if verify else {}))
        return
    print_summary(cube, summary)
    versions = ", ".join(f"{name} {number}" for name, number in summary["versions"].items())
    print(f"\nFormat    {summary['format_version']}, compression {summary['compression']}")
    print(f"Computed  on {summary['device']} in {summary['precision']}, with {versions}")
    print(f"Config    {summary['config_hash']}")
    if verify:
        print("Verified  no file is damaged or missing")


def _verify(cube: str, as_json: bool) -> None:
    """List the damaged files and fail, if there are any."""
    from sweep.engine.verifying import verify_cube
    from sweep.io.cube.header import DamagedRootError
    from sweep.io.cube.locations import open_files

    files = open_files(cube)
    try:
        found = verify_cube(files, partial(_list_damage, as_json))
    except DamagedRootError as error:
        _list_damage(as_json, [("zarr.json", "cannot be read")])
        raise RunError(str(error)) from None
    if found:
        raise RunError(
            f"{files}: {found:,} damaged file{'s' * (found > 1)}. The cube is now marked "
            "unfinished. Run its config again to recompute what is lost."
        )


def _list_damage(as_json: bool, found: Sequence[tuple[str, str]]) -> None:
    if as_json:
        print_json({"damaged": [{"file": key, "problem": problem} for key, problem in found]})
        return
    for key, problem in found[:_MOST_FILES_LISTED]:
        print(f"Damaged   {key} {problem}")
    if len(found) > _MOST_FILES_LISTED:
        print(f"          and {len(found) - _MOST_FILES_LISTED:,} more: --json lists them all")


def print_summary(cube: str, summary: Mapping[str, Any]) -> None:
    from sweep.io.cube.locations import open_files

    files = open_files(cube)
    counts = ", ".join(f"{n:,} {name.replace('_', ' ')}" for name, n in summary["status"].items())
    state = "complete" if summary["complete"] else "UNFINISHED: run its config again to resume"
    print(f"Cube      {cell(files)} ({format_bytes(files.used_bytes())}, {state})")
    print(f"Model     {cell(summary['model'])}")
    if counts:
        print(f"Points    {counts}")
    for name, count in summary["cautions"].items():
        print(f"Caution   {name.replace('_', ' ')} at {count:,} points")
    for doubt in summary["doubts"]:
        print(f"Doubt     {harmless(doubt)}")
    if summary["axes"]:
        print()
        axes = summary["axes"].items()
        print_table(["Axis", "Size", "Values"], ([n, a["size"], _values(a)] for n, a in axes))
    if summary["parameters"]:
        print()
        parameters = summary["parameters"].items()
        print_table(["Parameter", "Value"], ([name, _values(p)] for name, p in parameters))
    print()
    labels = summary["config"].get("labels", {})
    rows = (
        [n, v["units"], _values(v | {"units": ""}), labels.get(n, v["long_name"])]
        for n, v in summary["variables"].items()
    )
    print_table(["Variable", "Unit", "Range", "Meaning"], rows)


def _values(entry: Mapping[str, Any]) -> str:
    if "expr" in entry:
        return f"= {entry['expr']}"
    listed = ", ".join(map(cell, entry.get("values", ())))
    return with_unit(
        listed or " to ".join(map(cell, entry.get("range", ()))), entry["units"], "{} {}"
    )
