"""Circles and strips of pressure on layered elastic ground."""

from collections.abc import Collection
from dataclasses import replace
from math import hypot, pi
from typing import Any

import jax.numpy as jnp
from jax import Array

from kernels.layered.circle import SPAN, circles_state
from kernels.layered.ground import below_base, locate, surface
from kernels.layered.state import deformations, stresses
from kernels.surface.strip import vertex_ramps
from sweep.core.declaration import Output, Parameter, Work
from sweep.core.errors import InputError
from sweep.core.geometry import ProfileLoad, UniformLoad
from sweep.core.registry import model
from sweep.core.study import Study
from sweep.models import common, plane_ground
from sweep.models import ground as layers
from sweep.models.common import LOAD
from sweep.models.ground import Setup

_DEPTH = replace(common.DEPTH, default=0, usual=layers.usual_reach)
_ASSUMPTIONS = (
    *layers.LAYERED,
    "The load is a flexible vertical pressure; results are the change that it causes.",
)
_SOURCE = "Burmister's layered solution, as used by Park and Chang"
_POSITION = ("x", "y", "load_x_#", "load_y_#")


def _check_circle(study: Study) -> None:
    layers.check_ground(study)
    common.check_force_or_pressure(study)
    for number in range(1, _circles(study) + 1):
        if number > 1 and not any(study.has(f"load_{axis}_{number}") for axis in "xy"):
            raise InputError(
                f"parameters.load_x_{number}: missing. Circles are numbered without a gap, and "
                "each after the first needs load_x or load_y."
            )


def _circles(study: Study) -> int:
    return max(study.count("load_x_#"), study.count("load_y_#"), 1)


def _prepare_circle(study: Study) -> Setup:
    shallow = layers.on_surface(study)
    radius = study.bounds("radius")
    offsets = (layers.extent(study, axis) + layers.extent(study, f"load_{axis}_#") for axis in "xy")
    rule = layers.ground_quadrature(
        study,
        unit=radius,
        depth=None if shallow else study.bounds("z")[1],
        farthest=1 + hypot(*offsets) / radius[0],
        span=SPAN,
    )
    return Setup(rule, shallow)


def _circle_work(study: Study) -> list[Work]:
    rule, shallow = _prepare_circle(study)
    repeats = _circles(study) * layers.passes(study)
    costs = [Work(2e-7 * repeats, 400 * repeats, without=(*layers.NAMES, *LOAD))]
    if rule:
        nodes, points = len(rule.nodes) * layers.passes(study), len(rule.k) * repeats
        costs += [
            layers.ground_work(study, rule, (*LOAD, *_POSITION, "z", "side"), not shallow),
            Work(2e-8 * points, 64 * points, without=(*layers.NAMES, *LOAD, "z")),
            Work(5e-11 * len(rule.nodes) * len(study.outputs) * repeats, 48 * repeats),
        ]
        if not shallow:
            costs.append(Work(1e-8 * nodes, 100 * nodes, without=(*LOAD, *_POSITION)))
    return costs


