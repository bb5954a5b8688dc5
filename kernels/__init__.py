"""Pure JAX kernels: arrays in, arrays out, with no units, labels or input checks.

Compression is positive and z is depth. Only the names in `__all__` here are public; reach the
physics through the models of `sweep`.
"""

from kernels.elementary import atan2, log, safe_sqrt
from kernels.staging import stage

__all__ = ["atan2", "log", "safe_sqrt", "stage"]
