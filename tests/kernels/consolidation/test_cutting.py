"""The way through a schedule, for a solver that fails on steps beyond some length."""

import jax.numpy as jnp
import numpy as np
import pytest

from kernels.consolidation import cutting
from kernels.consolidation.schedule import Schedule

pytestmark = pytest.mark.usefixtures("x64")

COLUMNS = [0, 8, 16], [0, 0.5, 1], [0, 8, 8], [0, 0, 1]


def taken(succeeds):
    """The time, load, duration and growth of each part that converged."""
    schedule = Schedule(*(jnp.array(column, float) for column in COLUMNS))
    place, parts = cutting.outset(jnp.asarray(False)), []
    while not place.stopped:
        part = cutting.attempt(schedule, place)
        parts += [part] * bool(succeeds(part))
        place = cutting.onwards(schedule, place, succeeds(part))
    return np.array(parts).T


def test_steps_that_succeed_are_left_whole():
    assert (taken(lambda part: part.duration < 9) == COLUMNS).all()


def test_parts_tile_the_steps_and_grow_back():
    time, load, duration, growth = taken(lambda part: (part.duration <= 1) | (part.time > 9))
    assert time.tolist() == [*range(9), 10, 12, 16]
    assert (load == time / 16).all() and (duration[1:] == np.diff(time)).all()
    assert growth[1] == 0 and (growth[2:] == duration[2:] / duration[1:-1]).all()


def test_a_collapse_is_closed_in_on_to_a_32nd_of_a_step():
    assert taken(lambda part: part.load < 0.7)[1, -1] == 44 / 64
