"""A job: a cube cut into tasks, each of which computes whole chunks and is safe to repeat."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep.core.variables import Coordinate, Variable
from sweep.io.cube.plan import Plan

# Takes a variable, the index of one of its chunks, and that chunk at its full, padded shape.
# The array may be reused as soon as the call returns.
Emit = Callable[[Variable, tuple[int, ...], NDArray[Any]], None]


class Job(ABC):
    """What the runner needs of a sweep or a batch of fits. It is pickled to reach a worker.

    The last of `variables` is `status`: integers with CF `flag_values` and `flag_meanings`, in
    which 0 is pending. Each task owns one chunk of it, and emits that last to record its end.
    """

    plan: Plan
    variables: Sequence[Variable]
    # Whether the runner is to tell the user of failed points and cautions.
    warns = True

    @abstractmethod
    def coordinates(self) -> Mapping[str, Coordinate]: ...

    @abstractmethod
    def attributes(self) -> dict[str, Any]:
        """`kind`, `model`, `config` (as JSON), `config_hash`, `precision` and `compression`."""

    @abstractmethod
    def replanned(self, plan: Plan) -> "Job":
        """The same job cut as a stored cube was, in order to resume it."""

    @abstractmethod
    def compile(self, device: Any) -> None:
        """Get ready to compute on a JAX device; None is the CPU. Calling it again costs nothing."""

    @abstractmethod
    def compute(self, task: int, emit: Emit) -> set[str]:
        """Emit every chunk that a task owns. Returns the causes of any points that failed."""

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
