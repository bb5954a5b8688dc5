"""Stepping a column through its schedule."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from kernels.settlement import flow
from kernels.settlement.cells import Cells
from kernels.settlement.flow import Network, Seepage
from kernels.settlement.schedule import Schedule
from kernels.settlement.strain import FLOOR, Soil, State, advance, initial_state, strain
from kernels.staging import stage


class Column(NamedTuple):
    """`loads` has each stage's stress in each cell. Without a `network`, the flow is nonlinear."""

    cells: Cells
    soil: Soil
    seepage: Seepage
    network: Network | None
    loads: Array


class Record(NamedTuple):
    """The integrals over depth of strain and of u, and the profile of u if that is wanted."""

    settlement: Array
    excess: Array
    profile: Array | None


class History(NamedTuple):
    """`record` has a row for each piece of the schedule, with its start and each of its steps."""

    record: Record
    # In each cell, the greatest strain at an event, and how far the stress fell under its floor.
    strain: Array
    shortfall: Array


class _Carry(NamedTuple):
    u: Array
    state: State
    # The greatest effective stress so far, and the least increase of it.
    greatest: Array | None
    least: Array


def solve(column: Column, schedule: Schedule, steps: int, profiles: bool) -> History:
    cells, soil, seepage, fixed, loads = column
    zero = jnp.zeros_like(cells.nodes)
    # Strain is found with the cells in one row, since a segment is too short a loop to vectorise.
    row, thickness = stage(
        jax.tree.map(lambda a: (a + zero).ravel() if jnp.ndim(a) else a, (soil, cells.thickness))
    )
    first = initial_state(row)
    intervals, shares = schedule.intervals, schedule.shares(steps)
    schemes = np.tile(flow.ACCURATE, (len(intervals), steps, 1))
    # Memory would keep any overshoot, so the step after each event is damped.
    schemes[:-1, 0] = flow.DAMPED

    def piece(
        before: tuple[_Carry, Array], given: tuple[Array, ...]
    ) -> tuple[tuple[_Carry, Array], Record]:
        placed, added, length, draining, shares, schemes = given
        base, rise = (jnp.sum(share[:, None, None] * loads, 0) for share in (placed, added))
        undrained_rise = jnp.where(seepage.drained, 0, rise)

        def step(now: _Carry, given: tuple[Array, ...]) -> tuple[_Carry, Record]:
            start, end, scheme = given
            dt, change, network = (end - start) * length, (end - start) * undrained_rise, fixed
            if network is None:
                assert now.greatest is not None
                q = base + start * rise
                early = flow.nonlinear_network(cells, seepage, soil, now.greatest, q, now.u)
                damped = jnp.array(flow.DAMPED)
                half = flow.step(early, now.u, change / 2, dt / 2, draining, damped)
                q += change / 2
                network = flow.nonlinear_network(cells, seepage, soil, now.greatest, q, half)
            u = flow.step(network, now.u, change, dt, draining, scheme)
            increase = stage((base + end * rise - u).ravel())
            state = advance(row, now.state, increase, dt)
            greatest = now.greatest
            if greatest is not None:
                greatest = jnp.maximum(greatest, soil.initial + increase.reshape(u.shape))
            least = jnp.where((dt > 0) & (increase < now.least), increase, now.least)
            record = Record(
                jnp.sum(stage(strain(row, first, state, increase) * thickness)),
                jnp.sum(u * cells.thickness),
                flow.with_ends(seepage, network.ends, u) if profiles else None,
            )
            return _Carry(u, state, greatest, lax.stop_gradient(least)), record

        after, record = lax.scan(step, before[0], (shares[:-1], shares[1:], schemes))
        reached = strain(row, first, after.state, (base + shares[-1] * rise - after.u).ravel())
        return (after, jnp.maximum(before[1], lax.stop_gradient(reached))), record

    start = _Carry(zero, first, None if fixed else soil.preconsolidation, zero.ravel())
    pieces: tuple[Any, ...] = (
        schedule.placed[intervals],
        jnp.diff(schedule.placed, axis=0)[intervals],
        jnp.diff(schedule.times)[intervals],
        schedule.draining[intervals],
        shares,
        schemes,
    )
    (last, strained), record = lax.scan(piece, (start, zero.ravel()), pieces)
    shortfall = FLOOR * soil.geostatic - soil.initial - last.least.reshape(zero.shape)
    return History(jax.tree.map(_from_its_start, record), strained.reshape(zero.shape), shortfall)


def _from_its_start(record: Array) -> Array:
    """Put before each piece's steps the last of the piece before, or zero."""
    starts = jnp.concatenate([jnp.zeros_like(record[:1, -1:]), record[:-1, -1:]])
    return jnp.concatenate([starts, record], 1)
