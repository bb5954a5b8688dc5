"""An unsupported circular tunnel: the state at a point, and the stability of the whole."""

import warnings
from collections.abc import Collection
from dataclasses import replace
from typing import Any

import jax.numpy as jnp
from jax import Array

from kernels.staging import stage
from kernels.tunnel import energy, overstress
from kernels.tunnel.kirsch import uniform_displacement
from kernels.tunnel.polar import Place, to_cartesian
from sweep.core.declaration import Flag, Output, Parameter, Status, Work
from sweep.core.errors import InputError, SweepWarning
from sweep.core.geometry import Opening
from sweep.core.registry import model
from sweep.core.study import Study
from sweep.models import common
from sweep.models import tunnel_inputs as inputs
from sweep.models.tunnel_ground import (
    GROUND_FLAGS,
    TENSION,
    criterion_of,
    direction,
    field_work,
    ground_of,
    place_of,
    point_setup,
    search_setup,
)
from sweep.models.tunnel_inputs import ELASTIC, FRICTIONAL, STRENGTHS, YIELD

_KPA_PER_MPA = 1000
_ASSUMPTIONS = (
    "The ground is homogeneous, isotropic and linearly elastic, with no water pressure.",
    "The tunnel is long, circular and unsupported.",
    "Yield is judged on the elastic stresses, with no plastic redistribution.",
)
_SOURCE = "Jin and Lee, on the stability of shield-driven tunnels, with corrections"
_SHARED = {"float32": False, "assumptions": _ASSUMPTIONS, "source": _SOURCE}
_EXAMPLE = """
[parameters]
radius = 3
depth = 12
unit_weight = 20
K0 = [0.5, 1, 1.5]
nu = 0.3
criterion = "von_mises\""""

_IN_PLANE = (
    Output("sigma_r", "kPa", "radial stress"),
    Output("sigma_theta", "kPa", "hoop stress"),
    Output("tau_r_theta", "kPa", "shear stress in polar axes"),
    *(replace(o, main=False) for o in (common.SIGMA_Z, common.SIGMA_X, common.TAU_XZ)),
)
_DISPLACEMENTS = tuple(
    Output(name, "mm", text, main=False, needs=ELASTIC, nullable=True)
    for name, text in (("u_r", "outward displacement"), ("u_theta", "anticlockwise displacement"))
)
_ENERGIES = (
    Output("energy", "kJ/m3", "distortional energy", needs=ELASTIC),
    Output("volumetric_energy", "kJ/m3", "volumetric energy", main=False, needs=ELASTIC),
    Output("limit_energy", "kJ/m3", "distortional energy at yield", needs=(*ELASTIC, "criterion")),
    Output("potential", "kJ/m3", "ground potential", needs=(*ELASTIC, "criterion")),
)
_POINT_OUTPUTS = (
    *_IN_PLANE,
    Output("sigma_y", "kPa", "stress along the tunnel", main=False),
    *_DISPLACEMENTS,
    *_ENERGIES,
    Output("utilisation", "1", "energy over limit energy", needs=("criterion",), nullable=True),
    *(
        replace(o, name=f"initial_{o.name}", long_name=f"{o.long_name} at rest", main=False)
        for o in _ENERGIES
    ),
)


def _point_work(study: Study) -> list[Work]:
    solve, seconds = field_work(study)
    scales = ("unit_weight", "E", *YIELD)
    if point_setup(study).shared:
        return [*solve, Work(2 * seconds, 320, without=(*scales, "K0")), Work(5e-9, 32)]
    return [*solve, Work(seconds, 160 if solve else 48, without=scales)]


def _check_point(study: Study) -> None:
    displacements = [o.name for o in _DISPLACEMENTS]
    inputs.check_tunnel(study, in_plane=[*(o.name for o in _IN_PLANE), *displacements])
    inputs.check_points(study)
    yielding = [o.name for o in _POINT_OUTPUTS if "criterion" in o.needs]
    if set(yielding) & set(study.outputs):
        inputs.check_strength(study, yielding)
        inputs.check_friction(study)
    fields = inputs.chosen(study, "field")
    if set(displacements) & set(study.outputs) and fields != ["uniform"]:
        reason = 'displacements exist only in the field "uniform": under gravity they have no datum'
        if "uniform" not in fields:
            raise InputError(f"outputs: {reason}. Choose that field, or drop u_r and u_theta.")
        warnings.warn(f"{reason}, and are NaN.", SweepWarning, stacklevel=2)


