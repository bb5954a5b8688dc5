"""A stack of elastic layers, and the layer in which a point lies."""

from collections.abc import Sequence
from functools import reduce
from itertools import accumulate
from sys import float_info
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from kernels.elementary import by_precision

# A depth of 0.3 is on the interface under layers of 0.1 and 0.2, though their sum is not 0.3.
_ROUNDING = 64 * float_info.epsilon, 1e-6


class Ground(NamedTuple):
    """Layers from the top down. With as many thicknesses as moduli, a rigid base lies below.

    `slip` has an entry for the underside of each layer that has a thickness; None is bonded.
    """

    E: Sequence[Array]
    nu: Sequence[Array]
    h: Sequence[Array]
    slip: Sequence[Array | None]

    @property
    def on_base(self) -> bool:
        return len(self.h) == len(self.E)

    @property
    def two_g(self) -> list[Array]:
        """Twice each layer's shear modulus."""
        return [E / (1 + nu) for E, nu in zip(self.E, self.nu, strict=True)]

    @property
    def top_compliance(self) -> Array:
        """k times the settlement under a unit wave of pressure, were the top layer a half-space."""
        return 2 * (1 - self.nu[0] ** 2) / self.E[0]

    @property
    def contrast(self) -> Array:
        """The greatest modulus over the least."""
        return reduce(jnp.maximum, self.E) / reduce(jnp.minimum, self.E)

    def in_units_of(self, length: Array) -> "Ground":
        return self._replace(h=[h / length for h in self.h])


class Place(NamedTuple):
    """A depth, with the index and the material of its layer and its distances to that one's faces.

    In a half-space the distance to the bottom is zero.
    """

    z: Array
    layer: Array
    from_top: Array
    to_bottom: Array
    two_g: Array
    nu: Array


def surface(ground: Ground) -> Place:
    """The place at z = 0."""
    zero = jnp.zeros(())
    to_bottom = ground.h[0] if ground.h else zero
    return Place(zero, jnp.zeros((), int), zero, to_bottom, ground.two_g[0], ground.nu[0])


def locate(ground: Ground, z: Array, below: Array) -> Place:
    """The place at depth `z`. On an interface it is in the upper layer, unless `below`."""
    if not ground.h:
        return surface(ground)._replace(z=z, from_top=z)
    faces = jnp.stack([jnp.zeros(()), *accumulate(ground.h)])
    interfaces = faces[1 : len(ground.E)]
    layer = jnp.sum(z > interfaces * (1 + jnp.where(below, -1, 1) * by_precision(*_ROUNDING)))
    bottom = faces[jnp.minimum(layer + 1, len(ground.h))]
    return Place(
        z=z,
        layer=layer,
        from_top=z - faces[layer],
        to_bottom=jnp.where(layer < len(ground.h), bottom - z, 0),
        two_g=jnp.stack(ground.two_g)[layer],
        nu=jnp.stack(list(ground.nu))[layer],
    )


def below_base(ground: Ground, z: Array) -> Array:
    """Whether depth `z` lies within the rigid base."""
    return (
        z > sum(ground.h) * (1 + by_precision(*_ROUNDING)) if ground.on_base else jnp.asarray(False)
    )
