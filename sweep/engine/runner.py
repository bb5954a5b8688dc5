"""Taking a job from start to finish: in memory, or into a cube that can be resumed."""

import json
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, nullcontext, suppress
from functools import partial
from math import ceil, prod
from typing import TYPE_CHECKING, Any

import numpy as np

from sweep.core.errors import InputError, RunError, SweepWarning
from sweep.core.units import format_bytes
from sweep.core.variables import STATUS, caution_messages
from sweep.engine.budget import check_memory
from sweep.engine.executors import Resources
from sweep.engine.job import Job
from sweep.engine.joining import Pieces, forget_pieces
from sweep.engine.options import Options as Options
from sweep.engine.resuming import (
    UNFINISHED,
    as_stored,
    cube_to_resume,
    finished_tasks,
    joint_provenance,
    reworded,
)
from sweep.engine.sizing import fitted
from sweep.engine.tasks import (
    Executor,
    HeldChunks,
    RelayedChunks,
    RunTasks,
    Sink,
    StoredChunks,
    Tally,
)
from sweep.engine.verifying import verify_to_resume
from sweep.io.cube.chunking import plan_attribute
from sweep.io.cube.creation import Arrays, create_cube, restore_metadata
from sweep.io.cube.files import Files, Location
from sweep.io.cube.header import FORMAT_VERSION, package_versions, update_attributes
from sweep.io.cube.letter_case import check_letter_case
from sweep.io.cube.locations import open_files
from sweep.io.cube.locking import claimed, locked

if TYPE_CHECKING:
    import xarray as xr

# netCDF has no attribute that is true or false.
_FOR_NETCDF = {"complete": 1}


def run_job(job: Job, out: Location | None, options: Options) -> "xr.Dataset":
    """A job's cube: in memory, or stored at `out` and opened lazily."""
    # The command stores a sweep without loading xarray.
    from sweep.io.cube.reading import open_cube

    if out is None:
        return run_in_memory(job, options)
    run_into(job, open_files(out), options)
    return open_cube(out)


def run_in_memory(job: Job, options: Options, provenance: bool = True) -> "xr.Dataset":
    """Run a job, and return its cube. Without `provenance` the inputs are not hashed."""
    import xarray as xr

    check_memory(stored_bytes(job), "Give a path to store it, or use [reduce].")
    with Resources(options) as resources:
        executor = resources.executor
        job = _sized(job, executor, options)
        sink, total = HeldChunks(job), Tally()
        with executor.prepared(job, sink) as run:
            _schedule(job, sink, run, range(job.plan.tasks), total, options)
    _warn(job, total)
    # The arrays are sound as they stand, and checking them would cost more than a small sweep.
    made = partial(xr.Variable, fastpath=True)
    return xr.Dataset(
        {v.name: made(v.dims, sink.arrays[v.name], v.attrs) for v in job.variables},
        {name: made(*coordinate) for name, coordinate in job.coordinates().items()},
        _attributes(job, _provenance(executor)) | _completion(total) | _FOR_NETCDF
        if provenance
        else {"model": job.model, "geometry": job.geometry.text},
    )


def run_into(job: Job, files: Files, options: Options) -> None:
    """Run a job into a stored cube, keeping whatever an earlier run of the same job finished."""
    with locked(files), Resources(options) as resources:
        fill_cube(job, files, resources)


