"""Joint draws of a stored fit's parameters: from its posterior, or from its covariance."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple
from zlib import crc32

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from scipy.special import ndtri, stdtridf

from sweep.core.bounds import Bounds, Unknown, Values
from sweep.core.declaration import Model, Parameter, Status
from sweep.core.errors import InputError
from sweep.core.expressions import in_evaluation_order, parse_expression
from sweep.core.variables import STATUS
from sweep.io.tables.fits import DRAW, draws_name, fit_column

Mask = NDArray[np.bool_]
Rows = NDArray[np.intp]

# Draws come in blocks of this many, so that asking for more keeps those that there were.
_BLOCK = 1024
_MOST_TRIES = 200
# Few readings give tails so long that no model could follow. They stop this many widths of the
# bounds outside them, which is beyond the 95 % interval of any fit that is identifiable.
_FARTHEST = 1.0


class Use(NamedTuple):
    """A parameter of the sweep is the fit's variable `source`, times a `factor` for its unit."""

    source: str
    factor: float
    declared: Parameter


class Draws(NamedTuple):
    """`values` are [case, draw]. `redrawn` is the share in each case that was at first invalid."""

    values: dict[str, Values]
    redrawn: Values


def has_posterior(cube: xr.Dataset) -> bool:
    return DRAW in cube.dims


def lacks_covariance(cube: xr.Dataset) -> Mask:
    """The least-squares fits that leave some parameter open."""
    errors = [fit_column(cube, f"{name}_std_error") for name in cube.attrs["fitted"].split()]
    return np.asarray(~fit_column(cube, "identifiable").all(-1) | np.isnan(errors).any(0))


def joint_draws(
    cube: xr.Dataset, count: int, seed: int = 0, model: Model | None = None
) -> dict[str, Values]:
    """Up to `count` draws of each fitted parameter, as [fit, draw], within the ranges of `model`.

    A fit that has none gets NaN.
    """
    usable = fit_column(cube, STATUS) == Status.COMPUTED
    if has_posterior(cube):
        count = min(count, cube.sizes[DRAW])
    else:
        usable &= ~lacks_covariance(cube)
    uses = {
        name: Use(name, 1.0, (model and model.parameter(name)) or Parameter(name))
        for name in cube.attrs["fitted"].split()
    }
    found = {name: np.full((len(usable), count), np.nan) for name in uses}
    if usable.any():
        for name, values in draw_fits(cube, usable.nonzero()[0], uses, count, seed).values.items():
            found[name][usable] = values
    return found


def draw_fits(
    cube: xr.Dataset, rows: Rows, uses: Mapping[str, Use], count: int, seed: int
) -> Draws:
    """Draws for the fits in `rows`. They are independent, but for parameters that they share."""
    if not has_posterior(cube):
        return _Covariances(cube, uses).draws(rows, count, seed)
    if count > cube.sizes[DRAW]:
        raise InputError(
            f"the posterior has only {cube.sizes[DRAW]:,}. Ask for no more, or raise fit.draws "
            "and fit again."
        )
    picked = np.random.default_rng(seed).permutation(cube.sizes[DRAW])[:count]
    values = {
        name: use.factor * fit_column(cube, draws_name(use.source))[np.ix_(rows, picked)]
        for name, use in uses.items()
    }
    return Draws(values, np.zeros(len(rows)))


