"""A cube at an fsspec URL, such as one in an object store."""

import re
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from math import inf
from posixpath import basename, dirname
from typing import Any

import fsspec

from sweep.core.errors import InputError, RunError
from sweep.io.cube.files import Bytes, Files

# A user and password, or a token. What stands before the @ of an Azure URL is only a container.
_LOGIN = re.compile(r"(?<=://)(?:[^/@]*:.*|(?<!abfs://)(?<!abfss://)(?<!az://)[^/@]*)@")
_QUERY = re.compile(r"\?.*")
_PAUSES = (0.2, 1.0, 4.0)


class RemoteFiles(Files):
    """Only the URL is pickled: a worker finds its own credentials, as fsspec does anywhere."""

    concurrency = 16

    def __init__(self, url: str) -> None:
        self.url = url.rstrip("/")
        self.name = _QUERY.sub("?***", _LOGIN.sub("***@", self.url))
        scheme = url.partition(":")[0]
        try:
            fsspec.get_filesystem_class(scheme)
        except ImportError as error:
            mend = "Install it: pip install s3fs" if scheme == "s3" else error
            raise InputError(f"{self}: support for {scheme}:// is missing. {mend}") from None
        except ValueError:
            raise InputError(
                f"{self}: {scheme}:// is not a known kind of URL. Give a path, or a URL like "
                "s3://bucket/cube.zarr."
            ) from None
        if scheme in ("s3", "s3a") and self.name != self.url:
            raise InputError(
                f"{self}: an S3 URL takes no credentials. Set AWS_ACCESS_KEY_ID and "
                "AWS_SECRET_ACCESS_KEY, or AWS_PROFILE."
            )

    @property
    def store(self) -> str:
        return self.url

    def is_file(self, folder: str = "") -> bool:
        with self._reaching(folder) as (fs, path):
            return bool(fs.isfile(path))

    def _entries(self, folder: str) -> Iterator[str]:
        with self._reaching(folder) as (fs, path), suppress(FileNotFoundError):
            listed = (entry.rstrip("/") for entry in fs.ls(path, detail=False))
            return iter([basename(entry) for entry in listed if entry != path])
        return iter(())

    def exists(self, key: str) -> bool:
        for pause in _PAUSES:
            with suppress(RunError):
                return self._is_there(key)
            time.sleep(pause)
        return self._is_there(key)

    def _is_there(self, key: str) -> bool:
        # fsspec's own `exists` answers a network error with False.
        with self._reaching(key) as (fs, path), suppress(FileNotFoundError):
            fs.info(path)
            return True
        return False

    def read(self, key: str) -> bytes | None:
        with self._reaching(key) as (fs, path), suppress(FileNotFoundError):
            return bytes(fs.cat_file(path))
        return None

    def write(self, key: str, parts: Sequence[Bytes]) -> None:
        with self._reaching(key, "written") as (fs, path):
            # Object stores, whose drivers are asynchronous, have no folders: it would be a bucket.
            if not fs.async_impl:
                fs.makedirs(dirname(path), exist_ok=True)
            fs.pipe_file(path, b"".join(parts))

    def remove(self, key: str) -> None:
        with self._reaching(key, "written") as (fs, path), suppress(FileNotFoundError):
            if not fs.isdir(path):
                fs.rm_file(path)
            elif not (fs.async_impl or fs.ls(path)):
                fs.rmdir(path)

    def used_bytes(self) -> int:
        with self._reaching() as (fs, root):
            return sum(entry["size"] for entry in fs.find(root, detail=True).values())

    def free_bytes(self) -> float:
        return inf

    @contextmanager
    def _reaching(self, key: str = "", verb: str = "read") -> Iterator[tuple[Any, str]]:
        """The file system and the path of a key. Each driver has errors of its own to translate."""
        try:
            # Other processes write here too, so a remembered listing would be wrong.
            fs, root = fsspec.url_to_fs(self.url, use_listings_cache=False)
            yield fs, f"{root}/{key}".rstrip("/")
        except Exception as error:
            # A driver's message may quote any part of the URL.
            detail = f": {error}" if self.name == self.url else ""
            raise RunError(
                f"{self}: cannot be {verb} ({type(error).__name__}{detail}). Check the URL, the "
                "connection and your credentials."
            ) from None
