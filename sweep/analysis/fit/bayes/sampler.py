"""Tempered sequential Monte Carlo, and then a short Markov chain from each of its particles.

Tempering leads a population from the prior to the posterior, so it finds modes by their mass. The
chains give the draws, and show by their own agreement whether they have mixed.
"""

from collections.abc import Iterator
from math import ceil, inf, log, nan
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from sweep.analysis.fit.bayes.mixing import drift, effective_share
from sweep.analysis.fit.bayes.mixture import Components, Mixture, fit_mixture
from sweep.analysis.fit.bayes.particles import Particles
from sweep.analysis.fit.bayes.posterior import Posterior
from sweep.analysis.fit.results import Outcome
from sweep.core.bounds import Values

# The share of the particles that stay effective through a stage, and that must then jump.
_SURVIVING, _JUMPED = 0.4, 0.7
_MOST_SWEEPS = 12
# Where fewer jumps than this share succeed, short steps are taken between them.
_EASY = 0.3
_SHORTEST_CHAIN = 4
# A run has mixed if this share of its draws is effective, they do not drift by this many standard
# errors, and no one offer holds this share of the importance weights.
_EFFECTIVE, _DRIFT, _HEAVIEST = 0.6, 4.5, 0.02
# The mixture has missed a place if it offers it this many times too seldom.
_MISSED, _MENDING = 20, 0.2
_MOST_RESTARTS = 20


class Run(NamedTuple):
    """`places` is [unknown, draw, chain], and empty unless the chains have mixed."""

    outcome: Outcome
    places: Values = np.empty((0, 0, 0))
    least_squares: float = nan
    effective_share: float = nan
    log_evidence: float = nan
    log_evidence_error: float = nan


def population(unknowns: int) -> int:
    return 512 if unknowns <= 4 else 1024 if unknowns <= 8 else 2048


def sample(posterior: Posterior, random: Generator, hints: Values, draws: int, limit: int) -> Run:
    """At least so many draws, within `limit` evaluations. `hints` are places of possible modes."""
    particles = Particles(posterior, random, population(posterior.size))
    if not _find_domain(particles):
        return Run(Outcome.OUTSIDE_DOMAIN)
    freedom = max(min(posterior.freedom, 2 * posterior.size + 2), 3)
    rate = 1.0
    while particles.sharpness < 1:
        if posterior.evaluations > limit:
            return Run(Outcome.NOT_MIXED)
        rate = _temper(particles, freedom)

    length = max(ceil(draws / particles.count), _SHORTEST_CHAIN)
    sweeps, cloud, weight = min(ceil(1.2 / max(rate, 0.01)), 8), particles.places, 1.0
    run = Run(Outcome.NOT_MIXED)
    while run.outcome != Outcome.CONVERGED:
        mixture = fit_mixture(cloud, np.full(cloud.shape[1], weight), freedom)
        particles.aim(mixture, 1.0)
        if missed := _missed(particles, hints):
            particles.aim(Mixture(mixture.components.joined(missed, _MENDING), freedom), 1.0)
        # Chains that have a new mode to find are given as long again to find it.
        cost = particles.count * length * sweeps * (1 + (rate < _EASY)) * (1 + bool(missed))
        if posterior.evaluations + cost > limit:
            return run
        if missed:
            _chains(particles, length, sweeps, rate < _EASY)
        run, cloud, heaviest, rate = _chains(particles, length, sweeps, rate < _EASY)
        hints, weight = np.column_stack([hints, heaviest]), max(run.effective_share, 0.5)
        sweeps *= 2
    return run


def _find_domain(particles: Particles) -> bool:
    """Draw again where the model has no value. False if it has one almost nowhere."""
    posterior = particles.posterior
    for _ in range(_MOST_RESTARTS):
        if (valid := particles.squares < inf).mean() > 0.5:
            break
        fresh = Particles(posterior, particles.random, particles.count)
        useful = np.flatnonzero(fresh.squares < inf)[: (~valid).sum()]
        spare = np.flatnonzero(~valid)[: len(useful)]
        particles.places[:, spare] = fresh.places[:, useful]
        particles.squares[spare] = fresh.squares[useful]
    return bool((particles.squares < inf).sum() > 4 * (posterior.size + 1))


