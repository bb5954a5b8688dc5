"""An embankment, and the fill that widens one."""

import jax.numpy as jnp
from jax import Array

from kernels.surface.strip import embankment_ramps, profile_stress, widening_ramps
from sweep.declaration import Flag, Parameter, Work, model
from sweep.models.common import (
    DEPTH,
    HEIGHT,
    HOMOGENEOUS,
    PLANE_STRESSES,
    POISSON,
    UNIT_WEIGHT,
    plane_stress_outputs,
)
from sweep.study import Study

_ASSUMPTIONS = (*HOMOGENEOUS, "The fill is long, and has no stiffness of its own.")


def _work(study: Study) -> list[Work]:
    return [Work(4e-8, 96, without=("height", "unit_weight", "nu"))]


@model(
    parameters=[
        HEIGHT,
        UNIT_WEIGHT,
        Parameter("crest_width", "m", "width of the crest", minimum=0),
        Parameter("left_slope_width", "m", "horizontal width of the left slope", minimum=0),
        Parameter("right_slope_width", "m", "horizontal width of the right slope", minimum=0),
        Parameter("x", "m", "offset from the crest's centre"),
        DEPTH,
        POISSON,
    ],
    outputs=PLANE_STRESSES,
    work=_work,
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
    x: Array,
    z: Array,
    nu: Array | None,
) -> dict[str, Array]:
    """A trapezoidal embankment."""
    ramps = embankment_ramps(height * unit_weight, crest_width, left_slope_width, right_slope_width)
    return plane_stress_outputs(profile_stress(ramps, x, z), nu)


@model(
    parameters=[
        HEIGHT,
        UNIT_WEIGHT,
        Parameter("old_slope_width", "m", "horizontal width of the old slope", minimum=0),
        Parameter("added_width", "m", "width added to the crest", minimum=0),
        Parameter("new_slope_width", "m", "horizontal width of the new slope", minimum=0),
        Parameter("x", "m", "offset from the old crest edge"),
        DEPTH,
        POISSON,
    ],
    outputs=PLANE_STRESSES,
    flags=[Flag("cut", "the new toe lies inside the old one, so the fill would include a cut")],
    work=_work,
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
    x: Array,
    z: Array,
    nu: Array | None,
) -> dict[str, Array]:
    """The fill added to one side of an embankment."""
    ramps = widening_ramps(height * unit_weight, old_slope_width, added_width, new_slope_width)
    # Toes that coincide as decimals may differ in the last place.
    reach = (added_width + new_slope_width) * (1 + 4 * jnp.finfo(x.dtype).eps)
    return plane_stress_outputs(profile_stress(ramps, x, z), nu) | {"cut": reach < old_slope_width}
