"""How well a mesh and its box serve: linear layers are solved on them, and also exactly."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from kernels.consolidation import blocks, exact
from kernels.consolidation.element import (
    Boundary,
    build_elements,
    free_unknowns,
    numbering_of,
    point_sum,
    surface_forces,
)
from kernels.consolidation.equilibrium import assemble
from kernels.consolidation.load import Load
from kernels.consolidation.mesh import Mesh, Strata
from kernels.consolidation.packing import short_sum
from kernels.elementary import nonzero
from kernels.layered.ground import Ground
from kernels.staging import stage

# Undrained ground is taken as all but incompressible, which spares the solves their pressures.
# Nearer to 0.5, round-off spoils the flat elements of a thin crust.
_UNDRAINED_NU = 0.499
# A wide load hardly settles undrained, so that error is judged beside this share of the drained.
_LEAST_SHARE = 0.2
# A spring so stiff, in kN/m, holds a node still.
_RIGID = 1e30


class Accuracy(NamedTuple):
    """Shares of the settlement, each the greater of the drained and the undrained.

    `mesh` is the error of the elements, in the same box with smooth sides. `box` is the change
    from open ground to the box as it is. `friction` is the part of it that fixed sides make.
    """

    mesh: Array
    box: Array
    friction: Array


def accuracy(
    mesh: Mesh, boundary: Boundary, load: Load, strata: Strata, bending: bool, near_sides: bool
) -> Accuracy:
    """The errors on the load's axis, or where a profile settles most.

    Fixed sides take two more solves, which are made only for `near_sides`.
    """
    nu = jnp.stack([strata.nu, jnp.full_like(strata.nu, _UNDRAINED_NU)])
    smooth, *others = _surfaces(mesh, boundary, bending, load, strata.G, nu, near_sides)
    node = 0 if load.mirrored else abs(smooth[0]).argmax()
    x, found = mesh.x[node], smooth[:, node]

    def solved(waves: exact.Waves) -> Array:
        def one(nu: Array) -> Array:
            E = 2 * strata.G * (1 + nu)
            return exact.settlement(Ground([*E], [*nu], [*strata.h], [None] * len(E)), waves)

        return jax.vmap(one)(nu)

    def share(change: Array, whole: Array) -> Array:
        return (abs(change) / nonzero(jnp.maximum(abs(whole), _LEAST_SHARE * abs(whole[0])))).max()

    boxed = solved(exact.boxed_waves(load, x, mesh.x[0], mesh.x[-1], mesh.z[-1]))
    if not near_sides:
        return Accuracy(share(found - boxed, boxed), jnp.zeros(()), jnp.zeros(()))
    unbounded, held = solved(exact.open_waves(load, x)), others[0][:, node] - found
    return Accuracy(
        share(found - boxed, boxed), share(boxed + held - unbounded, unbounded), share(held, found)
    )


def _surfaces(
    mesh: Mesh, boundary: Boundary, bending: bool, load: Load, G: Array, nu: Array, both: bool
) -> Array:
    """The surface's settlement for each row of `nu`: with smooth sides, and `both` as they are."""
    order, columns = numbering_of(mesh), len(mesh.x) - 1
    solid, kept = order.without_pressures()
    smooth = boundary._replace(rough_sides=jnp.asarray(False))
    elements = stage(build_elements(mesh, smooth, bending))
    forces = surface_forces(mesh, load.axisymmetric, load.vertex_x, load.vertex_q)[kept]
    rows, weight = elements.strain, elements.weight
    distortion = short_sum(
        rows[i, :, None, g] * (rows[i, :, g] * weight[g]) for i in (1, 2, 3) for g in range(4)
    )
    dilatation = rows[0, :, None, 0] * (rows[0, :, 0] * point_sum(weight))
    distortion, dilatation = stage((distortion, dilatation))
    shear = jnp.repeat(G[mesh.layer], columns)
    everything = np.arange(solid.size, dtype=np.int32)

    def solve(probe: tuple[Array, Array]) -> Array:
        nu, free = probe
        ratio = jnp.repeat((2 * (1 + nu) / (3 * (1 - 2 * nu)))[mesh.layer], columns)
        entries = [
            (solid.element[:, None], solid.element, shear * (3 * distortion + ratio * dilatation)),
            (everything, everything, _RIGID * (1 - free)),
        ]
        bands = assemble(solid, solid.block_size, entries)
        return blocks.solve(bands, None, forces)[solid.node[1, 0]]

    free = jnp.stack([elements.free, free_unknowns(order, boundary)][: 1 + both])[:, kept]
    probes = jnp.tile(nu, (len(free), 1)), jnp.repeat(free, len(nu), axis=0)
    surfaces: Array = lax.map(solve, probes)
    return surfaces.reshape(len(free), len(nu), -1)
