"""Statistics over a cube's axes. A missing value is counted where it can be, or else bounded."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import xarray as xr

from sweep.analysis.query.gaps import Gaps, Range, count_gaps, describe_gaps, range_of, side_of
from sweep.analysis.query.quantiles import quantiles_of
from sweep.core.declaration import Status
from sweep.core.errors import InputError, SweepWarning
from sweep.core.units import parse_quantity
from sweep.core.variables import STATUS
from sweep.io.cube.reading import cube_config, is_numeric, require_axis

_POPULATIONS = ("sample", "case")


@dataclass(frozen=True)
class Statistics:
    """The axes of each of max, min and mean; then quantiles or a probability, over other axes.

    `limit` is "exceeds" or "is below", and a level. `given` is a condition that they depend on.
    """

    reductions: Mapping[str, Sequence[str]]
    levels: Sequence[float]
    limit: tuple[str, float | str] | None
    over: Sequence[str]
    given: str = ""

    @staticmethod
    def checked(
        cube: xr.Dataset,
        reductions: Mapping[str, Sequence[str]],
        levels: Sequence[float],
        limit: tuple[str, float | str] | None,
        over: Sequence[str],
    ) -> "Statistics":
        if outside := [level for level in levels if not 0 <= level <= 1]:
            raise InputError(f"a quantile lies between 0 and 1, and {outside[0]:g} does not.")
        for dims in reductions.values():
            for dim in dims:
                require_axis(cube, dim)
            cube = cube.isel(dict.fromkeys(dims, 0))
        over = _population(cube, over) if levels or limit else ()
        return Statistics({k: dims for k, dims in reductions.items() if dims}, levels, limit, over)

    @property
    def pooled(self) -> set[str]:
        """The axes whose values are taken as chances."""
        return {*self.over, *({*self.reductions.get("mean", ())} & {*_POPULATIONS})}

    def of(self, cube: xr.Dataset, name: str, keep: xr.DataArray | None) -> xr.Dataset:
        """A variable's result at the points to `keep`, with bounds if its gaps leave it open."""
        dims = {*self.over, *(dim for own in self.reductions.values() for dim in own)}
        values = cube[name]
        # Outside the model's domain there is no field, but there is still a sample.
        void = _outside_domain(cube, values) if self.reductions else None
        counted = True if keep is None else keep
        may_lack = is_numeric(values) and (dims & {*values.dims} or side_of(cube, name) is not None)
        gaps = count_gaps(cube, name, counted) if may_lack else None
        known = range_of(cube, name) if gaps and gaps.missing else Range.exactly(values)
        if keep is not None:
            known = known.mapped(lambda array: array.where(keep))
        for kind, own in self.reductions.items():
            void = void if {*own}.isdisjoint(_POPULATIONS) else None
            known, void = _reduced(known, kind, own, void)
        if void is not None and not known.is_exact and not self.over:
            known = known.mapped(lambda array: array.where(~void))
        attrs, result = values.attrs, name
        if self.levels:
            known = known.mapped(partial(quantiles_of, levels=self.levels, dims=self.over))
        if self.limit:
            relation, unit = self.limit[0], attrs.get("units", "1")
            level = parse_quantity(str(self.limit[1]), unit)
            known = _probability(known, level, relation == "exceeds", self.over)
            result = f"{name}_{'exceedance' if relation == 'exceeds' else 'below'}"
            meaning = f"probability that {name} {relation} {level:g} {unit}".removesuffix(" 1")
            attrs = {"units": "1", "long_name": meaning}
        meaning = attrs.get("long_name", name)
        if self.given:
            attrs = attrs | {
                "long_name": f"{meaning}, given that {self.given}",
                "given": self.given,
            }
        found = {result: (known.value, attrs)}
        if is_open := bool(dims) and not known.is_exact and bool((known.low < known.high).any()):
            for end, bound in (("low", known.low), ("high", known.high)):
                words = f"{end}est that the missing values allow for the {meaning}"
                found[f"{result}_{end}"] = bound, attrs | {"long_name": words}
        if gaps and gaps.missing and (is_open or not dims):
            _warn(describe_gaps(cube, name, gaps), gaps, result if is_open else "")
        return xr.Dataset(
            {n: a.drop_attrs(deep=False).assign_attrs(b) for n, (a, b) in found.items()}
        )


def _population(cube: xr.Dataset, over: Sequence[str]) -> list[str]:
    """The dimensions that a probability is taken over: by default, the samples or the cases."""
    dims = list(over) or [dim for dim in _POPULATIONS if dim in cube.dims][:1]
    if not dims:
        raise InputError("the cube has no samples. Name the axes to count over with --over.")
    for dim in dims:
        require_axis(cube, dim)
    if "sample" in dims and cube_config(cube).get("samples", {}).get("method") == "morris":
        raise InputError(
            "Morris trajectories lie on four levels, so they do not show a distribution. "
            'Sample with method = "sobol".'
        )
    return dims


def _outside_domain(cube: xr.Dataset, values: xr.DataArray) -> xr.DataArray | None:
    if cube.attrs.get("kind", "sweep") != "sweep" or STATUS not in cube:
        return None
    void = cube[STATUS] == Status.OUTSIDE_DOMAIN
    return void.all([dim for dim in void.dims if dim not in values.dims]) & values.isnull()


def _reduced(
    known: Range, kind: str, dims: Sequence[str], void: xr.DataArray | None
) -> tuple[Range, xr.DataArray | None]:
    """The max, min or mean, passing over `void` points; and where those were all that it had."""

    def step(array: xr.DataArray) -> xr.DataArray:
        own = [dim for dim in dims if dim in array.dims]
        return getattr(array, kind)(own) if own else array

    if void is None or known.is_exact:
        return known.mapped(step), None
    empty = void.all([dim for dim in dims if dim in void.dims])
    return known.mapped(lambda array: step(array.where(~void | empty))), empty


def _probability(known: Range, level: float, above: bool, dims: Sequence[str]) -> Range:
    def share(hits: xr.DataArray, values: xr.DataArray) -> xr.DataArray:
        return hits.where(values.notnull()).mean([dim for dim in dims if dim in values.dims])

    def bounds(low: xr.DataArray, high: xr.DataArray) -> tuple[xr.DataArray, xr.DataArray]:
        low, high, limit = (low, high, level) if above else (-high, -low, -level)
        # A value that is off an axis is not at its end.
        return share((low >= limit) & (high > limit), low), share(high > limit, high)

    if known.is_exact:
        return Range.exactly(share(known.low > level if above else known.low < level, known.low))
    return Range(*bounds(known.least, known.most), *bounds(known.low, known.high))


def _warn(subject: str, gaps: Gaps, result: str) -> None:
    effects = []
    if result:
        effects += [f"{result} leaves out those of which nothing is known"] * bool(gaps.unknown)
        effects += [f"{result} is NaN where it depends on how far off they are"] * (
            gaps.unknown < gaps.missing
        )
        effects += [f"the true value lies from {result}_low to {result}_high"]
    mend = " Extend the axis to find them." * (gaps.unknown < gaps.missing)
    told = f" So {'; '.join(effects)}." if effects else ""
    warnings.warn(f"{subject}.{told}{mend}", SweepWarning, stacklevel=5)
