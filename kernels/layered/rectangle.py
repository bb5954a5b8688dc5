"""Uniform pressure on rectangles, on layered ground, in units of their least half-side."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from kernels.layered import gaussians
from kernels.layered.ground import Ground, Place
from kernels.layered.response import Solution, response
from kernels.layered.state import State
from kernels.layered.wavenumbers import Table
from kernels.staging import stage
from kernels.surface.boussinesq import rectangle_stress
from kernels.surface.displacement import rectangle_displacement
from kernels.tensor import Stress

Sum = Callable[[Array], Array]

# A point this near an edge, as a share of the half-side, misses it only by rounding.
ON_EDGE = 1e-12


class Rectangles(NamedTuple):
    """For each rectangle: its half-sides, and a point's offsets from its centre."""

    a: Array
    b: Array
    x: Array
    y: Array


class Wanted(NamedTuple):
    """Unless `strained`, only the displacements are wanted, and the rest is NaN.

    With `few_points` the Gaussians are gathered on each point's side, and else on each ground's.
    """

    on_surface: bool
    strained: bool
    few_points: bool


def rectangles_state(
    ground: Ground,
    place: Place,
    layering: tuple[gaussians.Gaussians, Solution] | None,
    rectangles: Rectangles,
    pressures: Array,
    wanted: Wanted,
) -> State:
    """The state under all the rectangles. `layering` is None for a homogeneous half-space."""
    if layering:
        fit, solution = layering
        waves = solution.surface if wanted.on_surface else response(solution, place)
        sums = [
            _summing(part, table, wanted.few_points)
            for part, table in zip(waves, (fit.second, fit.first) * 2, strict=True)
        ]

    def one(given: Rectangles) -> State:
        a, b, x, y = given
        x, y = stage((_snapped(x, a), _snapped(y, b)))
        whole = _half_space(ground, Rectangles(a, b, x, y), place.z, wanted.strained)
        state = State(*(jnp.where(place.layer == 0, part, 0) for part in whole))
        if not layering:
            return state
        rest = _layering(sums, gaussians.blurred(x, a), gaussians.blurred(y, b))
        if wanted.on_surface:
            rest = rest._replace(**dict.fromkeys(State._fields[:3], jnp.zeros(())))
        return State(*(top + more for top, more in zip(state, rest, strict=True)))

    if len(pressures) == 1:
        return State(
            *(part * pressures[0] for part in one(Rectangles(*(r[0] for r in rectangles))))
        )
    return State(*(part @ pressures for part in jax.vmap(one)(rectangles)))


def _snapped(at: Array, half: Array) -> Array:
    """`at`, put exactly on the edge at plus or minus `half` where it misses only by rounding."""
    edge = jax.lax.stop_gradient(jnp.sign(at) * half)
    moved = at - jax.lax.stop_gradient(at)
    return jnp.where(abs(abs(at) - half) < ON_EDGE * half, edge + moved, at)


def _half_space(ground: Ground, rectangle: Rectangles, z: Array, strained: bool) -> State:
    (a, b, x, y), two_g, nu = rectangle, ground.two_g[0], ground.nu[0]
    displacement = rectangle_displacement(2 * a, 2 * b, x, y, z, two_g, nu)
    stress = Stress(*jnp.full(6, jnp.nan))
    if strained:
        stress = rectangle_stress(jnp.ones(()), 2 * a, 2 * b, x, y, z, nu)
    lateral = nu / (1 + nu) * (stress.sigma_x + stress.sigma_y + stress.sigma_z)
    return State(
        stress.sigma_z,
        stress.tau_xz,
        stress.tau_yz,
        (stress.sigma_x - lateral) / two_g,
        (stress.sigma_y - lateral) / two_g,
        stress.tau_xy / two_g,
        *displacement,
    )


def _summing(waves: Array, fit: Table, few_points: bool) -> Sum:
    """What adds up the load's blurred shapes, with the weights of their Gaussians in `waves`."""
    if few_points:
        return lambda shapes: waves @ stage(shapes @ fit.T)
    weights = stage(waves @ fit)
    return lambda shapes: weights @ shapes


def _layering(sums: list[Sum], x: gaussians.Blurred, y: gaussians.Blurred) -> State:
    U, W, S, T = sums
    by_x, by_y = x.slope * y.value, x.value * y.slope
    by_xx, by_yy = x.curvature * y.value, x.value * y.curvature
    return State(
        sigma_z=S(by_xx + by_yy),
        tau_xz=T(by_x),
        tau_yz=T(by_y),
        eps_x=U(by_xx),
        eps_y=U(by_yy),
        eps_xy=U(x.slope * y.slope),
        u_x=-U(by_x),
        u_y=-U(by_y),
        u_z=W(x.value * y.value),
    )
