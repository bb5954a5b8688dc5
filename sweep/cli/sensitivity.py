"""`geosweep sensitivity`."""

import json
from collections.abc import Mapping
from contextlib import nullcontext
from math import isnan
from typing import Annotated, Any

import typer

from sweep.cli import table_options as flags
from sweep.cli.options import At, Json, Overwrite
from sweep.cli.output import note, print_json, print_table, progress_bar, with_unit

_DIMENSIONAL = ("mu_star", "mu", "sigma")
_SIGNED = ("rank_correlation", "elasticity")


def sensitivity(
    cube: Annotated[
        str,
        typer.Argument(
            metavar="CUBE", help="A stored cube, or your own table of runs.", show_default=False
        ),
    ],
    variables: Annotated[
        list[str] | None,
        typer.Argument(metavar="VARIABLE", help="Default: all outputs. Name a table's."),
    ] = None,
    at: At = None,
    over: Annotated[
        list[str] | None,
        typer.Option(
            metavar="AXIS",
            help="Axes or columns to rank. Default: the samples, or all but positions.",
        ),
    ] = None,
    method: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="sobol, morris, grid, derivatives or rank. Default: from the cube."
        ),
    ] = None,
    as_json: Json = False,
    out: Annotated[
        str | None,
        typer.Option("-o", "--out", metavar="CUBE", help="Store the measures at every point."),
    ] = None,
    overwrite: Overwrite = False,
    units: flags.Units = None,
    sheet: flags.Sheet = None,
    header_row: flags.HeaderRow = None,
    last_row: flags.LastRow = None,
    hidden_rows: flags.HiddenRows = None,
    separator: flags.Separator = None,
    encoding: flags.Encoding = None,
    decimal: flags.Decimal = None,
    missing: flags.Missing = None,
) -> None:
    """Rank the parameters by their effect on each output."""
    from sweep.analysis.query.selection import parse_selections
    from sweep.analysis.sensitivity.analysis import analyse
    from sweep.analysis.sensitivity.own_tables import COLUMN_ATTRIBUTES
    from sweep.analysis.sensitivity.ranking import rankings
    from sweep.engine.runner import Options
    from sweep.io.cube.reading import cube_name

    selections = parse_selections(at or [])
    overrides = flags.flag_overrides(
        units=units,
        sheet=sheet,
        header_row=header_row,
        last_row=last_row,
        hidden_rows=hidden_rows,
        separator=separator,
        encoding=encoding,
        decimal=decimal,
        missing=missing,
    )
    with progress_bar() if out else nullcontext(Options.progress) as progress:
        options = Options(overwrite=overwrite, progress=progress)
        result = analyse(
            cube, variables or (), selections, over or (), method, out, options, overrides
        )
    attrs, outputs = result.attrs, rankings(result)
    said = {key: json.loads(attrs[key]) for key in COLUMN_ATTRIBUTES if key in attrs}
    if out:
        note(f"Wrote {cube_name(result)}")
    if as_json:
        facts = {name: attrs[name] for name in ("method", "description", "ranked_by")}
        print_json(facts | {"over": attrs["over"].split(), "outputs": outputs} | said)
        return
    if said:
        flags.print_columns(*said.values())
    print(f"Method: {attrs['method']} ({attrs['description']})")
    for name, summary in outputs.items():
        axes = ", ".join(map(str, result[f"{name}_std"].dims))
        field = f", {summary['averaging']} over {summary['points']:,} points in {axes}"
        print(f"\n{name}{field if summary['points'] > 1 else ''}")
        _print_ranking(summary, attrs["ranked_by"])
    if not out and any(summary["points"] > 1 for summary in outputs.values()):
        print("\nPick one point with --at, or store the measures at every point with -o.")


def _print_ranking(summary: Mapping[str, Any], ranked_by: str) -> None:
    points, constant = summary["points"], summary["constant"]
    if summary["failed"]:
        print(f"{summary['failed']:,} values failed or are missing.")
    gaps = {
        "It is constant{}, which leaves nothing to rank.": constant,
        "It has no measure{}: the warning says why.": summary["undefined"] - constant,
    }
    for text, count in gaps.items():
        if count:
            print(text.format(f" at {count:,} of {points:,} points" if points > 1 else ""))
    if summary["undefined"] == points:
        return
    rows = [_cells(entry, summary, ranked_by) for entry in summary["ranking"]]
    rows = [row for row in rows if any(text for _, text in row[1:])]
    print_table([header for header, _ in rows[0]], ([text for _, text in row] for row in rows))


def _cells(
    entry: Mapping[str, Any], summary: Mapping[str, Any], ranked_by: str
) -> list[tuple[str, str]]:
    """One parameter's row, as pairs of a header and a text."""

    def number(measure: str, key: str) -> str:
        if isnan(value := entry[key]):
            return ""
        return f"{value: .4g}" if measure in _DIMENSIONAL else f"{value: z.3f}"

    def span(measure: str, low: str, high: str) -> str:
        return number(measure, low) and f"{number(measure, low)} to {number(measure, high).strip()}"

    cells = [("Parameter", entry["parameter"])]
    for measure in entry:
        if measure in ("parameter", "size", "least", "greatest", "leads"):
            continue
        if measure.endswith("_low"):
            stem = measure.removesuffix("_low")
            cells.append(("95 % interval", span(stem, measure, f"{stem}_high")))
        elif not measure.endswith("_high"):
            unit = summary["units"] if measure in _DIMENSIONAL else ""
            cells.append((with_unit(measure, unit), number(measure, measure)))
        if measure == ranked_by and summary["points"] > 1:
            if measure in _SIGNED:
                cells.append(("Without sign", number(measure, "size")))
            cells.append(("Range", span(measure, "least", "greatest")))
            leads = f"{100 * entry['leads']:3.0f} %"
            cells.append(("Leads at", "" if isnan(entry[measure]) else leads))
    return cells
