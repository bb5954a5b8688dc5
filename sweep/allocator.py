"""Keeping freed memory for the next block.

Left alone, glibc returns each block's scratch memory to the system, and the next block faults it in
again. Only geosweep's own processes are tuned: the command and its workers, never a caller's.
"""

import ctypes
import os
import platform

# The environment variable, the number that `mallopt` knows the setting by, and its value.
_SETTINGS = (
    ("MALLOC_MMAP_THRESHOLD_", -3, 32 * 2**20),
    ("MALLOC_TOP_PAD_", -2, 64 * 2**20),
    ("MALLOC_TRIM_THRESHOLD_", -1, 256 * 2**20),
)

KEEP_PAGES = {name: str(value) for name, _, value in _SETTINGS}


def keep_pages() -> None:
    """Apply to this process what `KEEP_PAGES` does in a new one's environment."""
    if platform.libc_ver()[0] == "glibc":
        for name, number, value in _SETTINGS:
            if name not in os.environ:
                ctypes.CDLL(None).mallopt(number, value)
