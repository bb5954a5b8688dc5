"""Pressure on a fixed wall beside an embankment: at a degree of consolidation, and over time."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from kernels.elementary import nonzero
from kernels.lateral import drainage, wall
from kernels.lateral.modes import layer_modes, look_up
from kernels.staging import stage
from sweep.core.declaration import Flag, Output, Parameter, Work
from sweep.core.errors import InputError
from sweep.core.geometry import Fill, Layers, Wall
from sweep.core.registry import model
from sweep.core.study import Study
from sweep.models.common import DEPTH, HEIGHT, UNIT_WEIGHT, WIDTH, usual_slope

_SHAPE = (
    Parameter("crest_width", "m", "width of the crest", minimum=0, usual=WIDTH),
    Parameter(
        "slope_width",
        "m",
        "horizontal width of the slope nearer the wall",
        minimum=0,
        usual=usual_slope,
    ),
    Parameter(
        "far_slope_width",
        "m",
        "width of the far slope, if it differs",
        minimum=0,
        usual=usual_slope,
        optional=True,
    ),
    Parameter(
        "wall_distance", "m", "distance from the toe to the wall", minimum=0, usual=WIDTH, default=0
    ),
)
_SOIL = (
    Parameter("alpha", "1", "drained over undrained pressure", minimum=0, maximum=1, default=0.5),
    Parameter(
        "dilatancy_peak",
        "kPa",
        "peak of the dilatancy triangle",
        minimum=0,
        default=0,
        usual=(0.1, 1000),
    ),
    Parameter(
        "dilatancy_depth",
        "m",
        "depth where the triangle closes",
        above=0,
        usual=WIDTH,
        optional=True,
    ),
)
_NEAR = "wall_distance + slope_width"
_FAR = f"{_NEAR} + crest_width"
_TOE = f"{_FAR} + far_slope_width or {_FAR} + slope_width"
_DRAWN = (Wall(), Fill(("wall_distance", _NEAR, _FAR, _TOE), "height"))
_FILL = ("height", "unit_weight")
_INFLUENCE = Output("influence", "1", "influence value I_h: horizontal over crest pressure")
_AT_REST = Output("at_rest_pressure", "kPa", "undrained pressure on a fixed wall")
_PARTS = (
    Output("lateral_pressure", "kPa", "lateral pressure on the wall"),
    Output("elastic_pressure", "kPa", "elastic part of the lateral pressure"),
    Output("dilatancy_pressure", "kPa", "dilatancy part of the lateral pressure"),
    Output("pore_pressure", "kPa", "excess pore pressure within the elastic part"),
)
_RESULTANTS = ("thrust", "thrust_depth", "moment")
_DILATANT = ("lateral_pressure", "dilatancy_pressure", *_RESULTANTS)
_NO_TRIANGLE = "the dilatancy triangle's peak, at 0.4 slope_width, is not between 0 and its depth"
_ASSUMPTIONS = (
    "The ground is a homogeneous elastic half-space, and the fill is long.",
    "The wall is smooth and does not move; pressures are the increase that the fill causes.",
    "The dilatancy peak is not predicted: it must come from measurements.",
)
_SOURCE = "Im, Kim and Kim, on lateral pressure and construction speed, with corrections"


def _has_dilatancy(study: Study) -> bool:
    """Whether any result depends on the triangle."""
    if not set(_DILATANT) & set(study.outputs):
        return False
    # A peak that is zero here may still have a slope, directly or through its expr.
    varied = {"dilatancy_peak"} & {*study.derivatives, *study.expressions}
    sloped = bool(varied and study.derivatives)
    return sloped or study.bounds("dilatancy_peak")[1] > 0


def _check_triangle(study: Study) -> None:
    if not _has_dilatancy(study):
        return
    if not study.has("dilatancy_depth"):
        raise InputError(
            "parameters.dilatancy_depth: missing. With a dilatancy_peak, "
            "give the depth at which its triangle closes."
        )
    apex = wall.PEAK_DEPTH * study.values("slope_width")
    closed = (apex > 0) & (apex < study.values("dilatancy_depth"))
    if not closed.any() and study.bounds("dilatancy_peak")[0] > 0:
        raise InputError(
            f"parameters.dilatancy_depth: {_NO_TRIANGLE}. "
            "Give a slope_width above 0, and a dilatancy_depth greater than 0.4 times it."
        )


def _influence(given: dict[str, Any], z: Array) -> Array:
    near, far = given["slope_width"], given["far_slope_width"]
    shape = given["crest_width"], near, near if far is None else far, given["wall_distance"]
    return stage(wall.influence(*shape, z))


def _triangle(given: dict[str, Any]) -> tuple[Array, Array, Array]:
    """The depths of the triangle's peak and end, and whether they make no triangle."""
    apex, end = wall.PEAK_DEPTH * given["slope_width"], given["dilatancy_depth"]
    return apex, end, (given["dilatancy_peak"] > 0) & ((apex <= 0) | (end <= apex))


