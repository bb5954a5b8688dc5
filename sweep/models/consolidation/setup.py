"""What is fixed for a whole sweep: the size of the mesh, the time steps, and their cost."""

from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from kernels.consolidation import mesh
from kernels.consolidation.cutting import SPARE_ATTEMPTS
from kernels.consolidation.numbering import block_shape
from kernels.consolidation.schedule import Floats, Steps, geometric_steps, list_steps, ramp_steps
from sweep.core.declaration import Work
from sweep.core.study import Study
from sweep.models.common import is_brief
from sweep.models.consolidation.interface import READOUT

# Steps start this many times sooner than the first time that is asked for.
_LEAD = 30
# Yielding depends on the path, so nonlinear ground is followed from this many days after loading.
_PATH_START = 1e-3
# Where times are free, the soonest that is resolved after a stage, as a share of the latest.
_SOONEST = 1e-4
_CASE_SECONDS = 0.1


class Setup(NamedTuple):
    linear: bool
    cuts: bool
    rows: int
    columns: int
    timing: Steps

    @property
    def elements(self) -> int:
        return self.rows * self.columns

    @property
    def steps(self) -> int:
        return len(self.timing.part) - 1


def prepare(study: Study) -> Setup:
    linear = all(soils(study, n) == {"elastic"} for n in range(1, study.count("h_#") + 1))
    # The number of steps follows the times that are asked for.
    roomy = study.has("time") and is_brief(study, _CASE_SECONDS, READOUT)
    # A linear step fails only by round-off, and the paper's collapse loads are of whole steps.
    cuts = not linear and study.value("mesh") != "paper"
    return Setup(
        linear,
        cuts,
        *_mesh_size(study),
        list_steps(*_time_steps(study, linear), 32 if roomy else 1),
    )


def setups(study: Study) -> list[Setup]:
    """The set-up of each combination of the parameters that need their own compilation."""
    names = study.static_names
    choices = (np.unique(study.values(name)).tolist() for name in names)
    return [prepare(study.fixing(dict(zip(names, one, strict=True)))) for one in product(*choices)]


def soils(study: Study, number: int) -> set[str]:
    """The models that a layer takes anywhere in the sweep."""
    return set(np.unique(study.values(f"soil_{number}")).tolist())


def memory(setup: Setup, derivatives: int) -> float:
    """The bytes that one case needs: its matrix, its Gauss points and its history."""
    blocks, size = block_shape(setup.rows, setup.columns)
    spare = SPARE_ATTEMPTS if setup.cuts else 0
    per_element = 1200 + (1 + derivatives) * (500 + 24 * setup.steps + 8 * spare)
    return 8.0 * (8 * blocks * size**2 + setup.elements * per_element)


def work(study: Study) -> list[Work]:
    largest = max(setups(study), key=lambda setup: setup.elements * setup.steps)
    blocks, size = block_shape(largest.rows, largest.columns)
    iteration = 3e-10 * blocks * size**3 + 3e-6 * largest.elements
    seconds = largest.steps * iteration * (1 if largest.linear else 4)
    return [
        Work(seconds, memory(largest, 0), without=READOUT, batch=False),
        Work(2e-7, 600, without=("level",)),
        Work(1e-7 * largest.rows, 200 * largest.rows, without=("x", "z")),
    ]


def _mesh_size(study: Study) -> tuple[int, int]:
    refinement = study.value("refinement")
    if study.value("mesh") == "paper":
        return mesh.PAPER_ROWS * refinement, mesh.PAPER_COLUMNS * refinement
    rows = mesh.graded_row_count(study.count("h_#")) * refinement
    if study.has("x_#"):
        return rows, 2 * (mesh.PROFILE_COLUMNS + mesh.BESIDE_COLUMNS) * refinement
    covered = study.has("side_distance") and study.bounds("side_distance")[1] == 0
    if covered and np.all(study.values("sides") == "roller"):
        return rows, 1
    return rows, (mesh.UNDER_COLUMNS + mesh.BESIDE_COLUMNS) * refinement


def _stages(study: Study) -> list[tuple[NDArray[Any], NDArray[Any]]]:
    numbers = range(1, study.count("stage_time_#") + 1)
    staged = [(study.values(f"stage_time_{n}"), study.values(f"stage_load_{n}")) for n in numbers]
    ramp_time = study.values("ramp_time") if study.has("ramp_time") else np.zeros(())
    return staged or [(ramp_time, np.ones(()))]


def _time_steps(study: Study, linear: bool) -> tuple[tuple[Floats, ...], Floats]:
    count, per_decade = study.value("load_steps"), study.value("steps_per_decade")
    times = np.unique(study.values("time")) if study.has("time") else np.zeros(0)
    timing = (
        "time",
        "ramp_time",
        *(f"stage_time_{n + 1}" for n in range(study.count("stage_time_#"))),
    )
    if times.size and any(map(study.is_free, timing)):
        # A time may then come as soon as it likes after the start of any stage.
        starts = [0.0, *(study.bounds(name)[0] for name in timing[1:] if study.has(name))]
        times = np.union1d(times, np.minimum(np.add(starts, _SOONEST * times[-1]), times[-1]))
    fractions = []
    start, before = np.zeros(()), np.zeros(())
    # How long the last change of load took. Nothing much happens in a thousandth of that.
    recent, loaded = 0.0, False

    def first_step(soonest: float, length: float) -> float:
        path = np.inf if linear else max(recent / 100, _PATH_START)
        first = min(max(soonest / _LEAD, recent / 1000), path, length / _LEAD)
        return max(first, 1e-15 * length)

    for end, load in _stages(study):
        duration = end - start
        longest = float(duration.max())
        if longest <= 0:
            fractions.append(ramp_steps(1 if linear else count, 1, per_decade))
        else:
            part = _wait(times, start) / np.where(duration > 0, duration, 1)
            soonest = float(np.min(part, where=duration > 0, initial=1))
            first = first_step(soonest * longest, longest) / longest
            held, after_jump = load == before, loaded and recent == 0
            if not (held.any() or after_jump):
                # A ramp starts gently, so equal steps serve unless an early time is wanted.
                first = 1 if soonest > 5 / count else max(soonest / 10, 1e-4)
            fractions.append(
                geometric_steps(first, 1, per_decade)
                if held.all()
                else ramp_steps(count, first, per_decade)
            )
        if np.any(load != before):
            recent, loaded = max(float(duration.min()), 0), True
        start, before = end, load

    length = float(times.max(initial=0) - start.min())
    if length <= 0:
        return tuple(fractions), np.zeros(0)
    first = first_step(float(_wait(times, start).min()), length)
    return tuple(fractions), geometric_steps(first, length, per_decade)


def _wait(times: NDArray[Any], start: NDArray[Any]) -> NDArray[Any]:
    """From `start` to the next of `times`, ignoring one that differs only by round-off."""
    following = np.append(times, np.inf)[np.searchsorted(times, start * (1 + 1e-9), "right")]
    return np.asarray(following - start)
