"""The outputs of a solved footing, in their units."""

from collections.abc import Collection
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from kernels.elementary import nonzero
from kernels.layered.rectangle import ON_EDGE
from sweep.core.errors import InputError
from sweep.models.footing.case import Case
from sweep.models.footing.checks import STEPPED
from sweep.models.footing.interface import MOMENTS, ON_SLAB, REACTIONS, SINGULAR

# A point has lifted where less than this share of the cells round it touch.
_LIFTED = 0.1


def overall(case: Case, outputs: Collection[str], lifts: bool) -> dict[str, Array]:
    """The outputs of the footing as a whole."""
    footing, (mean, tilt_x, tilt_y) = case.footing, case.footing.plane
    values = {
        "mean_settlement": mean * case.unit * case.scale,
        "tilt_x": tilt_x * case.scale,
        "tilt_y": tilt_y * case.scale,
        "subgrade_reaction": case.mean_pressure / (mean * case.unit),
        "contact_fraction": jnp.ones(()),
    }
    if lifts and "contact_fraction" in outputs:
        values["contact_fraction"] = _stepped(footing.contact_fraction, values["mean_settlement"])
    if any(name in outputs for name in REACTIONS):
        values["unloaded"] = (footing.contact.forces == 0).all()
    return values


def at_point(
    case: Case, x: Array, y: Array, nu: Array, outputs: Collection[str], lifts: bool
) -> dict[str, Array]:
    """Those of the other outputs that are wanted, and the flags that concern them."""
    footing, unit, scale = case.footing, case.unit, case.scale
    cells, (forces, touching, *_) = footing.cells, footing.contact
    x, y = x / unit, y / unit
    reach = cells.reach(x, y)
    outside, on_edge = reach > 1 + ON_EDGE, abs(reach - 1) <= ON_EDGE
    settlement = footing.settlement(x, y)
    values = {"settlement": settlement * unit * scale}
    share = cells.share_around(touching, x, y) if lifts else jnp.ones(())
    if any(name in outputs for name in ON_SLAB):
        values["off_footing"] = outside
    if any(name in outputs for name in SINGULAR):
        pressure = jnp.where(outside, 0, cells.pressure(forces, x, y))
        if lifts:
            # The spline ripples on into the lifted zone.
            pressure = jnp.where((pressure < 0) | (share < _LIFTED), 0, pressure)
        values["contact_pressure"] = pressure * scale
        reaction = pressure / (nonzero(settlement) * unit)
        values |= {
            "local_subgrade_reaction": jnp.where(pressure == 0, 0, reaction),
            "on_edge": on_edge,
        }
    if "surface_settlement" in outputs:
        ground = cells.surface(forces, x, y)
        under = jnp.where((share < 1 - ON_EDGE) & (ground > settlement), ground, settlement)
        values["surface_settlement"] = jnp.where(outside, ground, under) * unit * scale
    if any(name in outputs for name in MOMENTS):
        _, xx, yy, xy = footing.bent(x, y)
        curvatures = zip(MOMENTS, (xx + nu * yy, yy + nu * xx, (1 - nu) * xy), strict=True)
        values |= {name: -curvature * unit**2 * scale for name, curvature in curvatures}
    return values


@jax.custom_jvp
def _stepped(fraction: Array, settlement: Array) -> Array:
    """`fraction`, which refuses a derivative by whatever moves `settlement`."""
    return fraction


@_stepped.defjvp
def _stepped_jvp(*_: Any) -> Any:
    raise InputError(STEPPED)
