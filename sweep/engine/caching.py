"""Looking after JAX's cache of compiled code, which neither mends itself nor stops growing."""

import os
import re
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from pathlib import Path
from typing import Any

_FOLDER = "JAX_COMPILATION_CACHE_DIR"
_UNREADABLE = re.compile(r"Error reading persistent compilation cache entry for '(\w+)'")
_MOST_ENTRIES, _MOST_BYTES = 2000, 256 * 2**20


@contextmanager
def compilation_cache() -> Iterator[None]:
    """Turn the cache on, here and in workers. A folder of the user's choice is theirs to bound."""
    from platformdirs import user_cache_dir

    own = user_cache_dir("geosweep")
    os.environ.setdefault(_FOLDER, own)
    os.environ.setdefault("JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS", "0")
    mend_cache_on_warning()
    before = _changed(own)
    try:
        yield
    finally:
        # JAX's own limit fails on entries that were written without one.
        if os.environ[_FOLDER] == own and _changed(own) != before:
            with suppress(OSError):
                _trim(Path(own))


def mend_cache_on_warning() -> None:
    """JAX warns of a damaged entry before it compiles, and then writes one if none is there."""
    show = warnings.showwarning

    def mend_or_show(message: Warning | str, *details: Any, **more: Any) -> None:
        if not ((found := _UNREADABLE.match(str(message))) and _drop_damaged(found[1])):
            show(message, *details, **more)

    warnings.showwarning = mend_or_show


def _drop_damaged(name: str) -> bool:
    """Many programs share a name. The sound ones are those that JAX can unpack."""
    dropped = False
    with suppress(AttributeError, ImportError, OSError):
        unpack = import_module("jax._src.compilation_cache").decompress_executable
        folder = Path(sys.modules["jax"].config.jax_compilation_cache_dir)
        for entry in folder.glob(f"{name}-*-cache"):
            data = entry.read_bytes()
            try:
                unpack(data)
            except Exception:
                entry.unlink()
                dropped = True
    return dropped


def _changed(folder: str) -> int:
    with suppress(OSError):
        return Path(folder).stat().st_mtime_ns
    return 0


def _trim(folder: Path) -> None:
    """Drop the entries that have gone longest unused."""
    stats = {entry: entry.stat() for entry in [*folder.glob("*-cache"), *folder.glob("programs/*")]}
    latest = sorted(stats, key=lambda entry: -max(stats[entry].st_atime, stats[entry].st_mtime))
    total = 0
    for place, entry in enumerate(latest):
        total += stats[entry].st_size
        if place >= _MOST_ENTRIES or total > _MOST_BYTES:
            entry.unlink()
