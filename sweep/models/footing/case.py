"""One footing from a kernel's arguments: its cells, slab and loads, solved and flagged."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array

from kernels.footing.cells import Cells
from kernels.footing.circle import Sectors
from kernels.footing.columns import Columns
from kernels.footing.rectangle import Grid
from kernels.footing.round_slab import RoundSlab
from kernels.footing.slab import Slab, degree
from kernels.footing.solution import Bending, Footing
from kernels.layered import gaussians
from kernels.layered.ground import Ground
from kernels.layered.rectangle import ON_EDGE
from sweep.models import gaussian_ground
from sweep.models import ground as layers
from sweep.models.footing.interface import LEAST_CONTACT, MOMENTS, NARROWEST_COLUMN
from sweep.models.footing.setup import side

Given = Mapping[str, Any]
Flags = dict[str, Array]

_LEAST_STEPS = 30
# Tension below this share of the mean pressure is rounding.
_NO_TENSION = 1e-6
_EDGE_WAVES = 2.5


class Case(NamedTuple):
    """A solved footing, whose lengths are in `unit` and whose loads are to be times `scale`."""

    footing: Footing
    unit: Array
    scale: Array
    mean_pressure: Array
    flags: Flags


def solved(given: Given) -> Case:
    unit, ground, cells, flags = _on_ground(given)
    scale, pressure, columns = _loads(given, unit)
    area = 4 * cells.areas.sum()
    resultants = jnp.array([1.0, 0, 0]) * pressure * area
    if columns:
        resultants += jnp.stack([jnp.ones_like(columns.x), columns.x, columns.y]) @ columns.force
        half = columns.width / 2
        reach = cells.reach(abs(columns.x) + half, abs(columns.y) + half)
        flags["column_outside"] = reach.max() > 1 + ON_EDGE
    lifts = given["contact"] == "no_tension"
    if lifts:
        force, x, y = resultants
        within = cells.reach(x / force, y / force) < 1 - ON_EDGE
        flags["overturns"] = ~((force > 0) & within)

    give, (slab, doubts) = _give(given, unit), _slab(given, cells, columns)
    steps = max(_LEAST_STEPS, 2 * given["cells"]) * lifts
    footing = Footing.under(resultants, cells, slab, give, steps)
    if lifts:
        flags["overturns"] |= scale < 0
    flags |= {name: doubts.pop(name) for name in ["point_column"] if name in doubts}
    void = jnp.asarray(False)
    for raised in flags.values():
        void |= raised
    flags["no_contact_found"] = ~footing.contact.converged & ~void

    if lifts:
        doubts["small_contact"] = footing.contact_fraction < LEAST_CONTACT
    else:
        pressures = footing.contact.forces / cells.areas
        least = jnp.minimum(scale * pressures.min(), scale * pressures.max())
        doubts["lift_off"] = least < -_NO_TENSION * abs(scale * resultants[0]) / area
    if ground.h:
        doubts["coarse"] = cells.widest > ground.h[0]
    if give is not None:
        doubts["thin_slab"] = cells.widest**3 * give > ground.top_compliance
    flags |= {name: raised & ~void & footing.contact.converged for name, raised in doubts.items()}
    return Case(footing, unit, scale, resultants[0] / area, flags)


def _on_ground(given: Given) -> tuple[Array, Ground, Cells, Flags]:
    """The unit of length, the ground and the cells in that unit, and the ground's flags."""
    (symmetry, layering), count = given["setup"], side(given["cells"])
    if given["diameter"] is not None:
        unit = given["diameter"] / 2
        ground = layers.ground_from(given).in_units_of(unit)
        found, flags = layers.solve_ground(ground, layering and layering.rule, 1.0)
        response = (layering, found[1].surface.W) if found else None
        return unit, ground, Sectors(symmetry, count, ground.top_compliance, response), flags
    a, b = given["width"] / 2, given["length"] / 2
    unit = jnp.where(a <= b, a, b)
    ground = layers.ground_from(given).in_units_of(unit)
    fitted, flags = gaussian_ground.solve_ground(ground, layering)
    weights = ground.top_compliance * gaussians.half_space_weights()
    if fitted:
        weights += fitted[1].surface.W @ fitted[0].first
    return unit, ground, Grid(symmetry, count, a / unit, b / unit, weights), flags


def _loads(given: Given, unit: Array) -> tuple[Array, Array, Columns | None]:
    """A factor on all the loads, the uniform pressure, and the columns.

    A lone load is that factor itself. One solution then serves for all its sizes, even zero.
    """

    def place(axis: str, index: int) -> Array | float:
        at: Array | None = dict(enumerate(given[f"column_{axis}"])).get(index)
        return 0.0 if at is None else at

    rows = [(f, place("x", i), place("y", i)) for i, f in enumerate(given["column_force"])]
    if given["force"] is not None:
        rows.append((given["force"], given["eccentricity_x"], given["eccentricity_y"]))
    one, zero, pressure = jnp.ones(()), jnp.zeros(()), given["pressure"]
    if not rows:
        return pressure, one, None
    force, x, y = (jnp.stack(values) for values in zip(*rows, strict=True))
    width = zero if given["column_width"] is None else given["column_width"]
    scale, force = (force[0], one[None]) if len(rows) == 1 and pressure is None else (one, force)
    columns = Columns(force / unit**2, x / unit, y / unit, width / unit)
    return scale, zero if pressure is None else pressure, columns


def _give(given: Given, unit: Array) -> Array | None:
    """One over the slab's bending stiffness."""
    if given["thickness"] is None:
        return None
    stiffness = given["concrete_modulus"] * (given["thickness"] / unit) ** 3
    give: Array = 12 * (1 - given["concrete_nu"] ** 2) / stiffness
    return give


def _slab(given: Given, cells: Cells, columns: Columns | None) -> tuple[Bending | None, Flags]:
    """The slab, if its bending is needed, and the flags of the columns on it."""
    moments = any(name in given["outputs"] for name in MOMENTS)
    if given["thickness"] is None and not moments:
        return None, {}
    if not isinstance(cells, Grid):
        return RoundSlab(side(given["cells"]), given["concrete_nu"]), {}
    flags = {}
    if columns:
        flags["point_column"] = columns.width < NARROWEST_COLUMN * 2 * jnp.maximum(cells.a, cells.b)
    if columns and moments:
        # Along an edge, a column's moments vary over its distance from it, and polynomials follow.
        clear = jnp.minimum(
            (cells.a - abs(columns.x)) / cells.b, (cells.b - abs(columns.y)) / cells.a
        )
        flags["edge_column"] = clear.min() * degree(cells.side) < _EDGE_WAVES
    return Slab.of(cells, given["concrete_nu"], columns), flags
