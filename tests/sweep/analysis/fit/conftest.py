import pytest

from sweep import SweepWarning


@pytest.fixture(autouse=True)
def no_unexpected_warnings(recwarn):
    """A clean fit says nothing, so a test must expect every warning that it causes."""
    yield
    assert not [str(w.message) for w in recwarn if issubclass(w.category, SweepWarning)]
