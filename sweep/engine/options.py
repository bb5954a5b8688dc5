"""How and where to run a job."""

import logging
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Integral
from typing import TYPE_CHECKING

from sweep.core.errors import InputError, suggest

if TYPE_CHECKING:
    from distributed import Client

# Takes the number of tasks that are done, and the number of all.
Progress = Callable[[int, int], None]

_DEVICES = ("auto", "cpu", "gpu")


@dataclass(frozen=True)
class Options:
    """On one kind of device, none of these changes a result."""

    overwrite: bool = False
    progress: Progress = lambda done, total: None
    workers: int | None = None
    scheduler: "str | Client | None" = None
    client: "Client | None" = None
    # "auto" and "gpu" import JAX to look for a GPU, which a job without a kernel should not.
    device: str = "cpu"
    # Takes a sentence on where the job runs, or on what it is waiting for.
    notify: Callable[[str], None] = logging.getLogger("sweep").info
    # Whether workers send their chunks to this process, for a cube that they may not see.
    relay: bool = False
    # Whether to use only the first of this machine's GPUs, in this process.
    one_gpu: bool = False

    def __post_init__(self) -> None:
        if self.device not in _DEVICES:
            hint = suggest(str(self.device), _DEVICES)
            raise InputError(f'device: there is no "{self.device}". {hint}')
        given = [n for n in ("workers", "scheduler", "client") if getattr(self, n) is not None]
        if len(given) > 1:
            raise InputError(f"{' and '.join(given)} each say where to run. Give only one.")
        if self.workers is None:
            return
        from dask.system import CPU_COUNT

        most = max(4 * CPU_COUNT, 16)
        if not (isinstance(self.workers, Integral) and 1 <= self.workers <= most):
            raise InputError(
                f"workers: give a whole number from 1 to {most}, not {self.workers!r}. "
                f"This machine has {CPU_COUNT} cores."
            )

    @property
    def cluster(self) -> "str | Client | None":
        """The cluster that is running already, if one is to be used."""
        return self.scheduler if self.client is None else self.client
