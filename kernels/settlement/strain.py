"""Strain from effective stress: linear, or logarithmic with memory and creep (NEN-Bjerrum).

    strain = mv (se - s0) + RR log10(se/s0) + (CR - RR) log10(p/p0)
    p^N    = p0^N + integral(se^N dt)/tau,     N = (CR - RR)/Ca

Without creep N is infinite, and p is the greatest stress so far. Stresses are carried as their
logarithms, since their N-th powers overflow.
"""

from math import log
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from kernels.elementary import loop_log

LN_10 = log(10)
# The effective stress is kept above this share of the geostatic one.
FLOOR = 0.1
# Stands for 1/N where there is no creep.
_NO_CREEP = 1e-9


class Creep(NamedTuple):
    # 1/N.
    exponent: Array
    tau: Array
    age: Array


class Soil(NamedTuple):
    """The slopes are per unit of ln se. Either they or `mv` are zero."""

    mv: Array
    recompression: Array
    plastic: Array
    geostatic: Array
    initial: Array
    preconsolidation: Array
    creep: Creep | None

    @property
    def compression(self) -> Array:
        return self.recompression + self.plastic

    def effective(self, increase: Array) -> Array:
        return _larger(self.initial + increase, FLOOR * self.geostatic)

    def compressibility(self, greatest: Array) -> Array:
        """That of the flow: on the virgin line, at the greatest stress so far."""
        return self.mv + self.compression / greatest


class State(NamedTuple):
    """ln se and ln p."""

    stress: Array
    memory: Array


def creep(ca: Array, plastic_ratio: Array, tau: Array, age: Array) -> Creep:
    """`plastic_ratio` is CR - RR."""
    return Creep(ca / jnp.where(plastic_ratio > 0, plastic_ratio, 1) + _NO_CREEP, tau, age)


def initial_state(soil: Soil) -> State:
    stress, memory = loop_log(soil.initial), loop_log(soil.preconsolidation)
    if soil.creep:
        exponent, tau, age = soil.creep
        memory += exponent * jnp.log1p(age / tau * jnp.exp((stress - memory) / exponent))
    return State(stress, memory)


def advance(soil: Soil, state: State, increase: Array, dt: Array) -> State:
    """The state after a step, over which ln se is taken as linear in time.

    A step of no length leaves no memory, or stages that cancel at one instant would leave a peak.
    """
    stress, memory = loop_log(soil.effective(increase)), state.memory
    high = _larger(stress, state.stress)
    high = jnp.where((dt > 0) | (high < memory), high, memory)
    if not soil.creep:
        return State(stress, _larger(high, memory))
    power = 1 / soil.creep.exponent
    change, lead = power * abs(stress - state.stress), power * (high - memory)
    small = change < 1e-3
    mean = (1 - jnp.exp(-change)) * (1 / jnp.where(small, 1, change))
    weight = dt / soil.creep.tau * jnp.where(small, 1 - change * (1 / 2 - change / 6), mean)
    ahead = lead > 0
    ratio = jnp.exp(jnp.where(ahead, -lead, lead))
    growth = loop_log(jnp.where(ahead, ratio + weight, 1 + ratio * weight))
    return State(stress, jnp.where(ahead, high, memory) + soil.creep.exponent * growth)


def strain(soil: Soil, first: State, state: State, increase: Array) -> Array:
    memory = _larger(state.stress, state.memory)
    if soil.creep:
        memory = jnp.where(soil.creep.exponent > _NO_CREEP, state.memory, memory)
    elastic = soil.mv * increase + soil.recompression * (state.stress - first.stress)
    return elastic + soil.plastic * (memory - first.memory)


def primary_strain(soil: Soil, first: State, increase: Array) -> Array:
    """The hand calculation: one drained step of load, and no creep from then on."""
    state = State(loop_log(soil.effective(increase)), first.memory)
    return strain(soil._replace(creep=None), first, state, increase)


def unloaded_creep_time(soil: Soil, first: State, limit: float) -> Array:
    """ln of the time in which each cell would creep by the strain `limit` with no load."""
    assert soil.creep
    exponent, tau, _ = soil.creep
    ca = exponent * soil.plastic
    creeping = (exponent > _NO_CREEP) & (ca > 0)
    folds = limit / jnp.where(creeping, ca, 1)
    rest = folds + jnp.log(-jnp.expm1(-folds)) + (first.memory - first.stress) / exponent
    return jnp.where(creeping, jnp.log(tau) + rest, jnp.inf)


def _larger(a: Array, b: Array) -> Array:
    """Unlike `maximum`, which halves them at a tie, this takes the derivatives of `a` there."""
    return jnp.where(a >= b, a, b)
