"""Writing a netCDF file, chunk by chunk."""

import io
import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import dask.config
import xarray as xr
from dask.callbacks import Callback

from sweep.core import VERSION
from sweep.io.ownership import seal
from sweep.io.replacing import replacing


def write_netcdf(result: xr.Dataset, path: Path) -> None:
    plain = result.drop_encoding().assign_attrs(source=f"geosweep {VERSION}")
    for name, array in list(plain.data_vars.items()):
        if array.chunks and array.size:
            # HDF5 then takes each chunk in one write, however the cube is cut.
            shape = array.data.chunksize
            plain[name] = array.variable.chunk(dict(zip(array.dims, shape, strict=True)))
            plain[name].encoding["chunksizes"] = shape
    with replacing(path) as partial:
        with (
            _UnfailingFile(partial) as file,
            file.failing_afterwards(),
            dask.config.set(scheduler="synchronous"),
            Callback(pretask=lambda *task: file.check()),
        ):
            target: Any = file
            plain.to_netcdf(target, engine="h5netcdf")
        seal(partial)


class _UnfailingFile(io.FileIO):
    """HDF5 crashes the process after a write has failed, so it must never learn of one.

    From the first failure on, what it writes is held in memory, where it can read it back.
    """

    def __init__(self, path: Path) -> None:
        super().__init__(path, "w+")
        self.failure: BaseException | None = None
        self.held: list[tuple[int, bytes]] = []

    def check(self) -> None:
        if self.failure:
            raise self.failure

    @contextmanager
    def failing_afterwards(self) -> Iterator[None]:
        """Ctrl-C would fail a write too, so that also waits."""

        def interrupt(*details: object) -> None:
            self.failure = KeyboardInterrupt()

        hears = threading.current_thread() is threading.main_thread()
        usual = signal.signal(signal.SIGINT, interrupt) if hears else None
        try:
            yield
        finally:
            if hears:
                signal.signal(signal.SIGINT, usual)
        self.check()

    def write(self, data: Any, /) -> int:
        start, whole = self.tell(), memoryview(data).cast("B")
        left = whole
        try:
            while left and not self.failure:
                left = left[super().write(left) :]
        except OSError as error:
            self.failure = error
        if left:
            self.held.append((start, bytes(whole)))
            self.seek(start + len(whole), os.SEEK_SET)
        return len(whole)

    def readinto(self, buffer: Any, /) -> int:
        start, view = self.tell(), memoryview(buffer).cast("B")
        found = super().readinto(view) or 0
        view[found:] = bytes(len(view) - found)
        for offset, data in self.held:
            low, high = max(start, offset), min(start + len(view), offset + len(data))
            if low < high:
                view[low - start : high - start] = data[low - offset : high - offset]
        return len(view)

    def truncate(self, size: int | None = None, /) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.failure = self.failure or error
            return size or 0
