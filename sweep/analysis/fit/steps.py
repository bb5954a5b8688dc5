"""One step of each optimiser: from the trial just made, to the next place to try.

Both keep inside the bounds by projection, and both stop by the same test, so that "converged" means
the same thing whichever was used.
"""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from kernels.elimination import solve_definite
from sweep.analysis.fit.misfit import Trial
from sweep.analysis.fit.results import Outcome
from sweep.analysis.fit.schema import Method

# A fit has converged when a Gauss-Newton step would gain less than the first share of its cost, or
# the second of the signal. The rough pair serves where a step has just failed, as with a kernel
# that iterates to a tolerance.
_FINE, _ROUGH = (1e-11, 1e-23), (1e-7, 1e-15)
_SHORTEST_STEP = 1e-11
_RIDGE = 1e-13
# The shares of its promised gain that make a step poor or good, and the trust region's response.
_POOR, _GOOD, _SHRINKAGE, _GROWTH = 0.01, 0.7, 0.1, 4.0
# Adam's rate, as a share of the bounds. It halves after a run of steps that gain nothing.
_RATE, _PATIENCE, _MOMENTUM = 0.05, 200, 0.97

# The best trial, the optimiser's memory, the next place and the outcome.
Step = tuple[Trial, Any, Array, Array]


class State(NamedTuple):
    """Of one attempt: the place to try next, its `Outcome` (pending until it ends), whether it has
    made a trial, the best trial, and whatever the optimiser remembers. It begins as zeros.
    """

    place: Array
    outcome: Array
    begun: Array
    best: Trial
    memory: Any


@cache
def blank_state(method: Method, unknowns: int) -> State:
    """Call it in double precision."""
    vector, zero = np.zeros(unknowns), np.zeros(())
    trial = Trial(vector, zero, vector, np.zeros((unknowns, unknowns)), zero, zero)
    memory = jax.eval_shape(_METHODS[method][0], trial)
    parts: Any = (
        vector,
        zero,
        zero,
        trial,
        jax.tree.map(lambda a: np.zeros(a.shape, a.dtype), memory),
    )
    return State(*parts)


def advance(method: Method, state: State, trial: Trial) -> State:
    """The state after a trial at its place. An attempt whose first trial is invalid ends there."""
    remember, step = _METHODS[method]
    first = state.begun == 0
    before = trial._replace(cost=jnp.inf), remember(trial)
    best, memory, place, outcome = step(*_either(first, before, (state.best, state.memory)), trial)
    outcome = jnp.where(jnp.isinf(best.cost), Outcome.OUTSIDE_DOMAIN.value, outcome)
    after = State(place, outcome.astype(float), jnp.ones(()), best, memory)
    return State(*_either(state.outcome == Outcome.PENDING.value, after, state))


def _lm_memory(trial: Trial) -> Any:
    """The size of the trust region."""
    return jnp.ones(())


def _lm_step(best: Trial, size: Array, trial: Trial) -> Step:
    first = jnp.isinf(best.cost)
    move = trial.place - best.place
    promised, gained = (
        -(move * (best.gradient + (best.hessian * move).sum(1) / 2)).sum(),
        best.cost - trial.cost,
    )
    # A step cut short by a bound may be predicted to lose, and must not pass for that.
    accepted = first | ((gained >= 0) & (gained >= _POOR * promised))
    good = ~first & (promised > 0) & (gained > _GOOD * promised)
    size *= jnp.where(good, _GROWTH, jnp.where(accepted, 1, _SHRINKAGE))
    best = _either(accepted, trial, best)
    place = jnp.clip(best.place + _damped_step(best, size), 0, 1)
    gain = _gain(best)
    settled = _within(best, gain, _FINE) | (~accepted & _within(best, gain, _ROUGH))
    stuck = ~accepted & ~(abs(place - best.place).max() > _SHORTEST_STEP)
    return best, size, place, _outcome(settled, stuck, trial)


def _adam() -> Any:
    import optax

    # The cost has no natural scale, so nothing is added to the gradient's.
    return optax.scale_by_adam(b1=_MOMENTUM, b2=0.99, eps=1e-300)


def _adam_memory(trial: Trial) -> Any:
    return _adam().init(trial.place), jnp.asarray(_RATE), jnp.zeros(())


def _adam_step(best: Trial, memory: Any, trial: Trial) -> Step:
    moments, rate, waited = memory
    accepted = trial.cost < best.cost
    best = _either(accepted, trial, best)
    valid = jnp.isfinite(trial.cost)
    slower = ~valid | (~accepted & (waited >= _PATIENCE))
    rate, waited = jnp.where(slower, rate / 2, rate), jnp.where(accepted | slower, 0, waited + 1)
    here = _either(valid, trial, best)
    moments = _either(valid, moments, _adam().init(here.place))
    direction, moments = _adam().update(jnp.where(_free(here), here.gradient, 0), moments)
    place = jnp.clip(here.place - rate * direction, 0, 1)
    gain = _gain(best)
    settled = _within(best, gain, _FINE) | (slower & _within(best, gain, _ROUGH))
    outcome = _outcome(settled, rate < _SHORTEST_STEP, trial)
    return best, (moments, rate, waited), place, outcome


_METHODS: dict[Method, tuple[Callable[[Trial], Any], Callable[..., Step]]] = {
    "lm": (_lm_memory, _lm_step),
    "adam": (_adam_memory, _adam_step),
}


def _free(trial: Trial) -> Array:
    """The unknowns that are not pressed against a bound."""
    place, gradient = trial.place, trial.gradient
    return jnp.logical_not(((place <= 0) & (gradient > 0)) | ((place >= 1) & (gradient < 0)))


def _damped_step(trial: Trial, size: Array) -> Array:
    """The Levenberg-Marquardt step of the free unknowns, damped by twice the cost over `size`.

    That damping does not depend on the data's units, keeps a first step within half of the bounds,
    and vanishes as the fit becomes exact.
    """
    free = _free(trial)
    scale = 2 * trial.cost + 1e-30 * trial.signal + 1e-200
    hessian = jnp.where(free & free[:, None], trial.hessian, 0) * (1 + _RIDGE * jnp.eye(len(free)))
    damped = hessian / scale + jnp.eye(len(free)) / size
    return -solve_definite(damped, jnp.where(free, trial.gradient, 0) / scale)


def _gain(trial: Trial) -> Array:
    """How far a Gauss-Newton step would lower the cost."""
    return -jnp.sum(trial.gradient * _damped_step(trial, jnp.ones(()))) / 2


def _within(trial: Trial, gain: Array, tolerance: tuple[float, float]) -> Array:
    return jnp.less_equal(gain, tolerance[0] * trial.cost + tolerance[1] * trial.signal)


def _outcome(settled: Array, stuck: Array, trial: Trial) -> Array:
    why = jnp.where(jnp.isinf(trial.cost), Outcome.OUTSIDE_DOMAIN.value, Outcome.STALLED.value)
    return jnp.where(settled, Outcome.CONVERGED.value, jnp.where(stuck, why, Outcome.PENDING.value))


def _either(condition: Array, first: Any, second: Any) -> Any:
    return jax.tree.map(lambda a, b: jnp.where(condition, a, b), first, second)
