"""The probability at each row of a limit state, by the methods in turn, and the doubts about it."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from sweep.analysis.pointwise.job import MODEL_CAUTION, Fields
from sweep.analysis.reliability.limit_state import LimitState
from sweep.analysis.reliability.regions import Regions, find_regions
from sweep.analysis.reliability.sampling import (
    Estimate,
    Trial,
    fitted_to,
    importance,
    likeliest,
    plain,
    round_about,
)
from sweep.analysis.reliability.subset import scout, subset
from sweep.analysis.reliability.variables import Method, Outcome
from sweep.core.variables import STATUS

# Under this beta, plain samples do as well as any.
_COMMON = 1.3
# FORM and sampling disagree if `beta_form` is this far outside the interval.
_DISAGREEMENT = 0.1
# Values that the model lacks are spoken of from this share of the probability.
_NOTABLE = 0.01


class Assessment(NamedTuple):
    fields: Fields
    # For each caution, where it is raised.
    raised: dict[str, NDArray[np.bool_]]


def assess(limit: LimitState) -> Assessment:
    settings, space, count = limit.risk.settings, limit.space, len(limit.points)
    if settings.method in ("subset", "monte_carlo"):
        none = np.full((count, 1, limit.size), np.nan)
        regions = Regions(none[..., 0], none, np.zeros(count, int), np.zeros(count, bool), none)
    else:
        regions = find_regions(limit, settings.starts)
    outside, remote = space.outside[limit.cases], space.tails[limit.cases].sum((1, 2))
    nearest, cautions = regions.beta[:, 0], regions.cautions.copy()
    raised: dict[str, Any]
    if settings.method == "form":
        # The half-space holds whatever lies behind the design point, with a value or without.
        probability, method = regions.probability(), np.full(count, Method.FORM)
        low = high = np.full(count, np.nan)
        void, status = outside, np.where(np.isnan(nearest), Outcome.NOT_CONVERGED, Outcome.COMPUTED)
        beta = np.where((probability > 0) & (nearest > -5), -ndtri(probability), nearest)
        raised = {"form_disagrees": np.zeros(count, bool)}
    else:
        sampled = [_sampled(limit, regions, row) for row in range(count)]
        probability, low, high, void, error = np.array([each[0][:5] for each in sampled]).T
        method, even, alike = (np.array([each[i] for each in sampled]) for i in (1, 2, 3))
        status = np.select(
            [method == Method.NONE, probability == 0, void + outside > 0.999],
            [Outcome.NOT_CONVERGED, Outcome.NO_FAILURE_FOUND, Outcome.NO_VALUE],
            Outcome.COMPUTED,
        )
        high, void = np.minimum(high + remote, 1), np.minimum(void + outside, 1)
        probability = np.where(probability == 0, high, np.minimum(probability + outside, 1))
        probability[status == Outcome.NO_VALUE] = np.nan
        beta, least, most = -ndtri([probability, high, low])
        raised = {
            "form_disagrees": (nearest < least - _DISAGREEMENT) | (nearest > most + _DISAGREEMENT),
            "imprecise": (status == Outcome.COMPUTED) & (error > 2 * settings.tolerance),
            "uneven": ~even,
            "draws_differ": ~alike,
        }
        rows = [row for row in np.flatnonzero(np.isnan(nearest)) if len(sampled[row][0].examples)]
        if rows:
            places = np.array([likeliest(sampled[row][0].examples)[0] for row in rows])
            cautions[rows] = limit.sloped(np.array(rows), places)[0].cautions
    raised["no_value"] = void > _NOTABLE * probability
    normal = regions.normal[:, 0]
    design = space.values(limit.cases, np.nan_to_num(normal)) + 0 * normal
    fields = {
        "probability": probability,
        "probability_low": low,
        "probability_high": high,
        "probability_no_value": void,
        "beta": beta,
        "beta_form": nearest,
        "alpha": 0.0 - space.importance(limit.cases, normal, regions.direction[:, 0]),
        **{f"{name}_design": own for name, own in zip(space.names, design.T, strict=True)},
        "regions": regions.number,
        "method": method,
        "evaluations": limit.evaluations,
        MODEL_CAUTION: cautions,
        STATUS: status,
    }
    return Assessment(fields, raised)


def _sampled(limit: LimitState, regions: Regions, row: int) -> tuple[Estimate, Method, bool, bool]:
    """Also whether the weights are even, and whether any fit's own draws bear the estimate out."""
    settings = limit.risk.settings
    trial = Trial(
        partial(limit.sample, row),
        limit.size,
        np.random.default_rng([settings.seed, limit.points[row]]),
        settings.tolerance,
        lambda: int(settings.evaluations - limit.evaluations[row]),
    )
    found = _estimated(limit, regions, row, trial)
    return *found, not limit.space.fits or _draws_agree(limit, row, trial)


