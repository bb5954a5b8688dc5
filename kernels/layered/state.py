"""Stresses and strains at a point, from the parts that are continuous across a bonded interface."""

from typing import NamedTuple

from jax import Array

from kernels.layered.ground import Place
from kernels.tensor import Stress

# kPa over MPa.
_STRAIN = 1e-3


class State(NamedTuple):
    """Stresses (kPa) and strains (kPa/MPa), compression positive, and displacements (mm)."""

    sigma_z: Array
    tau_xz: Array
    tau_yz: Array
    eps_x: Array
    eps_y: Array
    eps_xy: Array
    u_x: Array
    u_y: Array
    u_z: Array

    def scaled(self, pressure: Array, length: Array) -> "State":
        """The state under `pressure`, from that under unit pressure in units of `length`."""
        return State(
            *(p * pressure for p in self[:6]), *(u * (pressure * length) for u in self[6:])
        )


def stresses(state: State, place: Place) -> Stress:
    """The stress tensor, by Hooke's law in a form that holds at nu = 0.5."""
    two_g, nu = place.two_g, place.nu
    confinement = nu / (1 - nu) * (state.sigma_z + two_g * (state.eps_x + state.eps_y))
    return Stress(
        sigma_x=confinement + two_g * state.eps_x,
        sigma_y=confinement + two_g * state.eps_y,
        sigma_z=state.sigma_z,
        tau_xy=two_g * state.eps_xy,
        tau_xz=state.tau_xz,
        tau_yz=state.tau_yz,
    )


def deformations(state: State, place: Place) -> dict[str, Array]:
    """The displacements, and the strain tensor as plain ratios."""
    two_g, nu = place.two_g, place.nu
    eps_z = ((1 - 2 * nu) * state.sigma_z / two_g - nu * (state.eps_x + state.eps_y)) / (1 - nu)
    strains = {
        "eps_x": state.eps_x,
        "eps_y": state.eps_y,
        "eps_z": eps_z,
        "eps_xy": state.eps_xy,
        "eps_xz": state.tau_xz / two_g,
        "eps_yz": state.tau_yz / two_g,
    }
    displacements = {"u_x": state.u_x, "u_y": state.u_y, "u_z": state.u_z}
    return {name: _STRAIN * strain for name, strain in strains.items()} | displacements
