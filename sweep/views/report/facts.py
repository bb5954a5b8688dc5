"""What a report says of any cube: its model, its extremes, its failed points and its provenance."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice, product

import numpy as np
import xarray as xr

from sweep.analysis.query.gaps import count_gaps, describe_gaps, with_checks
from sweep.core.declaration import Model
from sweep.core.errors import InputError, listing
from sweep.core.registry import get_model
from sweep.core.variables import STATUS, caution_messages
from sweep.io.cube.reading import cube_config, cube_dims, in_chunks, status_counts
from sweep.views.panels import SAMPLE, pooled_quantiles, without_noise
from sweep.views.saving import stored_name
from sweep.views.wording import sentence_case, settings, short_label, title_of, unit_of, value_text

_FEW, _INTERVAL = 24, (0.025, 0.5, 0.975)
_MOST_FAILED_LISTED = 20
_MOST_BYTES_SCANNED = 4 * 2**30
_MOST_CONFIG_LETTERS = 200_000


@dataclass(frozen=True)
class Table:
    """Rows of text. The columns in `numeric` are set to the right."""

    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    numeric: Sequence[int] = ()
    caption: str = ""
    notes: Sequence[str] = ()


def model_of(cube: xr.Dataset) -> Model | None:
    """The cube's model, unless it is a user's own that has not been loaded."""
    try:
        return get_model(str(cube.attrs.get("model")))
    except InputError:
        return None


def range_table(cube: xr.Dataset, names: Sequence[str]) -> Table:
    """The extremes of each result over the whole cube, which thinned figures may miss."""
    data = cube[with_checks(cube, names)].reset_coords(drop=True)
    if data.nbytes > _MOST_BYTES_SCANNED:
        rows = [[name, title_of(cube[name]), unit_of(cube[name])] for name in names]
        note = "The cube is too large for its extremes to be listed."
        return Table(["Result", "Meaning", "Unit"], rows, notes=[note])
    data = in_chunks(data)
    ends = xr.Dataset(
        {f"{end} {name}": getattr(data[name], end)() for name in names for end in ("min", "max")}
    ).compute()
    rows = []
    for name in names:
        extremes = without_noise(float(ends[f"min {name}"]), float(ends[f"max {name}"]))
        rows.append([name, title_of(cube[name]), *map(number, extremes), unit_of(cube[name])])
    gaps = {name: count_gaps(data, name) for name in names}
    notes = [
        f"{describe_gaps(data, name, own)}. Its extremes are those of the rest."
        for name, own in gaps.items()
        if own.missing
    ]
    return Table(["Result", "Meaning", "Least", "Greatest", "Unit"], rows, (2, 3), notes=notes)


def interval_table(cube: xr.Dataset, names: Sequence[str]) -> list[Table]:
    """Over a fit's draws, the median and interval of each result that has few points."""
    few = [n for n in names if SAMPLE in cube[n].dims and cube[n].size <= _FEW * cube.sizes[SAMPLE]]
    rows = []
    for name in few:
        found = pooled_quantiles(cube[with_checks(cube, [name])].compute(), name, _INTERVAL)[0]
        dims = [str(dim) for dim in found.dims if dim != "quantile"]
        for index in np.ndindex(*(cube.sizes[dim] for dim in dims)):
            point = dict(zip(dims, index, strict=True))
            place = settings(cube.isel(point), [dim for dim in dims if cube.sizes[dim] > 1])
            low, median, high = (number(value, 3) for value in found.isel(point).values)
            rows.append([name, place, median, f"{low} to {high}", unit_of(cube[name])])
    note = "These hold only if the model and its fixed parameters are right."
    headers = ["Result", "At", "Median", "95 % interval", "Unit"]
    return [Table(headers, rows, (2, 3), notes=[note])] * bool(rows)


def failure_meanings(cube: xr.Dataset) -> list[str]:
    """The statuses of points that have no result. To find no failure is a result."""
    meanings = cube[STATUS].attrs["flag_meanings"].split() if STATUS in cube else []
    return [meaning for meaning in meanings[2:] if meaning != "no_failure_found"]


def point_counts(cube: xr.Dataset) -> dict[str, int]:
    """How many points have each status, from the cube's own tally where it has one."""
    if STATUS not in cube:
        return {}
    counts: dict[str, int] = json.loads(cube.attrs.get("status_counts", "{}"))
    return counts or status_counts(cube)


