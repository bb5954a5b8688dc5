"""The soil models: their constants, yield surfaces, elasticity and permeability."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

MODELS = (
    "elastic",
    "nonlinear_elastic",
    "cam_clay",
    "modified_cam_clay",
    "sekiguchi_ohta",
    "viscoplastic",
)


class Soil(NamedTuple):
    """A soil as an engineer describes it. `model` is an index into `MODELS`."""

    model: Array
    G: Array
    nu: Array
    k: Array
    k_x: Array
    sigma_v0: Array
    K0: Array
    lam: Array
    kappa: Array
    e0: Array
    lambda_k: Array
    M: Array
    OCR: Array
    K0_nc: Array
    alpha: Array
    v0: Array

    def follows(self, name: str) -> Array:
        return self.model == MODELS.index(name)

    @property
    def nonlinear(self) -> Array:
        return ~self.follows("elastic")

    @property
    def plastic(self) -> Array:
        return self.model >= MODELS.index("cam_clay")


class Clay(NamedTuple):
    """The constants of the stress update. They are finite for linear soil too, which ignores them.

    The yield function is f = hardening (ln(p/p0) + g(eta)/M), where eta is the distance of the
    stress ratio from `eta0`, the axis of the surface.
    """

    nonlinear: Array
    plastic: Array
    viscous: Array
    elliptic: Array
    softens: Array
    swelling: Array
    hardening: Array
    M: Array
    p0: Array
    eta0: Array
    rounding: Array
    alpha: Array
    v0: Array


def at_rest(sigma_v: Array, K0: Array) -> tuple[Array, Array]:
    """p and q1 under a vertical stress, with K0 times as much horizontally."""
    return sigma_v * (1 + 2 * K0) / 3, sigma_v * (1 - K0)


def initial_stress(soil: Soil) -> Array:
    """The four components of the effective stress before loading."""
    p, q = at_rest(soil.sigma_v0, soil.K0)
    return jnp.stack([p, q, jnp.zeros_like(p), jnp.zeros_like(p)])


def clay_constants(soil: Soil, rounding: Array, softens: Array) -> Clay:
    """The constants whose yield surface passes through the preconsolidation stress."""
    p, q = at_rest(jnp.where(soil.nonlinear, soil.OCR * soil.sigma_v0, 1), soil.K0_nc)
    clay = Clay(
        nonlinear=soil.nonlinear,
        plastic=soil.plastic,
        viscous=soil.follows("viscoplastic"),
        elliptic=soil.follows("modified_cam_clay"),
        softens=softens,
        swelling=soil.kappa / (1 + soil.e0),
        hardening=jnp.where(soil.plastic, soil.lam - soil.kappa, soil.kappa) / (1 + soil.e0),
        M=soil.M,
        p0=p,
        eta0=q / p,
        rounding=rounding,
        alpha=soil.alpha,
        v0=soil.v0,
    )
    isotropic = clay.elliptic | soil.follows("cam_clay")
    return clay._replace(
        p0=jnp.where(isotropic, p * jnp.exp(surface(clay, q / p)[0] / soil.M), p),
        eta0=jnp.where(isotropic, 0, q / p),
    )


def surface(clay: Clay, eta: Array) -> tuple[Array, Array]:
    """g(eta), the shape of the yield surface, and its slope.

    The cone g = eta has a singular tangent at its vertex, where every point at rest lies, so it
    is rounded into a hyperbola.
    """
    root = jnp.sqrt(eta**2 + clay.rounding**2)
    square = (eta / clay.M) ** 2
    return (
        jnp.where(clay.elliptic, clay.M * jnp.log1p(square), eta**2 / (root + clay.rounding)),
        eta / jnp.where(clay.elliptic, clay.M * (1 + square) / 2, root),
    )


def yield_function(clay: Clay, p: Array, eta: Array) -> Array:
    """f: the plastic volume strain that an inviscid clay needs to carry this stress."""
    return clay.hardening * (jnp.log(p / clay.p0) + surface(clay, eta)[0] / clay.M)


def log_age(clay: Clay, time: Array) -> Array:
    """ln(v0 t/alpha), kept finite at t = 0."""
    return jnp.log(jnp.maximum(clay.v0 * time / clay.alpha, 1e-30))


def surface_size(clay: Clay, hardened: Array, age: Array) -> Array:
    """The greatest f that is elastic after the plastic volume strain `hardened`.

    For viscoplastic clay this is alpha ln(1 + exp(f/alpha + age)) = hardened, solved for f.
    """
    spent = -jnp.expm1(-jnp.maximum(hardened, 1e-100) / clay.alpha)
    return hardened + jnp.where(clay.viscous, clay.alpha * (jnp.log(spent) - age), 0)


def shear_modulus(soil: Soil, volume_strain: Array) -> Array:
    """G, which grows as the void ratio falls, in step with p on the normal compression line."""
    exponent = jnp.clip((1 + soil.e0) * volume_strain / soil.lam, -5, 5)
    return soil.G * jnp.exp(jnp.where(soil.nonlinear, exponent, 0))


def bulk_modulus(soil: Soil) -> Array:
    """K of a linear soil."""
    return 2 * soil.G * (1 + soil.nu) / (3 * (1 - 2 * soil.nu))


def permeability_ratio(soil: Soil, volume_strain: Array) -> Array:
    """The permeability over its initial value."""
    exponent = jnp.clip(-(1 + soil.e0) * volume_strain / soil.lambda_k, -7, 7)
    return jnp.exp(jnp.where(soil.nonlinear, exponent, 0))
