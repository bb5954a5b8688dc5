"""Local workers, and a cluster from `dask scheduler` and `dask worker`, all on 127.0.0.1."""

import json
import os
import signal
import socket
import subprocess
import sys
import threading
from contextlib import ExitStack, contextmanager
from importlib import import_module

import dask.config
import numpy as np
import psutil
import pytest
import xarray as xr
from distributed import Client

import sweep
from sweep.analysis.grid.job import SweepJob
from sweep.engine import cluster as cluster_module
from sweep.engine import worker
from sweep.engine.runner import Options, run_into
from sweep.io.cube.locations import open_files
from tests.internals import load_sweep
from tests.processes.commands import PATIENCE, contents, until
from tests.toy_models import expected_wave, wave_config

pytestmark = pytest.mark.usefixtures("loopback")

CONFIG = wave_config(
    outputs=["wave", "total"],
    derivatives=["a"],
    chunks={"a": 1, "x": 2},
    reduce={"area": {"integral": "wave", "over": "z"}},
)


@contextmanager
def dask_command(folder, *arguments):
    confined = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    command = [sys.executable, "-m", "dask", *map(str, arguments), *confined]
    with (folder / "dask.log").open("a") as log:
        process = subprocess.Popen(command, cwd=folder, stdout=log, stderr=log)
    try:
        yield process
    finally:
        process.kill()
        process.wait()


