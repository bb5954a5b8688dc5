"""JAX's own cache, which holds the programs of users' models."""

import os
import subprocess
import sys

import pytest

from sweep.engine import caching

PLUGIN = """
import sweep
@sweep.model(parameters=[sweep.Parameter("x")], outputs=[sweep.Output("y")])
def doubled(x):
    return {"y": 2 * x}
"""


def test_a_damaged_entry_is_replaced_without_a_word(tmp_path):
    (tmp_path / "mine.py").write_text(PLUGIN)
    (tmp_path / "c.toml").write_text('model = "doubled"\nparameters.x = [1, 2]')
    cache = tmp_path / "cache"

    def run():
        command = [sys.executable, "-m", "sweep", "run", tmp_path / "c.toml", "--overwrite"]
        command += ["-o", tmp_path / "c", "--plugin", tmp_path / "mine.py"]
        environment = os.environ | {"JAX_COMPILATION_CACHE_DIR": str(cache)}
        return subprocess.run(command, env=environment, check=True, capture_output=True).stderr

    run()
    (entry,) = cache.glob("jit_geosweep-*")
    whole = entry.read_bytes()
    (sound := cache / "jit_geosweep-other-cache").write_bytes(whole)
    entry.write_bytes(whole[:99])
    assert b"warning" not in run().lower()
    assert entry.stat().st_size > len(whole) / 2 and sound.exists()


@pytest.mark.parametrize(
    ("limit", "ours", "left"),
    [
        (("_MOST_BYTES", 250), True, "34"),
        (("_MOST_ENTRIES", 3), True, "234"),
        (("_MOST_ENTRIES", 3), False, "01234"),
    ],
)
def test_only_geosweeps_own_folder_is_bounded(tmp_path, monkeypatch, limit, ours, left):
    folder = tmp_path / "cache"
    monkeypatch.setattr("platformdirs.user_cache_dir", lambda name: str(folder) * ours)
    monkeypatch.setenv("JAX_COMPILATION_CACHE_DIR", str(folder))
    monkeypatch.setattr(caching, *limit)
    monkeypatch.setattr("warnings.showwarning", print)
    with caching.compilation_cache():
        folder.mkdir()
        (folder / "notes.txt").write_bytes(bytes(999))
        for age in range(5):
            (entry := folder / f"{age}-cache").write_bytes(bytes(100))
            os.utime(entry, (age, age))
    assert "".join(sorted(path.name[0] for path in folder.iterdir())) == left + "n"
