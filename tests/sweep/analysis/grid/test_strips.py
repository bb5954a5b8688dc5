"""A long axis of grounds is computed in strips, which must change no result."""

import numpy as np
import pytest
import xarray as xr

import sweep
from sweep.analysis import SWEEP
from sweep.analysis.grid.planning import strips_of

COUNT = 3001


def config(grounds):
    moduli = np.random.default_rng(0).uniform(20, 2000, (3, COUNT))
    moduli[0, -2] = 1e9
    parameters = {
        f"E_{number}": xr.DataArray(row[grounds], dims="ground")
        for number, row in enumerate(moduli, 1)
    }
    parameters |= {"nu_1": 0.3, "nu_2": 0.4, "nu_3": 0.35, "h_1": 0.2, "h_2": 0.4}
    return {
        "model": "layered_circle",
        "outputs": ["u_z"],
        "derivatives": ["E_1", "E_3", "h_1"],
        "parameters": parameters | {"radius": 0.15, "pressure": 700, "x": [0, 0.3, 1]},
        "reduce": {"peak": {"max": "u_z", "over": "x"}},
    }


@pytest.mark.filterwarnings("ignore::sweep.SweepWarning")
def test_strips_give_what_a_short_sweep_does_up_to_the_ragged_end():
    picked = [0, 31, 32, 1500, COUNT - 2, COUNT - 1]
    long, short = config(slice(None)), config(picked)
    assert strips_of(SWEEP.load(long).sweep)
    assert not strips_of(SWEEP.load(short).sweep)
    found, expected = sweep.run(long).isel(ground=picked), sweep.run(short)
    assert np.isnan(found.peak).values.tolist() == [False] * 4 + [True, False]
    for name, values in expected.data_vars.items():
        np.testing.assert_allclose(found[name], values, atol=1e-6 * abs(values).max().item())
