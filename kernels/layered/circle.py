"""Uniform pressure on circles, on layered ground. All lengths are in units of their radius."""

import jax
import jax.numpy as jnp
from jax import Array

from kernels.elementary import by_precision, safe_sqrt
from kernels.layered.disc import Axisymmetric, disc_state, disc_surface_state
from kernels.layered.ground import Ground, Place
from kernels.layered.response import Response, Solution, response
from kernels.layered.state import State
from kernels.layered.wavenumbers import Quadrature, taper
from kernels.special.bessel import bessel
from kernels.staging import stage

# J1(k) J(k r) oscillates at up to r + 1, which is this much more than the distance from the rim.
SPAN = 2.0
# Nearer to the axis than this, the radial and hoop strains are equal to the last digit.
_ON_AXIS = 1e-8
_ON_RIM = 1e-14, 1e-6


def circles_state(
    ground: Ground,
    place: Place,
    layering: tuple[Quadrature, Solution] | None,
    x: Array,
    y: Array,
    on_surface: bool,
) -> State:
    """The state under unit pressure, at offsets `x` and `y` from each of the circles' centres.

    `layering` is None for a homogeneous half-space.
    """
    if layering:
        rule, solution = layering
        waves = solution.surface if on_surface else response(solution, place)

    def one(x: Array, y: Array) -> State:
        r = stage(snapped_to_rim(safe_sqrt(x**2 + y**2)))
        top = ground.two_g[0], ground.nu[0]
        if on_surface:
            state = disc_surface_state(r, *top)
        else:
            whole = disc_state(r, place.z, *top)
            state = Axisymmetric(*(jnp.where(place.layer == 0, part, 0) for part in whole))
        if layering:
            rest = _transformed(rule, waves, r, on_surface)
            state = Axisymmetric(*(a + b for a, b in zip(state, rest, strict=True)))
        return _cartesian(state, x, y, r)

    if len(x) == 1:
        return one(x[0], y[0])
    return State(*(part.sum() for part in jax.vmap(one)(x, y)))


def snapped_to_rim(r: Array) -> Array:
    """`r`, made exactly 1 where it misses that only by rounding."""
    return r - jax.lax.stop_gradient(jnp.where(abs(r - 1) < by_precision(*_ON_RIM), r - 1, 0))


def _transformed(rule: Quadrature, waves: Response, r: Array, on_surface: bool) -> Axisymmetric:
    k = jnp.asarray(rule.k)
    zeroth, first_over_argument = bessel(k * r)
    load = taper(k * (r - 1)) * rule.disc
    even, odd = stage((load * zeroth, load * first_over_argument))
    plain = rule.weights(even)
    return Axisymmetric(
        u_z=waves.W @ rule.weights(even * (1 / rule.k)),
        areal=waves.U @ plain,
        hoop=waves.U @ rule.weights(odd),
        sigma_z=jnp.zeros(()) if on_surface else waves.S @ plain,
        shear=jnp.zeros(()) if on_surface else waves.T @ rule.weights(odd * k),
    )


def _cartesian(state: Axisymmetric, x: Array, y: Array, r: Array) -> State:
    square = jnp.where(r < _ON_AXIS, 1, x**2 + y**2)
    cos_double, sin_double = stage(((x**2 - y**2) / square, 2 * x * y / square))
    mean = state.areal / 2
    deviation = mean - state.hoop
    return State(
        sigma_z=-state.sigma_z,
        tau_xz=-state.shear * x,
        tau_yz=-state.shear * y,
        eps_x=-mean - deviation * cos_double,
        eps_y=-mean + deviation * cos_double,
        eps_xy=-deviation * sin_double,
        u_x=state.hoop * x,
        u_y=state.hoop * y,
        u_z=state.u_z,
    )
