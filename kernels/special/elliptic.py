"""Complete elliptic integrals, by the arithmetic-geometric mean.

They take the complementary modulus sqrt(1 - m), which keeps its digits where K is singular.
"""

from math import pi

import jax.numpy as jnp
from jax import Array, lax

# Enough for a complementary modulus down to 1e-30.
_STEPS = 10


def elliptic_k_e(complement: Array) -> tuple[Array, Array]:
    """K and E, the integrals of the first and second kinds."""

    def step(_: int, state: tuple[Array, ...]) -> tuple[Array, ...]:
        a, b, share, weight = state
        return (a + b) / 2, jnp.sqrt(a * b), share - weight * (a - b) ** 2, 2 * weight

    start = jnp.ones_like(complement), complement, (1 + complement**2) / 2, jnp.asarray(0.25)
    mean, _, share, _ = lax.fori_loop(0, _STEPS, step, start)
    first = pi / (2 * mean)
    return first, first * share


def elliptic_pi(root: Array, complement: Array) -> Array:
    """The integral of the third kind with characteristic 1 - root^2, by Bulirsch's iteration."""

    def step(_: int, state: tuple[Array, ...]) -> tuple[Array, ...]:
        a, b, p, c, s = state
        shift = a * b / p
        return (a + b) / 2, jnp.sqrt(a * b), (p + shift) / 2, (c + s / p) / 2, (s + c * shift) / 2

    root, complement = jnp.broadcast_arrays(root, complement)
    one = jnp.ones_like(complement)
    mean, _, p, c, s = lax.fori_loop(0, _STEPS, step, (one, complement, root, one, 1 / root))
    third: Array = pi / 2 * (s + c * mean) / (mean * (mean + p))
    return third
