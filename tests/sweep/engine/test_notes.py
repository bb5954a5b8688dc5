"""What a user keeps in a cube's folder, or beside it, is never deleted."""

import shutil
import signal
from pathlib import Path

import pytest
import xarray as xr

import sweep
from tests.processes.commands import Command, contents, kill
from tests.toy_models import wave_config

CONFIG = wave_config(outputs=["wave", "total"], chunks={"a": 1})
LARGER = wave_config({"a": [1, 2, 3, 4]}, outputs=["wave", "total"], chunks={"a": 1})
NOTES = ["notes.txt", "photos/c.1", "wave/notes.txt", "total/c.1.bak", "z/checked/zarr.json"]


def leave_notes(folder, names=NOTES):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(name)
    return {Path(name): name.encode() for name in names}


@pytest.mark.parametrize(
    ("config", "option"), [(wave_config(outputs=["total"]), "overwrite"), (LARGER, "extend")]
)
def test_notes_survive_and_nothing_else_does(tmp_path, config, option):
    cube = tmp_path / "c"
    for folder in cube, tmp_path / "plain":
        sweep.run(CONFIG, folder)
    notes = leave_notes(cube)
    shutil.copytree(cube / "total", cube / "total_before")
    notes |= {"total_before" / key: data for key, data in contents(cube / "total_before").items()}
    for folder in cube, tmp_path / "plain":
        sweep.run(config, folder, **{option: True})
    assert contents(cube) == contents(tmp_path / "plain") | notes
    assert sorted(path.name for path in tmp_path.iterdir()) == ["c", "plain"]


def test_notes_survive_where_the_root_no_longer_names_the_arrays(tmp_path):
    sweep.run(CONFIG, tmp_path)
    notes = leave_notes(tmp_path)
    xr.Dataset({"cu": ("i", [20.0])}).to_zarr(tmp_path / "mine.zarr", consolidated=False)
    (tmp_path / "zarr.json").write_text("{")
    sweep.run(wave_config(outputs=["total"]), tmp_path, overwrite=True)
    assert notes.items() <= contents(tmp_path).items()
    assert [path.name for path in (tmp_path / "wave").iterdir()] == ["notes.txt"]
    assert xr.open_zarr(tmp_path / "mine.zarr", consolidated=False).cu == 20


def test_a_file_with_the_name_of_a_new_array_is_refused_before_anything_goes(tmp_path):
    sweep.run(wave_config(), tmp_path)
    (tmp_path / "total").write_text("mine")
    before = contents(tmp_path)
    with pytest.raises(sweep.InputError, match='needs the name "total"'):
        sweep.run(CONFIG, tmp_path, overwrite=True)
    assert contents(tmp_path) == before


def test_a_users_own_extending_folder_is_left_alone(tmp_path):
    mine = tmp_path / "c.extending"
    sweep.run(CONFIG, mine / "old")
    sweep.run(LARGER, mine / "new")
    leave_notes(mine, ["notes.txt", "0123456789abcdef/notes.txt"])
    before = contents(mine)
    for config in CONFIG, LARGER, LARGER:
        cube = sweep.run(config, tmp_path / "c", extend=True)
        assert cube.a.values.tolist() == config["parameters"]["a"]
    assert contents(mine) == before


def test_a_swap_that_a_release_left_halfway_is_completed(tmp_path, computed):
    work = tmp_path / "c.extending"
    sweep.run(CONFIG, work / "old")
    sweep.run(LARGER, work / "new")
    digest = sweep.run(wave_config({"a": [4]}), work / "part").config_hash
    (work / "part").rename(work / digest[:16])
    notes, beside = leave_notes(work / "old"), leave_notes(work, ["mine.txt"])
    computed.clear()
    assert sweep.run(LARGER, tmp_path / "c").sizes["a"] == 4 and computed == []
    assert notes.items() <= contents(tmp_path / "c").items()
    assert contents(work) == beside


def test_notes_survive_a_kill_at_any_stage_of_the_swap(tmp_path, geosweep):
    config, original = tmp_path / "load.toml", tmp_path / "original"
    text = 'model = "line_load"\noutputs = ["sigma_z"]\nparameters = { force = %s, x = 0, z = 1 }'
    config.write_text(text % [1, 2])
    sweep.run(config, original)
    notes = leave_notes(original, ["notes.txt", "sigma_z/notes.txt"])
    config.write_text(text % [1, 2, 3])

    def start(name, **fault):
        cube = shutil.copytree(original, tmp_path / name / "cube")
        return cube, Command(cube.parent, "run", config, "-o", cube, "--extend", **fault)

    cube, command = start("undisturbed")
    assert command.wait() == 0, command.output
    whole, places = contents(cube), set()
    assert notes.items() <= whole.items()
    # Back from the end, until a kill comes before the swap.
    for moment in range(command.changes, 0, -12):
        cube, command = start(f"killed-{moment}", fault=kill, at=moment)
        assert command.wait() == -signal.SIGKILL, command.output
        (note,) = (p for p in cube.parent.rglob("notes.txt") if p.parent.name != "sigma_z")
        places.add(note.parent.name)
        assert geosweep("run", config, "-o", cube, "--extend").status == 0
        assert contents(cube) == whole
        assert [path.name for path in cube.parent.iterdir()] == ["cube"]
        if "old" in places and note.parent == cube:
            break
    assert places == {"cube", "old"}
