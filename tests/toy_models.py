"""Small users' models whose results are easy to write down in NumPy."""

import jax.numpy as jnp
import numpy as np
import xarray as xr

import sweep
from sweep import Flag, Output, Parameter, Status


@sweep.model(
    parameters=[
        Parameter("a", "kPa", "amplitude"),
        Parameter("x", "m", "position"),
        Parameter("z", "m", "depth", default=0, minimum=0),
        Parameter("form", choices=("sine", "cosine"), default="sine"),
        Parameter("bottom", "m", "lowest depth", default=1e9),
    ],
    outputs=[
        Output("wave", "kPa"),
        Output("total", "kN", main=False, without=("x", "z", "bottom")),
    ],
    flags=[Flag("too_deep", "the point is below the bottom", spares=("total",))],
)
def toy_wave(a, x, z, form, bottom):
    """A wave that decays with depth."""
    shape = jnp.sin if form == "sine" else jnp.cos
    return {"wave": a * shape(x) * jnp.exp(-z / a), "total": 2 * a, "too_deep": z > bottom}


def expected_wave(cube):
    shape = xr.where(cube.form.astype(object) == "sine", np.sin(cube.x), np.cos(cube.x))
    wave = (cube.a * shape * np.exp(-cube.z / cube.a)).where(cube.z <= cube.bottom)
    return wave.transpose(*(dim for dim in cube.status.dims if dim in wave.dims), ...)


@sweep.model(
    parameters=[Parameter("load"), Parameter("sign", choices=("plus", "minus"), traced=True)],
    outputs=[Output("root")],
    flags=[
        Flag("stalled", "the load is too great", status=Status.NOT_CONVERGED),
        Flag("heavy", "the load is heavy", status=Status.COMPUTED),
    ],
)
def toy_root(load, sign):
    return {"root": (1 - 2 * sign) * jnp.sqrt(load), "stalled": load > 100, "heavy": load > 10}


def wave_config(parameters=(), **settings):
    axes = {"a": [1, 2, 3], "x": {"start": 0, "stop": 6, "step": 1}, "z": [0, 0.5, 1, 2, 4]}
    return {"model": "toy_wave", "parameters": axes | dict(parameters), **settings}


@sweep.model(
    parameters=[Parameter(name, default=0) for name in "abcd"] + [Parameter("x", "m", default=0)],
    outputs=[Output("line", "mm")],
)
def toy_arithmetic(a, b, c, d, x):
    """Conditions on its parameters make any limit state or design problem."""
    return {"line": a + b * x + 0 * (c + d)}
