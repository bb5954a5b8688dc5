"""The error of single precision, which the manual states for each model. `pytest -s` prints it."""

import re
import tomllib
from pathlib import Path

import numpy as np
import pytest

import sweep
from sweep.core.describing import example_config
from sweep.core.registry import get_model
from sweep.models import MODULES

MANUAL = Path(__file__).parents[4] / "docs" / "clusters.md"
# Processors round differently, with and without fused multiplication.
ALLOWANCE = 3


def errors(config):
    """The greatest error of the stresses and of their slopes, each over its greatest value."""
    double, single = (sweep.run(config | {"precision": p}) for p in ("float64", "float32"))
    np.testing.assert_array_equal(single.status, double.status)
    stresses = [name for name in double.data_vars if name.startswith(("sigma", "tau"))]
    assert {single[name].dtype for name in stresses} == {np.dtype("float32")}
    return [
        max(abs(single[name] - double[name]).values.max() for name in names)
        / max(abs(double[name]).values.max() for name in names)
        for names in (stresses, [f"d_{name}_d_z" for name in stresses])
    ]


def stretched(config, factor):
    """The same load, with its grid of points reaching `factor` times as far."""
    given = config["parameters"]
    width, depth = factor * given["x"]["stop"], factor * given["z"]["stop"]
    grid = {
        "x": {"start": -width, "stop": width, "num": 201},
        "z": {"start": depth / 10, "stop": depth, "num": 101},
    }
    return config | {"parameters": given | grid, "derivatives": ["z"]}


@pytest.mark.parametrize("name", MODULES)
def test_float32_is_refused_or_as_accurate_as_the_manual_says(name):
    model = get_model(name)
    config = tomllib.loads(example_config(model))
    if not model.float32:
        assert f"`{name}`" in MANUAL.read_text().partition("refuse float32")[2]
        with pytest.raises(sweep.InputError, match="not sound in float32"):
            sweep.run(config | {"precision": "float32"})
        return
    measured = [*errors(stretched(config, 1)), *errors(stretched(config, 10))]
    measured += errors(stretched(config, 100))
    print(f"\n| `{name}` | {' | '.join(f'{error:.0e}' for error in measured)} |")
    (row,) = re.findall(rf"^\| `{name}` \|(.*)\|$", MANUAL.read_text(), re.MULTILINE)
    np.testing.assert_array_less(measured, ALLOWANCE * np.array(row.split("|"), float))