def _parts(alpha: Array, at_rest: Array, pore: Array, dilatancy: Array) -> dict[str, Array]:
    elastic = alpha * (at_rest - pore) + pore
    values = (elastic + dilatancy, elastic, dilatancy, pore)
    return {output.name: value for output, value in zip(_PARTS, values, strict=True)}


def _spared(*others: str) -> tuple[str, ...]:
    return ("influence", "at_rest_pressure", "elastic_pressure", "pore_pressure", *others)


@model(
    parameters=[
        replace(HEIGHT, optional=True),
        replace(UNIT_WEIGHT, optional=True),
        *_SHAPE,
        DEPTH,
        Parameter(
            "consolidation", "1", "degree of consolidation", minimum=0, maximum=1, optional=True
        ),
        *_SOIL,
    ],
    outputs=[
        *(replace(output, needs=(*_FILL, "consolidation")) for output in _PARTS[:2]),
        replace(_PARTS[2], needs=("consolidation",)),
        replace(_PARTS[3], needs=(*_FILL, "consolidation")),
        replace(_AT_REST, needs=_FILL),
        Output("sigma_x", "kPa", "horizontal stress with no wall", main=False, needs=_FILL),
        _INFLUENCE,
    ],
    flags=[Flag("no_triangle", _NO_TRIANGLE, spares=_spared("sigma_x"))],
    geometry=_DRAWN,
    check=_check_triangle,
    prepare=_has_dilatancy,
    work=lambda study: [
        Work(4e-8, 96, without=(*_FILL, "consolidation", *(p.name for p in _SOIL)))
    ],
    float32=False,
    assumptions=_ASSUMPTIONS,
    source=_SOURCE,
    example="""
[parameters]
height = 5
unit_weight = 20
crest_width = 5
slope_width = 5
consolidation = [0, 0.3, 0.6, 1]
dilatancy_peak = 10
dilatancy_depth = 10
z = { start = 0, stop = 15, step = 0.25 }
""",
)
def lateral_pressure(setup: bool, **given: Any) -> dict[str, Array]:
    """Pressure on a fixed wall beside an embankment, at a given degree of consolidation."""
    degree, dilatancy = given["consolidation"], jnp.zeros(())
    values = {"influence": _influence(given, given["z"])}
    if setup:
        apex, end, values["no_triangle"] = _triangle(given)
        shape = jnp.where((degree > 0) & (degree < 1), wall.triangle(apex, end, given["z"]), 0)
        dilatancy = given["dilatancy_peak"] * shape
    values["dilatancy_pressure"] = dilatancy
    if given["height"] is not None and given["unit_weight"] is not None:
        values["sigma_x"] = given["height"] * given["unit_weight"] * values["influence"]
        at_rest = values["at_rest_pressure"] = 2 * values["sigma_x"]
        if degree is not None:
            values |= _parts(given["alpha"], at_rest, (1 - degree) * at_rest, dilatancy)
    return values


def _check_history(study: Study) -> None:
    _check_triangle(study)
    at_depth = set(study.outputs) - set(_RESULTANTS)
    if at_depth and study.bounds("z")[0] > study.bounds("clay_thickness")[1]:
        raise InputError(
            "parameters.z: every point is below the clay. Choose depths up to clay_thickness."
        )


def _history_work(study: Study) -> list[Work]:
    scales = ("unit_weight", "alpha", "dilatancy_peak")
    timing = ("height", "fill_rate", "time", "cv")
    shape = (*(parameter.name for parameter in _SHAPE), "dilatancy_depth")
    # The coefficients, the modes at a depth, their decay at a time, and the sum.
    return [
        Work(2e-5, 24_000, without=(*scales, *timing, "z")),
        Work(2e-6, 6_000, without=(*scales, *timing)),
        Work(3e-6, 4_000, without=(*scales, *shape, "z")),
        Work(3e-7 if _has_dilatancy(study) else 3e-8, 64, without=scales),
    ]


