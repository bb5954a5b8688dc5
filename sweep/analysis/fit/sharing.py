"""Unknowns that have one value in all the groups, by variable projection.

At each trial of the shared values, every group's own unknowns are fitted afresh. What those can
explain is then taken out of the slopes, which leaves a small problem in the shared ones. Its terms
are sums over the groups, so the cost is linear in their number.
"""

from functools import partial
from typing import NamedTuple

import jax
import numpy as np
from scipy.special import chdtrc, fdtrc

from sweep.analysis.fit.misfit import Misfit, Trial, robust
from sweep.analysis.fit.piloting import evenly, ordinary_rms
from sweep.analysis.fit.placing import unplaced
from sweep.analysis.fit.program import Program
from sweep.analysis.fit.results import Outcome
from sweep.analysis.fit.search import (
    DISTINCT,
    FIRST_NOISE,
    MOST_ROUNDS,
    NEGLIGIBLE,
    Search,
    noise_change,
)
from sweep.analysis.fit.slots import Indices
from sweep.analysis.fit.steps import advance, blank_state
from sweep.analysis.fit.uncertainty import Others, scatter
from sweep.core.bounds import Values
from sweep.core.compiling import computing

# Every start of the shared unknowns is tried on this many groups, and where they end, on all.
_SAMPLE = 24
# Attempts that are held at once.
_AT_ONCE = 8192
_MOST_RESTARTS = 4
_UNLIKELY = 1e-3
_advance = jax.jit(partial(advance, "lm"))


class Pool(NamedTuple):
    """What the groups found together. `places` and `others.rows` have one entry for each."""

    places: Values
    outcome: Outcome
    noise: float
    others: Others
    # The shared places that other starts ended at, and how much greater their costs were.
    rivals: tuple[Values, Values]
    # Whether the groups would fit much better with values of their own.
    unlike: bool


class _Profile(NamedTuple):
    """Some groups at their own best places. The last three are by the shared unknowns alone."""

    places: Values
    cost: Values
    # Standardised residuals, and how many readings a group's own unknowns use up.
    z: Values
    used: Values
    gradient: Values
    hessian: Values
    # As `hessian`, but as if no unknown were held by a bound.
    information: Values


class _Descent(NamedTuple):
    groups: Indices
    profile: _Profile
    cost: float
    outcome: Outcome


def pooled(program: Program) -> Pool:
    problem, shared = program.problem, program.problem.shared
    readings, starts = problem.readings, program.bounds.starts(0, problem.starts)
    whole = Misfit(program.bounds, readings.observed, readings.weight, problem.loss)
    groups = np.flatnonzero((whole.count > 0) & ~unplaced(problem, slice(None)))
    size = float(np.sqrt(2 * whole.signal.sum() / max(whole.count.sum(), 1))) or 1.0
    noise, places = readings.noise or FIRST_NOISE * size, np.tile(starts[0], (len(whole.count), 1))
    rows = np.zeros((*places.shape, shared.sum()))
    ends = _distinct(program, evenly(groups, _SAMPLE), starts, noise) if groups.size else []
    ends = [_thorough(program, groups, end.profile.places[0], noise) for end in ends]
    if not (ends := sorted((end for end in ends if end.groups.size), key=_merit)):
        nothing = Others(rows, np.nan, np.nan), (np.empty((0, len(shared))), np.empty(0))
        return Pool(places, Outcome.OUTSIDE_DOMAIN, noise, *nothing, False)
    best, count = ends[0], shared.sum()
    others = [e for e in ends[1:] if _merit(e)[0] == _merit(best)[0] and e.outcome == best.outcome]
    rivals = np.array([end.profile.places[0] for end in others]).reshape(-1, len(shared))
    excess = np.array([end.cost - best.cost for end in others]) - NEGLIGIBLE * whole.signal.sum()
    present = readings.weight[best.groups].reshape(1, -1) > 0
    matters = not readings.noise and (problem.loss != "squared" or program.bounds.has_prior.any())
    for remaining in range(MOST_ROUNDS * bool(matters), -1, -1):
        used = np.array([best.profile.used.sum() + count])
        found = scatter(
            problem.loss, best.profile.z.reshape(1, -1), present, used.astype(int), used
        )
        change = noise_change(noise * found.noise, np.array([noise]), np.array([size])).item()
        if not remaining or change == 1:
            break
        noise *= change
        best = _descend(program, best.groups, best.profile.places, noise)

    places[:, shared] = best.profile.places[0, shared]
    places[best.groups] = best.profile.places
    own = np.zeros((len(places), count, count))
    own[best.groups] = best.profile.information
    rows[:, shared] = _root(own.sum(0) - own)
    variance, freedom = found.variance.item(), found.freedom.item()
    unlike = _unlike(best.profile, freedom, readings.noise is not None, (size / noise) ** 2)
    given = Others(rows, variance, freedom), (rivals, excess)
    return Pool(places, best.outcome, noise, *given, unlike)


