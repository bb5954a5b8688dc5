"""The tables of a reliability study and of a design."""

from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np
import xarray as xr
from scipy.special import ndtri

from sweep.analysis.reliability.answer import is_bound
from sweep.core.variables import (
    CAUTION,
    PARAMETER,
    REQUIREMENT,
    STATUS,
    caution_messages,
    flag_words,
)
from sweep.io.cube.reading import cube_config, result_names
from sweep.views.report.facts import Table, number, rows_note
from sweep.views.wording import quantity, short_label, title_of, unit_of, value_text

_MOST_POINTS = 200


def question(cube: xr.Dataset) -> list[str]:
    """What was asked, in sentences."""
    config = cube_config(cube)
    design, failure = config.get("design", {}), config.get("reliability", {}).get("failure", ())
    aims = {"minimise": "least", "maximise": "greatest"}
    told = [f"Wanted: the {word} {design[key]}." for key, word in aims.items() if design.get(key)]
    told += [f"Required: {', and '.join(design.get('require', ()))}."] * bool(design.get("require"))
    return told + [f"Failure: {', or '.join(failure)}."] * bool(failure)


def cautions_of(cube: xr.Dataset) -> list[str]:
    """Each caution that was not acknowledged, with the number of points that have it."""
    if CAUTION not in cube:
        return []
    bits, acknowledged = cube[CAUTION].values, cube_config(cube).get("acknowledge", ())
    return [
        f"At {count:,} of {bits.size:,} points: {message}." if bits.size > 1 else f"{message}."
        for bit, (name, message) in enumerate(caution_messages(cube[CAUTION].attrs).items())
        if name not in acknowledged and (count := np.count_nonzero(bits >> bit & 1))
    ]


def reliability_tables(cube: xr.Dataset) -> Iterator[Table]:
    """A row for each point, and for a single one its design point."""
    headers = ["Probability", "95 % interval", "Beta", "Beta by FORM", "Evaluations", "Method"]
    rows = [
        [
            *_chance(point),
            number(point["beta_form"].item(), 3),
            f"{point['evaluations'].item():,.0f}",
            _word(point["method"]),
        ]
        for point in _points(cube)
    ]
    yield _by_point(cube, headers, rows, range(5))
    yield from _design_point(cube)


def design_tables(cube: xr.Dataset) -> Iterator[Table]:
    """A row for each point, and for a single one its requirements and results."""
    names, texts = cube.attrs["designed"].split(), cube[REQUIREMENT].values.tolist()
    headers = [text for name in names for text in (short_label(cube[name]), "All hold for")]
    headers += [short_label(cube["objective"]), *["Beta"] * ("beta" in cube), "Governed by"]
    rows = []
    for point in _points(cube):
        row = [text for name in names for text in _designed(point, name)]
        row += [number(point[name].item()) for name in ("objective", "beta") if name in cube]
        governing = np.compress(point["governs"].values == 1, texts)
        rows.append([*row, "; ".join(map(value_text, governing))])
    yield _by_point(cube, headers, rows, range(len(headers) - 1))
    if cube[STATUS].size > 1:
        return
    (point,) = _points(cube)
    rows = [
        [value_text(text), quantity(own["margin"].item(), _margin_unit(own), 4), _standing(own)]
        for text, own in ((t, point.isel({REQUIREMENT: i})) for i, t in enumerate(texts))
    ]
    yield Table(["Requirement", "Margin", ""], rows, (1,), "Requirements")
    told = {"objective", "evaluations", "method"}
    told |= {name + end for name in names for end in ("", "_from", "_to", "_nearest")}
    results = [point[n] for n in result_names(point) if n not in told and not point[n].ndim]
    rows = [
        [str(r.name), title_of(r), number(r.item()), unit_of(r)] for r in results if r.notnull()
    ]
    if rows:
        yield Table(["Result", "Meaning", "Value", "Unit"], rows, (2,), "At the answer")
    yield from _design_point(cube)


def _points(cube: xr.Dataset) -> list[xr.Dataset]:
    status = cube[STATUS]
    indices = list(islice(np.ndindex(status.shape), _MOST_POINTS))
    ends = dict(zip(status.dims, np.max(indices, axis=0, initial=0).tolist(), strict=True))
    small = {*status.dims, PARAMETER, REQUIREMENT}
    part = cube[[name for name, array in cube.data_vars.items() if {*array.dims} <= small]]
    part = part.isel({dim: slice(end + 1) for dim, end in ends.items()}).compute()
    return [part.isel(dict(zip(status.dims, index, strict=True))) for index in indices]


def _by_point(
    cube: xr.Dataset, headers: Sequence[str], rows: Sequence[Sequence[str]], numeric: range
) -> Table:
    """With each row's place before it, and its status after."""
    dims = cube[STATUS].dims
    rows = [
        [*(value_text(point[dim].item()) for dim in dims), *row, _word(point[STATUS])]
        for point, row in zip(_points(cube), rows, strict=True)
    ]
    headers = [*(short_label(cube[dim]) for dim in dims), *headers, "Status"]
    notes = rows_note(len(rows), cube[STATUS].size, "points")
    return Table(headers, rows, [len(dims) + column for column in numeric], notes=notes)


def _design_point(cube: xr.Dataset) -> Iterator[Table]:
    if "alpha" not in cube or cube[STATUS].size > 1:
        return
    (point,) = _points(cube)
    pairs = zip(point[PARAMETER].values.tolist(), point["alpha"].values.tolist(), strict=True)
    rows = [
        [name, number(at.item()), unit_of(at), f"{alpha:z.3f}", f"{100 * alpha**2:.0f} %"]
        for name, alpha in sorted(pairs, key=lambda pair: -abs(pair[1]))
        if np.isfinite(alpha) and (at := point.get(f"{name}_design")) is not None
    ]
    if rows:
        headers = ["Parameter", "Value", "Unit", "Alpha", "Share"]
        yield Table(headers, rows, (1, 3, 4), "The design point: the likeliest failure")


def _chance(point: xr.Dataset) -> list[str]:
    value, low, high = (point[f"probability{end}"].item() for end in ("", "_low", "_high"))
    if is_bound(point).item():
        return ["none found", f"under {high:.2g}", f"over {-ndtri(high):.3g}"]
    interval = "none" if np.isnan(low + high) else f"{low:.2g} to {high:.2g}"
    return [
        "none" if np.isnan(value) else f"{value:.3g}",
        interval,
        number(point["beta"].item(), 3),
    ]


def _designed(point: xr.Dataset, name: str) -> list[str]:
    value, first, last, nearest = (
        point[name + end].item() for end in ("", "_from", "_to", "_nearest")
    )
    if np.isfinite(nearest):
        return [f"none (nearest {number(nearest)})", ""]
    return [number(value), f"{number(first)} to {number(last)}" * bool(np.isfinite(first + last))]


def _margin_unit(requirement: xr.Dataset) -> str:
    return unit_of(xr.DataArray(attrs={"units": requirement["requirement_unit"].item()}))


def _standing(requirement: xr.Dataset) -> str:
    if _word(requirement[STATUS]) != "solved":
        return "not met" * bool(requirement["margin"] < 0)
    return "governs" if requirement["governs"] == 1 else "holds"


def _word(code: xr.DataArray) -> str:
    return flag_words(code.attrs, code.values)[0].replace("_", " ")
