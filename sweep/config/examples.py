"""The example configs, which are installed with the package."""

import shutil
from collections.abc import Iterator
from pathlib import Path

from sweep.config.document import Document, read_document
from sweep.core.errors import InputError, suggest

_BESIDE = Path(__file__).parents[2]
# A checkout has its own, which are newer than any that were installed from it.
FOLDER = _BESIDE / ("configs" if (_BESIDE / "pyproject.toml").exists() else "geosweep_examples")


def example_titles() -> dict[str, str]:
    return {p.stem: read_document(p).content["title"] for p in sorted(FOLDER.glob("*.toml"))}


def read_example(name: str) -> Document:
    names = [path.stem for path in FOLDER.glob("*.toml")]
    if name not in names:
        raise InputError(f'there is no example "{name}". {suggest(name, names)}')
    return read_document(FOLDER / f"{name}.toml")


def example_files(document: Document) -> Iterator[Path]:
    """An example's config and all that it reads, relative to `FOLDER`."""
    assert document.path
    yield document.path.relative_to(FOLDER)
    for path in document.data_files:
        if path.suffix == ".toml":
            yield from example_files(read_document(path))
        else:
            yield path.relative_to(FOLDER)


def copy_example(file: Path, folder: Path) -> bool:
    """Copy one file, unless one is there. Returns whether that is now the same as the example."""
    source, target = FOLDER / file, folder / file
    if target.exists():
        return target.read_bytes() == source.read_bytes()
    target.parent.mkdir(parents=True, exist_ok=True)
    shutil.copyfile(source, target)
    return True
