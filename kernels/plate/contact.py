"""The contact problem of a disc of unit radius, for any basis of pressures."""

from typing import NamedTuple, Protocol

import jax.numpy as jnp
import numpy as np
from jax import Array

from kernels.elimination import solve
from kernels.layered.wavenumbers import Quadrature, Table, taper
from kernels.special.bessel import j0
from kernels.staging import stage


class Basis(Protocol):
    """Pressures on the disc, and as many measures of the settlement under it.

    Settlements are those of a half-space on which 2 (1 - nu^2)/E is one.
    """

    def flexibility(self) -> Table:
        """Each measure (row) under each pressure (column)."""

    def level(self) -> Table:
        """Each measure of a uniform unit settlement."""

    def forces(self) -> Table:
        """The resultant of each pressure."""

    def transforms(self, k: Table) -> Table:
        """The Hankel transform of each pressure, at the wavenumbers `k`."""

    def measures(self, k: Table) -> Table:
        """Each measure of the settlement J0(k r)."""

    def samples(self) -> Table:
        """Each pressure (column) at enough places (rows) to find where a sum of them pulls."""

    def pressures(self, r: Array) -> Array:
        """Each pressure at r < 1."""

    def settlements(self, r: Array) -> Array:
        """The settlement under each pressure at r > 1."""

    def too_few(self, shares: Array, thickness: Array) -> Array:
        """Whether the basis is too coarse for a solution, under a top layer of `thickness`."""


class Contact(NamedTuple):
    """The share of each of a basis's pressures, and their resultant, for a unit settlement."""

    shares: Array
    force: Array


class Plate(NamedTuple):
    """A basis, with all that can be worked out before the ground is known.

    `layering[n]` is the flexibility that a unit of the ground's response at node n adds, and
    `transforms` are the basis's at the rule's wavenumbers.
    """

    basis: Basis
    rule: Quadrature | None
    layering: Table | None
    transforms: Table | None

    @staticmethod
    def of(basis: Basis, rule: Quadrature | None) -> "Plate":
        if rule is None:
            return Plate(basis, None, None, None)
        measures, transforms = basis.measures(rule.k) * rule.dk, basis.transforms(rule.k)
        layering = np.array([(measures * node) @ transforms.T for node in rule.interpolation.T])
        return Plate(basis, rule, layering, transforms)

    def press(self, compliance: Array, response: Array | None) -> Contact:
        """Solve for a unit settlement, on a top layer of `compliance` plus W at the nodes."""
        if response is None or self.layering is None:
            shares = np.linalg.solve(self.basis.flexibility(), self.basis.level()) / compliance
        else:
            matrix = compliance * self.basis.flexibility() + jnp.tensordot(
                response, self.layering, 1
            )
            shares = solve(matrix, jnp.asarray(self.basis.level()))
        shares = stage(jnp.asarray(shares))
        return Contact(shares, shares @ self.basis.forces())

    def pulls(self, contact: Contact) -> Array:
        """Whether the pressure is negative anywhere, by more than its error."""
        return (contact.shares @ self.basis.samples().T).min() < -1e-5 * contact.force

    def pressure(self, contact: Contact, r: Array) -> Array:
        """The contact pressure at `r`, which is zero from the rim outwards."""
        inside = stage(self.basis.pressures(jnp.where(r < 1, r, 0)))
        return jnp.where(r < 1, contact.shares @ inside, 0)

    def surface(
        self, contact: Contact, compliance: Array, response: Array | None, r: Array
    ) -> Array:
        """The settlement of the surface at `r`, which is one under the disc."""
        outside = jnp.where(r > 1, r, 2)
        settlement = compliance * (contact.shares @ stage(self.basis.settlements(outside)))
        if response is not None and (rule := self.rule) and self.transforms is not None:
            transform = contact.shares @ (self.transforms * rule.dk)
            waves = stage(j0(outside * rule.k) * taper((outside - 1) * rule.k))
            settlement += stage(transform * (response @ rule.interpolation.T)) @ waves
        return jnp.where(r > 1, settlement, 1)
