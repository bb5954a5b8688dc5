"""A footing solved under its loads, and what can be read from it."""

from typing import NamedTuple, Protocol

import jax.numpy as jnp
import numpy as np
from jax import Array

from kernels.footing.cells import Cells
from kernels.footing.columns import Bent
from kernels.footing.contact import Contact, Equations, press
from kernels.staging import stage


class Bending(Protocol):
    """A free slab of unit stiffness under its loads, apart from its rigid motion."""

    @property
    def plane(self) -> Array:
        """The mean and the two tilts of its deflection, which the ground's forces do not change."""

    def flexibility(self) -> Array:
        """For each part, the mean deflection of each cell under a unit force on each."""

    def sag(self) -> Array:
        """The mean deflection of each cell under the loads alone, by quadrants."""

    def shares(self, forces: Array) -> Array:
        """The size of each of its shapes, once the ground pushes back with `forces`."""

    def bent(self, shares: Array, x: Array, y: Array) -> Bent:
        """The deflection at a point."""


class Footing(NamedTuple):
    """`motion` is the rigid settlement and two tilts. `give` is 1/D, or None if it is rigid."""

    cells: Cells
    contact: Contact
    motion: Array
    slab: Bending | None
    give: Array | None

    @staticmethod
    def under(
        resultants: Array, cells: Cells, slab: Bending | None, give: Array | None, most_steps: int
    ) -> "Footing":
        """Solve under loads whose force and first moments in x and y are `resultants`."""
        symmetry, flexibility = cells.symmetry, cells.flexibility()
        sag = jnp.zeros(flexibility.shape[:2])
        if slab and give is not None:
            flexibility, sag = flexibility + give * stage(slab.flexibility()), give * slab.sag()
        moving = np.flatnonzero([True, not symmetry.even_x, not symmetry.even_y])
        flips = np.vstack([np.ones(symmetry.count), 1 - 2 * symmetry.odd]).T[..., None]
        motions = flips * jnp.stack([jnp.ones_like(cells.areas), *cells.centres])
        carried = resultants[moving] * (symmetry.count / 4)
        equations = stage(Equations(flexibility, motions[:, moving], sag, carried))
        contact = stage(press(symmetry, equations, most_steps))
        return Footing(cells, contact, jnp.zeros(3).at[moving].set(contact.motion), slab, give)

    @property
    def plane(self) -> Array:
        """The mean settlement, and the two tilts of the plane that fits the settlement best."""
        if self.slab and self.give is not None:
            return self.motion + self.give * self.slab.plane
        return self.motion

    @property
    def contact_fraction(self) -> Array:
        lifted = (~self.contact.touching).astype(float).mean(0)
        return 1 - lifted @ self.cells.areas / self.cells.areas.sum()

    def bent(self, x: Array, y: Array) -> Bent:
        """The slab at a point, were its stiffness one."""
        assert self.slab
        return self.slab.bent(self.slab.shares(self.contact.forces), x, y)

    def settlement(self, x: Array, y: Array) -> Array:
        rigid = self.motion[0] + self.motion[1] * x + self.motion[2] * y
        return rigid if self.give is None else rigid + self.give * self.bent(x, y).w
