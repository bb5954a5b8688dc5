"""A rigid circular plate on homogeneous or layered ground."""

from collections.abc import Collection
from math import pi
from typing import Any

from jax import Array

from kernels.layered.circle import SPAN, snapped_to_rim
from kernels.layered.wavenumbers import Quadrature
from kernels.plate.contact import Plate
from kernels.plate.rings import GRADINGS, Rings
from kernels.plate.spectral import MOST_MODES, Modes, modes_for
from sweep.core.declaration import Flag, Output, Parameter, Status, Work
from sweep.core.errors import InputError
from sweep.core.geometry import UniformLoad
from sweep.core.registry import model
from sweep.core.study import Study
from sweep.models import common
from sweep.models import ground as layers
from sweep.models.common import LOAD

_ELEMENTS, _GRADING = 32, "sine"
_OPTIONS = {"modes": "spectral", "elements": "ring_elements", "grading": "ring_elements"}


def _check(study: Study) -> None:
    layers.check_ground(study)
    # The moduli that a test would read do not depend on its load.
    if {*study.outputs} - {"subgrade_reaction", "composite_modulus"} or all(map(study.has, LOAD)):
        common.check_force_or_pressure(study)
    for option, method in _OPTIONS.items():
        if study.has(option) and method not in study.values("method"):
            raise InputError(
                f'parameters.{option}: only method = "{method}" reads it. Set that, or remove it.'
            )


def _radius(study: Study) -> tuple[float, float]:
    least, greatest = study.bounds("diameter")
    return least / 2, greatest / 2


def _modes(study: Study) -> int:
    if study.has("modes"):
        return int(study.bounds("modes")[1])
    if not study.has("h_1"):
        return 1
    needed = modes_for(study.bounds("h_1")[0] / _radius(study)[1])
    roomy = min(max(1 << (needed - 1).bit_length(), 16), MOST_MODES)
    return roomy if common.is_brief(study, 1e-8 * roomy**3, (*LOAD, "r")) else needed


def _elements(study: Study) -> int:
    return int(study.bounds("elements")[1]) if study.has("elements") else _ELEMENTS


def _rule(study: Study) -> Quadrature | None:
    farthest = 1 + study.bounds("r")[1] / _radius(study)[0]
    return layers.ground_quadrature(
        study, unit=_radius(study), depth=None, farthest=farthest, span=SPAN
    )


def _prepare(study: Study) -> Plate:
    if study.value("method") == "spectral":
        return Plate.of(Modes(_modes(study)), _rule(study))
    grading = study.value("grading") if study.has("grading") else _GRADING
    return Plate.of(Rings(_elements(study), grading), _rule(study))


def _work(study: Study) -> list[Work]:
    rings = "ring_elements" in study.values("method")
    size = max(_modes(study), rings * (2 * _elements(study) + 1))
    passes = layers.passes(study)
    costs = [Work(1e-8 * size**2 * passes, 32 * size**2 * passes, without=(*layers.NAMES, *LOAD))]
    if rule := _rule(study):
        points = len(rule.k) * passes
        costs += [
            layers.ground_work(study, rule, (*LOAD, "r"), deep=False),
            Work(
                size**2 * (1e-9 * size + 5e-9 * passes),
                24 * (size**2 * (2 + passes) + points),
                without=(*LOAD, "r"),
            ),
            Work(1e-8 * points, 48 * points, without=(*layers.NAMES, *LOAD)),
        ]
    return costs


_OVERALL = (
    Output("settlement", "mm", "settlement of the plate", without=("r",)),
    Output("subgrade_reaction", "MN/m3", "mean pressure over settlement", without=("r",)),
    Output("composite_modulus", "MPa", "E/(1 - nu^2) of the equivalent half-space", without=("r",)),
)


