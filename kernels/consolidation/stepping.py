"""The march through a load history."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from kernels.consolidation.element import (
    Boundary,
    Elements,
    build_elements,
    numbering_of,
    transmissibility,
)
from kernels.consolidation.equilibrium import TOLERANCE, Step, solve_step, strain_increment
from kernels.consolidation.mesh import Mesh
from kernels.consolidation.schedule import Schedule
from kernels.consolidation.soil import (
    Clay,
    Soil,
    bulk_modulus,
    initial_stress,
    permeability_ratio,
    shear_modulus,
)
from kernels.consolidation.update import Start
from kernels.elementary import nonzero
from kernels.staging import stage

# The stiffness in kPa by which an error in volume strain counts as one in stress.
_STRAIN_WEIGHT = 1000.0
# A stress ratio above this fraction of M counts as critical.
_CRITICAL = 0.95


class Ground(NamedTuple):
    """A meshed box with one soil for each element. No `clay` means that all of it is linear."""

    mesh: Mesh
    boundary: Boundary
    soil: Soil
    clay: Clay | None


class History(NamedTuple):
    """The state before loading and after each step. It stands still after a step that failed.

    `unknowns` holds displacements and pore pressures, and `stress` each element's mean increase of
    effective stress. `flow` is the share of the step's distortion that was plastic flow at the
    critical state, and `strain` the largest strain so far.
    """

    unknowns: Array
    stress: Array
    converged: Array
    flow: Array
    strain: Array


class _State(NamedTuple):
    unknowns: Array
    increment: Array
    points: Array
    strain: Array
    volume_increment: Array
    converged: Array


def march(ground: Ground, forces: Array, load: Array, schedule: Schedule, valid: Array) -> History:
    """Apply the nodal `forces` in the proportions of `schedule`.

    `load` is the size of their pressure, against which residuals are judged. Nothing is solved
    unless `valid`.

    Flow takes the two-step backward difference formula, which is second order and damps like
    backward Euler. It starts afresh with each stage.
    """
    mesh, soil = ground.mesh, ground.soil
    order = numbering_of(mesh)
    elements = stage(build_elements(mesh, ground.boundary))
    initial = initial_stress(soil)[:, None]
    volume = elements.weight.sum(axis=0)
    reference = jnp.maximum(jnp.maximum(abs(load), 0.01 * initial[0].max()), 1e-12)
    areas = _tributary_areas(mesh, elements)

    def advance(state: _State, when: Schedule) -> tuple[_State, History]:
        growth = when.growth
        seepage = when.duration * (1 + growth) / (1 + 2 * growth)
        if ground.clay is None:
            G = soil.G
        else:
            G = shear_modulus(soil, state.strain[0, 0])
            seepage *= permeability_ratio(soil, state.strain[0, 0])
        leak, drain = transmissibility(elements, order, seepage * soil.k, seepage * soil.k_x)
        # Round-off in the flow through very permeable soil must not pass for an error.
        storage = volume / _STRAIN_WEIGHT + 1e-5 * (sum(leak) + drain)
        step = Step(
            mesh=mesh,
            elements=elements,
            clay=ground.clay,
            initial_stress=initial,
            start=Start(state.points[:4], state.points[4], G, bulk_modulus(soil), when.time),
            pore_pressure=state.unknowns[order.element[8]],
            forces=when.load * forces * elements.free,
            carried=growth**2 / (1 + 2 * growth) * state.volume_increment,
            leak=leak,
            drain=drain,
            scale=lax.stop_gradient(1 / (reference * areas.at[order.element[8]].set(storage))),
        )
        guess = lax.stop_gradient(growth * state.increment)
        increment, points, error = solve_step(step, guess, ~state.converged)
        strain = stage(strain_increment(step, increment))
        converged = error <= TOLERANCE
        reached = _State(
            state.unknowns + increment,
            increment,
            points,
            state.strain + strain,
            strain[0, 0],
            converged,
        )
        state = jax.tree.map(lambda new, old: jnp.where(converged, new, old), reached, state)
        flow = _critical_flow(step, strain, points)
        return state._replace(converged=converged), History(
            unknowns=state.unknowns,
            stress=((state.points[:4] - initial) * elements.weight).sum(axis=1) / volume,
            converged=converged,
            flow=lax.stop_gradient(jnp.where(converged, flow, 0)),
            strain=lax.stop_gradient(abs(state.strain).max()),
        )

    still = jnp.zeros(order.size)
    points = jnp.broadcast_to(jnp.pad(initial, ((0, 1), (0, 0), (0, 0))), (5, 4, len(volume)))
    unstrained = jnp.zeros((4, 4, len(volume)))
    first = _State(still, still, points, unstrained, unstrained[0, 0], valid)
    _, steps = lax.scan(advance, first, jax.tree.map(lambda part: part[1:], schedule))
    before = jax.tree.map(lambda part: jnp.zeros_like(part[:1]), steps)
    before = before._replace(converged=jnp.ones(1, bool))
    history: History = jax.tree.map(lambda *parts: jnp.concatenate(parts), before, steps)
    return history


def _tributary_areas(mesh: Mesh, elements: Elements) -> Array:
    """The area over which each nodal force acts; 1 for the other unknowns."""
    order = numbering_of(mesh)
    faces = abs(elements.strain[0, :, 0]) * elements.weight.sum(axis=0)
    at_corner = jnp.tile(faces[:4] + faces[4:], (2, 1))
    return nonzero(jnp.zeros(order.size).at[order.element[:8]].add(at_corner / 2))


def _critical_flow(step: Step, strain: Array, points: Array) -> Array:
    """The share of the squared shear strain of a step that is flow at the critical state."""
    if step.clay is None:
        return jnp.zeros(())
    plastic = strain[1:] - (points[1:4] - step.start.stress[1:]) / (3 * step.start.G)
    critical = sum(points[1:4] ** 2) > (_CRITICAL * step.clay.M * points[0]) ** 2
    parts = jnp.stack([critical * sum(plastic**2), sum(strain[1:] ** 2) + np.float64(1e-20)])
    flowing, total = (parts * step.elements.weight).sum(axis=(1, 2))
    return jnp.asarray(flowing / total)
