"""What a stored cube still lacks."""

import json
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep.core.variables import STATUS
from sweep.engine.job import Job
from sweep.engine.tasks import Tally
from sweep.io.cube.chunks import chunk_key, decode, is_intact
from sweep.io.cube.files import Files
from sweep.io.cube.inventory import chunks_present, indices, map_reads

# The changes to its attributes that mark a cube as unfinished. None removes one.
UNFINISHED = {"complete": False, "status_counts": None, "caution_counts": None}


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
