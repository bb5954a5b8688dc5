"""The stress update: backward Euler, reduced to one equation in the stress ratio eta.

`find_root` iterates and is not differentiated. `respond` is closed-form: it applies one more
Newton step from that root with the slopes frozen, which makes its first derivatives exact.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from kernels.consolidation.soil import Clay, log_age, surface, surface_size
from kernels.elementary import nonzero

_TOLERANCE = 1e-9
_MAX_ITERATIONS = 80


class Start(NamedTuple):
    """A material point at the start of a step that ends at `time`. Only linear soil reads `K`."""

    stress: Array
    hardened: Array
    G: Array
    K: Array
    time: Array


class _Trial(NamedTuple):
    """The elastic trial state. `across` is the square of the deviator off the surface's axis."""

    p: Array
    q1: Array
    across: Array
    G: Array
    hardened: Array
    pressure_term: Array
    age: Array
    size: Array


class _Creep(NamedTuple):
    """A root u of the creep equation, with ln(1 + exp u) and its slope."""

    u: Array
    value: Array
    slope: Array


class _Return(NamedTuple):
    """The new p, the factor by which the deviator shrinks, and the plastic volume strain."""

    p: Array
    shrink: Array
    volume: Array


class Root(NamedTuple):
    """Where the flow rule holds. `correction` is the change per unit of its residual."""

    yielding: Array
    eta: Array
    creep: _Creep
    correction: _Return


def find_root(clay: Clay, start: Start, strain: Array) -> Root:
    """Solve the flow rule by Newton's method inside a bracket. `eta` is NaN where that fails."""
    clay, start, strain = lax.stop_gradient((clay, start, strain))
    trial = _trial(clay, start, strain)
    eta = _distance(clay, trial, trial.p) / trial.p
    yielding = clay.plastic & (_overstress(clay, trial, eta) > trial.size + 1e-12)
    past_critical = 1.1 * clay.M + abs(clay.eta0) + clay.rounding
    zero = jnp.zeros_like(eta)

    Search = tuple[Root, Array, Array, Array, Array, Array]  # noqa: N806

    def iterate(search: Search) -> Search:
        root, low, high, last, done, count = search
        eta = root.eta
        creep = _solve_creep(clay, trial, eta, yielding & clay.viscous)
        (residual, _), (slope, rates) = jax.jvp(
            lambda eta: _flow_rule(clay, trial, eta, creep), (eta,), (jnp.ones_like(eta),)
        )
        low, high = jnp.where(residual < 0, eta, low), jnp.where(residual < 0, high, eta)
        inverse = jnp.where(slope > 0, 1 / nonzero(slope), 0)
        step = -residual * inverse
        done |= (slope > 0) & (abs(step) <= _TOLERANCE * eta + 1e-15)
        done |= ~(high - low > 1e-14 * high)
        useful = (eta + step > low) & (eta + step < high) & (abs(step) < 0.8 * last)
        step = jnp.where(done, 0, jnp.where(useful, step, (low + high) / 2 - eta))
        correction = _Return(*(-rate * inverse for rate in rates))
        return Root(yielding, eta + step, creep, correction), low, high, abs(step), done, count + 1

    first = Root(
        yielding, jnp.minimum(eta, past_critical), _Creep(*[zero] * 3), _Return(*[zero] * 3)
    )
    high = jnp.maximum(eta, past_critical)
    root, *_, done, _ = lax.while_loop(
        lambda search: ~search[4].all() & (search[5] < _MAX_ITERATIONS),
        iterate,
        (first, zero, high, 2 * high, ~yielding | ~jnp.isfinite(eta), jnp.asarray(0)),
    )
    return root._replace(eta=jnp.where(done, root.eta, jnp.nan))


def respond(clay: Clay | None, start: Start, strain: Array, root: Root | None) -> Array:
    """The four new stresses and the new hardening strain, stacked. No `clay` means linear soil."""
    p = start.stress[0] + start.K * strain[0]
    q1, q2, q3 = (start.stress[i] + 3 * start.G * strain[i] for i in (1, 2, 3))
    if clay is None or root is None:
        return jnp.stack([p, q1, q2, q3, start.hardened])

    trial = _trial(clay, start, strain)
    residual, rough = _flow_rule(clay, trial, root.eta, root.creep)
    elastic = (jnp.where(clay.nonlinear, trial.p, p), 1, 0)
    p, shrink, volume = (
        jnp.where(root.yielding, value + rate * residual, otherwise)
        for value, rate, otherwise in zip(rough, root.correction, elastic, strict=True)
    )
    q1 = shrink * q1 + (1 - shrink) * p * clay.eta0
    hardened = start.hardened + jnp.where(clay.softens | (rough.volume >= 0), volume, 0)
    return jnp.stack([p, q1, shrink * q2, shrink * q3, hardened])