def _merit(end: _Descent) -> tuple[int, float]:
    """A place at which more groups have a value comes first."""
    return -len(end.groups), end.cost * (1 if end.outcome == Outcome.CONVERGED else 1.001)


def _distinct(program: Program, groups: Indices, starts: Values, noise: float) -> list[_Descent]:
    """Where the starts end, without those that end at the same place or fit far worse."""
    shared, kept = program.problem.shared, list[_Descent]()
    ends = (_descend(program, groups, np.tile(start, (len(groups), 1)), noise) for start in starts)
    for end in sorted((end for end in ends if end.groups.size), key=_merit):
        apart = (abs(end.profile.places[0] - other.profile.places[0])[shared] for other in kept)
        near = not kept or end.cost <= 4 * kept[0].cost + 10 * noise**2
        if near and all(distance.max() > DISTINCT for distance in apart):
            kept.append(end)
    return kept[:_MOST_RESTARTS]


def _thorough(program: Program, groups: Indices, place: Values, noise: float) -> _Descent:
    """A descent that goes on for as long as other starts find some group a better place."""
    problem = program.problem
    places = np.where(problem.shared, place, program.bounds.expected)
    places = np.tile(places, (len(problem.readings.groups), 1))
    ordinary, end = ordinary_rms(program, places), None
    for _ in range(_MOST_RESTARTS):
        found = _profile(program, groups, places[groups], noise, problem.starts, ordinary)
        valid = np.isfinite(found.cost)
        gained = not end or found.cost[valid].sum() < (1 - 1e-7) * end.profile.cost.sum()
        if end and valid.sum() == len(end.groups) and not gained:
            break
        end = _descend(program, groups, found.places, noise)
        if not end.groups.size:
            break
        places[:, problem.shared] = end.profile.places[0, problem.shared]
        places[end.groups] = end.profile.places
    assert end
    return end


def _descend(program: Program, groups: Indices, places: Values, noise: float) -> _Descent:
    """A group that has no value at the start is left out. No step may cost another its value."""
    problem, shared = program.problem, program.problem.shared
    profile = _profile(program, groups, places, noise)
    valid = np.isfinite(profile.cost)
    groups, profile = groups[valid], _Profile(*(part[valid] for part in profile))
    if not groups.size:
        return _Descent(groups, profile, np.inf, Outcome.OUTSIDE_DOMAIN)
    signal = ((problem.readings.observed[groups] * problem.readings.weight[groups]) ** 2).sum() / 2
    best = profile
    with computing(program.device):
        state = blank_state("lm", int(shared.sum()))
    for _ in range(problem.max_iterations):
        place = profile.places[0]
        off, slope = (part[shared] for part in program.bounds.priors(place))
        cost = profile.cost.sum() + noise**2 * (off @ off) / 2
        gradient = noise**2 * (profile.gradient.sum(0) + off * slope)
        hessian = noise**2 * (profile.hessian.sum(0) + np.diag(slope**2))
        with computing(program.device):
            trial = Trial(place[shared], cost, gradient, hessian, signal, np.zeros(()))
            state = jax.tree.map(np.asarray, _advance(state, trial))
        if (state.best.place == place[shared]).all():
            best = profile
        if state.outcome != Outcome.PENDING:
            break
        places = best.places.copy()
        places[:, shared] = state.place
        profile = _profile(program, groups, places, noise)
    outcome = Outcome(int(state.outcome) or Outcome.ITERATION_LIMIT)
    return _Descent(groups, best, float(state.best.cost), outcome)


