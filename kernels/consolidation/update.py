"""The stress update: backward Euler, reduced to one equation in the stress ratio eta.

`find_root` iterates and is not differentiated. `respond` is closed-form: it applies one more
Newton step from that root with the slopes frozen, which makes its first derivatives exact.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from kernels.consolidation.packing import pinned
from kernels.consolidation.soil import Clay, inverse_root, log_age, surface, surface_size
from kernels.staging import stage

_TOLERANCE = 1e-9
_MAX_ITERATIONS = 80


class Start(NamedTuple):
    """Material points at the start of a step.

    `state` stacks the four stresses and the hardening strain. Only linear soil reads `K`. `clay`
    is a stacked `Clay`, which compiles faster than its parts, or None if all the soil is linear.
    `age` and `size` are those of the yield surface at the step's end, should it not harden.
    """

    state: Array
    G: Array
    K: Array
    clay: Array | None
    age: Array
    size: Array


class _Trial(NamedTuple):
    """The elastic trial state. `across` is the square of the deviator off the surface's axis."""

    p: Array
    q1: Array
    across: Array
    pressure_term: Array


class _Creep(NamedTuple):
    """A root u of the creep equation, ln(1 + exp u), and the slope of that along U."""

    u: Array
    value: Array
    slope: Array


class _Return(NamedTuple):
    """The new p, the factor by which the deviator shrinks, and the plastic volume strain."""

    p: Array
    shrink: Array
    volume: Array


class Root(NamedTuple):
    """Where the flow rule holds. `correction` is the change of a `_Return` per unit residual."""

    yielding: Array
    eta: Array
    creep: _Creep
    correction: Array


class _Search(NamedTuple):
    """The search for the root, packed so that it compiles to few loops.

    `bracket` holds eta, the bounds on it, and the size of the last step: zero once it is found.
    """

    bracket: Array
    creep: _Creep
    correction: Array
    iterations: Array


def begin(state: Array, G: Array, K: Array, clay: Array | None, time: Array) -> Start:
    """The start of a step that ends at `time`."""
    if clay is None:
        return Start(state, G, K, None, time, time)
    age = log_age(Clay(*clay), time)
    return Start(state, G, K, clay, age, surface_size(Clay(*clay), state[4], age))


def find_root(start: Start, strain: Array) -> Root | None:
    """Solve the flow rule by Newton's method inside a bracket. `eta` is NaN where that fails."""
    if start.clay is None:
        return None
    start, strain = lax.stop_gradient((start, strain))
    clay, trial = _clay(start), _trial(start, strain)
    eta = jnp.sqrt((trial.q1 - trial.p * clay.eta0) ** 2 + trial.across) / trial.p
    yielding = stage(clay.plastic & (_overstress(clay, trial, eta) > start.size + 1e-12))
    past_critical = 1.1 * clay.M + abs(clay.eta0) + clay.rounding

    def iterate(search: _Search) -> _Search:
        eta, low, high, stride = search.bracket
        here = pinned(start, eta)
        creep = _solve_creep(here, trial, eta)
        (residual, _), (slope, rates) = jax.jvp(
            lambda eta: _flow_rule(here, trial, eta, creep), (eta,), (jnp.ones_like(eta),)
        )
        residual, inverse = stage((residual, 1 / jnp.where(slope > 0, slope, jnp.inf)))
        low, high = jnp.where(residual < 0, eta, low), jnp.where(residual < 0, high, eta)
        step = -residual * inverse
        found = (inverse > 0) & (abs(step) <= _TOLERANCE * eta + 1e-15)
        found |= (stride == 0) | ~(high - low > 1e-14 * high)
        useful = (eta + step > low) & (eta + step < high) & (abs(step) < 0.8 * stride)
        step = jnp.where(found, 0, jnp.where(useful, step, (low + high) / 2 - eta))
        bracket = jnp.stack([eta + step, low, high, abs(step)])
        correction = jnp.stack([-rate * inverse for rate in rates])
        return _Search(bracket, creep, correction, search.iterations + 1)

    def unfinished(search: _Search) -> Array:
        return (search.bracket[3].max() > 0) & (search.iterations < _MAX_ITERATIONS)

    zero, high = jnp.zeros_like(eta), jnp.maximum(eta, past_critical)
    bracket = [jnp.minimum(eta, past_critical), zero, high, jnp.where(yielding, 2 * high, 0)]
    first = _Search(jnp.stack(bracket), _Creep(*[zero] * 3), jnp.stack([zero] * 3), jnp.asarray(0))
    last = lax.while_loop(unfinished, iterate, first)
    eta, *_, stride = last.bracket
    return Root(yielding, jnp.where(stride == 0, eta, jnp.nan), last.creep, last.correction)


def respond(start: Start, strain: Array, root: Root | None) -> Array:
    """The new state after a strain increment."""
    p, q1, q2, q3 = _linear_stress(start, strain)
    if root is None:
        return jnp.stack([p, q1, q2, q3, start.state[4]])

    clay, trial = _clay(start), _trial(start, strain)
    residual, rough = _flow_rule(start, trial, root.eta, root.creep)
    residual = stage(residual)
    elastic = _Return(jnp.where(clay.nonlinear, trial.p, p), jnp.ones(()), jnp.zeros(()))
    p, shrink, volume = (
        jnp.where(root.yielding, value + rate * residual, otherwise)
        for value, rate, otherwise in zip(rough, root.correction, elastic, strict=True)
    )
    q1 = shrink * q1 + (1 - shrink) * p * clay.eta0
    hardened = start.state[4] + jnp.where(clay.softens | (rough.volume >= 0), volume, 0)
    return jnp.stack([p, q1, shrink * q2, shrink * q3, hardened])


