"""Bessel functions of the first kind and Legendre polynomials, for all orders up to some."""

import jax.numpy as jnp
from jax import Array, lax

from kernels.special.bessel import bessel

Pair = tuple[Array, Array]

# The continued fraction starts this many orders higher, where its first guess is forgotten.
_HEAD_START = 24


def bessel_orders(x: Array, count: int) -> Array:
    """J_0(x) to J_(count - 1)(x) for x >= 0, along a new first axis.

    The recurrence is stable upwards only while the order is below x. Beyond, ratios come down.
    """
    orders = jnp.arange(1.0, count + _HEAD_START)

    def down(ratio: Array, n: Array) -> Pair:
        falling = jnp.where(n > x, x, 0)
        ratio = falling / (2 * n - falling * ratio)
        return ratio, ratio

    def up(pair: Pair, step: Pair) -> tuple[Pair, Array]:
        (before, last), (n, ratio) = pair, step
        rising = 2 * (n - 1) / jnp.maximum(x, 1) * last - before
        return (last, jnp.where(n > x, ratio * last, rising)), last

    ratios = lax.scan(down, jnp.zeros_like(x), orders, reverse=True)[1]
    zeroth, first_over_x = bessel(x)
    return lax.scan(up, (-x * first_over_x, zeroth), (orders[:count], ratios[:count]))[1]


def legendre_orders(x: Array, count: int) -> Array:
    """P_0(x) to P_(count - 1)(x), along a new last axis."""

    def up(pair: Pair, n: Array) -> tuple[Pair, Array]:
        before, last = pair
        return (last, ((2 * n + 1) * x * last - n * before) / (n + 1)), last

    start = jnp.zeros_like(x), jnp.ones_like(x)
    return jnp.moveaxis(lax.scan(up, start, jnp.arange(float(count)))[1], 0, -1)
