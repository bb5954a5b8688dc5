"""The outputs and cautions of a solved case, at one place and time."""

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from kernels.consolidation import readout
from kernels.consolidation.accuracy import accuracy
from kernels.consolidation.element import numbering_of
from kernels.consolidation.load import Load
from kernels.consolidation.readout import Pair, centres, locate
from kernels.consolidation.soil import initial_stress
from kernels.elementary import nonzero, safe_sqrt
from kernels.staging import stage
from sweep.models.consolidation.case import Case
from sweep.models.consolidation.layers import initial_overstress, soil_at, weightless

_MM = 1000.0
# Points that coincide with the box as decimals may differ in the last places.
_SLACK = 1e-12
# The share of the squared shear strain at the critical state that warns of collapse.
_COLLAPSE_FLOW = 0.6
_UNLOADED_CREEP = 1e-3
# The share of the settlement by which a mesh or a box may err, and that of the load that may be
# left in the pore water, before it is said.
_TOLERATED = 0.05


def surface(case: Case, when: Pair, x: Array) -> dict[str, Array]:
    mesh = case.ground.mesh
    x = _folded(case, x)[0]
    slack = _SLACK * (mesh.x[-1] - mesh.x[0])
    settlement = readout.displacement(mesh, case.history, when, x, jnp.zeros(()))[1]
    beside = (x < mesh.x[0] - slack) | (x > mesh.x[-1] + slack)
    return {"settlement": _MM * settlement, "beside_box": beside}


def fields(case: Case, when: Pair, time: Array, x: Array, z: Array) -> dict[str, Array]:
    mesh = case.ground.mesh
    x, sign = _folded(case, x)
    u_x, u_z = _MM * readout.displacement(mesh, case.history, when, x, z)
    total, pore_pressure = stage(readout.stresses(case.ground, case.history, when, x, z, time > 0))
    if case.load.mirrored:
        # Shear is odd in x, so it runs from the first element's centre to zero on the axis.
        total *= jnp.where(np.arange(4) == 3, sign * jnp.minimum(2 * x / mesh.x[1], 1), 1)
    sigma_x, sigma_y, sigma_z, tau_xz = readout.cartesian(total)
    normal = {"sigma_x": sigma_x, "sigma_y": sigma_y, "sigma_z": sigma_z}

    layer = (z > case.tops[1:] * (1 + _SLACK)).sum()
    whole = total + initial_stress(soil_at(case.layers, layer, z - case.tops[layer]))
    return {
        **normal,
        **{f"{name}_effective": value - pore_pressure for name, value in normal.items()},
        "tau_xz": tau_xz,
        "pore_pressure": pore_pressure,
        "mean_effective_stress": whole[0] - pore_pressure,
        "deviator_stress": safe_sqrt((whole[1:] ** 2).sum()),
        "u_x": sign * u_x,
        "u_z": u_z,
        "below_base": z > mesh.z[-1] * (1 + _SLACK),
    }


def bulb_depth(case: Case, when: Pair, level: Array) -> Array:
    load, mesh = case.load, case.ground.mesh
    pressure = load.peak * when.read(case.schedule.load)
    column = _centre_among(load, centres(mesh.x))
    stress = readout.vertical_stress_profile(mesh, case.history, when, column)
    on_surface = _centre_among(load, load.vertex_x).read(load.vertex_q) / nonzero(load.peak)
    influence = stage(jnp.append(on_surface, stress / nonzero(pressure)))
    depth = readout.first_fall(jnp.append(0.0, centres(mesh.z)), influence, level)
    return jnp.where(pressure == 0, jnp.nan, depth)


def progress(case: Case, when: Pair) -> dict[str, Array]:
    """How far the loading got, and the cautions that have arisen by the time."""
    history, load, mesh = case.history, case.load, case.ground.mesh
    pressure = load.peak * case.schedule.load
    step = jnp.where(when.share > 0, when.entries[1], when.entries[0])
    standing = history.converged[step]

    top = jnp.asarray(numbering_of(mesh).node[1, 0])
    column = _centre_among(load, mesh.x)
    sinking = column.mix(history.unknowns[:, top[column.entries]].T)
    heave = (pressure > 0) & (sinking < -1e-6 * mesh.z[-1])
    symptoms = jnp.stack([history.flow > _COLLAPSE_FLOW, heave, history.overstrained])
    onset = jnp.where(symptoms, np.arange(len(pressure)), len(pressure)).min(axis=1)
    cautions = standing & (step >= stage(lax.stop_gradient(onset)))
    return {
        "applied_pressure": when.read(pressure),
        "last_converged_load": load.peak * history.last_load,
        "not_converged": case.valid & ~standing,
        **dict(zip(("near_collapse", "heave", "large_strain"), cautions, strict=True)),
    }


def soil_cautions(case: Case, time: Array) -> dict[str, Array]:
    soil, clay, mesh = case.ground.soil, case.ground.clay, case.ground.mesh
    if clay is None:
        return {}
    alone = (mesh.layer[:, None] == mesh.layer).sum(axis=1) == 1
    rate = soil.v0 * jnp.exp(jnp.minimum(initial_overstress(soil, clay), 0) / soil.alpha)
    return {
        "weightless": weightless(case.layers),
        "thin_layer": (alone & soil.plastic).any(),
        "unloaded_creep": jnp.where(clay.viscous, rate, 0).max() * time
        > _UNLOADED_CREEP * (1 + 1e-9),
    }


def mesh_quality(case: Case, sides_given: bool, differentiable: bool) -> dict[str, Array]:
    """The error of the mesh, and the cautions on it and on a box that the user chose."""
    ground, load = case.ground, case.load
    if len(ground.mesh.x) == 2:
        # One column compresses linear layers exactly.
        return {"mesh_error": jnp.zeros(())}
    varying = ground.mesh, case.strata, load.vertex_x, load.vertex_q
    mesh, strata, x, q = varying if differentiable else lax.stop_gradient(varying)
    load = load._replace(vertex_x=x, vertex_q=q)
    errors = accuracy(mesh, ground.boundary, load, strata, ground.bending, sides_given)
    # Sides at the load's edge stand for a wide fill, which is not meant to be open ground.
    covered = load.mirrored & (mesh.x[-1] <= x[-1] * (1 + _SLACK))
    return {
        "mesh_error": errors.mesh,
        "coarse_mesh": case.valid & ~(errors.mesh <= _TOLERATED),
        "held_by_sides": case.valid & covered & (errors.friction > _TOLERATED),
        "narrow_box": case.valid & ~covered & (errors.box > _TOLERATED),
    }


def unconsolidated(case: Case) -> Array:
    """Whether water is still to drain at the end of loading."""
    ground, history = case.ground, case.history
    pressure = history.unknowns[-1, numbering_of(ground.mesh).element[8]]
    drains = ground.boundary.drained_top | ground.boundary.drained_base
    return drains & (
        abs(pressure).max() > _TOLERATED * abs(case.load.peak * case.schedule.load).max()
    )


def _centre_among(load: Load, points: Array) -> Pair:
    """Where the load's centroid lies among ascending values of x."""
    if load.mirrored:
        return Pair(jnp.asarray(np.zeros(2, int)), jnp.asarray(0.0))
    return locate(points, load.centroid)


def _folded(case: Case, x: Array) -> tuple[Array, Array]:
    """x in the meshed half, and the sign of the quantities that are odd in it."""
    sign = jnp.where(case.load.mirrored & (x < 0), -1.0, 1.0)
    return sign * x, sign
