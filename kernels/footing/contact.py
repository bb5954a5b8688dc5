"""The forces between a footing's cells and the ground, in full contact or with no tension.

With H the flexibility of ground and slab, R the rigid motions and P the cells' forces, the ground
lies below the footing by gap = H P - R r - sag. The forces balance the loads: R'P = resultants.
"""

from collections.abc import Callable
from functools import partial
from math import isqrt
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from kernels.cholesky import Halves, divided, inverse_factor
from kernels.footing.symmetry import Symmetry
from kernels.staging import stage

# Takes settlements to the forces that cause them. The second axis lists several.
Stiffness = Callable[[Array], Array]
Pair = tuple[Array, Array]

# A cell that is this near to both touching and lifting stays as it is, or it might flicker.
_TIE = 1e-11
_TOLERANCE = 1e-6
# Steps of descent for each cell along a half-side. With fewer, the guess is seldom quite right.
_DESCENTS = 8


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
    """The factorised equations of the touching cells, or of the `lifted` ones if they are fewer."""

    lifted: Array
    cells: Array
    used: Array
    factor: Halves


class _Support(NamedTuple):
    """The forces that resist each rigid motion, and the factor of the stiffness against them."""

    forces: Array
    factor: Array

    @staticmethod
    def of(motions: Array, forces: Array) -> "_Support":
        return _Support(forces, inverse_factor(jnp.einsum("qmi,qni->mn", motions, forces)))

    def balanced(self, right: Pair, held: Array) -> Pair:
        """The P and r for which `right` is H P - R r and -R'P, from the P that has r `held`."""
        motion = -divided(self.factor, right[1] + jnp.einsum("qmi,qi->m", self.forces, right[0]))
        return held + motion @ self.forces, motion


class _Search(NamedTuple):
    """The cells last taken to touch, their solution, and the cells to try next."""

    touching: Array
    fewer: _Fewer
    support: _Support
    following: Array
    steps: Array


def press(symmetry: Symmetry, equations: Equations, most_steps: int) -> Contact:
    """Solve in full contact if `most_steps` is zero, and else with no tension."""
    fixed: Equations = jax.tree.map(lax.stop_gradient, equations)
    factor = Halves.of(fixed.flexibility)

    def bonded(settlements: Array) -> Array:
        return symmetry.joined(factor.divided(symmetry.split(settlements)))

    stiffness: Stiffness = bonded
    if most_steps:
        touching, stiffness, support, settled = _lift(symmetry, fixed, factor, most_steps)
    else:
        touching, settled = jnp.ones(fixed.sag.shape, bool), jnp.asarray(True)
        support = _Support.of(fixed.motions, bonded(fixed.motions))

    def parted(vector: Array) -> Pair:
        return vector[: touching.size].reshape(touching.shape), vector[touching.size :]

    def left(unknowns: Array) -> Array:
        forces, motion = parted(unknowns)
        parting = _parting(symmetry, equations, touching * forces, motion)
        carried = jnp.einsum("qmi,qi->m", equations.motions, touching * forces)
        return jnp.append(jnp.where(touching, parting, forces), -carried)

    def refined(left: Callable[[Array], Array], right: Array) -> Array:
        def refine(turn: Array, unknowns: Array) -> Array:
            missing = parted(right - lax.cond(turn > 0, left, lambda zeros: zeros, unknowns))
            forces, motion = support.balanced(missing, stiffness(missing[0][:, None])[:, 0])
            return unknowns + jnp.append(jnp.where(touching, forces, missing[0]), motion)

        found: Array = lax.fori_loop(0, 2, refine, jnp.zeros_like(right))
        return found

    # With the touching cells held, the slopes of this solve are those of the whole problem.
    right = jnp.append(touching * equations.sag, -equations.resultants)
    unknowns = lax.custom_linear_solve(left, right, refined, symmetric=True)
    (forces, motion), (gaps, surplus) = parted(unknowns), parted(right - left(unknowns))
    closed = abs(gaps).max() <= _TOLERANCE * abs(motion).max()
    balanced = abs(surplus).max() <= _TOLERANCE * abs(forces).sum()
    return Contact(forces, touching, motion, settled & closed & balanced)


def _parting(symmetry: Symmetry, equations: Equations, forces: Array, motion: Array) -> Array:
    """H P - R r."""
    parts = (symmetry.split(forces)[:, None] @ equations.flexibility)[:, 0]
    return symmetry.joined(parts) - motion @ equations.motions


