"""Laying out an empty cube, so that an interruption at any moment leaves nothing misleading."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import zarr
from zarr.codecs import Crc32cCodec
from zarr.storage import MemoryStore

from sweep.core.variables import Coordinate, Variable
from sweep.io.cube.chunks import codecs
from sweep.io.cube.clearing import clear_cube
from sweep.io.cube.files import Files
from sweep.io.cube.header import ROOT

# One folder for each variable, rather than one for each index along each axis.
_KEYS: Any = {"name": "default", "separator": "."}
_COORDINATE_CHUNK = 2**20


class Arrays(NamedTuple):
    """What a cube holds. Each data variable comes with the shape of its chunks."""

    sizes: Mapping[str, int]
    coordinates: Mapping[str, Coordinate]
    chunked: Sequence[tuple[Variable, tuple[int, ...]]]

    @property
    def names(self) -> list[str]:
        return [*self.coordinates, *(variable.name for variable, _ in self.chunked)]


def create_cube(files: Files, arrays: Arrays, attributes: Mapping[str, Any]) -> None:
    """Replace whatever cube is in `files` by one whose variables are all still to be written.

    The root document goes blank first and is written last, so in between there is simply no cube.
    """
    documents = _documents(arrays, attributes)
    clear_cube(files, arrays.names)
    for key in sorted(documents, key=lambda key: key == ROOT):
        files.write(key, [documents[key].to_bytes()])


def restore_metadata(files: Files, arrays: Arrays, attributes: Mapping[str, Any]) -> None:
    """Set a cube's attributes, and mend any metadata or coordinates. Its data are left alone."""
    documents = _documents(arrays, attributes)
    for key in sorted(documents, key=lambda key: key != ROOT):
        if files.read(key) != (data := documents[key].to_bytes()):
            files.write(key, [data])


def _documents(arrays: Arrays, attributes: Mapping[str, Any]) -> dict[str, Any]:
    sizes, coordinates, chunked = arrays
    documents: dict[str, Any] = {}
    store = MemoryStore(documents)
    auxiliary = " ".join(name for name in coordinates if name not in sizes)
    listed = {"coordinates": auxiliary} if auxiliary else {}
    group = zarr.create_group(store, attributes={**attributes, **listed})
    for name, (dims, values, attrs) in coordinates.items():
        is_text = values.dtype.kind in "OUT"
        run = max(_COORDINATE_CHUNK * len(values) // values.size, 1) if dims else 1
        array = group.create_array(
            name,
            shape=values.shape,
            chunks=(min(run, len(values)), *values.shape[1:]) if dims else (),
            dtype=str if is_text else values.dtype,
            fill_value=np.nan if values.dtype.kind == "f" else None,
            compressors=[Crc32cCodec()],
            dimension_names=dims,
            attributes=attrs,
            chunk_key_encoding=_KEYS,
            config={"write_empty_chunks": True},
        )
        array[...] = values
    for variable, chunk in chunked:
        group.create_array(
            variable.name,
            shape=tuple(sizes[dim] for dim in variable.dims),
            chunks=chunk,
            dtype=variable.dtype,
            fill_value=variable.fill,
            compressors=codecs(variable, attributes["compression"]),
            dimension_names=variable.dims,
            attributes=dict(variable.attrs),
            chunk_key_encoding=_KEYS,
        )
    with warnings.catch_warnings():
        # Format 3 has yet to adopt consolidated metadata, but xarray warns where there is none.
        warnings.filterwarnings("ignore", "Consolidated metadata")
        zarr.consolidate_metadata(store)
    return documents
