"""Writing a user's file so that one already there is replaced only by a whole one."""

import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from sweep.core.errors import InputError

# Windows's "access is denied" and "in use by another process".
_HELD_OPEN = (5, 32)
_PAUSES = (0.002, 0.01, 0.05, 0.1, 0.2, 0.4, 0.8, 1.6)


def patiently(change: Callable[[], object]) -> None:
    """Rename or delete. Windows refuses while a virus scanner or a reader has the file open."""
    for pause in (*_PAUSES, None):
        try:
            change()
            return
        except OSError as error:
            if pause is None or not _is_held_open(error):
                raise
            time.sleep(pause)


def cause_of(error: OSError) -> str:
    """Why a file could not be written, to end a sentence with."""
    mend = ". Close any program that has it open" * _is_held_open(error)
    return f"{(error.strerror or str(error)).rstrip('.')}{mend}."


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A hidden path to write, which becomes `path` if the block succeeds and is removed if not."""
    partial = path.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        yield partial
        patiently(lambda: partial.replace(path))
    except OSError as error:
        raise InputError(f"{path}: cannot write the file: {cause_of(error)}") from None
    finally:
        with suppress(OSError):
            patiently(partial.unlink)


def _is_held_open(error: OSError) -> bool:
    return getattr(error, "winerror", None) in _HELD_OPEN
