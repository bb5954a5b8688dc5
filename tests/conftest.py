from pathlib import Path

import jax
import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=20, database=None)
settings.load_profile("seeded")

ROOT = Path(__file__).parent.parent


@pytest.fixture
def x64():
    """Double precision, for tests that call kernels directly. The engine sets its own."""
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
