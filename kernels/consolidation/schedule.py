"""Time steps: equal ones while the load changes, and geometric ones while it is held."""

from collections.abc import Sequence
from math import ceil, floor, log10
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import NDArray

Floats = NDArray[np.float64]

# The two-step formula is stable only while each step is under 2.4 times the last.
MAX_GROWTH = 2.0


class Schedule(NamedTuple):
    """Time zero and the end of each step, with the fraction of the load that acts then.

    `growth` is the step's length over the last one's, and 0 where a stage begins.
    """

    time: Array
    load: Array
    duration: Array
    growth: Array


class Steps(NamedTuple):
    """Each step ends at a `part` of a `stage`, and so much `later`."""

    stage: NDArray[np.int64]
    part: Floats
    later: Floats
    growth: Floats


def geometric_steps(first: float, last: float, per_decade: int) -> Floats:
    """The powers of 10^(1/per_decade) from at most `first` to at least `last`.

    Every sweep draws on the same lattice, so its results hardly depend on the times it asks for.
    """
    end = ceil(per_decade * log10(last) - 1e-12)
    return 10.0 ** (np.arange(min(floor(per_decade * log10(first)), end), end + 1) / per_decade)


def ramp_steps(count: int, first: float, per_decade: int) -> Floats:
    """The fractions of a ramp at which its steps end: equal, with a geometric start if `first` is
    shorter than those."""
    equal = np.arange(1, count + 1) / count
    if first >= equal[0]:
        return equal
    joint = min(ceil(1 / (10 ** (1 / per_decade) - 1)), count) - 1
    start = equal[joint] * geometric_steps(first / equal[joint], 1, per_decade)
    return np.concatenate([start, equal[joint + 1 :]])


def list_steps(fractions: Sequence[Floats], afterwards: Floats, multiple: int = 1) -> Steps:
    """Divide each stage at its `fractions`, and go on to the times `afterwards` past the last.

    Time zero is repeated, which changes nothing, until there is a `multiple` of steps.
    """
    last, count = len(fractions) - 1, 1 + sum(map(len, fractions)) + len(afterwards)
    groups = [np.zeros(1 + -count % multiple), *fractions, afterwards]
    stage = np.repeat([0, *range(last + 1), last], [len(group) for group in groups])
    part = np.concatenate([*groups[:-1], np.ones_like(afterwards)])
    later = np.concatenate([np.zeros(len(part) - len(afterwards)), afterwards])
    return Steps(stage, part, later, np.concatenate([groups[0], *map(_growth, groups[1:])]))


def build_schedule(stage_time: Array, stage_load: Array, steps: Steps) -> Schedule:
    def between(ends: Array) -> Array:
        start, end = jnp.append(0.0, ends)[steps.stage], ends[steps.stage]
        return jnp.where(steps.part == 1, end, start + steps.part * (end - start))

    time = between(stage_time) + steps.later
    return Schedule(
        time, between(stage_load), jnp.diff(time, prepend=0.0), jnp.asarray(steps.growth)
    )


def _growth(ends: Floats) -> Floats:
    lengths = np.diff(ends, prepend=0)
    growth = np.zeros_like(ends)
    growth[1:] = lengths[1:] / lengths[:-1]
    return np.where(growth < MAX_GROWTH, growth, 0)