def _profile(
    program: Program,
    groups: Indices,
    places: Values,
    noise: float,
    starts: int = 1,
    ordinary: float | None = None,
) -> _Profile:
    parts, step = [], max(_AT_ONCE // starts, 1)
    for at in (slice(first, first + step) for first in range(0, len(groups), step)):
        search = Search(program, groups[at], places[at], ordinary, starts)
        search.minimise(np.arange(len(search.groups)), np.full(len(search.groups), noise))
        parts.append(_projected(search, noise))
    return _Profile(*map(np.concatenate, zip(*parts, strict=True)))


def _projected(search: Search, noise: float) -> _Profile:
    shared, best = search.program.problem.shared, search.best()
    place, cost, residuals = search.place[best], search.cost[best], search.residuals(best)
    valid = np.isfinite(cost)[:, None]
    z = np.where(valid, residuals.misfit / noise, 0)
    root = np.sqrt(robust(search.misfit.loss, z)[1])
    off, slope = (part * ~shared for part in search.misfit.bounds.priors(place))
    slopes = np.where(valid[..., None], residuals.jacobian, 0) * (root / noise)[:, None]
    slopes = np.concatenate([slopes, np.eye(len(shared)) * slope[:, None]], -1)

    def unexplained(own: Values) -> tuple[Values, Values]:
        """The shared slopes less what the `own` ones can do, and how many readings that takes."""
        own = own / (np.linalg.norm(own, axis=-1, keepdims=True) + 1e-300)
        _, singular, axes = np.linalg.svd(own * ~shared[:, None], full_matrices=False)
        axes *= (singular > 1e-7)[..., None]
        left = slopes[:, shared] - slopes[:, shared] @ axes.mT @ axes
        return left, (axes[..., : z.shape[1]] ** 2).sum((1, 2))

    loose, used = unexplained(slopes)
    held = loose
    if not (inside := (place > 0) & (place < 1) | shared).all():
        held = unexplained(slopes * inside[..., None])[0]
    gradient = np.einsum("gsr,gr->gs", held, np.hstack([z * root, off]))
    return _Profile(place, cost, z, used, gradient, held @ held.mT, loose @ loose.mT)


def _root(matrices: Values) -> Values:
    """R, such that R R' is each of the matrices. A direction lost in their rounding is left out."""
    sizes = np.sqrt(np.einsum("gss->gs", matrices).clip(0)) + 1e-150
    values, axes = np.linalg.eigh(matrices / sizes[:, None] / sizes[..., None])
    return np.asarray(sizes[..., None] * axes * np.sqrt(values * (values > 1e-13))[:, None])


def _unlike(profile: _Profile, freedom: float, known: bool, signal: float) -> bool:
    """A score test of what the groups would gain if each had its own shared values.

    `signal` is the mean square of the readings, in units of the noise.
    """
    squares = (profile.z**2).sum(1)
    values, axes = np.linalg.eigh(profile.hessian)
    seen = values > 1e-9 * values.max() + 1e-12
    gains = np.einsum("gs,gst->gt", profile.gradient, axes) ** 2 / np.where(seen, values, np.inf)
    gain, added = np.minimum(gains.sum(1), squares).sum(), seen.sum() - seen.shape[1]
    if added < 1 or gain < 1e-6 * signal * profile.z.size:
        return False
    if known:
        return bool(gain > 1.5 * added and chdtrc(added, gain) < _UNLIKELY)
    ratio = gain / added / ((squares.sum() - gain) / (freedom - added))
    return bool(ratio > 1.5 and fdtrc(added, freedom - added, ratio) < _UNLIKELY)
