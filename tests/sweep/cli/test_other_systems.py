"""The habits of Windows and macOS, simulated."""

import errno
import io
import os
import re
import shlex
import subprocess
import sys
import time
from itertools import count
from pathlib import Path

import pytest

import sweep
from sweep.cli.app import main
from sweep.cli.output import command_line
from sweep.engine import local_cluster
from sweep.engine.devices import Device
from sweep.io.cube.files import LocalFiles
from tests.processes.commands import contents, until
from tests.toy_models import wave_config

TWINS = {
    "model": "toy_wave",
    "variables": {"X": [1.0, 1.5, 2.0]},
    "parameters": {"a": 1, "x": {"expr": "5 * X"}},
}


def test_names_that_differ_by_case_are_refused_on_a_disk_that_ignores_it(tmp_path, monkeypatch):
    sweep.run(wave_config(), tmp_path)
    before = contents(tmp_path)

    def exists(files, key):
        return key.lower() in {str(path).lower() for path in contents(files.path)}

    monkeypatch.setattr(LocalFiles, "exists", exists)
    with pytest.raises(
        sweep.InputError, match=r'"X" and "x" differ only by letter case.*Rename "X"'
    ):
        sweep.run(TWINS, tmp_path, overwrite=True)
    assert contents(tmp_path) == before


def test_elsewhere_they_warn_and_a_copy_in_which_they_merged_is_refused(tmp_path, geosweep):
    (tmp_path / "probe").touch()
    if (tmp_path / "PROBE").exists():
        pytest.skip("this disk ignores letter case")
    cube = tmp_path / "c"
    with pytest.warns(sweep.SweepWarning, match="cannot be copied to Windows or macOS"):
        assert sweep.run(TWINS, cube).X.values.tolist() == [1, 1.5, 2]
    for path in list((cube / "x").iterdir()):
        path.replace(cube / "X" / path.name)
    (cube / "x").rmdir()
    for command in "info", "query":
        ended = geosweep(command, cube)
        assert (ended.status, '"X" and "x" have one folder' in ended.err) == (2, True)
    with pytest.raises(sweep.InputError, match="have one folder"):
        sweep.run(TWINS, cube)


def refusing(monkeypatch, code, refuses):
    """Fail renames and deletions as Windows does. Gives the list of those refused."""
    refused = []

    def guarded(change):
        def call(path, *more, **named):
            if refuses(Path(path)):
                refused.append(path)
                error = PermissionError(errno.EACCES, "Access is denied")
                error.winerror = code
                raise error
            return change(path, *more, **named)

        return call

    for name in "replace", "rename", "unlink":
        monkeypatch.setattr(Path, name, guarded(getattr(Path, name)))
    monkeypatch.setattr("sweep.io.replacing._PAUSES", [0] * 8)
    return refused


@pytest.mark.parametrize("code", [5, 32])
def test_a_file_that_is_held_open_for_a_moment_is_tried_again(
    tmp_path, monkeypatch, geosweep, code
):
    tries = {}
    refused = refusing(monkeypatch, code, lambda path: next(tries.setdefault(path, count(1))) % 3)
    cube, larger = tmp_path / "c", wave_config({"a": [1, 2, 3, 4]})
    sweep.run(wave_config(outputs=["total"]), cube)
    sweep.run(wave_config(), cube, overwrite=True)
    assert sweep.run(larger, cube, extend=True).wave.notnull().all()
    assert geosweep("query", cube, "-o", tmp_path / "r.csv").status == 0
    assert cube in refused and sorted(path.name for path in tmp_path.iterdir()) == ["c", "r.csv"]


@pytest.mark.parametrize(("code", "tries"), [(32, 9), (None, 1)])
def test_one_that_stays_open_is_named(tmp_path, monkeypatch, geosweep, code, tries):
    sweep.run(wave_config(), tmp_path / "c")
    refused = refusing(monkeypatch, code, lambda path: len(refused) < tries)
    ended = geosweep("query", tmp_path / "c", "-o", tmp_path / "r.xlsx")
    assert (ended.status, "r.xlsx: cannot write the file: Access is" in ended.err) == (2, True)
    assert ("Close any program" in ended.err) == (code is not None)
    assert [path.name for path in tmp_path.iterdir()] == ["c"]


