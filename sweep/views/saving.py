"""Writing a picture or a page, so that a file already there is replaced only by a whole one."""

import io
import warnings
from pathlib import Path
from urllib.parse import urlsplit

from matplotlib.figure import Figure

from sweep.core.errors import InputError, SweepWarning, listing
from sweep.io.ownership import check_place, seal
from sweep.io.replacing import replacing

PICTURE_SUFFIXES = (".png", ".svg", ".pdf")


def stored_name(location: str) -> str:
    """The last part of a cube's path, without its folder or a URL's credentials and query."""
    path = urlsplit(location).path if "://" in location else location
    return Path(path).name


def default_target(location: str, suffix: str) -> Path:
    """A file here that is named after a cube."""
    return Path(f"{Path(stored_name(location)).stem.strip('.') or 'cube'}{suffix}")


def check_target(path: Path, suffixes: tuple[str, ...]) -> None:
    """Refuse a path that cannot take the result, before any work is done."""
    if path.suffix.lower() not in suffixes:
        raise InputError(f"{path}: end the name with one of {listing(suffixes)}.")
    check_place(path)


def save_page(page: bytes, path: Path) -> None:
    with replacing(path) as partial:
        partial.write_bytes(page)
        seal(partial)


def save_figure(figure: Figure, path: Path, dpi: int) -> None:
    """Write a PNG, SVG or PDF. Letters that no font has give one warning, not one each."""
    buffer = io.BytesIO()
    with warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("always", "Glyph")
        figure.savefig(buffer, format=path.suffix.lower()[1:], dpi=dpi)
    others = [warning for warning in caught if not str(warning.message).startswith("Glyph")]
    for warning in others:
        warnings.warn(warning.message, stacklevel=3)
    if len(others) < len(caught):
        warnings.warn(
            f"{path}: no installed font has some letters of the labels, so they show as boxes. "
            "Install Noto Sans CJK, or use `geosweep report`.",
            SweepWarning,
            stacklevel=3,
        )
    with replacing(path) as partial:
        partial.write_bytes(buffer.getvalue())
