"""Ways to keep XLA's count of fused loops low: each costs as much to compile, however small."""

from collections.abc import Iterable
from typing import TypeVar

import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import ArrayLike

from kernels.staging import stage

Constants = TypeVar("Constants")


def packed(parts: Iterable[ArrayLike]) -> Array:
    """Small arrays stacked as floats, in one loop. `jnp.stack` takes one for each of many parts."""
    values = [jnp.asarray(part, float) for part in parts]
    index = np.arange(len(values)).reshape(-1, *[1] * max(value.ndim for value in values))
    table = jnp.zeros(index.shape)
    for position, value in enumerate(values):
        table = lax.select_n(*jnp.broadcast_arrays(index == position, table, value))
    return stage(table)


def pinned(constants: Constants, varying: Array) -> Constants:
    """`constants`, made to look as if they changed with `varying`.

    XLA would otherwise hoist each product of them out of a loop, and compile it on its own.
    """
    same: Constants = lax.optimization_barrier((constants, lax.stop_gradient(varying)))[0]
    return same


def short_sum(terms: Iterable[Array]) -> Array:
    """A sum written out, which fuses into one vectorised loop where a reduction or dot does not."""
    first, *rest = terms
    return sum(rest, first)


def add_at(target: Array, index: np.ndarray, values: Array) -> Array:
    """`target` with `values` added at the positions `index`, which are all within it."""
    place = target.at[index.ravel()]
    return place.add(values.ravel(), mode="promise_in_bounds", wrap_negative_indices=False)
