"""Choosing the method, and the axes that it runs over, from what a cube holds."""

import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from sweep.analysis.sensitivity import designs
from sweep.analysis.sensitivity.derivatives import BOUND, Derivatives, stored_slopes
from sweep.analysis.sensitivity.estimator import Estimator
from sweep.analysis.sensitivity.grid import Grid
from sweep.analysis.sensitivity.morris import FEWEST_TRAJECTORIES, Morris
from sweep.analysis.sensitivity.ranks import FEWEST_SAMPLES, Ranks
from sweep.analysis.sensitivity.sobol import FEWEST_DRAWS, Sobol
from sweep.core.errors import InputError, SweepWarning, listing
from sweep.core.sampling import Floats, rows_per_draw
from sweep.io.cube.reading import cube_config, cube_dims, cube_geometry, require_axis

METHODS = ("sobol", "morris", "grid", "derivatives", "rank")

_SAMPLE = "sample"
_DESIGNS = {"sobol": "saltelli", "morris": "morris"}
# What a method counts, the fewest that it can work with, and the fewest that deserve trust.
_COUNTS = {
    "sobol": ("draws", FEWEST_DRAWS, 256),
    "morris": ("trajectories", FEWEST_TRAJECTORIES, 10),
    "rank": ("samples", FEWEST_SAMPLES, 30),
}


class Choice(NamedTuple):
    """The cube with its samples in order, the dimensions to run over, and the main method first."""

    cube: xr.Dataset
    over: list[str]
    estimators: list[Estimator]


def choose(
    cube: xr.Dataset, outputs: Sequence[str], over: Sequence[str], method: str | None
) -> Choice:
    """A method that the user names runs alone. Otherwise derivatives add their measures."""
    dims = _population(cube, outputs, over, method)
    slopes = {output: stored_slopes(cube, output) for output in outputs}
    # Morris's four levels do not follow the distributions, so they give no bound.
    sampled = dims == [_SAMPLE] and _stated_design(cube) != "morris"
    tied = designs.correlated(cube) if _SAMPLE in dims else []
    if tied and method in (*_DESIGNS, "grid"):
        raise InputError(
            f'method "{method}" shares the effect among independent parameters, but '
            f"{listing(tied)} are correlated. Use --method rank."
        )
    if tied and method != "derivatives":
        message = (
            f"{listing(tied)} are correlated, so the rank correlation of each includes what it "
            "owes to the others. No share of the variance is given: that assumes independence."
        )
        warnings.warn(message, SweepWarning, stacklevel=4)
    known = designs.distributions(cube) if sampled and not tied else {}
    derivatives = Derivatives(slopes, known)
    if method == "derivatives" or (not dims and not method and derivatives.parameters):
        if not derivatives.parameters:
            raise InputError(
                f"there are no derivatives of {listing(outputs)}. List the parameters in the "
                "config's `derivatives`, and run it again."
            )
        if BOUND in derivatives.measures:
            _check_count("rank", cube.sizes[_SAMPLE])
        return Choice(cube, dims, [derivatives])
    if not dims:
        positions = [dim for dim in cube_dims(cube) if cube.sizes[dim] > 1]
        mend = f", or rank the position axes with --over {','.join(positions)}" * bool(positions)
        raise InputError(
            "no design parameter varies, so there is nothing to rank. Give some a list or a "
            f"distribution, or ask for `derivatives` in the config{mend}."
        )

    is_table = len(dims) == 1 and (dims == [_SAMPLE] or len(_varying(cube, dims[0])) > 1)
    main: Estimator
    if method == "grid" or not (method or is_table):
        main = Grid({dim: cube.sizes[dim] for dim in dims})
    elif len(dims) > 1 or not designs.columns(cube, dims[0]):
        raise InputError(
            f"there are no samples or cases of numeric parameters along {listing(dims)}. "
            "Add [samples] to the config, or use --method grid."
        )
    else:
        cube, main = _for_samples(cube, dims[0], method)
    if method or not derivatives.parameters:
        return Choice(cube, dims, [main])
    # Bounds see effects that rise and fall, which rank correlations miss.
    covered = all(set(main.parameters) <= {*names} & {*known} for names in slopes.values())
    lead = main.method == "rank" and covered
    return Choice(cube, dims, [derivatives, main] if lead else [main, derivatives])


