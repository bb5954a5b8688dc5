"""One step of the coupled problem: Newton's method on equilibrium and continuity together."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.custom_derivatives import SymbolicZero

from kernels.consolidation import blocks
from kernels.consolidation.element import (
    Elements,
    internal_forces,
    numbering_of,
    point_sum,
    stiffness,
    strains,
)
from kernels.consolidation.mesh import Mesh
from kernels.consolidation.numbering import Indices, Numbering
from kernels.consolidation.packing import add_at, pinned, short_sum
from kernels.consolidation.soil import Clay
from kernels.consolidation.update import Root, Start, find_root, linearise, respond
from kernels.staging import stage

TOLERANCE = 1e-8
_MAX_ITERATIONS = 30
_MAX_HALVINGS = 4
_MAX_STRAIN_CORRECTION = 0.05


class Step(NamedTuple):
    """The equations of one step, for the increment of all unknowns.

    Only the change from `initial_stress` is in balance with `forces`. An element's volume strain
    grows by `carried`, plus its outflow: `leak` times the pressure difference to each neighbour,
    and `drain` times its own pressure. `scale` makes each residual a fraction of the load.
    `solid` is the `solid_matrix` of linear ground, which never changes.
    """

    mesh: Mesh
    elements: Elements
    initial_stress: Array
    start: Start
    pore_pressure: Array
    forces: Array
    carried: Array
    leak: Array
    drain: Array
    scale: Array
    solid: Array | None


class Solution(NamedTuple):
    """The end of a step. `state` is as `update.respond` gives it; `error` is a scaled rms."""

    increment: Array
    strain: Array
    state: Array
    error: Array


class _Search(NamedTuple):
    """Newton's method between evaluations. It tries `base + direction` next."""

    base: Array
    base_error: Array
    direction: Array
    iterations: Array
    halvings: Array
    abandoned: Array
    done: Array
    latest: Solution
    root: Root | None
    tangent: Array


@jax.custom_jvp
def solve_step(step: Step, guess: Array, skip: Array) -> Solution:
    """Solve a step from `guess`. It has converged if its error is at most `TOLERANCE`.

    If not, the error is infinite and the increment zero, which keeps all derivatives finite.
    """
    return _newton(step, guess, skip).latest


def _solve_step_jvp(primals: Any, tangents: Any) -> tuple[Solution, Solution]:
    """Differentiate the converged equations, so that the iterations are not repeated."""
    step = primals[0]
    search = _newton(*primals)
    increment = search.latest.increment
    leaves, tree = jax.tree.flatten(step)
    moved = {
        i: tangent
        for i, tangent in enumerate(jax.tree.leaves(tangents[0]))
        if not isinstance(tangent, SymbolicZero) and tangent.dtype != jax.dtypes.float0
    }

    def held(changed: dict[int, Array]) -> tuple[Array, Array, Array]:
        step = jax.tree.unflatten(tree, [changed.get(i, leaf) for i, leaf in enumerate(leaves)])
        strain = stage(_strain_increment(step, increment))
        state = stage(respond(step.start, strain, search.root))
        return _residual(step, increment, strain, state), strain, state

    # `warping` is the change of strain that comes from the mesh moving.
    _, (residual, warping, state) = jax.jvp(held, ({i: leaves[i] for i in moved},), (moved,))
    change = _correction(step, search.tangent, residual)
    strain = stage(_strain_increment(step, change))
    state += short_sum(search.tangent[j] * strain[j] for j in range(4))
    return search.latest, Solution(change, warping + strain, state, jnp.zeros(()))


solve_step.defjvp(_solve_step_jvp, symbolic_zeros=True)


def _strain_increment(step: Step, increment: Array) -> Array:
    return strains(step.elements, stage(increment[numbering_of(step.mesh).element[:8]]))


