"""What the methods have in common: the measures they declare, and why one may be missing."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep.analysis.sensitivity.tiles import Tile
from sweep.core.sampling import Floats


class Outcome(IntEnum):
    """The values of the result's `status`."""

    PENDING = 0
    COMPUTED = 1
    CONSTANT = 2
    UNDEFINED = 3
    TOO_FEW_SAMPLES = 4
    FAILED = 5


@dataclass(frozen=True)
class Measure:
    """One figure for each parameter. It is a pure number unless `dimensional`."""

    name: str
    long_name: str
    dimensional: bool = False
    # Whether it still means something where the output does not vary.
    local: bool = False

    def with_interval(self) -> tuple["Measure", ...]:
        ends = (
            Measure(
                f"{self.name}_{end}",
                f"{end} end of the 95 % interval of the {self.long_name}",
                self.dimensional,
            )
            for end in ("low", "high")
        )
        return self, *ends


FIRST_ORDER = Measure("first_order", "first-order share of the variance")
TOTAL_ORDER = Measure("total_order", "total-order share of the variance")


class Estimator(ABC):
    """One method, set up for one cube. The first of its `measures` ranks the parameters."""

    method: str
    description: str
    parameters: Sequence[str]
    measures: Sequence[Measure]
    # How many values it must hold at once for each point of the field.
    held: int
    # Why a measure is NaN, where the output has values that vary.
    gap = Outcome.TOO_FEW_SAMPLES

    def parameters_for(self, output: str) -> Sequence[str]:
        return self.parameters

    @abstractmethod
    def estimate(self, tile: Tile) -> dict[str, Floats]:
        """Each measure by its name, shaped (parameter, point)."""


def with_interval(
    name: str, value: Floats, error: Floats, count: NDArray[Any]
) -> dict[str, Floats]:
    """A mean of `count` terms, and its 95 % interval from its standard error."""
    from scipy.special import stdtrit

    counts, index = np.unique(count, return_inverse=True)
    margin = stdtrit(counts - 1.0, 0.975)[index].reshape(count.shape) * error
    return {name: value, f"{name}_low": value - margin, f"{name}_high": value + margin}
