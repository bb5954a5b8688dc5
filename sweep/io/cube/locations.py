"""Telling a cube's path from its URL."""

import os
import re

from sweep.io.cube.files import Files, LocalFiles, Location

_URL = re.compile(r"(\w+::)*[a-z][\w+.-]+://", re.IGNORECASE)


def open_files(location: Location) -> Files:
    """The files at a path or at an fsspec URL."""
    text = os.fspath(location)
    if text.startswith("file://") or not _URL.match(text):
        return LocalFiles(text.removeprefix("file://"))
    from sweep.io.cube.remote import RemoteFiles

    return RemoteFiles(text)
