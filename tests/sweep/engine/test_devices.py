"""Choosing devices, and placing work on simulated GPUs."""

import jax
import numpy as np
import pytest

import sweep
from sweep.analysis.grid.job import SweepJob
from sweep.analysis.grid.planning import block_bytes
from sweep.engine import devices
from sweep.engine.devices import GPU_THREADS, Device
from sweep.engine.executors import Resources, local_resources
from sweep.engine.local_cluster import worker_environment
from sweep.engine.options import Options
from sweep.engine.tasks import HeldChunks
from tests.internals import host_calls, load_sweep, lowered, sweep_program
from tests.processes import gated
from tests.toy_models import expected_wave, wave_config

GIB = 2**30
SMALL, LARGE = (
    Device("cpu", "gpu (simulated)", GIB // 8),
    Device("cpu", "gpu (simulated)", 16 * GIB),
)
BIG = wave_config({name: {"start": 1, "stop": 2, "num": 400} for name in "axz"})


def test_a_host_callback_would_be_noticed():
    assert host_calls(
        lowered(sweep_program({"model": gated.gated, "parameters": {"a": 1, "x": 1}}), "cpu")
    )


def test_only_reduced_values_leave_the_device():
    config = BIG | {"reduce": {"peak": {"max": "wave", "over": ["x", "z"]}}}
    sizes = [
        np.prod(result.shape) for result in jax.tree.leaves(lowered(sweep_program(config)).out_info)
    ]
    assert max(sizes) <= 400


def test_blocks_are_sized_from_the_devices_memory():
    job = SweepJob(load_sweep(BIG))
    on_cpu, small, large = (job.sized_for(device).plan for device in (Device(), SMALL, LARGE))
    assert on_cpu == job.plan
    assert GPU_THREADS * block_bytes(job.sweep, small) <= SMALL.memory / 2
    assert large.tasks * 8 <= min(small.tasks, on_cpu.tasks)


@pytest.mark.parametrize(
    ("gpus", "device", "workers", "expected"),
    [
        ([], "auto", None, (Device(), None)),
        ([], "auto", 2, (Device(), 2)),
        ([LARGE], "cpu", None, (Device(), None)),
        ([LARGE], "auto", None, (LARGE, None)),
        ([LARGE], "auto", 4, (Device(), 4)),
        ([LARGE, SMALL, LARGE], "gpu", None, (SMALL, 3)),
        ([LARGE, SMALL], "gpu", 1, (LARGE, 1)),
    ],
)
def test_the_choice_of_device_and_workers(monkeypatch, gpus, device, workers, expected):
    monkeypatch.setattr(devices, "visible_gpus", lambda: gpus)
    assert local_resources(Options(device=device, workers=workers)) == expected


def test_more_workers_than_gpus_are_refused(monkeypatch):
    monkeypatch.setattr(devices, "visible_gpus", lambda: [LARGE])
    with pytest.raises(sweep.InputError, match="needs a GPU of its own"):
        sweep.run(wave_config(), device="gpu", workers=2)


def test_without_a_gpu_the_command_says_so(site, geosweep):
    if devices.visible_gpus():
        pytest.skip("this machine has a GPU")
    ended = geosweep(*site.run, "--device", "gpu")
    assert (ended.status, "pip install '.[cuda]'" in ended.err) == (2, True)
    assert not site.cube.exists()
    assert "Computing on the cpu" in geosweep(*site.run).err


def test_each_worker_is_shown_one_gpu(monkeypatch):
    monkeypatch.delenv("CUDA_VISIBLE_DEVICES", raising=False)
    assert worker_environment(LARGE, 1)["CUDA_VISIBLE_DEVICES"] == "1"
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "3, GPU-9f2c")
    assert [worker_environment(LARGE, i)["CUDA_VISIBLE_DEVICES"] for i in (0, 1)] == [
        "3",
        "GPU-9f2c",
    ]
    assert worker_environment(Device(), 0)["JAX_PLATFORMS"] == "cpu"


def test_a_cube_names_every_device_that_computed_it(tmp_path, monkeypatch):
    config = wave_config(chunks={"a": 1})
    monkeypatch.setattr(devices, "visible_gpus", lambda: [LARGE])
    assert sweep.run(config, tmp_path).attrs["device"] == "gpu (simulated)"
    (tmp_path / "status" / "c.1.0.0").unlink()
    assert sweep.run(config, tmp_path, device="cpu").attrs["device"] == "gpu (simulated) + cpu"


def test_one_worker_computes_on_each_simulated_device(loopback, monkeypatch):
    def placement(dask_worker):
        (assignment,) = (p for name, p in dask_worker.plugins.items() if "geosweep" in name)
        results = assignment.loaded[0].program._spare
        used = {device.id for arrays in results for device in arrays["wave"].devices()}
        return dask_worker.name, sorted(used), dask_worker.state.nthreads

    job = SweepJob(load_sweep(wave_config(chunks={"a": 1, "x": 1, "z": 1})))
    jax.devices()
    monkeypatch.setenv("JAX_NUM_CPU_DEVICES", "2")
    monkeypatch.setattr(devices, "visible_gpus", lambda: [LARGE, LARGE])
    sink = HeldChunks(job)
    with (
        Resources(Options(device="gpu")) as resources,
        resources.executor.prepared(job, sink) as run,
    ):
        run(range(105), 105, lambda tally: None)
        placed = sorted(resources.executor.client.run(placement).values())
    # Several threads to a device are what overlaps its transfers with its computing.
    assert placed == [("0", [0], GPU_THREADS), ("1", [1], GPU_THREADS)]
    np.testing.assert_allclose(sink.arrays["wave"], expected_wave(sweep.run(wave_config())), 1e-14)
