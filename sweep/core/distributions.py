"""The distributions of uncertain parameters, as maps from a standard normal variable."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import inf, log, log1p, pi, sqrt
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from sweep.core.sampling import MORRIS_LEVELS, Floats

# What the numbers of each kind are. A mean and deviation are those of the value itself.
DISTRIBUTIONS = {
    "uniform": ("low", "high"),
    "log_uniform": ("low", "high"),
    "normal": ("mean", "sd"),
    "lognormal": ("mean", "sd"),
    "gumbel": ("mean", "sd"),
    "triangular": ("low", "mode", "high"),
}
_ANYWHERE = (-inf, inf)


@dataclass(frozen=True)
class Distribution:
    """One of `DISTRIBUTIONS`, with the tails outside `within` cut off."""

    kind: str
    numbers: tuple[float, ...]
    within: tuple[float, float] = _ANYWHERE

    @classmethod
    def stored(cls, spec: Any) -> Self | None:
        """The inverse of `resolved`. Any other form of value gives None."""
        for kind in DISTRIBUTIONS.keys() & spec.keys() if isinstance(spec, Mapping) else ():
            low, high = spec.get("within", (None, None))
            return cls(
                kind, (*spec[kind],), (-inf if low is None else low, inf if high is None else high)
            )
        return None

    def resolved(self) -> dict[str, Any]:
        ends = [end if abs(end) < inf else None for end in self.within]
        return {self.kind: [*self.numbers]} | ({"within": ends} if self.is_cut else {})

    @property
    def is_cut(self) -> bool:
        return self.within != _ANYWHERE

    @property
    def support(self) -> tuple[float, float]:
        low, high = 0 if self.kind == "lognormal" else -inf, inf
        if DISTRIBUTIONS[self.kind][0] == "low":
            low, high = self.numbers[0], self.numbers[-1]
        return max(low, self.within[0]), min(high, self.within[1])

    @property
    def mean(self) -> float:
        if DISTRIBUTIONS[self.kind][0] == "mean" and not self.is_cut:
            return self.numbers[0]
        normal = np.linspace(-9, 9, 4001)
        return float(np.average(self.value(normal), weights=np.exp(-(normal**2) / 2)))

    @property
    def poincare(self) -> float:
        """The variance of any f is at most this times the mean of its squared slope.

        The slope is by log p for the logarithmic kinds. All are log-concave on that scale, so the
        constant of the uniform distribution of the same width bounds theirs.
        """
        low, high = self.support
        if self.kind.startswith("log"):
            low, high = log(low) if low else -inf, log(high)
        first, second = self.numbers[:2]
        own = inf
        if self.kind == "lognormal":
            own = log1p((second / first) ** 2)
        elif self.kind in ("normal", "gumbel"):
            own = second**2 * (1 if self.kind == "normal" else 24 / pi**2)
        return min(own, ((high - low) / pi) ** 2)

    def quantile(self, unit: Floats, on_levels: bool = False) -> Floats:
        """The values at probabilities `unit`.

        Morris's levels include 0 and 1. For any but a uniform distribution, `on_levels` moves them
        to the middles of bands of equal probability.
        """
        low, high = self.support
        if self.kind == "uniform":
            return np.clip(low + unit * (high - low), low, high)
        if self.kind == "log_uniform":
            return np.clip(low * (high / low) ** unit, low, high)
        if on_levels:
            unit = (unit * (MORRIS_LEVELS - 1) + 0.5) / MORRIS_LEVELS
        return self.value(normal_scores(unit))

    def value(self, normal: Floats) -> Floats:
        """The values as likely to be exceeded as those of a standard normal, in either tail."""
        from scipy.special import ndtr, ndtri

        if not self.is_cut:
            return np.asarray(self._value(normal))
        low, high = self._scores(np.array(self.within))
        share = self.share_kept
        under, over = ndtr(low) + share * ndtr(normal), ndtr(-high) + share * ndtr(-normal)
        score = ndtri(np.minimum(under, over))
        return np.asarray(self._value(np.where(under < over, score, -score))).clip(*self.support)

    def score(self, values: Floats) -> Floats:
        """The inverse of `value`."""
        from scipy.special import ndtr, ndtri

        if not self.is_cut:
            return np.asarray(self._scores(values))
        low, high = self._scores(np.array(self.within))
        own = np.clip(self._scores(values), low, high)
        under, over = ndtr(own) - ndtr(low), ndtr(-own) - ndtr(-high)
        score = ndtri(np.minimum(under, over) / self.share_kept)
        return np.asarray(np.where(under < over, score, -score))

    @property
    def share_kept(self) -> float:
        """The probability of `within`, before the rest is cut off."""
        from scipy.special import ndtr

        low, high = self._scores(np.array(self.within))
        return float(ndtr(-low) - ndtr(-high) if low > 0 else ndtr(high) - ndtr(low))

    def _value(self, normal: Floats) -> Any:
        from scipy.special import log_ndtr, ndtr

        first, second, last = self.numbers[0], self.numbers[1], self.numbers[-1]
        if self.kind == "normal":
            return first + second * normal
        if self.kind == "lognormal":
            variance = float(np.log1p((second / first) ** 2))
            return first * np.exp(variance**0.5 * normal - variance / 2)
        if self.kind == "gumbel":
            with np.errstate(divide="ignore"):
                return first - second * sqrt(6) / pi * (np.log(-log_ndtr(normal)) + np.euler_gamma)
        under, width = ndtr(normal), last - first
        if self.kind == "triangular":
            rising = first + np.sqrt(under * width * (second - first))
            falling = last - np.sqrt(ndtr(-normal) * width * (last - second))
            values = np.where(under * width < second - first, rising, falling)
        else:
            values = (
                first + under * width if self.kind == "uniform" else first * (last / first) ** under
            )
        return np.clip(values, first, last)

    def _scores(self, values: Floats) -> Any:
        from scipy.special import ndtri, ndtri_exp

        first, second, last = self.numbers[0], self.numbers[1], self.numbers[-1]
        with np.errstate(all="ignore"):
            if self.kind == "normal":
                return (values - first) / second
            if self.kind == "lognormal":
                variance = log1p((second / first) ** 2)
                return (np.log(np.maximum(values, 0) / first) + variance / 2) / variance**0.5
            if self.kind == "gumbel":
                return ndtri_exp(-np.exp((first - values) / second * pi / sqrt(6) - np.euler_gamma))
            values, width = np.clip(values, first, last), last - first
            if self.kind == "uniform":
                return ndtri((values - first) / width)
            if self.kind == "log_uniform":
                return ndtri(np.log(values / first) / np.log(last / first))
            rising = ndtri((values - first) ** 2 / (width * (second - first)))
            falling = -ndtri((last - values) ** 2 / (width * (last - second)))
            return np.where((values < second) | (second == last), rising, falling)


def normal_scores(unit: Floats) -> Floats:
    from scipy.special import ndtri

    return np.asarray(ndtri(np.clip(unit, 2.0**-53, 1 - 2.0**-53)))


def correlation_factor(
    names: Sequence[str], pairs: Sequence[tuple[str, str, float]]
) -> NDArray[np.float64]:
    """L, such that L u is correlated as `pairs` say. Raises `LinAlgError` if nothing can be."""
    matrix = np.eye(len(names))
    for first, second, coefficient in pairs:
        i, j = names.index(first), names.index(second)
        matrix[i, j] = matrix[j, i] = coefficient
    return np.asarray(np.linalg.cholesky(matrix), float)
