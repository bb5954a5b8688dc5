"""From readings to load stages, and from stages to loadings and unloadings."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sweep.io.tables import Overrides

Values = NDArray[np.float64]

# A jack does not hold its load exactly. Each is a fraction of the load.
_HELD_LOAD = 0.01
_HELD_IN_NUMBERED_STAGE = 0.1
_REVERSAL = 0.05
_LEAST_REVERSAL = 0.01


@dataclass(frozen=True)
class Stages:
    """One test: the last reading of each stage, in kN and mm, under a plate `diameter` m across.

    `branch` is 0 for the first loading, 1 for the unloading after it, 2 for the second loading,
    and so on. `place` names the file and the test, and `rows` the readings' rows in the file.
    The first `seating` stages, at no load or at a preload, only seat the plate.
    """

    name: str
    place: str
    diameter: float
    force: Values
    settlement: Values
    branch: NDArray[np.int64]
    rows: NDArray[np.int64]
    seating: int
    overrides: Overrides

    @property
    def pressure(self) -> Values:
        """The mean pressure under the plate, in kPa."""
        return self.force / plate_area(self.diameter)

    @property
    def first_loading(self) -> NDArray[np.bool_]:
        """The stages of the first loading that carry a load."""
        return np.asarray((self.branch == 0) & (self.force > 0))


def plate_area(diameter: float) -> float:
    return np.pi * diameter**2 / 4


def stage_ends(force: Values, labels: NDArray[np.intp] | None) -> NDArray[np.intp]:
    """The index of each stage's last reading.

    The file's stage `labels` are followed if each stands for one load. They may instead be words
    such as "loading", and then, as without them, a stage lasts while its load is held.
    """
    if labels is not None:
        starts = np.flatnonzero(np.r_[True, labels[1:] != labels[:-1]])
        high, low = np.maximum.reduceat(force, starts), np.minimum.reduceat(force, starts)
        allowed = _HELD_IN_NUMBERED_STAGE * high + _HELD_LOAD * force.max()
        if (high - low <= allowed).all():
            return np.append(starts[1:] - 1, len(force) - 1)
    changes = np.flatnonzero(np.diff(force)) + 1
    ends, held = [], float(force[0])
    slack = _HELD_LOAD * abs(held)
    for index, load in zip(changes.tolist(), force[changes].tolist(), strict=True):
        if not -slack <= load - held <= slack:
            ends.append(index - 1)
            held, slack = load, _HELD_LOAD * abs(load)
    return np.array([*ends, len(force) - 1])


def branches(force: Values) -> NDArray[np.int64]:
    """Number the loadings (even) and unloadings (odd). A turning point ends its branch."""
    turns = np.zeros(len(force) + 1, dtype=np.int64)
    least = _LEAST_REVERSAL * force.max()
    direction, extreme, highest = 1, 0, 0.0
    for index, load in enumerate(force.tolist()):
        highest = max(highest, load)
        advance = direction * (load - force[extreme])
        if advance >= 0:
            extreme = index
        elif -advance > max(_REVERSAL * highest, least):
            turns[extreme + 1] = 1
            direction, extreme = -direction, index
    if direction == 1:
        # A load that falls away after the last peak, however little, is no longer loading.
        turns[extreme + 1] = 1
    return np.cumsum(turns[:-1])