def _temper(particles: Particles, freedom: float) -> float:
    """One stage: sharpen, resample and move. Returns the share of jumps that succeed."""
    sharpness, weights = _sharpened(particles)
    mixture = fit_mixture(particles.places, weights, freedom)
    ladder = (np.arange(particles.count) + particles.random.random()) / particles.count
    running = weights.cumsum()
    particles.keep(particles.random.permutation(running.searchsorted(ladder * running[-1])))
    particles.aim(mixture, sharpness)
    jumped, rates = np.zeros(particles.count, bool), list[float]()
    while jumped.mean() < _JUMPED and len(rates) < _MOST_SWEEPS:
        moved = particles.jump()[0]
        jumped |= moved
        rates.append(moved.mean())
        if rates[-1] < _EASY:
            particles.step()
    return float(np.mean(rates))


def _sharpened(particles: Particles) -> tuple[float, Values]:
    """The next sharpness, and weights for it that add up to the number of effective particles."""
    likelihood, valid = particles.posterior.log_likelihood, particles.squares < inf
    squares = particles.squares[valid]
    before = likelihood(squares, particles.sharpness)

    def weights(sharpness: float) -> Values:
        logs = likelihood(squares, sharpness) - before
        found = np.exp(logs - logs.max())
        return np.asarray(found * (found.sum() / (found @ found)))

    wanted, sharpness = _SURVIVING * len(squares), 1.0
    if weights(sharpness).sum() < wanted:
        low, high = log(particles.sharpness or 1e-3 / np.quantile(squares, 0.75)), 0.0
        while high - low > 0.05 or high == 0:
            middle = (low + high) / 2
            enough = weights(np.exp(middle)).sum() > wanted
            low, high = (middle, high) if enough else (low, middle)
        sharpness = np.exp(high)
    found = np.zeros(particles.count)
    found[valid] = weights(sharpness)
    return sharpness, found


def _missed(particles: Particles, hints: Values) -> Components | None:
    """Components for the hints at which the mixture is too thin, and that have mass to matter."""
    if not hints.size:
        return None
    posterior = particles.posterior
    usual = np.median(particles.excess(particles.places, particles.squares))
    excess = particles.excess(hints, posterior.squares(hints)) - usual
    if not (thin := excess > log(_MISSED)).any():
        return None
    means = hints.T[thin]
    scales = np.array([posterior.linearised(place) for place in means])
    masses = (excess + particles.mixture.log_density(hints))[thin]
    masses += np.linalg.slogdet(2 * np.pi * scales)[1] / 2
    if not (matter := masses > log(1e-4)).any():
        return None
    return Components(np.ones(matter.sum()), means[matter], scales[matter])


def _chains(
    particles: Particles, length: int, sweeps: int, stepping: bool
) -> tuple[Run, Values, Values, float]:
    """A draw after every so many `sweeps`.

    Returns the run, all its places, the offer of greatest weight, and the share of jumps taken.
    """
    logs, rates, heaviest = list[Values](), [], (-inf, particles.places[:, 0])

    def states() -> Iterator[Values]:
        nonlocal heaviest
        for sweep in range(1, length * sweeps + 1):
            moved, offers, weights = particles.jump()
            logs.append(weights)
            rates.append(moved.mean())
            if weights.max() > heaviest[0]:
                heaviest = weights.max(), offers[:, weights.argmax()]
            if stepping:
                particles.step()
            if sweep % sweeps == 0:
                yield np.vstack([particles.places, particles.squares])

    traces = np.stack([*states()], 1)
    places, share = traces[:-1], effective_share(traces)
    weights = np.exp(np.concatenate(logs) - heaviest[0])
    run = Run(Outcome.NOT_MIXED, effective_share=share)
    if share >= _EFFECTIVE and drift(traces) < _DRIFT and weights.sum() > 1 / _HEAVIEST:
        evidence = log(weights.mean()) + heaviest[0] + particles.posterior.log_constant
        error = weights.std() / weights.mean() / len(weights) ** 0.5
        run = Run(Outcome.CONVERGED, places, traces[-1].min(), share, evidence, error)
    return run, places.reshape(len(places), -1), heaviest[1], float(np.mean(rates))
