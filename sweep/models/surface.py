"""Line, point, rectangle and strip loads on homogeneous ground."""

from collections.abc import Collection
from dataclasses import replace

import jax.numpy as jnp
from jax import Array

from kernels.surface.boussinesq import point_load_stress, rectangle_stress
from kernels.surface.strip import line_load_stress, profile_stress, vertex_ramps
from sweep.core.declaration import Flag, Parameter, Work
from sweep.core.geometry import PointLoad, ProfileLoad, UniformLoad
from sweep.core.registry import model
from sweep.core.study import Study
from sweep.models import common
from sweep.models.common import DEPTH, HOMOGENEOUS, PLANE_STRESSES, POISSON

_X = Parameter(
    "x", "m", "offset from the load's centre along x", default=0, usual=common.WIDTH, position="x"
)
_Y = Parameter(
    "y", "m", "offset from the load's centre along y", default=0, usual=common.WIDTH, position="y"
)
_UNDER_LOAD = Flag("under_load", "the stress is infinite at the load itself")
_STRESSES = (
    common.SIGMA_Z,
    *(replace(output, needs=("nu",)) for output in (common.SIGMA_X, common.SIGMA_Y, common.TAU_XY)),
    common.TAU_XZ,
    common.TAU_YZ,
    *(replace(output, needs=("nu",)) for output in common.PRINCIPAL),
)


@model(
    parameters=[
        Parameter("force", "kN/m", "load per unit length", usual=(0, 20_000)),
        _X,
        DEPTH,
        POISSON,
    ],
    outputs=[replace(o, main=True) if o.name == "sigma_y" else o for o in PLANE_STRESSES],
    flags=[_UNDER_LOAD],
    geometry=[PointLoad("force")],
    assumptions=HOMOGENEOUS,
    source="Flamant's solution",
    example="""
[parameters]
force = 50
x = { start = -5, stop = 5, step = 0.1 }
z = { start = 0.5, stop = 6, step = 0.1 }
""",
)
def line_load(force: Array, x: Array, z: Array, nu: Array | None) -> dict[str, Array]:
    """A vertical line load, in plane strain."""
    stress = line_load_stress(force, x, z)
    return common.plane_stress_outputs(stress, nu) | {"under_load": (x == 0) & (z == 0)}


@model(
    parameters=[
        Parameter("force", "kN", "vertical force", usual=(0, 40_000)),
        _X,
        _Y,
        DEPTH,
        POISSON,
    ],
    outputs=_STRESSES,
    flags=[_UNDER_LOAD],
    geometry=[PointLoad("force")],
    assumptions=HOMOGENEOUS,
    source="Boussinesq's solution",
    example="""
[parameters]
force = 500
nu = 0.3
x = { start = -5, stop = 5, step = 0.1 }
z = { start = 0.5, stop = 6, step = 0.1 }
""",
)
def point_load(
    force: Array, x: Array, y: Array, z: Array, nu: Array | None, outputs: Collection[str]
) -> dict[str, Array]:
    """A vertical point load."""
    stress = point_load_stress(force, x, y, z, _given(nu))
    return common.stress_outputs(stress, outputs) | {"under_load": (x == 0) & (y == 0) & (z == 0)}


def _given(nu: Array | None) -> Array:
    # Without nu, only the outputs that do not depend on it can have been asked for.
    return jnp.asarray(0.5) if nu is None else nu


@model(
    parameters=[
        Parameter("pressure", "kPa", "uniform pressure", optional=True, usual=common.PRESSURE),
        Parameter(
            "force",
            "kN",
            "total force, in place of the pressure",
            optional=True,
            usual=common.usual_force,
        ),
        Parameter("width", "m", "side along x", above=0, usual=common.WIDTH),
        Parameter("length", "m", "side along y", above=0, usual=common.WIDTH),
        _X,
        _Y,
        DEPTH,
        POISSON,
    ],
    outputs=_STRESSES,
    flags=[
        Flag(
            "corner",
            "tau_xy is unbounded at a corner of the load on the surface",
            spares=("sigma_x", "sigma_y", "sigma_z", "tau_xz", "tau_yz"),
        )
    ],
    geometry=[UniformLoad("rectangle", "width", "length", common.LOAD)],
    check=common.check_force_or_pressure,
    work=lambda study: [Work(2e-7, 400, without=common.LOAD)],
    assumptions=HOMOGENEOUS,
    source="Boussinesq's solution, integrated over the rectangle",
    example="""
[parameters]
pressure = 100
width = 2
length = [2, 4, 8]
nu = 0.3
x = { start = -4, stop = 4, step = 0.1 }
z = { start = 0, stop = 6, step = 0.1 }
""",
)
def rectangle_load(
    pressure: Array | None,
    force: Array | None,
    width: Array,
    length: Array,
    x: Array,
    y: Array,
    z: Array,
    nu: Array | None,
    outputs: Collection[str],
) -> dict[str, Array]:
    """A uniform pressure on a rectangle."""
    mean = common.mean_pressure(pressure, force, width * length)
    values = common.stress_outputs(
        rectangle_stress(mean, width, length, x, y, z, _given(nu)), outputs
    )
    unbounded = any(name in outputs for name in ("tau_xy", *(o.name for o in common.PRINCIPAL)))
    return values | {"corner": jnp.isnan(values["tau_xy"]) & unbounded}


def _strip_work(study: Study) -> list[Work]:
    ramps = study.count("x_#") + 1
    return [Work(2e-8 * ramps, 48 * ramps, without=("q_#", "nu"))]


@model(
    parameters=[
        *common.VERTICES,
        Parameter("x", "m", "horizontal position", position="x"),
        DEPTH,
        POISSON,
    ],
    outputs=PLANE_STRESSES,
    flags=[common.UNORDERED],
    geometry=[ProfileLoad()],
    check=common.check_vertices,
    work=_strip_work,
    assumptions=HOMOGENEOUS,
    source="Flamant's solution, integrated over the profile",
    example="""
[parameters]
x_1 = -1
q_1 = 100
x_2 = 1
q_2 = 100
x = { start = -4, stop = 4, step = 0.1 }
z = { start = 0, stop = 6, step = 0.1 }
""",
)
def strip_load(
    vertex_x: tuple[Array, ...], vertex_q: tuple[Array, ...], x: Array, z: Array, nu: Array | None
) -> dict[str, Array]:
    """Any piecewise-linear pressure, in plane strain."""
    stress = profile_stress(vertex_ramps(vertex_x, vertex_q), x, z)
    return common.plane_stress_outputs(stress, nu) | {"unordered": common.unordered(vertex_x)}
