"""A fit that goes to a table can be interrupted like one that goes to a cube."""

import pytest
import xarray as xr

import sweep
from sweep.analysis.fit.job import FitJob

CONFIG = """
model = "line_load"
chunks.group = 1
parameters = { force = { fit = [1, 500] }, x = 0 }
[data]
observed = "sigma_z"
values = { drop = [1, 1, 2, 2, 3, 3], z = [1, 2, 1, 2, 1, 2], sigma_z = [64, 31, 32, 17, 20, %s] }
"""


@pytest.fixture
def config(tmp_path):
    (tmp_path / "fit.toml").write_text(CONFIG % 9)
    return tmp_path / "fit.toml"


@pytest.fixture
def interrupted(geosweep, config, monkeypatch):
    """Press Ctrl-C during the last fit. Gives the table's path, and the tasks computed since."""
    tasks, compute, table = [], FitJob.compute, config.with_name("fits.csv")
    table.write_text("earlier")

    def pressing(job, task, emit):
        tasks.append(task)
        if tasks == [0, 1, 2] and not table.with_name("pressed").exists():
            table.with_name("pressed").touch()
            raise KeyboardInterrupt
        return compute(job, task, emit)

    monkeypatch.setattr("sweep.engine.devices.Device.threads", 1)
    monkeypatch.setattr(FitJob, "compute", pressing)
    ended = geosweep("fit", config, "-o", table, "--overwrite")
    assert ended.status == 130 and "To resume, run the same command again." in ended.err
    assert table.read_text() == "earlier"
    tasks.clear()
    return table, tasks


@pytest.mark.parametrize(("reading", "left"), [(9, [2]), (11, [0, 1, 2])], ids=["same", "edited"])
def test_the_same_command_fits_only_what_is_left(geosweep, config, interrupted, reading, left):
    table, tasks = interrupted
    config.write_text(CONFIG % reading)
    assert geosweep("fit", config, "-o", table, "--overwrite").status == 0
    assert tasks == left
    assert {path.name for path in table.parent.iterdir()} == {"fit.toml", "fits.csv", "pressed"}
    sweep.fit(config, table.with_name("undisturbed.csv"))
    assert table.read_text() == table.with_name("undisturbed.csv").read_text()


def test_python_still_gets_the_cube_in_memory(config):
    xr.testing.assert_equal(sweep.fit(config, config.with_name("fits.xlsx")), sweep.fit(config))


def test_workers_need_not_see_the_tables_folder(config, monkeypatch):
    from sweep.engine import cluster

    sent, pack = [], cluster.pack
    monkeypatch.setattr(cluster, "pack", lambda given: sent.append(given[1]) or pack(given))
    cube = sweep.fit(config, config.with_name("fits.csv"), workers=1)
    xr.testing.assert_allclose(cube.force, sweep.fit(config).force)
    assert sent == [None]