class _Covariances:
    """Each fit as Student's t on its parameters' scales, with the shared parameters first."""

    def __init__(self, cube: xr.Dataset, uses: Mapping[str, Use]) -> None:
        fitted, shared = cube.attrs["fitted"].split(), cube.attrs.get("shared", "").split()
        order = np.argsort([name not in shared for name in fitted], kind="stable")
        self.uses, self.shared, self.names = uses, len(shared), [fitted[i] for i in order]
        attrs = [cube[name].attrs for name in self.names]
        self.bounds = bounds = Bounds.of(
            [
                Unknown(
                    name, own["bounds_of_fit"][0], own["bounds_of_fit"][1], own["scale"] == "log"
                )
                for name, own in zip(self.names, attrs, strict=True)
            ]
        )
        value, error, low, high = (
            np.column_stack([fit_column(cube, name + end) for name in self.names])
            for end in ("", "_std_error", "_low", "_high")
        )
        with np.errstate(all="ignore"):
            self.place, *ends = map(bounds.places, (value, low, high))
            self.sd = error / bounds.stretch(value)
            self.freedom = _freedom(abs(np.array(ends) - self.place) / self.sd)
        self.correlation = fit_column(cube, "correlation")[:, order][:, :, order]
        self.labels = cube["group"].values.tolist() if "group" in cube.dims else [1]
        texts = {str(n): v.attrs["expr"] for n, v in cube.data_vars.items() if "expr" in v.attrs}
        self.derived = in_evaluation_order({n: parse_expression(t) for n, t in texts.items()})
        read = {name for expression in self.derived.values() for name in expression.names}
        self.given = {
            name: np.broadcast_to(cube[name].values, len(self.labels))
            for name in read - {*self.names, *self.derived}
        }

    def draws(self, rows: Rows, count: int, seed: int) -> Draws:
        values = {name: np.empty((len(rows), count)) for name in self.uses}
        redrawn, starts = np.zeros(len(rows)), range(0, count, _BLOCK)
        for first in starts:
            common, lost = None, 0.0
            if self.shared:
                random = np.random.default_rng([seed, first])
                common, lost = self._valid(rows[0], partial(self._normals, random), self.shared)
            for case, row in enumerate(rows):
                label = crc32(str(self.labels[row]).encode())
                random = np.random.default_rng([seed, first, label, 1])
                standard, own = self._valid(row, partial(self._normals, random, common=common))
                redrawn[case] += (lost + own) / len(starts)
                for name, drawn in self._used(row, standard).items():
                    values[name][case, first : first + _BLOCK] = drawn[: count - first]
        return Draws(values, redrawn)

    def _normals(
        self, random: np.random.Generator, row: int, common: Values | None = None
    ) -> Values:
        """Standard normals, [draw, parameter], and in a last column the scale that makes them t."""
        freedom = self.freedom[row]
        standard = random.standard_normal((_BLOCK, len(self.names) + 1))
        standard[:, -1] = (
            np.sqrt(freedom / random.chisquare(freedom, _BLOCK)) if freedom < np.inf else 1
        )
        if common is not None:
            standard[:, : self.shared], standard[:, -1] = common[:, : self.shared], common[:, -1]
        return standard

    def _valid(
        self, row: int, fresh: Callable[[int], Values], leading: int | None = None
    ) -> tuple[Values, float]:
        """Normals that give valid values, of only the `leading` parameters if that is given."""
        standard, shares = fresh(row), []
        for _ in range(_MOST_TRIES):
            wrong = np.zeros(_BLOCK, bool)
            for name, values in self._used(row, standard).items():
                if leading is None or self.uses[name].source in self.names[:leading]:
                    wrong |= ~_in_range(values, self.uses[name].declared)
            shares.append(float(wrong.mean()))
            if not wrong.any():
                return standard, shares[0]
            standard[wrong] = fresh(row)[wrong]
        raise InputError(
            f"in case {self.labels[row]!s:.60} hardly any lie in the ranges that the model allows. "
            'Fit with method = "bayes", which keeps to the bounds.'
        )

    def _used(self, row: int, standard: Values) -> dict[str, Values]:
        offsets = standard[:, :-1] @ _root(self.correlation[row]).T * standard[:, -1:]
        place = np.clip(self.place[row] + offsets * self.sd[row], -_FARTHEST, 1 + _FARTHEST)
        known: dict[str, Any] = dict(zip(self.names, self.bounds.unbounded(place).T, strict=True))
        known |= {name: values[row] for name, values in self.given.items()}
        with np.errstate(all="ignore"):
            for name, expression in self.derived.items():
                known[name] = expression.evaluate(known, np)
        return {name: use.factor * known[use.source] for name, use in self.uses.items()}


def _freedom(reaches: Values) -> Values:
    """The degrees of freedom behind intervals that reach so many standard errors from the value.

    `reaches` is [end, fit, parameter]. An end that was cut to the model's range falls short.
    """
    quantile = np.where(np.isfinite(reaches), reaches, 0).max((0, 2))
    return np.where(quantile > 1.001 * ndtri(0.975), stdtridf(0.975, quantile), np.inf)


def _root(correlation: Values) -> Values:
    """Its Cholesky factor, even where rounding has left it not quite positive."""
    try:
        return np.asarray(np.linalg.cholesky(correlation), float)
    except np.linalg.LinAlgError:
        lift = 1e-14 - 2 * min(np.linalg.eigvalsh(correlation)[0], 0)
        return _root(correlation + lift * np.eye(len(correlation)))


def _in_range(values: Values, declared: Parameter) -> Mask:
    tests: Sequence[tuple[float | None, Any]] = (
        (declared.minimum, np.greater_equal),
        (declared.maximum, np.less_equal),
        (declared.above, np.greater),
        (declared.below, np.less),
    )
    passed = [test(values, end) for end, test in tests if end is not None]
    return np.asarray(np.all([np.isfinite(values), *passed], axis=0))
