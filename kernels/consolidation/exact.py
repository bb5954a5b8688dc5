"""The exact settlement of linear layers on a rigid base, against which a mesh is judged.

Between smooth sides it is a series over the waves that fit the box: cosines in plane strain, and
J0 in axisymmetry. Past the first terms the series is an integral, as all of it is in open ground.
"""

from functools import cache
from math import pi, sqrt
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from numpy.typing import NDArray

from kernels.consolidation.load import Load
from kernels.consolidation.packing import short_sum
from kernels.layered.ground import Ground
from kernels.layered.recursion import ascend
from kernels.special.bessel import j1, sin_cos
from kernels.staging import stage

_TERMS = 64
_ORDER = np.arange(_TERMS)
# The last two weights hold Euler and Maclaurin's correction for the joint with the integral.
_SHARE = np.append(np.ones(_TERMS - 2), [23 / 24, 1 / 24])
_JOINT = _TERMS - 1.5
# The integral's wavenumbers, times the load's half-width: geometric at first, and then even.
_STEP = 0.4
_GRID = _STEP * np.arange(192) - 16
_RULE, _WEIGHTS = 2 * np.logaddexp(0, _GRID), 2 * _STEP / (1 + np.exp(-_GRID))


class Waves(NamedTuple):
    """Wavenumbers, and the pressure that each contributes at one point of the surface."""

    k: Array
    pressure: Array


def boxed_waves(load: Load, x: Array, left: Array, right: Array, depth: Array) -> Waves:
    """The load between smooth sides, seen from `x`. A mirrored load is seen from its axis."""
    length, zeros, spacing = right - left, *_bessel_zeros()
    # A very long wave stands for the uniform term.
    longest = 1e-5 * length / (length + depth)
    phase = jnp.where(_ORDER == 0, longest, jnp.where(load.axisymmetric, zeros, pi * _ORDER))
    step = jnp.where(
        load.axisymmetric,
        jnp.where(_ORDER == 0, 2 / longest, spacing),
        np.where(_ORDER == 0, pi / 2, pi),
    )
    series, step = phase / length, step / length
    joint = pi * (_JOINT + jnp.where(load.axisymmetric, 0.25, 0)) / length
    k = jnp.concatenate([series, joint + _RULE / load.half_width])
    dk = jnp.concatenate([step * _SHARE, _WEIGHTS / load.half_width])
    pressure = _spectrum(load, k, x) * dk
    if not load.mirrored:
        # The load's image in a side oscillates from term to term, and fades within the series.
        image = _spectrum(load, series, 2 * left - x) * step * _fading(_ORDER / _TERMS)
        pressure += jnp.pad(image, (0, len(_RULE)))
    return stage(Waves(k, pressure))


def open_waves(load: Load, x: Array) -> Waves:
    """The load on ground with no sides."""
    k = _RULE / load.half_width
    return stage(Waves(k, _spectrum(load, k, x) * _WEIGHTS / load.half_width))


def settlement(ground: Ground, waves: Waves) -> Array:
    top = ascend(ground, waves.k)[0]
    flexibility = (top.first + top.second - 2 * top.cross) / top.determinant - 1
    return ground.top_compliance * (flexibility / waves.k) @ waves.pressure


def _spectrum(load: Load, k: Array, x: Array) -> Array:
    """The pressure at `x` for each unit of k, without the waves that are too short to matter."""
    fading = _fading(k * load.half_width / _RULE[-1])
    if load.mirrored:
        phase = k * load.half_width
        wave = jnp.where(load.axisymmetric, j1(phase), 2 / pi * sin_cos(phase)[0] / phase)
        return load.peak * load.half_width * wave * fading

    # A segment is a uniform part and an odd one, both about its middle.
    start, end = load.vertex_x[:-1, None], load.vertex_x[1:, None]
    first, last = load.vertex_q[:-1, None], load.vertex_q[1:, None]
    half = jnp.maximum(k * (end - start) / 2, 1e-6)
    (sine, cosine), (across, along) = sin_cos(half), sin_cos(k * ((start + end) / 2 - x))
    even, odd = sine / half, (sine / half - cosine) / half
    parts = (end - start) * ((first + last) * even * along - (last - first) * odd * across)
    return short_sum(parts) * fading / (2 * pi)


def _fading(part: Array | NDArray[np.float64]) -> Array:
    """A smooth step from 1 to 0, which is complete as `part` reaches 1."""
    return lax.erfc((part - 0.6) / (sqrt(2) * 0.09)) / 2


@cache
def _bessel_zeros() -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The zeros of J1, and the step of k times the box's radius for which each term stands."""
    # Describing the model should not wait for this import.
    from scipy import special

    zeros = np.append(1, special.jn_zeros(1, _TERMS - 1))
    return zeros, 2 / (zeros * special.j0(zeros) ** 2)
