"""From the model's parameters to a column and its schedule, and what is wrong with them."""

from collections.abc import Mapping, Sequence
from math import pi, sqrt
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from kernels.elementary import nonzero
from kernels.settlement import drains, flow
from kernels.settlement.cells import Cells, cut, geometric_means, geostatic_stress
from kernels.settlement.history import Column
from kernels.settlement.loads import Load
from kernels.settlement.schedule import Schedule, plan
from kernels.settlement.strain import LN_10, Soil, creep
from kernels.staging import stage
from sweep.models.settlement.interface import DRAINAGE, SHAPES
from sweep.models.settlement.setup import Setup

Given = Mapping[str, Any]

# The diameter of a circle with the area that one drain serves, over the spacing, by pattern.
CELL_DIAMETERS = (sqrt(2 * sqrt(3) / pi), sqrt(4 / pi))
# In kPa: less than this is no stress.
_NO_STRESS = 1e-9
_GAUSS = 0.5 / sqrt(3)


class Case(NamedTuple):
    column: Column
    schedule: Schedule
    # The stages that are not old.
    loads: Sequence[Load]
    flags: dict[str, Array]


def build(given: Given, x: Array, setup: Setup) -> Case:
    count = max(len(given["pressure"]), len(given["height"]))
    loads = [_load(given, number) for number in range(count)]
    old, new = loads[: given["old_stages"]], loads[given["old_stages"] :]
    tip = None if given["drain_spacing"] is None else given["drain_depth"]
    cells = stage(cut(jnp.stack(given["h"]), tip, given["sublayers"]))

    def stresses(loads: Sequence[Load], z: Array) -> Array:
        each = [load.stress(x, given["y"], z) for load in loads]
        return jnp.stack(each) if each else jnp.zeros((0, *z.shape))

    def cell_means(loads: Sequence[Load]) -> Array:
        offsets = np.array([-_GAUSS, _GAUSS])[:, None, None] * cells.thickness
        return stresses(loads, cells.middles + offsets).mean(1)

    at_ends = stresses(old, cells.faces[:, [0, -1]]).sum(0)
    soil, m_at_ends, flags = _soil(given, cells, cell_means(old).sum(0), at_ends)
    seepage, flags["wide_smear"] = _seepage(given, cells, x)
    network = None
    # Linear layers alone flow alike under both couplings.
    if given["coupling"] == "linear" or not (given["CR"] or given["Cc"]):
        m = soil.compressibility(soil.preconsolidation)
        network = flow.linear_network(cells, seepage, m, m_at_ends)

    start, duration = (_members(given[name], count)[len(old) :] for name in ("start", "duration"))
    drain_start = given["drain_start"] if setup.late_drains else None
    end_time, rate = given["end_time"], _drainage_rate(given)
    schedule = stage(plan(start, duration, drain_start, end_time, rate, not setup.late_stages))
    flags["late_stage"] = (start + duration > end_time * (1 + 1e-12)).any()
    flags["cut"] = jnp.array([_cuts(load) for load in loads]).any()
    if setup.removes:
        flags["over_removal"] = _removes_too_much(loads, schedule, x, given["y"])
    return Case(stage(Column(cells, soil, seepage, network, cell_means(new))), schedule, new, flags)


def _member(family: Sequence[Any], index: int, default: Any = None) -> Any:
    return family[index] if index < len(family) and family[index] is not None else default


def _members(family: Sequence[Any], count: int, default: float = 0) -> Array:
    return jnp.array([_member(family, index, default) for index in range(count)], float)


def _load(given: Given, index: int) -> Load:
    shape, pressure = _member(given["shape"], index, "wide"), _member(given["pressure"], index)
    if pressure is None:
        pressure = given["height"][index] * given["fill_unit_weight"]
    x, y = (_member(given[name], index, jnp.zeros(())) for name in ("load_x", "load_y"))
    return Load(shape, [given[name][index] for name in SHAPES[shape]], pressure, x, y)


