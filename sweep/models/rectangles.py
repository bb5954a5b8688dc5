"""Rectangles of pressure on layered elastic ground."""

from collections.abc import Collection, Mapping
from functools import reduce
from math import prod
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from kernels.layered.gaussians import WIDTHS, Gaussians
from kernels.layered.ground import below_base, locate, surface
from kernels.layered.rectangle import Rectangles, Wanted, rectangles_state
from kernels.layered.state import deformations, stresses
from kernels.layered.wavenumbers import Quadrature
from sweep.core.declaration import Flag, Parameter, Work
from sweep.core.errors import InputError
from sweep.core.geometry import UniformLoad
from sweep.core.registry import get_model, model
from sweep.core.study import Study
from sweep.models import common, gaussian_ground
from sweep.models import ground as layers
from sweep.models.common import LOAD

# The widest Gaussian must still dwarf the longest side.
_MOST_SLENDER = 1e5
_LIKE = get_model("layered_circle")
_OWN = tuple(
    Parameter(f"load_{name}_#", unit, meaning, above=above, optional=True, sparse=True, usual=usual)
    for name, unit, meaning, above, usual in (
        ("x", "m", "x of a rectangle's centre", None, None),
        ("y", "m", "y of a rectangle's centre", None, None),
        ("width", "m", "a rectangle's own width", 0, common.WIDTH),
        ("length", "m", "a rectangle's own length", 0, common.WIDTH),
        ("pressure", "kPa", "a rectangle's own pressure", None, common.PRESSURE),
        ("force", "kN", "a rectangle's own force, in place of its pressure", None, (0, 100_000)),
    )
)
_LOADS = (*LOAD, "load_pressure_#", "load_force_#")
_PLACES = ("x", "y", "load_x_#", "load_y_#")
_UNBOUNDED = ("tau_xy", "eps_xy", *(output.name for output in common.PRINCIPAL))


class _Setup(NamedTuple):
    gaussians: Gaussians | None
    wanted: Wanted


def _count(study: Study) -> int:
    return max(1, *(study.count(family.name) for family in _OWN))


def _source(study: Study, number: int, names: tuple[str, ...]) -> str:
    """Which parameter gives one of `names` to a rectangle: its own, or else the shared one."""
    for options in ([f"load_{name}_{number}" for name in names], names):
        given = [name for name in options if study.has(name)]
        if len(given) > 1:
            raise InputError(f"parameters: both {given[1]} and {given[0]} are given. Keep one.")
        if given:
            return given[0]
    own = f", or load_{names[0]}_{number} for rectangle {number} alone" * (_count(study) > 1)
    raise InputError(f"parameters.{names[0]}: missing. Give {' or '.join(names)}{own}.")


def _sides(study: Study) -> set[str]:
    numbers = range(1, _count(study) + 1)
    return {_source(study, number, (side,)) for number in numbers for side in ("width", "length")}


def _check(study: Study) -> None:
    layers.check_ground(study)
    numbers = range(1, _count(study) + 1)
    for number in numbers[1:]:
        if not any(study.has(f"load_{axis}_{number}") for axis in "xy"):
            raise InputError(
                f"parameters.load_x_{number}: missing. Rectangles are numbered without a gap, and "
                "each after the first needs load_x or load_y."
            )
    sides = _sides(study)
    read = sides | {_source(study, number, LOAD) for number in numbers}
    for name in ("width", "length", *LOAD):
        if study.has(name) and name not in read:
            raise InputError(
                f"parameters.{name}: no rectangle reads it, as each has its own. Remove it, or "
                "number the other rectangles from 2 if it describes the first."
            )
    values = [study.values(name) for name in sides]
    if max(v.max() for v in values) > _MOST_SLENDER * min(v.min() for v in values) and np.any(
        reduce(np.maximum, values) > _MOST_SLENDER * reduce(np.minimum, values)
    ):
        raise InputError(
            f"parameters: one side is over {_MOST_SLENDER:g} times another. Check their units. "
            "For an endless load, use layered_strip."
        )


def _rule(study: Study) -> Quadrature | None:
    depth = None if layers.on_surface(study) else study.bounds("z")[1]
    return gaussian_ground.quadrature(study, _sides(study), depth)


def _prepare(study: Study) -> _Setup:
    rule = _rule(study)
    strained = any(not name.startswith("u_") for name in study.outputs)
    wanted = Wanted(layers.on_surface(study), strained, _few_points(study))
    return _Setup(rule and Gaussians.of(rule), wanted)


def _few_points(study: Study) -> bool:
    """Whether the points in plan are fewer than the grounds and depths. Free grounds are many."""
    points, grounds = (
        prod(study.sizes[dim] for dim in study.dims_without((*_LOADS, *others)))
        for others in ((*layers.NAMES, "z"), _PLACES)
    )
    return points <= grounds * (100 if study.free else 1)


