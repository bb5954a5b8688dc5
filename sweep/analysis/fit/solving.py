"""The fits of one chunk of groups, from their starts to every variable of the cube."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import chdtrc, fdtrc

from sweep.analysis.fit.adequacy import assess
from sweep.analysis.fit.bedrock import base_thickness
from sweep.analysis.fit.fitter import Fitter
from sweep.analysis.fit.misfit import Misfit, Residuals, robust
from sweep.analysis.fit.placing import unplaced
from sweep.analysis.fit.problem import Problem
from sweep.analysis.fit.results import CHANCE, RIGID_BASE, Caution, Outcome, Reason
from sweep.analysis.fit.search import DISTINCT, MOST_ROUNDS, NEGLIGIBLE, Search, noise_change
from sweep.analysis.fit.sharing import Pool
from sweep.analysis.fit.slots import GROUP, Indices
from sweep.analysis.fit.uncertainty import Mask, Uncertainty, linearise
from sweep.analysis.fit.variables import group_derived
from sweep.core.bounds import Bounds, Values, valid_range
from sweep.core.variables import CAUTION, STATUS

Fields = dict[str, NDArray[Any]]

# Chi-squared at 95 % for one unknown: a rival within this of the best cannot be ruled out.
_AS_GOOD = 3.84
_WIDEST_FACTOR = 10
_IMPLAUSIBLE = 1e-3


def solve(fitter: Fitter, part: slice) -> Fields:
    """Fit the groups in `part`. Every result has them along its first axis."""
    # A trial outside the model's domain is NaN, and is dealt with as such.
    with np.errstate(all="ignore"):
        search = fitter.search(part)
        return _results(fitter, search, _minimise(search, fitter.pool))


def _minimise(search: Search, pool: Pool | None) -> Values:
    """Search, and return each group's noise.

    Priors and a robust loss weigh the residuals against their noise. Where that is not known, it is
    estimated from a fit, and the fit is carried on with it until the two agree.
    """
    misfit, known = search.misfit, pool or search.program.problem.readings.noise
    noise = np.full_like(misfit.size, pool.noise) if pool else search.first_noise()
    groups = np.flatnonzero(misfit.count)
    matters = not known and (misfit.loss != "squared" or misfit.bounds.has_prior.any())
    for remaining in range(MOST_ROUNDS * bool(matters), -1, -1):
        if groups.size:
            search.minimise(groups, noise)
        attempts = search.best()[groups]
        attempts = attempts[np.isfinite(search.cost[attempts])]
        if not (remaining and attempts.size):
            break
        groups, place = search.group[attempts], search.place[attempts]
        residuals = search.residuals(attempts)
        estimate = linearise(misfit, place, residuals, groups, noise[groups], False).noise
        change = noise_change(estimate, noise[groups], misfit.size[groups])
        noise[groups] *= change
        groups = groups[change != 1]
    return noise


def _results(fitter: Fitter, search: Search, noise: Values) -> Fields:
    problem, pool = fitter.problem, fitter.pool
    misfit, bounds, best = search.misfit, search.misfit.bounds, search.best()
    everyone = np.arange(len(best))
    part, place = slice(search.groups[0], search.groups[-1] + 1), search.place[best]
    status = np.where(unplaced(problem, part), Outcome.LACKS_POSITION, search.outcome[best])
    if pool:
        status = np.where(status == Outcome.CONVERGED, pool.outcome, status)
    good = status == Outcome.CONVERGED
    residuals = search.residuals(best)
    # A failed fit is assessed as an empty one, and its results are then blanked.
    clean = Residuals(*(_only(good, part, 0) for part in residuals))
    known = problem.readings.noise is not None
    others = pool.others._replace(rows=pool.others.rows[part]) if pool else None
    spread = linearise(misfit, place, clean, everyone, noise, known, others)
    rivalled = _rivalled(search, best, spread, pool)
    reason = _only(good, _reasons(bounds, spread, rivalled), Reason.NOT_FITTED)
    at_bound = _only(good, (place <= 0) | (place >= 1), False)
    values = _only(good, bounds.values(place))

    raised = {
        Caution.NOT_IDENTIFIABLE: (reason != Reason.IDENTIFIABLE).any(-1),
        Caution.AT_BOUND: at_bound.any(-1),
        Caution.SEVERAL_SOLUTIONS: rivalled.any(-1),
        Caution.NO_REDUNDANCY: np.isnan(spread.variance),
        Caution.RESTS_ON_PRIOR: spread.assumed.any(-1),
        Caution.POOR_FIT: known & _is_poor(misfit, clean, noise, spread),
    }
    caution = good * np.sum([where * bit.value for bit, where in raised.items()], axis=0)
    flags = np.bitwise_or.reduce(residuals.flags, -1)
    for bit, flag in enumerate(problem.study.model.flags):
        relevant = good if flag.caution else status == Outcome.OUTSIDE_DOMAIN
        caution |= (flags >> bit & 1) * relevant << (len(Caution) + bit)
    adequacy = assess(problem, part, misfit, clean, noise, spread)
    base = np.full(len(best), np.nan)
    tried = np.flatnonzero(good & adequacy.suspect & (spread.freedom >= 2))
    if tried.size and base_thickness(problem):
        based, before = fitter.based(search.groups[tried], place[tried]), search.cost[best[tried]]
        base[tried] = _base(based, noise[tried], before, spread.freedom[tried])
    inadequate = [adequacy.patterned | ~np.isnan(base), adequacy.large, ~np.isnan(base)]
    inadequate += [np.full(len(best), pool.unlike)] if pool else []
    for bit, where in enumerate(inadequate, len(Caution) + len(problem.study.model.flags)):
        caution |= (good & where).astype(np.int64) << bit

    finished, history = search.outcome == Outcome.CONVERGED, search.history(best)
    fields: Fields = {
        "rms": _only(good, search.rms[best]),
        "iterations": np.maximum(search.iterations[best], 0),
        "readings": misfit.count,
        "jacobian_rank": _only(good, spread.rank, 0),
        "rms_history": history[..., -1],
        "rms_by_start": search.by_group(_only(finished, search.rms)),
        "at_bound": at_bound,
        "identifiable": reason == Reason.IDENTIFIABLE,
        "reason": reason,
        "correlation": _only(good, spread.correlation),
        "singular_value": _only(good, spread.singular_values),
        RIGID_BASE: base,
        CAUTION: caution,
        STATUS: status,
    }
    # Intervals are cut to what the model allows, and not to the user's bounds.
    declared = (problem.study.model.parameter(unknown.name) for unknown in problem.unknowns)
    least, greatest = np.transpose([*map(valid_range, declared)])
    each = {
        "": values,
        "_std_error": spread.error * bounds.stretch(values),
        "_low": np.clip(bounds.unbounded(place - spread.margin), least, values),
        "_high": np.clip(bounds.unbounded(place + spread.margin), values, greatest),
        "_history": bounds.values(history[..., :-1]),
        "_by_start": search.by_group(_only(finished, bounds.values(search.place))),
    }
    for index, unknown in enumerate(problem.unknowns):
        fields |= {unknown.name + suffix: array[..., index] for suffix, array in each.items()}
    return (
        fields
        | _derived(problem, fields, part.start)
        | _compared(problem, misfit, clean, good, noise)
    )


def _base(search: Search, noise: Values, before: Values, freedom: Values) -> Values:
    """The last layer's thickness, where a base under it takes away most of the cost `before`."""
    search.minimise(np.arange(len(noise)), noise)
    best = search.best()
    place, after = search.place[best], search.cost[best]
    chance = fdtrc(1, freedom - 1, (before - after) / after * (freedom - 1))
    explains = (chance < CHANCE / 2) & (after < before / 2) & (abs(place[:, -1] - 0.5) < 0.5)
    return np.where(explains, search.misfit.bounds.values(place)[:, -1], np.nan)


