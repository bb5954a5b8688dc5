"""Computing derived results, with their derivatives by the chain rule."""

from collections.abc import Mapping, Sequence
from functools import partial, reduce
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from sweep.core.steps import Derived
from sweep.core.sweeps import Sweep
from sweep.core.variables import derivative_name, derived_variables, undefined_variable


class Formula:
    """One derived result. The numbers in its expr are passed to it, so that new ones share it."""

    def __init__(self, sweep: Sweep, derived: Derived) -> None:
        numbers: list[float] = []
        self.name, self.expression = derived.name, derived.expression.generalised(numbers)
        self.numbers = {f"#{i}": np.array(number) for i, number in enumerate(numbers)}
        self.variables = derived_variables(sweep, derived)
        self.caution = undefined_variable(sweep, derived)
        self._quantity = sweep.quantities[derived.name]
        self._dims = {name: sweep.quantities[name].dims for name in sorted(derived.reads)}

    @property
    def signature(self) -> Any:
        return self.name, self.expression.text, self._quantity.slopes, self.caution.dims

    def __call__(self, known: Mapping[str, Array], numbers: Mapping[str, Any]) -> dict[str, Array]:
        """Its `variables` and its `caution`, from the `known` results and their derivatives."""
        dims = self._quantity.dims

        def spread(name: str, array: Array) -> Array:
            return array[tuple(slice(None) if dim in self._dims[name] else None for dim in dims)]

        operands = {name: spread(name, known[name]) for name in self._dims}

        def evaluate(name: str, operand: Array) -> Any:
            return self.expression.evaluate({**operands, **numbers, name: operand}, jnp)

        value = self.expression.evaluate({**operands, **numbers}, jnp)
        # A missing operand leaves no value, even in a formula that would pass over it.
        given = reduce(jnp.logical_and, map(jnp.isfinite, operands.values()))
        sound = given & jnp.isfinite(value)
        rates = {
            name: jax.jvp(partial(evaluate, name), (operand,), (jnp.ones_like(operand),))[1]
            for name, operand in (operands.items() if self._quantity.slopes else ())
        }
        values = [value]
        for by in self._quantity.slopes:
            slopes = {name: known.get(derivative_name(name, by)) for name in rates}
            terms = (_chained(rates[n], spread(n, s)) for n, s in slopes.items() if s is not None)
            values.append(sum(terms, jnp.zeros_like(value)))
        results = {
            variable.name: jnp.where(sound, array, jnp.nan)
            for variable, array in zip(self.variables, values, strict=True)
        }
        undefined = (given & ~sound).any(_places(dims, self.caution.dims))
        return results | {self.caution.name: undefined.astype("int8")}


def _chained(rate: Array, slope: Array) -> Array:
    """An operand that does not move adds nothing, even where the formula is infinitely steep."""
    return jnp.where((slope == 0) & ~jnp.isfinite(rate), 0, rate) * slope


def _places(dims: Sequence[str], kept: Sequence[str]) -> list[int]:
    return [axis for axis, dim in enumerate(dims) if dim not in kept]
