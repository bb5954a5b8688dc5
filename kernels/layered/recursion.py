"""The way up and the way down through a stack of layers, for a vector of wavenumbers k.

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
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from kernels.layered.ground import Ground
from kernels.special.exponential import decayed_share
from kernels.staging import stage

# More layers than this go through a loop, which compiles once however many there are.
UNROLLED = 6
# A slip within this of 1 is frictionless, as far as the nodes can tell.
NEARLY_FREE = 1e-8

Pair = tuple[Array, Array]
Hold = Callable[[Any], Any]


class Symmetric(NamedTuple):
    first: Array
    cross: Array
    second: Array

    @property
    def determinant(self) -> Array:
        return self.first * self.second - self.cross**2

    def times(self, vector: Pair) -> Pair:
        a, b = vector
        return self.first * a + self.cross * b, self.cross * a + self.second * b

    def solve(self, vector: Pair) -> Pair:
        a, b = vector
        scale = stage(1 / self.determinant)
        return (self.second * a - self.cross * b) * scale, (self.first * b - self.cross * a) * scale


class Passage(NamedTuple):
    """What the way up leaves for the way down: X at a layer's faces, k h and exp(-k h)."""

    top: Symmetric
    bottom: Symmetric
    t: Array
    decay: Array


class Face(NamedTuple):
    """The modes at one face of a layer. `load` is d + v."""

    d: Pair
    load: Pair

    @property
    def v(self) -> Pair:
        return self.load[0] - self.d[0], self.load[1] - self.d[1]


class _Layer(NamedTuple):
    """A layer and its lower interface. `ratio` is its shear modulus over the next one's."""

    h: Array
    kappa: Array
    ratio: Array
    kappa_below: Array
    slip: Array | None


def ascend(ground: Ground, k: Array, hold: Hold = stage) -> tuple[Symmetric, Any]:
    """X at the surface, and the passage through each layer of finite thickness.

    The passages are a list, or stacked if there are more than `UNROLLED`. `hold` is applied to the
    terms that several others read.
    """

    def rise(below: Symmetric, layer: _Layer) -> tuple[Symmetric, Passage]:
        t = k * layer.h
        share = hold(decayed_share(t))
        x = _across_interface(below, layer, hold)
        if layer.slip is not None:
            x = hold(_loosened(hold(x), layer.slip, layer.kappa, t))
        decay = 1 - share
        # Over much softer ground X is small, and 1 - fade would bury it in rounding.
        fade, lost = decay * decay, share * (1 + decay)
        sheared = x.cross + 2 * t * (x.first - 1)
        second = x.second + 2 * t * (x.cross + sheared)
        top = hold(Symmetric(lost + fade * x.first, fade * sheared, lost + fade * second))
        return top, Passage(top, x, t, decay)

    layers: Any = _layers(ground)
    one = jnp.ones(())
    if len(layers) > UNROLLED:
        layers, one = stacked(layers), jnp.ones_like(k)
    return _walk(rise, Symmetric(one, 0 * one, one), layers, upwards=True)


def descend(passages: Any, k: Array) -> tuple[Pair, Any]:
    """Under unit pressure: the load on what lies below the passages, and the faces of each."""

    def through(load: Pair, passage: Passage) -> tuple[Pair, tuple[Face, Face]]:
        d = passage.top.solve(load)
        arriving = (d[0] + 2 * passage.t * d[1]) * passage.decay, d[1] * passage.decay
        leaving = stage(passage.bottom.times(arriving))
        return leaving, (Face(d, load), Face(arriving, leaving))

    half = jnp.full_like(k, 0.5)
    return _walk(through, (half, half), passages)


def stacked(items: Sequence[Any]) -> Any:
    """A list of like pytrees as one, with a new first axis. One already stacked is left alone."""
    return jax.tree.map(lambda *x: jnp.stack(x), *items) if isinstance(items, list) else items


def _layers(ground: Ground) -> list[_Layer]:
    two_g, kappa = ground.two_g, [3 - 4 * nu for nu in ground.nu]
    ratios = [*(two_g[i] / two_g[i + 1] for i in range(len(two_g) - 1)), jnp.zeros(())]
    slips = [None if slip is None else _without_slope_if_free(slip) for slip in ground.slip]
    if len(slips) > UNROLLED and any(slip is not None for slip in slips):
        slips = [jnp.zeros(()) if slip is None else slip for slip in slips]
    rows = zip(ground.h, kappa, ratios, [*kappa[1:], jnp.ones(())], slips, strict=False)
    return stage([_Layer(*row) for row in rows])


@jax.custom_jvp
def _without_slope_if_free(slip: Array) -> Array:
    """`slip`, with a NaN slope at 1: the least friction holds a long enough wave fast."""
    return slip


@_without_slope_if_free.defjvp
def _without_slope_if_free_jvp(primals: tuple[Array], tangents: tuple[Array]) -> Pair:
    return primals[0], tangents[0] * jnp.where(primals[0] >= 1 - NEARLY_FREE, jnp.nan, 1)


def _across_interface(x: Symmetric, layer: _Layer, hold: Hold) -> Symmetric:
    """X just above a bonded interface, from X just below it."""
    shared = layer.ratio * (1 + layer.kappa_below)
    step_1, step_2 = layer.kappa - layer.ratio * layer.kappa_below, 1 - layer.ratio
    # Multiplying these out would square the loss of digits under a much stiffer layer.
    first, second = shared + step_1 * x.first, shared + step_2 * x.second
    square = x.cross**2
    scale = hold((1 + layer.kappa) / (first * second - step_1 * step_2 * square))
    return Symmetric(
        (second * x.first - step_2 * square) * scale,
        shared * x.cross * scale,
        (first * x.second - step_1 * square) * scale,
    )


def _loosened(x: Symmetric, slip: Array, kappa: Array, t: Array) -> Symmetric:
    """X above an interface that slides by slip/(1 - slip) h/G for each unit of shear stress."""
    a, b = x.first - x.cross, x.cross - x.second
    give = slip * t
    scale = stage(give / ((1 - slip) * (1 + kappa) + give * (a - b)))
    return Symmetric(x.first - scale * a * a, x.cross - scale * a * b, x.second - scale * b * b)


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