@model(
    parameters=[
        replace(HEIGHT, minimum=None, above=0),
        UNIT_WEIGHT,
        *_SHAPE,
        replace(DEPTH, optional=True),
        Parameter("fill_rate", "m/day", "rate at which the fill rises", above=0, usual=(1e-3, 5)),
        Parameter(
            "time", "day", "time since filling began", minimum=0, usual=(0, 1e7), position="time"
        ),
        Parameter("cv", "m2/day", "coefficient of consolidation", above=0, usual=(1e-4, 0.5)),
        Parameter("clay_thickness", "m", "thickness of the clay", above=0, usual=WIDTH),
        Parameter("drainage", long_name="drained faces", choices=("top", "both"), default="top"),
        *_SOIL,
    ],
    outputs=[
        *(replace(output, needs=("z",)) for output in (*_PARTS, _AT_REST)),
        replace(_INFLUENCE, main=False, needs=("z",)),
        Output("thrust", "kN/m", "lateral pressure summed over the clay", without=("z",)),
        Output("thrust_depth", "m", "depth of the thrust", without=("z",), nullable=True),
        Output("moment", "kN*m/m", "moment of the thrust about the surface", without=("z",)),
    ],
    flags=[
        Flag("no_triangle", _NO_TRIANGLE, spares=_spared()),
        Flag("below_clay", "the point is below the clay", spares=_RESULTANTS),
    ],
    geometry=[*_DRAWN, Layers("clay_thickness", base="Base of the clay")],
    check=_check_history,
    prepare=_has_dilatancy,
    work=_history_work,
    float32=False,
    assumptions=(
        *_ASSUMPTIONS,
        "The fill keeps its final shape as its pressure rises, and the clay drains vertically.",
        "The history extends the paper's method, and has not been compared with field data.",
    ),
    source=f"{_SOURCE}, extended by Terzaghi's theory",
    example="""
[parameters]
height = 5
unit_weight = 20
crest_width = 5
slope_width = 5
fill_rate = [0.05, 0.5]
cv = 0.05
clay_thickness = 10
time = { start = 0, stop = 300, step = 10 }
z = { start = 0, stop = 10, step = 0.5 }
""",
)
def lateral_pressure_history(
    setup: bool, outputs: Collection[str], **given: Any
) -> dict[str, Array]:
    """Pressure on a fixed wall over depth and time, as fill is placed and the clay drains."""
    thickness, time, drained_base = (
        given["clay_thickness"],
        given["time"],
        given["drainage"] == "both",
    )
    modes = layer_modes(drained_base)
    duration = given["height"] / given["fill_rate"]
    filling = jnp.where(time <= duration, time, duration)
    placed, pace = filling / duration, given["cv"] / thickness**2
    ages = stage(drainage.Ages(pace * (time - filling), pace * filling))
    remaining = drainage.remaining(modes.rates, ages)

    # The mirror embankment doubles the stress.
    load, peak = 2 * given["height"] * given["unit_weight"], given["dilatancy_peak"]
    at_nodes = _influence(given, thickness * modes.nodes)
    coefficients = stage(jnp.dot(modes.analysis, at_nodes))
    values, triangle = {}, None
    if setup:
        apex, end, values["no_triangle"] = _triangle(given)
        triangle = drainage.layer_triangle(modes, apex / thickness, end / thickness)

    if set(_RESULTANTS) & set(outputs):
        levers = np.stack([np.ones_like(modes.nodes), modes.nodes])
        integrals = levers @ modes.analysis.T
        at_rest = load * jnp.dot(levers * modes.weights, at_nodes)
        pore, dilatancy = load * (stage(coefficients * integrals) @ remaining), jnp.zeros(())
        if triangle:
            dilatancy = peak * (stage(triangle.coefficients * integrals) @ remaining)
        force, moment = _parts(given["alpha"], at_rest, pore, dilatancy)["lateral_pressure"]
        values["thrust"] = placed * thickness * force
        values["moment"] = placed * thickness**2 * moment
        values["thrust_depth"] = jnp.where(force > 0, thickness * moment / nonzero(force), jnp.nan)

    if set(outputs) - set(_RESULTANTS):
        # A depth computed to lie on the base may miss it in the last places.
        values["below_clay"] = given["z"] > thickness * (1 + 1e-12)
        z = jnp.where(given["z"] > thickness, 1, given["z"] / thickness)
        values["influence"] = _influence(given, given["z"])
        at_rest = values["at_rest_pressure"] = placed * load * values["influence"]
        shapes = stage(look_up(modes.shapes, z))
        pore = placed * load * (stage(coefficients * shapes) @ remaining)
        dilatancy = jnp.zeros(())
        if triangle:
            left = drainage.triangle_pressure(modes, triangle, drained_base, ages, z, shapes)
            dilatancy = placed * peak * left
        values |= _parts(given["alpha"], at_rest, pore, dilatancy)
    return values
