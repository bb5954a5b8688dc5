"""Taking a job from start to finish: in memory, or into a cube that can be resumed."""

import json
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from math import ceil, prod
from typing import Any

import numpy as np
import psutil
import xarray as xr

from sweep.cube.creation import create_cube
from sweep.cube.files import Files
from sweep.cube.header import FORMAT_VERSION, package_versions, read_attributes, update_attributes
from sweep.engine.embedded import run_embedded
from sweep.engine.job import Job
from sweep.engine.resuming import finished_tasks, plan_attribute, stored_plan
from sweep.engine.tasks import HeldChunks, Receipt, Sink, StoredChunks
from sweep.errors import InputError, SweepWarning
from sweep.units import format_bytes
from sweep.variables import CAUTION, STATUS

# Takes the number of tasks that are done, and the number of all.
Progress = Callable[[int, int], None]


@dataclass(frozen=True)
class Options:
    """How to run a job. None of these changes a result."""

    overwrite: bool = False
    progress: Progress = lambda done, total: None


def run_in_memory(job: Job, options: Options, provenance: bool = True) -> xr.Dataset:
    """Run a job, and return its cube. Without `provenance` the inputs are not hashed."""
    needed, available = stored_bytes(job), psutil.virtual_memory().available
    if needed > available:
        raise InputError(
            f"the cube needs {format_bytes(needed)}, and {format_bytes(available)} of memory is "
            "free. Give a path to store it, or use [reduce]."
        )
    job.compile(None)
    sink, total = HeldChunks(job), Receipt()
    _schedule(job, sink, range(job.plan.tasks), 0, total, options)
    _warn(job, total)
    return xr.Dataset(
        {v.name: (v.dims, sink.arrays[v.name], dict(v.attrs)) for v in job.variables},
        job.coordinates(),
        _attributes(job) | _completion(total) if provenance else {},
    )


def run_into(job: Job, files: Files, options: Options) -> None:
    """Run a job into a stored cube, keeping whatever an earlier run of the same job finished."""
    attributes = _attributes(job)
    stored = read_attributes(files)
    if stored is None or options.overwrite:
        _check_space(files, stored_bytes(job) - (files.used_bytes() if stored else 0))
        # A kernel that cannot compile must not cost the user the cube that is there.
        job.compile(None)
        chunked = [(variable, job.plan.chunk(variable)) for variable in job.variables]
        create_cube(files, job.plan.sizes, job.coordinates(), chunked, attributes)
        stored = attributes
    elif stored["config_hash"] != attributes["config_hash"]:
        raise InputError(
            f"{files}: holds a cube from another config{_difference(stored, attributes)}. "
            "Choose another path with -o, replace it with --overwrite, or add to it with --extend."
        )
    else:
        job = job.replanned(stored_plan(stored))

    finished, total = finished_tasks(job, files, stored["compression"])
    if not finished.all():
        _check_space(files, stored_bytes(job) * (1 - finished.mean()))
        job.compile(None)
        update_attributes(files, dict.fromkeys(_completion(total)) | {"complete": False})
        files.remove_partial()
        pending = map(int, np.flatnonzero(~finished))
        sink = StoredChunks(files, stored["compression"])
        _schedule(job, sink, pending, int(finished.sum()), total, options)
    if not (finished.all() and stored["complete"]):
        update_attributes(files, _completion(total))
    _warn(job, total)


def stored_bytes(job: Job) -> int:
    """The size of a job's values before compression, padding included."""
    sizes = job.plan.sizes
    return sum(
        np.dtype(variable.dtype).itemsize
        * prod(
            ceil(sizes[d] / n) * n
            for d, n in zip(variable.dims, job.plan.chunk(variable), strict=True)
        )
        for variable in job.variables
        if variable.name not in (STATUS, CAUTION)
    )


def _schedule(
    job: Job, sink: Sink, tasks: Iterable[int], done: int, total: Receipt, options: Options
) -> None:
    def finished(receipt: Receipt) -> None:
        nonlocal done
        done += 1
        total.add(receipt)
        options.progress(done, job.plan.tasks)

    options.progress(done, job.plan.tasks)
    run_embedded(job, sink, tasks, finished)


def _attributes(job: Job) -> dict[str, Any]:
    return {
        "format_version": FORMAT_VERSION,
        **job.attributes(),
        "variables": " ".join(variable.name for variable in job.variables),
        "plan": plan_attribute(job.plan),
        "versions": json.dumps(package_versions()),
        "device": "cpu",
        "complete": False,
    }


def _completion(total: Receipt) -> dict[str, Any]:
    return {
        "complete": True,
        "status_counts": json.dumps(+total.statuses, sort_keys=True),
        "caution_counts": json.dumps(+total.cautions, sort_keys=True),
    }


def _check_space(files: Files, needed: float) -> None:
    if needed > (free := files.free_bytes()):
        raise InputError(
            f"{files}: the cube needs {format_bytes(needed)}, and the disk has {format_bytes(free)} "
            "free. Shorten the axes, keep fewer outputs, or use [reduce]."
        )


def _difference(stored: Mapping[str, Any], wanted: Mapping[str, Any]) -> str:
    """The first key in which two cubes' configs differ, as an aside."""
    old, new = (json.loads(attributes.get("config", "{}")) for attributes in (stored, wanted))
    path = []
    while isinstance(old, dict) and isinstance(new, dict) and old != new:
        path.append(next(key for key in {**new, **old} if old.get(key) != new.get(key)))
        old, new = old.get(path[-1]), new.get(path[-1])
    return f" ({'.'.join(path)} differs)" if path else " (its model, data or order of axes differs)"


def _warn(job: Job, total: Receipt) -> None:
    """Tell the user of points that failed, and of cautions."""
    by_name = {variable.name: variable for variable in job.variables}
    points = total.statuses.total()
    _, _, *failures = by_name[STATUS].attrs["flag_meanings"].split()
    counts = [
        f"{total.statuses[name]:,} {name.replace('_', ' ')}"
        for name in failures
        if total.statuses[name]
    ]
    messages = []
    if counts:
        causes = f": {'; '.join(sorted(total.causes))}" if total.causes else ""
        messages.append(f"of {points:,} points, {' and '.join(counts)} (see `status`){causes}.")
    if CAUTION in by_name:
        for line in by_name[CAUTION].attrs["comment"].splitlines():
            name, _, message = line.partition(": ")
            if total.cautions[name]:
                messages.append(
                    f"at {total.cautions[name]:,} of {points:,} points (see `caution`): {message}."
                )
    for message in messages:
        warnings.warn(message, SweepWarning, stacklevel=4)
