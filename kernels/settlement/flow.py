"""Pore pressure in a column: m du/dt = d/dz(m cv du/dz) - the drains' share + m dq/dt.

The linear coupling holds m, and takes it as even within each layer. The nonlinear one has
m = CR/(ln(10) p), with p the greatest effective stress so far (Davis and Raymond, 1965).
"""

from math import sqrt
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from kernels.elementary import loop_log, nonzero
from kernels.settlement.cells import Cells, logarithmic_mean
from kernels.settlement.drains import Drains
from kernels.settlement.strain import Soil

# 1/theta and w/theta, for a step that solves (I + theta dt A) v = dq + u/theta and takes Re(w v).
# The first is of second order and damps every mode without a change of sign; the other is of third.
DAMPED = (1 - 1j, 1 - 1j)
ACCURATE = (2 - sqrt(2) * 1j, (1 - 1j / sqrt(2)) * (2 - sqrt(2) * 1j))


_Pair = tuple[Array, Array]


class Seepage(NamedTuple):
    """`cv` and `drained` are by segment."""

    cv: Array
    drained: Array
    top_drained: Array
    base_drained: Array
    drains: Drains | None


class Network(NamedTuple):
    """The cells in a row, from the top down.

    Each stores water, passes it to the next by `link`, and loses it to a drained face by `leak`
    and to the drains by `sink`. `ends` are the resistances beyond a segment's outer nodes.
    """

    storage: Array
    link: Array
    leak: Array
    sink: Array
    ends: Array


def linear_network(cells: Cells, seepage: Seepage, m: Array, m_at_ends: Array) -> Network:
    """Only the ratio of m across each interface counts, apart from the drains' own resistance."""
    weight = jnp.append(1, jnp.cumprod(m_at_ends[1:, 0] / m_at_ends[:-1, 1]))[:, None]
    weight = jnp.broadcast_to(weight, m.shape)
    return _network(cells, seepage, weight, weight[:, 1:], weight * _radial(seepage, m) / m)


def nonlinear_network(
    cells: Cells, seepage: Seepage, soil: Soil, greatest: Array, load: Array, u: Array
) -> Network:
    """Between two nodes, and between the soil and a drain, m is its mean over the stresses that
    lie between. So the flow is linear in ln se wherever Davis and Raymond's is."""
    drained = soil.initial + load
    greatest = jnp.maximum(greatest, drained - u)
    m = soil.compressibility(greatest)
    between = soil.compressibility(logarithmic_mean(greatest[:, :-1], greatest[:, 1:]))
    beyond = drained - greatest
    loading = beyond > 1e-9 * greatest
    beyond = jnp.where(loading, beyond, 0)
    stiffening = beyond / greatest - loop_log(greatest + beyond, greatest)
    stiffening /= jnp.where(loading, u, 1)
    return _network(cells, seepage, m, between, _radial(seepage, m - soil.compression * stiffening))


def _radial(seepage: Seepage, m: Array) -> Array:
    if seepage.drains is None:
        return jnp.zeros_like(m)
    rate, well = seepage.drains
    return rate * m if well is None else rate * m / (1 + rate * m * well)


def _network(cells: Cells, seepage: Seepage, m: Array, between: Array, radial: Array) -> Network:
    cv, drained = seepage.cv, seepage.drained
    gaps = abs(_outer(cells.nodes) - _outer(cells.faces))
    ends = jnp.where(drained, 0, gaps / (cv * _outer(m)))
    wet = ~drained[:, 0]
    joined = wet[:-1] & wet[1:]
    across = jnp.append(jnp.where(joined, 1 / nonzero(ends[:-1, 1] + ends[1:, 0]), 0), 0)
    link = jnp.concatenate([cv / jnp.diff(cells.nodes) * between, across[:, None]], 1)
    leaks = jnp.where(_open_ends(seepage), 1 / nonzero(ends), 0)
    leak = jnp.concatenate([leaks[:, :1], jnp.zeros_like(m[:, 2:]), leaks[:, 1:]], 1)
    return Network(m * cells.thickness, link, leak, radial * cells.thickness, ends)


def _outer(values: Array) -> Array:
    return jnp.stack([values[:, 0], values[:, -1]], 1)


def _open_ends(seepage: Seepage) -> Array:
    """Whether each segment's top and bottom is at zero pressure."""
    drained = seepage.drained[:, 0]
    above = jnp.append(seepage.top_drained, drained[:-1])
    return jnp.stack([above, jnp.append(drained[1:], seepage.base_drained)], 1)


def step(
    network: Network, u: Array, change: Array, dt: Array, draining: Array, scheme: Array
) -> Array:
    """u after `dt`, in which the load grows evenly by `change`. It is zero in drained cells."""
    inverse, weight = scheme
    loss = network.leak + jnp.where(draining, network.sink, 0)
    rows = (network.storage, network.link, loss, u, change)

    # Thomas's algorithm, carrying the admittance of all that lies above, so that nothing cancels.
    def down(above: _Pair, row: tuple[Array, ...]) -> tuple[_Pair, _Pair]:
        storage, link, loss, u, change = row
        admittance = above[0] + storage * inverse + dt * loss
        source = above[1] + storage * (change + u * inverse)
        pivot = admittance + dt * link
        pivot = pivot.conj() * (1 / (pivot.real**2 + pivot.imag**2))
        passed = dt * link * pivot
        return (passed * admittance, passed * source), (passed, source * pivot)

    def up(below: Array, row: _Pair) -> _Pair:
        v = row[1] + row[0] * below
        return v, (weight * v).real

    zero = jnp.zeros_like(inverse)
    _, reduced = lax.scan(down, (zero, zero), tuple(row.ravel() for row in rows))
    return lax.scan(up, zero, reduced, reverse=True)[1].reshape(u.shape)


def with_ends(seepage: Seepage, ends: Array, u: Array) -> Array:
    """Each segment's u, between the values at its ends that make the flux continuous."""
    above, below = ends[:-1, 1], ends[1:, 0]
    shared = (u[:-1, -1] * below + u[1:, 0] * above) / nonzero(above + below)
    outer = jnp.stack([jnp.append(u[0, 0], shared), jnp.append(shared, u[-1, -1])], 1)
    outer = jnp.where(_open_ends(seepage), 0, outer)
    return jnp.concatenate([outer[:, :1], u, outer[:, 1:]], 1)


def at_depth(cells: Cells, profiles: Array, z: Array) -> Array:
    """`profiles` of `with_ends`, in their last two axes, at one depth.

    The curve is a cubic through four nodes, but a line beside a segment's end, where a cubic would
    overshoot a boundary layer.
    """
    segment = (cells.faces[1:, 0] < z).sum()
    depths = jnp.concatenate([cells.faces[:, :1], cells.nodes, cells.faces[:, -1:]], 1)[segment]
    count = len(depths)
    gap = (depths[1:-1] < z).sum()
    picked = jnp.clip(gap + jnp.arange(-1, 3), 0, count - 1)
    a, b, c, d = depths[picked]
    curved = (gap > 1) & (gap < count - 3)
    a, d = jnp.where(curved, a, b - 1), jnp.where(curved, d, c + 1)
    points = (a, b, c, d)
    cubic = [
        jnp.prod(jnp.array([(z - o) / (own - o) for o in points if o is not own])) for own in points
    ]
    line = [0, (c - z) / (c - b), (z - b) / (c - b), 0]
    return profiles[..., segment, picked] @ jnp.where(curved, jnp.array(cubic), jnp.array(line))
