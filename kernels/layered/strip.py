"""A piecewise-linear pressure on layered ground, in plane strain."""

from collections.abc import Sequence
from math import pi
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from kernels.elementary import atan2, horner, log, nonzero
from kernels.layered.ground import Ground, Place
from kernels.layered.response import Response, Solution, response
from kernels.layered.state import State
from kernels.layered.wavenumbers import Quadrature, Table, taper
from kernels.special.bessel import sin_cos
from kernels.staging import stage
from kernels.surface.strip import Ramp, unit_ramp_stress
from kernels.tensor import PlaneStress

# A ramp narrower than this fraction of its distance is nearly a jump, and is treated by series.
_NARROW = 0.02
_SINC_DEFICIT = (1 / 39916800, -1 / 362880, 1 / 5040, -1 / 120, 1 / 6)


class _Profile(NamedTuple):
    """Ramps as vectors, seen from one x, and the total load that they add up to."""

    offset: Array
    width: Array
    rise: Array
    load: Array
    datum: Array | float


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
    start, width, rise = (jnp.array(part, float) for part in zip(*ramps, strict=True))
    # The settlement's logarithm is measured from this length, in both of its parts.
    datum = 1 / layering[0].nodes[len(layering[0].nodes) // 4] if layering else 1.0
    profile = _Profile(x - start, width, rise, -rise @ (start + width / 2), datum)
    parts = [jnp.where(place.layer == 0, p, 0) for p in _half_plane(ground, profile, place.z)]
    if layering:
        rule, solution = layering
        waves = solution.surface if on_surface else response(solution, place)
        parts = [a + b for a, b in zip(parts, _transformed(rule, waves, profile), strict=True)]
    sigma_z, tau_xz, eps_x, u_x, u_z = parts
    zero = jnp.zeros(())
    return State(sigma_z, tau_xz, zero, eps_x, zero, zero, u_x, zero, u_z)


def _transformed(rule: Quadrature, waves: Response, profile: _Profile) -> list[Array]:
    """sigma_z, tau_xz, eps_x, u_x and u_z, less those of the top layer's half-plane."""
    k = rule.k
    sine, versine = stage(_ramp_waves(k, profile.offset[:, None], profile.width[:, None]))
    # The least k has no square in float32.
    even, odd, settling, spreading = (
        profile.rise @ rule._replace(dk=rule.dk * (1 / (pi * k))).weights(wave * factor)
        for factor in (1, 1 / k)
        for wave in (sine, versine)
    )
    # The integral of W(0)/k diverges. Taking out W(0) exp(-k datum)/k leaves a logarithm.
    divergent = jnp.sum(rule.dk * jnp.exp(-k * profile.datum) / (pi * k))
    settling = stage(settling - profile.load * (rule.at_zero * divergent))
    return [
        -(waves.S @ even),
        -(waves.T @ odd),
        -(waves.U @ even),
        waves.U @ spreading,
        waves.W @ settling,
    ]


def _ramp_waves(k: Table, offset: Array, width: Array) -> tuple[Array, Array]:
    """The means of sin(k d) and 1 - cos(k d), tapered, over the distances d from a ramp."""
    middle = offset - width / 2
    start, end = taper(abs(offset) * k), taper(abs(offset - width) * k)
    narrow = width <= _NARROW * abs(middle)
    half_angle = width / 2 * k
    shared, unequal = stage(((start + end) / 2, jnp.where(narrow, 0, (start - end) / 2)))
    half_sine, half_cosine = stage(sin_cos(middle / 2 * k))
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


def _half_plane(ground: Ground, profile: _Profile, z: Array) -> list[Array]:
    """sigma_z, tau_xz, eps_x, u_x and u_z, were the top layer a half-plane."""
    two_g, nu = ground.two_g[0], ground.nu[0]
    offset, width, rise, load, datum = profile
    stress = PlaneStress(*(rise @ part for part in stage(unit_ramp_stress(offset, width, z))))
    # The pressure's convolutions with 1/w and ln w, where w = x + i z.
    pole, logarithm = (
        lax.complex(rise @ part.real, rise @ part.imag)
        for part in stage(_ramp_logarithms(offset, width, z))
    )
    spreading = z * pole.real - (1 - 2 * nu) * (pi / 2 * load - logarithm.imag)
    settling = (2 - 2 * nu) * (load * jnp.log(datum) - logarithm.real) - z * pole.imag
    return [
        stress.sigma_z,
        stress.tau_xz,
        ((1 - nu) * stress.sigma_x - nu * stress.sigma_z) / two_g,
        spreading / (pi * two_g),
        settling / (pi * two_g),
    ]


def _ramp_logarithms(offset: Array, width: Array, z: Array) -> tuple[Array, Array]:
    """The means of ln w and of its integral, w ln w - w, over the vectors w from a ramp."""
    along = offset - width * np.array([[0], [0.5], [1]])
    vectors = lax.complex(along, jnp.broadcast_to(z, along.shape))
    (start, middle, end), (at_start, at_middle, at_end) = vectors, _log(vectors)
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