@pytest.mark.parametrize("form", ["table", "csv"])
def test_redirected_output_holds_any_letter(tmp_path, monkeypatch, form):
    cases = {"case": ["Łódź"], "a": [1]}
    sweep.run({"model": "toy_wave", "cases": cases, "parameters": {"x": 0}}, tmp_path)
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), "cp1252"))
    with pytest.raises(SystemExit, match="0"):
        main(["query", str(tmp_path), "--format", form])
    sys.stdout.flush()
    assert "Łódź" in sys.stdout.buffer.getvalue().decode()


def test_a_dry_run_sees_through_a_coarse_clock(tmp_path, monkeypatch):
    from sweep.analysis import SWEEP
    from sweep.analysis.grid import estimating
    from sweep.engine.options import Options

    # Each of the three blocks takes 2 ms, on a clock that ticks 64 times a second.
    runs = []
    monkeypatch.setattr(estimating, "run_task", lambda *given: runs.append(0.002))
    monkeypatch.setattr(time, "process_time", lambda: sum(runs) * 64 // 1 / 64)
    job = SWEEP.load(wave_config(chunks={"a": 1}))
    cost = estimating.estimate(job, LocalFiles(tmp_path / "c"), Options())
    assert cost.work_seconds == pytest.approx(0.006, rel=0.2)


def test_a_worker_is_given_no_pipe_to_wait_on(monkeypatch):
    started = []
    monkeypatch.setattr(subprocess, "Popen", lambda *given, **named: started.append((given, named)))
    monkeypatch.setattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 512, raising=False)
    local_cluster._Workers("tcp://127.0.0.1:1", Device(), 1, print).tend()
    (((command,), options),) = started
    assert command[-1] == str(os.getpid())
    assert (options["stdin"], options["creationflags"]) == (subprocess.DEVNULL, 512)


def test_a_worker_ends_with_a_parent_that_nobody_has_reaped(monkeypatch):
    import threading

    ended = []
    monkeypatch.setattr(os, "_exit", ended.append)
    with subprocess.Popen([sys.executable, "-c", "input()"], stdin=subprocess.PIPE) as parent:
        watch = threading.Thread(target=local_cluster._end_with, args=[parent.pid], daemon=True)
        watch.start()
        watch.join(0.3)
        assert not ended
        parent.kill()
        assert until(lambda: ended) == [1]


def words_in_cmd(line):
    """cmd.exe and PowerShell both group by double quotes, and leave a backslash alone."""
    bare = re.sub(r'"[^"]*"', "", line)
    assert not set(bare) & set("'&|<>^(){},;@#") and not set(line) & set("%!$`")
    return [word.strip('"') for word in re.findall(r'"[^"]*"|\S+', line)]


@pytest.mark.parametrize(
    "word", ["z=-1.5", "case=north wall", "case=O'Neil", "x=1,2", "A&B (1)", r"C:\my site\a.zarr"]
)
def test_a_hint_reads_the_same_in_every_shell(word):
    line = command_line(["geosweep", word])
    assert shlex.split(line) == words_in_cmd(line) == ["geosweep", word]


@pytest.mark.parametrize("label", ["north wall", "5 % $lope", "2.0"])
def test_the_next_command_runs_in_cmd(geosweep, tmp_path, monkeypatch, label):
    monkeypatch.chdir(tmp_path)
    Path("my site.toml").write_text(
        f'model = "toy_wave"\ncases = {{ case = ["a", "{label}"], a = [1, 2] }}\n'
        "parameters.x = { start = 0, stop = 1, num = 50 }"
    )
    hint = geosweep("run", "my site.toml").out.split("Next: geosweep ")[1]
    ended = geosweep(*words_in_cmd(hint))
    assert ended.status == 0 and label in ended.out and len(ended.out.splitlines()) < 60


@pytest.mark.parametrize(
    ("line", "hinted"),
    [
        (r'file = "C:\Users\ann\cases.csv"', True),
        (r'file = "data\cases.csv"', True),
        ('file = "data\\"', True),
        ("file = cases.csv", False),
    ],
)
def test_a_toml_error_from_backslashes_says_to_use_single_quotes(geosweep, tmp_path, line, hinted):
    (tmp_path / "c.toml").write_text(f'model = "line_load"\n[cases]\n{line}\n')
    ended = geosweep("run", tmp_path / "c.toml")
    assert "not valid TOML" in ended.err and ("single quotes" in ended.err) == hinted
