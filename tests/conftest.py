import os
import shutil
from collections import namedtuple
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=20, database=None)
settings.load_profile("seeded")

ROOT = Path(__file__).parent.parent
Ended = namedtuple("Ended", "status out err")
QUIET = (
    "--disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync"
)

# Commands that the tests start keep their compiled code out of the user's own cache.
os.environ.setdefault("JAX_COMPILATION_CACHE_DIR", str(ROOT / ".pytest_cache" / "jax"))
os.environ.setdefault("JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS", "0")


@pytest.fixture
def x64():
    """Double precision, for tests that call kernels directly. The engine sets its own."""
    import jax

    with jax.enable_x64(True):
        yield


@pytest.fixture(scope="session")
def shared():
    """Find a file of third-party data beside the checkout, or skip the test."""

    def find(name):
        path = ROOT.parent / "shared" / name
        if not path.exists():
            pytest.skip(f"../shared/{name} is third-party data that is not shipped")
        return path

    return find


@pytest.fixture
def geosweep(capsys, monkeypatch):
    """Run the command in this process. Returns its exit status, stdout and stderr."""
    from sweep.cli.app import main

    monkeypatch.delenv("GEOSWEEP_TRACEBACK", raising=False)

    def call(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as ended:
            main([str(argument) for argument in arguments])
        return Ended(ended.value.code or 0, *capsys.readouterr())

    return call


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium")
    if chromium is None:
        pytest.skip("there is no chromium on PATH (on Debian: apt-get install chromium)")
    api = pytest.importorskip("playwright.sync_api")
    with api.sync_playwright() as playwright:
        launched = playwright.chromium.launch(executable_path=chromium, args=QUIET.split())
        yield launched
        launched.close()