def linearise(start: Start, strain: Array, root: Root | None) -> tuple[Array, Array]:
    """The result of `respond`, and its slopes along the four strains (on a new first axis)."""

    def along(direction: Array) -> tuple[Array, Array]:
        tangent = jnp.broadcast_to(direction[:, None], strain.shape)
        pair: tuple[Array, Array]
        pair = jax.jvp(lambda strain: respond(start, strain, root), (strain,), (tangent,))
        return pair

    return jax.vmap(along, out_axes=(None, 0))(jnp.eye(4))


def _clay(start: Start) -> Clay:
    assert start.clay is not None
    return Clay(*start.clay)


def _linear_stress(start: Start, strain: Array) -> list[Array]:
    moduli = (start.K, *[3 * start.G] * 3)
    return [start.state[i] + modulus * strain[i] for i, modulus in enumerate(moduli)]


def _trial(start: Start, strain: Array) -> _Trial:
    clay = _clay(start)
    # Linear soil gets a harmless state, because a NaN in an unused branch spoils gradients.
    before = jnp.where(clay.nonlinear, start.state[0], clay.p0)
    growth = jnp.where(clay.nonlinear, jnp.clip(strain[0] * clay.stiffening, -30, 30), 0)
    _, q1, q2, q3 = _linear_stress(start, strain)
    return _Trial(
        p=before * jnp.exp(growth),
        q1=q1,
        across=q2**2 + q3**2 + (1e-10 * clay.p0) ** 2,
        pressure_term=clay.hardening * (jnp.log(before / clay.p0) + growth),
    )


def _overstress(clay: Clay, trial: _Trial, eta: Array) -> Array:
    """The yield function at the trial pressure and the stress ratio `eta`."""
    return trial.pressure_term + clay.hardening * clay.inverse_M * surface(clay, eta)[0]


def _creep_target(start: Start, overstress: Array) -> Array:
    """U of u + ratio ln(1 + exp u) = U. The new hardening strain is alpha ln(1 + exp u)."""
    clay = _clay(start)
    return (overstress + clay.ratio * start.state[4]) * clay.inverse_alpha + start.age


def _solve_creep(start: Start, trial: _Trial, eta: Array) -> _Creep:
    clay = _clay(start)
    overstress = stage(_overstress(clay, trial, eta))
    # Soil that does not creep gets an equation that its first guess solves.
    target = jnp.where(clay.viscous, _creep_target(start, overstress), -100)

    # The equation is convex and the start lies above its root, so Newton needs no safeguard.
    def iterate(search: tuple[_Creep, Array]) -> tuple[_Creep, Array]:
        ratio = clay.ratio
        u = search[0].u - search[1]
        small = jnp.exp(-abs(u))
        value, rising = jnp.maximum(u, 0) + jnp.log1p(small), jnp.where(u > 0, 1, small)
        slope = rising / (1 + small + ratio * rising)
        return _Creep(u, value, slope), (u + ratio * value - target) * (1 - ratio * slope)

    def unsettled(search: tuple[_Creep, Array]) -> Array:
        return (abs(search[1]) > 1e-9 * (1 + abs(search[0].u))).any()

    guess = jnp.minimum(target, target / (1 + clay.ratio))
    jump, zero = 1 + abs(guess), jnp.zeros_like(guess)
    return lax.while_loop(unsettled, iterate, (_Creep(guess + jump, zero, zero), jump))[0]


def _flow_rule(start: Start, trial: _Trial, eta: Array, creep: _Creep) -> tuple[Array, _Return]:
    """The residual of the associated flow rule on the yield surface at `eta`, and that state."""
    clay, hardened = _clay(start), start.state[4]
    overstress = stage(_overstress(clay, trial, eta))
    lag = _creep_target(start, overstress) - creep.u - clay.ratio * creep.value
    volume = jnp.where(
        clay.viscous,
        clay.alpha * (creep.value + creep.slope * lag) - hardened,
        (overstress - hardened) / (1 + clay.ratio),
    )
    dry = overstress < start.size
    volume = jnp.where(dry & ~clay.softens, (overstress - start.size) * clay.inverse_ratio, volume)
    # Round-off must not turn the sign of a vanishing compaction, which steers the bracket.
    volume = stage(volume - lax.stop_gradient(jnp.where(dry, 0, jnp.minimum(volume, 0))))

    p = trial.p * jnp.exp(-jnp.where(clay.plastic, volume * clay.stiffening, 0))
    along = trial.q1 - p * clay.eta0
    square = along**2 + trial.across
    inverse = inverse_root(square)
    slope = surface(clay, eta)[1]
    dilatancy = clay.M - slope * (eta + clay.eta0 * along * inverse)
    # This is 3G times the plastic shear, which is never negative. Nearly elastic steps have their
    # root on that bound, so the residual runs on smoothly past it wherever that keeps its sign.
    relief = square * inverse - p * eta
    relief = jnp.where((relief > 0) | (~dry & (dilatancy > 0)), relief, 0)
    return 3 * start.G * volume * slope - relief * dilatancy, _Return(p, p * eta * inverse, volume)
