"""Sampled designs on the unit cube.

A design is a function of its method, size and seed alone. Raising `n` keeps the rows that it had
(a Latin hypercube, when `n` is doubled), which is what lets a cube be extended.

Each of the `n` draws gives consecutive rows. For k parameters, in the config's order:

- saltelli: k + 2 rows. A; then A with parameter i taken from B, for each i; then B.
- morris: k + 1 rows, a trajectory that moves one parameter at a time by two of four levels.
"""

import warnings

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

MORRIS_LEVELS = 4
_SOBOL_BITS = 30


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
