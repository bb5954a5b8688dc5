"""The ground round one tunnel, in whichever of the three stress fields."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from kernels.staging import stage
from kernels.tensor import PlaneStress, mohr_circle
from kernels.tunnel.energy import State
from kernels.tunnel.half_plane import Series, half_plane_stress
from kernels.tunnel.kirsch import gravity_stress, uniform_stress
from kernels.tunnel.polar import Place, PolarStress


class Ground(NamedTuple):
    """A stress field. `series` and `unroll` are those of `half_plane_stress`.

    Stress is linear in k0. Given `ends`, the same ground with k0 = 0 and with k0 = 1, it is
    interpolated between them, so that all values of k0 share their work.
    """

    field: str
    out_of_plane: str
    depth: Array
    k0: Array
    nu: Array
    series: Series[Array] | None = None
    unroll: int = 1
    ends: tuple["Ground", ...] = ()

    def overburden(self, place: Place) -> Array:
        """The vertical stress before excavation."""
        return self.depth if self.field == "uniform" else self.depth - place.r * place.sin

    def before(self, place: Place) -> State:
        """The stress before excavation."""
        vertical = self.overburden(place)
        horizontal = self.k0 * vertical
        return State(*mohr_circle(PlaneStress(vertical, horizontal, 0 * vertical)), horizontal)

    def _in_plane(self, place: Place) -> PolarStress:
        if self.series is not None:
            return half_plane_stress(self.series, self.depth, self.k0, place, self.unroll)
        if self.field == "gravity":
            return gravity_stress(self.depth, self.k0, self.nu, place)
        return uniform_stress(self.depth, self.k0, place)

    def after(self, place: Place) -> tuple[PolarStress, State]:
        """The stress after excavation."""
        if self.ends:
            low, high = (end._in_plane(place) for end in self.ends)
            lines = stage([(a, b - a) for a, b in zip(low, high, strict=True)])
            stress = PolarStress(*(start + self.k0 * slope for start, slope in lines))
            centre, radius = mohr_circle(PlaneStress(*stress))
        else:
            stress = self._in_plane(place)
            centre, radius = stage(mohr_circle(PlaneStress(*stress)))
        vertical = self.overburden(place)
        across = {
            "plane_strain": self.k0 * vertical + self.nu * (2 * centre - (1 + self.k0) * vertical),
            "at_rest": self.k0 * vertical,
            "at_axis": self.k0 * self.depth,
            "zero": jnp.zeros(()),
        }
        return stress, State(centre, radius, across[self.out_of_plane])
