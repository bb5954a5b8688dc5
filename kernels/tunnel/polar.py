"""Places and stresses about a tunnel's axis."""

from typing import NamedTuple

from jax import Array

from kernels.tensor import PlaneStress


class Place(NamedTuple):
    """A point `r` radii from the axis, at an angle from the right springline towards the crown."""

    r: Array
    cos: Array
    sin: Array

    @property
    def cos2(self) -> Array:
        return self.cos**2 - self.sin**2

    @property
    def sin2(self) -> Array:
        return 2 * self.sin * self.cos


class PolarStress(NamedTuple):
    """The components of stress in the plane of the tunnel's section."""

    sigma_r: Array
    sigma_theta: Array
    tau_r_theta: Array


def to_cartesian(stress: PolarStress, place: Place) -> PlaneStress:
    """The same stress along x, to the right, and z, downwards."""
    radial, hoop, shear = stress
    centre, half_difference = (radial + hoop) / 2, (hoop - radial) / 2
    excess = half_difference * place.cos2 + shear * place.sin2
    return PlaneStress(
        sigma_z=centre + excess,
        sigma_x=centre - excess,
        tau_xz=half_difference * place.sin2 - shear * place.cos2,
    )


def to_polar(stress: PlaneStress, place: Place) -> PolarStress:
    """The inverse of `to_cartesian`."""
    vertical, horizontal, shear = stress
    centre, half_difference = (vertical + horizontal) / 2, (vertical - horizontal) / 2
    excess = half_difference * place.cos2 + shear * place.sin2
    return PolarStress(
        sigma_r=centre - excess,
        sigma_theta=centre + excess,
        tau_r_theta=half_difference * place.sin2 - shear * place.cos2,
    )
