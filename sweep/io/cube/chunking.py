"""How a stored cube is cut, as its root document tells."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep.core.variables import STATUS
from sweep.io.cube.files import Files
from sweep.io.cube.header import ROOT, DamagedRootError, damaged_root
from sweep.io.cube.inventory import chunks_present
from sweep.io.cube.plan import Plan


@dataclass(frozen=True)
class StoredArray:
    name: str
    dims: list[str]
    shape: list[int]
    chunk: list[int]
    # The copy of its metadata in the root document.
    metadata: dict[str, Any]

    def present(self, files: Files) -> NDArray[np.bool_]:
        return chunks_present(files, self.name, self.shape, self.chunk)


def plan_attribute(plan: Plan) -> str:
    return json.dumps({"sizes": plan.sizes, "block": plan.block, "tile": plan.tile})


def read_chunking(
    files: Files, attributes: Mapping[str, Any]
) -> tuple[Plan, dict[str, StoredArray]]:
    """A cube's plan and arrays. The document has no checksum, so it must agree with itself."""
    try:
        plan = Plan(**json.loads(attributes["plan"]))
        listed = json.loads(files.read(ROOT) or b"")["consolidated_metadata"]["metadata"]
        arrays = {
            name: StoredArray(
                name,
                metadata.get("dimension_names") or [],
                metadata["shape"],
                metadata["chunk_grid"]["configuration"]["chunk_shape"],
                metadata,
            )
            for name, metadata in listed.items()
        }
        if (
            attributes.keys() >= {"compression", "device", "versions"}
            and arrays.keys() >= {STATUS, *attributes.get("coordinates", "").split()}
            and all(_follows(plan, arrays[name]) for name in attributes["variables"].split())
            and all(_is_cut(array) for array in arrays.values())
        ):
            return plan, arrays
    except (AttributeError, KeyError, TypeError, ValueError):
        pass
    raise damaged_root(files)


def count_missing(files: Files, attributes: Mapping[str, Any]) -> int:
    """How many chunk files a finished cube lacks. This lists them, and reads none."""
    try:
        arrays = read_chunking(files, attributes)[1].values()
    except DamagedRootError:
        # A cube that another program saved again is readable, but is not cut as its plan says.
        return 0
    return sum(int(np.count_nonzero(~array.present(files))) for array in arrays)


def _follows(plan: Plan, array: StoredArray) -> bool:
    shape, *chunks = (
        [along[d] for d in array.dims] for along in (plan.sizes, plan.block, plan.tile)
    )
    return array.shape == shape and array.chunk in chunks


def _is_cut(array: StoredArray) -> bool:
    named = array.metadata["chunk_key_encoding"]["configuration"]["separator"] == "."
    return named and len(array.chunk) == len(array.shape) and min(array.chunk, default=1) > 0