def _energies(given: dict[str, Any], state: energy.State, with_yield: bool) -> dict[str, Array]:
    """Those of `_ENERGIES` and the utilisation that the given parameters allow."""
    unit = given["unit_weight"] * given["radius"]
    values, limit = {}, None
    if with_yield:
        criterion, strength = criterion_of(given)
        assert strength is not None
        shear = energy.equivalent_shear(criterion, state)
        mean = state.mean if given["criterion"] in FRICTIONAL else jnp.zeros(())
        capacity = energy.shear_capacity(criterion, stage(strength / unit), mean)
        values["utilisation"] = energy.utilisation(shear, capacity)
        limit = energy.limit_j2(criterion, state, shear, capacity)
    if given["E"] is not None and given["nu"] is not None:
        elastic = stage(given["E"] * _KPA_PER_MPA / unit**2), given["nu"]
        values["volumetric_energy"] = energy.volumetric_energy(state.mean, *elastic)
        values["energy"] = energy.distortional_energy(state.j2, *elastic)
        if limit is not None:
            values["limit_energy"] = energy.distortional_energy(limit, *elastic)
            values["potential"] = values["limit_energy"] - values["energy"]
    return values


@model(
    parameters=[
        *inputs.TUNNEL,
        Parameter("r", "m", "distance from the axis", minimum=0, optional=True, position="r"),
        inputs.THETA,
        Parameter(
            "x", "m", "offset from the axis, in place of r and theta", optional=True, position="x"
        ),
        Parameter("z", "m", "depth of the point, with x", optional=True, position="z"),
        replace(inputs.CRITERION, optional=True),
        *inputs.YIELD_PARAMETERS,
    ],
    outputs=_POINT_OUTPUTS,
    flags=[
        *GROUND_FLAGS,
        Flag("inside", "the point is inside the tunnel"),
        Flag("above_ground", "the point is above ground"),
        TENSION,
        common.large_strain("u_r", "u_theta"),
    ],
    geometry=[Opening("radius", "depth", overstress=("utilisation - 1", "-potential"))],
    check=_check_point,
    prepare=point_setup,
    work=_point_work,
    **_SHARED,
    example=f"""{_EXAMPLE}
E = 50
uniaxial_strength = 400
r = {{ start = 3, stop = 9, step = 0.25 }}
theta = {{ start = -90, stop = 90, step = 5 }}
""",
)
def tunnel(outputs: Collection[str], **given: Any) -> dict[str, Array]:
    """Stress, strain energy and yield at a point near a circular tunnel."""
    ground, flags = ground_of(given)
    place, outside = place_of(given)
    unit = given["unit_weight"] * given["radius"]
    polar, state = ground.after(place)
    stresses = polar._asdict() | to_cartesian(polar, place)._asdict() | {"sigma_y": state.sigma_y}
    values = {name: unit * stress for name, stress in stresses.items()}

    with_yield = any("criterion" in o.needs for o in _POINT_OUTPUTS if o.name in outputs)
    values |= _energies(given, state, with_yield)
    initial = _energies(given, ground.before(place), with_yield)
    values |= {f"initial_{name}": value for name, value in initial.items()}

    if given["E"] is not None:
        scale = unit * given["radius"] * 2 * (1 + ground.nu) / given["E"]
        moves = uniform_displacement(ground.depth, ground.k0, ground.nu, place)
        for output, move in zip(_DISPLACEMENTS, moves, strict=True):
            values[output.name] = scale * move if ground.field == "uniform" else jnp.array(jnp.nan)
        moved = (output.name for output in _DISPLACEMENTS if output.name in outputs)
        flags["large_strain"] = common.is_strained(values, moved, given["radius"])
    return values | flags | outside


