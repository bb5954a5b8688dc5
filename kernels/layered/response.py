"""The ground's response to a unit wave of pressure, in the terms of `recursion`."""

from functools import partial
from itertools import chain
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.custom_derivatives import SymbolicZero

from kernels.layered.ground import Ground, Place
from kernels.layered.recursion import UNROLLED, Face, Pair, Symmetric, ascend, descend, stacked
from kernels.staging import stage


class Response(NamedTuple):
    """U, W, S and T at one depth. In the top layer, less those of a half-space of its material."""

    U: Array
    W: Array
    S: Array
    T: Array


class Solution(NamedTuple):
    """A ground solved at the wavenumbers `k`, with its response at z = 0."""

    ground: Ground
    k: Array
    surface: Response
    passages: Any


def solve(ground: Ground, k: Array) -> Solution:
    """Carry X up to the surface. The ground has a layer of finite thickness."""
    x, passages = ascend(ground, k)
    bonded = len(ground.h) <= UNROLLED and all(slip is None for slip in ground.slip)
    surface = Response(
        U=stage(ground.top_compliance * (x.second - x.first) / x.determinant),
        W=_bonded_settling(ground, k) if bonded else _settling(ground, x),
        S=jnp.zeros_like(k),
        T=jnp.zeros_like(k),
    )
    return Solution(ground, k, surface, passages)


def response(solution: Solution, place: Place) -> Response:
    """The response at any depth above the base."""
    d1, d2, v1, v2 = (modes[place.layer] for modes in _modes(solution))
    down, up = solution.k * place.from_top, solution.k * place.to_bottom
    falling, rising = stage((jnp.exp(-down), jnp.exp(-up)))
    a, b = (d1 + 2 * down * d2) * falling, d2 * falling
    c, d = (v2 + 2 * up * v1) * rising, v1 * rising
    kappa = 3 - 4 * place.nu
    flexibility = 1 / place.two_g
    return stage(
        Response(
            U=(a + c - kappa * (b + d)) * flexibility,
            W=(a - c + kappa * (b - d)) * flexibility,
            S=-(a + b + c + d),
            T=b - a + c - d,
        )
    )


def _modes(solution: Solution) -> tuple[Array, ...]:
    """d at the top and v at the bottom of every layer, each of shape (layers, wavenumbers)."""
    ground, k = solution.ground, solution.k
    load, faces = descend(solution.passages, k)
    top, bottom = stacked(faces)
    modes = [*top.d, *bottom.v]
    if not ground.on_base:
        last = (*load, jnp.zeros_like(k), jnp.zeros_like(k))
        modes = [jnp.concatenate([m, row[None]]) for m, row in zip(modes, last, strict=True)]
    top_half_space = 0.5 * (jnp.arange(len(ground.E)) == 0)[:, None]
    return stage((modes[0] - top_half_space, modes[1] - top_half_space, modes[2], modes[3]))


def _settling(ground: Ground, x: Symmetric) -> Array:
    """W at the surface."""
    return stage(ground.top_compliance * ((x.first + x.second - 2 * x.cross) / x.determinant - 2))


@jax.custom_jvp
def _bonded_settling(ground: Ground, k: Array) -> Array:
    """`_settling`, with nothing held on the way: all the layers then fuse into one loop."""
    return _settling(ground, ascend(ground, k, hold=lambda terms: terms)[0])


@partial(_bonded_settling.defjvp, symbolic_zeros=True)
def _slopes_by_reciprocity(primals: tuple[Ground, Array], tangents: tuple[Ground, Any]) -> Pair:
    """The slopes by every layer's E, nu and h, from one way down.

    W is the work that the load does, so its slope by a layer's property is that of the layer's
    energy with the stresses held. Following each slope up through the layers would cost their
    number squared.
    """
    (ground, k), (steps, _) = primals, tangents
    x, passages = ascend(ground, k)
    load, faces = descend(passages, k)
    if not ground.on_base:
        faces = [*faces, (Face(load, load), None)]
    layers = list(zip(faces, ground.two_g, ground.nu, strict=True))
    settling = _settling(ground, x)
    # The work done on all that lies below each layer's top. The first lacks the half-space's.
    deeper = [stage(_work(top, two_g, nu)) for (top, _), two_g, nu in layers[1:]]
    works = [settling, *deeper, jnp.zeros(())]
    by_E, by_nu, by_h = [], [], []
    for i, ((top, bottom), two_g, nu) in enumerate(layers):
        energy = works[i] - works[i + 1]
        swelling = _swelling(top) - (_swelling(bottom) if bottom else 0) - 0.25 * (i == 0)
        by_E.append(energy * (-1 / ground.E[i]))
        by_nu.append(energy * (1 / (1 + nu)) - swelling * (8 / two_g))
        if bottom:
            (d1, d2), (v1, v2) = bottom.d, bottom.v
            by_h.append(k * (v1 * (d1 - 2 * d2) + v2 * d2) * (16 * (1 - nu) / two_g))
    pairs = zip(chain(by_E, by_nu, by_h), chain(steps.E, steps.nu, steps.h), strict=True)
    changes = (slope * step for slope, step in pairs if not isinstance(step, SymbolicZero))
    return settling, stage(sum(changes, jnp.zeros_like(k)))


def _swelling(face: Face) -> Array:
    """The part of the work at a face that goes with kappa."""
    return face.load[1] * face.d[1] - face.load[0] * face.v[0]


def _work(face: Face, two_g: Array, nu: Array) -> Array:
    rest = face.load[0] * face.d[0] - face.load[1] * face.v[1]
    return ((3 - 4 * nu) * _swelling(face) + rest) * (2 / two_g)