def _estimated(
    limit: LimitState, regions: Regions, row: int, trial: Trial
) -> tuple[Estimate, Method, bool]:
    method = limit.risk.settings.method
    if method == "subset":
        return subset(trial, limit.failure), Method.SUBSET, True
    if method == "monte_carlo" or regions.failing[row] or regions.beta[row, 0] < _COMMON:
        return plain(trial), Method.MONTE_CARLO, True
    centres, strays = (
        each[np.isfinite(each).all(1)]
        for each in (regions.beta[row, :, None] * regions.direction[row], regions.strays[row])
    )
    if len(centres):
        mixture = round_about(centres, strays)
    elif method == "importance":
        return Estimate(np.nan, np.nan, np.nan, np.nan, np.nan, centres), Method.NONE, True
    elif (first := scout(trial, limit.failure)).probability > 0.1:
        return plain(trial), Method.MONTE_CARLO, True
    elif first.probability:
        mixture = fitted_to(first.examples, trial.rng)
        if len(strays):
            mixture = mixture.blended(round_about(centres, strays), 0.2)
    elif len(strays):
        mixture = round_about(centres, strays)
    elif first.high > 1e-9:
        # The levels met a plateau, so plain samples may give a closer bound.
        second = plain(trial)
        if second.probability or second.high < first.high:
            return second, Method.MONTE_CARLO, True
        return first, Method.SUBSET, True
    else:
        return first, Method.SUBSET, True
    # Half is kept back for subset simulation.
    spare = trial.left() // 2 * (method == "auto")
    estimate, even = importance(trial._replace(left=lambda: trial.left() - spare), mixture)
    if even or method == "importance":
        if not estimate.probability:
            return estimate._replace(probability=np.nan), Method.NONE, True
        return estimate, Method.IMPORTANCE, even
    other = subset(trial, limit.failure)
    # The levels may lead away from a region that the wide samples met.
    if other.high < estimate.low or (not other.probability and estimate.probability):
        return estimate, Method.IMPORTANCE, False
    return other, Method.SUBSET, True


def _draws_agree(limit: LimitState, row: int, trial: Trial) -> bool:
    """Whether the draws pass the smooth distribution's 2 % and 10 % quantiles as often as it."""
    space, rows = limit.space, np.array([row])
    draws = space.fits[limit.cases[row]].draws[:2048]
    normal = trial.rng.standard_normal((1, len(draws), limit.size))
    smooth = space.values(limit.cases[rows], normal)
    own = smooth.copy()
    own[0, :, len(space.distributions) :] = draws
    ours, theirs = (limit.judge_values(rows, values).gaps[0] for values in (smooth, own))
    levels = np.quantile(np.nan_to_num(ours, nan=-1e300), [0.02, 0.1], 0, method="lower")[:, None]
    first, second = ((~(gaps >= levels)).sum(1) for gaps in (ours, theirs))
    return bool((abs(first - second) <= 4 * np.sqrt(first + second)).all())
