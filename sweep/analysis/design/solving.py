"""The design at each point: a scan, searches from its best places, and a check of the answer."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from sweep.analysis.design.betas import REMOTE
from sweep.analysis.design.descent import descend
from sweep.analysis.design.landscape import Landscape, rank
from sweep.analysis.design.ranges import find_ranges
from sweep.analysis.design.variables import ENDINGS, Verdict
from sweep.analysis.pointwise.job import MODEL_CAUTION
from sweep.analysis.pointwise.program import Indices
from sweep.analysis.reliability.limit_state import LimitState
from sweep.analysis.reliability.solving import Assessment, assess
from sweep.core.sampling import Floats
from sweep.core.variables import STATUS

# How often FORM's beta is corrected by sampling, and the design made again.
_ROUNDS = 8
# After so many of those, or an error so large, FORM is no guide.
_PATIENCE, _ASTRAY = 4, 1.0
# A sampled beta may exceed the one that was designed for by this much.
_SPARE = 0.03


class Best(NamedTuple):
    place: Floats
    # Where each of the row's searches ended, if that will do, and else NaN.
    seen: Floats
    finished: NDArray[np.bool_]


def solve_designs(landscape: Landscape) -> Assessment:
    brief, rows, breach = landscape.brief, landscape.rows, landscape.brief.breach
    best = _optimised(landscape, rows)
    chance, settled = Assessment({}, {}), np.ones(len(rows), bool)
    if brief.risk:
        chance, settled = _sampled(landscape, best)
    found = landscape.at(rows, best.place)
    sides = landscape.with_beta(found.sides, chance.fields["beta"]) if brief.risk else found.sides
    gaps, objective = breach.gaps(sides), sides[:, brief.objective]
    solved = ~breach.open(gaps).any(1) & np.isfinite(objective)
    scores = landscape.scores(rows, found.sides)
    status = np.select(
        [solved, np.isnan(scores).any(1), settled & best.finished],
        [Verdict.SOLVED, Verdict.NO_VALUE, Verdict.INFEASIBLE],
        Verdict.NOT_CONVERGED,
    )
    ends, stops = np.full((2, *best.place.shape), np.nan), np.zeros(scores.shape, bool)
    separate, missed = np.zeros(len(rows), bool), status == Verdict.INFEASIBLE
    beaten = np.zeros(len(rows), bool)
    if solved.any():
        ranges = find_ranges(
            landscape, rows[solved], best.place[solved], scores[solved], best.seen[solved]
        )
        ends[:, solved], separate[solved], stops[solved], beaten[solved] = ranges
    tight = stops[:, 1:] | (scores[:, 1:] < 30 * landscape.precision)
    deciding = np.take_along_axis(gaps, breach.deciding(gaps), 1)
    governs = np.where(solved[:, None], tight, breach.open(gaps) & missed[:, None])
    owned = np.arange(len(brief.settings.require))[:, None] == np.array(brief.owners)
    margins = np.where(owned, deciding[:, None], np.inf).min(2, initial=np.inf)
    answer, nearest = (np.where(own[:, None], best.place, np.nan) for own in (solved, missed))
    places = dict(zip(ENDINGS, (answer, *ends, nearest), strict=True))
    shown = partial(_where, solved | missed)
    cautions = found.cautions | chance.fields.get(MODEL_CAUTION, 0)
    fields = {
        **{name: shown(values) for name, values in chance.fields.items()},
        **{name: _where(solved, values) for name, values in found.results.items()},
        **{
            name + ending: values
            for ending, own in places.items()
            for name, values in zip(brief.names, landscape.bounds.values(own).T, strict=True)
        },
        "objective": _where(solved, objective),
        "margin": shown(margins),
        "governs": (owned & governs[:, None]).any(2),
        "evaluations": landscape.evaluations,
        MODEL_CAUTION: shown(cautions),
        STATUS: status,
    }
    raised = chance.raised | {
        "separate_ranges": separate,
        "model_edge": stops[:, 0],
        "unfinished": solved & ~(best.finished & settled & ~beaten),
    }
    return Assessment(fields, raised)


def _where(kept: NDArray[np.bool_], values: NDArray[Any]) -> NDArray[Any]:
    return np.where(kept, values.T, np.nan if values.dtype.kind == "f" else 0).T


def _optimised(landscape: Landscape, rows: Indices) -> Best:
    """Searches start from the scan's places that beat their neighbours, then from near misses."""
    pattern, values = landscape.pattern, landscape.scores(rows, landscape.scanned[rows])
    ranks, size = rank(values), pattern.shape[1]
    most = landscape.brief.settings.starts * size
    if size == 1:
        around = (np.arange(len(pattern))[:, None] + [-1, 0, 1]).clip(0, len(pattern) - 1)
    else:
        _, around = KDTree(pattern).query(pattern, [*range(1, min(2 * size + 1, len(pattern)) + 1)])
    peaks = (ranks <= ranks[:, around].min(2)) & np.isfinite(ranks)
    objective = values[..., 0]
    promising = objective < np.where(ranks < 2, objective, np.inf).min(1, keepdims=True)
    picks = np.lexsort((ranks, ~promising, ~peaks))
    # The best place of all comes first.
    picks = np.take_along_axis(
        picks, (picks != ranks.argmin(1)[:, None]).argsort(1, stable=True), 1
    )[:, :most]
    # Along one parameter, what is no peak leads to one that is.
    used = np.take_along_axis(peaks if size == 1 else np.isfinite(ranks), picks, 1)
    used[:, 0] = True
    lane, turn = np.nonzero(used)
    found = descend(landscape, rows[lane], pattern[picks[used]])
    ranks, number = np.full(used.shape, np.inf), np.zeros(used.shape, np.intp)
    ranks[used], number[used] = rank(found.values), np.arange(len(lane))
    seen = np.full((len(rows), most, size), np.nan)
    seen[lane, turn] = np.where(ranks[used][:, None] < 2, found.place, np.nan)
    winner = number[np.arange(len(rows)), ranks.argmin(1)]
    # A search that ended at the same design vouches for one that did not end.
    alike = ranks <= ranks.min(1, keepdims=True) + 1e3 * landscape.precision
    return Best(found.place[winner], seen, (found.finished[number] & used & alike).any(1))


