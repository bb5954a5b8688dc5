"""Sampled designs on the unit cube, and the distributions that they are mapped through.

A design is a function of its method, size and seed alone. Raising `n` keeps the rows that it had
(a Latin hypercube, when `n` is doubled), which is what lets a cube be extended.

Each of the `n` draws gives consecutive rows. For k parameters, in the config's order:

- saltelli: k + 2 rows. A; then A with parameter i taken from B, for each i; then B.
- morris: k + 1 rows, a trajectory that moves one parameter at a time by two of four levels.
"""

import warnings
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

DISTRIBUTIONS = ("uniform", "log_uniform", "normal", "lognormal")
MORRIS_LEVELS = 4
_SOBOL_BITS = 30


class Distribution(NamedTuple):
    """Low and high for the uniform kinds; the mean and deviation of the value for the others."""

    kind: str
    first: float
    second: float

    def quantile(self, unit: Floats, on_levels: bool = False) -> Floats:
        """The values at probabilities `unit`.

        Morris's levels include 0 and 1. For a distribution without bounds, `on_levels` moves them
        to the middles of bands of equal probability.
        """
        first, second = self.first, self.second
        if self.kind == "uniform":
            return np.clip(first + unit * (second - first), first, second)
        if self.kind == "log_uniform":
            return np.clip(first * (second / first) ** unit, first, second)
        from scipy.special import ndtri

        if on_levels:
            unit = (unit * (MORRIS_LEVELS - 1) + 0.5) / MORRIS_LEVELS
        normal: Floats = ndtri(np.clip(unit, 2.0**-53, 1 - 2.0**-53))
        if self.kind == "normal":
            return first + second * normal
        variance = float(np.log1p((second / first) ** 2))
        return np.asarray(first * np.exp(variance**0.5 * normal - variance / 2))


def rows_per_draw(method: str, count: int) -> int:
    return {"saltelli": count + 2, "morris": count + 1}.get(method, 1)


def unit_design(method: str, n: int, count: int, seed: int) -> Floats:
    """The design's rows, with one column for each of `count` parameters."""
    return _DESIGNS[method](n, count, np.random.default_rng(seed))


def _random(n: int, count: int, rng: np.random.Generator) -> Floats:
    return rng.random((n, count))


def _sobol(n: int, count: int, rng: np.random.Generator) -> Floats:
    from scipy.stats import qmc

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The balance properties")
        corners: Floats = qmc.Sobol(count, bits=_SOBOL_BITS, rng=rng).random(n)
    # A cell's corner may be exactly 0, which is minus infinity to a normal distribution.
    return corners + 2.0 ** -(_SOBOL_BITS + 1)


def _latin_hypercube(n: int, count: int, rng: np.random.Generator) -> Floats:
    """For even n, the hypercube of n/2 with new points in the half-strata that it left empty."""
    if n % 2:
        kept = np.empty((0, count))
        strata = np.tile(np.arange(n)[:, None], count)
    else:
        kept = _latin_hypercube(n // 2, count, rng)
        strata = (kept * n).astype(np.int64) ^ 1
    return np.vstack([kept, (rng.permuted(strata, axis=0) + rng.random(strata.shape)) / n])


def _saltelli(n: int, count: int, rng: np.random.Generator) -> Floats:
    a, b = np.hsplit(_sobol(n, 2 * count, rng), 2)
    from_b = np.vstack([np.zeros(count), np.eye(count), np.ones(count)]).astype(bool)
    return np.where(from_b, b[:, None], a[:, None]).reshape(-1, count)


def _morris(n: int, count: int, rng: np.random.Generator) -> Floats:
    draws = rng.random((n, 2, count))
    start = np.floor(draws[:, :1] * MORRIS_LEVELS)
    end = (start + MORRIS_LEVELS // 2) % MORRIS_LEVELS
    turn = draws[:, 1:].argsort(axis=-1)
    moved = np.arange(count + 1)[:, None] > turn
    return np.where(moved, end, start).reshape(-1, count) / (MORRIS_LEVELS - 1)


_DESIGNS = {
    "random": _random,
    "sobol": _sobol,
    "latin_hypercube": _latin_hypercube,
    "saltelli": _saltelli,
    "morris": _morris,
}
