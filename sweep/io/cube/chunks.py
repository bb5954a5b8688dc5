"""Chunk files in zarr's format 3: little-endian values, perhaps compressed, and a CRC-32C.

Zarr's own write path copies a chunk several times, and storage is the bottleneck of a sweep. The
plan only ever writes whole chunks, so they go straight from the kernel's buffer to their file.
"""

import struct
from collections.abc import Sequence
from typing import Any

import numpy as np
from fastcrc import crc32
from numcodecs import blosc
from numpy.typing import NDArray

from sweep.core.variables import Variable
from sweep.io.cube.files import Bytes

# Begins the name of a file, among those of `status`, that holds the sums of an unfinished task.
BEGUN = "begun."

_LEVELS = {"lz4": 5, "zstd": 3}


def chunk_name(index: Sequence[int]) -> str:
    return ".".join(["c", *map(str, index)])


def chunk_key(variable: Variable, index: Sequence[int]) -> str:
    return f"{variable.name}/{chunk_name(index)}"


def compression_of(variable: Variable, compression: str) -> str:
    # Statuses are nearly constant, so compressing them is faster than writing them.
    return compression if variable.dtype.startswith("float") else "lz4"


def codecs(variable: Variable, compression: str) -> list[Any]:
    """The codecs that zarr must be told of, to read what `encode` writes."""
    from zarr.codecs import BloscCodec, Crc32cCodec

    name: Any = compression_of(variable, compression)
    if name == "none":
        return [Crc32cCodec()]
    size = np.dtype(variable.dtype).itemsize
    packing = BloscCodec(cname=name, clevel=_LEVELS[name], shuffle="shuffle", typesize=size)
    return [packing, Crc32cCodec()]


def encode(variable: Variable, values: NDArray[Any], compression: str) -> list[Bytes]:
    """The pieces of a chunk's file."""
    stored = np.ascontiguousarray(values, _stored_type(variable)).reshape(-1)
    if (name := compression_of(variable, compression)) != "none":
        packed = blosc.compress(stored, name.encode(), _LEVELS[name], blosc.SHUFFLE)
        stored = np.frombuffer(packed, np.uint8)
    body = stored.view(np.uint8).data
    return [body, _checksum(body)]


def is_intact(data: bytes) -> bool:
    """Whether a chunk's file matches its checksum."""
    return len(data) > 4 and data[-4:] == _checksum(memoryview(data)[:-4])


def decode(variable: Variable, data: bytes, compression: str) -> NDArray[Any]:
    """The flat values of an intact chunk."""
    body = memoryview(data)[:-4]
    raw = body if compression_of(variable, compression) == "none" else blosc.decompress(body)
    return np.frombuffer(raw, _stored_type(variable))


def _checksum(body: memoryview) -> bytes:
    # iSCSI's polynomial is that of CRC-32C. Zarr's own library for it holds up the other threads.
    return struct.pack("<I", crc32.iscsi(body))


def _stored_type(variable: Variable) -> np.dtype[Any]:
    return np.dtype(variable.dtype).newbyteorder("<")
