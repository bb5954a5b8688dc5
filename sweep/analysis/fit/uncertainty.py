"""What the Jacobian at a minimum says: which unknowns the readings fix, and how closely."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri, stdtrit

from sweep.analysis.fit.misfit import Misfit, Residuals, robust
from sweep.analysis.fit.schema import Loss
from sweep.analysis.fit.slots import Indices
from sweep.core.bounds import Values

Mask = NDArray[np.bool_]

# An unknown has no effect if crossing its bounds moves the predictions by less than this share.
_NO_EFFECT = 1e-9
# A singular value below this, with unit columns, is a direction that the readings cannot see.
_SINGULAR = 1e-7
# An unknown takes part in such a direction if its component is above this.
_INVOLVED = 1e-4
_LEAST_FREEDOM = 0.5
# The median absolute value of a standard normal variable.
_MEDIAN_DEVIATION = 0.6745


class Uncertainty(NamedTuple):
    """For each group. `error` and `margin` (half the 95 % interval) are shares of the bounds.

    `noise` is the standard deviation of a misfit that the residuals suggest, and `freedom` the
    readings left over to suggest it. `inert` and `entangled` unknowns are not fixed at all, while
    `assumed` ones would not be without the priors. `variance` is that of a misfit, as the errors
    take it, and NaN where nothing shows it.
    """

    error: Values
    margin: Values
    correlation: Values
    singular_values: Values
    rank: Indices
    inert: Mask
    entangled: Mask
    assumed: Mask
    noise: Values
    freedom: Values
    variance: Values


class Others(NamedTuple):
    """What the other groups say of the shared unknowns, and what all of them say of the noise.

    `rows` is [group, unknown, row]: slopes that stand for the others' standardised readings.
    """

    rows: Values
    variance: float
    freedom: float


class Scatter(NamedTuple):
    """Of standardised residuals. `noise` and `variance` are 1 if they suit their noise."""

    noise: Values
    variance: Values
    freedom: Values


def scatter(loss: Loss, z: Values, present: Mask, rank: Indices, used: Values) -> Scatter:
    """The unknowns have `used` up so many of the readings that are `present` in each row."""
    (_, weight, curvature), count = robust(loss, z), present.sum(-1)
    freedom = np.asarray(count - used, float)
    variance = ((weight * z) ** 2).sum(-1) / np.where(freedom >= _LEAST_FREEDOM, freedom, np.nan)
    if loss == "squared":
        return Scatter(np.sqrt((z**2).sum(-1) / np.maximum(freedom, 1e-9)), variance, freedom)
    variance *= _robust_inflation(weight, curvature, present, used)
    return Scatter(_median_deviation(z, count, rank), variance, freedom)


def linearise(
    misfit: Misfit,
    place: Values,
    residuals: Residuals,
    groups: Indices,
    noise: Values,
    known: bool,
    others: Others | None = None,
) -> Uncertainty:
    """The linearised uncertainty of fits that were made for `noise`, which may be `known`."""
    has_prior = misfit.bounds.has_prior
    present = misfit.weight[groups].reshape(len(groups), -1) > 0
    z = residuals.misfit / noise[:, None]
    own = residuals.jacobian * np.sqrt(robust(misfit.loss, z)[1])[:, None] / noise[:, None, None]
    jacobian = np.concatenate([own, others.rows], -1) if others else own
    least = _NO_EFFECT * np.sqrt(2 * misfit.signal[groups]) / noise
    felt = np.linalg.norm(jacobian, axis=-1) > least[:, None]
    own, jacobian = own * felt[..., None], jacobian * felt[..., None]

    singular, axes, lengths = _decomposed(jacobian)
    unseen = singular <= _SINGULAR
    rank, loose = (~unseen).sum(-1), _involved(axes, unseen)
    assumed, spread = np.zeros_like(loose), singular
    if has_prior.any():
        # A prior pins its own unknown, so only the others can still trade off.
        values, rest, _ = _decomposed(jacobian * ~has_prior[:, None])
        hidden = (values <= _SINGULAR).sum(-1) - has_prior.sum()
        still = _involved(rest, values <= _SINGULAR) & ~has_prior
        assumed, loose = loose & ~still, still
        pins = np.eye(len(has_prior)) * misfit.bounds.priors(place)[1][:, None]
        spread, axes, lengths = _decomposed(np.concatenate([jacobian, pins], -1))
        unseen = np.arange(len(has_prior))[::-1] < hidden[:, None]
    root = axes * np.where(unseen, 0, 1 / spread)[..., None] / lengths[:, None]
    covariance = root.mT @ root
    used = ((root @ own) ** 2).sum((1, 2)) if has_prior.any() or others else rank
    estimate, variance, freedom = scatter(misfit.loss, z, present, rank, used)
    spare = np.full_like(freedom, others.freedom) if others else freedom
    variance = np.full_like(freedom, others.variance) if others else variance
    variance = np.ones_like(variance) if known else variance
    # With priors the noise has been matched to the residuals already, and they must not be scaled.
    matched = has_prior.any() and misfit.loss == "squared"
    factor = np.where(np.isnan(variance), np.nan, 1) if matched else variance
    sd = np.where(loose, np.nan, np.sqrt(np.einsum("gpp->gp", covariance)))
    error = sd * np.sqrt(factor)[:, None]
    quantile = ndtri(0.975) if known else stdtrit(spare, 0.975)[:, None]
    correlation = np.clip(covariance / (sd[:, None] * sd[..., None]), -1, 1)
    return Uncertainty(
        error,
        error * quantile,
        correlation,
        singular,
        rank,
        loose & ~felt,
        loose & felt,
        assumed,
        noise * estimate,
        freedom,
        variance * noise**2,
    )


def _decomposed(jacobian: Values) -> tuple[Values, Values, Values]:
    """The singular values and right vectors for columns of unit length, and their lengths."""
    lengths = np.linalg.norm(jacobian, axis=-1)
    lengths = np.where(lengths > 0, lengths, 1)
    missing = max(jacobian.shape[1] - jacobian.shape[2], 0)
    scaled = np.pad(jacobian / lengths[..., None], ((0, 0), (0, 0), (0, missing)))
    _, singular, axes = np.linalg.svd(scaled.mT, full_matrices=False)
    return singular, axes, lengths


def _involved(axes: Values, unseen: Mask) -> Mask:
    return np.asarray((axes**2 * unseen[..., None]).sum(1) > _INVOLVED**2)


def _median_deviation(z: Values, count: Indices, rank: Indices) -> Values:
    """A robust scale. The `rank` smallest residuals are left out, since a fit can zero as many."""
    descending = -np.sort(-abs(z), axis=-1)
    last = np.maximum(count - rank - 1, 0)[:, None]
    middle = [np.take_along_axis(descending, at, -1)[:, 0] for at in (last // 2, (last + 1) // 2)]
    return np.asarray(np.mean(middle, axis=0) / _MEDIAN_DEVIATION)


def _robust_inflation(weight: Values, curvature: Values, present: Mask, used: Values) -> Values:
    """Huber's factor on the variance of an M-estimate, for a Jacobian that carries the weights."""
    mean = np.maximum(curvature.mean(-1, where=present), 0.1)
    small_sample = 1 + used / present.sum(-1) * curvature.var(-1, where=present) / mean**2
    return np.asarray((small_sample / mean) ** 2 * weight.mean(-1, where=present))