def _rivalled(search: Search, best: Indices, spread: Uncertainty, pool: Pool | None) -> Mask:
    """Whether another start fits as well, with a value that the interval does not hold."""
    cost = search.cost[best]
    allowed = _AS_GOOD * np.nan_to_num(spread.variance) / 2 + 1e-6 * cost
    limit = cost + allowed + NEGLIGIBLE * search.misfit.signal
    as_good = (search.by_group(search.outcome) == Outcome.CONVERGED) & (
        search.by_group(search.cost) <= limit[:, None]
    )
    apart = abs(search.by_group(search.place) - search.place[best, None])
    if pool:
        places, excess = pool.rivals
        as_good = np.hstack([as_good, excess <= allowed[:, None]])
        moved = abs(places - search.place[best, None]) * search.program.problem.shared
        apart = np.concatenate([apart, moved], 1)
    distinct = apart > np.fmax(spread.margin, DISTINCT)[:, None]
    return np.asarray((as_good[..., None] & distinct).any(1))


def _reasons(bounds: Bounds, spread: Uncertainty, rivalled: Mask) -> Indices:
    """Why each unknown is not identifiable, if it is not."""
    vague = (spread.margin > 0.5) | (
        bounds.log & (spread.margin * bounds.width > np.log(_WIDEST_FACTOR))
    )
    return np.select(
        [spread.inert, spread.entangled, vague, rivalled],
        [Reason.NO_EFFECT, Reason.TRADE_OFF, Reason.TOO_UNCERTAIN, Reason.RIVAL_START],
        Reason.IDENTIFIABLE,
    )


def _is_poor(misfit: Misfit, residuals: Residuals, noise: Values, spread: Uncertainty) -> Mask:
    """Whether the residuals are too large for their stated noise, outliers being held down."""
    z = residuals.misfit / noise[:, None]
    squares = ((robust(misfit.loss, z)[1] * z) ** 2).sum(-1)
    return np.asarray(chdtrc(np.maximum(spread.freedom, 1), squares) < _IMPLAUSIBLE)


def _derived(problem: Problem, fields: Fields, first: int) -> Fields:
    values = {unknown.name: fields[unknown.name] for unknown in problem.unknowns}
    names = group_derived(problem)
    for name, (dims, given) in problem.known.items():
        values[name] = given[first : first + len(fields[STATUS])] if GROUP in dims else given
    for name in names:
        values[name] = np.asarray(problem.study.expressions[name].evaluate(values, np))
    return {name: values[name] for name in names}


def _compared(
    problem: Problem, misfit: Misfit, residuals: Residuals, good: Mask, noise: Values
) -> Fields:
    present = misfit.weight > 0
    observed = np.where(present, misfit.observed, np.nan)
    predicted = _only(good, np.where(present, residuals.predicted, np.nan))
    weight = robust(misfit.loss, residuals.misfit / noise[:, None])[1].reshape(present.shape)
    each = {
        "_observed": observed,
        "_predicted": predicted,
        "_residual": observed - predicted,
        "_weight": np.where(np.isnan(predicted), np.nan, weight),
    }
    outputs = enumerate(problem.study.outputs)
    return {name + end: array[..., i] for i, name in outputs for end, array in each.items()}


def _only(where: Mask, values: NDArray[Any], otherwise: Any = np.nan) -> NDArray[Any]:
    """`values`, with `otherwise` wherever their first axis is not `where`."""
    return np.where(where.reshape(-1, *[1] * (values.ndim - 1)), values, otherwise)
