"""A piecewise-linear pressure on layered ground, in plane strain."""

from collections.abc import Sequence
from math import pi

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from kernels.elementary import atan2, horner, log, nonzero
from kernels.layered.ground import Ground, Place
from kernels.layered.response import Response, Solution, response
from kernels.layered.state import State
from kernels.layered.wavenumbers import Quadrature, taper
from kernels.special.bessel import sin_cos
from kernels.staging import stage
from kernels.surface.strip import Ramp, profile_stress

# A ramp narrower than this fraction of its distance is nearly a jump, and is treated by series.
_NARROW = 0.02
_SINC_DEFICIT = (1 / 39916800, -1 / 362880, 1 / 5040, -1 / 120, 1 / 6)


def strip_state(
    ground: Ground,
    place: Place,
    layering: tuple[Quadrature, Solution] | None,
    ramps: Sequence[Ramp],
    x: Array,
    on_surface: bool,
) -> State:
    """The state under ramps whose rises add up to zero.

    `layering` is None for a homogeneous half-space. Without a rigid base, u_z holds an arbitrary
    constant, which is the same at every point.
    """
    # The constant of the logarithm in the settlement. Both parts must take the same one.
    datum = 1 / layering[0].nodes[len(layering[0].nodes) // 4] if layering else 1.0
    load = -sum(ramp.rise * (ramp.start + ramp.width / 2) for ramp in ramps)
    parts = _half_plane(ground, ramps, x, place.z, jnp.asarray(load), datum)
    parts = [jnp.where(place.layer == 0, part, 0) for part in parts]
    if layering:
        rule, solution = layering
        waves = solution.surface if on_surface else response(solution, place)
        rest = _transformed(rule, waves, ramps, x, jnp.asarray(load), datum)
        parts = [a + b for a, b in zip(parts, rest, strict=True)]
    sigma_z, tau_xz, eps_x, u_x, u_z = parts
    zero = jnp.zeros(())
    return State(sigma_z, tau_xz, zero, eps_x, zero, zero, u_x, zero, u_z)


def _transformed(
    rule: Quadrature, waves: Response, ramps: Sequence[Ramp], x: Array, load: Array, datum: float
) -> list[Array]:
    """sigma_z, tau_xz, eps_x, u_x and u_z, less those of the top layer's half-plane."""
    k = rule.k
    even = odd = settling = spreading = jnp.zeros(())
    for ramp in ramps:
        sine, versine = stage(_ramp_waves(k, x - ramp.start, jnp.asarray(ramp.width)))
        even += ramp.rise * stage(rule.weights(sine * (1 / (pi * k))))
        odd += ramp.rise * stage(rule.weights(versine * (1 / (pi * k))))
        settling += ramp.rise * stage(rule.weights(sine * (1 / (pi * k**2))))
        spreading += ramp.rise * stage(rule.weights(versine * (1 / (pi * k**2))))
    # The integral of W(0)/k diverges. Taking out W(0) exp(-k datum)/k leaves a logarithm.
    settling -= load * (rule.at_zero * np.sum(rule.dk * np.exp(-k * datum) / (pi * k)))
    even, odd, settling, spreading = stage((even, odd, settling, spreading))
    return [
        -waves.S @ even,
        -waves.T @ odd,
        -waves.U @ even,
        waves.U @ spreading,
        waves.W @ settling,
    ]


def _ramp_waves(k: Array, offset: Array, width: Array) -> tuple[Array, Array]:
    """The means of sin(k d) and 1 - cos(k d), tapered, over the distances d from a ramp."""
    middle = offset - width / 2
    start, end = taper(k * abs(offset)), taper(k * abs(offset - width))
    narrow = width <= _NARROW * abs(middle)
    half_angle = k * width / 2
    shared, unequal = stage(((start + end) / 2, jnp.where(narrow, 0, (start - end) / 2)))
    half_sine, half_cosine = stage(sin_cos(k * middle / 2))
    sine, versine = 2 * half_sine * half_cosine, 2 * half_sine**2
    width_sine, width_cosine = stage(sin_cos(half_angle))
    small = half_angle < 0.2
    inverse = 1 / jnp.where(small, 1, half_angle)
    deficit = jnp.where(
        small, half_angle**2 * horner(_SINC_DEFICIT, half_angle**2), 1 - width_sine * inverse
    )
    skew = unequal * width_cosine / nonzero(half_angle)
    return (
        shared * (1 - deficit) * sine - skew * (1 - versine),
        1 - shared + shared * (versine + (1 - versine) * deficit) - skew * sine,
    )


def _half_plane(
    ground: Ground, ramps: Sequence[Ramp], x: Array, z: Array, load: Array, datum: float
) -> list[Array]:
    """sigma_z, tau_xz, eps_x, u_x and u_z, were the top layer a half-plane."""
    two_g, nu = ground.two_g[0], ground.nu[0]
    stress = profile_stress(ramps, x, z)
    # The pressure's convolutions with 1/w and ln w, where w = x + i z.
    pole = logarithm = jnp.zeros((), complex)
    for ramp in ramps:
        first, second = stage(_ramp_logarithms(x - ramp.start, jnp.asarray(ramp.width), z))
        pole, logarithm = pole + ramp.rise * first, logarithm + ramp.rise * second
    spreading = z * pole.real - (1 - 2 * nu) * (pi / 2 * load - logarithm.imag)
    settling = (2 - 2 * nu) * (load * np.log(datum) - logarithm.real) - z * pole.imag
    return [
        stress.sigma_z,
        stress.tau_xz,
        ((1 - nu) * stress.sigma_x - nu * stress.sigma_z) / two_g,
        spreading / (pi * two_g),
        settling / (pi * two_g),
    ]


def _ramp_logarithms(offset: Array, width: Array, z: Array) -> tuple[Array, Array]:
    """The means of ln w and of its integral, w ln w - w, over the vectors w from a ramp."""
    start, middle, end = (lax.complex(offset - width * share, z) for share in (0, 0.5, 1))
    at_start, at_middle, at_end = (_log(w) for w in (start, middle, end))
    narrow = width**2 <= _NARROW**2 * (middle.real**2 + z**2)
    slender = (jnp.where(narrow, width, 0) / nonzero(middle)) ** 2
    span = jnp.where(narrow, 1, width)
    return (
        jnp.where(
            narrow,
            at_middle - slender * (1 / 24 + slender / 320),
            (start * at_start - end * at_end) / span - 1,
        ),
        jnp.where(
            narrow,
            middle * (at_middle - 1 + slender * (1 / 24 + slender / 960)),
            (start * start * at_start - end * end * at_end) / (2 * span) - 1.5 * middle,
        ),
    )


def _log(w: Array) -> Array:
    """The logarithm in the upper half-plane; zero at the origin, where its factors vanish."""
    return stage(lax.complex(log(nonzero(w.real**2 + w.imag**2)) / 2, atan2(w.imag, w.real)))