class Started:
    """A scheduler, and as many workers as are asked for."""

    def __init__(self, folder, stack):
        self.folder, self.stack, file = folder, stack, folder / "scheduler.json"
        self.scheduler = stack.enter_context(
            dask_command(folder, "scheduler", "--port", 0, "--scheduler-file", file)
        )
        until(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        self.address = json.loads(file.read_text())["address"]

    def add_worker(self):
        options = ("--no-nanny", "--nthreads", 1, "--memory-limit", 0)
        self.stack.enter_context(dask_command(self.folder, "worker", self.address, *options))


@pytest.fixture(scope="module")
def client(loopback, tmp_path_factory):
    with ExitStack() as stack:
        started = Started(tmp_path_factory.mktemp("dask"), stack)
        started.add_worker()
        started.add_worker()
        with Client(started.address, set_as_default=False, timeout=PATIENCE) as client:
            client.wait_for_workers(2, timeout=PATIENCE)
            yield client


def jobs_held(client):
    plugins = client.run(lambda dask_worker: list(dask_worker.plugins))
    return {name for names in plugins.values() for name in names if name.startswith("geosweep")}


def is_gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_a_cluster_writes_the_files_of_an_embedded_run(client, tmp_path, computed):
    cube = sweep.run(CONFIG, tmp_path / "there", client=client)
    assert computed == []
    assert cube.wave.dtype == np.float64
    np.testing.assert_allclose(cube.wave, expected_wave(cube), rtol=1e-14)
    sweep.run(CONFIG, tmp_path / "here")
    assert contents(tmp_path / "there") == contents(tmp_path / "here")
    assert (client.status, jobs_held(client)) == ("running", set())


def test_results_and_warnings_come_back_to_memory(client):
    config = CONFIG | {"parameters": CONFIG["parameters"] | {"bottom": 3}}
    with pytest.warns(sweep.SweepWarning, match="21 outside domain.*below the bottom") as caught:
        there, here = sweep.run(config, scheduler=client.scheduler.address), sweep.run(config)
    assert str(caught[0].message) == str(caught[1].message)
    xr.testing.assert_identical(there, here)


def test_a_cube_is_extended_on_a_cluster(client, tmp_path, computed):
    sweep.run(wave_config(), tmp_path / "c")
    computed.clear()
    cube = sweep.run(wave_config({"a": [1, 2, 3, 4]}), tmp_path / "c", extend=True, client=client)
    assert (computed, cube.sizes["a"]) == ([], 4)
    np.testing.assert_allclose(cube.wave, expected_wave(cube), rtol=1e-14)


def test_a_batch_of_fits_runs_on_a_cluster(client, tmp_path):
    x, amplitudes = np.array([0.5, 1, 2]), [1.5, 2.5, 4]
    rows = [f"s{a},{xi},{a * np.sin(xi)}" for a in amplitudes for xi in x]
    (tmp_path / "d.csv").write_text("\n".join(["station,x_m,wave_kPa", *rows]))
    config = {
        "model": "toy_wave",
        "parameters": {"a": {"fit": [0.1, 10]}},
        "data": {"file": str(tmp_path / "d.csv"), "observed": "wave", "group": "station"},
    }
    held = sweep.fit(config, client=client)
    np.testing.assert_allclose(held.a, amplitudes, rtol=1e-7)
    xr.testing.assert_equal(held, sweep.fit(config, tmp_path / "c", client=client))


def test_a_model_from_a_module_that_workers_lack_travels_whole(client, tmp_path, monkeypatch):
    (tmp_path / "my_soils.py").write_text(
        "import sweep\n"
        "def doubled(x): return 2 * x\n"
        "@sweep.model(parameters=[sweep.Parameter('x')], outputs=[sweep.Output('y')])\n"
        "def mine(x): return {'y': doubled(x)}\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    config = {"model": import_module("my_soils").mine, "parameters": {"x": [1, 2]}}
    assert sweep.run(config, client=client).y.values.tolist() == [2, 4]


def test_a_model_that_cannot_be_pickled_is_refused(client):
    lock = threading.Lock()

    @sweep.model(parameters=[sweep.Parameter("x")], outputs=[sweep.Output("y")])
    def locking(x):
        with lock:
            return {"y": x}

    with pytest.raises(sweep.InputError, match="cannot be sent to workers"):
        sweep.run({"model": locking, "parameters": {"x": 1}}, client=client)


def test_a_million_chunks_start_at_once_through_a_small_window(client, tmp_path, monkeypatch):
    axis = {"start": 1, "stop": 1000, "step": 1}
    config = wave_config({"a": axis, "x": axis, "z": 0}, chunks={"a": 1, "x": 1})
    packs, pack, known = [], cluster_module.pack, []
    monkeypatch.setattr(cluster_module, "pack", lambda job: packs.append(job) or pack(job))

    def progress(done, total):
        assert total == 10**6
        known.append(len(client.futures))
        if done > 200:
            raise KeyboardInterrupt

    options = Options(progress=progress, client=client)
    with pytest.raises(KeyboardInterrupt):
        run_into(SweepJob(load_sweep(config)), open_files(tmp_path / "c"), options)
    assert 0 < max(known) <= 4
    assert len(known) < 100, "chunks this cheap go out in batches"
    assert len(packs) == 1
    until(lambda: not client.futures)


def test_workers_with_other_versions_are_refused(client, tmp_path, monkeypatch):
    versions = cluster_module.package_versions() | {"jax": "0.1.0"}
    monkeypatch.setattr(cluster_module, "package_versions", lambda: versions)
    with pytest.raises(sweep.InputError, match=r"worker tcp.* has jax .* \(here 0.1.0\)"):
        sweep.run(CONFIG, tmp_path / "c", client=client)
    assert not (tmp_path / "c").exists()


def test_a_worker_that_missed_the_survey_still_checks_its_versions(client, monkeypatch):
    versions = worker.package_versions() | {"geosweep": "0.0.1"}
    monkeypatch.setattr(worker, "package_versions", lambda: versions)
    with pytest.raises(sweep.InputError, match=r"has geosweep .* \(here 0.0.1\)"):
        sweep.run(CONFIG, client=client)


def test_a_store_that_workers_cannot_see_is_refused_and_kept(client):
    url = "memory://only-here/cube"
    before = sweep.run(CONFIG, url).load()
    with pytest.raises(sweep.InputError, match="cannot see the cube"):
        sweep.run(CONFIG, url, overwrite=True, client=client)
    xr.testing.assert_identical(sweep.open_cube(url), before)


def test_workers_without_a_gpu_are_named(client):
    with pytest.raises(sweep.InputError, match=r"no GPU on worker tcp.*geosweep\[cuda\]"):
        sweep.run(CONFIG, client=client, device="gpu")


def test_a_kernel_that_raises_on_a_worker(client, site, geosweep, assert_resumes):
    site.fail.touch()
    ended = geosweep(*site.run, "--scheduler", client.scheduler.address)
    assert ended.status == 1
    assert "the solver gave up" in ended.err
    assert "Its chunk has a = 5.0" in ended.err
    site.fail.unlink()
    client.gather([client.submit(int, workers=w, pure=False) for w in client.nthreads()])
    assert_resumes()


def test_workers_that_outlive_their_run_cannot_harm_the_next_cube(client, site, geosweep):
    site.hold.touch()
    with site.start("--scheduler", client.scheduler.address) as command:
        site.held(command)
    assert len(jobs_held(client)) == 1
    other = ("--set", "a=[20, 21, 22, 23, 24, 25, 26]", "--overwrite")
    assert geosweep(*site.run, *other).status == 0
    before = contents(site.cube)
    site.hold.unlink()
    client.gather([client.submit(int, workers=w, pure=False) for w in client.nthreads()])
    assert contents(site.cube) == before
    sweep.run(CONFIG, client=client)
    assert jobs_held(client) == set()


def test_the_scheduler_lost(site, tmp_path, assert_resumes):
    site.hold.touch()
    with ExitStack() as stack:
        started = Started(tmp_path, stack)
        command = stack.enter_context(site.start("--scheduler", started.address))
        until(lambda: "Waiting for a worker" in command.output)
        started.add_worker()
        site.held(command)
        started.scheduler.kill()
        assert command.wait() == 1
    assert f"the connection to the scheduler at {started.address} was lost" in command.output
    assert "To resume" in command.output
    assert "Traceback" not in command.output
    assert_resumes()


def test_a_local_worker_killed_is_replaced_and_the_run_finishes(site, undisturbed):
    site.hold.touch()
    with site.start("--workers", 1) as command:
        victim, kept = site.held(command), site.finished()
        for process in (psutil.Process(victim), psutil.Process(command.process.pid)):
            assert {c.laddr.ip for c in process.net_connections()} == {"127.0.0.1"}
        os.kill(victim, signal.SIGKILL)
        site.hold.unlink()
        assert command.wait() == 0, command.output
    assert "A worker died" in command.output
    assert "Traceback" not in command.output
    assert contents(site.cube) == undisturbed
    assert kept
    assert not kept & {a for a, pid in site.visits() if pid != victim}
    assert all(is_gone(pid) for _, pid in site.visits())


def test_a_kernel_that_keeps_killing_workers_ends_the_run(site, geosweep, assert_resumes):
    (site.folder / "crash").touch()
    with dask.config.set({"distributed.scheduler.allowed-failures": 0}):
        ended = geosweep(*site.run, "--workers", 1)
    assert (ended.status, "workers keep dying" in ended.err) == (1, True)
    assert "chunk has a = " in ended.err
    (site.folder / "crash").unlink()
    assert_resumes()


@pytest.mark.parametrize(("number", "status"), [(signal.SIGINT, 130), (signal.SIGKILL, -9)])
def test_local_workers_end_with_their_run(site, assert_resumes, number, status):
    site.hold.touch()
    with site.start("--workers", 1) as command:
        pid = site.held(command)
        command.signal(number)
        assert command.wait() == status
    until(lambda: is_gone(pid))
    assert "Traceback" not in command.output
    assert_resumes()


def test_a_scheduler_that_does_not_answer(site, geosweep):
    with socket.socket() as unused, dask.config.set({"distributed.comm.timeouts.connect": "0.2s"}):
        unused.bind(("127.0.0.1", 0))
        ended = geosweep(*site.run, "--scheduler", f"127.0.0.1:{unused.getsockname()[1]}")
    assert (ended.status, "no dask scheduler answers" in ended.err) == (1, True)
    assert not site.cube.exists()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"workers": 0}, "whole number from 1"),
        ({"workers": 10**6}, "whole number from 1"),
        ({"workers": 2, "scheduler": "127.0.0.1:1"}, "Give only one"),
        ({"scheduler": ""}, "not an address"),
        ({"client": object()}, "Client that is open"),
        ({"device": "tpu"}, 'there is no "tpu"'),
    ],
)
def test_bad_options_are_refused(options, cause):
    with pytest.raises(sweep.InputError, match=cause):
        sweep.run(CONFIG, **options)
