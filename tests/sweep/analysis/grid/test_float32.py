"""The error of single precision, which the manual states for each model. `pytest -s` prints it."""

import re
import tomllib
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import sweep
from sweep.core.describing import example_config
from sweep.core.registry import get_model
from sweep.models import MODULES

MANUAL = Path(__file__).parents[4] / "docs" / "clusters.md"
# Processors round differently, with and without fused multiplication.
ALLOWANCE = 3
POINTS = {"x": [0, 0.5, 0.99, 1, 1.3, 3, 10, 30], "z": [0, 0.01, 0.3, 1, 3, 10]}
LAYERED = {
    "layered_circle": ({"radius": 1, "pressure": 100} | POINTS, "u_z u_x sigma_z sigma_x eps_z"),
    "layered_strip": (
        {"x_1": -1, "q_1": 100, "x_2": 1, "q_2": 50} | POINTS,
        "u_x sigma_z sigma_x tau_xz eps_x",
    ),
    "plate": ({"diameter": 2, "force": 100, "r": [0, 0.5, 2]}, "settlement surface_settlement"),
}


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


@pytest.mark.parametrize("name", [name for name in MODULES if name not in LAYERED])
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


def random_grounds(count, contrast):
    """Four layers from 0.003 to 30 radii thick, whose moduli differ by up to `contrast`."""
    random = np.random.default_rng(0)
    shares = random.uniform(size=(4, count))
    shares = (shares - shares.min(0)) / np.ptp(shares, axis=0) * random.uniform(size=count)
    values = {
        "E": 10 * contrast**shares,
        "nu": np.minimum(random.uniform(0, 0.55, (4, count)), 0.5),
        "h": 30 * 1e-4 ** random.uniform(size=(3, count)),
    }
    return {
        f"{name}_{number}": xr.DataArray(row, dims="ground")
        for name, rows in values.items()
        for number, row in enumerate(rows, 1)
    }


@pytest.mark.filterwarnings("ignore::sweep.SweepWarning")
@pytest.mark.parametrize("name", LAYERED)
def test_layered_ground_is_within_a_thousandth_of_its_peak_or_flagged(name):
    given, outputs = LAYERED[name]
    grounds = random_grounds(400, 1e4)
    config = {"model": name, "outputs": outputs.split(), "parameters": grounds | given}
    double, single = (sweep.run(config | {"precision": p}) for p in ("float64", "float32"))
    points = [dim for dim in double.dims if dim != "ground"]
    moduli = np.array([grounds[f"E_{number}"] for number in range(1, 5)])
    flagged, stiff = (single.status != 1).any(points), moduli.max(0) > 3000 * moduli.min(0)
    assert flagged[stiff].all()
    assert flagged[~stiff].mean() < 0.06
    worst = 0
    for output in config["outputs"]:
        like = [n for n in config["outputs"] if double[n].units == double[output].units]
        peak = abs(double[like].to_array()).max([*points, "variable"])
        worst = max(worst, float((abs(single[output] - double[output]) / peak).max()))
    print(f"\n{name}: {worst:.0e}, and {float(flagged[~stiff].mean()):.1%} flagged")
    assert 0 < worst < 1e-3


@pytest.mark.parametrize("change", [{"slip_1": 0.5}, {"h_2": 9, "outputs": ["u_z"]}])
def test_what_float32_cannot_hold_is_refused(change):
    ground = {"E_1": 50, "nu_1": 0.3, "h_1": 1, "E_2": 9, "nu_2": 0.3} | change
    config = {"model": "layered_strip", "outputs": ground.pop("outputs", ["sigma_z"])}
    config |= {"precision": "float32", "parameters": ground | LAYERED["layered_strip"][0]}
    with pytest.raises(sweep.InputError, match="not sound in float32"):
        sweep.run(config)
