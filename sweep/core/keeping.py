"""Keeping compiled programs on disk, in the folder of JAX's own cache.

That cache is searched by the traced program, and tracing takes longer than a small sweep. Here a
program is filed under a hash of geosweep's whole source, so it must call no other code.
"""

import hashlib
import os
import pickle
import platform
import uuid
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import jax
import jaxlib.version
import numpy as np
from jax.experimental.serialize_executable import deserialize_and_load, serialize

import kernels
from sweep.core import LOADED

_MOST_KEPT = 500
_CHECKSUM = hashlib.sha256().digest_size


def kept(description: str, build: Callable[[str], Any], device: Any) -> Any:
    """The CPU program that `build(name)` compiles under that name, unless it is on disk.

    `description` must hold all that it depends on, besides the source and JAX's settings.
    """
    settings: Any = jax.config
    home = settings.jax_enable_compilation_cache and settings.jax_compilation_cache_dir
    if not home or "://" in home or not (source := _source_digest()):
        return build("geosweep")
    numpy: Any = np.show_config("dicts")
    machine = platform.node(), platform.machine(), numpy["SIMD Extensions"], device.id
    software = (
        source,
        jax.__version__,
        jaxlib.version.__version__,
        np.__version__,
        os.getenv("XLA_FLAGS"),
    )
    described = repr((description, machine, software, settings.jax_default_matmul_precision))
    path = Path(home, "programs", hashlib.sha256(described.encode()).hexdigest())
    with suppress(OSError):
        data = path.read_bytes()
        if hashlib.sha256(data[_CHECKSUM:]).digest() == data[:_CHECKSUM]:
            code, takes, gives = pickle.loads(data[_CHECKSUM:])
            return deserialize_and_load(code, takes, gives, device.client, [device])
    # A program that came from JAX's cache is saved without its code, so the name must be new to it.
    program = build(name := f"geosweep_{uuid.uuid4().hex}")
    # A cache that cannot be written costs only time.
    with suppress(OSError, NotImplementedError):
        if isinstance(program, jax.stages.Compiled):
            _write(path, pickle.dumps(serialize(program)))
        for twin in Path(home).glob(f"jit_{name}-*"):
            twin.unlink()
    return program


def _write(path: Path, data: bytes) -> None:
    """Add an entry, and drop the oldest."""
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
        # On Windows, `st_ctime` is when the file was made.
        if max((stat := path.stat()).st_ctime, stat.st_mtime) > LOADED:
            return None
    return digest.hexdigest() if paths else None
