"""The ground round one tunnel, in whichever of the three stress fields."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from kernels.tensor import PlaneStress
from kernels.tunnel.half_plane import Series, half_plane_stress
from kernels.tunnel.kirsch import gravity_stress, uniform_stress
from kernels.tunnel.polar import Place, PolarStress


class Ground(NamedTuple):
    """A stress field. `series` and `unroll` are those of `half_plane_stress`."""

    field: str
    out_of_plane: str
    depth: Array
    k0: Array
    nu: Array
    series: Series[Array] | None = None
    unroll: int = 1

    def overburden(self, place: Place) -> Array:
        """The vertical stress before excavation."""
        return self.depth if self.field == "uniform" else self.depth - place.r * place.sin

    def before(self, place: Place) -> tuple[PlaneStress, Array]:
        """The stress in the plane and across it, before excavation."""
        vertical = self.overburden(place)
        return PlaneStress(vertical, self.k0 * vertical, 0 * vertical), self.k0 * vertical

    def after(self, place: Place) -> tuple[PolarStress, Array]:
        """The stress in the plane and across it, after excavation."""
        if self.series is not None:
            stress = half_plane_stress(self.series, self.depth, self.k0, place, self.unroll)
        elif self.field == "gravity":
            stress = gravity_stress(self.depth, self.k0, self.nu, place)
        else:
            stress = uniform_stress(self.depth, self.k0, place)
        vertical = self.overburden(place)
        change = stress.sigma_r + stress.sigma_theta - (1 + self.k0) * vertical
        across = {
            "plane_strain": self.k0 * vertical + self.nu * change,
            "at_rest": self.k0 * vertical,
            "at_axis": self.k0 * self.depth,
            "zero": jnp.zeros(()),
        }
        return stress, across[self.out_of_plane]
