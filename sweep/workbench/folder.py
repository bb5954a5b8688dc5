"""The working folder. Nothing outside it is touched, and nothing in it is written over."""

import re
from collections.abc import Mapping
from itertools import count
from pathlib import Path, PureWindowsPath
from typing import Any

from sweep.config.document import read_document
from sweep.config.examples import copy_example, example_files, read_example
from sweep.core.errors import InputError, listing
from sweep.io.replacing import cause_of
from sweep.io.text import check_inside
from sweep.workbench.configs import config_text, for_page, moved

RESULTS, EXAMPLES, DATA = "results", "examples", "data"
FIELD_FILES = (
    ".csv",
    ".txt",
    ".tsv",
    ".dat",
    ".xlsx",
    ".xlsm",
    ".xls",
    ".ods",
    ".ags",
    ".f25",
    ".fwd",
)

_MOST_LISTED = 300


class Folder:
    def __init__(self, root: Path) -> None:
        self.root = root

    def path(self, name: str) -> Path:
        return check_inside(self.root, self.root / name)

    def name_of(self, path: Path) -> str:
        return path.relative_to(self.root).as_posix()

    def openable(self) -> list[str]:
        """Its configs and cubes, and the workbench's results, the newest first."""
        patterns = ("*.toml", "*.zarr", f"{RESULTS}/*.zarr")
        found = [path for own in patterns for path in self.root.glob(own) if not path.is_symlink()]
        found.sort(key=lambda path: -path.stat().st_mtime)
        return [self.name_of(p) for p in found[:_MOST_LISTED] if p.name != "pyproject.toml"]

    def read_config(self, name: str) -> dict[str, Any]:
        """With the files that it names seen from the working folder."""
        path = self.path(name)
        if path.suffix.lower() != ".toml":
            raise InputError(f"{name}: open a config, which ends in .toml, or a cube.")
        return moved(for_page(read_document(path).content), self.name_of(path.parent))

    def example(self, name: str) -> tuple[dict[str, Any], list[str]]:
        """The example's config, whose files are copied here, and any warnings."""
        document, notes = read_example(name), []
        for file in [*example_files(document)][1:]:
            own = self.path(f"{EXAMPLES}/{file.as_posix()}")
            if not copy_example(file, self.root / EXAMPLES):
                notes.append(
                    f"{self.name_of(own)} differs from the example's, and is used as it is."
                )
        return moved(for_page(document.content), EXAMPLES), notes

    def keep_upload(self, name: str, content: bytes) -> str:
        given = PureWindowsPath(name)
        if given.suffix.lower() not in FIELD_FILES:
            raise InputError(
                f"{given.name:.80}: a field file ends in one of {listing(FIELD_FILES)}."
            )
        return self._keep(f"{DATA}/{file_stem(given.stem)}", given.suffix.lower(), content)

    def keep_config(self, name: str, config: Mapping[str, Any]) -> str:
        return self._keep(file_stem(name), ".toml", config_text(config).encode(errors="replace"))

    def _keep(self, stem: str, suffix: str, content: bytes) -> str:
        """Under the first name that is free, or that holds the same already."""
        names = (stem + f"-{number}" * (number > 1) + suffix for number in count(1))
        while True:
            path = self.path(name := next(names))
            if path.is_file() and path.stat().st_size == len(content):
                if path.read_bytes() == content:
                    return name
            elif not path.exists():
                return self._write(path, content)

    def _write(self, path: Path, content: bytes) -> str:
        try:
            path.parent.mkdir(exist_ok=True)
            with path.open("xb") as file:
                try:
                    file.write(content)
                    file.flush()
                except OSError:
                    path.unlink()
                    raise
        except OSError as error:
            raise InputError(f"{self.name_of(path)}: cannot write it: {cause_of(error)}") from None
        return self.name_of(path)


def file_stem(text: str) -> str:
    """A name that any system can hold, and that leads to no other folder."""
    stem = re.sub(r"[^\w-]+", "_", text).strip("_-")[:60] or "untitled"
    return f"{stem}_" if re.fullmatch(r"(?i)con|prn|aux|nul|(com|lpt)\d", stem) else stem
