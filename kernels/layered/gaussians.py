"""The ground's response as a sum of Gaussians, which separate in x and y.

A response R over k^n is fitted by the sum of w exp(-k^2 s^2/4), for fixed widths s. Each term
blurs a load by exp(-r^2/s^2)/(pi s^2), so a rectangle needs error functions and no Bessel function.
Lengths are in units of the load's least half-side.
"""

from collections.abc import Callable
from functools import cache
from math import erf, erfc, exp, expm1, pi, sqrt
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from kernels.elementary import horner
from kernels.layered.wavenumbers import Quadrature, Table
from kernels.staging import stage

# Widths are this far apart in their logarithm, and wavenumbers half as far.
_STEP = 0.15
# The fit reaches far past the Gaussians that are kept, and the response far past the fit.
_FITTED, _KEPT, _SAMPLED = np.arange(-140, 180), slice(64, 240), np.arange(-720, 200)
WIDTHS = np.exp(_STEP * _FITTED[_KEPT])

_WAVENUMBERS = np.exp(_STEP / 2 * _SAMPLED)
# The misfit swings about once in four wavenumbers, so every seventh meets all its phases.
_WATCHED = slice(600, 820, 7)
_TOLERANCE = 1e-5


class Gaussians(NamedTuple):
    """What takes a response at the nodes of `rule` to the weights of the Gaussians.

    They are those in W/k and T/k (`first`), or in U/k^2 and S/k^2 (`second`). `misfit` gives
    what the first sum misses, and `shares` how much each node adds to a settlement.
    """

    rule: Quadrature
    first: Table
    second: Table
    misfit: Table
    shares: Table

    @staticmethod
    def of(rule: Quadrature) -> "Gaussians":
        spread = rule.interpolation_at(_WAVENUMBERS).T
        (first, misfit), (second, _) = _fit(1), _fit(2)
        return Gaussians(
            rule, spread @ first, spread @ second, spread @ misfit, _shares(rule.nodes)
        )

    def unresolved(self, settling: Array, compliance: Array) -> Array:
        """Whether the sum misses W at the surface, which is `settling` plus `compliance`."""
        size = abs(settling + compliance) @ self.shares
        return jnp.logical_not(abs(settling @ self.misfit).sum() <= _TOLERANCE * size)


class Blurred(NamedTuple):
    """A unit load on a stretch of one axis, under each Gaussian, and its two derivatives."""

    value: Array
    slope: Array
    curvature: Array


def half_space_weights() -> Table:
    """The weights in 1/k."""
    return _kept(np.full(len(_FITTED), _STEP / sqrt(pi)), 1)


def blurred(at: Array, half: Array) -> Blurred:
    """The stretch from -`half` to `half`, seen from `at`."""
    near, far = (at + half) / WIDTHS, (at - half) / WIDTHS
    rising, falling = stage((jnp.exp(-(near**2)), jnp.exp(-(far**2))))
    value = stage((lax.erf(near) - lax.erf(far)) / 2)
    slope = stage((rising - falling) / (sqrt(pi) * WIDTHS))
    return Blurred(
        value, slope, stage((far * falling - near * rising) * (2 / sqrt(pi) / WIDTHS**2))
    )


def blurred_cells(at: Array, edges: Array) -> Array:
    """A unit force spread between each pair of `edges` (column), under each Gaussian (row)."""
    steps = stage(lax.erf((edges - at) / WIDTHS[:, None]))
    return stage(jnp.diff(steps) / (2 * jnp.diff(edges)))


def blurred_twice(distance: Array) -> Array:
    """Each Gaussian (last axis), integrated twice from zero to `distance`, which is not below 0."""
    twice: Array = stage(WIDTHS / 2 * _erf_integral(distance[..., None] * (1 / WIDTHS)))
    return twice


@jax.custom_jvp
def _erf_integral(t: Array) -> Array:
    """t erf(t) + expm1(-t^2)/sqrt(pi). XLA's erf would call the C library once per element."""
    low, high = _erf_integral_series()
    square, beyond = jnp.minimum(t, 6) ** 2, jnp.minimum(t, 6) / 2 - 2
    tail = jnp.exp(-square) * horner(high, beyond)
    return jnp.where(t < 2, square * horner(low, square / 2 - 1), t - 1 / sqrt(pi) + tail)


@_erf_integral.defjvp
def _erf_integral_jvp(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
    return _erf_integral(*primals), lax.erf(*primals) * tangents[0]


@cache
def _erf_integral_series() -> tuple[list[float], list[float]]:
    """Polynomials on [-1, 1] for t up to 2, and for what dies away between 2 and 6."""

    def series(function: Callable[[float], float], degree: int) -> list[float]:
        terms = np.polynomial.chebyshev.chebinterpolate(np.vectorize(function), degree)
        return [float(term) for term in np.polynomial.chebyshev.cheb2poly(terms)[::-1]]

    def low(t: float) -> float:
        return (t * erf(t) + expm1(-t * t) / sqrt(pi)) / t**2

    def high(t: float) -> float:
        return 1 / sqrt(pi) - t * erfc(t) * exp(t * t)

    return series(lambda u: low(sqrt(2 * u + 2)), 15), series(lambda u: high(2 * u + 4), 20)


def _kept(terms: Table, power: int) -> Table:
    """The weights of `WIDTHS`. Narrower Gaussians join the first, and wider ones the last."""
    widths = np.exp(_STEP * _FITTED)
    weights = terms * widths**power
    kept: Table = weights[..., _KEPT].copy()
    kept[..., 0] += weights[..., : _KEPT.start].sum(-1)
    kept[..., -1] += weights[..., _KEPT.stop :] @ (WIDTHS[-1] / widths[_KEPT.stop :]) ** 2
    return kept


def _shares(k: Table) -> Table:
    """Roughly how much of a unit load's settlement each of some wavenumbers stands for."""
    shares: Table = abs(np.gradient(np.log(k))) * k / (1 + k**2)
    return shares


@cache
def _fit(power: int) -> tuple[Table, Table]:
    """What takes a response to its least-squares weights, and to its misfit where that is watched.

    The terms (k s)^power exp(-k^2 s^2/4) are one shape, shifted along ln k. So the fit is one
    filter, shifted likewise, which a Fourier transform finds.
    """
    size = 4096
    product = np.exp(_STEP / 2 * np.fft.fftfreq(size, 1 / size))
    shape = product**power * np.exp(-(product**2) / 4)
    spectrum = np.fft.fft(shape)
    overlap = (abs(spectrum) ** 2 + abs(np.roll(spectrum, size // 2)) ** 2) / 2
    shifts = _SAMPLED[:, None] + 2 * _FITTED
    terms = np.fft.ifft(spectrum / overlap).real[shifts]
    misfit = np.eye(len(shifts))[:, _WATCHED] - terms @ shape[shifts[_WATCHED]].T
    return _kept(terms, power), misfit * _shares(_WAVENUMBERS[_WATCHED])
