"""Computing once what a program would compute several times.

Each derivative is a pass through the kernel, and each pass works the values out again. XLA merges
such repeats only where no stage lies between them.
"""

from collections.abc import Callable, Hashable, Sequence
from typing import Any

import jax
import numpy as np
from jax.extend.core import ClosedJaxpr, Literal

# The calls that are opened up, and the parameter that holds the body of each.
_CALLS = {"jit": "jaxpr", "custom_jvp_call": "call_jaxpr"}


def merged(function: Callable[..., Any]) -> Callable[..., Any]:
    """The same function of trees of arrays. It has lost its own rules for derivatives, so must not
    be differentiated.
    """

    def once(*arguments: Any) -> Any:
        closed, shapes = jax.make_jaxpr(function, return_shape=True)(*arguments)
        results = _evaluated(closed, jax.tree.leaves(arguments), {})
        return jax.tree.unflatten(jax.tree.structure(shapes), results)

    return once


def _evaluated(closed: ClosedJaxpr, arguments: Sequence[Any], done: dict[Hashable, Any]) -> Any:
    jaxpr = closed.jaxpr
    values = dict(zip((*jaxpr.constvars, *jaxpr.invars), (*closed.consts, *arguments), strict=True))

    def read(atoms: Any) -> list[Any]:
        return [atom.val if isinstance(atom, Literal) else values[atom] for atom in atoms]

    for step in jaxpr.eqns:
        given, primitive = read(step.invars), step.primitive
        if primitive.name in _CALLS:
            results = _evaluated(step.params[_CALLS[primitive.name]], given, done)
        else:
            types = (atom.aval for atom in step.invars)
            key = primitive, *map(_identity, given), *types, *sorted(step.params.items())
            if step.effects or key not in done:
                with step.ctx.manager:
                    found = primitive.bind(*given, **primitive.get_bind_params(step.params))
                # The arguments are kept too, so that no other takes their identity.
                done[key] = found if primitive.multiple_results else [found], given
            results = done[key][0]
        values.update(zip(step.outvars, results, strict=True))
    return read(jaxpr.outvars)


def _identity(value: Any) -> Hashable:
    return id(value) if isinstance(value, jax.Array) else np.asarray(value).tobytes()
