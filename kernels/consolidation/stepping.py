"""The march through a load history."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from kernels.consolidation import cutting
from kernels.consolidation.element import (
    Boundary,
    Elements,
    build_elements,
    numbering_of,
    point_sum,
    transmissibility,
)
from kernels.consolidation.equilibrium import TOLERANCE, Step, solid_matrix, solve_step
from kernels.consolidation.mesh import Mesh
from kernels.consolidation.packing import add_at, packed, pinned, short_sum
from kernels.consolidation.schedule import Schedule
from kernels.consolidation.soil import (
    Clay,
    Soil,
    bulk_modulus,
    initial_stress,
    permeability_ratio,
    shear_modulus,
)
from kernels.consolidation.update import begin, linearise
from kernels.elementary import nonzero
from kernels.staging import stage

# The stiffness in kPa by which an error in volume strain counts as one in stress.
_STRAIN_WEIGHT = 1000.0
# A stress ratio above this fraction of M counts as critical.
_CRITICAL = 0.95
LARGE_STRAIN = 0.25


class Ground(NamedTuple):
    """A meshed box with one soil for each row. No `clay` means that all of it is linear.

    `bending` picks the elements that do not lock in bending.
    """

    mesh: Mesh
    boundary: Boundary
    soil: Soil
    clay: Clay | None
    bending: bool


class History(NamedTuple):
    """The state after each step. It is zero from a step that failed.

    `unknowns` holds displacements and pore pressures, and `stress` each element's mean increase of
    effective stress. `flow` is the share of the squared shear strain that lies in soil flowing at
    the critical state. `overstrained` is whether a strain exceeds `LARGE_STRAIN`. `last_load` is
    the fraction of the load at the last step, or part of one, that converged.
    """

    unknowns: Array
    stress: Array
    converged: Array
    flow: Array
    overstrained: Array
    last_load: Array


class _State(NamedTuple):
    unknowns: Array
    increment: Array
    points: Array
    strain: Array
    volume_increment: Array
    load: Array


# What the history keeps of one step. Its last entry is whether the step converged.
_Row = tuple[Array, ...]
_Outcome = tuple[_State, _Row]
_Advance = Callable[[_State, Schedule, Array], _Outcome]


def march(
    ground: Ground, forces: Array, load: Array, schedule: Schedule, valid: Array, cuts: bool
) -> History:
    """Apply the nodal `forces` in the proportions of `schedule`.

    `load` is the size of their pressure, against which residuals are judged. Nothing is solved
    unless `valid`.

    Flow takes the two-step backward difference formula, which is second order and damps like
    backward Euler. It starts afresh with each stage. With `cuts`, a step that fails is cut into
    parts, of which the history keeps only the last.
    """
    mesh = ground.mesh
    order = numbering_of(mesh)
    elements = stage(build_elements(mesh, ground.boundary, ground.bending))
    count = order.element.shape[1]

    def at_points(rows: Iterable[ArrayLike]) -> Array:
        return stage(jnp.tile(jnp.repeat(packed(rows), len(mesh.x) - 1, axis=1), 4))

    soils, unloaded = at_points(ground.soil), at_points([*initial_stress(ground.soil), 0.0])
    clay = None if ground.clay is None else at_points(ground.clay)
    initial = unloaded[:4, :count]
    volume = point_sum(elements.weight)
    reference = jnp.maximum(abs(load), 0.01 * ground.soil.sigma_v0.max()) + 1e-12
    areas = _tributary_areas(mesh, elements)

    unstrained, solid = jnp.zeros((4, 4 * count)), None
    if clay is None:
        linear = Soil(*soils)
        start = begin(unloaded, linear.G, bulk_modulus(linear), None, jnp.zeros(()))
        tangent = stage(linearise(start, unstrained, None)[1])
        solid = lax.stop_gradient(solid_matrix(mesh, elements, tangent))

    def advance(state: _State, when: Schedule, skip: Array) -> _Outcome:
        soil, growth = Soil(*pinned(soils, when.time)), when.growth
        damping = 1 / (1 + 2 * growth)
        G, seepage = soil.G, when.duration * (1 + growth) * damping
        if clay is not None:
            G = shear_modulus(soil, state.strain[0])
            # The permeability is that expected at the step's end, to keep the flow second order.
            expected = state.strain[0] + growth * state.volume_increment
            seepage *= permeability_ratio(soil, expected)
        k_z, k_x = ((seepage * k)[:count] for k in (soil.k, soil.k_x))
        leak, drain = transmissibility(elements, order, k_z, k_x)
        # Round-off in the flow through very permeable soil must not pass for an error.
        storage = volume / _STRAIN_WEIGHT + 1e-5 * (short_sum(leak) + drain)
        step = Step(
            mesh=mesh,
            elements=elements,
            initial_stress=initial,
            start=begin(state.points, G, bulk_modulus(soil), pinned(clay, when.time), when.time),
            pore_pressure=state.unknowns[order.element[8]],
            forces=when.load * forces * elements.free,
            carried=growth**2 * damping * state.volume_increment[:count],
            leak=leak,
            drain=drain,
            solid=solid,
            scale=lax.stop_gradient(1 / (reference * add_at(areas, order.element[8], storage))),
        )
        guess = lax.stop_gradient(growth * state.increment)
        increment, strain, points, error = solve_step(step, guess, skip)
        converged = error <= TOLERANCE
        unknowns, total = state.unknowns + increment, state.strain + strain
        mean = point_sum(points[:4].reshape(4, 4, count) * elements.weight) / volume - initial
        symptoms = lax.stop_gradient(_symptoms(step, strain, total, points))
        kept = (jnp.where(converged, part, 0) for part in (unknowns, mean, symptoms))
        return _State(unknowns, increment, points, total, strain[0], when.load), (*kept, converged)

    still = jnp.zeros(order.size)
    first = _State(still, still, unloaded, unstrained, unstrained[0], jnp.zeros(()))
    if not cuts:
        unknowns, stress, symptoms, converged = _in_whole_steps(advance, first, schedule, valid)
        last_load = schedule.load[converged.sum() - 1]
    else:
        blank = still, jnp.zeros_like(initial), jnp.zeros(3), jnp.zeros((), bool)
        last, rows = _in_parts(advance, (first, blank), schedule, valid)
        (unknowns, stress, symptoms, converged), last_load = rows, last.load
    flowing, distortion, overstrained = symptoms.T
    flow = flowing / nonzero(distortion)
    return History(unknowns, stress, converged, flow, overstrained > 0, last_load)


def _in_whole_steps(advance: _Advance, first: _State, schedule: Schedule, valid: Array) -> _Row:
    def one(carried: tuple[_State, Array], when: Schedule) -> tuple[tuple[_State, Array], _Row]:
        state, row = advance(carried[0], when, ~carried[1])
        return (state, row[-1]), row

    return lax.scan(one, (first, valid), schedule)[1]


def _in_parts(advance: _Advance, start: _Outcome, schedule: Schedule, valid: Array) -> _Outcome:
    """The last state that converged, and the row of each step. `start` has a blank row.

    The number of attempts is fixed, so that reverse derivatives can pass through them.
    """
    first, blank = start

    def one(carried: tuple[_State, cutting.Place], _: None) -> tuple[Any, tuple[_Row, Array]]:
        before, place = carried

        def tried() -> _Outcome:
            after, row = advance(before, cutting.attempt(schedule, place), place.stopped)
            return jax.tree.map(partial(jnp.where, row[-1]), after, before), row

        state, row = lax.cond(place.stopped, lambda: (before, blank), tried)
        place = cutting.onwards(schedule, place, row[-1])
        return (state, place), (row, place.step)

    steps = len(schedule.time)
    attempts = steps + cutting.SPARE_ATTEMPTS
    (last, _), (rows, ended) = lax.scan(one, (first, cutting.outset(~valid)), length=attempts)
    final = (ended <= jnp.arange(steps)[:, None]).sum(axis=1)
    return last, tuple(row.at[final].get(mode="fill", fill_value=0) for row in rows)


def _tributary_areas(mesh: Mesh, elements: Elements) -> Array:
    """The area over which each nodal force acts. It is 0 for pressures, and at least 1 if fixed."""
    order = numbering_of(mesh)
    faces = abs(elements.strain[0, :, 0]) * point_sum(elements.weight)
    at_corner = jnp.tile(faces[:4] + faces[4:], (2, 1))
    return add_at(1 - elements.free, order.element[:8], at_corner / 2)


def _symptoms(step: Step, strain: Array, total: Array, points: Array) -> Array:
    """The integrals of squared shear at the critical state, of all of it, and of large strain."""
    start, distortion = step.start, short_sum(total[1:] ** 2)
    flowing = jnp.zeros_like(distortion)
    if start.clay is not None:
        critical = short_sum(points[1:4] ** 2) > (_CRITICAL * Clay(*start.clay).M * points[0]) ** 2
        relief = start.state[1:4] + 3 * start.G * strain[1:] - points[1:4]
        yielding = short_sum(abs(relief)) > 1e-9 * points[0]
        flowing = jnp.where(critical & yielding & Clay(*start.clay).plastic, distortion, 0)
    parts = [flowing, distortion + 1e-20, short_sum(1.0 * (abs(total) > LARGE_STRAIN))]
    return jnp.stack(parts) @ step.elements.weight.ravel()
