"""The quantiles that a picture draws of samples, of which some may have no value."""

from collections.abc import Sequence
from functools import partial

import xarray as xr

from sweep.analysis.query.gaps import Range, count_gaps, describe_gaps, range_of
from sweep.analysis.query.quantiles import quantiles_of
from sweep.views.panels.panel import finite_range
from sweep.views.panels.view import SAMPLE


def pooled_quantiles(
    cube: xr.Dataset, name: str, levels: Sequence[float]
) -> tuple[xr.Variable, xr.Variable | None, xr.Variable | None]:
    """The quantiles, and their bounds if any sample is unknown, cut off at the known values."""
    values = cube[name]
    known = range_of(cube, name) if values.isnull().any() else Range.exactly(values)
    found = known.mapped(partial(quantiles_of, levels=levels, dims=[SAMPLE]))
    drawn = found.value.variable
    drawn = drawn.where(abs(drawn) < float("inf"))
    if not (known.least.isnull().any() and (ends := finite_range(values))):
        return drawn, None, None
    low, high = (end.variable.clip(*ends).where(drawn.notnull()) for end in (found.low, found.high))
    return drawn, low, high


def gap_notes(cube: xr.Dataset, name: str, banded: bool) -> list[str]:
    """What became of the samples that have no value, at points where others have one."""
    gaps = count_gaps(cube, name, cube[name].notnull().any(SAMPLE))
    if not gaps.missing:
        return []
    told = ["Those off the axis are counted on their side of it"] * (gaps.unknown < gaps.missing)
    if gaps.unknown:
        band = ", and the band shows how far they could move it" * banded
        told.append(f"The picture leaves out {gaps.unknown:,}, so it may be biased{band}")
    return [f"{describe_gaps(cube, name, gaps)}. {'. '.join(told)}."]
