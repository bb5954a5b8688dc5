import json
import shutil

import pytest

import sweep
from tests.processes.commands import Command, contents
from tests.toy_models import wave_config

CONFIG = wave_config(
    {"form": ["sine", "cosine"]},
    outputs=["wave", "total"],
    chunks={"a": 1, "x": 4},
    reduce={"peak": {"max": "wave", "over": "x"}},
)


def truncate(path):
    path.write_bytes(path.read_bytes()[:-9])


def empty(path):
    path.write_bytes(b"")


def alter(path):
    data = bytearray(path.read_bytes())
    data[len(data) // 2] ^= 1
    path.write_bytes(data)


def relabel(path):
    path.write_text(path.read_text().replace('"kPa"', '"MPa"'))


def delete(path):
    shutil.rmtree(path) if path.is_dir() else path.unlink()


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sound")
    sweep.run(CONFIG, folder)
    return folder


@pytest.fixture
def cube(sound, tmp_path):
    return shutil.copytree(sound, tmp_path / "cube")


def test_a_sound_cube_is_left_alone(cube, sound, geosweep):
    ended = geosweep("info", cube, "--verify")
    assert (ended.status, "no file is damaged" in ended.out) == (0, True)
    assert json.loads(geosweep("info", cube, "--verify", "--json").out)["damaged"] == []
    assert contents(cube) == contents(sound)


@pytest.mark.parametrize(
    ("key", "harm", "tasks"),
    [
        *(("wave/c.1.1.0.1", harm, 1) for harm in (truncate, empty, alter, delete)),
        ("total/c.2.0", alter, 1),
        ("peak/c.1.0.1", truncate, 1),
        ("status/c.2.0.0.0", alter, 1),
        ("status/c.2.0.0.0", delete, 1),
        ("x/c.0", alter, 0),
        ("form/c.0", delete, 0),
        ("bottom/c", truncate, 0),
        ("wave/zarr.json", truncate, 0),
        ("wave/zarr.json", relabel, 0),
        ("z/zarr.json", delete, 0),
    ],
)
def test_damage_is_found_and_then_mended(cube, sound, geosweep, computed, key, harm, tasks):
    harm(cube / key)
    ended = geosweep("info", cube, "--verify", "--json")
    assert ended.status == 1
    assert [entry["file"] for entry in json.loads(ended.out)["damaged"]] == [key]
    assert json.loads((cube / "zarr.json").read_text())["attributes"]["complete"] is False
    sweep.run(CONFIG, cube)
    assert len(computed) == tasks
    assert contents(cube) == contents(sound)


def test_damaged_points_become_pending(cube, sound):
    alter(cube / "wave/c.1.1.0.1")
    delete(cube / "total")
    with Command(cube, "info", cube, "--verify") as command:
        assert command.wait() == 1
    assert "wave/c.1.1.0.1 fails its checksum" in command.output
    assert "total/zarr.json is missing" in command.output
    with pytest.warns(sweep.SweepWarning, match="unfinished"):
        marked = sweep.open_cube(cube).load()
    assert (marked.status.where(marked.wave.isnull(), 0) == 0).all()
    sweep.run(CONFIG, cube)
    assert contents(cube) == contents(sound)


def test_what_an_unfinished_cube_has_yet_to_compute_is_not_damage(cube, geosweep):
    delete(cube / "wave/c.1.1.0.1")
    assert geosweep("info", cube, "--verify").status == 1
    ended = geosweep("info", cube, "--verify")
    assert (ended.status, "UNFINISHED" in ended.out) == (0, True)


def replan(path):
    path.write_text(path.read_text().replace('\\"x\\": 4', '\\"x\\": 5'))


@pytest.mark.parametrize("harm", [truncate, empty, delete, replan])
def test_a_damaged_root_is_diagnosed_and_can_be_overwritten(cube, sound, geosweep, harm):
    harm(cube / "zarr.json")
    ended = geosweep("info", cube, "--verify")
    assert (ended.status, "root document, zarr.json, is damaged" in ended.err) == (1, True)
    with pytest.raises(sweep.InputError, match="root document"):
        sweep.run(CONFIG, cube)
    sweep.run(CONFIG, cube, overwrite=True)
    assert contents(cube) == contents(sound)


def test_info_notices_a_copy_that_was_cut_short(cube, geosweep):
    delete(cube / "wave/c.1.1.0.1")
    ended = geosweep("info", cube)
    assert "UNFINISHED" in ended.out
    assert "1 of its chunk files" in ended.err