def linearise(
    clay: Clay | None, start: Start, strain: Array, root: Root | None
) -> tuple[Array, Array]:
    """The result of `respond`, and its slopes along the four strains (on a new first axis)."""

    def along(direction: Array) -> tuple[Array, Array]:
        tangent = jnp.broadcast_to(direction.reshape(4, *[1] * (strain.ndim - 1)), strain.shape)
        pair: tuple[Array, Array]
        pair = jax.jvp(lambda strain: respond(clay, start, strain, root), (strain,), (tangent,))
        return pair

    return jax.vmap(along, out_axes=(None, 0))(jnp.eye(4))


def _trial(clay: Clay, start: Start, strain: Array) -> _Trial:
    # Linear soil gets a harmless state, because a NaN in an unused branch spoils gradients.
    growth = jnp.where(clay.nonlinear, jnp.clip(strain[0] / clay.swelling, -30, 30), 0)
    p = jnp.where(clay.nonlinear, start.stress[0], clay.p0) * jnp.exp(growth)
    q1, q2, q3 = (start.stress[i] + 3 * start.G * strain[i] for i in (1, 2, 3))
    age = log_age(clay, start.time)
    return _Trial(
        p=p,
        q1=q1,
        across=q2**2 + q3**2 + (1e-10 * clay.p0) ** 2,
        G=start.G,
        hardened=start.hardened,
        pressure_term=clay.hardening * jnp.log(p / clay.p0),
        age=age,
        size=surface_size(clay, start.hardened, age),
    )


def _distance(clay: Clay, trial: _Trial, p: Array) -> Array:
    """From the surface's axis at `p` to the trial deviator."""
    return jnp.sqrt((trial.q1 - p * clay.eta0) ** 2 + trial.across)


def _overstress(clay: Clay, trial: _Trial, eta: Array) -> Array:
    """The yield function at the trial pressure and the stress ratio `eta`."""
    return trial.pressure_term + clay.hardening / clay.M * surface(clay, eta)[0]


def _creep_equation(clay: Clay, trial: _Trial, overstress: Array) -> tuple[Array, Array]:
    """r and U of u + r ln(1 + exp u) = U. The new hardening strain is alpha ln(1 + exp u)."""
    ratio = clay.hardening / clay.swelling
    return ratio, (overstress + ratio * trial.hardened) / clay.alpha + trial.age


def _solve_creep(clay: Clay, trial: _Trial, eta: Array, wanted: Array) -> _Creep:
    ratio, target = _creep_equation(clay, trial, _overstress(clay, trial, eta))

    # The equation is convex and the start lies above its root, so Newton needs no safeguard.
    def iterate(search: tuple[_Creep, Array]) -> tuple[_Creep, Array]:
        u = search[0].u - search[1]
        small = jnp.exp(-abs(u))
        value = jnp.maximum(u, 0) + jnp.log1p(small)
        slope = jnp.where(u > 0, 1, small) / (1 + small)
        return _Creep(u, value, slope), (u + ratio * value - target) / (1 + ratio * slope)

    def unsettled(search: tuple[_Creep, Array]) -> Array:
        return (wanted & (abs(search[1]) > 1e-9 * (1 + abs(search[0].u)))).any()

    guess = jnp.minimum(target, target / (1 + ratio))
    jump = 1 + abs(guess)
    zero = jnp.zeros_like(guess)
    return lax.while_loop(unsettled, iterate, (_Creep(guess + jump, zero, zero), jump))[0]


def _flow_rule(clay: Clay, trial: _Trial, eta: Array, creep: _Creep) -> tuple[Array, _Return]:
    """The residual of the associated flow rule on the yield surface at `eta`, and that state."""
    overstress = _overstress(clay, trial, eta)
    ratio, target = _creep_equation(clay, trial, overstress)
    lag = (target - creep.u - ratio * creep.value) / (1 + ratio * creep.slope)
    volume = jnp.where(
        clay.viscous,
        clay.alpha * (creep.value + creep.slope * lag) - trial.hardened,
        (overstress - trial.hardened) / (1 + ratio),
    )
    dry = overstress < trial.size
    volume = jnp.where(dry & ~clay.softens, (overstress - trial.size) / ratio, volume)
    # Round-off must not turn the sign of a vanishing compaction, which steers the bracket.
    volume -= lax.stop_gradient(jnp.where(dry, 0, jnp.minimum(volume, 0)))

    p = trial.p * jnp.exp(-jnp.where(clay.plastic, volume / clay.swelling, 0))
    distance = _distance(clay, trial, p)
    slope = surface(clay, eta)[1]
    dilatancy = clay.M - slope * (eta + clay.eta0 * (trial.q1 - p * clay.eta0) / distance)
    shear = (distance - p * eta) / (3 * trial.G)
    # Plastic shear is never negative. Nearly elastic steps have their root on that bound, so the
    # residual runs on smoothly past it wherever that keeps its sign.
    shear = jnp.where((shear > 0) | (~dry & (dilatancy > 0)), shear, 0)
    return volume * slope - shear * dilatancy, _Return(p, p * eta / distance, volume)