def _sampled(landscape: Landscape, best: Best) -> tuple[Assessment, NDArray[np.bool_]]:
    """The probabilities at the designs, which are made again until sampling bears them out.

    Also whether it does. A design that passed is given up only for another that passes.
    """
    brief, rows = landscape.brief, landscape.rows
    assert brief.risk
    settled, passed = np.ones(len(rows), bool), np.zeros(len(rows), bool)
    trial, offsets = best, landscape.offset.copy()
    for turn in range(_ROUNDS):
        held = landscape.free(rows, trial.place)
        limit = LimitState(brief.risk, landscape.program, landscape.points[rows], held)
        new = assess(limit)
        landscape.evaluations[rows] += limit.evaluations
        if not turn:
            chance = new
        if not brief.needs_beta:
            break
        sides, beta = landscape.at(rows, trial.place).sides, new.fields["beta"]
        scores = landscape.scores(rows, sides)
        passes = ~brief.breach.open(brief.breach.gaps(landscape.with_beta(sides, beta))).any(1)
        kept = passes | ~passed[rows]
        for whole, part in zip(
            (*best, *chance.fields.values(), *chance.raised.values(), offsets),
            (*trial, *new.fields.values(), *new.raised.values(), landscape.offset[rows]),
            strict=True,
        ):
            whole[rows[kept]] = part[kept]
        passed[rows] |= passes
        assumed = landscape.beta_of(sides) + landscape.offset[rows]
        excess = beta.clip(-REMOTE, REMOTE) - assumed.clip(-REMOTE, REMOTE)
        feasible = rank(scores) < 2
        # Whether some requirement on beta could be what stops the design.
        was = landscape.offset[rows]
        landscape.offset[rows] = was - _SPARE
        binding = (landscape.scores(rows, sides)[:, 1:] < 0).any(1)
        # Each round aims a little higher, so that the scatter of the sampling cannot keep it going.
        aim = (1e-4 if brief.risk.settings.method == "form" else 4e-3) * 1.3**turn
        landscape.offset[rows] = was + np.nan_to_num(excess) - aim
        agreed = (abs(excess) <= _SPARE + aim) & (passes == feasible)
        # Where both say that most samples fail, they need not agree on how many.
        hopeless = ~passes & ~feasible & (beta < 0)
        done = agreed | hopeless | (passes & feasible & ~binding)
        settled[rows] = done
        again = ~done & np.isfinite(excess)
        if not again.any() or turn == _ROUNDS - 1:
            break
        if brief.risk.settings.method != "form":
            astray = again & ((abs(excess) > _ASTRAY) | (turn == _PATIENCE))
            landscape.sample(rows[astray])
            # What had passed is found again, and the rest of the results must match it.
            passed[rows[astray]] = False
        rows = rows[again]
        trial = _optimised(landscape, rows)
    landscape.offset[:] = offsets
    return chance, settled
