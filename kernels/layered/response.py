"""The ground's response to a unit wave of pressure, for a vector of wavenumbers k.

With tension positive, a pressure cos kx (or J0 kr) gives

    u_x = U/k sin kx    u_z = W/k cos kx    sigma_z = S cos kx    tau_xz = T sin kx

(or J1 for sin, J0 for cos). A layer holds two modes d that decay downwards and two modes v that
decay upwards. With kappa = 3 - 4 nu,

    -(S + T, S - T)/2 = d + v        G (W + U, W - U) = diag(1, kappa) d - diag(kappa, 1) v

and over a distance t/k, d is multiplied by P = exp(-t) [[1, 2t], [0, 1]] and v by its transpose.
All that lies below a level is summed up in the symmetric matrix X for which d + v = X d. It is the
identity in a half-space and is carried up with one exponential and one division a layer. Nothing
grows with thickness, and nothing is singular at nu = 0.5.
"""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import chain
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.custom_derivatives import SymbolicZero

from kernels.elementary import horner
from kernels.layered.ground import Ground, Place
from kernels.staging import stage

# More layers than this go through a loop, which compiles once however many there are.
_UNROLLED = 6
# A slip within this of 1 is frictionless, as far as the nodes can tell.
NEARLY_FREE = 1e-8
_EXPM1 = (1 / 120, 1 / 24, 1 / 6, 1 / 2, 1.0)

Pair = tuple[Array, Array]


class Response(NamedTuple):
    """U, W, S and T at one depth. In the top layer, less those of a half-space of its material."""

    U: Array
    W: Array
    S: Array
    T: Array


class _Symmetric(NamedTuple):
    first: Array
    cross: Array
    second: Array

    def times(self, vector: Pair) -> Pair:
        a, b = vector
        return self.first * a + self.cross * b, self.cross * a + self.second * b

    def solve(self, vector: Pair) -> Pair:
        a, b = vector
        scale = stage(1 / (self.first * self.second - self.cross**2))
        return (self.second * a - self.cross * b) * scale, (self.first * b - self.cross * a) * scale


class _Layer(NamedTuple):
    """A layer and its lower interface. `ratio` is its shear modulus over the next one's."""

    h: Array
    kappa: Array
    ratio: Array
    kappa_below: Array
    slip: Array | None


class _Passage(NamedTuple):
    """What the way up leaves for the way down: X at both faces, k h and exp(-k h)."""

    top: _Symmetric
    bottom: _Symmetric
    t: Array
    decay: Array


class Solution(NamedTuple):
    """A ground solved at the wavenumbers `k`, with its response at z = 0."""

    ground: Ground
    k: Array
    surface: Response
    passages: Any


def solve(ground: Ground, k: Array) -> Solution:
    """Carry X up to the surface. The ground has a layer of finite thickness."""
    x, passages = _ascend(ground, k)
    scale = (2 - 2 * ground.nu[0]) / ground.two_g[0]
    determinant = x.first * x.second - x.cross**2
    surface = Response(
        U=stage(scale * (x.second - x.first) / determinant),
        W=stage(scale * ((x.first + x.second - 2 * x.cross) / determinant - 2)),
        S=jnp.zeros_like(k),
        T=jnp.zeros_like(k),
    )
    if isinstance(passages, list) and all(slip is None for slip in ground.slip):
        layers = ground.two_g, list(ground.nu), list(ground.h)
        surface = surface._replace(W=_by_reciprocity(surface.W, k, passages, *layers))
    return Solution(ground, k, surface, passages)


def response(solution: Solution, place: Place) -> Response:
    """The response at any depth above the base."""
    k = solution.k
    d1, d2, v1, v2 = (modes[place.layer] for modes in _modes(solution))
    down, up = k * place.from_top, k * place.to_bottom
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

    def descend(load: Pair, passage: _Passage) -> tuple[Pair, tuple[Array, ...]]:
        d, arriving, load = _through(passage, load)
        return load, (*d, load[0] - arriving[0], load[1] - arriving[1])

    ground, k = solution.ground, solution.k
    half = jnp.full_like(k, 0.5)
    load, found = _walk(descend, (half, half), solution.passages)
    modes = _stacked(found)
    if not ground.on_base:
        last = (*load, jnp.zeros_like(k), jnp.zeros_like(k))
        modes = [jnp.concatenate([m, row[None]]) for m, row in zip(modes, last, strict=True)]
    top_half_space = 0.5 * (jnp.arange(len(ground.E)) == 0)[:, None]
    return stage((modes[0] - top_half_space, modes[1] - top_half_space, modes[2], modes[3]))


def _through(passage: _Passage, load: Pair) -> tuple[Pair, Pair, Pair]:
    """From d + v at a layer's top: d there, and d and d + v at its bottom."""
    d = stage(passage.top.solve(load))
    arriving = (d[0] + 2 * passage.t * d[1]) * passage.decay, d[1] * passage.decay
    return d, arriving, stage(passage.bottom.times(arriving))


@jax.custom_jvp
def _by_reciprocity(W: Array, k: Array, passages: list[_Passage], *layers: list[Array]) -> Array:
    """The surface's W, with its slopes by every layer's 2 G, nu and h from one way down.

    W is the work that the load does, so its slope by a layer's property is that of the layer's
    energy with the stresses held. Following each slope up through the layers would cost their
    number squared.
    """
    return W


