"""A job: a cube cut into tasks, each of which computes whole chunks and is safe to repeat."""

import json
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping, Sequence
from copy import copy
from dataclasses import replace
from functools import partial
from math import inf
from pathlib import Path
from typing import Any, ClassVar, Protocol, Self

import numpy as np
from numpy.typing import NDArray

from sweep.core.errors import in_kernel
from sweep.core.geometry import Geometry
from sweep.core.variables import Coordinate, Variable
from sweep.engine.budget import Budget
from sweep.engine.devices import Device
from sweep.io.cube.plan import Plan
from sweep.io.ownership import fingerprints

# Takes a variable, the index of one of its chunks, and that chunk at its full, padded shape.
# The array may be reused as soon as the call returns.
Emit = Callable[[Variable, tuple[int, ...], NDArray[Any]], None]
# What some of a task's work came to, in a form that only its job reads.
Part = dict[tuple[int, ...], Sequence[NDArray[Any]]]


class Joiner(Protocol):
    def join(self, first: Part, second: Part) -> Part:
        """What two runs of pieces come to together. Neither is changed."""

    def finish(self, task: int, part: Part, emit: Emit) -> set[str]:
        """End a task, as `Job.compute` does, from what all its pieces came to."""


class Job(ABC):
    """What the runner needs of an analysis. It is pickled, without its program, to reach a worker.

    The last of `variables` is `status`: integers with CF `flag_values` and `flag_meanings`, in
    which 0 is pending. Each task owns one chunk of it, and emits that last to record its end.
    """

    kind: ClassVar[str]
    model: str
    geometry: Geometry
    # With its units converted and its defaults filled in.
    config: Mapping[str, Any]
    plan: Plan
    variables: Sequence[Variable]
    precision, compression = "float64", "none"
    # Whether the runner is to tell the user of failed points and cautions.
    warns = True
    # What is unusual about its inputs. The cube keeps these, for whoever reads it later.
    doubts: Sequence[str] = ()
    config_file: Path | None = None
    data_files: Sequence[Path] = ()
    # For a variable of cautions that is stored with other bits: each mask, and its stored mask.
    recoded: Mapping[str, Sequence[tuple[int, int]]] = {}
    # Whether its cubes can be added to.
    extends = False
    # What one launch may take, if it runs on a GPU.
    gpu: Budget | None = None
    # Whether its kernel takes one case at a time, which leaves most of a GPU idle.
    in_turn = False
    # A rough cost of the whole, in CPU time.
    seconds = inf
    # If there are several, workers compute each task in so many pieces, and the client joins them.
    pieces = 1
    # What `build` returned, once the job is compiled.
    program: Any = None

    @abstractmethod
    def coordinates(self) -> Mapping[str, Coordinate]: ...

    @abstractmethod
    def digest(self) -> str:
        """A hash of all that decides the cube's values."""

    @property
    def inputs(self) -> list[Path]:
        """The files that it was read from, which nothing may be written over."""
        return [*filter(None, [self.config_file]), *self.data_files]

    def attributes(self) -> dict[str, Any]:
        return {
            "kind": self.kind,
            "model": self.model,
            "geometry": self.geometry.text,
            "config": json.dumps(self.config, default=str),
            "config_hash": self.digest(),
            "precision": self.precision,
            "compression": self.compression,
            "doubts": json.dumps([*self.doubts]),
            "data_files": json.dumps(fingerprints(self.data_files)),
        }

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "program": None}

    def replanned(self, plan: Plan) -> Self:
        """The same job cut another way, such as that of a cube that is to be resumed."""
        job = copy(self)
        job.plan = plan
        return job

    def keeping(self, names: Collection[str]) -> Self:
        """The same job with only some variables: those of a cube that an earlier release began."""
        job = copy(self)
        job.variables = [variable for variable in self.variables if variable.name in names]
        return job

    def flagging_as(self, stored: Mapping[str, Mapping[str, Any]]) -> Self:
        """The same job with only the cautions in `stored`, which has each variable's attributes."""
        job = copy(self)
        job.variables, recoded = [], dict(self.recoded)
        for variable in self.variables:
            ours, theirs = flag_masks(variable.attrs), flag_masks(stored[variable.name])
            if theirs and ours != theirs:
                recoded[variable.name] = [(ours[n], theirs[n]) for n in ours if n in theirs]
                variable = replace(variable, attrs=stored[variable.name])
            job.variables.append(variable)
        job.recoded = recoded
        return job

    def sized_for(self, device: Device) -> Self:
        """The job in tasks that suit a device."""
        if not device.is_gpu:
            return self
        job = copy(self)
        job.gpu = device.budget
        return job.on_gpu(device.budget)

    def on_gpu(self, budget: Budget) -> Self:
        """The job cut again for a GPU, where its plan depends on the device."""
        return self

    def declared_bytes(self) -> float:
        """What one call of its program should take on a device, if its plan rests on that."""
        return 0

    def compiled_bytes(self) -> int | None:
        """What the compiler says of the same, if it tells."""
        return None

    def build(self, device: Any) -> Any:
        """The program that `compute` needs on a JAX device, if any. None is the CPU."""
        return None

    def compile(self, device: Any) -> None:
        if self.program is None:
            with in_kernel(f"the kernel of {self.model}", partial(self.place, 0)):
                self.program = self.build(device)

    def place(self, task: int) -> str:
        return f"\nIts chunk has {self.describe(task)}."

    @abstractmethod
    def compute(self, task: int, emit: Emit) -> set[str]:
        """Emit every chunk that a task owns. Returns the causes of any points that failed."""

    def compute_piece(self, task: int, piece: int, emit: Emit) -> Part:
        raise NotImplementedError

    def joiner(self) -> Joiner:
        raise NotImplementedError

    def emit_padded(self, emit: Emit, task: int, variable: Variable, values: NDArray[Any]) -> None:
        """Emit a task's part of a variable as a whole chunk, if the task owns that."""
        if (index := self.plan.index(variable, self.plan.origin(task))) is not None:
            chunk = np.full(self.plan.chunk(variable), variable.fill, variable.dtype)
            inside = self.plan.unpadded(variable, index, chunk)
            inside[...] = values.reshape(inside.shape)
            emit(variable, index, chunk)

    def describe(self, task: int) -> str:
        """The parameters of a task, for an error message."""
        origin, ranges = self.plan.origin(task), []
        for name, (dims, values, _) in self.coordinates().items():
            region = tuple(slice(origin[d], origin[d] + self.plan.tile[d]) for d in dims)
            part = np.asarray(values[region])
            numeric = part.dtype.kind in "iuf"
            low, high = (part.min(), part.max()) if numeric else (part.flat[0], part.flat[-1])
            ranges.append(f"{name} = {low}" if low == high else f"{name} = {low} to {high}")
        return ", ".join(ranges)


def flag_masks(attrs: Mapping[str, Any]) -> dict[str, int]:
    """The mask of each caution, by name. Any other variable has none."""
    names = attrs.get("flag_meanings", "").split()
    return dict(zip(names, attrs.get("flag_masks", ()), strict=False))