def _newton(step: Step, guess: Array, skip: Array) -> _Search:
    """One loop does the iterations and the line search, so the soil model is compiled once."""

    def evaluate(increment: Array) -> tuple[Solution, Root | None, Array, Array]:
        strain = stage(_strain_increment(step, increment))
        start = pinned(step.start, increment)
        root = find_root(start, strain)
        state, tangent = stage(linearise(start, strain, root))
        residual = _residual(step, increment, strain, state)
        error = jnp.sqrt(jnp.mean((residual * step.scale) ** 2))
        return Solution(increment, strain, state, error), root, tangent, residual

    def correct(tangent: Array, residual: Array) -> Array:
        direction = _correction(step, tangent, residual)
        if step.start.clay is None:
            return direction
        largest = jnp.max(
            abs(_strain_increment(step, direction)) * Clay(*step.start.clay).nonlinear
        )
        return direction / jnp.maximum(largest / _MAX_STRAIN_CORRECTION, 1)

    def iterate(search: _Search) -> _Search:
        latest, root, tangent, residual = evaluate(search.base + search.direction)
        accepted = (latest.error < search.base_error) | (search.halvings >= _MAX_HALVINGS)
        iterations = search.iterations + accepted
        # A guess that just passes would leave its whole error in the result, so it is corrected.
        done = latest.error <= jnp.where(search.iterations == 0, 1e-5, 1) * TOLERANCE
        hopeless = ~done & accepted & ((iterations > _MAX_ITERATIONS) | jnp.isnan(latest.error))
        done |= search.abandoned
        direction = lax.cond(
            accepted & ~done,
            lambda: correct(tangent, residual),
            lambda: search.direction / 2,
        )
        return _Search(
            base=jnp.where(hopeless, 0, jnp.where(accepted, latest.increment, search.base)),
            base_error=jnp.where(accepted, latest.error, search.base_error),
            direction=jnp.where(hopeless, 0, direction),
            iterations=iterations,
            halvings=jnp.where(accepted, 0, search.halvings + 1),
            abandoned=hopeless,
            done=done,
            latest=latest._replace(error=jnp.where(search.abandoned, jnp.inf, latest.error)),
            root=root,
            tangent=tangent,
        )

    evaluate = jax.jit(evaluate, inline=True)  # Its shapes and the loop then share one trace.
    latest, root, tangent, _ = jax.tree.map(jnp.zeros_like, jax.eval_shape(evaluate, guess))
    never, zero = jnp.full((), jnp.inf), jnp.zeros((), int)
    latest = latest._replace(error=never)
    fresh = jnp.zeros((), bool)
    first = _Search(latest.increment, never, guess, zero, zero, fresh, skip, latest, root, tangent)
    return lax.while_loop(lambda search: ~search.done, iterate, first)


def _residual(step: Step, increment: Array, strain: Array, state: Array) -> Array:
    order = numbering_of(step.mesh)
    pressure = stage(step.pore_pressure + increment[order.element[8]])
    total = state[:4].reshape(4, 4, -1) - step.initial_stress[:, None]
    total += np.eye(4)[0, :, None, None] * pressure
    outflow = step.drain * pressure + short_sum(step.leak * (pressure - pressure[order.neighbour]))
    continuity = (
        point_sum(step.elements.weight) * (strain[0, : len(pressure)] - step.carried) - outflow
    )
    local = jnp.vstack([stage(internal_forces(step.elements, stage(total))), continuity])
    return add_at(-step.forces, order.element, local)


def solid_matrix(mesh: Mesh, elements: Elements, tangent: Array) -> Array:
    """The bands of the matrix, but for the flow."""
    order = numbering_of(mesh)
    moving, pressure = order.element[:8], order.element[8]
    coupling = elements.strain[0, :, 0] * point_sum(elements.weight)
    everything = np.arange(order.size, dtype=np.int32)
    entries = [
        (moving[:, None], moving, stage(stiffness(elements, tangent[:, :4]))),
        (moving, pressure, coupling),
        (pressure, moving, coupling),
        (everything, everything, 1 - elements.free),
    ]
    return assemble(order, order.block_size, entries)


def _correction(step: Step, tangent: Array, residual: Array) -> Array:
    """Newton's correction to the unknowns."""
    order = numbering_of(step.mesh)
    pressure = order.element[8]
    entries = [
        (pressure, pressure[order.neighbour], step.leak),
        (pressure, pressure, -step.drain - short_sum(step.leak)),
    ]
    flow = assemble(order, len(pressure) // (order.blocks - 1), entries)
    solid = solid_matrix(step.mesh, step.elements, tangent) if step.solid is None else step.solid
    return blocks.solve(solid, flow, -residual)


def assemble(order: Numbering, size: int, entries: list[tuple[Indices, Indices, Array]]) -> Array:
    """Bands from rows, columns and values that lie in the last `size` places of their blocks."""
    where = np.concatenate([order.entry(row, column, size).ravel() for row, column, _ in entries])
    values = jnp.concatenate([values.ravel() for *_, values in entries])
    bands = add_at(jnp.zeros(3 * order.blocks * size**2), where, values)
    return bands.reshape(-1, size, size)
