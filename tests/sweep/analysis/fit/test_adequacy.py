"""A fit says when its model does not explain the readings, and seldom when it does."""

import tomllib
import warnings
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import sweep
from sweep.core.variables import caution_messages

ANSWERS = Path(__file__).parents[3] / "fixtures" / "answers"
BEDROCK = tomllib.loads((ANSWERS / "fwd-bedrock.toml").read_text(encoding="utf-8"))


def share(cube, *names):
    bits = sum(1 << [*caution_messages(cube.caution.attrs)].index(name) for name in names)
    return float((cube.caution & bits > 0).mean())


def survey(noise, residuals="relative", base=None, count=300):
    """Fits on a half-space to random pavements, which may have a rigid base."""
    random, x = np.random.default_rng(1), BEDROCK["data"]["values"]["x"]
    ranges = {"E_1": (2000, 9000), "E_2": (150, 600), "E_3": (40, 150)}
    ranges |= {"h_3": base} if base else {}
    drawn = {n: xr.DataArray(random.uniform(*ends, count), dims="n") for n, ends in ranges.items()}
    basins = sweep.evaluate("layered_circle", outputs="u_z", **BEDROCK["parameters"] | drawn, x=x)
    u_z = basins.u_z.values * (1 + noise * random.standard_normal(basins.u_z.shape))
    values = {"drop": np.repeat(range(count), len(x)), "x": x * count, "u_z": u_z.reshape(-1)}
    with warnings.catch_warnings(action="ignore"):
        data = {"observed": "u_z", "residuals": residuals, "values": values}
        return sweep.fit(BEDROCK | {"data": data}), drawn


def test_a_basin_over_bedrock_says_so():
    with pytest.warns(sweep.SweepWarning) as caught:
        sweep.fit(BEDROCK)
    told = " ".join(str(warning.message) for warning in caught)
    assert "follow a pattern" in told and "a rigid base would explain" in told
    assert "h_3 = { fit = [0.2, 50] }" in told
    mended = BEDROCK | {"parameters": BEDROCK["parameters"] | {"h_3": {"fit": [0.2, 50]}}}
    with warnings.catch_warnings(action="error"):
        fit = sweep.fit(mended)
    assert pytest.approx([5000, 300, 60], rel=0.01) == [fit.E_1, fit.E_2, fit.E_3]
    assert f"h_3 about {fit.h_3.item():.2g} m" in told


@pytest.mark.parametrize(
    ("noise", "residuals"), [(0.01, "relative"), (0.03, "relative"), (0.02, "absolute")]
)
def test_few_sound_basins_are_doubted(noise, residuals):
    fits, _ = survey(noise, residuals)
    assert share(fits, "patterned_residuals", "large_residuals") <= 0.05


def test_most_basins_over_a_shallow_base_are_doubted():
    fits, true = survey(0.01, base=(1, 3))
    assert share(fits, "patterned_residuals") >= 0.9 and share(fits, "rigid_base") >= 0.85
    assert (fits.rigid_base / true["h_3"].values).median() == pytest.approx(1, abs=0.1)


@sweep.model(
    parameters=[sweep.Parameter("a"), sweep.Parameter("b"), sweep.Parameter("time", optional=True)],
    outputs=[sweep.Output("y")],
)
def steady_rise(a, b, time):
    return {"y": a + b * (1 if time is None else time)}


def rises(y, time=None, **data):
    values = {"drop": np.repeat(range(len(y)), y.shape[1]), "y": y.reshape(-1)}
    values |= {} if time is None else {"time": np.tile(time, len(y))}
    parameters = {"a": {"fit": [-99, 99]}, "b": 1 if time is None else {"fit": [-99, 99]}}
    data = {"observed": "y", "values": values, **data}
    with warnings.catch_warnings(record=True, action="always") as caught:
        fits = sweep.fit({"model": steady_rise, "parameters": parameters, "data": data})
    return fits, " ".join(str(warning.message) for warning in caught)


def test_the_rates_of_both_errors_on_a_record():
    random = np.random.default_rng(2)
    time = random.permutation(np.linspace(0, 10, 30))
    noise = 0.3 * random.standard_normal((1000, 30))
    assert 0.002 < share(rises(5 + time + noise, time)[0], "patterned_residuals") < 0.02
    curved = 5 + time + 0.06 * (time - 5) ** 2 + noise
    assert share(rises(curved, time)[0], "patterned_residuals") > 0.95
    assert share(rises(5 + time + 10 * noise, time)[0], "large_residuals") > 0.95
    assert share(rises(5 + time + 10 * noise, time, noise=3)[0], "large_residuals") == 0


def test_readings_that_lack_their_time_are_not_converged():
    fits, told = rises(np.array([[0, 15.9, 22.5, 31.8, 44.7], [20.1, 19.8, 20.3, 20, 19.9]]))
    assert fits.status.values.tolist() == [6, 1] and np.isnan(fits.a[0])
    assert 'columns = { time = "..." }' in told