def _lift(
    symmetry: Symmetry, equations: Equations, halves: Halves, most_steps: int
) -> tuple[Array, Stiffness, _Support, Array]:
    """The cells that touch, their stiffness and support, and whether the search for them ended.

    Each step frees the cells that pull, and takes back those that have sunk into the ground.
    """
    size, half = equations.sag.shape[-1], equations.sag.size // 2
    inverse = halves.inverse()[..., :size, :size]
    # Between two cells, H and its inverse depend only on which mirrors part their quadrants.
    tables = jnp.stack([symmetry.split(equations.flexibility), symmetry.split(inverse)])
    none = jnp.zeros(half, jnp.int32), jnp.zeros(half, bool)
    unlifted = _Fewer(jnp.asarray(True), *none, Halves(*jnp.zeros((3, *[(half + 1) // 2] * 2))))

    def factorised(touching: Array) -> _Fewer:
        lifted = touching.sum() > half
        chosen = touching.ravel() != lifted
        cells = jnp.flatnonzero(chosen, size=half).astype(jnp.int32)
        used, quadrant, cell = stage((jnp.arange(half) < chosen.sum(), cells // size, cells % size))
        block = lifted * symmetry.count + (quadrant[:, None] ^ quadrant)
        places = stage(((block * size + cell[:, None]) * size + cell).astype(jnp.uint32))
        matrix = stage(tables.ravel().at[places].get(mode="promise_in_bounds"))
        matrix = jnp.where(used[:, None] & used, matrix, jnp.eye(half))
        return _Fewer(lifted, cells, used, Halves.of(matrix))

    def bonded(settlements: Array) -> Array:
        return symmetry.joined(symmetry.split(settlements) @ inverse)

    def stiffness(touching: Array, fewer: _Fewer, settlements: Array) -> Array:
        settlements = settlements * touching[:, None]
        first = jnp.where(fewer.lifted, bonded(settlements), settlements)
        places = fewer.cells // size, slice(None), fewer.cells % size
        solved = fewer.factor.divided(first[places].T * fewer.used) * fewer.used
        second = jnp.zeros_like(first).at[places].add(solved.T)
        # The lifted cells are given just the gaps that cancel their forces.
        return jnp.where(fewer.lifted, first - bonded(second), second) * touching[:, None]

    def step(state: _Search) -> _Search:
        touching, (_, motions, sag, resultants) = state.following, equations
        fewer = lax.cond(touching.all(), lambda _: unlifted, factorised, touching)
        held = stiffness(touching, fewer, jnp.concatenate([motions, sag[:, None]], 1))
        support = _Support.of(motions, held[:, :-1])
        forces, motion = support.balanced((sag, -resultants), held[:, -1])
        gap = _parting(symmetry, equations, forces, motion) - sag
        following = jnp.where(touching, _pressing(forces), gap < -_TIE * abs(motion[0]))
        return _Search(touching, fewer, support, following, state.steps + 1)

    def going(state: _Search) -> Array:
        return (state.touching != state.following).any() & (state.steps < most_steps)

    support = _Support.of(equations.motions, bonded(equations.motions))
    guess = _guess(equations, bonded, support, abs(tables[1]).sum((0, 2)))
    start = _Search(~guess, unlifted, support, guess, jnp.array(0))
    touching, fewer, support, following, _ = lax.while_loop(going, step, start)
    return touching, partial(stiffness, touching, fewer), support, (touching == following).all()


def _pressing(forces: Array) -> Array:
    return forces > -_TIE * abs(forces).mean()


def _guess(equations: Equations, bonded: Stiffness, support: _Support, bound: Array) -> Array:
    """The cells that probably touch. It costs about one step of the search, and saves several.

    The true gaps give the least energy of all that are not negative, and the forces are its slopes.
    This descends towards them by Nesterov's method. `bound` holds the sums of the stiffness's
    magnitudes along its rows, which keep each step stable.
    """

    def forces(gaps: Array) -> Array:
        sag = equations.sag + gaps
        return support.balanced((sag, -equations.resultants), bonded(sag[:, None])[:, 0])[0]

    def descend(state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        count, gaps, ahead = state
        pushing = forces(ahead)
        following = jnp.maximum(ahead - pushing / bound, 0)
        # In full contact there is nothing to find.
        done = (count == 0) & _pressing(pushing).all()
        ahead = following + count / (count + 3) * (following - gaps)
        return jnp.where(done, most, count + 1), jnp.where(done, 0, following), ahead

    most, closed = _DESCENTS * isqrt(len(bound)), jnp.zeros_like(equations.sag)
    gaps = lax.while_loop(lambda state: state[0] < most, descend, (jnp.array(0), closed, closed))[1]
    return gaps == 0