def _population(
    cube: xr.Dataset, outputs: Sequence[str], over: Sequence[str], method: str | None
) -> list[str]:
    for dim in over:
        require_axis(cube, dim)
        if cube.sizes[dim] == 1:
            raise InputError(f"{dim} has only one value, so it cannot be ranked. Leave it out.")
    if over:
        return list(over)
    if _SAMPLE in cube.dims and method != "grid":
        return [_SAMPLE]
    if method == "derivatives":
        return []
    used = {dim for output in outputs for dim in cube[output].dims}
    dims = [
        dim
        for dim in cube_dims(cube)
        if dim in used - {_SAMPLE} and cube.sizes[dim] > 1 and not _is_position(cube, dim)
    ]
    tables = [dim for dim in dims if designs.carried(cube, dim)]
    return tables[:1] if tables and method not in (None, "grid") else dims


def _is_position(cube: xr.Dataset, dim: str) -> bool:
    """Whether a dimension only moves the point, as a list of gauges or a ratio r / radius does."""
    moved = designs.carried(cube, dim)
    if dim in cube_config(cube).get("variables", {}):
        derived = (str(name) for name in cube.coords if dim in cube[name].dims and name != dim)
        moved = [name for name in derived if name not in cube_config(cube)["variables"]]
    position = cube_geometry(cube).position
    return bool(position(dim) or (moved and all(map(position, moved))))


def _varying(cube: xr.Dataset, dim: str) -> dict[str, Floats]:
    return {name: values for name, values in designs.columns(cube, dim).items() if np.ptp(values)}


def _stated_design(cube: xr.Dataset) -> str | None:
    stated: str | None = cube_config(cube).get("samples", {}).get("method")
    return stated


def _for_samples(cube: xr.Dataset, dim: str, method: str | None) -> tuple[xr.Dataset, Estimator]:
    values = designs.columns(cube, dim)
    stated = _stated_design(cube) if dim == _SAMPLE else None
    expected = method or next((m for m, design in _DESIGNS.items() if design == stated), None)
    # A Dataset may have lost its attributes. With one parameter, any rows would pass as a design.
    guesses = list(_DESIGNS) if dim == _SAMPLE and not stated and len(values) > 1 else []
    for candidate in [expected] if expected else guesses:
        if candidate in _DESIGNS:
            design = designs.find_design(cube, dim, _DESIGNS[candidate], values)
            if design:
                return _for_design(cube, dim, candidate, design)
    if expected in _DESIGNS:
        raise InputError(
            f"the values of {listing(values)} along {dim} do not form a "
            f"{_DESIGNS[expected].title()} design. Keep every parameter and whole draws of a "
            f'cube run with method = "{_DESIGNS[expected]}", or use --method rank.'
        )
    _check_count("rank", cube.sizes[dim])
    if not (varying := _varying(cube, dim)):
        raise InputError(f"no parameter varies along {dim}, so there is nothing to rank.")
    return cube, Ranks(varying, dim, rows_per_draw(stated or "", len(values)))


def _for_design(
    cube: xr.Dataset, dim: str, method: str, design: designs.Design
) -> tuple[xr.Dataset, Estimator]:
    rows, names = design
    draws = len(rows) // rows_per_draw(_DESIGNS[method], len(names))
    _check_count(method, draws)
    if left := cube.sizes[dim] - len(rows):
        message = f"{left:,} samples are left out, because the rest of their draws is not selected."
        warnings.warn(message, SweepWarning, stacklevel=5)
    in_order = (np.diff(rows) == 1).all()
    cube = cube.isel({dim: slice(rows[0], rows[-1] + 1) if in_order else rows})
    if method == "sobol":
        return cube, Sobol(names, draws)
    steps = designs.morris_steps(designs.columns(cube, dim), designs.distributions(cube))
    return cube, Morris(names, steps)


def _check_count(method: str, count: int) -> None:
    what, fewest, enough = _COUNTS[method]
    mend = f"Give {enough} or more: for a cube, raise samples.n and run its config with --extend."
    if count < fewest:
        raise InputError(f"too few samples: it takes {fewest} {what}, and has {count}. {mend}")
    if count < enough:
        message = f"too few samples for a firm ranking: only {count} {what}. {mend}"
        warnings.warn(message, SweepWarning, stacklevel=5)
