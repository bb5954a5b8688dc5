"""Small models whose fits can be worked out by hand or by SciPy, and configs for them."""

import jax
import jax.numpy as jnp
import numpy as np

import sweep
from sweep import Flag, Output, Parameter, Status, Work

X = np.linspace(0, 4, 9)


@sweep.model(
    parameters=[
        Parameter("a", "mm", "intercept"),
        Parameter("b", "mm/m", "slope"),
        Parameter("x", "m", "position", default=0, minimum=0),
        Parameter("end", "m", "greatest position", default=100),
        Parameter("steepest", "mm/m", "greatest slope", default=1e9),
    ],
    outputs=[
        Output("line", "mm"),
        Output("decay", "mm"),
        Output("wave", "mm"),
        Output("pull", "kN"),
        Output("jump", "mm"),
        Output("u_z", "mm"),
    ],
    flags=[
        Flag("beyond", "the point is past the end"),
        Flag("too_steep", "the slope is too great"),
        Flag("falling", "the line falls", status=Status.COMPUTED),
    ],
)
def toy_curves(a, b, x, end, steepest):
    return {
        "line": a + b * x,
        "u_z": a + b * x,
        "decay": a * jnp.exp(-b * x),
        "wave": a * jnp.cos(b * x),
        "pull": 1000 * b * x,
        "jump": a + b * x + 5 * x * (b > 0.2),
        "beyond": x > end,
        "too_steep": b > steepest,
        "falling": b < 0,
    }


SOLVES = []


@sweep.model(
    parameters=[Parameter("a", above=0), Parameter("b"), Parameter("load"), Parameter("x")],
    outputs=[Output("root")],
    work=lambda study: [Work(0.1, without=("x",), batch=False)],
    jacobian="together",
)
def toy_solver(a, b, load, x):
    """The square root of `a * load` by iteration, plus `b * x`."""
    square = a * load
    jax.debug.callback(SOLVES.append, square)
    root = jax.lax.while_loop(
        lambda root: abs(root**2 - square) > 1e-13 * square,
        lambda root: (root + square / root) / 2,
        square + 1,
    )
    return {"root": root + b * x}


def config(observed, values, parameters=(), fit=(), **data):
    """A fit of `a` and `b` to `values` of one output, or to a whole table."""
    table = values if isinstance(values, dict) else {"x": X, observed: values}
    return {
        "model": "toy_curves",
        "parameters": {"a": {"fit": [-20, 20]}, "b": {"fit": [-10, 10]}} | dict(parameters),
        "data": {"values": table, "observed": observed, **data},
        "fit": dict(fit),
    }


def grouped(observed, rows, **columns):
    """A table of several data sets along `X`, labelled from 0 in the column `set`."""
    labels = np.repeat(np.arange(len(rows)), len(X))
    return {"set": labels, "x": np.tile(X, len(rows)), observed: np.ravel(rows), **columns}


def noise(sd, *shape, seed=0):
    return np.random.default_rng(seed).normal(0, sd, (*shape, len(X)))
