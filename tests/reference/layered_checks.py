"""What the tests of the layered models share."""

import numpy as np
import xarray as xr

import sweep
from tests.internals import lowered, sweep_program
from tests.reference.layered import parameters

# A result is judged beside the peak of its kind.
KINDS = {"sigma": "stress", "tau": "stress", "eps": "strain", "u": "displacement"}


def along(dim, rows):
    """Dicts of parameters as DataArrays on one dimension."""
    return {name: xr.DataArray([row[name] for row in rows], dims=dim) for name in rows[0]}


def stacked(grounds):
    return along("ground", [parameters(ground) for ground in grounds])


def depths(ground):
    """The top layer's middle, the first and last interfaces, and a depth in the last layer."""
    faces = np.cumsum([0, *ground["h"]])
    last = faces[-1] * 1.5 if len(ground["h"]) < len(ground["E"]) else faces[-2:].mean()
    return [faces[1] / 2, faces[1], faces[-1], last]


def worst_error(cube, expected):
    """The greatest error, over the peak among results of the same kind."""
    kinds = {name: KINDS[name.split("_")[0]] for name in expected}
    errors = [
        abs(cube[name].values - values).max()
        / max(abs(expected[other]).max() for other in expected if kinds[other] == kinds[name])
        for name, values in expected.items()
    ]
    return np.max(errors)


def assert_slopes_match_differences(model, outputs, varied, **fixed):
    """Compare derivatives by each of `varied` with central differences, in one sweep."""
    steps = {name: 1e-4 * abs(value) for name, value in varied.items()}
    trials = [varied | {n: varied[n] + sign * steps[n]} for n in varied for sign in (1, -1)]
    given = along("trial", [*trials, varied])
    cube = sweep.evaluate(model, outputs=outputs, derivatives=list(varied), **given, **fixed)
    for i, name in enumerate(varied):
        for output in outputs:
            values, slopes = cube[output], cube[f"d_{output}_d_{name}"].isel(trial=-1)
            expected = (values.isel(trial=2 * i) - values.isel(trial=2 * i + 1)) / (2 * steps[name])
            scale = abs(expected).max() + abs(values).max() / abs(varied[name]) / 100
            assert np.max(abs(slopes - expected).values) < 1e-5 * scale, (output, name)


def lowered_for_cuda(config):
    return lowered(sweep_program(config)).as_text()