@model(
    parameters=[
        *layers.GROUND,
        Parameter("diameter", "m", "diameter of the plate", above=0, usual=(0, 25)),
        Parameter(
            "force", "kN", "force on the plate", usual=common.usual_force, minimum=0, optional=True
        ),
        Parameter(
            "pressure",
            "kPa",
            "mean pressure, in place of the force",
            usual=common.PRESSURE,
            minimum=0,
            optional=True,
        ),
        Parameter(
            "r",
            "m",
            "distance from the plate's centre",
            minimum=0,
            default=0,
            position="r",
            usual=layers.usual_reach,
        ),
        Parameter(
            "method",
            long_name="basis of the contact pressure",
            choices=("spectral", "ring_elements"),
            default="spectral",
        ),
        Parameter(
            "modes",
            long_name="number of spectral modes (default: as many as the ground needs)",
            integer=True,
            minimum=1,
            maximum=MOST_MODES,
            optional=True,
        ),
        Parameter(
            "elements",
            long_name=f"number of ring elements (default {_ELEMENTS})",
            integer=True,
            minimum=1,
            maximum=128,
            optional=True,
        ),
        Parameter(
            "grading",
            long_name=f"spacing of the ring elements (default {_GRADING})",
            choices=tuple(GRADINGS),
            optional=True,
        ),
    ],
    outputs=[
        _OVERALL[0],
        Output("contact_pressure", "kPa", "pressure between the plate and the ground"),
        *_OVERALL[1:],
        Output("surface_settlement", "mm", "settlement of the ground surface"),
    ],
    flags=[
        *layers.GROUND_FLAGS,
        Flag(
            "on_rim",
            "the contact pressure is infinite at the rim",
            spares=(*(output.name for output in _OVERALL), "surface_settlement"),
        ),
        Flag(
            "lift_off",
            "part of the contact pressure is negative, where a real plate would lift off",
            status=Status.COMPUTED,
        ),
        Flag(
            "coarse",
            "the modes or elements are too few for so thin a top layer",
            status=Status.COMPUTED,
        ),
        layers.STRAINED,
    ],
    geometry=[UniformLoad("circle", "diameter", size=LOAD), layers.DRAWN],
    check=_check,
    prepare=_prepare,
    traced_setup=True,
    work=_work,
    float32=layers.allows_float32,
    assumptions=(
        *layers.LAYERED,
        "The plate is rigid and smooth, is loaded at its centre, and stays in contact all over.",
    ),
    source="Choi, Cheung and Cho, on the plate-load test; Boussinesq's rigid punch",
    example="""
[parameters]
E_1 = 100
nu_1 = 0.3
h_1 = [0.2, 0.4, 0.8]
E_2 = 30
nu_2 = 0.4
diameter = [0.3, 0.45, 0.6, 0.75]
pressure = 200
r = { start = 0, stop = 1.2, step = 0.04 }
""",
)
def plate(
    diameter: Array,
    force: Array | None,
    pressure: Array | None,
    r: Array,
    method: str,
    modes: int | None,
    outputs: Collection[str],
    setup: Plate,
    **rest: Any,
) -> dict[str, Array]:
    """A rigid circular plate on homogeneous or layered elastic ground."""
    radius = diameter / 2
    ground = layers.ground_from(rest).in_units_of(radius)
    solved, flags = layers.solve_ground(ground, setup.rule, 1.0)
    response = solved[1].surface.W if solved else None
    contact = setup.press(ground.top_compliance, response)
    if solved:
        too_few = setup.basis.too_few(contact.shares, ground.h[0])
        too_few &= ~(flags["too_thin"] | flags["contrast"])
        # A size that the user chose stands, so that its convergence can be studied.
        if method == "spectral" and modes is None:
            flags["unresolved"] |= too_few
        else:
            flags["coarse"] = too_few
    reaction = contact.force / (pi * radius)
    values = {"subgrade_reaction": reaction, "composite_modulus": contact.force / 2}
    flags["lift_off"] = setup.pulls(contact)
    if force is None and pressure is None:
        return values | flags

    values["settlement"] = common.mean_pressure(pressure, force, pi * radius**2) / reaction
    at = snapped_to_rim(r / radius)
    if "contact_pressure" in outputs:
        values["contact_pressure"] = values["settlement"] / radius * setup.pressure(contact, at)
        flags["on_rim"] = at == 1
    if "surface_settlement" in outputs:
        share = setup.surface(contact, ground.top_compliance, response, at)
        values["surface_settlement"] = values["settlement"] * share
    return values | flags | layers.strained(values, outputs, rest, diameter)