def _work(study: Study) -> list[Work]:
    passes, outputs = layers.passes(study), min(len(study.outputs), 9)
    repeats, terms = _count(study) * passes, len(WIDTHS)
    costs = [Work(2e-7 * repeats, 600 * repeats, without=(*layers.NAMES, *_LOADS))]
    if rule := _rule(study):
        deep, flat = not layers.on_surface(study), (*layers.NAMES, *_LOADS, "z")
        fits, few = passes * min(outputs, 4), _few_points(study)
        held = 3 * deep * len(rule.nodes) + (32 if few else terms)
        each = 1e-6 if few else 1e-7
        costs += [
            layers.ground_work(study, rule, (*_LOADS, *_PLACES, "z", "side"), deep),
            Work(1e-8 * held * fits, 16 * held * fits, without=(*_LOADS, *_PLACES)),
            *(Work(5e-6 * repeats, 40 * terms * repeats, without=(*flat, axis)) for axis in "xy"),
            Work(each * outputs * repeats, 12 * terms * outputs * repeats, without=flat),
            Work(1e-8 * outputs * repeats, 16 * outputs * repeats),
        ]
    return costs


def _each(given: Mapping[str, Any], name: str) -> list[Array | None]:
    """A family's member for each rectangle."""
    count = max(1, *(len(given[family.keyword]) for family in _OWN))
    members = given[f"load_{name}"]
    return [*members, *[None] * (count - len(members))]


def _stacked(given: Mapping[str, Any], name: str, shared: Array | float) -> Array:
    return jnp.stack([shared if own is None else own for own in _each(given, name)])


def _pressures(given: Mapping[str, Any], widths: Array, lengths: Array) -> Array:
    pressures = []
    for i, own in enumerate(zip(*(_each(given, name) for name in LOAD), strict=True)):
        pressure, force = own if any(v is not None for v in own) else (given[n] for n in LOAD)
        pressures.append(common.mean_pressure(pressure, force, widths[i] * lengths[i]))
    return jnp.stack(pressures)


@model(
    parameters=[
        *layers.GROUND,
        Parameter(
            "width",
            "m",
            "side of each rectangle along x",
            above=0,
            usual=common.WIDTH,
            optional=True,
        ),
        Parameter(
            "length",
            "m",
            "side of each rectangle along y",
            above=0,
            usual=common.WIDTH,
            optional=True,
        ),
        Parameter("pressure", "kPa", "uniform pressure", optional=True, usual=common.PRESSURE),
        Parameter(
            "force",
            "kN",
            "force on each rectangle, in place of the pressure",
            optional=True,
            usual=common.usual_force,
        ),
        *_OWN,
        *(parameter for parameter in _LIKE.parameters if parameter.position),
    ],
    outputs=_LIKE.outputs,
    flags=[
        *_LIKE.flags,
        Flag(
            "corner",
            "tau_xy is unbounded at a corner of a load on the surface",
            spares=tuple(o.name for o in _LIKE.outputs if o.name not in _UNBOUNDED),
        ),
    ],
    geometry=[
        UniformLoad(
            "rectangle",
            "width",
            "length",
            LOAD,
            "load_x_#",
            "load_y_#",
            own_width="load_width_#",
            own_length="load_length_#",
            own_size=("load_pressure_#", "load_force_#"),
        ),
        layers.DRAWN,
    ],
    check=_check,
    prepare=_prepare,
    traced_setup=True,
    work=_work,
    jacobian="together",
    float32=False,
    assumptions=_LIKE.assumptions,
    source="Burmister's layered solution, with Love's for a rectangle on a half-space",
    example="""
outputs = ["u_z", "sigma_z"]

[parameters]
E_1 = 40
nu_1 = 0.3
h_1 = 1.5
E_2 = 8
nu_2 = 0.4
h_2 = 6
width = 2
length = 3
pressure = 150
load_x_2 = [3, 4, 6]
load_width_2 = 3
load_pressure_2 = 100
x = { start = -3, stop = 9, step = 0.25 }
z = { start = 0, stop = 7.5, step = 0.25 }
""",
)
def layered_rectangle(
    x: Array, y: Array, z: Array, side: Array, outputs: Collection[str], setup: _Setup, **rest: Any
) -> dict[str, Array]:
    """Uniform pressure on one rectangle or several, on layered elastic ground."""
    widths, lengths = (_stacked(rest, name, rest[name]) for name in ("width", "length"))
    # The results do not depend on the unit, so their slopes need not pass through it.
    unit = lax.stop_gradient(jnp.minimum(widths, lengths).min() / 2)
    ground = layers.ground_from(rest).in_units_of(unit)
    solved, flags = gaussian_ground.solve_ground(ground, setup.gaussians)
    place = surface(ground) if setup.wanted.on_surface else locate(ground, z / unit, side == 1)
    offsets = x - _stacked(rest, "x", 0.0), y - _stacked(rest, "y", 0.0)
    rectangles = Rectangles(*(part / unit for part in (widths / 2, lengths / 2, *offsets)))
    pressures = _pressures(rest, widths, lengths)
    state = rectangles_state(ground, place, solved, rectangles, pressures, setup.wanted)
    state = state.scaled(jnp.ones(()), unit)
    if any(name in outputs for name in _UNBOUNDED):
        flags["corner"] = jnp.isnan(state.eps_xy) & (z == 0)
    values = common.stress_outputs(stresses(state, place), outputs) | deformations(state, place)
    flags |= layers.strained(values, outputs, rest, jnp.minimum(widths, lengths).max())
    return values | flags | {"below_base": below_base(ground, z / unit)}
