"""Running a config again mends its cube, and brings what the cube says of itself up to date."""

import json
import random
import shutil

import numpy as np
import pytest
import xarray as xr

import sweep
from sweep import Flag, Output, Parameter, Status
from tests.processes.commands import contents

GRID = """
model = "embankment_widening"
outputs = ["sigma_z"]
chunks = { added_width = 1 }
[parameters]
height = 4
unit_weight = 20
old_slope_width = [4, 6]
added_width = [4, 6, 8]
new_slope_width = 4
x = { start = 0, stop = 12, step = 1 }
z = [1, 2, 3, 4]
"""
HARMS = {
    "cut": lambda path: path.write_bytes(path.read_bytes()[:-9]),
    "emptied": lambda path: path.write_bytes(b""),
    "deleted": lambda path: path.unlink(),
}
KEYS = ["sigma_z/c.0.1.0.0", "status/c.0.2.0.0", "z/c.0", "height/c", "z/zarr.json"]


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sound")
    (folder / "grid.toml").write_text(GRID)
    sweep.run(folder / "grid.toml", folder / "cube")
    return folder / "cube"


@pytest.fixture
def cube(sound, tmp_path):
    return shutil.copytree(sound, tmp_path / "cube")


@pytest.fixture
def run(geosweep, sound, cube):
    return lambda *options: geosweep("run", sound.with_name("grid.toml"), "-o", cube, *options)


@pytest.mark.parametrize("harm", HARMS)
@pytest.mark.parametrize("key", KEYS)
def test_running_again_mends_and_says_what(geosweep, cube, sound, run, computed, key, harm):
    HARMS[harm](cube / key)
    # The fixture lets a traceback through, which fails the test.
    for command in ("info",), ("query", "--at", "z=1"):
        geosweep(command[0], cube, *command[1:])
    ended = run()
    assert ended.status == 0 and f"Mending {cube}, in which {key} " in ended.err
    assert len(computed) == key.startswith(("sigma_z", "status"))
    assert contents(cube) == contents(sound)


def test_a_sound_cube_is_not_written_to(cube, run):
    before = {path: path.stat().st_mtime_ns for path in [cube, *cube.rglob("*")]}
    assert run().err == ""
    assert {path: path.stat().st_mtime_ns for path in before} == before


def test_a_large_cube_has_all_but_its_results_checked_and_says_so(cube, run, monkeypatch):
    monkeypatch.setattr("sweep.engine.verifying._MOST_BYTES_CHECKED", 100)
    for key in "sigma_z/c.0.1.0.0", "z/c.0":
        HARMS["cut"](cube / key)
    ended = run()
    assert "in which z/c.0 fails its checksum." in ended.err
    assert "kept without being read" in ended.err
    assert (ended.status, "a chunk is damaged" in ended.err) == (1, True)


def test_no_altered_letter_of_the_root_gives_a_traceback(geosweep, cube, sound, run):
    text, draw = (sound / "zarr.json").read_text(), random.Random(14)
    letters = [i for i, letter in enumerate(text) if letter.isalnum()]
    statuses = set()
    for place in draw.sample(letters, 40):
        other = draw.choice("1279" if text[place].isdigit() else "qx")
        (cube / "zarr.json").write_text(text[:place] + other + text[place + 1 :])
        statuses |= {
            geosweep("info", cube).status,
            geosweep("query", cube, "--at", "z=1", "--max", "x").status,
            run().status,
        }
    assert statuses == {0, 1, 2}


def test_a_finished_cube_takes_its_configs_new_wording(cube, run, computed):
    assert run("--set", "unit_weight=2000", "--overwrite").status == 0
    assert "kg/m3" in sweep.open_cube(cube).attrs["doubts"]
    computed.clear()
    changes = "unit_weight=2000", "acknowledge=unit_weight", "compression=zstd"
    assert run(*(part for change in changes for part in ("--set", change))).status == 0
    attrs = sweep.open_cube(cube).attrs
    assert (attrs["doubts"], json.loads(attrs["config"])["acknowledge"]) == ("[]", ["unit_weight"])
    assert computed == [] and attrs["compression"] == "none"


def declare(*cautions):
    limits = {"high": 1.5, "steep": 0.5}
    sweep.model(
        name="checked",
        parameters=[Parameter("a")],
        outputs=[Output("y")],
        flags=[Flag(name, f"a is {name}", status=Status.COMPUTED) for name in cautions],
        revision=1,
    )(lambda a: {"y": 2 * a} | {name: a > limits[name] for name in cautions})


@pytest.mark.filterwarnings("ignore::sweep.SweepWarning")
@pytest.mark.parametrize("earlier", [(), ("high",)])
@pytest.mark.parametrize("work", ["none", "resume", "extend"])
def test_a_cube_never_claims_checks_that_it_was_begun_without(geosweep, tmp_path, earlier, work):
    config, cube = tmp_path / "c.toml", tmp_path / "c"
    text = 'model = "checked"\nchunks.a = 1\nparameters.a = %s'
    declare(*earlier)
    config.write_text(text % [0, 1, 2, 3])
    expected = sweep.run(config, tmp_path / "expected").load()
    config.write_text(text % [0, 1, 2, 3][: 3 if work == "extend" else 4])
    sweep.run(config, cube)
    if work == "resume":
        (cube / "status" / "c.3").unlink()

    # The new caution even takes the old one's bit.
    declare("steep", "high")
    config.write_text(text % [0, 1, 2, 3])
    ended = geosweep("run", config, "-o", cube, *["--extend"] * (work == "extend"))
    assert ended.status == 0 and ended.err.count("with fewer checks: it lacks steep") == 1
    xr.testing.assert_identical(sweep.open_cube(cube).load(), expected)
    assert "fewer checks" not in geosweep("run", config, "-o", cube, "--overwrite").err
    np.testing.assert_array_equal(sweep.open_cube(cube).caution, [0, 1, 3, 3])
