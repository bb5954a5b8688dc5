"""The soil models: their constants, yield surfaces, elasticity and permeability."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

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

    @property
    def nonlinear(self) -> Array:
        return self.model != MODELS.index("elastic")

    @property
    def plastic(self) -> Array:
        return self.model >= MODELS.index("cam_clay")


class Clay(NamedTuple):
    """The constants of the stress update. They are finite for linear soil too, which ignores them.

    The yield function is f = hardening (ln(p/p0) + g(eta)/M), where eta is the distance of the
    stress ratio from `eta0`, the axis of the surface. `stiffening` is the elastic K/p, and `ratio`
    is plastic over elastic compression. Inverses are held because XLA compiles each division that
    is used twice as a loop of its own.
    """

    model: Array
    softening: Array
    stiffening: Array
    hardening: Array
    ratio: Array
    inverse_ratio: Array
    M: Array
    inverse_M: Array
    p0: Array
    eta0: Array
    rounding: Array
    alpha: Array
    inverse_alpha: Array
    v0: Array

    def follows(self, name: str) -> Array:
        return self.model == MODELS.index(name)

    @property
    def nonlinear(self) -> Array:
        return ~self.follows("elastic")

    @property
    def plastic(self) -> Array:
        return self.nonlinear & ~self.follows("nonlinear_elastic")

    @property
    def viscous(self) -> Array:
        return self.follows("viscoplastic")

    @property
    def softens(self) -> Array:
        return self.softening > 0


def at_rest(sigma_v: Array, K0: Array) -> tuple[Array, Array]:
    """p and q1 under a vertical stress, with K0 times as much horizontally."""
    return sigma_v * (1 + 2 * K0) * (1 / 3), sigma_v * (1 - K0)


def initial_stress(soil: Soil) -> Array:
    """The four components of the effective stress before loading."""
    p, q = at_rest(soil.sigma_v0, soil.K0)
    return jnp.stack([p, q, jnp.zeros_like(p), jnp.zeros_like(p)])


def clay_constants(soil: Soil, rounding: Array, softening: Array) -> Clay:
    """The constants whose yield surface passes through the preconsolidation stress."""
    p, q = at_rest(jnp.where(soil.nonlinear, soil.OCR * soil.sigma_v0, 1), soil.K0_nc)
    irreversible = jnp.where(soil.plastic, soil.lam - soil.kappa, soil.kappa)
    clay = Clay(
        model=soil.model,
        softening=jnp.full_like(p, softening),
        stiffening=(1 + soil.e0) / soil.kappa,
        hardening=irreversible / (1 + soil.e0),
        ratio=irreversible / soil.kappa,
        inverse_ratio=soil.kappa / irreversible,
        M=soil.M,
        inverse_M=1 / soil.M,
        p0=p,
        eta0=q / p,
        rounding=jnp.full_like(p, rounding),
        alpha=soil.alpha,
        inverse_alpha=1 / soil.alpha,
        v0=soil.v0,
    )
    isotropic = clay.follows("cam_clay") | clay.follows("modified_cam_clay")
    return clay._replace(
        p0=p * jnp.exp(jnp.where(isotropic, surface(clay, q / p)[0] * clay.inverse_M, 0)),
        eta0=jnp.where(isotropic, 0, q / p),
    )


@jax.custom_jvp
def inverse_root(x: Array) -> Array:
    """1/sqrt(x), with a derivative that needs no division."""
    return lax.rsqrt(x)


inverse_root.defjvps(lambda change, root, _: -0.5 * root**3 * change)


def surface(clay: Clay, eta: Array) -> tuple[Array, Array]:
    """g(eta), the shape of the yield surface, and its slope.

    Modified Cam-clay has g = M ln(1 + eta^2/M^2). The others have the cone g = eta, whose tangent
    is singular at its vertex, where every point at rest lies. So it is rounded into a hyperbola.
    """
    elliptic = clay.follows("modified_cam_clay")
    square = jnp.where(elliptic, 1 + (eta * clay.inverse_M) ** 2, eta**2 + clay.rounding**2)
    inverse = inverse_root(square)
    return (
        jnp.where(elliptic, clay.M * jnp.log(square), square * inverse - clay.rounding),
        eta * inverse * jnp.where(elliptic, 2 * inverse * clay.inverse_M, 1),
    )


def yield_function(clay: Clay, p: Array, eta: Array) -> Array:
    """f: the plastic volume strain that an inviscid clay needs to carry this stress."""
    return clay.hardening * (jnp.log(p / clay.p0) + surface(clay, eta)[0] * clay.inverse_M)


def log_age(clay: Clay, time: Array) -> Array:
    """ln(v0 t/alpha), kept finite at t = 0."""
    return jnp.log(jnp.maximum(clay.v0 * time * clay.inverse_alpha, 1e-30))


def surface_size(clay: Clay, hardened: Array, age: Array) -> Array:
    """The greatest f that is elastic after the plastic volume strain `hardened`.

    For viscoplastic clay this is alpha ln(1 + exp(f/alpha + age)) = hardened, solved for f.
    """
    spent = -jnp.expm1(-jnp.maximum(hardened, 1e-100) * clay.inverse_alpha)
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
