"""Which files may be written over: never an input, and unasked only what geosweep wrote.

A page or a netCDF file ends in a *seal*, a checksum of the rest, and a workbook has a comment in
its archive. Editing the file breaks the one and drops the other. The first release marked nothing,
so its files are known by their form. So are CSV files and pictures: these count as the user's only
where geosweep evidently did not write them.
"""

import csv
import hashlib
import io
import re
import zipfile
import zlib
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from sweep.core.errors import InputError

WORKBOOK_MARK = b"Written by geosweep"

_SEAL = b"\n<!-- geosweep %08x -->\n"
SEAL_SIZE = len(_SEAL % 0)
_HEAD = 2**16
_VALUE = re.compile(r"(-?(0|[1-9]\d*)(\.(0|\d*[1-9]))?(e[-+]\d\d+)?|-?inf|True|False)?")


def check_place(path: Path) -> None:
    if not path.parent.is_dir():
        raise InputError(f"{path}: there is no folder {path.parent}.")
    if path.is_dir():
        raise InputError(f"{path}: is a folder. Choose another name.")


def check_not_input(path: Path, inputs: Iterable[Path]) -> None:
    if any(_is_same(path, source) for source in inputs):
        raise _is_input(path)


def fingerprints(paths: Iterable[Path]) -> dict[str, str]:
    """The names and SHA-256 of some files, by which they are known wherever they are moved."""
    found = {}
    for path in paths:
        with suppress(OSError), path.open("rb") as file:
            found[path.name] = hashlib.file_digest(file, "sha256").hexdigest()
    return found


def check_not_recorded(path: Path, inputs: Mapping[str, str], near: Path, overwrite: bool) -> None:
    """Refuse a file that a cube in the folder `near` was made from, going by its `fingerprints`."""
    if inputs and path.is_file() and {*fingerprints([path]).values()} & {*inputs.values()}:
        raise _is_input(path)
    check_not_input(path, (near / name for name in inputs))
    if path.exists() and not overwrite and path.name.lower() in map(str.lower, inputs):
        raise InputError(
            f"{path}: the cube was made from a file of this name. Choose another name, or if this "
            "is not that file, replace it with --overwrite."
        )


def _is_input(path: Path) -> InputError:
    return InputError(
        f"{path}: is an input of these results, and is never written over. Choose another name."
    )


def _is_same(first: Path, second: Path) -> bool:
    with suppress(OSError, ValueError):
        return first.samefile(second)
    return False


def check_own(path: Path, overwrite: bool) -> None:
    """Refuse to replace a file that geosweep did not write, or that has been changed since."""
    if overwrite or not path.is_file() or not path.stat().st_size:
        return
    with suppress(OSError, ValueError, KeyError, csv.Error, zipfile.BadZipFile, zlib.error):
        if _IS_OWN[path.suffix.lower()](path):
            return
    raise InputError(
        f"{path}: geosweep did not write this file, or it has been changed since. Choose another "
        "name, or replace it with --overwrite."
    )


def seal(path: Path) -> None:
    """Browsers read the seal as a comment, and HDF5 reads nothing past its own end."""
    mark = _seal_of(path, path.stat().st_size)
    with path.open("ab") as file:
        file.write(mark)


def _seal_of(path: Path, size: int) -> bytes:
    checksum = 0
    with path.open("rb") as file:
        for start in range(0, size, _HEAD):
            checksum = zlib.crc32(file.read(min(_HEAD, size - start)), checksum)
    return _SEAL % checksum


def _is_sealed(path: Path) -> bool:
    mark = _tail(path)[-SEAL_SIZE:]
    return b"geosweep" in mark and mark == _seal_of(path, path.stat().st_size - SEAL_SIZE)


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(_HEAD)


def _tail(path: Path) -> bytes:
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - _HEAD, 0))
        return file.read()


def _is_own_page(path: Path) -> bool:
    head, tail = _head(path), _tail(path)
    return _is_sealed(path) or (
        b"content=\"default-src 'none'; script-src 'sha256-" in head
        and b'name="generator"' not in head
        and tail.endswith(b"</script>\n</body>\n</html>")
        and b" UTC, by geosweep " in path.read_bytes()
    )


def _is_own_netcdf(path: Path) -> bool:
    if _is_sealed(path):
        return True
    import h5py

    with h5py.File(path, "r") as file:
        names = {*file.attrs}
    # A whole cube has a plan, and an export of a later release names its source.
    return names >= {"config_hash", "format_version"} and not names & {"plan", "doubts", "source"}


def _is_own_workbook(path: Path) -> bool:
    with zipfile.ZipFile(path) as book:
        if book.comment == WORKBOOK_MARK:
            return True
        with book.open("xl/worksheets/sheet1.xml") as sheet, book.open("xl/workbook.xml") as index:
            start, sheets = sheet.read(_HEAD), re.findall(rb"<sheet [^>]*", index.read(_HEAD))
        with book.open("docProps/core.xml") as properties:
            by_openpyxl = b">openpyxl<" in properties.read(_HEAD)
    # Only a sheet that was streamed out does not state its size.
    named = [b'name="geosweep"' in sheet for sheet in sheets] == [True]
    return named and by_openpyxl and b"<dimension" not in start


def _is_own_csv(path: Path) -> bool:
    """Plain names over rows of one length, which end in a number as Python writes it."""
    head = _head(path)
    lines = head[: head.rfind(b"\n") + 1].decode("utf-8-sig")
    if not lines or "\r" in lines or not _tail(path).endswith(b"\n"):
        return False
    names, *rows = csv.reader(io.StringIO(lines))
    if names[:2] == ["case", "fit_status"]:
        return True
    # A label may hold line breaks, so the head may end inside a row.
    rows = rows[:-1] if len(head) == _HEAD else rows
    return all(name.isidentifier() for name in names) and all(
        len(row) == len(names) and _VALUE.fullmatch(row[-1]) for row in rows
    )


def _is_own_svg(path: Path) -> bool:
    head = _head(path)
    return b"<dc:title>Matplotlib v" in head and b'.dtd">\n<svg xmlns:xlink=' in head.replace(
        b"\r", b""
    )


def _is_own_pdf(path: Path) -> bool:
    # A reader adds its notes after the end.
    return b"/Producer (Matplotlib" in (data := path.read_bytes()) and data.count(b"%%EOF") == 1


_IS_OWN: dict[str, Callable[[Path], bool]] = {
    ".csv": _is_own_csv,
    ".xlsx": _is_own_workbook,
    ".nc": _is_own_netcdf,
    ".html": _is_own_page,
    ".htm": _is_own_page,
    ".png": lambda path: b"Software\0Matplotlib" in _head(path),
    ".svg": _is_own_svg,
    ".pdf": _is_own_pdf,
}
