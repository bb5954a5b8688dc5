"""The two sets of wavenumbers that keep the ground apart from the geometry.

The ground's response is smooth in ln k, so it is computed at a few *nodes*. A load's transform
oscillates, so it is integrated by a finer *rule*, against each node's interpolating function. That
gives one weight a node, which depends on the geometry alone.
"""

from collections.abc import Callable
from functools import cache, lru_cache, partial
from math import ceil, log, log10, pi, sqrt
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from numpy.typing import NDArray

from kernels.elementary import by_precision
from kernels.staging import stage

Table = NDArray[np.float64]

# The response falls like (k d)^2 exp(-k d), which is negligible beyond this k d.
_DECAYED = 24.0
# The taper's centre and width, and the phase at which it has closed, all in radians.
_TAPER_CENTRE, _TAPER_WIDTH, _CLOSED = 66.0, 8.0, 170.0
# In float64 and in float32, where the tail also shows the rounding.
_TAIL_TOLERANCE = 5e-6, 2e-5
# Loops over a multiple of this many nodes vectorise with nothing left over.
_VECTOR = 16


class Scales(NamedTuple):
    """The extremes of a set of grounds and points.

    `shortest` is the least distance over which the response decays, and `deepest` the greatest
    depth of an interface or a point. `contrast` is the greatest ratio of two moduli, `sliding` the
    greatest slip/(1 - slip), and `buried_nu` the greatest Poisson's ratio of a finite layer under
    the first.
    """

    shortest: float
    deepest: float
    contrast: float
    sliding: float
    buried_nu: float

    def widened(self) -> "Scales":
        """Round scales that hold these, so that like grounds share one quadrature."""
        deepest, contrast = rounded_up(self.deepest), rounded_up(self.contrast, 10**0.5)
        return self._replace(
            shortest=1 / rounded_up(1 / self.shortest), deepest=deepest, contrast=contrast
        )


class Quadrature(NamedTuple):
    """The integral of f(k) R(k) over k is `(f(k) * dk) @ interpolation @ R(nodes)`.

    `at_zero @ R(nodes)` is R(0), and `R(nodes) @ ends` the first and last four terms of R's
    cosine series. `disc` is J1(k), and `spacing` places the nodes. A kernel may be given these as
    JAX arrays.
    """

    nodes: Table
    k: Table
    dk: Table
    interpolation: Table
    at_zero: Table
    ends: Table
    disc: Table
    spacing: Table

    def interpolation_at(self, k: Table) -> Table:
        """`interpolation` for other wavenumbers. Beyond the nodes, the response dies away."""
        highest = self.spacing[-1]
        within = _interpolation(self.spacing, len(self.nodes), np.minimum(k, highest))
        faded: Table = within * np.exp(_DECAYED * np.minimum(1 - k / highest, 0))[:, None]
        return faded

    def weights(self, transform: Array) -> Array:
        """The weight of each node, for a function given at the rule's wavenumbers."""
        return stage(transform * self.dk) @ self.interpolation

    def unresolved(self, values: Array, floor: Array) -> Array:
        """Whether the nodes are too few for `values`, judged beside their size plus `floor`."""
        terms = stage(values @ self.ends)
        size, tail = (sum(terms[start + i] ** 2 for i in range(4)) for start in (0, 4))
        return jnp.logical_not(tail <= by_precision(*_TAIL_TOLERANCE) ** 2 * (size + floor**2))


@lru_cache(maxsize=16)
def quadrature(scales: Scales, farthest: float, span: float = 0, roomy: bool = False) -> Quadrature:
    """Nodes and a rule for all the grounds within `scales`, and offsets up to `farthest`.

    The rule resolves any oscillation exp(i k (d + s)) with s up to `span`, if `taper` closes it
    by its distance d. Sizes are rounded up, so that like grounds share compiled code. They are
    rounded further if `roomy`.
    """
    # Models that may stand on homogeneous ground should not wait for this import.
    from scipy.special import j1

    highest = _DECAYED / scales.shortest
    # A stiff layer stretches over a length in proportion to the contrast, and bends over one in
    # proportion to its cube root. Only bending puts poles near the real axis.
    stretching = 0.5 / (scales.deepest * max(scales.contrast, sqrt(scales.sliding)))
    bending = 0.15 / (scales.deepest * scales.contrast ** (1 / 3))
    # Nodes for each factor of e in k, fitted to seeded random grounds at the ends of the range.
    decades = log10(scales.contrast)
    sparse = 1.5 + 0.35 * max(decades - 2.5, 0)
    dense = 6.0 + 0.4 * decades + 1.1 * max(decades - 3.3, 0)
    # A stiff layer that squeezes an incompressible one has its poles at 30 degrees, not 45.
    dense *= 1 + 0.35 * (2 * scales.buried_nu) ** 10

    spacing = np.array([stretching, bending, sparse, dense, highest])
    count = partial(_count, spacing)
    total = float(count(np.array(highest)))
    size = _multiple(total, _VECTOR * (1 + roomy))
    angles, at_zero, ends = _cosine_series(size)
    limits = log(min(stretching, bending)) - 20, log(highest)
    nodes = np.exp(_solve(lambda s: count(np.exp(s)), angles * (total / pi), *limits))
    k, dk = _rule(min(2 / farthest, 20 * stretching), highest, span)
    length = 4 * size * int(max(rounded_up(len(k) / (4 * size)), 1))
    spare = np.zeros((length if roomy else _multiple(len(k), 2 * size)) - len(k))
    k, dk = np.append(k, spare + highest), np.append(dk, spare)
    return Quadrature(nodes, k, dk, _interpolation(spacing, size, k), at_zero, ends, j1(k), spacing)


