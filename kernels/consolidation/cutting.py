"""A way through the steps of a schedule, in parts wherever a whole step fails."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from kernels.consolidation.schedule import MAX_GROWTH, Schedule

# The attempts that one case may make beyond one for each step.
SPARE_ATTEMPTS = 48
_LEAST_PART = 1 / 32


class Place(NamedTuple):
    """A case has `done` a part of a `step`, and tries one of `size` next, unless it has `stopped`.

    `last` is the size of the latest part that converged. All are exact in binary.
    """

    step: Array
    done: Array
    size: Array
    last: Array
    stopped: Array

    @property
    def ends_step(self) -> Array:
        return self.done + self.size == 1


def outset(stopped: Array) -> Place:
    return Place(jnp.zeros((), int), jnp.zeros(()), jnp.ones(()), jnp.ones(()), stopped)


def attempt(schedule: Schedule, place: Place) -> Schedule:
    """The part to be tried, as one step of a schedule."""
    time, load, duration, growth = (column[place.step] for column in schedule)
    short = 1 - place.done - place.size
    growth = jnp.where(place.done > 0, 1, growth) * place.size / place.last
    return Schedule(
        time - short * duration,
        load - short * (load - schedule.load[jnp.maximum(place.step - 1, 0)]),
        place.size * duration,
        jnp.where(growth <= MAX_GROWTH, growth, 0),
    )


def onwards(schedule: Schedule, place: Place, converged: Array) -> Place:
    """The next place. A part that fails is halved, and two halves that succeed are doubled."""
    ended = converged & place.ends_step
    done = jnp.where(ended, 0, place.done + converged * place.size)
    paired = done % (2 * place.size) == 0
    size = jnp.minimum(place.size * jnp.where(converged, 1 + paired, 0.5), 1)
    step = place.step + ended
    stopped = place.stopped | (size < _LEAST_PART) | (step == len(schedule.time))
    return Place(step, done, size, jnp.where(converged, place.size, place.last), stopped)
