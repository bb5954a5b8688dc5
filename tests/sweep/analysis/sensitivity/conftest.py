import jax.numpy as jnp
import numpy as np
import pytest
import xarray as xr

import sweep
from sweep import Output, Parameter
from sweep.analysis.sensitivity import tiles
from sweep.core.sampling import unit_design


@sweep.model(
    parameters=[Parameter("x1"), Parameter("x2"), Parameter("x3"), Parameter("b", default=0.1)],
    outputs=[Output("f", "kPa")],
)
def ishigami_function(x1, x2, x3, b):
    """Ishigami and Homma's test function, with a = 7."""
    return {"f": jnp.sin(x1) + 7 * jnp.sin(x2) ** 2 + b * x3**4 * jnp.sin(x1)}


@pytest.fixture(scope="session")
def ishigami_config():
    def config(method, n, b=(0.05, 0.1), **settings):
        angles = {name: {"uniform": [-np.pi, np.pi]} for name in ("x1", "x2", "x3")}
        return {
            "model": ishigami_function,
            "parameters": angles | {"b": list(b)},
            "samples": {"method": method, "n": n},
            **settings,
        }

    return config


@pytest.fixture(scope="session")
def saltelli(ishigami_config):
    return sweep.run(ishigami_config("saltelli", 4096))


@pytest.fixture(scope="session")
def morris(ishigami_config):
    return sweep.run(ishigami_config("morris", 40))


@pytest.fixture(scope="session")
def bare_design():
    """A Dataset without attributes: `f` of parameters p, q and s on the unit cube."""

    def build(method, n, function, seed=0):
        p, q, s = unit_design(method, n, 3, seed).T
        coords = {"p": ("sample", p), "q": ("sample", q), "s": ("sample", s)}
        cube = xr.Dataset(coords=coords | {"sample": np.arange(len(p))})
        return cube.assign(f=function(cube.p, cube.q, cube.s))

    return build


@pytest.fixture
def small_blocks(monkeypatch):
    """Call it to make even a small cube take many tiles and blocks."""
    return lambda values: monkeypatch.setattr(tiles, "BLOCK_VALUES", values)
