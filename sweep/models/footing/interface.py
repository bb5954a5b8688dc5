"""The parameters, outputs and flags of `footing`."""

from sweep.core.declaration import Flag, Output, Parameter, Status
from sweep.core.study import Study
from sweep.models import ground as layers
from sweep.models.common import PRESSURE, WIDTH, usual_force

POINT = ("x", "y")
# Below this share of the area, too few cells are left in contact.
LEAST_CONTACT = 0.2
# A column's deflection is a difference between its corners, which loses digits as they close up.
NARROWEST_COLUMN = 1e-4

PARAMETERS = (
    *layers.GROUND,
    Parameter("width", "m", "side of a rectangle along x", above=0, usual=WIDTH, optional=True),
    Parameter("length", "m", "side of a rectangle along y", above=0, usual=WIDTH, optional=True),
    Parameter("diameter", "m", "diameter of a circle", above=0, usual=WIDTH, optional=True),
    Parameter(
        "thickness",
        "m",
        "thickness of the slab (default: rigid)",
        above=0,
        usual=(0, 12),
        optional=True,
    ),
    Parameter(
        "concrete_modulus",
        "MPa",
        "Young's modulus of the slab",
        above=0,
        usual=(500, 300_000),
        optional=True,
    ),
    Parameter(
        "concrete_nu", "1", "Poisson's ratio of the slab", minimum=0, maximum=0.5, default=0.2
    ),
    Parameter(
        "force",
        "kN",
        "force of one column, at the eccentricities",
        optional=True,
        usual=usual_force,
    ),
    Parameter("eccentricity_x", "m", "x at which the force acts", default=0),
    Parameter("eccentricity_y", "m", "y at which the force acts", default=0),
    Parameter(
        "column_force_#", "kN", "force of a further column", optional=True, usual=(0, 100_000)
    ),
    Parameter("column_x_#", "m", "x of a column (default 0)", optional=True, sparse=True),
    Parameter("column_y_#", "m", "y of a column (default 0)", optional=True, sparse=True),
    Parameter(
        "column_width", "m", "side of every column's square", above=0, usual=(0, 30), optional=True
    ),
    Parameter(
        "pressure",
        "kPa",
        "uniform pressure, which adds to the forces",
        optional=True,
        usual=PRESSURE,
    ),
    Parameter(
        "contact",
        long_name="whether the ground can hold the footing down",
        choices=("full", "no_tension"),
        default="full",
    ),
    Parameter(
        "cells",
        long_name="cells along each side, or across the diameter; raised to an even number",
        integer=True,
        minimum=4,
        default=24,
    ),
    Parameter("x", "m", "offset from the footing's centre along x", default=0, position="x"),
    Parameter("y", "m", "offset from the footing's centre along y", default=0, position="y"),
)


def has_columns(study: Study) -> bool:
    return study.has("force") or study.has("column_force_#")


def may_lift(study: Study) -> bool:
    return "no_tension" in study.values("contact")


def _bends(study: Study) -> bool:
    return study.has("thickness")


def _shows_contact(study: Study) -> bool:
    return may_lift(study) and not study.free


OUTPUTS = (
    Output("settlement", "mm", "settlement of the footing"),
    Output("surface_settlement", "mm", "settlement of the ground surface", main=False),
    Output("mean_settlement", "mm", "mean settlement of the footing", without=POINT),
    Output("tilt_x", "mm/m", "tilt along x", without=POINT),
    Output("tilt_y", "mm/m", "tilt along y", without=POINT),
    Output("contact_pressure", "kPa", "pressure between the footing and the ground"),
    Output(
        "contact_fraction", "1", "share of the area in contact", without=POINT, main=_shows_contact
    ),
    Output("moment_x", "kN*m/m", "sagging moment on bars along x", main=_bends),
    Output("moment_y", "kN*m/m", "sagging moment on bars along y", main=_bends),
    Output("moment_xy", "kN*m/m", "twisting moment", main=_bends),
    Output("subgrade_reaction", "MN/m3", "mean pressure over mean settlement", without=POINT),
    Output("local_subgrade_reaction", "MN/m3", "contact pressure over settlement", main=False),
)
MOMENTS = ("moment_x", "moment_y", "moment_xy")
ON_SLAB = ("settlement", "local_subgrade_reaction", *MOMENTS)
SINGULAR = ("contact_pressure", "local_subgrade_reaction")
REACTIONS = ("subgrade_reaction", "local_subgrade_reaction")


def _all_but(names: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(output.name for output in OUTPUTS if output.name not in names)


def _caution(name: str, message: str) -> Flag:
    return Flag(name, message, status=Status.COMPUTED)


FLAGS = (
    *layers.GROUND_FLAGS,
    Flag("column_outside", "a column reaches beyond the footing's edge"),
    Flag(
        "point_column", f"column_width is under {NARROWEST_COLUMN:g} of the footing's longer side"
    ),
    Flag(
        "overturns",
        "with no tension, the loads' resultant must point down and lie inside the footing",
    ),
    Flag(
        "no_contact_found", "the contact pressure could not be found", status=Status.NOT_CONVERGED
    ),
    Flag(
        "off_footing",
        "the point is beside the footing, where the ground has a surface_settlement",
        spares=_all_but(ON_SLAB),
    ),
    Flag("on_edge", "the contact pressure is infinite on the edge", spares=_all_but(SINGULAR)),
    Flag("unloaded", "there is no subgrade reaction without a load", spares=_all_but(REACTIONS)),
    _caution(
        "lift_off",
        'the ground pulls on part of the footing, which would lift: try contact = "no_tension"',
    ),
    _caution(
        "small_contact",
        f"under {LEAST_CONTACT:.0%} of the area is in contact: few cells carry the load, and the "
        "footing may be near overturning",
    ),
    _caution("coarse", "the cells are wider than the top layer is thick: try more cells"),
    _caution(
        "thin_slab",
        "the cells are too wide for so flexible a slab: check thickness and concrete_modulus, or "
        "try more cells",
    ),
    _caution(
        "edge_column",
        "the moments are uncertain at a column so near the edge: try more cells",
    ),
    layers.STRAINED,
)
