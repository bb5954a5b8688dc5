"""The forces between a footing's cells and the ground, in full contact or with no tension.

With H the flexibility of ground and slab, R the rigid motions and P the cells' forces, the ground
lies below the footing by gap = H P - R r - sag. The forces balance the loads: R'P = resultants.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from kernels.cholesky import divided, inverse_factor
from kernels.footing.symmetry import Symmetry

# Takes settlements to the forces that cause them. The second axis lists several.
Stiffness = Callable[[Array], Array]
Pair = tuple[Array, Array]

# A cell that is this near to both touching and lifting stays as it is, or it might flicker.
_TIE = 1e-11
_TOLERANCE = 1e-6


class Equations(NamedTuple):
    """H by parts, and the rest by quadrants. The second axis of `motions` lists them."""

    flexibility: Array
    motions: Array
    sag: Array
    resultants: Array


class Contact(NamedTuple):
    """Each cell's force and whether it touches, the size of each rigid motion, and success."""

    forces: Array
    touching: Array
    motion: Array
    converged: Array


class _Fewer(NamedTuple):
    """The factorised equations of the touching cells, or of the `lifted` ones if those are fewer."""

    lifted: Array
    cells: Array
    used: Array
    factor: Array


def press(symmetry: Symmetry, equations: Equations, most_steps: int) -> Contact:
    """Solve in full contact if `most_steps` is zero, and else with no tension."""
    factor = inverse_factor(equations.flexibility)

    def bonded(settlements: Array) -> Array:
        return symmetry.joined(divided(factor, symmetry.split(settlements)))

    touching, stiffness, settled = jnp.ones(equations.sag.shape, bool), bonded, jnp.asarray(True)
    fixed: Equations = jax.tree.map(lax.stop_gradient, equations)
    if most_steps:
        touching, stiffness, settled = _lift(symmetry, fixed, factor, bonded, most_steps)
    balance = _balancing(fixed.motions * touching[:, None], stiffness)

    def left(unknowns: Pair) -> Pair:
        forces = touching * unknowns[0]
        parted = _parting(symmetry, equations, forces, unknowns[1])
        carried = jnp.einsum("qmi,qi->m", equations.motions, forces)
        return jnp.where(touching, parted, unknowns[0]), -carried

    def refined(left: Callable[[Pair], Pair], right: Pair) -> Pair:
        first = balance(right)
        more = balance(jax.tree.map(jnp.subtract, right, left(first)))
        return jnp.where(touching, first[0] + more[0], right[0]), first[1] + more[1]

    # With the touching cells held, the slopes of this solve are those of the whole problem.
    right = touching * equations.sag, -equations.resultants
    forces, motion = lax.custom_linear_solve(left, right, refined, symmetric=True)
    error = balance(jax.tree.map(jnp.subtract, right, left((forces, motion))))[0]
    accurate = abs(error).sum() <= _TOLERANCE * abs(forces).sum()
    return Contact(forces, touching, motion, settled & accurate)


def _parting(symmetry: Symmetry, equations: Equations, forces: Array, motion: Array) -> Array:
    """H P - R r."""
    parts = (symmetry.split(forces)[:, None] @ equations.flexibility)[:, 0]
    return symmetry.joined(parts) - motion @ equations.motions


def _balancing(motions: Array, stiffness: Stiffness) -> Callable[[Pair], Pair]:
    """The P and r that give the two sides H P - R r and -R'P."""
    resisting = stiffness(motions)
    factor = inverse_factor(jnp.einsum("qmi,qni->mn", motions, resisting))

    def balance(right: Pair) -> Pair:
        motion = -divided(factor, right[1] + jnp.einsum("qmi,qi->m", resisting, right[0]))
        return stiffness(right[0][:, None])[:, 0] + motion @ resisting, motion

    return balance


def _lift(
    symmetry: Symmetry, equations: Equations, factor: Array, bonded: Stiffness, most_steps: int
) -> tuple[Array, Stiffness, Array]:
    """The cells that touch, their stiffness, and whether the search for them ended.

    Each step frees the cells that pull, and takes back those that have sunk into the ground.
    """
    size, half = factor.shape[-1], equations.sag.size // 2
    # Between two cells, H and its inverse depend only on which mirrors part their quadrants.
    tables = jnp.stack([symmetry.split(m) for m in (equations.flexibility, factor.mT @ factor)])

    def factorised(touching: Array) -> _Fewer:
        lifted = touching.sum() > half
        chosen = touching.ravel() != lifted
        cells = jnp.nonzero(chosen, size=half)[0].astype(jnp.int32)
        used = jnp.arange(half) < chosen.sum()
        quadrant, cell = cells // size, cells % size
        block = lifted * symmetry.count + (quadrant[:, None] ^ quadrant)
        matrix = tables.ravel()[(block * size + cell[:, None]) * size + cell]
        matrix = jnp.where(used[:, None] & used, matrix, jnp.eye(half))
        return _Fewer(lifted, cells, used, inverse_factor(matrix))

    def stiffness_of(touching: Array, fewer: _Fewer) -> Stiffness:
        def stiffness(settlements: Array) -> Array:
            settlements = settlements * touching[:, None]
            first = jnp.where(fewer.lifted, bonded(settlements), settlements)
            places = fewer.cells // size, slice(None), fewer.cells % size
            solved = divided(fewer.factor, first[places].T * fewer.used) * fewer.used
            second = jnp.zeros_like(first).at[places].add(solved.T)
            # The lifted cells are given just the gaps that cancel their forces.
            return jnp.where(fewer.lifted, first - bonded(second), second) * touching[:, None]

        return stiffness

    def improved(touching: Array, stiffness: Stiffness) -> Array:
        balance = _balancing(equations.motions * touching[:, None], stiffness)
        forces, motion = balance((equations.sag * touching, -equations.resultants))
        gap = _parting(symmetry, equations, forces, motion) - equations.sag
        pressing = forces > -_TIE * abs(forces).mean()
        return jnp.where(touching, pressing, gap < -_TIE * abs(motion[0]))

    State = tuple[Array, _Fewer, Array, Array]

    def step(state: State) -> State:
        _, _, touching, steps = state
        fewer = factorised(touching)
        return touching, fewer, improved(touching, stiffness_of(touching, fewer)), steps + 1

    def going(state: State) -> Array:
        return (state[0] != state[2]).any() & (state[3] < most_steps)

    everywhere = jnp.ones(equations.sag.shape, bool)
    none = jnp.zeros(half, jnp.int32), jnp.zeros(half, bool), jnp.zeros((half, half))
    start = everywhere, _Fewer(jnp.asarray(True), *none), improved(everywhere, bonded), jnp.array(0)
    touching, fewer, following, _ = lax.while_loop(going, step, start)
    return touching, stiffness_of(touching, fewer), (touching == following).all()
