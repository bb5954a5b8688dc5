"""The scripts that set up a checkout, with an installer that only takes notes; and the pins."""

import importlib.util
import os
import shutil
import signal
import subprocess
import sys
import tomllib
import venv
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from packaging.version import Version

ROOT = Path(__file__).parent.parent


@pytest.fixture
def checkout(tmp_path):
    root = tmp_path / "my clone"
    for name in "scripts", "requirements":
        shutil.copytree(ROOT / name, root / name)
    shutil.copy(ROOT / "pyproject.toml", root)
    return root


@pytest.fixture
def windows(checkout, monkeypatch):
    """The set-up as Windows runs it. `calls` has each command, and those with `failing` fail."""
    spec = importlib.util.spec_from_file_location(
        "setting_up", checkout / "scripts/_environment.py"
    )
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    module.calls, module.failing = [], None
    module.python = checkout / ".venv" / "Scripts" / "python.exe"

    def call(command, **streams):
        module.calls.append(command)
        if "venv" in command:
            module.python.parent.mkdir(parents=True)
            module.python.touch()
        elif "pip" in command and not module.python.exists():
            raise FileNotFoundError
        return 7 * (module.failing in command)

    monkeypatch.setattr(subprocess, "call", call)
    monkeypatch.setattr(signal, "signal", lambda *given: None)
    monkeypatch.setattr(module, "sys", type(sys)("sys"))
    vars(module.sys).update(vars(sys), platform="win32", argv=["geosweep.py", "run", "a b.toml"])
    return module


def installs(calls):
    return [Path(command[-1]).name for command in calls if "--requirement" in command]


def test_windows_gets_the_commands_arguments_and_exit_status(windows):
    windows.failing = "sweep"
    with pytest.raises(SystemExit, match="7"):
        windows.run_module("run", ["sweep"])
    assert installs(windows.calls) == ["run.txt"]
    assert windows.calls[-1] == [str(windows.python), "-m", "sweep", "run", "a b.toml"]


def test_it_installs_again_only_when_the_pins_change(windows, checkout):
    for pins in "dev", "run", "dev":
        windows.environment(pins)
    (checkout / "requirements" / "run.txt").write_text("numpy==2.0.0\n")
    windows.environment("run")
    assert installs(windows.calls) == ["dev.txt", "run.txt"]
    assert sum("venv" in command for command in windows.calls) == 1


@pytest.mark.parametrize(("failing", "said"), [("-c", "3.11 or later"), ("--editable", "failed")])
def test_a_failed_set_up_says_so_and_is_tried_again(windows, failing, said):
    windows.failing = failing
    with pytest.raises(SystemExit, match=said):
        windows.environment("run")
    assert not windows.is_ready("run")


@pytest.mark.skipif(sys.platform == "win32", reason="needs bash")
def test_both_forms_of_the_command_set_up_once_and_then_run(checkout, tmp_path):
    venv.create(checkout / ".venv", symlinks=True)
    (packages,) = checkout.glob(".venv/lib/*/site-packages")
    (packages / "pip.py").write_text("print('installing')")
    (packages / "sweep.py").write_text("import sys; print(sys.argv[1:]); sys.exit(3)")
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    script = checkout / "scripts" / "geosweep"
    for turn, start in enumerate([[sys.executable, f"{script}.py"], [script], [script]]):
        ended = subprocess.run(
            [*start, "run", "a b"], cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        assert (ended.returncode, ended.stdout) == (3, "['run', 'a b']\n")
        assert ended.stderr.count("installing") == 2 * (turn == 0)


def test_every_lower_bound_is_pinned_for_its_tests():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    lines = (ROOT / "requirements" / "lowest.txt").read_text(encoding="utf-8").splitlines()
    pins = dict(line.split("==") for line in lines)
    extras = project["optional-dependencies"]
    for text in [*project["dependencies"], *extras["s3"], *extras["cuda"]]:
        (bound,) = (needed := Requirement(text)).specifier
        pinned = Version(pins[canonicalize_name(needed.name)])
        assert (bound.operator, Version(bound.version)) == (">=", pinned), text