def _soil(
    given: Given, cells: Cells, old: Array, old_at_ends: Array
) -> tuple[Soil, Array, dict[str, Array]]:
    """The soil under the old fill, its compressibility at the segments' ends, and flags."""

    def each(name: str, default: float = 0) -> Array:
        return cells.spread(_members(given[name], len(given["h"]), default))

    volume = 1 + each("e0")
    cr, rr, ca = (
        each(ratio) + each(index) / volume
        for ratio, index in (("CR", "Cc"), ("RR", "Cr"), ("C_alpha_strain", "C_alpha"))
    )
    logarithmic = cr > 0
    water = given["water_depth"], given["water_unit_weight"]
    faces = geostatic_stress(cells, each("unit_weight"), given["overburden"], *water)
    unstressed = (faces.min(1) < -_NO_STRESS) | (faces.max(1) < _NO_STRESS)
    low = (each("sigma_p", np.inf) < 0.99 * faces).all(1)
    flags = {
        "no_initial_stress": (logarithmic[:, 0] & unstressed).any(),
        "no_hardening": ((rr > cr) | ((rr == cr) & (ca > 0))).any(),
        "low_preconsolidation": ((cells.layer[:, None] != cells.layer) | low).all(1).any(),
    }
    # A linear layer's stress is never used, and may not be known.
    faces = jnp.where(logarithmic, jnp.where(faces > _NO_STRESS, faces, _NO_STRESS), 1)

    def under(geostatic: Array, old: Array) -> Soil:
        initial = geostatic + jnp.where(logarithmic & (old > 0), old, 0)
        stated = each("OCR", 1) * geostatic + each("POP")
        stated = jnp.where(each("sigma_p") > 0, each("sigma_p"), stated)
        greatest = jnp.where(stated >= initial, stated, initial)
        return Soil(
            each("mv") / 1000, rr / LN_10, (cr - rr) / LN_10, geostatic, initial, greatest, None
        )

    soil, ends = under(geometric_means(faces), old), under(faces[:, [0, -1]], old_at_ends)
    if given["C_alpha_strain"] or given["C_alpha"]:
        soil = soil._replace(creep=creep(ca, cr - rr, given["creep_time"], given["age"]))
    return soil, ends.compressibility(ends.preconsolidation), flags


def _seepage(given: Given, cells: Cells, x: Array) -> tuple[flow.Seepage, Array]:
    """How water leaves, and the flag `wide_smear`."""
    count = len(given["h"])
    cv = _members(given["cv"], count, 1)
    top, base = (
        (given["drainage"] == DRAINAGE.index(face)) | (given["drainage"] == DRAINAGE.index("both"))
        for face in ("top", "base")
    )
    drained = cells.spread(_members(given["drained"], count) > 0)
    seepage = flow.Seepage(cells.spread(cv), drained, top, base, None)
    if given["drain_spacing"] is None:
        return seepage, jnp.asarray(False)

    cell = given["drain_spacing"] * jnp.where(given["drain_pattern"] == 0, *CELL_DIAMETERS)
    n, s, tip = cell / given["drain_diameter"], given["smear_ratio"], given["drain_depth"]
    ch = jnp.array([_member(given["ch"], index, cv[index]) for index in range(count)])
    mu = drains.smear_factor(n, s, given["smear_permeability_ratio"])
    rate = 8 * cells.spread(ch) / (cell**2 * mu) * drains.reach(cells, tip)
    if given["drain_from"] is not None:
        rate = jnp.where(x >= given["drain_from"] - 1e-9, rate, 0)
    if given["drain_to"] is not None:
        rate = jnp.where(x <= given["drain_to"] + 1e-9, rate, 0)
    well = None
    if given["drain_capacity"] is not None:
        length = cells.faces[-1, -1] if tip is None else jnp.minimum(tip, cells.faces[-1, -1])
        capacity, water = given["drain_capacity"], given["water_unit_weight"]
        well = drains.well_resistance(cells.middles, length, cell, n, capacity, water)
    return seepage._replace(drains=drains.Drains(rate, well)), s >= n


def _drainage_rate(given: Given) -> Array:
    count = len(given["h"])
    paths = jnp.stack(given["h"]) / jnp.sqrt(_members(given["cv"], count, 1))
    path = jnp.where(_members(given["drained"], count) > 0, 0, paths).sum()
    return jnp.where(path > 0, 1 / nonzero(path) ** 2, 0)


def _cuts(load: Load) -> Array | bool:
    if load.shape != "widening":
        return False
    old, added, new = load.sizes
    # Toes that coincide as decimals may differ in the last place.
    return (added + new) * (1 + 1e-12) < old


def _removes_too_much(loads: Sequence[Load], schedule: Schedule, x: Array, y: Array) -> Array:
    """Whether the fill is ever less than none, at the point or where any stage is thickest."""
    points = [(x, y), *((load.thickest, load.y) for load in loads if load.shape != "wide")]
    xs, ys = (jnp.stack(along) for along in zip(*points, strict=True))
    surface = jnp.stack([load.stress(xs, ys, jnp.zeros_like(xs)) for load in loads])
    old = len(loads) - schedule.placed.shape[1]
    net = surface[:old].sum(0) + schedule.placed @ surface[old:]
    # Of the events at one instant, only the first and the last are states that the ground is in.
    lasting = jnp.diff(schedule.times) > 0
    real = jnp.append(lasting, True) | jnp.append(False, lasting)
    lowest = jnp.minimum(jnp.where(real[:, None], net, 0).min(0), surface.sum(0))
    return (jnp.minimum(lowest, surface[:old].sum(0)) < -1e-6 * abs(surface).max(0) - 1e-9).any()
