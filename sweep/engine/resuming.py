"""What a stored cube still lacks."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep.cube.chunks import chunk_key, chunk_name, decode, is_intact
from sweep.cube.files import Files
from sweep.engine.job import Job
from sweep.engine.plan import Plan
from sweep.engine.tasks import Receipt
from sweep.variables import CAUTION, STATUS


def plan_attribute(plan: Plan) -> str:
    return json.dumps({"sizes": plan.sizes, "block": plan.block, "tile": plan.tile})


def stored_plan(attributes: Mapping[str, Any]) -> Plan:
    return Plan(**json.loads(attributes["plan"]))


def finished_tasks(job: Job, files: Files, compression: str) -> tuple[NDArray[np.bool_], Receipt]:
    """Which tasks have all their chunks in place, and what those came to."""
    plan, total = job.plan, Receipt()
    present = {variable.name: set(files.names(variable.name)) for variable in job.variables}
    finished = np.zeros(plan.tasks, bool)

    def receipt_of(task: int) -> Receipt | None:
        receipt = Receipt()
        for variable in reversed(job.variables):
            for index in plan.chunks(variable, task):
                if chunk_name(index) not in present[variable.name]:
                    return None
                if variable.name in (STATUS, CAUTION):
                    data = files.read(chunk_key(variable, index)) or b""
                    if not is_intact(data):
                        return None
                    chunk = decode(variable, data, compression)
                    receipt.count(variable, plan.unpadded(variable, index, chunk))
        return receipt

    status = job.variables[-1]
    for name in present[STATUS]:
        head, *index = name.split(".")
        if head == "c" and len(index) == len(status.dims) and all(map(str.isdigit, index)):
            task = plan.task_at(dict(zip(status.dims, map(int, index), strict=True)))
            if task < plan.tasks and not finished[task] and (receipt := receipt_of(task)):
                finished[task] = True
                total.add(receipt)
    return finished, total
