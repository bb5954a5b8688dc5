"""What a fit minimises: the loss of its weighted residuals, plus the priors."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sweep.analysis.fit.predictor import Predictor
from sweep.analysis.fit.schema import Loss
from sweep.analysis.fit.slots import Indices
from sweep.analysis.fit.unknowns import Bounds, Values

# In standard deviations. Each loses 5 % of the efficiency of least squares on normal noise.
_THRESHOLDS = {"huber": 1.345, "soft_l1": 1.287, "cauchy": 2.385}
# Where a loss is flat or concave, a step still needs some curvature: this share of the weight.
_LEAST_CURVATURE = 0.1


class Residuals(NamedTuple):
    """The model against the readings. `misfit` is [attempt, reading], outputs interleaved.

    `jacobian` is [attempt, unknown, reading], by the place within the bounds. Both are 0 in empty slots.
    """

    predicted: Values
    misfit: Values
    jacobian: Values
    flags: NDArray[np.int64]


class Trial(NamedTuple):
    """The cost at a place, its gradient and its Gauss-Newton Hessian. It is infinite if invalid.

    `signal` is the cost that the readings themselves would have as squared residuals.
    """

    place: Values
    cost: Values
    gradient: Values
    hessian: Values
    signal: Values


@dataclass(frozen=True, eq=False)
class Misfit:
    """The objective of every group. `observed` and `weight` are [group, reading, output]."""

    predictor: Predictor
    bounds: Bounds
    observed: Values
    weight: Values
    loss: Loss
    # Where the first of these groups lies among the predictor's.
    offset: int = 0

    @cached_property
    def count(self) -> Indices:
        """The number of readings in each group."""
        return np.asarray(np.count_nonzero(self.weight, axis=(1, 2)))

    @cached_property
    def signal(self) -> Values:
        return np.asarray(((self.observed * self.weight) ** 2).sum((1, 2)) / 2)

    @cached_property
    def size(self) -> Values:
        """The rms of each group's weighted readings, or 1 where they are all zero."""
        return np.where(self.signal > 0, np.sqrt(2 * self.signal / np.maximum(self.count, 1)), 1)

    def residuals(self, place: Values, groups: Indices) -> Residuals:
        values = self.bounds.values(place)
        predicted, slopes, flags = self.predictor(values, groups + self.offset)
        weight = self.weight[groups]
        misfit, jacobian = (predicted - self.observed[groups]) * weight, slopes * weight[:, None]
        if not weight.all():
            # The model need not hold in a slot that is empty.
            misfit = np.where(weight > 0, misfit, 0)
            jacobian = np.where(weight[:, None] > 0, jacobian, 0)
            flags = np.where(weight.any(-1), flags, 0)
        jacobian = jacobian.reshape(*place.shape, -1) * self.bounds.stretch(values)[..., None]
        return Residuals(predicted, misfit.reshape(len(place), -1), jacobian, flags)

    def trial(self, place: Values, groups: Indices, noise: Values) -> tuple[Trial, Values]:
        """The objective for residuals of standard deviation `noise`, and the rms misfit."""
        _, misfit, jacobian, _ = self.residuals(place, groups)
        squares = np.einsum("ln,ln->l", misfit, misfit)
        if self.loss == "squared":
            cost, pull, bent = squares / 2, misfit, jacobian
        else:
            losses, weight, curvature = robust(self.loss, misfit / noise[:, None])
            cost, pull = losses.sum(-1) * noise**2, weight * misfit
            bent = jacobian * np.maximum(curvature, _LEAST_CURVATURE * weight)[:, None]
        gradient = np.einsum("lpn,ln->lp", jacobian, pull)
        hessian = np.einsum("lpn,lqn->lpq", bent, jacobian)
        if self.bounds.has_prior.any():
            off, slope = (part * noise[:, None] for part in self.priors(place))
            cost = cost + (off**2).sum(-1) / 2
            gradient += off * slope
            hessian += np.eye(place.shape[1]) * slope[:, None] ** 2
        valid = np.isfinite(cost + np.einsum("lpp->l", hessian))
        trial = Trial(place, np.where(valid, cost, np.inf), gradient, hessian, self.signal[groups])
        return trial, np.sqrt(squares / self.count[groups])

    def priors(self, place: Values) -> tuple[Values, Values]:
        """How many standard deviations each unknown is from its prior, and the slope of that."""
        values = self.bounds.values(place)
        return (values - self.bounds.mean) / self.bounds.sd, self.bounds.stretch(
            values
        ) / self.bounds.sd


def robust(loss: Loss, z: Values) -> tuple[Values, Values, Values]:
    """A loss of standardised residuals, its slope over z (the weight), and its curvature."""
    if loss == "squared":
        return z**2 / 2, np.ones_like(z), np.ones_like(z)
    c = _THRESHOLDS[loss]
    s = (z / c) ** 2
    if loss == "huber":
        far = np.sqrt(np.maximum(s, 1))
        return c**2 * np.where(s > 1, far - 0.5, s / 2), 1 / far, np.where(s > 1, 0.0, 1.0)
    if loss == "soft_l1":
        root = np.sqrt(1 + s)
        return z**2 / (root + 1), 1 / root, root**-3
    return c**2 * np.log1p(s) / 2, 1 / (1 + s), (1 - s) / (1 + s) ** 2
