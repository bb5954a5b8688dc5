"""A long axis of grounds is computed in strips, which must change no result."""

from types import SimpleNamespace

import numpy as np
import pytest
import xarray as xr

import sweep
from sweep.analysis import SWEEP
from sweep.analysis.grid import estimating
from sweep.analysis.grid.planning import strips_of
from sweep.engine.devices import GPU_THREADS, Device
from sweep.engine.options import Options
from sweep.io.cube.locations import open_files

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


@pytest.mark.filterwarnings("ignore::sweep.SweepWarning")
def test_a_dry_run_for_a_gpu_counts_every_ground_of_a_block(monkeypatch, tmp_path):
    card = Device("cpu", "gpu (simulated)", 16 * 2**30)
    monkeypatch.setattr(estimating, "local_resources", lambda options: (card, None))
    idle = SimpleNamespace(memory_info=lambda: SimpleNamespace(rss=0))
    monkeypatch.setattr(estimating, "psutil", SimpleNamespace(Process=lambda: idle))
    job = SWEEP.load(config(slice(None)))
    found = estimating.estimate(job, open_files(tmp_path / "c.zarr"), Options())
    (solving,) = (work for work in job.sweep.study.work if work.strips)
    assert found.memory_bytes >= GPU_THREADS * COUNT * solving.bytes
