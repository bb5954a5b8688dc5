"""What a fit minimises: the loss of its weighted residuals, plus the priors."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import NDArray

from kernels.staging import stage
from sweep.analysis.fit.schema import Loss
from sweep.analysis.fit.slots import Indices
from sweep.core.bounds import Bounds, Values

# In standard deviations. Each loses 5 % of the efficiency of least squares on normal noise.
_THRESHOLDS = {"huber": 1.345, "soft_l1": 1.287, "cauchy": 2.385}
# Where a loss is flat or concave, a step still needs some curvature: this share of the weight.
_LEAST_CURVATURE = 0.1


class Prediction(NamedTuple):
    """`values` is [attempt, reading, output] and `slopes` [attempt, unknown, reading, output].

    `flags` is [attempt, reading], with a bit for each of the model's flags.
    """

    values: Any
    slopes: Any
    flags: Any


class Residuals(NamedTuple):
    """The model against the readings. `misfit` is [attempt, reading], outputs interleaved.

    `jacobian` is [attempt, unknown, reading], by the place. Both are 0 in empty slots.
    """

    predicted: Values
    misfit: Values
    jacobian: Values
    flags: NDArray[np.int64]


class Trial(NamedTuple):
    """The cost at a place, its gradient and its Gauss-Newton Hessian. It is infinite if invalid.

    `signal` is the cost that the readings themselves would have as squared residuals.
    """

    place: Any
    cost: Any
    gradient: Any
    hessian: Any
    signal: Any
    rms: Any


@dataclass(frozen=True, eq=False)
class Misfit:
    """The objective of some groups. `observed` and `weight` are [group, reading, output].

    They are NumPy arrays, or JAX arrays within the compiled search.
    """

    bounds: Bounds
    observed: Any
    weight: Any
    loss: Loss

    @cached_property
    def count(self) -> Any:
        """The number of readings in each group."""
        return (self.weight > 0).sum((1, 2))

    @cached_property
    def signal(self) -> Any:
        return ((self.observed * self.weight) ** 2).sum((1, 2)) / 2

    @cached_property
    def size(self) -> Values:
        """The rms of each group's weighted readings, or 1 where they are all zero."""
        return np.where(self.signal > 0, np.sqrt(2 * self.signal / np.maximum(self.count, 1)), 1)

    def of(self, groups: Indices) -> "Misfit":
        return replace(self, observed=self.observed[groups], weight=self.weight[groups])

    def residuals(self, place: Any, prediction: Prediction) -> Residuals:
        """For one place in each group. The model need not hold in a slot that is empty."""
        xp, weight, (predicted, slopes, flags) = (
            place.__array_namespace__(),
            self.weight,
            prediction,
        )
        misfit = xp.where(weight > 0, (predicted - self.observed) * weight, 0)
        jacobian = xp.where(weight[:, None] > 0, slopes * weight[:, None], 0)
        stretch = self.bounds.stretch(self.bounds.values(place))
        jacobian = jacobian.reshape(*place.shape, -1) * stretch[..., None]
        flags = xp.where((weight > 0).any(-1), flags, 0)
        return Residuals(predicted, misfit.reshape(len(place), -1), jacobian, flags)

    def trial(self, place: Array, prediction: Prediction, noise: Array, moving: Array) -> Trial:
        """For residuals of standard deviation `noise`, with slopes by the `moving` unknowns."""
        found = self.residuals(place, prediction)
        misfit, jacobian = stage((found.misfit, found.jacobian * moving[:, None]))
        losses, weight, curvature = robust(self.loss, misfit / noise[:, None])
        bent = jacobian * jnp.maximum(curvature, _LEAST_CURVATURE * weight)[:, None]
        off, slope = (part * noise[:, None] for part in self.bounds.priors(place))
        cost = losses.sum(-1) * noise**2 + (off**2).sum(-1) / 2
        gradient = (jacobian * (weight * misfit)[:, None]).sum(-1) + off * slope
        hessian = (bent[:, :, None] * jacobian[:, None]).sum(-1)
        hessian += jnp.eye(place.shape[1]) * slope[:, None] ** 2
        cost = jnp.where(jnp.isfinite(cost + jnp.trace(hessian, 0, 1, 2)), cost, jnp.inf)
        rms = jnp.sqrt((misfit**2).sum(-1) / self.count)
        return stage(Trial(place, cost, gradient, hessian, self.signal, rms))


def robust(loss: Loss, z: Any) -> tuple[Any, Any, Any]:
    """A loss of standardised residuals, its slope over z (the weight), and its curvature."""
    xp = z.__array_namespace__()
    if loss == "squared":
        return z**2 / 2, xp.ones_like(z), xp.ones_like(z)
    c = _THRESHOLDS[loss]
    s = (z / c) ** 2
    if loss == "huber":
        far = xp.sqrt(xp.maximum(s, 1))
        return c**2 * xp.where(s > 1, far - 0.5, s / 2), 1 / far, xp.where(s > 1, 0.0, 1.0)
    if loss == "soft_l1":
        root = xp.sqrt(1 + s)
        return z**2 / (root + 1), 1 / root, root**-3
    return c**2 * xp.log1p(s) / 2, 1 / (1 + s), (1 - s) / (1 + s) ** 2
