"""The files of one cube, by key. A file appears whole or not at all."""

import ctypes
import os
import shutil
import sys
import uuid
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from sweep.core.errors import RunError
from sweep.io.replacing import cause_of, patiently

Location = str | os.PathLike[str]
Bytes = bytes | memoryview

# Ends the name of any file that is of use only while its run lasts.
PARTIAL = ".geosweep-partial"

# Where a file system cannot reserve, `os.posix_fallocate` would write to each block instead.
_fallocate = getattr(ctypes.CDLL(None), "fallocate64", None) if sys.platform == "linux" else None
_WORTH_RESERVING = 2**16


class Files(ABC):
    """A place for a cube. As text it is the name to show, which holds no credentials."""

    name: str
    # How many files are worth reading at once.
    concurrency = 1

    def __str__(self) -> str:
        return self.name

    @property
    @abstractmethod
    def store(self) -> str:
        """What zarr is given to open."""

    @abstractmethod
    def is_file(self, folder: str = "") -> bool:
        """Whether a plain file stands in the way of the cube, or of one of its folders."""

    def is_link(self, key: str) -> bool:
        return False

    def names(self, folder: str = "") -> Iterator[str]:
        """The entries of a folder, without files that are still being written."""
        return (name for name in self._entries(folder) if not name.endswith(PARTIAL))

    @abstractmethod
    def _entries(self, folder: str) -> Iterator[str]: ...

    @abstractmethod
    def exists(self, key: str) -> bool:
        """Raises where that cannot be told."""

    @abstractmethod
    def read(self, key: str) -> bytes | None: ...

    @abstractmethod
    def write(self, key: str, parts: Sequence[Bytes]) -> None: ...

    @abstractmethod
    def remove(self, key: str) -> None:
        """Delete a file, or a folder if it is empty."""

    def remove_partial(self, keep: str = "") -> None:
        """Delete what an interrupted run left behind."""
        for name in list(self._entries("")):
            if name.endswith(PARTIAL) and name != keep:
                self.remove(name)

    @abstractmethod
    def used_bytes(self) -> int: ...

    @abstractmethod
    def free_bytes(self) -> float: ...


class LocalFiles(Files):
    """A cube in a folder."""

    def __init__(self, location: Location) -> None:
        self.name = os.fspath(location)
        self.path = Path(location).expanduser().absolute()

    @property
    def store(self) -> str:
        return str(self.path)

    def is_file(self, folder: str = "") -> bool:
        return not _nearest(self.path / folder).is_dir()

    def is_link(self, key: str) -> bool:
        return (self.path / key).is_symlink()

    def _entries(self, folder: str) -> Iterator[str]:
        with (
            suppress(FileNotFoundError, NotADirectoryError),
            os.scandir(self.path / folder) as scan,
        ):
            yield from (entry.name for entry in scan)

    def exists(self, key: str) -> bool:
        try:
            (self.path / key).stat()
        except (FileNotFoundError, NotADirectoryError):
            return False
        except OSError as error:
            raise RunError(f"{self}: cannot be read: {cause_of(error)}") from error
        return True

    def read(self, key: str) -> bytes | None:
        try:
            return (self.path / key).read_bytes()
        except (FileNotFoundError, NotADirectoryError, IsADirectoryError):
            return None

    def write(self, key: str, parts: Sequence[Bytes]) -> None:
        target = self.path / key
        partial = target.with_name(uuid.uuid4().hex + PARTIAL)
        try:
            try:
                _write_new(partial, parts)
            except FileNotFoundError:
                target.parent.mkdir(parents=True, exist_ok=True)
                _write_new(partial, parts)
            patiently(lambda: partial.replace(target))
        except BaseException as error:
            with suppress(OSError):
                partial.unlink()
            if isinstance(error, OSError):
                raise RunError(f"{self}: cannot be written: {cause_of(error)}") from error
            raise

    def remove(self, key: str) -> None:
        target = self.path / key
        if target.is_dir() and not target.is_symlink():
            with suppress(OSError):
                patiently(target.rmdir)
        else:
            with suppress(FileNotFoundError, NotADirectoryError):
                patiently(target.unlink)

    def remove_partial(self, keep: str = "") -> None:
        super().remove_partial(keep)
        for partial in self.path.glob(f"*/*{PARTIAL}"):
            self.remove(f"{partial.parent.name}/{partial.name}")

    def used_bytes(self) -> int:
        total = 0
        for folder, _, names in os.walk(self.path):
            for name in names:
                # A run may be renaming the file.
                with suppress(FileNotFoundError):
                    total += Path(folder, name).stat().st_size
        return total

    def free_bytes(self) -> float:
        return shutil.disk_usage(_nearest(self.path)).free


def _nearest(path: Path) -> Path:
    return next((above for above in (path, *path.parents) if above.exists()), path)


def _write_new(path: Path, parts: Sequence[Bytes]) -> None:
    """Write a file in few system calls, since each hands the interpreter to another thread."""
    with path.open("wb", buffering=0) as file:
        # Asking for all the blocks at once is faster than page by page. A refusal is harmless.
        if _fallocate and (size := sum(map(len, parts))) >= _WORTH_RESERVING:
            _fallocate(file.fileno(), 0, ctypes.c_int64(0), ctypes.c_int64(size))
        for part in parts:
            left = memoryview(part)
            while left:
                left = left[file.write(left) :]
