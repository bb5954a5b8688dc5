"""The hash that ties a stored cube to its config. Released cubes fix every byte that it reads."""

import hashlib
import json
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

_AS_JSON = partial(json.dumps, default=str)


def digest(
    description: object,
    parts: Iterable[NDArray[Any] | bytes],
    written: Callable[[Any], str] = _AS_JSON,
) -> str:
    """Arrays of numbers count by their values, and any others as they are `written`."""
    total = hashlib.sha256(json.dumps(description, sort_keys=True).encode())
    for part in parts:
        if isinstance(part, bytes):
            total.update(part)
        elif part.dtype.kind in "iuf":
            total.update(np.ascontiguousarray(part, "<f8").data)
        else:
            total.update(written(part.tolist()).encode())
    return total.hexdigest()
