"""The devices that a job can compute on, and the size of chunk that suits each."""

import warnings
from dataclasses import dataclass
from typing import Any

from sweep.core.errors import SweepWarning
from sweep.engine.budget import Budget

# While one thread's block is computed, a second's is copied from the device and a third's stored.
GPU_THREADS = 3
GPU_ADVICE = (
    "With an NVIDIA GPU and its driver, install geosweep[cuda]: in its clone, "
    "pip install '.[cuda]'. Otherwise use --device cpu."
)

# A chunk is also what a query must read, so it stays at 64 MB however large the device.
_MOST_GPU_VALUES = 2**23
# Work is declared in the seconds of one CPU core.
_GPU_SECONDS = 20.0


@dataclass(frozen=True)
class Device:
    """A kind of device, in a form that can travel between processes. The default is the CPU."""

    platform: str = "cpu"
    name: str = "cpu"
    # What JAX may allocate on it. None where it shares the host's memory.
    memory: int | None = None

    @property
    def is_gpu(self) -> bool:
        return self.memory is not None

    @property
    def threads(self) -> int:
        """How many tasks it takes at once."""
        from dask.system import CPU_COUNT

        return GPU_THREADS if self.is_gpu else CPU_COUNT

    @property
    def budget(self) -> Budget:
        """What one block may take."""
        if self.memory is None:
            return Budget()
        # Half of the memory is kept back, because the driver and the copies need some too.
        return Budget(_MOST_GPU_VALUES, self.memory // (2 * GPU_THREADS), _GPU_SECONDS)

    def find(self, rank: int = 0) -> Any:
        """The JAX device of the worker that comes `rank`th on its machine. None is the CPU."""
        if not self.is_gpu:
            return None
        import jax

        devices = jax.devices(self.platform)
        return devices[rank % len(devices)]


def visible_gpus() -> list[Device]:
    """The GPUs that JAX can use in this process. Asking allocates nothing on them."""
    import jax

    from sweep.core.platforms import start_fault

    start_fault()
    try:
        found = jax.devices("gpu")
    except RuntimeError:
        return []
    return [
        Device(
            "gpu", f"gpu ({gpu.device_kind})", (gpu.memory_stats() or {}).get("bytes_limit", 2**32)
        )
        for gpu in found
    ]


def gpu_fault() -> str:
    """A sentence on why JAX could not start a GPU. Empty if it did, or had none to try."""
    from sweep.core.platforms import start_fault

    fault = start_fault()
    return fault and f"JAX says: {fault}. `geosweep doctor` tells more."


def warn_unused(place: str, fault: str) -> None:
    message = f"computing on the CPU, since the GPU of {place} did not start. {fault}"
    warnings.warn(f"{message} To skip the GPU, use --device cpu.", SweepWarning, stacklevel=2)


def smallest(devices: list[Device]) -> Device:
    """The device for which chunks must be cut, if they are to fit on all."""
    return min(devices, key=lambda device: device.memory or 0)
