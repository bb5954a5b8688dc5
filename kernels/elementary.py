"""Elementary functions that vectorise on a CPU and keep finite derivatives at their edges.

XLA's CPU backend calls the C library once per element for `arctan2` and `log`, which stops the
whole fused loop from vectorising. The versions here are plain arithmetic, good to a few units in
the last place. Other platforms use their own.
"""

from collections.abc import Callable, Sequence
from math import inf, nan, pi, sqrt
from math import log as scalar_log

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

__all__: list[str] = []

# Chebyshev fits of (f(t)/t - 1)/t^2 in t^2, highest power first: atan for |t| <= tan(pi/8),
# atanh for |t| <= 3 - 2 sqrt(2).
_ATAN = (
    -0.01917627151752634,
    0.0392311556198723,
    -0.050854323376990765,
    0.05858145587628202,
    -0.06664511064599371,
    0.07692183163650894,
    -0.09090904576954117,
    0.11111111015227572,
    -0.14285714284666184,
    0.19999999999995519,
    -0.3333333333333333,
)
_ATANH = (
    0.07308288210822193,
    0.07665855673336498,
    0.09091444716878758,
    0.11111105565280363,
    0.14285714313000714,
    0.19999999999949725,
    0.3333333333333335,
)


def horner(coefficients: Sequence[float], x: Array) -> Array:
    """A polynomial, highest power first, unrolled so that it fuses with its neighbours."""
    total = jnp.full_like(x, coefficients[0])
    for coefficient in coefficients[1:]:
        total = total * x + coefficient
    return total


def nonzero(x: ArrayLike) -> Array:
    """`x` with its zeros replaced by one: a denominator for a branch that is not taken there."""
    return jnp.where(jnp.equal(x, 0), 1, x)


def safe_sqrt(x: ArrayLike) -> Array:
    """The square root, with value and derivative zero where `x` is zero or negative."""
    flat = jnp.less_equal(x, 0)
    return jnp.where(flat, 0, jnp.sqrt(jnp.where(flat, 1, x)))


def atan2(y: ArrayLike, x: ArrayLike) -> Array:
    """The angle of the finite point (x, y), in (-pi, pi]. Zero, and flat, at the origin."""
    dtype = jnp.result_type(y, x, 1.0)
    return _atan2(*jnp.broadcast_arrays(jnp.asarray(y, dtype), jnp.asarray(x, dtype)))


def log(x: ArrayLike) -> Array:
    """The natural logarithm."""
    return _log(jnp.asarray(x, jnp.result_type(x, 1.0)))


@jax.custom_jvp
def log1p(x: Array) -> Array:
    """ln(1 + x), for a finite `x` above -1."""
    return _by_platform(_polynomial_log1p, jnp.log1p, x)


@log1p.defjvp
def _log1p_jvp(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
    return log1p(primals[0]), tangents[0] / (1 + primals[0])


def _by_platform(cpu: Callable[..., Array], other: Callable[..., Array], *values: Array) -> Array:
    result: Array = lax.platform_dependent(*values, cpu=cpu, default=other)
    return result


def _polynomial_atan2(y: Array, x: Array) -> Array:
    # The angle is measured from the nearest of the x axis, the y axis and the diagonal.
    rise, run = abs(y), abs(x)
    flat, steep = rise <= (sqrt(2) - 1) * run, run <= (sqrt(2) - 1) * rise
    across = jnp.where(flat, rise, jnp.where(steep, -run, rise - run))
    along = jnp.where(flat, nonzero(run), jnp.where(steep, rise, rise + run))
    angle = jnp.where(flat, 0, jnp.where(steep, pi / 2, pi / 4)) + _odd(_ATAN, across / along)
    angle = jnp.where(x < 0, pi - angle, angle)
    return jnp.where(y < 0, -angle, angle)


def _native_atan2(y: Array, x: Array) -> Array:
    # Negative zeros would pick the other side of the cut.
    return jnp.arctan2(jnp.where(y == 0, 0, y), jnp.where(x == 0, 0, x))


def _polynomial_log(x: Array) -> Array:
    exponent, mantissa = _split(x)
    value = exponent * scalar_log(2) + 2 * _odd(_ATANH, (mantissa - 1) / (mantissa + 1))
    value = jnp.where(x > 0, value, jnp.where(x == 0, -inf, nan))
    return jnp.where(x == inf, x, value)


def _polynomial_log1p(x: Array) -> Array:
    exponent, mantissa = _split(1 + x)
    excess = jnp.where(exponent == 0, x, mantissa - 1)
    return exponent * scalar_log(2) + 2 * _odd(_ATANH, excess / (excess + 2))


def _split(x: Array) -> tuple[Array, Array]:
    """The power of two in a positive `x`, and the factor left, between sqrt(1/2) and sqrt(2)."""
    info = jnp.finfo(x.dtype)
    integer = jnp.dtype(f"int{info.bits}")
    bits = lax.bitcast_convert_type(x, integer)
    origin = lax.bitcast_convert_type(jnp.asarray(sqrt(0.5), x.dtype), integer)
    exponent = (bits - origin) >> info.nmant
    mantissa = lax.bitcast_convert_type(bits - (exponent << info.nmant), x.dtype)
    return exponent.astype(x.dtype), mantissa


def _odd(coefficients: Sequence[float], t: Array) -> Array:
    square = t * t
    return t + t * square * horner(coefficients, square)


@jax.custom_jvp
def _atan2(y: Array, x: Array) -> Array:
    return _by_platform(_polynomial_atan2, _native_atan2, y, x)


@_atan2.defjvp
def _atan2_jvp(primals: tuple[Array, Array], tangents: tuple[Array, Array]) -> tuple[Array, Array]:
    (y, x), (dy, dx) = primals, tangents
    return _atan2(y, x), (x * dy - y * dx) / nonzero(x * x + y * y)


@jax.custom_jvp
def _log(x: Array) -> Array:
    return _by_platform(_polynomial_log, jnp.log, x)


@_log.defjvp
def _log_jvp(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
    return _log(primals[0]), tangents[0] / primals[0]
