"""One writer for each cube.

The *lock* refuses a second run on this machine. It is the operating system's, on the cube's own
folder, so it leaves no file and ends with its process. It cannot reach other machines, nor workers
that outlive their run. For those there is the *claim*: a file that a run writes as it starts,
deleting any other, and that must still be there whenever a chunk is written.
"""

import errno
import hashlib
import os
import sys
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from sweep.core.errors import InputError, RunError
from sweep.io.cube.files import PARTIAL, Files, LocalFiles
from sweep.io.cube.swapping import current_folder, end_swap

_NO_LOCKS = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, errno.EBADF, errno.EINVAL)


@dataclass(frozen=True)
class Claim:
    """A run's right to write to a cube."""

    files: Files
    key: str

    def check(self) -> None:
        if not self.files.exists(self.key):
            raise RunError(
                f"{self.files}: another run has taken this cube over, or it was moved or deleted."
            )


@contextmanager
def claimed(files: Files) -> Iterator[Claim]:
    """Stop whatever else is writing to a cube, and clear away its leavings."""
    claim = Claim(files, f"run-{uuid.uuid4().hex}{PARTIAL}")
    files.write(claim.key, [b"A run is writing to this cube, or was interrupted.\n"])
    try:
        files.remove_partial(keep=claim.key)
        yield claim
    finally:
        with suppress(OSError, RunError):
            files.remove(claim.key)


@contextmanager
def locked(files: Files) -> Iterator[None]:
    """Hold a cube's lock, or refuse at once. The cube need not exist yet."""
    with ExitStack() as stack:
        if isinstance(files, LocalFiles) and sys.platform != "win32":
            # What is in the way is refused when it is read.
            if not files.is_file():
                _lock_folder(files, stack)
        else:
            _lock_by_name(files, stack)
            if isinstance(files, LocalFiles):
                end_swap(files.path.resolve())
        yield


def _lock_folder(files: LocalFiles, stack: ExitStack) -> None:
    home = files.path.resolve()
    while True:
        folder = current_folder(home)
        missing = [path for path in (folder, *folder.parents) if not path.exists()]
        with ExitStack() as attempt, suppress(FileNotFoundError):
            if folder == home:
                _make(files, home)
            descriptor = os.open(folder, os.O_RDONLY)
            attempt.callback(os.close, descriptor)
            _flock(files, descriptor)
            # The last holder may have moved or removed the folder since it was opened.
            if os.path.samestat(os.fstat(descriptor), folder.stat()):
                end_swap(home)
                attempt.callback(_remove_if_empty, missing)
                stack.push(attempt.pop_all())
                return


def _make(files: Files, folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise RunError(f"{files}: cannot be made: {error.strerror}. Give another path.") from None


def _flock(files: Files, descriptor: int) -> None:
    import fcntl

    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise _in_use(files) from None
    except OSError as error:
        # Some cluster file systems have no locks. The claim still holds there.
        if error.errno not in _NO_LOCKS:
            raise


def _remove_if_empty(folders: list[Path]) -> None:
    with suppress(OSError):
        for folder in folders:
            folder.rmdir()


def _lock_by_name(files: Files, stack: ExitStack) -> None:
    from filelock import FileLock, Timeout

    name = os.path.normcase(files.path.resolve()) if isinstance(files, LocalFiles) else files.store
    digest = hashlib.sha256(f"{Path.home()} {name}".encode()).hexdigest()[:24]
    try:
        stack.enter_context(FileLock(Path(tempfile.gettempdir(), f"geosweep-{digest}.lock"), 0))
    except Timeout:
        raise _in_use(files) from None


def _in_use(files: Files) -> InputError:
    return InputError(
        f"{files}: another geosweep is working on this cube. Wait for it to end, or stop it."
    )
