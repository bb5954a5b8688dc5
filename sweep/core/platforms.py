"""Starting JAX's devices, so that a GPU that fails leaves the CPU usable and its cause known."""

import logging
import os
import re
from functools import cache
from typing import Any

import jax

from sweep.core.errors import InputError

# JAX's own advice, which names its settings and not ours.
_ADVICE = re.compile(r"\s*\((you may need|set JAX_PLATFORMS|Set TF_CPP).*", re.DOTALL)


def cpu() -> Any:
    """The JAX device of the CPU."""
    start_fault()
    try:
        return jax.devices("cpu")[0]
    except RuntimeError:
        raise InputError(
            f'JAX_PLATFORMS is "{os.environ.get("JAX_PLATFORMS")}", and the CPU is needed too. '
            'Add ",cpu" to it, or unset it.'
        ) from None


@cache
def start_fault() -> str:
    """Start the devices. Returns why a GPU did not start, if that is known."""
    causes: list[str] = []

    def heard(record: logging.LogRecord) -> bool:
        error = record.exc_info[1] if record.exc_info else None
        text = f"{record.getMessage()} {error or ''}"
        if ours := record.levelno >= logging.WARNING and "cuda" in text.lower():
            causes.append(str(error or text))
        return not ours

    # JAX logs a plugin's failure, with a page of traceback, and goes on without it.
    logger = logging.getLogger("jax._src.xla_bridge")
    logger.addFilter(heard)
    try:
        jax.devices()
    except RuntimeError as error:
        causes.append(str(error))
        # Nothing in this process could use JAX as it was set.
        jax.config.update("jax_platforms", "cpu")
    finally:
        logger.removeFilter(heard)
    return " ".join(_ADVICE.sub("", causes[0]).split()).rstrip(".") if causes else ""
