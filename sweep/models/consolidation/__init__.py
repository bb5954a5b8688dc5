"""Coupled consolidation of layered ground under a circle, a strip or an embankment."""

from collections.abc import Collection
from typing import Any

from jax import Array

from kernels.consolidation.readout import locate
from kernels.staging import stage
from sweep.core.registry import model
from sweep.models.consolidation import results
from sweep.models.consolidation.case import solve_case
from sweep.models.consolidation.checks import check
from sweep.models.consolidation.interface import FIELDS, FLAGS, GEOMETRY, OUTPUTS, PARAMETERS
from sweep.models.consolidation.setup import Setup, prepare, work


@model(
    parameters=PARAMETERS,
    outputs=OUTPUTS,
    flags=FLAGS,
    geometry=GEOMETRY,
    check=check,
    prepare=prepare,
    traced_setup=True,
    work=work,
    jacobian="together",
    hessian=False,
    float32=False,
    revision="2",
    assumptions=(
        "The ground is saturated, its grains and water are incompressible, and strains are small.",
        "Horizontal layers are bonded together and to a rigid base, in a box with closed sides.",
        "The load is a flexible vertical pressure. Only the change of stress is in equilibrium.",
        "Stresses are the increase since time 0, and pore pressure is the excess.",
        "The results are those of a mesh and of time steps. The output mesh_error covers elastic "
        "settlement; check yielding and early times with a higher refinement.",
    ),
    source="Park and Chang (1990), Stress analysis of finite multi-layered soils, on Biot's theory",
    example="""
[parameters]
shape = ["circle", "strip"]
radius = 2
pressure = 50
ramp_time = 10
soil_1 = "elastic"
h_1 = 8
E_1 = 4
nu_1 = 0.3
k_1 = "1e-9 m/s"
time = [10, 30, 100, 300, 1000, 3000]
z = [1, 2, 4]
level = 0.3
""",
)
def consolidation(
    x: Array,
    z: Array | None,
    time: Array | None,
    level: Array | None,
    outputs: Collection[str],
    setup: Setup,
    **given: Any,
) -> dict[str, Array]:
    """Biot consolidation of elastic, plastic and viscoplastic layers, by finite elements."""
    case = solve_case(given, setup)
    boxed = given["side_distance"] is not None
    values = case.invalid | results.mesh_quality(case, boxed, "mesh_error" in outputs)
    if time is None:
        time = case.schedule.time[-1]
        # The paper's own results are those at the end of loading.
        if given["mesh"] != "paper":
            values["unconsolidated"] = results.unconsolidated(case)
    when = stage(locate(case.schedule.time, time))
    values |= results.progress(case, when) | results.soil_cautions(case, time)
    inside = any(field.name in outputs for field in FIELDS)
    if inside or "settlement" in outputs:
        values |= results.surface(case, when, x)
    if inside and z is not None:
        values |= results.fields(case, when, time, x, z)
    if "bulb_depth" in outputs and level is not None:
        values["bulb_depth"] = results.bulb_depth(case, when, level)
    return values
