"""Settings for geosweep's own processes: the command and its workers, never a caller's."""

import atexit
import ctypes
import gc
import os
import platform
import sys

# Left alone, glibc returns each block's scratch memory to the system, and the next faults it in.
# The environment variable, the number that `mallopt` knows the setting by, and its value.
_SETTINGS = (
    ("MALLOC_MMAP_THRESHOLD_", -3, 32 * 2**20),
    ("MALLOC_TOP_PAD_", -2, 64 * 2**20),
    ("MALLOC_TRIM_THRESHOLD_", -1, 256 * 2**20),
)

KEEP_PAGES = {name: str(value) for name, _, value in _SETTINGS}

_owned = False


def tune_process() -> None:
    """Keep freed pages, and collect garbage less often."""
    global _owned
    _owned = True
    # The imports make objects that all survive. Searching them costs a fifth of a short command.
    gc.set_threshold(500_000)
    atexit.register(gc.freeze)
    keep_pages()


def keep_pages(overriding: bool = False) -> None:
    """Do what `KEEP_PAGES` does in a new process, except where the environment says otherwise.

    `dask worker` and dask-jobqueue set the trim threshold to 64 kB, so a worker is `overriding`.
    """
    if platform.libc_ver()[0] == "glibc":
        for name, number, value in _SETTINGS:
            if name not in os.environ or (overriding and name == "MALLOC_TRIM_THRESHOLD_"):
                ctypes.CDLL(None).mallopt(number, value)


def hide_gpus() -> None:
    """In a tuned process, keep JAX from starting a GPU, which is slow and may fail."""
    if _owned:
        os.environ["JAX_PLATFORMS"] = "cpu"
        if "jax" in sys.modules:
            sys.modules["jax"].config.update("jax_platforms", "cpu")


def tune_jax() -> None:
    """In a tuned process, have each task's thread run its own kernel, which saves hand-overs.

    JAX reads this as it starts its first device, and takes it from no environment variable.
    """
    if _owned:
        import jax

        jax.config.update("jax_cpu_enable_async_dispatch", False)