def fill_cube(
    job: Job, files: Files, resources: Resources, provenance: Mapping[str, str] | None = None
) -> None:
    """`run_into`, for one who holds the lock. `provenance` is for values computed elsewhere."""
    options = resources.options
    stored = cube_to_resume(job, files, options)
    if stored is None:
        _check_space(files, stored_bytes(job) - (files.used_bytes() if options.overwrite else 0))
        job = _sized(job, resources.executor, options)
        attributes = _attributes(job, provenance or _provenance(resources.executor))
        pending: Iterable[int] = range(job.plan.tasks)
        total = Tally()
    else:
        job = as_stored(job, files, stored, options)
        damaged = verify_to_resume(files, stored, stored_bytes(job), options.notify)
        changes = reworded(job, stored)
        finished, total = finished_tasks(job, files, stored["compression"])
        if finished.all() and stored["complete"] and not damaged:
            if changes:
                # A cube that may only be read is finished all the same.
                with suppress(RunError):
                    update_attributes(files, changes)
            _warn(job, total)
            return
        _check_space(files, stored_bytes(job) * (1 - finished.mean()))
        pending = (task for task, done in enumerate(finished) if not done)
        attributes = {key: v for key, v in (stored | changes | UNFINISHED).items() if v is not None}
        if not finished.all():
            job = job.sized_for(resources.executor.device).replanned(job.plan)
            attributes |= joint_provenance([stored, provenance or _provenance(resources.executor)])

    chunked = [(variable, job.plan.chunk(variable)) for variable in job.variables]
    arrays = Arrays(job.plan.sizes, job.coordinates(), chunked)
    with claimed(files) as claim:
        check_letter_case(files, arrays.names, job.config, claim.key)
        if total.tasks == job.plan.tasks:
            restore_metadata(files, arrays, attributes)
        else:
            # A kernel that cannot compile must not cost the user the cube that is there.
            chunks = StoredChunks(claim, attributes["compression"])
            sink = RelayedChunks(chunks) if options.relay else chunks
            with resources.executor.prepared(job, sink) as run:
                claim.check()
                (restore_metadata if stored else create_cube)(files, arrays, attributes)
                with _resumable(options):
                    _schedule(job, sink, run, pending, total, options)
        claim.check()
        if job.pieces > 1:
            forget_pieces(files)
    update_attributes(files, _completion(total))
    _warn(job, total)


def _sized(job: Job, executor: Executor, options: Options) -> Job:
    if job.in_turn and executor.device.is_gpu:
        options.notify(
            f"{job.model} solves one case at a time here, so --device cpu may be faster."
        )
    return fitted(job, executor).job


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
        if not variable.is_tallied
    )


@contextmanager
def _resumable(options: Options) -> Iterator[None]:
    try:
        yield
    except (KeyboardInterrupt, RunError) as error:
        without = " without --overwrite" if options.overwrite else ""
        error.add_note(f"Finished chunks are kept. To resume, run the same command again{without}.")
        raise


def _schedule(
    job: Job, sink: Sink, run: RunTasks, tasks: Iterable[int], total: Tally, options: Options
) -> None:
    whole = job.plan.tasks * job.pieces
    with Pieces(job, sink, tasks) if job.pieces > 1 else nullcontext() as pieces:
        left = pieces.count if pieces else whole - total.tasks

        def finished(tally: Tally) -> None:
            nonlocal left
            if tally.tasks:
                total.add(pieces.take(tally.parts) if pieces else tally)
                left -= tally.tasks
                options.progress(whole - left, whole)

        options.progress(whole - left, whole)
        run(pieces.left() if pieces else tasks, left, finished)


def _provenance(executor: Executor) -> dict[str, str]:
    return {"versions": json.dumps(package_versions()), "device": executor.device.name}


def _attributes(job: Job, provenance: Mapping[str, str]) -> dict[str, Any]:
    return {
        "format_version": FORMAT_VERSION,
        **job.attributes(),
        "variables": " ".join(variable.name for variable in job.variables),
        "plan": plan_attribute(job.plan),
        **provenance,
        "complete": False,
    }


def _completion(total: Tally) -> dict[str, Any]:
    return {
        "complete": True,
        "status_counts": json.dumps(+total.statuses, sort_keys=True),
        "caution_counts": json.dumps(+total.cautions, sort_keys=True),
    }


def _check_space(files: Files, needed: float) -> None:
    if needed > (free := files.free_bytes()):
        raise InputError(
            f"{files}: the cube needs {format_bytes(needed)}, and the disk has "
            f"{format_bytes(free)} free. Shorten the axes, keep fewer outputs, or use [reduce]."
        )


def _warn(job: Job, total: Tally) -> None:
    """Tell the user of points that failed, and of cautions."""
    if not job.warns:
        return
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
    for variable in (v for v in job.variables if v.is_tallied and v.name != STATUS):
        points = variable.size(job.plan.sizes)
        for name, message in caution_messages(variable.attrs).items():
            if (count := total.cautions[name]) and name not in job.config.get("acknowledge", ()):
                messages.append(
                    f"at {count:,} of {points:,} points (see `{variable.name}`): {message}."
                )
    for message in messages:
        warnings.warn(message, SweepWarning, stacklevel=5)
