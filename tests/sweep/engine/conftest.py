import os
import sys
from pathlib import Path

import numpy as np
import pytest

import sweep
from sweep.analysis.grid.job import SweepJob
from sweep.core.registry import load_plugin
from tests.processes import loopback as sockets
from tests.processes.commands import Site, contents

ROOT = Path(__file__).parents[3]


@pytest.fixture
def computed(monkeypatch):
    """The number of points in each task that is computed in this process."""
    tasks, compute = [], SweepJob.compute

    def counting(job, task, emit):
        (index,) = job.plan.chunks(job.variables[-1], task)
        tasks.append(np.prod([s.stop - s.start for s in job.plan.region(job.variables[-1], index)]))
        return compute(job, task, emit)

    monkeypatch.setattr(SweepJob, "compute", counting)
    return tasks


@pytest.fixture(scope="module")
def loopback(tmp_path_factory):
    """Confine this process and those it starts to 127.0.0.1, and fail if any tried to leave."""
    record = tmp_path_factory.mktemp("sockets") / "stray"
    paths = [str(ROOT / "tests" / "processes" / "site"), str(ROOT)]
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv(sockets.RECORD, str(record))
        patch.setenv("PYTHONPATH", os.pathsep.join(paths))
        patch.setattr(sys, "path", [*paths, *sys.path])
        sockets.confine(patch.setattr)
        yield
    assert not record.exists(), record.read_text()


@pytest.fixture
def site(tmp_path):
    site = Site(tmp_path / "site")
    yield site
    site.hold.unlink(missing_ok=True)


@pytest.fixture(scope="session")
def undisturbed(tmp_path_factory):
    """The files of a site's cube, from a run in this process."""
    site = Site(tmp_path_factory.mktemp("undisturbed") / "site")
    load_plugin(Path(site.plugin))
    cube = sweep.run(site.config, site.cube)
    np.testing.assert_allclose(cube.y, cube.a * np.sin(cube.x), rtol=1e-15)
    return contents(site.cube)


@pytest.fixture
def assert_resumes(site, undisturbed, geosweep):
    """Check that the site's cube is seen as unfinished, and that a run adds just what it lacks."""

    def check():
        site.hold.unlink(missing_ok=True)
        with pytest.warns(sweep.SweepWarning, match="unfinished"):
            sweep.open_cube(site.cube)
        lacking = set(range(12)) - site.finished()
        assert geosweep(*site.run).status == 0
        assert sorted(a for a, pid in site.visits() if pid == os.getpid()) == sorted(lacking)
        assert contents(site.cube) == undisturbed

    return check
