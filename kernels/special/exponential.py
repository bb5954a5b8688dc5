"""1 - exp(-t), in about the time that XLA takes for the exponential alone."""

from math import factorial, log

import jax
import jax.numpy as jnp
from jax import Array, lax

from kernels.elementary import estrin

_SERIES = tuple(1 / factorial(n) for n in range(12, 0, -1))
# Beyond this the result is 1 to the last digit.
_SATURATED = 40.0


@jax.custom_jvp
def decayed_share(t: Array) -> Array:
    """1 - exp(-t) for t >= 0, with all its digits however small t is."""
    t = jnp.minimum(t, _SATURATED)
    halvings = jnp.round(t * (1 / log(2)))
    rest = halvings * log(2) - t
    info = jnp.finfo(t.dtype)
    # The exponent is left in a float's last bits: only AVX-512 converts floats to 64-bit integers.
    held = (2.0**info.nmant + info.maxexp - 1) - halvings
    bits = lax.bitcast_convert_type(held, f"int{info.bits}") << info.nmant
    power = lax.bitcast_convert_type(bits, t.dtype)
    return 1 - power - power * rest * estrin(_SERIES if info.bits == 64 else _SERIES[-7:], rest)


@decayed_share.defjvp
def _decayed_share_jvp(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
    share = decayed_share(*primals)
    return share, (1 - share) * tangents[0]
