"""Mixtures of normal distributions: drawing from one, its density, and fitting one to samples."""

from typing import NamedTuple

import numpy as np

from sweep.core.sampling import Floats


class Mixture(NamedTuple):
    """The first axis lists the parts. Each of `factors` is the Cholesky factor of a covariance."""

    shares: Floats
    means: Floats
    factors: Floats

    @staticmethod
    def round(shares: Floats, means: Floats, spreads: Floats | float = 1.0) -> "Mixture":
        scales = np.broadcast_to(spreads, len(shares))[:, None, None]
        return Mixture(shares / shares.sum(), means, scales * np.eye(means.shape[1]))

    def blended(self, other: "Mixture", share: float) -> "Mixture":
        """With a `share` given over to another."""
        shares = np.concatenate([(1 - share) * self.shares, share * other.shares])
        return Mixture(shares, *map(np.concatenate, zip(self[1:], other[1:], strict=True)))

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        parts = zip(rng.multinomial(count, self.shares), self.means, self.factors, strict=True)
        return np.concatenate([m + rng.standard_normal((n, len(m))) @ f.T for n, m, f in parts])

    def log_terms(self, samples: Floats) -> Floats:
        """The log of each part's share times its density, less a standard normal's constant."""
        inverses = np.linalg.inv(self.factors)
        standard = (samples - self.means[:, None]) @ inverses.mT
        heights = np.log(self.shares * np.diagonal(inverses, 0, 1, 2).prod(1))
        return np.asarray(heights[:, None] - np.einsum("psk,psk->ps", standard, standard) / 2)

    def log_density(self, samples: Floats) -> Floats:
        terms = self.log_terms(samples)
        return np.asarray((top := terms.max(0)) + np.log(np.exp(terms - top).sum(0)))

    def moments(self, samples: Floats, weights: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """A step of expectation-maximisation.

        For each part that is still of use: its share, mean, covariance and effective samples.
        """
        terms = self.log_terms(samples)
        owned = np.exp(terms - terms.max(0))
        owned *= weights / weights.sum() / owned.sum(0)
        owned = owned[owned.sum(1) > 1e-3]
        shares = owned.sum(1)
        owned /= shares[:, None]
        means = owned @ samples
        offsets = samples - means[:, None]
        covariances = (offsets * owned[..., None]).mT @ offsets
        return shares / shares.sum(), means, covariances, 1 / (owned**2).sum(1)