def _count(spacing: Table, k: Table) -> Table:
    """The number of nodes below k. It is odd in sqrt(k), so the response is even in it."""
    stretching, bending, sparse, dense, _ = spacing
    low, high = np.arcsinh(np.sqrt(k / stretching)), np.arcsinh(np.sqrt(k / bending))
    return np.asarray(2 * (sparse * low + (dense - sparse) * high))


def _interpolation(spacing: Table, size: int, k: Table) -> Table:
    """The barycentric form of the series. A wavenumber may fall on a node."""
    angles, total = _cosine_series(size)[0], float(_count(spacing, spacing[-1]))
    gaps = np.cos(_count(spacing, k) * (pi / total))[:, None] - np.cos(angles)
    gaps[gaps == 0] = 1e-100
    interpolation: Table = np.sin(angles) * (-1) ** np.arange(size) / gaps
    interpolation *= 1 / interpolation.sum(1, keepdims=True)
    return interpolation


def rounded_up(value: float, factor: float = 2) -> float:
    return float(factor ** ceil(log(value, factor) - 1e-12))


def _multiple(least: float, unit: int) -> int:
    return unit * ceil(least / unit)


@cache
def _cosine_series(size: int) -> tuple[Table, Table, Table]:
    """The angles of the nodes, and what takes values there to `at_zero` and to `ends`."""
    angles, orders = pi * (np.arange(size) + 0.5) / size, np.arange(size)
    series = np.cos(np.outer(orders, angles)) * np.where(orders, 2, 1)[:, None] / size
    return angles, series.sum(0), np.concatenate([series[:4], series[-4:]]).T.copy()


def taper(phase: Array) -> Array:
    """A smooth step from 1 to 0, at about ten periods of an oscillation exp(i phase).

    Beyond it, the oscillation times a response that is smooth in ln k integrates to nothing. So the
    rule's size grows only with the logarithm of the offset. The result does not depend on where
    the step lies, and so the step has no derivative.
    """
    phase = lax.stop_gradient(phase)
    step = lax.erfc((phase - _TAPER_CENTRE) / (sqrt(2) * _TAPER_WIDTH)) / 2
    return jnp.where(phase < 1, 1, step)


def _rule(lowest: float, highest: float, span: float) -> tuple[Table, Table]:
    """The trapezoid rule, with steps in proportion to k but no longer than 2 pi/span.

    Below `lowest` the points run towards zero as a double exponential.
    """

    def wavenumber(s: Table) -> Table:
        return lowest * np.exp(s - np.exp(-3 * s) / 3)

    def phase(s: Table) -> Table:
        return _CLOSED * s + span * wavenumber(s)

    first, last = -1.5, log(highest / lowest)
    start, stop = phase(np.array([first, last])).tolist()
    s = _solve(phase, np.arange(start, stop, 2 * pi, dtype=np.float64), first, last)
    k = wavenumber(s)
    slope = k * (1 + np.exp(-3 * s))
    return k, 2 * pi * slope / (_CLOSED + span * slope)


def _solve(rising: Callable[[Table], Table], targets: Table, low: float, high: float) -> Table:
    """Where a smooth, rising function meets each of `targets`: from a table, then by Newton."""
    table = np.linspace(low, high, 512)
    at, step = np.interp(targets, rising(table), table), 1e-7
    for _ in range(3):
        here, beyond = rising(at + np.array([[0], [step]]))
        at -= step * (here - targets) / (beyond - here)
    return at
