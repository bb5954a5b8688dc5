"""Choosing where a job's tasks run: in this process, on local workers, or on a cluster."""

from contextlib import ExitStack
from functools import cached_property

from sweep.core.errors import InputError
from sweep.engine import devices
from sweep.engine.devices import GPU_ADVICE, Device
from sweep.engine.embedded import Embedded
from sweep.engine.options import Options
from sweep.engine.tasks import Executor


class Resources(ExitStack):
    """Holds the executor that the options ask for, which starts only if there is work for it."""

    def __init__(self, options: Options) -> None:
        super().__init__()
        self.options = options

    @cached_property
    def executor(self) -> Executor:
        options = self.options
        executor: Executor
        if options.cluster is not None:
            from sweep.engine.cluster import existing_cluster

            executor = self.enter_context(existing_cluster(options))
        else:
            device, workers = local_resources(options)
            if workers is None:
                executor = Embedded(device)
            else:
                from sweep.engine.local_cluster import local_cluster

                executor = self.enter_context(local_cluster(device, workers, options.notify))
        options.notify(f"Computing on {executor}.")
        return executor


def local_resources(options: Options) -> tuple[Device, int | None]:
    """The device to use on this machine, and how many workers: None for this process alone."""
    gpus = [] if options.device == "cpu" else devices.visible_gpus()
    gpus = gpus[:1] if options.one_gpu else gpus
    workers = options.workers or len(gpus)
    if gpus and workers <= len(gpus):
        return devices.smallest(gpus[:workers]), workers if workers > 1 else options.workers
    fault = "" if gpus or options.device == "cpu" else devices.gpu_fault()
    if options.device != "gpu":
        if fault:
            devices.warn_unused("this machine", fault)
        return Device(), options.workers
    if not gpus:
        raise InputError(f"device: JAX finds no GPU on this machine. {fault or GPU_ADVICE}")
    raise InputError(
        f"workers: each of the {workers} needs a GPU of its own, and JAX finds {len(gpus)}. "
        "Leave it out to use them all."
    )
