"""A claim at a URL, on a connection that drops."""

import uuid

import pytest
from fsspec.implementations.memory import MemoryFileSystem

import sweep
from sweep.io.cube.locations import open_files
from sweep.io.cube.locking import claimed


@pytest.fixture
def dropping(monkeypatch):
    """A claim, and a list of errors that the next look-ups raise."""
    errors, info = [], MemoryFileSystem.info

    def unsteady(fs, path, **more):
        if errors:
            raise errors.pop()
        return info(fs, path, **more)

    monkeypatch.setattr("sweep.io.cube.remote._PAUSES", (0, 0, 0))
    monkeypatch.setattr(MemoryFileSystem, "info", unsteady)
    with claimed(open_files(f"memory://{uuid.uuid4().hex}")) as claim:
        yield claim, errors


def test_a_passing_error_is_retried(dropping):
    claim, errors = dropping
    errors += [TimeoutError(), ConnectionResetError()]
    claim.check()
    assert not errors


def test_a_lasting_error_is_named_and_not_taken_for_a_takeover(dropping):
    claim, errors = dropping
    errors += [ConnectionResetError("reset by peer")] * 4
    with pytest.raises(sweep.RunError, match=r"cannot be read \(ConnectionResetError: reset by"):
        claim.check()
