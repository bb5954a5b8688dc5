"""Reading the files that users give: paths, size limits, byte-order marks and Unicode."""

import codecs
import os
from contextlib import suppress
from pathlib import Path, PureWindowsPath

from sweep.core.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# What TOML makes of the backslash in "data\table.csv".
_ESCAPES = str.maketrans({"\t": "\\t", "\n": "\\n", "\r": "\\r", "\f": "\\f", "\b": "\\b"})


_confined: list[Path] = []


def confine_to(root: Path) -> None:
    """From now on, in this process, refuse a config that names a file outside `root`."""
    _confined[:] = [root]


def check_inside(root: Path, path: Path) -> Path:
    """`path`, unless it leads out of `root`, even by a link."""
    with suppress(ValueError, OSError, RuntimeError):
        # Merely looking at a path on another computer would connect to it.
        if not path.drive.startswith("\\\\") or path.drive == root.drive:
            path.resolve().relative_to(root)
            return path
    raise InputError(
        f"{path} is outside the working folder, {root}. Copy the file into that, or start the "
        "workbench in a folder that holds it."
    )


def find_file(folder: Path, name: str | Path) -> Path:
    """The file that a config in `folder` names, even if the path was written on Windows."""
    if not _confined:
        return _found(folder, name)
    # Finding it looks at the path as it is written, so that is checked first.
    check_inside(_confined[0], folder / name)
    return check_inside(_confined[0], _found(folder, name))


def _found(folder: Path, name: str | Path) -> Path:
    written = str(name).translate(_ESCAPES)
    # Unlike Path.exists, this does not fail on a name that the system cannot hold.
    exists = os.path.exists
    if ("\\" not in written and not PureWindowsPath(written).drive) or exists(folder / name):
        return folder / name
    windows = PureWindowsPath(written)
    path = folder / windows.as_posix()
    if windows.drive and os.name != "nt" and not exists(path):
        raise InputError(
            f"{written} is a path on a Windows drive, which this computer does not have. Give "
            f'the path from the config\'s folder, as in file = "{windows.name}".'
        )
    return path


def read_limited(path: Path, limit: int) -> bytes:
    """A file's bytes, refused if there are more than `limit`."""
    try:
        with path.open("rb") as file:
            size = os.fstat(file.fileno()).st_size
            # A pipe has no size.
            data = file.read(limit + 1) if size <= limit else b""
    except (FileNotFoundError, ValueError):
        raise InputError("there is no such file.") from None
    except OSError as error:
        raise InputError(f"cannot read the file: {error.strerror}.") from None
    if max(size, len(data)) > limit:
        raise InputError(f"the file is larger than the limit of {limit / 2**20:g} MiB.")
    return data


def decode_unicode(data: bytes) -> str | None:
    """The text of UTF-8, UTF-16 or UTF-32 bytes, with plain line ends. None for other bytes."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    head = data[:4096]
    if encoding == "utf-8" and head.count(0) > len(head) / 4:
        # Unmarked UTF-16: mostly ASCII, so every other byte is zero.
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        return None
    return plain_lines(text)


def plain_lines(text: str) -> str:
    """Text without a byte-order mark, and with one kind of line end."""
    return text.lstrip("\N{BYTE ORDER MARK}").replace("\r\n", "\n").replace("\r", "\n")
