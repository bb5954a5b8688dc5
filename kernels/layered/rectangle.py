"""Uniform pressure on rectangles, on layered ground, in units of their least half-side."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from kernels.layered import gaussians
from kernels.layered.ground import Ground, Place
from kernels.layered.response import Response, Solution, response
from kernels.layered.state import State
from kernels.staging import stage
from kernels.surface.boussinesq import rectangle_stress
from kernels.surface.displacement import rectangle_displacement

_ON_EDGE = 1e-12


class Rectangles(NamedTuple):
    """For each rectangle: its half-sides, and a point's offsets from its centre."""

    a: Array
    b: Array
    x: Array
    y: Array


def rectangles_state(
    ground: Ground,
    place: Place,
    solution: Solution | None,
    rectangles: Rectangles,
    pressures: Array,
    on_surface: bool,
) -> State:
    """The state under all the rectangles. `solution` is None for a homogeneous half-space."""
    if solution:
        U, W, S, T = solution.surface if on_surface else response(solution, place)
        fit = gaussians.weights
        weights = Response(U=fit(U, 2), W=fit(W, 1), S=fit(S, 2), T=fit(T, 1))

    def one(given: Rectangles) -> State:
        a, b, x, y = given
        x, y = stage((snapped_to_edge(x, a), snapped_to_edge(y, b)))
        whole = _half_space(ground, Rectangles(a, b, x, y), place.z)
        state = State(*(jnp.where(place.layer == 0, part, 0) for part in whole))
        if not solution:
            return state
        rest = _layering(weights, gaussians.blurred(x, a), gaussians.blurred(y, b))
        if on_surface:
            rest = rest._replace(**dict.fromkeys(State._fields[:3], jnp.zeros(())))
        return State(*(top + more for top, more in zip(state, rest, strict=True)))

    if len(pressures) == 1:
        return State(
            *(part * pressures[0] for part in one(Rectangles(*(r[0] for r in rectangles))))
        )
    return State(*(part @ pressures for part in jax.vmap(one)(rectangles)))


def snapped_to_edge(at: Array, half: Array | float) -> Array:
    """`at`, put exactly on the edge at plus or minus `half` where it misses only by rounding."""
    edge = jax.lax.stop_gradient(jnp.sign(at) * half)
    moved = at - jax.lax.stop_gradient(at)
    return jnp.where(abs(abs(at) - half) < _ON_EDGE * half, edge + moved, at)


def _half_space(ground: Ground, rectangle: Rectangles, z: Array) -> State:
    (a, b, x, y), two_g, nu = rectangle, ground.two_g[0], ground.nu[0]
    stress = rectangle_stress(jnp.ones(()), 2 * a, 2 * b, x, y, z, nu)
    lateral = nu / (1 + nu) * (stress.sigma_x + stress.sigma_y + stress.sigma_z)
    return State(
        stress.sigma_z,
        stress.tau_xz,
        stress.tau_yz,
        (stress.sigma_x - lateral) / two_g,
        (stress.sigma_y - lateral) / two_g,
        stress.tau_xy / two_g,
        *rectangle_displacement(2 * a, 2 * b, x, y, z, two_g, nu),
    )


def _layering(weights: Response, x: gaussians.Blurred, y: gaussians.Blurred) -> State:
    by_x, by_y = x.slope * y.value, x.value * y.slope
    by_xx, by_yy = x.curvature * y.value, x.value * y.curvature
    return State(
        sigma_z=weights.S @ (by_xx + by_yy),
        tau_xz=weights.T @ by_x,
        tau_yz=weights.T @ by_y,
        eps_x=weights.U @ by_xx,
        eps_y=weights.U @ by_yy,
        eps_xy=weights.U @ (x.slope * y.slope),
        u_x=-(weights.U @ by_x),
        u_y=-(weights.U @ by_y),
        u_z=weights.W @ (x.value * y.value),
    )
