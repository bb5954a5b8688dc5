"""The objective and the margins of a design, as functions of a place between the bounds."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from sweep.analysis.design.betas import Betas
from sweep.analysis.design.reading import BETA, PROBABILITY, Brief
from sweep.analysis.pointwise.program import Indices, Program, Sloped
from sweep.core.bounds import Bounds
from sweep.core.sampling import Floats

# The step over which a sampled beta's slope is taken, as a share of the bounds.
_STEP = 0.02


class Scores(NamedTuple):
    """The last axis of `values` has the objective, which is to be small, and then the margins.

    A margin is roughly a share of its limit, and is negative where its requirement is broken.
    `slopes` has one more axis, for the designed parameters.
    """

    values: Floats
    slopes: Floats


def rank(values: Floats) -> Floats:
    """Lower is better. It is under 2 for a design that will do, and infinite without a value."""
    short = shortfall(values)
    order = np.where(short > 0, 2 + short, np.arctan(values[..., 0]))
    return np.where(np.isnan(values).any(-1), np.inf, order)


def shortfall(values: Floats) -> Floats:
    return np.asarray((-values[..., 1:]).max(-1, initial=0))


class Landscape:
    """Each row is a point of the chart. Uncertain parameters are at their means, but for beta.

    Beta is that of FORM, or of sampling once a row is told to `sample`, plus the row's `offset`.
    """

    def __init__(self, brief: Brief, program: Program, points: Indices) -> None:
        self.brief, self.program, self.points = brief, program, points
        self.bounds, count = Bounds.of(brief.designed), len(points)
        free = brief.chart.sweep.study.free
        self._designed, self._usual = [*map(free.index, brief.names)], np.zeros((count, len(free)))
        self.evaluations, self.offset = np.zeros(count, np.int64), np.zeros(count)
        # Margins are known to about this, and a search aims to leave as much.
        self.precision = 2e-5 if brief.needs_beta else 1e-9
        if risk := brief.risk:
            self._usual[:, [*map(free.index, risk.space.names)]] = risk.space.usual[
                risk.cases(points)
            ]
            self.betas = Betas(risk, program, points, self.evaluations)
        self._direct = np.zeros(count, bool)
        size = len(brief.designed)
        wanted = brief.settings.scan * size
        self.pattern = self.bounds.starts(0, wanted)
        if size == 1 and wanted > 1:
            self.pattern = np.linspace(0, 1, wanted)[:, None]
        elif wanted > 2:
            self.pattern[-2:] = [[0], [1]]
        self.rows = np.arange(count)
        self.scanned = self.survey(self.rows, np.tile(self.pattern, (count, 1, 1)))
        self._set_scales(self._adjusted(self.rows, self.scanned))

    def sample(self, rows: Indices) -> None:
        """From now on, sample at every trial of those rows. That is far slower."""
        if (rows := rows[~self._direct[rows]]).size:
            self._direct[rows], self.offset[rows] = True, 0
            self.scanned[rows] = self.survey(rows, np.tile(self.pattern, (len(rows), 1, 1)))

    def survey(self, rows: Indices, places: Floats) -> Floats:
        """The sides at several places for each of some distinct rows."""
        each = places.shape[1]
        repeated = np.repeat(rows, each)
        free = self.free(repeated, places.reshape(len(repeated), -1))
        sides = self.program.values(self.points[rows], free.reshape(len(rows), each, -1))
        self.evaluations[rows] += each
        if self.brief.needs_beta:
            beta = self._beta(repeated, places.reshape(len(repeated), -1), sloped=False)[0]
            sides[..., self._reserved] = beta.reshape(len(rows), each, 1)
        return sides

    def at(self, rows: Indices, places: Floats) -> Sloped:
        """One evaluation for each row, with the slopes of its sides by the place."""
        free = self.free(rows, places)
        found = self.program.sloped(self.points[rows], free)
        self.evaluations += np.bincount(rows, minlength=len(self.points))
        stretch = self.bounds.stretch(free[:, self._designed])
        found = found._replace(slopes=found.slopes[..., self._designed] * stretch[:, None])
        if self.brief.needs_beta:
            beta, slopes = self._beta(rows, places, sloped=True)
            found.sides[:, self._reserved] = beta[:, None]
            found.slopes[:, self._reserved] = slopes[:, None]
        return found

    def __call__(self, rows: Indices, places: Floats) -> Scores:
        found, breach, chart = self.at(rows, places), self.brief.breach, self.brief.chart
        sides, slopes = self._adjusted(rows, found.sides), found.slopes
        for place in chart.sides.places.get(PROBABILITY, ()):
            beta = found.sides[:, place] + self.offset[rows]
            slopes[:, place] *= -np.exp(-(beta**2) / 2)[:, None] / np.sqrt(2 * np.pi)
        scales = self._scales[rows]
        lesser, greater = (
            slopes[:, own] / np.hypot(sides[:, own], scales)[..., None]
            for own in (breach.lesser, breach.greater)
        )
        values, deciding = self._scored(rows, sides)
        margins = np.take_along_axis(lesser - greater, deciding[..., None], 1)
        objective = slopes[:, self.brief.objective] / self._spread[rows, None]
        slopes = np.concatenate([objective[:, None], margins], 1)
        return Scores(values, np.where(np.isfinite(slopes), slopes, 0))

    def scores(self, rows: Indices, sides: Floats) -> Floats:
        """The values of `Scores`, from what `survey` or `at` found."""
        return self._scored(rows, self._adjusted(rows, sides))[0]

    def free(self, rows: Indices, places: Floats) -> Floats:
        free = self._usual[rows]
        free[:, self._designed] = self.bounds.values(places)
        return free

    def with_beta(self, sides: Floats, beta: Floats) -> Floats:
        """The sides, with `beta` and its probability where the config names them."""
        sides, places = sides.copy(), self.brief.chart.sides.places
        sides[..., places.get(BETA, [])] = beta[..., None]
        sides[..., places.get(PROBABILITY, [])] = ndtr(-beta[..., None])
        return sides

    def beta_of(self, sides: Floats) -> Floats:
        """Without its offset, from what `survey` or `at` found."""
        return sides[..., self._reserved[0]]

    @property
    def _reserved(self) -> list[int]:
        return [place for own in self.brief.chart.sides.places.values() for place in own]

    def _adjusted(self, rows: Indices, sides: Floats) -> Floats:
        if not self.brief.needs_beta:
            return sides
        return self.with_beta(sides, (self.beta_of(sides).T + self.offset[rows]).T)

    def _set_scales(self, sides: Floats) -> None:
        """Sides are compared by their logarithms, in which most are nearly linear, unless small."""
        breach, sizes = self.brief.breach, np.ma.masked_invalid(abs(sides))
        lesser, greater = (sizes[..., own] for own in (breach.lesser, breach.greater))
        least = np.ma.minimum(lesser.max(1), greater.max(1)).filled(0)
        whole = (lesser + greater).mean(1).filled(0)
        # A narrow alternative would seem further off than any other.
        least[:, [own for mode in breach.modes if mode[1:] for own in mode]] = 0
        self._scales = np.where(least > 0, 0.1 * least, np.where(whole > 0, whole, 1))
        objective = np.ma.masked_invalid(sides[..., self.brief.objective])
        self._least = objective.min(1).filled(0)
        # The mean distance from the least is less swayed by a pole than the range is.
        spread = (objective - self._least[:, None]).mean(1).filled(0)
        spread = np.where(spread > 0, spread, np.where(self._least != 0, abs(self._least), 1))
        self._spread = spread if self.brief.settings.maximise is None else -spread

    def _scored(self, rows: Indices, sides: Floats) -> tuple[Floats, Indices]:
        breach, own = self.brief.breach, (rows, *[None] * (sides.ndim - 2))
        scales, plain = self._scales[own], breach.gaps(sides)
        gaps = np.arcsinh(sides[..., breach.lesser] / scales)
        gaps -= np.arcsinh(sides[..., breach.greater] / scales)
        # The sign is that of the comparison itself, whatever was lost to rounding.
        broken = np.where(breach.strict, plain < 0, plain <= 0)
        gaps = np.where(broken, np.minimum(gaps, -1e-15), np.maximum(gaps, 0))
        deciding = breach.deciding(gaps)
        objective = (sides[..., self.brief.objective] - self._least[own]) / self._spread[own]
        values = np.concatenate([objective[..., None], np.take_along_axis(gaps, deciding, -1)], -1)
        return np.where(np.isfinite(values), values, np.nan), deciding

    def _beta(self, rows: Indices, places: Floats, sloped: bool) -> tuple[Floats, Floats]:
        """With its slopes by the place, which are to be used only if `sloped`."""
        beta, slopes = np.empty(len(rows)), np.zeros(places.shape)
        free, direct = self.free(rows, places), self._direct[rows]
        if not direct.all():
            beta[~direct], by_free = self.betas.by_form(rows[~direct], free[~direct], sloped)
            slopes[~direct] = by_free[:, self._designed]
            slopes *= self.bounds.stretch(free[:, self._designed])
        if direct.any():
            rows, places = rows[direct], places[direct]
            beta[direct] = self.betas.by_sampling(rows, free[direct])
            for axis, along in enumerate(np.eye(places.shape[1]) if sloped else ()):
                steps = np.where(places[:, axis] > 0.5, -_STEP, _STEP)
                moved = self.free(rows, places + np.outer(steps, along))
                slopes[direct, axis] = (self.betas.by_sampling(rows, moved) - beta[direct]) / steps
        return beta, slopes
