"""`geosweep doctor`, and what the commands do where CUDA fails to start."""

import os
import subprocess
import sys

import pytest

from sweep.analysis import trials
from sweep.cli import doctor
from sweep.engine import devices
from sweep.engine.devices import Device

# A plugin that JAX finds by itself. Like CUDA's, it is started with every other device.
PLUGIN = """
from pathlib import Path
from jax._src import hardware_utils, xla_bridge

def start():
    Path("started").touch()
    raise RuntimeError("CUDA driver version is insufficient")

def initialize():
    hardware_utils.has_visible_nvidia_gpu = lambda: True
    xla_bridge.register_backend_factory("cuda", start, priority=500, fail_quietly=False)
"""


@pytest.fixture
def broken(tmp_path):
    (tmp_path / "jax_plugins").mkdir()
    (tmp_path / "jax_plugins" / "broken.py").write_text(PLUGIN)
    (tmp_path / "c.toml").write_text('model = "line_load"\n[parameters]\nforce = 9\nx = 0\nz = 1')
    environment = {k: v for k, v in os.environ.items() if k != "JAX_PLATFORMS"}

    def run(*arguments):
        return subprocess.run(
            [sys.executable, *arguments],
            env=environment | {"PYTHONPATH": str(tmp_path)},
            cwd=tmp_path,
            capture_output=True,
            text=True,
        )

    return run


@pytest.mark.parametrize(("device", "status"), [("cpu", 0), ("auto", 0), ("gpu", 2)])
def test_a_broken_gpu_is_named_unless_it_is_not_wanted(broken, tmp_path, device, status):
    ended = broken("-m", "sweep", "run", "c.toml", "--device", device)
    assert ended.returncode == status, ended.stderr
    assert (tmp_path / "started").exists() == (device != "cpu")
    assert ("driver version is insufficient" in ended.stderr) == (device != "cpu")
    assert "Traceback" not in ended.stderr


def test_python_computes_on_the_cpu_beside_a_broken_gpu(broken):
    ended = broken("-c", "import sweep; print(sweep.run('c.toml', device='cpu').sigma_z.item())")
    assert (ended.stderr, float(ended.stdout)) == ("", pytest.approx(18 / 3.141592653589793))


def test_the_doctor_says_why_no_gpu_is_used(broken):
    ended = broken("-m", "sweep", "doctor", "line_load")
    assert ended.returncode == 0, ended.stderr
    assert "not used: JAX could not start it" in ended.stdout
    assert "driver version is insufficient" in ended.stdout


def test_it_names_the_first_thing_to_put_right(monkeypatch):
    monkeypatch.setenv("JAX_PLATFORMS", "cpu")
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "")
    monkeypatch.setattr(doctor, "_card", lambda: "NVIDIA RTX A2000, 550.54, 6138 MiB")
    for name in ("JAX_PLATFORMS", "CUDA_VISIBLE_DEVICES"):
        assert doctor.why_no_gpu("auto").startswith(name)
        monkeypatch.delenv(name)
    monkeypatch.setattr(doctor, "distributions", list)
    assert "RTX A2000" in doctor.why_no_gpu("auto")
    assert "geosweep[cuda]" in doctor.why_no_gpu("auto")


@pytest.mark.parametrize(("factor", "status"), [(1, 0), (1.0001, 1), (float("nan"), 1)])
def test_a_device_that_disagrees_with_the_cpu_fails(geosweep, monkeypatch, factor, status):
    real = trials._run

    def run(config, device):
        cube = real(config, device)
        return (
            cube.assign(sigma_z=cube.sigma_z.copy(data=cube.sigma_z * factor))
            if device == "gpu"
            else cube
        )

    monkeypatch.setattr(devices, "visible_gpus", lambda: [Device("cpu", "gpu (simulated)", 2**33)])
    monkeypatch.setattr(trials, "_run", run)
    ended = geosweep("doctor", "line_load")
    assert ended.status == status
    assert ("FAILED" in ended.out, "--device cpu" in ended.err) == (bool(status), bool(status))