def failure_tables(cube: xr.Dataset, counts: Mapping[str, int], model: Model | None) -> list[Table]:
    """The count of each status with its possible causes, the first failures, and the cautions."""
    if not counts:
        return []
    meanings = cube[STATUS].attrs["flag_meanings"].split()
    flags = model.flags if model and cube.attrs.get("kind", "sweep") == "sweep" else ()
    rows = []
    for code, meaning in enumerate(meanings):
        causes = [flag.message for flag in flags if flag.status == code and not flag.caution]
        if count := counts.get(meaning):
            share = f"{100 * count / sum(counts.values()):.3g} %"
            told = sentence_case("; or ".join(causes))
            rows.append([meaning.replace("_", " "), f"{count:,}", share, told])
    width = 4 if any(row[3] for row in rows) else 3
    headers = ["Status", "Count", "Share", "Possible causes"][:width]
    tables = [Table(headers, [row[:width] for row in rows], numeric=(1, 2))]
    failed = sum(counts.get(meaning, 0) for meaning in failure_meanings(cube))
    if failed and cube[STATUS].ndim:
        dims = [dim for dim in cube_dims(cube) if dim in cube[STATUS].dims]
        points = [
            [
                *(value_text(cube[dim].values[place[dim]]) for dim in dims),
                meanings[code].replace("_", " "),
            ]
            for place, code in islice(_failed_points(cube), _MOST_FAILED_LISTED)
        ]
        headers = [*(short_label(cube[dim]) for dim in dims), "Status"]
        notes = rows_note(len(points), failed, "failed points")
        tables.append(Table(headers, points, caption="Where", notes=notes))
    cautions = json.loads(cube.attrs.get("caution_counts", "{}"))
    if cautions:
        bits = (array.attrs for array in cube.data_vars.values() if "flag_masks" in array.attrs)
        messages = {name: text for attrs in bits for name, text in caution_messages(attrs).items()}
        rows = [[sentence_case(messages.get(n, n)), f"{c:,}"] for n, c in cautions.items()]
        tables.append(Table(["Caution", "Count"], rows, (1,), "Computed, but to be used with care"))
    return tables


def provenance(cube: xr.Dataset) -> dict[str, str]:
    attrs = cube.attrs
    versions = json.loads(attrs.get("versions", "{}"))
    facts = {
        "Model": attrs.get("model"),
        "Config hash": attrs.get("config_hash"),
        "Device": attrs.get("device"),
        "Precision": attrs.get("precision"),
        "Computed with": listing(f"{name} {version}" for name, version in versions.items()),
        "Cube format": attrs.get("format_version"),
    }
    return {name: str(value) for name, value in facts.items() if value}


def config_text(cube: xr.Dataset) -> str:
    """The resolved config, with a line for each key of each table. Files lose their folders."""
    lines = []
    for key, value in cube_config(cube).items():
        entries = value.items() if isinstance(value, dict) else [("", value)]
        for name, item in entries:
            path = f"{key}.{name}" if name else key
            shown = stored_name(str(item)) if name == "file" else item
            lines.append(f"{path} = {json.dumps(shown, ensure_ascii=False)}")
    text = "\n".join(lines)
    return text if len(text) <= _MOST_CONFIG_LETTERS else f"{text[:_MOST_CONFIG_LETTERS]} … (cut)"


def number(value: float, digits: int = 4) -> str:
    return "none" if np.isnan(value) else value_text(float(value), digits)


def rows_note(shown: int, count: int, what: str) -> list[str]:
    return [f"{shown:,} of the {count:,} {what} are listed."] * (shown < count)


def _failed_points(cube: xr.Dataset) -> Iterator[tuple[dict[str, int], int]]:
    """The indices and status of each failed point, read one chunk at a time."""
    status = cube[STATUS].variable
    failed = [*map(status.attrs["flag_meanings"].split().index, failure_meanings(cube))]
    chunk = status.encoding.get("chunks", status.shape)
    for origin in product(
        *(range(0, n, step) for n, step in zip(status.shape, chunk, strict=True))
    ):
        block = status[tuple(slice(i, i + step) for i, step in zip(origin, chunk, strict=True))]
        codes = block.values
        for index in np.argwhere(np.isin(codes, failed))[:_MOST_FAILED_LISTED]:
            place = zip(map(str, status.dims), (index + origin).tolist(), strict=True)
            yield dict(place), int(codes[tuple(index)])
