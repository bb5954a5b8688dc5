"""Keeping traced programs on disk, beside JAX's cache of compiled ones.

That cache is searched by the traced program, and tracing takes longer than a small sweep. A trace
is filed under a hash of geosweep's whole source, so it suits only programs that call no other code.
"""

import hashlib
import uuid
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import jax
import numpy as np
from jax import export

import kernels
from sweep.core import LOADED

_MOST_KEPT = 500
_CHECKSUM = hashlib.sha256().digest_size


def kept_trace(name: str, function: Any, arguments: Any, device: Any) -> Any:
    """A jitted function as an earlier process traced it for such `arguments`, if one has.

    `name` must hold all that the function depends on, besides the source and JAX's settings.
    """
    settings: Any = jax.config
    home = settings.jax_enable_compilation_cache and settings.jax_compilation_cache_dir
    if not home or "://" in home or not (source := _source_digest()):
        return function
    versions = jax.__version__, np.__version__, device.platform, device.device_kind
    tracing = settings.jax_enable_x64, settings.jax_default_matmul_precision
    key = hashlib.sha256(repr((name, source, versions, tracing)).encode()).hexdigest()
    path = Path(home, "traces", key)
    if (data := _read(path)) is None:
        data = export.export(function)(*arguments).serialize()
        _write(path, data)
    return export.deserialize(data).call


def _read(path: Path) -> bytearray | None:
    """None if the entry is missing or damaged."""
    with suppress(OSError):
        data = path.read_bytes()
        if hashlib.sha256(data[_CHECKSUM:]).digest() == data[:_CHECKSUM]:
            return bytearray(data[_CHECKSUM:])
    return None


def _write(path: Path, data: bytearray) -> None:
    """Add an entry, and drop the oldest. A cache that cannot be written costs only time."""
    with suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        partial = path.with_name(uuid.uuid4().hex)
        partial.write_bytes(hashlib.sha256(data).digest() + data)
        partial.replace(path)
        entries = sorted(path.parent.iterdir(), key=lambda entry: entry.stat().st_mtime)
        for entry in entries[:-_MOST_KEPT]:
            entry.unlink()


@cache
def _source_digest() -> str | None:
    """None if a file has changed since geosweep was loaded, and so may not be what is running."""
    digest = hashlib.sha256()
    packages = Path(kernels.__file__).parent, Path(__file__).parents[1]
    paths = [path for package in packages for path in sorted(package.rglob("*.py"))]
    for path in paths:
        digest.update(path.read_bytes())
        if path.stat().st_ctime > LOADED:
            return None
    return digest.hexdigest() if paths else None
