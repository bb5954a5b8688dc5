"""One case, from the model's parameters to its solved history. Nothing here reads x, z or time."""

from collections.abc import Mapping
from functools import reduce
from math import pi
from operator import or_
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array

from kernels.consolidation import mesh as meshes
from kernels.consolidation.element import Boundary, surface_forces
from kernels.consolidation.load import Load
from kernels.consolidation.mesh import Mesh, Strata
from kernels.consolidation.readout import centres
from kernels.consolidation.schedule import Schedule, build_schedule
from kernels.consolidation.soil import clay_constants
from kernels.consolidation.stepping import Ground, History, march
from kernels.staging import stage
from sweep.models.common import mean_pressure, unordered
from sweep.models.consolidation.interface import DRAINAGE, SHAPES, SIDES, SOFTENING
from sweep.models.consolidation.layers import Layer, linear_strata, read_layers, soil_at, soil_flags
from sweep.models.consolidation.setup import Setup


class Case(NamedTuple):
    """A solved case. `invalid` holds the flags under which nothing was solved."""

    load: Load
    layers: list[Layer]
    strata: Strata
    tops: Array
    ground: Ground
    schedule: Schedule
    history: History
    invalid: dict[str, Array]
    valid: Array


def solve_case(given: Mapping[str, Any], setup: Setup) -> Case:
    load = _load(given)
    layers = read_layers(given)
    strata = linear_strata(layers, setup.linear)
    tops = jnp.append(0.0, jnp.cumsum(strata.h[:-1]))
    mesh = stage(_mesh(given, setup, load, strata))
    soil = soil_at(layers, mesh.layer, centres(mesh.z) - tops[mesh.layer])
    softens = given["softening"] == SOFTENING.index("on")
    clay = None if setup.linear else clay_constants(soil, given["yield_rounding"], softens)
    both, top, base = (given["drainage"] == DRAINAGE.index(n) for n in ("both", "top", "base"))
    rough = given["sides"] == SIDES.index("fixed")
    boundary = Boundary(
        load.axisymmetric, jnp.asarray(load.mirrored), rough, top | both, base | both
    )
    ground = Ground(mesh, boundary, soil, clay, bending=given["mesh"] == "graded")

    ramp_time = 0.0 if given["ramp_time"] is None else given["ramp_time"]
    stage_time = jnp.array(given["stage_time"] or [ramp_time])
    stage_load = jnp.array(given["stage_load"] or [1.0])
    schedule = build_schedule(stage_time, stage_load, setup.timing)

    invalid = soil_flags(layers, soil, clay)
    invalid["unordered_stages"] = (jnp.diff(stage_time) < 0).any()
    if not load.mirrored:
        invalid["unordered"] = unordered(given["vertex_x"]) | (
            load.vertex_x[-1] <= load.vertex_x[0]
        )
    invalid = stage(invalid)
    valid = ~reduce(or_, invalid.values())
    forces = surface_forces(mesh, load.axisymmetric, load.vertex_x, load.vertex_q)
    history = march(ground, forces, load.peak * stage_load.max(), schedule, valid, setup.cuts)
    return Case(load, layers, strata, tops, ground, schedule, history, invalid, valid)


def _load(given: Mapping[str, Any]) -> Load:
    if given["vertex_x"]:
        vertices = jnp.stack(given["vertex_x"]), jnp.stack(given["vertex_q"])
        return Load(*vertices, axisymmetric=jnp.asarray(False), mirrored=False)
    radius, circle = given["radius"], given["shape"] == SHAPES.index("circle")
    area = jnp.where(circle, pi * radius**2, 2 * radius)
    pressure = mean_pressure(given["pressure"], given["force"], area)
    return Load(jnp.append(0.0, radius), jnp.full(2, pressure), circle, mirrored=True)


def _mesh(given: Mapping[str, Any], setup: Setup, load: Load, strata: Strata) -> Mesh:
    refinement, side = given["refinement"], given["side_distance"]
    left, right = load.vertex_x[0], load.vertex_x[-1]
    if given["mesh"] == "paper":
        side = meshes.PAPER_SIDE_DISTANCE * right if side is None else side
        return meshes.paper_mesh(strata.h, right, side, refinement)

    depth = strata.h.sum()
    if setup.columns == 1:
        # One-dimensional compression has no length but the depth.
        return Mesh(load.vertex_x, *meshes.graded_rows(strata.h, depth, refinement))
    bending = meshes.bending_length(strata)
    side = meshes.open_side_distance(depth, bending) if side is None else side
    if load.mirrored:
        x = meshes.half_columns(right, side, depth, bending, refinement)
    else:
        x = meshes.full_columns(left, right, side, depth, bending, refinement)
    return Mesh(x, *meshes.graded_rows(strata.h, load.half_width, refinement))
