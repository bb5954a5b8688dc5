"""Adding samples, cases or axis values to a finished cube, without computing its points again.

The new points are cut into parts, and each is run as a sweep of its own in a folder beside the
cube. The larger cube is gathered there from the parts and the old cube, and only then takes its
place. Every step can be resumed, and the old cube is only read until the last.
"""

import json
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from sweep.analysis.grid.job import SweepJob
from sweep.core.errors import InputError, SweepWarning, located
from sweep.core.study import Input
from sweep.core.sweeps import Sweep
from sweep.core.variables import Variable
from sweep.engine.devices import Device
from sweep.engine.embedded import Embedded
from sweep.engine.executors import Resources
from sweep.engine.job import Emit, Job
from sweep.engine.options import Options
from sweep.engine.resuming import joint_provenance, narrowed
from sweep.engine.runner import fill_cube
from sweep.io.cube.damage import find_damage
from sweep.io.cube.files import Files, LocalFiles
from sweep.io.cube.header import read_attributes, require_attributes
from sweep.io.cube.letter_case import check_unmerged
from sweep.io.cube.locking import locked
from sweep.io.cube.plan import Plan
from sweep.io.cube.summary import open_arrays
from sweep.io.cube.swapping import clear_extension, extension_folder, part_folder, swap
from sweep.io.ownership import check_not_input

# For each dimension, where the points of a smaller cube lie in the larger.
Places = Mapping[str, NDArray[np.intp]]


def extend_cube(job: SweepJob, files: Files, options: Options) -> None:
    """Make the cube in `files` that of `job`. Where there is none yet, this is a plain run."""
    if options.overwrite:
        raise InputError("--extend keeps the old cube's points and --overwrite does not. Give one.")
    if not isinstance(files, LocalFiles):
        raise InputError(f"{files}: only a cube in a folder can be extended.")
    check_not_input(files.path, job.inputs)
    sweep, home = job.sweep, files.path.resolve()
    with locked(files), Resources(options) as resources:
        stored = read_attributes(files)
        if stored is None or stored["config_hash"] == sweep.digest():
            fill_cube(job, files, resources)
            clear_extension(home)
            return
        check_unmerged(files, stored)
        with located(files):
            sources: list[tuple[Files, Places]] = [(files, _old_places(sweep, files, stored))]
        work, unheard = extension_folder(home), Options()
        with warnings.catch_warnings():
            # The gathered cube reports on all of its points at once.
            warnings.simplefilter("ignore", SweepWarning)
            for places in _additions(sweep, sources[0][1]):
                part = SweepJob(subset(sweep, places))
                added = LocalFiles(part_folder(work, part.digest()))
                fill_cube(narrowed(part, files, stored, unheard), added, resources)
                sources.append((added, places))
        new = LocalFiles(work / "new")
        # A lock stays with its folder, so the two together cover the swap.
        with locked(new):
            _gather(narrowed(_Gathering(job, sources), files, stored, options), new, options)
            swap(home)


def _gather(job: "_Gathering", new: Files, options: Options) -> None:
    """Copy the sources into one cube. That is work for this process, wherever they were made."""
    begun = read_attributes(new)
    stale = begun is not None and begun["config_hash"] != job.digest()
    resources = Resources(Options(stale, options.progress))
    resources.executor = Embedded(Device())
    # The sources hold their cautions as they are to be stored.
    job.recoded = {}
    made = [require_attributes(files) for files, _ in job.sources]
    fill_cube(job, new, resources, joint_provenance(made))


def subset(sweep: Sweep, places: Places) -> Sweep:
    """The sweep of just the points at `places`."""

    def taken(arrays: Mapping[str, Input]) -> dict[str, Input]:
        return {
            name: Input(dims, np.asarray(values[np.ix_(*(places[dim] for dim in dims))]))
            for name, (dims, values) in arrays.items()
        }

    study = sweep.study
    sizes = {dim: len(places[dim]) for dim in study.sizes}
    smaller = replace(study, sizes=sizes, inputs=taken(study.inputs), labels=taken(study.labels))
    return replace(sweep, study=smaller)


