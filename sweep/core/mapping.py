"""Mapping a function of one point along an axis, so that each term has only the axes it needs."""

from collections.abc import Callable, Collection, Mapping
from typing import Any, NamedTuple

import jax
from jax import Array

Mapped = Callable[[Mapping[str, Array]], dict[str, Array]]


class Axis(NamedTuple):
    """`inputs` names those that vary along it. A `serial` axis is a loop, and any other a vmap."""

    size: int
    inputs: Collection[str]
    serial: bool = False


def map_axis(function: Mapped, axis: Axis) -> Mapped:
    """Map `function` over the first dimension of the inputs along `axis`."""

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