@model(
    parameters=[
        *layers.GROUND,
        Parameter("radius", "m", "radius of each circle", above=0, usual=(0, 60)),
        Parameter("pressure", "kPa", "uniform pressure", optional=True, usual=common.PRESSURE),
        Parameter(
            "force",
            "kN",
            "force on each circle, in place of the pressure",
            optional=True,
            usual=common.usual_force,
        ),
        Parameter(
            "load_x_#",
            "m",
            "x of a circle's centre",
            usual=layers.usual_reach,
            optional=True,
            sparse=True,
        ),
        Parameter(
            "load_y_#",
            "m",
            "y of a circle's centre",
            usual=layers.usual_reach,
            optional=True,
            sparse=True,
        ),
        Parameter(
            "x",
            "m",
            "horizontal position along x",
            default=0,
            position="x",
            usual=layers.usual_reach,
        ),
        Parameter(
            "y",
            "m",
            "horizontal position along y",
            default=0,
            position="y",
            usual=layers.usual_reach,
        ),
        _DEPTH,
        layers.SIDE,
    ],
    outputs=[
        common.SIGMA_Z,
        common.SIGMA_X,
        common.SIGMA_Y,
        common.TAU_XY,
        common.TAU_XZ,
        common.TAU_YZ,
        Output("eps_x", "1", "horizontal strain along x"),
        Output("eps_y", "1", "horizontal strain along y"),
        Output("eps_z", "1", "vertical strain"),
        *(
            Output(f"eps_{a}{b}", "1", f"tensor shear strain in the {a}-{b} plane", main=False)
            for a, b in ("xy", "xz", "yz")
        ),
        Output("u_x", "mm", "displacement along x"),
        Output("u_y", "mm", "displacement along y"),
        Output("u_z", "mm", "downward displacement", scatter=0.03),
        *common.PRINCIPAL,
    ],
    flags=[layers.BELOW_BASE, *layers.GROUND_FLAGS, layers.STRAINED],
    geometry=[
        UniformLoad("circle", "2 * radius", size=LOAD, x="load_x_#", y="load_y_#"),
        layers.DRAWN,
    ],
    check=_check_circle,
    prepare=_prepare_circle,
    traced_setup=True,
    work=_circle_work,
    float32=layers.allows_float32,
    assumptions=_ASSUMPTIONS,
    source=_SOURCE,
    example="""
outputs = ["u_z", "sigma_z", "eps_x"]

[parameters]
E_1 = 3000
nu_1 = 0.35
h_1 = [0.1, 0.15, 0.2]
E_2 = 200
nu_2 = 0.4
h_2 = 0.3
E_3 = 50
nu_3 = 0.45
radius = 0.15
pressure = 700
x = { start = 0, stop = 1.8, step = 0.15 }
z = { start = 0, stop = 1, step = 0.05 }
""",
)
def layered_circle(
    radius: Array,
    pressure: Array | None,
    force: Array | None,
    load_x: tuple[Array | None, ...],
    load_y: tuple[Array | None, ...],
    x: Array,
    y: Array,
    z: Array,
    side: Array,
    outputs: Collection[str],
    setup: Setup,
    **rest: Any,
) -> dict[str, Array]:
    """Uniform pressure on one circle or several, on layered elastic ground."""
    ground = layers.ground_from(rest).in_units_of(radius)
    solved, flags = layers.solve_ground(ground, setup.rule, 1.0)
    place = surface(ground) if setup.on_surface else locate(ground, z / radius, side == 1)

    def offsets(at: Array, centres: tuple[Array | None, ...]) -> Array:
        missing = max(len(load_x), len(load_y), 1) - len(centres)
        return jnp.stack([at if c is None else at - c for c in (*centres, *[None] * missing)])

    state = circles_state(
        ground,
        place,
        solved,
        offsets(x, load_x) / radius,
        offsets(y, load_y) / radius,
        setup.on_surface,
    )
    state = state.scaled(common.mean_pressure(pressure, force, pi * radius**2), radius)
    values = common.stress_outputs(stresses(state, place), outputs) | deformations(state, place)
    flags |= layers.strained(values, outputs, rest, 2 * radius)
    return values | flags | {"below_base": below_base(ground, z / radius)}


def _check_strip(study: Study) -> None:
    plane_ground.check(study)
    common.check_vertices(study)


def _prepare_strip(study: Study) -> Setup:
    width = study.bounds(f"x_{study.count('x_#')}")[0] - study.bounds("x_1")[1]
    return plane_ground.prepare(study, width / 2, layers.extent(study, "x_#"))


def _strip_work(study: Study) -> list[Work]:
    return plane_ground.work(study, _prepare_strip(study), study.count("x_#") + 1, ("x_#", "q_#"))


@model(
    parameters=[
        *layers.GROUND,
        *common.VERTICES,
        Parameter("x", "m", "horizontal position", default=0, position="x"),
        _DEPTH,
        layers.SIDE,
        plane_ground.REFERENCE,
    ],
    outputs=[
        *(replace(o, main=True, needs=()) if o.needs else o for o in common.PLANE_STRESSES),
        *plane_ground.DEFORMATIONS,
        replace(plane_ground.SETTLEMENT, main=False),
    ],
    flags=[common.UNORDERED, *plane_ground.FLAGS],
    geometry=[ProfileLoad(), layers.DRAWN],
    check=_check_strip,
    prepare=_prepare_strip,
    traced_setup=True,
    work=_strip_work,
    float32=plane_ground.allows_float32,
    assumptions=(*_ASSUMPTIONS, "The load is long, so the ground is in plane strain."),
    source=_SOURCE,
    example="""
outputs = ["sigma_z", "u_z"]

[parameters]
E_1 = 25
nu_1 = 0.4
h_1 = [0.5, 1, 2]
E_2 = 4
nu_2 = 0.37
h_2 = { expr = "15 - h_1" }
x_1 = -1
q_1 = 100
x_2 = 1
q_2 = 100
x = { start = 0, stop = 6, step = 0.25 }
z = { start = 0, stop = 10, step = 0.25 }
""",
)
def layered_strip(
    vertex_x: tuple[Array, ...], vertex_q: tuple[Array, ...], **rest: Any
) -> dict[str, Array]:
    """Any piecewise-linear pressure on layered elastic ground, in plane strain."""
    half_width = (vertex_x[-1] - vertex_x[0]) / 2
    values = plane_ground.results(vertex_ramps(vertex_x, vertex_q), half_width, rest)
    return values | {"unordered": common.unordered(vertex_x)}
