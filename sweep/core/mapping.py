"""Mapping a function of one point along an axis, so that each term has only the axes it needs."""

from collections.abc import Callable, Collection, Mapping
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from sweep.core.merging import merged
from sweep.core.splitting import split

Mapped = Callable[[Mapping[str, Array]], dict[str, Array]]


class Axis(NamedTuple):
    """`inputs` names those that vary along it. A `serial` axis is a loop, and any other a vmap.

    With a `strip`, it is a loop over so many values at a time, whose terms stay in a CPU's cache.
    """

    size: int
    inputs: Collection[str]
    serial: bool = False
    strip: int = 0


def map_axis(function: Mapped, axis: Axis) -> Mapped:
    """Map `function` over the first dimension of the inputs along `axis`."""
    if axis.inputs and 0 < axis.strip < axis.size:
        return _in_strips(map_axis(function, Axis(axis.strip, axis.inputs)), axis)

    def mapped(inputs: Mapping[str, Array]) -> dict[str, Array]:
        moving = {name: inputs[name] for name in axis.inputs}

        def at(moving: Mapping[str, Array]) -> dict[str, Array]:
            return function({**inputs, **moving})

        if axis.size == 1 or not moving:
            # Outside vmap, loops and branches in the kernel stay real ones.
            single = at({name: values[0] for name, values in moving.items()})
            return {name: value[None] for name, value in single.items()}
        if axis.serial:
            return dict(jax.lax.map(at, moving))
        varying: set[str] = set()

        # The probe sees which results vary. `moving` goes through it so that it always runs.
        @jax.custom_batching.custom_vmap
        def probe(results: dict[str, Array], moving: Any) -> dict[str, Array]:
            return results

        @probe.def_vmap
        def _(_: int, batched: Any, results: dict[str, Array], moving: Any) -> Any:
            varying.update(name for name in results if batched[0][name])
            return results, batched[0]

        results = jax.vmap(lambda moving: probe(at(moving), moving))(moving)
        return {name: value if name in varying else value[:1] for name, value in results.items()}

    return mapped


def _in_strips(function: Mapped, axis: Axis) -> Mapped:
    """`function` takes one strip. What does not vary along the axis is computed once for all."""
    count = -(-axis.size // axis.strip)

    def folded(values: Array) -> Array:
        widths = [(0, count * axis.strip - axis.size), *[(0, 0)] * (values.ndim - 1)]
        return jnp.pad(values, widths, "edge").reshape(count, axis.strip, *values.shape[1:])

    def joined(values: Array) -> Array:
        whole = values.reshape(count * values.shape[1], *values.shape[2:])
        return whole[: axis.size] if values.shape[1] > 1 else values[0]

    def mapped(inputs: Mapping[str, Array]) -> dict[str, Array]:
        strips = {name: folded(inputs[name]) for name in axis.inputs}
        first = {name: values[0] for name, values in strips.items()}
        held, rest = split(merged(lambda strip, _: function({**inputs, **strip})), first, ())
        terms = held()
        results = jax.lax.map(lambda strip: rest(strip, *terms), strips)
        return {name: joined(values) for name, values in results.items()}

    return mapped
