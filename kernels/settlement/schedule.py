"""Time steps between the events of a filling history, and reading a record between its steps."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from kernels.elementary import nonzero, safe_sqrt

# Steps are even in the root of time up to about this many days, and then in its logarithm.
_EARLY_DAYS = 10


class Schedule(NamedTuple):
    """Pieces of time that each take the same number of steps.

    There is one between each two events, and two after the last. A jump is a piece of no length.
    """

    # The events, and then the end.
    times: Array
    # The share of each stage that is in place at each of `times`.
    placed: Array
    # For the interval after each event, how strongly its steps crowd towards its start.
    grading: Array
    # Whether the drains work in that interval.
    draining: Array

    @property
    def intervals(self) -> np.ndarray:
        """The interval of each piece."""
        return np.append(np.arange(len(self.grading)), len(self.grading) - 1)

    def shares(self, steps: int) -> Array:
        """How much of its interval has passed at each step of each piece, and before the first."""
        even = np.linspace(0, 1, steps + 1)
        r = np.array([even] * (len(self.grading) - 1) + [even / 2, (1 + even) / 2])
        grading = self.grading[self.intervals, None]
        return (jnp.sinh(grading * r) / jnp.sinh(grading)) ** 2


class Moment(NamedTuple):
    """A time, as its interval, the share of that which has passed, and its place among steps."""

    interval: Array
    share: Array
    piece: Array
    r: Array


def plan(
    start: Array,
    duration: Array,
    drain_start: Array | None,
    end_time: Array,
    drainage_rate: Array,
    from_zero: bool,
) -> Schedule:
    """`drainage_rate` is 1 over the column's time of consolidation.

    With `from_zero` some stage is known to start at time 0, which saves a piece. Events that tie
    keep their order, so loads follow an event's rank and not its time.
    """
    end = start + duration
    first, last = jnp.zeros(0 if from_zero else 1), [] if drain_start is None else [drain_start]
    events = jnp.concatenate([first, jnp.stack([start, end], 1).ravel(), jnp.array(last)])
    order = np.arange(len(events))
    before = jnp.where(order[:, None] > order, events <= events[:, None], events < events[:, None])
    rank = before.sum(1)
    ordered = jnp.where(rank == order[:, None], events, 0).sum(1)
    times = jnp.append(jnp.where(ordered > end_time, end_time, ordered), end_time)

    begins, ends = rank[len(first) : len(first) + 2 * len(start)].reshape(-1, 2).T
    place = np.arange(len(times))[:, None]
    rising = (times[:, None] - start) / nonzero(duration)
    placed = jnp.where((place >= ends) & (end <= end_time), 1, rising)
    placed = jnp.where((place <= begins) | (start > end_time), 0, placed)
    grading = jnp.arcsinh(jnp.sqrt(1 + jnp.diff(times) * (1 / _EARLY_DAYS + 30 * drainage_rate)))
    return Schedule(times, placed, grading, jnp.asarray(order >= (rank[-1] if last else 0)))


def locate(schedule: Schedule, time: Array) -> Moment:
    """At an event, the moment after it."""
    times = schedule.times
    interval = (times[1:-1] <= time).sum()
    length, grading = times[interval + 1] - times[interval], schedule.grading[interval]
    share = (time - times[interval]) / nonzero(length)
    share = jnp.where(share > 1 + 1e-9, 1, share)
    r = jnp.arcsinh(safe_sqrt(share) * jnp.sinh(grading)) / grading
    last = interval == len(times) - 2
    later = last & (r > 0.5)
    return Moment(interval, share, interval + later, jnp.where(last, 2 * r - later, r))


def placed_at(schedule: Schedule, moment: Moment) -> Array:
    """The share of each stage that is in place."""
    before, after = schedule.placed[moment.interval], schedule.placed[moment.interval + 1]
    return before + moment.share * (after - before)


def read(record: Array, moment: Moment) -> tuple[Array, Array]:
    """A cubic through four steps of one piece, and its last term, which gauges its error."""
    steps = record.shape[1] - 1
    position = moment.r * steps
    first = jnp.clip(jnp.floor(position).astype(int) - 1, 0, steps - 3)
    a, b, c, d = (record[moment.piece, first + i] for i in range(4))
    s = position - first
    cubic = s * (s - 1) * (s - 2) * (d - a + 3 * (b - c)) / 6
    value = a + s * (b - a) + s * (s - 1) * (a - 2 * b + c) / 2 + cubic
    return value, abs(jnp.where(s > 2, cubic * (s - 3) / nonzero(s), cubic))
