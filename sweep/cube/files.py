"""The files of one cube, by key. A file appears whole or not at all."""

import os
import shutil
import uuid
from collections.abc import Sequence
from pathlib import Path

Location = str | os.PathLike[str]
Bytes = bytes | memoryview

_PARTIAL = ".geosweep-partial"


class LocalFiles:
    """A cube in a folder."""

    def __init__(self, location: Location) -> None:
        self.name = os.fspath(location)
        self.path = Path(location).expanduser().absolute()

    def __str__(self) -> str:
        return self.name

    @property
    def store(self) -> str:
        """What zarr is given to open."""
        return str(self.path)

    def is_file(self) -> bool:
        """Whether a plain file stands where the cube, or a folder above it, would be."""
        return not self._nearest().is_dir()

    def names(self, folder: str = "") -> list[str]:
        """The entries of a folder, without files that are still being written."""
        try:
            entries = [entry.name for entry in os.scandir(self.path / folder)]
        except (FileNotFoundError, NotADirectoryError):
            return []
        return [name for name in entries if not name.endswith(_PARTIAL)]

    def read(self, key: str) -> bytes | None:
        try:
            return (self.path / key).read_bytes()
        except (FileNotFoundError, NotADirectoryError, IsADirectoryError):
            return None

    def write(self, key: str, parts: Sequence[Bytes]) -> None:
        target = self.path / key
        target.parent.mkdir(parents=True, exist_ok=True)
        partial = target.with_name(uuid.uuid4().hex + _PARTIAL)
        try:
            with partial.open("wb") as file:
                file.writelines(parts)
            partial.replace(target)
        except BaseException:
            partial.unlink(missing_ok=True)
            raise

    def remove(self, key: str) -> None:
        """Delete a file, or a folder with all that it holds."""
        target = self.path / key
        if target.is_dir() and not target.is_symlink():
            shutil.rmtree(target)
        else:
            target.unlink(missing_ok=True)

    def remove_partial(self) -> None:
        """Delete what an interrupted run was in the middle of writing."""
        for partial in self.path.rglob(f"*{_PARTIAL}"):
            partial.unlink(missing_ok=True)

    def used_bytes(self) -> int:
        return sum(path.stat().st_size for path in self.path.rglob("*") if path.is_file())

    def free_bytes(self) -> float:
        return shutil.disk_usage(self._nearest()).free

    def _nearest(self) -> Path:
        return next(path for path in (self.path, *self.path.parents) if path.exists())


Files = LocalFiles


def open_files(location: Location) -> Files:
    return LocalFiles(location)