def _old_places(sweep: Sweep, files: Files, stored: Mapping[str, Any]) -> Places:
    """Where the old cube lies in the new sweep, or a refusal if it does not."""
    instead = "Store the new sweep elsewhere, or use --overwrite."
    if not stored["complete"]:
        raise InputError("the cube is unfinished. Run its own config to the end, then extend it.")
    # A missing chunk reads as NaN, and would be copied as if it were a result.
    if find_damage(files, stored):
        raise InputError(
            "the cube is damaged. Run `geosweep info --verify` on it, then its own config, and "
            "then extend it."
        )
    study, old = sweep.study, open_arrays(files)
    given = {**study.labels, **study.inputs}
    places = {}
    for dim in json.loads(stored["plan"])["sizes"]:
        if dim not in given or dim not in study.sizes or dim not in old:
            raise InputError(f'the config has no axis "{dim}", which the cube has. {instead}')
        position = {value: i for i, value in enumerate(given[dim].values.tolist())}
        values = old[dim][...].tolist()
        if lost := [value for value in values if value not in position]:
            raise InputError(
                f"the config drops {dim} = {lost[0]}, and --extend only adds. {instead}"
            )
        places[dim] = np.array([position[value] for value in values])
    if added := [dim for dim in study.sizes if dim not in places]:
        raise InputError(f'"{added[0]}" is not an axis of the cube, so it cannot grow. {instead}')
    for dim in {dim for reduction in sweep.reductions for dim in reduction.over}:
        if not np.array_equal(places[dim], np.arange(study.sizes[dim])):
            raise InputError(f'the cube is reduced over "{dim}", so that cannot change. {instead}')
    if subset(sweep, places).digest() != stored["config_hash"]:
        hypercube = sweep.resolved.get("samples", {}).get("method") == "latin_hypercube"
        hint = " A Latin hypercube keeps its points only when n is doubled." if hypercube else ""
        raise InputError(f"the config changes more than the length of the axes.{hint} {instead}")
    return places


def _additions(sweep: Sweep, old: Places) -> Iterator[Places]:
    """Parts that cover the new points once: old along the earlier axes, new along one."""
    places = {dim: np.arange(size) for dim, size in sweep.study.sizes.items()}
    for dim, every in list(places.items()):
        if (new := np.setdiff1d(every, old[dim])).size:
            yield places | {dim: new}
        places[dim] = old[dim]


class _Gathering(SweepJob):
    """A sweep whose chunks are copied from smaller cubes."""

    def __init__(self, job: SweepJob, sources: Sequence[tuple[Files, Places]]) -> None:
        super().__init__(job.sweep)
        self.sources, self.data_files = sources, job.data_files
        self._groups, self.pieces = [open_arrays(files) for files, _ in sources], 1

    def replanned(self, plan: Plan) -> Self:
        return Job.replanned(self, plan)

    def build(self, device: Any) -> None:
        """Copying needs no kernel."""

    def compute(self, task: int, emit: Emit) -> set[str]:
        for variable in self.variables:
            for index in self.plan.chunks(variable, task):
                emit(variable, index, self._gathered(variable, index))
        return set()

    def _gathered(self, variable: Variable, index: tuple[int, ...]) -> NDArray[Any]:
        chunk = np.full(self.plan.chunk(variable), variable.fill, variable.dtype)
        region = dict(zip(variable.dims, self.plan.region(variable, index), strict=True))
        # The old cube comes last, so that its values stand wherever a part repeats them.
        for group, (_, places) in reversed(list(zip(self._groups, self.sources, strict=True))):
            inside = {
                dim: np.flatnonzero((places[dim] >= part.start) & (places[dim] < part.stop))
                for dim, part in region.items()
            }
            if all(rows.size for rows in inside.values()):
                array: Any = group[variable.name]
                target = (places[dim][rows] - region[dim].start for dim, rows in inside.items())
                chunk[np.ix_(*target)] = (
                    array.oindex[tuple(inside.values())] if inside else array[()]
                )
        return chunk