_ZONE = ("strength_margin", "yield_radius", "reaches_surface")


def _has_strength(study: Study) -> bool:
    return any(map(study.has, STRENGTHS))


def _check_stability(study: Study) -> None:
    inputs.check_tunnel(study)
    inputs.check_friction(study)
    inputs.check_strength(study, _ZONE)


def _stability_work(study: Study) -> list[Work]:
    work, seconds = field_work(study)
    scaled = ("unit_weight", "E", *STRENGTHS)

    def search(places: int, without: tuple[str, ...], each: float = 0) -> Work:
        return Work(places * (4 * seconds + each), places * 256, without=without)

    work.append(search(overstress.WALL_SAMPLES, (*scaled, "theta")))
    if "yield_radius" in study.outputs:
        work += [search(overstress.RAY_SAMPLES, scaled), Work(80 * seconds, 1024, without=("E",))]
    if "reaches_surface" in study.outputs:
        rows, columns = overstress.NET_SHAPE
        work.append(search(rows * columns, (*scaled, "theta"), each=3e-7))
    return work


@model(
    parameters=[*inputs.TUNNEL, inputs.THETA, inputs.CRITERION, *inputs.YIELD_PARAMETERS],
    outputs=[
        Output(
            "critical_strength_ratio",
            "1",
            "uniaxial strength at first yield of the wall, over the overburden at the axis",
            without=("theta", *STRENGTHS),
        ),
        Output(
            "first_yield_angle", "degree", "angle of first yield", without=("theta", *STRENGTHS)
        ),
        Output(
            "yield_radius",
            "m",
            "radius of the overstressed zone",
            main=_has_strength,
            needs=("theta",),
            nullable=True,
        ),
        Output(
            "reaches_surface",
            "1",
            "1 where overstressed ground joins the wall to the surface",
            main=_has_strength,
            without=("theta",),
        ),
        Output(
            "strength_margin",
            "kPa",
            "uniaxial strength beyond that at first yield",
            main=False,
            without=("theta",),
        ),
    ],
    flags=[
        *GROUND_FLAGS,
        Flag(
            "unbounded",
            "the zone runs into ground that is overstressed at rest, so yield_radius is infinite",
            status=Status.COMPUTED,
        ),
        TENSION,
    ],
    geometry=[Opening("radius", "depth", zone="yield_radius")],
    check=_check_stability,
    prepare=search_setup,
    work=_stability_work,
    jacobian="together",
    hessian=False,
    **_SHARED,
    example=f"""{_EXAMPLE}
uniaxial_strength = [300, 400]
theta = {{ start = -90, stop = 90, step = 15 }}
""",
)
def tunnel_stability(outputs: Collection[str], **given: Any) -> dict[str, Array]:
    """First yield of a circular tunnel's wall, and the elastic overstress zone round it."""
    ground, values = ground_of(given)
    criterion, strength = criterion_of(given)
    unit = given["unit_weight"] * given["radius"]

    def demand(place: Place) -> Array:
        return energy.required_strength(criterion, ground.after(place)[1])

    peak, angle = overstress.wall_peak(demand)
    values |= {"critical_strength_ratio": peak / ground.depth}
    values |= {"first_yield_angle": jnp.degrees(angle)}
    if strength is None:
        return values
    values["strength_margin"] = strength - unit * peak
    if "yield_radius" in outputs:
        axis = Place(*jnp.zeros(3))
        weak = energy.required_strength(criterion, ground.before(axis)) >= strength / unit
        ray = direction(given["theta"])
        reach = overstress.zone_radius(demand, strength / unit, ground.depth, *ray, weak)
        endless = jnp.isinf(reach)
        values["yield_radius"] = jnp.where(endless, jnp.inf, given["radius"] * reach)
        values["unbounded"] = endless & ~values["breaks_surface"]
    if "reaches_surface" in outputs:
        breakthrough = overstress.breakthrough_strength(demand, ground.depth)
        values["reaches_surface"] = breakthrough >= strength / unit
    return values
