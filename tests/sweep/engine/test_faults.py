"""Faults in real processes. After each, a run gives the files of an undisturbed one."""

import errno
import random
import shutil
import signal
import warnings
from pathlib import Path

import pytest

import sweep
from tests.processes.commands import Command, contents, fill_disk, kill, until

CONFIG = """
model = "line_load"
outputs = ["sigma_z"]
chunks = { force = 1 }
[parameters]
force = %s
x = [0, 1, 2]
z = [1, 2]
nu = 0.3
"""
FORCES = [10, 20, 30, 40, 50, 60]


def lasting(folder):
    return {key: data for key, data in contents(folder).items() if "partial" not in key.name}


def state_of(cube):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            sweep.open_cube(cube)
        except sweep.InputError as error:
            assert "there is no cube here" in str(error)
            return "absent"
    return "unfinished" if any("unfinished" in str(w.message) for w in caught) else "finished"


@pytest.mark.parametrize(
    ("option", "earlier", "kills"),
    [(None, None, 10), ("--overwrite", [1, 2], 10), ("--extend", FORCES[:4], 3)],
)
def test_kill_9_at_seeded_moments(tmp_path, geosweep, computed, option, earlier, kills):
    config, original = tmp_path / "load.toml", tmp_path / "original"
    if earlier:
        config.write_text(CONFIG % earlier)
        sweep.run(config, original)
    config.write_text(CONFIG % FORCES)

    def start(name, **fault):
        cube = tmp_path / name / "cube"
        if earlier:
            shutil.copytree(original, cube)
        return cube, Command(
            cube.parent, "run", config, "-o", cube, *filter(None, [option]), **fault
        )

    cube, command = start("undisturbed")
    assert command.wait() == 0, command.output
    whole, changes = contents(cube), command.changes
    # One moment from each stretch of the run, so that every phase is struck.
    draw = random.Random(8).random
    moments = [1 + int((i + draw()) * changes / kills) for i in range(kills)]
    states = set()
    for moment in moments:
        cube, command = start(f"killed-{moment}", fault=kill, at=moment)
        assert command.wait() == -signal.SIGKILL, command.output
        states.add(state := state_of(cube))
        untouched = state == "finished" and lasting(cube) != whole
        if untouched:
            assert lasting(cube) == contents(original)
        kept = len(list(cube.glob("status/c.*"))) if state != "absent" and not untouched else 0
        computed.clear()
        again = [option] if untouched or option == "--extend" else []
        assert geosweep("run", config, "-o", cube, *again).status == 0
        assert contents(cube) == whole
        assert [path.name for path in cube.parent.iterdir()] == ["cube"]
        assert len(computed) <= 2 if option == "--extend" else len(computed) == 6 - kept
    assert states >= ({"finished"} if option == "--extend" else {"absent", "unfinished"})


def test_an_extension_killed_between_its_renames_is_completed(tmp_path, computed):
    config, cube, work = tmp_path / "load.toml", tmp_path / "c", tmp_path / "c.geosweep-extending"
    for forces, folder in (FORCES[:4], "old"), (FORCES, "new"):
        config.write_text(CONFIG % forces)
        sweep.run(config, work / folder)
    computed.clear()
    assert sweep.run(config, cube).force.values.tolist() == FORCES
    assert computed == []


def test_ctrl_c_does_not_wait_for_the_kernel(site, assert_resumes):
    site.hold.touch()
    with site.start() as command:
        site.held(command)
        command.signal(signal.SIGINT)
        assert command.wait() == 130
    assert "To resume, run the same command again." in command.output
    assert "Traceback" not in command.output
    assert_resumes()


def test_a_live_run_keeps_others_out_and_a_dead_one_does_not(site, geosweep, assert_resumes):
    site.hold.touch()
    alias = site.folder / "alias"
    alias.symlink_to(site.cube)
    with site.start() as command:
        site.held(command)
        for second in (
            site.run,
            (*site.run, "--overwrite"),
            (*site.run, "--extend"),
            (*site.run[:-1], alias),
            ("info", site.cube, "--verify"),
        ):
            ended = geosweep(*second)
            assert (ended.status, "another geosweep is working" in ended.err) == (2, True)
        assert "UNFINISHED" in geosweep("info", site.cube).out
    assert_resumes()


def test_a_run_stops_if_its_cube_is_deleted(site):
    site.hold.touch()
    with site.start() as command:
        site.held(command)
        until(lambda: site.finished() >= {0, 1, 2, 3, 4})
        site.cube.rename(site.folder / "moved")
        site.hold.unlink()
        assert command.wait() == 1
    assert site.cube.name in command.output
    assert not (site.cube / "zarr.json").exists()


def test_a_disk_that_fills_up(site, assert_resumes):
    # The layout takes some 35 changes, and each chunk 6.
    with site.start(fault=fill_disk, at=60) as command:
        assert command.wait() == 1
    assert "cannot be written" in command.output
    assert "To resume" in command.output
    assert "Traceback" not in command.output
    assert 0 < len(site.finished()) < 12
    assert lasting(site.cube) == contents(site.cube)
    assert_resumes()


def test_a_disk_that_is_full_from_the_start_keeps_the_old_cube(site, geosweep, monkeypatch):
    geosweep(*site.run)
    before, opened = contents(site.cube), Path.open

    def full(path, mode="r", *more, **named):
        if "w" in mode:
            raise OSError(errno.ENOSPC, "No space left on device")
        return opened(path, mode, *more, **named)

    monkeypatch.setattr(Path, "open", full)
    ended = geosweep(*site.run, "--overwrite")
    assert (ended.status, "No space left on device" in ended.err) == (1, True)
    assert contents(site.cube) == before


def test_a_kernel_that_raises_has_its_chunk_named(site, assert_resumes):
    site.fail.touch()
    with site.start() as command:
        assert command.wait() == 1
    assert "the solver gave up" in command.output
    assert "Its chunk has a = 5.0, x = 0.0 to 1.0." in command.output
    site.fail.unlink()
    assert_resumes()