@partial(_by_reciprocity.defjvp, symbolic_zeros=True)
def _by_reciprocity_jvp(primals: tuple[Any, ...], tangents: tuple[Any, ...]) -> Pair:
    W, k, passages, two_g, nu, _ = primals
    load: Pair = (jnp.full_like(k, 0.5),) * 2
    # The work done on all that lies below each layer's top, and the slopes by nu and h.
    works, by_nu, by_h = [], [], []
    for i, (modulus, kappa) in enumerate(zip(two_g, (3 - 4 * ratio for ratio in nu), strict=True)):
        d, arriving, leaving = _through(passages[i], load) if i < len(passages) else (load,) * 3
        rising, leaving_up = (
            tuple(map(jnp.subtract, *p)) for p in ((load, d), (leaving, arriving))
        )
        swelling = load[1] * d[1] - load[0] * rising[0]
        works.append((kappa * swelling + load[0] * d[0] - load[1] * rising[1]) * (2 / modulus))
        if i < len(passages):
            swelling -= leaving[1] * arriving[1] - leaving[0] * leaving_up[0]
            flux = leaving_up[0] * (arriving[0] - 2 * arriving[1]) + leaving_up[1] * arriving[1]
            by_h.append(k * flux * (4 * (1 + kappa) / modulus))
        by_nu.append((swelling - 0.25 * (i == 0)) * (-8 / modulus))
        load = leaving
    works = [W, *stage(works[1:]), jnp.zeros(())]
    by_two_g = [(works[i + 1] - works[i]) * (1 / modulus) for i, modulus in enumerate(two_g)]
    pairs = zip(chain(by_two_g, stage(by_nu), stage(by_h)), chain(*tangents[3:]), strict=True)
    changes = (slope * step for slope, step in pairs if not isinstance(step, SymbolicZero))
    return W, stage(sum(changes, jnp.zeros_like(W)))


def _ascend(ground: Ground, k: Array) -> tuple[_Symmetric, Any]:
    """X at the surface, and the passage through each layer of finite thickness."""

    def rise(below: _Symmetric, layer: _Layer) -> tuple[_Symmetric, _Passage]:
        t = k * layer.h
        decay = stage(jnp.exp(-t))
        x = _across_interface(below, layer)
        if layer.slip is not None:
            x = stage(_loosened(stage(x), layer, t))
        fade = decay * decay
        # Over much softer ground X is small, and 1 - fade would bury it in rounding.
        lost = jnp.where(t < 1e-3, 2 * t * horner(_EXPM1, -2 * t), 1 - fade)
        sheared = x.cross + 2 * t * (x.first - 1)
        top = _Symmetric(
            lost + fade * x.first,
            fade * sheared,
            lost + fade * (x.second + 2 * t * (x.cross + sheared)),
        )
        top = stage(top)
        return top, _Passage(top, x, t, decay)

    layers: Any = _layers(ground)
    one = jnp.ones(())
    if len(layers) > _UNROLLED:
        layers, one = _stacked(layers), jnp.ones_like(k)
    return _walk(rise, _Symmetric(one, 0 * one, one), layers, upwards=True)


def _layers(ground: Ground) -> list[_Layer]:
    two_g, kappa = ground.two_g, [3 - 4 * nu for nu in ground.nu]
    ratios = [*(two_g[i] / two_g[i + 1] for i in range(len(two_g) - 1)), jnp.zeros(())]
    slips = [None if slip is None else _without_slope_if_free(slip) for slip in ground.slip]
    if len(slips) > _UNROLLED and any(slip is not None for slip in slips):
        slips = [jnp.zeros(()) if slip is None else slip for slip in slips]
    rows = zip(ground.h, kappa, ratios, [*kappa[1:], jnp.ones(())], slips, strict=False)
    return stage([_Layer(*row) for row in rows])


@jax.custom_jvp
def _without_slope_if_free(slip: Array) -> Array:
    """`slip`, with a NaN slope at 1: the least friction holds a long enough wave fast."""
    return slip


@_without_slope_if_free.defjvp
def _without_slope_if_free_jvp(primals: tuple[Array], tangents: tuple[Array]) -> Pair:
    return primals[0], tangents[0] * jnp.where(primals[0] > 1 - NEARLY_FREE, jnp.nan, 1)


def _across_interface(x: _Symmetric, layer: _Layer) -> _Symmetric:
    """X just above a bonded interface, from X just below it."""
    shared = layer.ratio * (1 + layer.kappa_below)
    step_1, step_2 = layer.kappa - layer.ratio * layer.kappa_below, 1 - layer.ratio
    # Multiplying these out would square the loss of digits under a much stiffer layer.
    first, second = shared + step_1 * x.first, shared + step_2 * x.second
    square = x.cross**2
    scale = stage((1 + layer.kappa) / (first * second - step_1 * step_2 * square))
    return _Symmetric(
        (second * x.first - step_2 * square) * scale,
        shared * x.cross * scale,
        (first * x.second - step_1 * square) * scale,
    )


def _loosened(x: _Symmetric, layer: _Layer, t: Array) -> _Symmetric:
    """X above an interface that slides by slip/(1 - slip) h/G for each unit of shear stress."""
    assert layer.slip is not None
    a, b = x.first - x.cross, x.cross - x.second
    give = layer.slip * t
    scale = stage(give / ((1 - layer.slip) * (1 + layer.kappa) + give * (a - b)))
    return _Symmetric(x.first - scale * a * a, x.cross - scale * a * b, x.second - scale * b * b)


def _walk(
    step: Callable[[Any, Any], tuple[Any, Any]], state: Any, layers: Any, upwards: bool = False
) -> tuple[Any, Any]:
    """`lax.scan` over stacked layers, or the same over a list of them, unrolled."""
    if not isinstance(layers, list):
        return lax.scan(step, state, layers, reverse=upwards)
    order = -1 if upwards else 1
    results = []
    for layer in layers[::order]:
        state, result = step(state, layer)
        results.append(result)
    return state, results[::order]


def _stacked(items: Sequence[Any]) -> Any:
    return jax.tree.map(lambda *x: jnp.stack(x), *items) if isinstance(items, list) else items
