"""Giving JAX the derivatives that a sweep computes, for forward and reverse mode alike.

Kernels are written and tested in forward mode, and some iterate, which reverse mode cannot follow.
So the whole Jacobian is found forwards, and JAX is left only its product with a vector.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from sweep.core.errors import InputError
from sweep.core.variables import derivative_name

# Its first argument is the vector of free parameters. No derivative is taken by any other.
Results = Callable[..., Mapping[str, Array]]


def differentiable(values: Results, sloped: Results, free: Sequence[str]) -> Results:
    """`values`, whose derivatives by the `free` parameters are among the results of `sloped`."""
    function = jax.custom_jvp(lambda *given: values(*given))

    @function.defjvp
    def _(primals: Sequence[Any], tangents: Sequence[Any]) -> Any:
        found = sloped(*primals)
        slopes = {name: [derivative_name(name, by) for by in free] for name in found}
        own = {*found}.difference(*slopes.values())
        changes = {
            name: _change(found[name], [found.get(slope) for slope in slopes[name]], tangents[0])
            if jnp.issubdtype(found[name].dtype, jnp.floating)
            else np.zeros(found[name].shape, jax.dtypes.float0)
            for name in own
        }
        return {name: found[name] for name in own}, changes

    return function


def without_second_derivatives(sloped: Results, model: str) -> Results:
    function = jax.custom_jvp(lambda *given: sloped(*given))

    @function.defjvp
    def _(*_: Any) -> Any:
        raise InputError(
            f"{model} is solved by iteration, and has first derivatives only. Take differences of "
            "jax.grad, or use the Gauss-Newton product of its Jacobian."
        )

    return function


@jax.jit
def _change(value: Array, slopes: Sequence[Array | None], step: Array) -> Array:
    """The Jacobian times `step`. The position of an extreme has no slopes, and does not move.

    A slope that is missing gives NaN wherever it counts, and nowhere else. A plain product would
    spread it, as zero times NaN, to the derivatives of every other point and parameter.
    """
    jacobian = jnp.stack([jnp.zeros_like(value) if s is None else s for s in slopes], -1)
    missing = ~jnp.isfinite(jacobian) | jnp.isnan(value)[..., None]

    def marked(_: Any, steps: Array) -> Array:
        return jnp.where(missing & (steps != 0), jnp.nan, steps)

    # This solve is the identity, but for the marks. It is JAX's way to state a map's transpose.
    steps = jnp.broadcast_to(step, jacobian.shape)
    steps = jax.lax.custom_linear_solve(lambda x: x, steps, marked, symmetric=True)
    return jnp.sum(jnp.where(missing, 1, jacobian) * steps, -1)
