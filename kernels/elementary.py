"""Elementary functions that vectorise on a CPU and keep finite derivatives at their edges.

XLA's CPU backend calls the C library once per element for `arctan2` and `log`, which stops the
whole fused loop from vectorising. The versions here are plain arithmetic, good to a few units in
the last place. A GPU computes its own the same way, so these serve on every platform.
"""

from collections.abc import Sequence
from math import inf, nan, pi, sqrt
from math import log as scalar_log
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

__all__: list[str] = []

Choice = TypeVar("Choice")

# Chebyshev fits of (f(t)/t - 1)/t^2 in t^2, highest power first: atan for |t| <= tan(pi/8),
# atanh for |t| <= 0.201.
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
    0.06814555360930634,
    0.06603540041034682,
    0.07694501062582865,
    0.09090867123200161,
    0.1111111154582057,
    0.1428571428350731,
    0.20000000000004262,
    0.3333333333333333,
)


def horner(coefficients: Sequence[float], x: Array) -> Array:
    """A polynomial, highest power first, unrolled so that it fuses with its neighbours."""
    total = jnp.full_like(x, coefficients[0])
    for coefficient in coefficients[1:]:
        total = total * x + coefficient
    return total


def estrin(coefficients: Sequence[float], x: Array) -> Array:
    """`horner` in pairs of terms, and pairs of those, so that few steps wait for another."""
    terms: list[Any] = [*reversed(coefficients)]
    while len(terms) > 1:
        pairs = (terms[i : i + 2] for i in range(0, len(terms), 2))
        terms, x = [low + high[0] * x if high else low for low, *high in pairs], x * x
    return jnp.asarray(terms[0])


def by_precision(double: Choice, single: Choice) -> Choice:
    """The first if JAX is computing in float64, or else the second."""
    return double if jnp.result_type(float) == jnp.float64 else single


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
def log_growth(base: Array, excess: Array) -> Array:
    """ln(1 + excess/base), for a finite `base` above zero. A small `excess` keeps its digits."""
    return _log_ratio(base + excess, base, excess)


@log_growth.defjvp
def _log_growth_jvp(
    primals: tuple[Array, Array], tangents: tuple[Array, Array]
) -> tuple[Array, Array]:
    (base, excess), (d_base, d_excess) = primals, tangents
    return log_growth(base, excess), (d_excess - d_base * excess / base) / (base + excess)


@jax.custom_jvp
def loop_log(top: Array, bottom: ArrayLike = 1.0) -> Array:
    """ln(top/bottom), for positive values and a ratio that a float can hold.

    Reverse mode drops custom derivatives inside `lax.scan`, and then finds no slope in the bits
    that `log` works on. This form has the right second derivatives there too.
    """
    bottom = jnp.asarray(bottom, top.dtype)
    exponent, shifted = _nearest_power(top, bottom)
    scaled = top * lax.bitcast_convert_type(_bits(jnp.ones((), top.dtype)) - shifted, top.dtype)
    return exponent * scalar_log(2) + 2 * _odd(_ATANH, scaled - bottom, scaled + bottom)


@loop_log.defjvp
def _loop_log_jvp(
    primals: tuple[Array, Array], tangents: tuple[Array, Array]
) -> tuple[Array, Array]:
    return loop_log(*primals), tangents[0] / primals[0] - tangents[1] / primals[1]


@jax.custom_jvp
def _atan2(y: Array, x: Array) -> Array:
    # The angle is measured from the nearest of the x axis, the y axis and the diagonal.
    rise, run = abs(y), abs(x)
    flat, steep = rise <= (sqrt(2) - 1) * run, run <= (sqrt(2) - 1) * rise
    across = jnp.where(flat, rise, jnp.where(steep, -run, rise - run))
    along = jnp.where(flat, nonzero(run), jnp.where(steep, rise, rise + run))
    angle = jnp.where(flat, 0, jnp.where(steep, pi / 2, pi / 4)) + _odd(_ATAN, across, along)
    angle = jnp.where(x < 0, pi - angle, angle)
    return jnp.where(y < 0, -angle, angle)


@jax.custom_jvp
def _log(x: Array) -> Array:
    value = _log_ratio(x, jnp.ones_like(x), x - 1)
    value = jnp.where(x > 0, value, jnp.where(x == 0, -inf, nan))
    return jnp.where(x == inf, x, value)


def _log_ratio(top: Array, bottom: Array, difference: Array) -> Array:
    """ln(top/bottom) with one division: the nearest power of two is read from the bits."""
    exponent, shifted = _nearest_power(top, bottom)
    scaled = lax.bitcast_convert_type(_bits(top) - shifted, top.dtype)
    excess = jnp.where(shifted == 0, difference, scaled - bottom)
    return exponent * scalar_log(2) + 2 * _odd(_ATANH, excess, scaled + bottom)


def _nearest_power(top: Array, bottom: Array) -> tuple[Array, Array]:
    """The power of two that is nearest their ratio: as a float, and in the bits of an exponent.

    Only AVX-512 converts 64-bit integers to floats, so this lays one in a float's last bits.
    """
    info = jnp.finfo(top.dtype)
    shifted = (_bits(top) - _bits(bottom) + (1 << (info.nmant - 1))) & -(1 << info.nmant)
    positive = shifted ^ -(1 << (info.bits - 1))
    last = lax.shift_right_logical(positive, jnp.asarray(info.nmant, positive.dtype))
    whole = jnp.asarray(2.0**info.nmant, top.dtype)
    held = lax.bitcast_convert_type(last | _bits(whole), top.dtype)
    return held - (2.0**info.nmant + 2 * info.maxexp), shifted


def _bits(x: Array) -> Array:
    return lax.bitcast_convert_type(x, f"int{jnp.finfo(x.dtype).bits}")


def _odd(coefficients: Sequence[float], top: Array, bottom: Array) -> Array:
    """An odd series in top/bottom."""
    # XLA gives a quotient that is read twice a loop of its own, but fuses a product.
    t = top * (1 / bottom)
    square = t * t
    return t + t * square * estrin(coefficients, square)


@_atan2.defjvp
def _atan2_jvp(primals: tuple[Array, Array], tangents: tuple[Array, Array]) -> tuple[Array, Array]:
    (y, x), (dy, dx) = primals, tangents
    return _atan2(y, x), (x * dy - y * dx) / nonzero(x * x + y * y)


@_log.defjvp
def _log_jvp(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
    return _log(primals[0]), tangents[0] / primals[0]
