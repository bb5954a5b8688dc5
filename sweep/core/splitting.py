"""Splitting a program in two, so that what no free parameter touches is computed only once."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
from jax.extend.core import ClosedJaxpr, Var, jaxpr_as_fun

# The results that are worth keeping. XLA fuses any other into what reads it.
_COSTLY = frozenset({"optimization_barrier", "dot_general", "scan", "while", "cond"})


class Halves(NamedTuple):
    """`rest(free, *held(*fixed))` is the program, where `fixed` are the leaves of its argument."""

    held: Callable[..., list[Any]]
    rest: Callable[..., Any]


def variables(atoms: Any) -> list[Var]:
    """Those that are not literals."""
    return [atom for atom in atoms if isinstance(atom, Var)]


def split(function: Callable[[Any, Any], Any], free: Any, fixed: Any) -> Halves:
    """Split `function(free, fixed)`, for any two trees of arrays."""
    closed, shapes = jax.make_jaxpr(function, return_shape=True)(free, fixed)
    jaxpr, count = closed.jaxpr, len(jax.tree.leaves(free))

    moving = {*jaxpr.invars[:count]}
    for step in jaxpr.eqns:
        if step.effects or not moving.isdisjoint(variables(step.invars)):
            moving.update(step.outvars)
    needed, kept, held = {*variables(jaxpr.outvars)}, [], []
    for step in reversed(jaxpr.eqns):
        used = [result for result in step.outvars if result in needed]
        if used and step.primitive.name in _COSTLY and used[0] not in moving:
            held += used
        elif used or step.effects:
            kept.append(step)
            needed.update(variables(step.invars))
    held += [given for given in jaxpr.invars[count:] if given in needed]

    still = [step for step in jaxpr.eqns if not step.effects and moving.isdisjoint(step.outvars)]
    first = jaxpr.replace(invars=jaxpr.invars[count:], eqns=still, outvars=held, effects=set())
    second = jaxpr.replace(invars=[*jaxpr.invars[:count], *held], eqns=kept[::-1])
    before, after = (jaxpr_as_fun(ClosedJaxpr(half, closed.consts)) for half in (first, second))
    tree = jax.tree.structure(shapes)
    rest = jax.jit(lambda *given: jax.tree.unflatten(tree, after(*jax.tree.leaves(given))))
    return Halves(before, rest)
