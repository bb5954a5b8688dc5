"""One step of each optimiser: from the trial just made, to the next place to try.

Both keep inside the bounds by projection, and both stop by the same test, so that "converged" means
the same thing whichever was used.
"""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import lineax as lx  # type: ignore[import-untyped]
import numpy as np
import optimistix as optx
from jax import Array
from jax.flatten_util import ravel_pytree

from sweep.analysis.fit.misfit import Trial
from sweep.analysis.fit.results import Outcome
from sweep.analysis.fit.schema import Method
from sweep.analysis.fit.unknowns import Values
from sweep.core.compiling import one_at_a_time

# A fit has converged when a Gauss-Newton step would gain less than the first share of its cost, or
# the second of the signal. The rough pair serves where a step has just failed, as with a kernel
# that iterates to a tolerance.
_FINE, _ROUGH = (1e-11, 1e-23), (1e-7, 1e-15)
_SHORTEST_STEP = 1e-11
_RIDGE = 1e-13
# Adam's rate, as a share of the bounds. It halves after a run of steps that gain nothing.
_RATE, _PATIENCE, _MOMENTUM = 0.05, 200, 0.97


class State(NamedTuple):
    """The best trial so far, and whatever the optimiser remembers."""

    best: Any
    memory: Any


class Stepper(NamedTuple):
    """`advance(states, trials)` gives new states, next places, which trials were accepted, and
    each attempt's `Outcome`: pending until it ends. A state is a row, at first `initial`.
    """

    initial: Values
    advance: Callable[[Values, Trial], Any]


@cache
def stepper(method: Method, unknowns: int) -> Stepper:
    """Call it in double precision."""
    remember, step = {"lm": (_lm_memory, _lm_step), "adam": (_adam_memory, _adam_step)}[method]
    vector = np.zeros(unknowns)
    blank: Any = Trial(vector, np.array(np.inf), vector, np.eye(unknowns), np.array(0.0))
    shapes = State(blank, jax.eval_shape(remember, blank))

    def restore(row: Array) -> State:
        example = jax.tree.map(lambda leaf: jnp.zeros(leaf.shape, leaf.dtype), shapes)
        state: State = ravel_pytree(example)[1](row)
        return state

    def advance(row: Array, trial: Any) -> tuple[Array, ...]:
        state, place, accepted, outcome = step(restore(row), trial)
        return ravel_pytree(state)[0], place, accepted, outcome

    initial = jax.jit(lambda: ravel_pytree(State(blank, remember(blank)))[0])()
    return Stepper(np.asarray(initial), one_at_a_time(jax.jit(jax.vmap(advance))))


def _search() -> Any:
    return optx.ClassicalTrustRegion(high_cutoff=0.7, high_constant=4.0, low_constant=0.1)


def _lm_memory(trial: Any) -> Any:
    return _search().init(trial.place, None)


def _lm_step(state: State, trial: Any) -> tuple[State, Array, Array, Array]:
    best, first = state.best, jnp.isinf(state.best.cost)
    # A step cut short by a bound may be predicted to lose, and must not pass for that.
    reached = optx.FunctionInfo.Eval(jnp.where(trial.cost <= best.cost, trial.cost, jnp.inf))
    before = _quadratic(best.cost, best.gradient, best.hessian)
    size, accepted, _, memory = _search().step(
        first, best.place, trial.place, before, reached, state.memory
    )
    best = _either(accepted, trial, best)
    place = jnp.clip(best.place + _damped_step(best, size), 0, 1)
    gain = _gain(best)
    settled = _within(best, gain, _FINE) | (~accepted & _within(best, gain, _ROUGH))
    stuck = ~accepted & ~(abs(place - best.place).max() > _SHORTEST_STEP)
    return State(best, memory), place, accepted, _outcome(settled, stuck, trial)


def _adam() -> Any:
    import optax

    # The cost has no natural scale, so nothing is added to the gradient's.
    return optax.scale_by_adam(b1=_MOMENTUM, b2=0.99, eps=1e-300)


def _adam_memory(trial: Any) -> Any:
    return _adam().init(trial.place), jnp.asarray(_RATE), jnp.zeros(())


def _adam_step(state: State, trial: Any) -> tuple[State, Array, Array, Array]:
    moments, rate, waited = state.memory
    accepted = trial.cost < state.best.cost
    best = _either(accepted, trial, state.best)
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
    return State(best, (moments, rate, waited)), place, accepted, outcome


def _free(trial: Any) -> Array:
    """The unknowns that are not pressed against a bound."""
    place, gradient = trial.place, trial.gradient
    return jnp.logical_not(((place <= 0) & (gradient > 0)) | ((place >= 1) & (gradient < 0)))


def _quadratic(cost: Array, gradient: Array, hessian: Array) -> Any:
    operator = lx.MatrixLinearOperator(hessian, lx.positive_semidefinite_tag)
    return optx.FunctionInfo.EvalGradHessian(cost, gradient, operator)


def _damped_step(trial: Any, size: Array) -> Array:
    """The Levenberg-Marquardt step of the free unknowns, damped by twice the cost over `size`.

    That damping does not depend on the data's units, keeps a first step within half of the bounds,
    and vanishes as the fit becomes exact.
    """
    free = _free(trial)
    scale = 2 * trial.cost + 1e-30 * trial.signal + 1e-200
    hessian = jnp.where(free & free[:, None], trial.hessian, 0) * (1 + _RIDGE * jnp.eye(len(free)))
    info = _quadratic(trial.cost, jnp.where(free, trial.gradient, 0) / scale, hessian / scale)
    descent: Any = optx.DampedNewtonDescent(lx.Cholesky())
    step: Array = descent.step(size, descent.query(trial.place, info, None))[0]
    return step


def _gain(trial: Any) -> Array:
    """How far a Gauss-Newton step would lower the cost."""
    return -jnp.sum(trial.gradient * _damped_step(trial, jnp.ones(()))) / 2


def _within(trial: Any, gain: Array, tolerance: tuple[float, float]) -> Array:
    return jnp.less_equal(gain, tolerance[0] * trial.cost + tolerance[1] * trial.signal)


def _outcome(settled: Array, stuck: Array, trial: Any) -> Array:
    why = jnp.where(jnp.isinf(trial.cost), Outcome.OUTSIDE_DOMAIN.value, Outcome.STALLED.value)
    return jnp.where(settled, Outcome.CONVERGED.value, jnp.where(stuck, why, Outcome.PENDING.value))


def _either(condition: Array, first: Any, second: Any) -> Any:
    return jax.tree.map(lambda a, b: jnp.where(condition, a, b), first, second)
