"""Searches of the elastic field: first yield on the wall, and the reach of the overstressed zone.

Each takes a `Demand`. It samples that once, with no regard to the ground's strength, and refines
by Newton's method. Only the last step carries derivatives, which makes them those of the root.
"""

from collections.abc import Callable

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from kernels.elementary import nonzero
from kernels.staging import stage
from kernels.tunnel.polar import Place

# The uniaxial strength that the ground needs, at an array of places.
Demand = Callable[[Place], Array]

WALL_SAMPLES = 181
RAY_SAMPLES = 128
RAY_STEPS = 10
NET_SHAPE = (49, 96)
# A ray that meets no surface is followed for this many depths of the axis.
_FAR = 1000
# Beyond this many depths of the axis, one cell of the net could span a band of elastic ground.
_NET_REACH = 4


def wall_peak(demand: Demand) -> tuple[Array, Array]:
    """The greatest demand on the wall, and its angle in radians, from -pi/2 to pi/2.

    Of equal peaks the one nearest the springline is taken, and the crown before the invert.
    """
    spacing = np.pi / (WALL_SAMPLES - 1)
    angles = spacing * (np.arange(WALL_SAMPLES + 2) - (WALL_SAMPLES + 1) // 2)

    def on_wall(angle: Array) -> Array:
        return stage(demand(Place(jnp.ones(()), *stage((jnp.cos(angle), jnp.sin(angle))))))

    def refine(_: int, peak: tuple[Array, Array]) -> tuple[Array, Array]:
        angle, offset = lax.stop_gradient(peak[1]), 1e-3
        left, middle, right = on_wall(angle + offset * np.array([-1, 0, 1]))
        value, shift = _vertex(left, middle, right, spacing / offset)
        return value, angle + offset * shift

    samples = lax.stop_gradient(on_wall(jnp.asarray(angles)))
    heights, _ = _vertex(samples[:-2], samples[1:-1], samples[2:], 0.5)
    preference = 1e-10 * abs(samples).max() * abs(angles[1:-1] - spacing / 3)
    start = jnp.asarray(angles[1:-1])[jnp.argmax(heights - preference)]
    value, angle = lax.fori_loop(0, 4, refine, (start, start))
    # The field is symmetric about the vertical, so an angle past the crown is folded back.
    folded = jnp.where(abs(angle) > np.pi / 2, jnp.sign(angle) * np.pi - angle, angle)
    return value, folded


def _vertex(left: Array, middle: Array, right: Array, reach: float) -> tuple[Array, Array]:
    """The top of the parabola through three values within `reach` spacings, and where it is."""
    slope, bend = (right - left) / 2, 2 * middle - left - right
    humped = bend > 1e-13 * abs(middle)
    shift = jnp.clip(jnp.where(humped, slope, 0) / jnp.where(humped, bend, 1), -reach, reach)
    return middle + shift * (slope - bend * shift / 2), shift


def zone_radius(
    demand: Demand, strength: Array, depth: Array, cos: Array, sin: Array, weak: Array
) -> Array:
    """The distance to the last overstressed ground on a ray: 1, the wall, if there is none.

    Deep ground may be overstressed with no tunnel. That does not count while elastic ground lies
    between, unless the ground at the axis is so too (`weak`). Where it counts there is no end, and
    the result is infinite.
    """
    surfaces = sin > 1 / _FAR
    end = depth / jnp.where(surfaces, sin, 1 / _FAR)
    radii = stage(lax.stop_gradient(end) ** np.linspace(0, 1, RAY_SAMPLES) ** 2)
    over = stage(lax.stop_gradient(demand(Place(radii, cos, sin)))) >= strength
    edge = jnp.max(jnp.where(over[:-1] & ~over[1:], np.arange(RAY_SAMPLES - 1), -1))

    def refine(_: int, state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        low, high, r = lax.stop_gradient(state)
        offset = 1e-6 * r
        inner, outer = stage(demand(Place(r + offset * np.array([-1, 1]), cos, sin)))
        excess, slope = (inner + outer) / 2 - strength, (outer - inner) / (2 * offset)
        low, high = jnp.where(excess >= 0, r, low), jnp.where(excess >= 0, high, r)
        newton = r - excess / lax.stop_gradient(nonzero(slope))
        # Rounding may put a converged root just outside its bracket.
        inside = (newton >= low - 1e-9 * r) & (newton <= high + 1e-9 * r)
        fallback = (low + high) / 2 + (newton - lax.stop_gradient(newton))
        return low, high, jnp.where(inside, newton, fallback)

    low, high = radii[jnp.maximum(edge, 0)], radii[jnp.maximum(edge, 0) + 1]
    _, _, root = lax.fori_loop(0, RAY_STEPS, refine, (low, high, (low + high) / 2))
    through = over[-1] & (surfaces | weak | over.all())
    return jnp.where(through, jnp.where(surfaces, end, jnp.inf), jnp.where(edge < 0, 1, root))


def breakthrough_strength(demand: Demand, depth: Array) -> Array:
    """The greatest strength at which overstressed ground joins the wall to the surface.

    That is the most, over all paths, of the least demand on a path. The paths run over a net of
    bipolar coordinates, whose first row is the wall and whose last is the surface.
    """
    rows, columns = NET_SHAPE
    focus = jnp.sqrt(depth**2 - 1)
    ring = (depth + focus) ** -(np.cos(np.linspace(0, np.pi / 2, rows))[:, None] ** 2)
    turn = np.linspace(np.pi / (2 * columns), np.pi, columns)
    scale = focus / (1 - 2 * ring * np.cos(turn) + ring**2)
    x, up = 2 * scale * ring * np.sin(turn), depth - scale * (1 - ring**2)
    r = jnp.hypot(x, up)
    net = lax.stop_gradient(demand(stage(Place(r, x / r, up / r))))
    net = stage(jnp.where(r < _NET_REACH * depth, net, -jnp.inf))

    def spread(state: tuple[Array, Array]) -> tuple[Array, Array]:
        reached, _ = state
        nearby = jnp.pad(reached, 1, constant_values=-jnp.inf)
        nearby = jnp.maximum(jnp.maximum(nearby[:-2], nearby[2:]), nearby[1:-1])
        nearby = jnp.maximum(jnp.maximum(nearby[:, :-2], nearby[:, 2:]), nearby[:, 1:-1])
        wider = jnp.minimum(nearby, net)
        return wider, (wider > reached).any()

    wall = jnp.where(np.arange(rows)[:, None] == 0, net, -jnp.inf)
    reached, _ = lax.while_loop(lambda state: state[1], spread, (wall, jnp.asarray(True)))
    return jnp.max(reached[-1])
