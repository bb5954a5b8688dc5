"""Boussinesq's vertical stress under each shape of fill, for a pressure of one."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from kernels.elementary import safe_sqrt
from kernels.layered.disc import disc_state
from kernels.surface.boussinesq import rectangle_stress
from kernels.surface.strip import embankment_ramps, profile_stress, widening_ramps


class Load(NamedTuple):
    """`sizes` are those of its shape's function here, and (x, y) is that function's origin."""

    shape: str
    sizes: Sequence[Array]
    pressure: Array
    x: Array
    y: Array

    def stress(self, x: Array, y: Array, z: Array) -> Array:
        return self.pressure * _SHAPES[self.shape](x - self.x, y - self.y, z, *self.sizes)

    @property
    def thickest(self) -> Array:
        """An x at which it is at its thickest."""
        return self.x + (sum(self.sizes[:2]) / 2 if self.shape == "widening" else 0)


def _wide(x: Array, y: Array, z: Array) -> Array:
    return jnp.ones_like(z)


def _embankment(x: Array, y: Array, z: Array, crest: Array, left: Array, right: Array) -> Array:
    return profile_stress(embankment_ramps(jnp.ones(()), crest, left, right), x, z).sigma_z


def _widening(x: Array, y: Array, z: Array, old: Array, added: Array, new: Array) -> Array:
    return profile_stress(widening_ramps(jnp.ones(()), old, added, new), x, z).sigma_z


def _rectangle(x: Array, y: Array, z: Array, width: Array, length: Array) -> Array:
    return rectangle_stress(jnp.ones(()), width, length, x, y, z, jnp.asarray(0.5)).sigma_z


def _circle(x: Array, y: Array, z: Array, radius: Array) -> Array:
    def at(r: Array, depth: Array) -> Array:
        return -disc_state(r, depth, jnp.ones(()), jnp.asarray(0.5)).sigma_z

    r, depth = jnp.broadcast_arrays(safe_sqrt(x**2 + y**2) / radius, z / radius)
    return jax.vmap(at)(r.ravel(), depth.ravel()).reshape(r.shape)


_SHAPES: dict[str, Callable[..., Array]] = {
    "wide": _wide,
    "embankment": _embankment,
    "widening": _widening,
    "rectangle": _rectangle,
    "circle": _circle,
}
