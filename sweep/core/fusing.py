"""Reshaping a traced program for a GPU, where each kernel is a launch and a trip to memory.

Kernels are written for a CPU's caches and for short compilations. Two of those habits are undone:

- A short loop of plain arithmetic would launch a kernel for each step. It is unrolled.
- Values that are held only to be multiplied by a few columns, such as a ground's response by the
  weights of its sensors, would be written out and read again. All the products become one sum with
  several totals, which XLA computes in the kernel that makes the values.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from math import prod
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.extend.core import ClosedJaxpr, Literal

from sweep.core.merging import merged
from sweep.core.splitting import variables

_MOST_STEPS = 32
_MOST_UNROLLED = 2000
# The steps that end a kernel, so that unrolling would only lengthen the compilation.
_NOT_PLAIN = ("while", "cond", "scan", "dot", "reduce", "sort", "scatter", "lu", "optimization")
# Each total takes a register in every thread.
_MOST_COLUMNS = 32
_LEAST_ROWS = 1024


def fused(function: Callable[..., Any]) -> Callable[..., Any]:
    """The same function of trees of arrays, which must not be differentiated."""

    def reshaped(*arguments: Any) -> Any:
        closed, shapes = jax.make_jaxpr(merged(function), return_shape=True)(*arguments)
        results = _evaluated(_unrolled(closed), jax.tree.leaves(arguments))
        return jax.tree.unflatten(jax.tree.structure(shapes), results)

    return reshaped


def _unrolled(value: Any) -> Any:
    """A program, or a parameter of one of its steps, with every short and plain loop unrolled."""
    if type(value) is tuple:
        return tuple(map(_unrolled, value))
    if not isinstance(value, ClosedJaxpr):
        return value
    steps = []
    for step in value.jaxpr.eqns:
        params = {name: _unrolled(param) for name, param in step.params.items()}
        if step.primitive.name == "scan" and 1 < (length := params["length"]) <= _MOST_STEPS:
            body = [*_names(params["jaxpr"])]
            if len(body) * length <= _MOST_UNROLLED and not any(
                name.startswith(_NOT_PLAIN) for name in body
            ):
                params["unroll"] = length
        steps.append(step.replace(params=params))
    return ClosedJaxpr(value.jaxpr.replace(eqns=steps), value.consts)


def _names(closed: ClosedJaxpr) -> Any:
    for step in closed.jaxpr.eqns:
        yield step.primitive.name
        for param in step.params.values():
            if isinstance(param, ClosedJaxpr):
                yield from _names(param)


def _evaluated(closed: ClosedJaxpr, arguments: Sequence[Any]) -> list[Any]:
    """The results, from only the steps that they need."""
    jaxpr = closed.jaxpr
    readers: dict[Any, list[Any]] = defaultdict(list)
    for result in variables(jaxpr.outvars):
        readers[result].append(None)
    steps: list[Any] = []
    for step in reversed(jaxpr.eqns):
        if step.effects or any(result in readers for result in step.outvars):
            steps.append(step)
            for given in variables(step.invars):
                readers[given].append(step)
    steps.reverse()
    values = dict(zip((*jaxpr.constvars, *jaxpr.invars), (*closed.consts, *arguments), strict=True))

    def read(atom: Any) -> Any:
        return atom.val if isinstance(atom, Literal) else values[atom]

    # The products of each held array that is read for nothing else.
    thin = {
        held: readers[held]
        for step in steps
        if step.primitive.name == "optimization_barrier" and len(step.outvars) == 1
        if _are_thin(held := step.outvars[0], readers[held])
    }
    waiting = steps
    while waiting:
        later = []
        for step in waiting:
            held = next((given for given in variables(step.invars) if given in thin), None)
            group = [step] if held is None else thin[held]
            if step.outvars and step.outvars[0] in values:
                continue
            if not all(given in values for each in group for given in variables(each.invars)):
                later.append(step)
            elif held is not None:
                values |= _products(held, group, read)
            elif step.outvars and step.outvars[0] in thin:
                values[step.outvars[0]] = read(step.invars[0])
            else:
                primitive = step.primitive
                with step.ctx.manager:
                    params = primitive.get_bind_params(step.params)
                    found = primitive.bind(*map(read, step.invars), **params)
                found = found if primitive.multiple_results else [found]
                values.update(zip(step.outvars, found, strict=True))
        if len(later) == len(waiting):
            # One product needs the result of another, so they cannot be taken together.
            thin.clear()
        waiting = later
    return [*map(read, jaxpr.outvars)]


def _are_thin(held: Any, readers: Sequence[Any]) -> bool:
    """Whether each reader multiplies many rows of `held` by a few columns."""
    shape, columns = held.aval.shape, 0
    if prod(shape[:-1]) < _LEAST_ROWS:
        return False
    for step in readers:
        if step is None or step.primitive.name != "dot_general" or step.invars[0] is step.invars[1]:
            return False
        side = int(step.invars[1] is held)
        summed, batch = step.params["dimension_numbers"]
        if [*summed[side]] != [len(shape) - 1] or batch[0]:
            return False
        columns += step.invars[1 - side].aval.size // shape[-1]
    return columns <= _MOST_COLUMNS


def _products(held: Any, steps: Sequence[Any], read: Callable[[Any], Array]) -> dict[Any, Array]:
    rows, tables = read(held), []
    for step in steps:
        other = int(step.invars[0] is held)
        (axis,) = step.params["dimension_numbers"][0][other]
        tables.append(jnp.moveaxis(read(step.invars[other]), axis, -1))
    columns = [column for table in tables for column in table.reshape(-1, rows.shape[-1])]
    terms = [rows, *(jnp.broadcast_to(column, rows.shape) for column in columns)]
    zeros = [jnp.zeros((), term.dtype) for term in terms]
    factor, *sums = lax.reduce(terms, zeros, _add_products, [rows.ndim - 1])
    totals = (factor * total for total in sums)
    results = {}
    for step, table in zip(steps, tables, strict=True):
        own = [next(totals) for _ in range(prod(table.shape[:-1]))]
        stacked = jnp.stack(own, -1 if step.invars[0] is held else 0)
        results[step.outvars[0]] = stacked.reshape(step.outvars[0].aval.shape)
    return results


def _add_products(first: Sequence[Array], second: Sequence[Array]) -> list[Array]:
    """Each list stands for its first number times each of the others.

    XLA joins the kernels only if the sum reads the rows once, and not once for each column.
    """
    sums = (first[0] * a + second[0] * b for a, b in zip(first[1:], second[1:], strict=True))
    return [jnp.ones_like(first[0]), *sums]
