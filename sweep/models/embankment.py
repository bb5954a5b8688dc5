"""An embankment, and the fill that widens one."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from jax import Array

from kernels.surface.strip import Ramp, embankment_ramps, profile_stress, widening_ramps
from sweep.core.declaration import Flag, Parameter, Work
from sweep.core.errors import InputError
from sweep.core.geometry import Fill
from sweep.core.registry import model
from sweep.core.study import Study
from sweep.models import ground as layers
from sweep.models import plane_ground
from sweep.models.common import (
    DEPTH,
    HEIGHT,
    PLANE_STRESSES,
    POISSON,
    UNIT_WEIGHT,
    WIDTH,
    plane_stress_outputs,
    usual_slope,
)
from sweep.models.ground import Setup

_ASSUMPTIONS = (
    "The ground is isotropic and linearly elastic: a homogeneous half-space, unless it is given "
    "as horizontal layers.",
    "The fill is long, and has no stiffness of its own; results are the change that it causes.",
)
_GROUND = (
    *layers.OPTIONAL_GROUND,
    replace(layers.SIDE, default=None, optional=True),
    plane_ground.REFERENCE,
)
_OUTPUTS = (
    *(replace(output, needs=("z",)) for output in PLANE_STRESSES),
    *(
        replace(output, needs=("E_#", "z"), main=output.name == "u_z" and output.main)
        for output in plane_ground.DEFORMATIONS
    ),
    plane_ground.SETTLEMENT,
)
_WEIGHT = ("height", "unit_weight")
# For each of a model's two ramps, the widths that place it.
_EMBANKMENT = (("crest_width", "left_slope_width"), ("crest_width", "right_slope_width"))
_WIDENING = (("old_slope_width",), ("added_width", "new_slope_width"))
_BANK = (
    "-crest_width / 2 - left_slope_width",
    "-crest_width / 2",
    "crest_width / 2",
    "crest_width / 2 + right_slope_width",
)

_Ramps = tuple[tuple[str, ...], tuple[str, ...]]


def _check(study: Study) -> None:
    if any(study.has(parameter.name) for parameter in _GROUND):
        if study.has("nu"):
            raise InputError(
                "parameters.nu: is for homogeneous ground. With layers, give nu_1, nu_2, ... alone."
            )
        plane_ground.check(study)
    elif "sigma_y" in study.outputs and not study.has("nu"):
        raise InputError("parameters.nu: missing. sigma_y needs it.")


def _is_homogeneous(study: Study) -> bool:
    return not study.has("E_#")


def _widths(ramps: _Ramps) -> set[str]:
    return {*ramps[0], *ramps[1]}


def _prepare(ramps: _Ramps, study: Study) -> Setup | None:
    if _is_homogeneous(study):
        return None
    least, greatest = zip(*(study.bounds(name) for name in sorted(_widths(ramps))), strict=True)
    return plane_ground.prepare(study, max(least) / 2, sum(greatest))


def _work(ramps: _Ramps, study: Study) -> list[Work]:
    widths = _widths(ramps)
    if setup := _prepare(ramps, study):
        return plane_ground.work(study, setup, 2, (*_WEIGHT, *widths))
    return [Work(2e-8, 48, without=(*_WEIGHT, "nu", *widths - {*own})) for own in ramps]


def _results(ramps: Sequence[Ramp], width: Array, arguments: dict[str, Any]) -> dict[str, Array]:
    if arguments["setup"]:
        return plane_ground.results(ramps, width / 2, arguments)
    stress = profile_stress(ramps, arguments["x"], arguments["z"])
    return plane_stress_outputs(stress, arguments["nu"])


@model(
    parameters=[
        HEIGHT,
        UNIT_WEIGHT,
        Parameter("crest_width", "m", "width of the crest", minimum=0, usual=WIDTH),
        Parameter(
            "left_slope_width",
            "m",
            "horizontal width of the left slope",
            minimum=0,
            usual=usual_slope,
        ),
        Parameter(
            "right_slope_width",
            "m",
            "horizontal width of the right slope",
            minimum=0,
            usual=usual_slope,
        ),
        Parameter("x", "m", "offset from the crest's centre", position="x"),
        replace(DEPTH, optional=True),
        POISSON,
        *_GROUND,
    ],
    outputs=_OUTPUTS,
    flags=plane_ground.FLAGS,
    geometry=[Fill(_BANK, "height"), layers.DRAWN],
    check=_check,
    prepare=partial(_prepare, _EMBANKMENT),
    traced_setup=True,
    float32=plane_ground.allows_float32,
    work=partial(_work, _EMBANKMENT),
    assumptions=_ASSUMPTIONS,
    source="Flamant's solution, integrated over the profile",
    example="""
[parameters]
height = [2, 4, 6]
unit_weight = 20
crest_width = 10
left_slope_width = { expr = "1.5 * height" }
right_slope_width = { expr = "2 * height" }
x = { start = -20, stop = 20, step = 0.5 }
z = { start = 0, stop = 20, step = 0.5 }
""",
)
def embankment(
    height: Array,
    unit_weight: Array,
    crest_width: Array,
    left_slope_width: Array,
    right_slope_width: Array,
    **rest: Any,
) -> dict[str, Array]:
    """A trapezoidal embankment."""
    ramps = embankment_ramps(height * unit_weight, crest_width, left_slope_width, right_slope_width)
    return _results(ramps, crest_width + left_slope_width + right_slope_width, rest)


@model(
    parameters=[
        HEIGHT,
        UNIT_WEIGHT,
        Parameter(
            "old_slope_width",
            "m",
            "horizontal width of the old slope",
            minimum=0,
            usual=usual_slope,
        ),
        Parameter("added_width", "m", "width added to the crest", minimum=0, usual=WIDTH),
        Parameter(
            "new_slope_width",
            "m",
            "horizontal width of the new slope",
            minimum=0,
            usual=usual_slope,
        ),
        Parameter("x", "m", "offset from the old crest edge", position="x"),
        replace(DEPTH, optional=True),
        POISSON,
        *_GROUND,
    ],
    outputs=_OUTPUTS,
    flags=[
        Flag("cut", "the new toe lies inside the old one, so the fill would include a cut"),
        *plane_ground.FLAGS,
    ],
    geometry=[
        Fill(("", "", "0", "old_slope_width"), "height", old=True),
        Fill(("old_slope_width", "0", "added_width", "added_width + new_slope_width"), "height"),
        layers.DRAWN,
    ],
    check=_check,
    prepare=partial(_prepare, _WIDENING),
    traced_setup=True,
    float32=plane_ground.allows_float32,
    work=partial(_work, _WIDENING),
    assumptions=(*_ASSUMPTIONS, "Only the added fill loads the ground."),
    source="Lee and Han (2011), on the stress increase under a widened embankment",
    example="""
[parameters]
height = 4
unit_weight = 20
old_slope_width = 6
added_width = [2, 4, 6]
new_slope_width = 6
x = { start = -6, stop = 18, step = 0.25 }
z = { start = 0, stop = 12, step = 0.25 }
""",
)
def embankment_widening(
    height: Array,
    unit_weight: Array,
    old_slope_width: Array,
    added_width: Array,
    new_slope_width: Array,
    **rest: Any,
) -> dict[str, Array]:
    """The fill added to one side of an embankment."""
    ramps = widening_ramps(height * unit_weight, old_slope_width, added_width, new_slope_width)
    # Toes that coincide as decimals may differ in the last place.
    reach = (added_width + new_slope_width) * (1 + 4 * np.finfo(height.dtype).eps)
    return _results(ramps, added_width + new_slope_width, rest) | {"cut": reach < old_slope_width}
