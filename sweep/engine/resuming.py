"""Whether a stored cube is a job's own, and what it still lacks."""

import json
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from sweep.core.errors import InputError, listing
from sweep.core.variables import STATUS
from sweep.engine.job import Job, flag_masks
from sweep.engine.options import Options
from sweep.engine.tasks import Tally
from sweep.io.cube.chunking import read_chunking
from sweep.io.cube.chunks import chunk_key, decode, is_intact
from sweep.io.cube.files import Files, LocalFiles
from sweep.io.cube.header import DamagedRootError, read_attributes
from sweep.io.cube.inventory import chunks_present, indices, map_reads
from sweep.io.cube.letter_case import check_unmerged
from sweep.io.ownership import check_not_input

AnyJob = TypeVar("AnyJob", bound=Job)

# The changes to its attributes that mark a cube as unfinished. None removes one.
UNFINISHED = {"complete": False, "status_counts": None, "caution_counts": None}
_WORDING = ("config", "doubts", "data_files")


def cube_to_resume(job: Job, files: Files, options: Options) -> dict[str, Any] | None:
    """The attributes of the cube that a run would resume, or None where it would start anew."""
    if isinstance(files, LocalFiles):
        check_not_input(files.path, job.inputs)
    try:
        stored = read_attributes(files)
    except DamagedRootError:
        if options.overwrite:
            return None
        raise
    if stored is None or options.overwrite:
        return None
    wanted = job.attributes()
    if stored["config_hash"] != wanted["config_hash"]:
        extend = " To add to it, use --extend." * (job.extends and stored.get("kind") == job.kind)
        raise InputError(
            f"{files}: holds a cube from another config{_difference(stored, wanted)}. "
            f"Choose another path with -o, or replace it with --overwrite.{extend}"
        )
    check_unmerged(files, stored)
    return stored


def _difference(stored: Mapping[str, Any], wanted: Mapping[str, Any]) -> str:
    """The first key in which two cubes' configs differ, as an aside."""
    old, new = (json.loads(attributes.get("config", "{}")) for attributes in (stored, wanted))
    path = []
    while isinstance(old, dict) and isinstance(new, dict):
        if not (keys := [key for key in {**new, **old} if old.get(key) != new.get(key)]):
            break
        path.append(keys[0])
        old, new = old.get(keys[0]), new.get(keys[0])
    return f" ({'.'.join(path)} differs)" if path else " (its model, data or order of axes differs)"


def as_stored(job: AnyJob, files: Files, stored: Mapping[str, Any], options: Options) -> AnyJob:
    """A job with the chunks, the variables and the cautions of its own cube."""
    return narrowed(job, files, stored, options).replanned(read_chunking(files, stored)[0])


def narrowed(job: AnyJob, files: Files, stored: Mapping[str, Any], options: Options) -> AnyJob:
    """A job without the checks that a cube lacks, so that all of its points have had the same."""
    arrays = read_chunking(files, stored)[1]
    attrs = {name: array.metadata.get("attributes", {}) for name, array in arrays.items()}
    fewer = job.keeping(stored["variables"].split()).flagging_as(attrs)
    if lacking := [name for name in _checks(job) if name not in _checks(fewer)]:
        options.notify(
            f"An earlier release began {files}, with fewer checks: it lacks {listing(lacking)}. "
            "To have them, run with --overwrite."
        )
    return fewer


def _checks(job: Job) -> list[str]:
    return [name for v in job.variables for name in flag_masks(v.attrs) or [v.name]]


def reworded(job: Job, stored: Mapping[str, Any]) -> dict[str, Any]:
    """The attributes that a config has changed without changing its cube's values."""
    wanted = job.attributes()
    old, new = ({k: json.loads(attrs.get(k, "{}")) for k in _WORDING} for attrs in (stored, wanted))
    # A cube keeps these, whatever the config now says.
    for key in {"chunks", "compression"} & old["config"].keys():
        new["config"][key] = old["config"][key]
    return {key: json.dumps(new[key]) for key in new if (new[key] or None) != (old[key] or None)}


def joint_provenance(parts: Sequence[Mapping[str, Any]]) -> dict[str, str]:
    """`versions` and `device` for a cube whose chunks come from several runs."""

    def joined(texts: Iterable[str]) -> str:
        return " + ".join(dict.fromkeys(item for text in texts for item in text.split(" + ")))

    versions = [json.loads(part["versions"]) for part in parts]
    names = dict.fromkeys(name for listed in versions for name in listed)
    return {
        "versions": json.dumps({n: joined(v[n] for v in versions if n in v) for n in names}),
        "device": joined(part["device"] for part in parts),
    }


def finished_tasks(job: Job, files: Files, compression: str) -> tuple[NDArray[np.bool_], Tally]:
    """Which tasks have all their chunks in place, and what those came to."""
    plan, status = job.plan, job.variables[-1]
    present = {
        v.name: chunks_present(files, v.name, [plan.sizes[d] for d in v.dims], plan.chunk(v))
        for v in job.variables
    }

    def tally_of(tile: tuple[int, ...]) -> tuple[int, Tally | None]:
        task = plan.task_at(dict(zip(status.dims, tile, strict=True)))
        return task, stored_tally(job, files, compression, task, present)

    finished, total = np.zeros(plan.tasks, bool), Tally()
    for task, tally in map_reads(files, tally_of, indices(present[STATUS])):
        if tally:
            finished[task] = True
            total.add(tally)
    return finished, total


def stored_tally(
    job: Job,
    files: Files,
    compression: str,
    task: int,
    present: Mapping[str, NDArray[np.bool_]] | None = None,
) -> Tally | None:
    """What a task came to, if all its chunks are in place. `present` saves asking for each."""
    tally = Tally(tasks=1)
    for variable in reversed(job.variables):
        for index in job.plan.chunks(variable, task):
            if variable.is_tallied:
                data = files.read(chunk_key(variable, index)) or b""
                if not is_intact(data):
                    return None
                chunk = decode(variable, data, compression)
                tally.count(variable, job.plan.unpadded(variable, index, chunk))
            elif not (
                present[variable.name][index]
                if present
                else files.exists(chunk_key(variable, index))
            ):
                return None
    return tally
