"""The parameters, outputs and flags of the settlement model."""

from typing import Any

from sweep.core.declaration import Flag, Output, Parameter, Status, Usual
from sweep.core.geometry import Drains, Layers, Stages, WaterTable
from sweep.core.study import Study
from sweep.models.common import PRESSURE, TALLEST, WEIGHT, WIDTH, usual_slope

DRAINAGE = ("top", "both", "base", "none")
PATTERNS = ("triangle", "square")
# The sizes of each shape, in the order in which the kernel takes them.
SHAPES = {
    "wide": (),
    "embankment": ("crest_width", "left_slope_width", "right_slope_width"),
    "widening": ("old_slope_width", "added_width", "new_slope_width"),
    "rectangle": ("width", "length"),
    "circle": ("radius",),
}
READOUT = ("z", "time")

# In m2/day: from 0.004 m2/year, which is below any clay's, to that of a sand.
_CV = (1e-5, 1e4)
_DAYS = (0, 400_000)


def _usual_cv(study: Study, name: str) -> Usual:
    """Clay, unlike sand, seldom passes 100 m2/year, so there a large value is likely per year."""
    number = name.rpartition("_")[2]
    slopes = [(f"CR_{number}", 0.1), (f"Cc_{number}", 0.2)]
    soft = any(study.has(slope) and study.bounds(slope)[0] >= least for slope, least in slopes)
    return Usual(_CV[0], 1, "large for a soft clay") if soft else Usual(*_CV)


def _layer(stem: str, unit: str, long_name: str, **more: Any) -> Parameter:
    return Parameter(f"{stem}_#", unit, long_name, optional=True, sparse=True, layer="in", **more)


def _stage(stem: str, unit: str, long_name: str, **more: Any) -> Parameter:
    return Parameter(f"{stem}_#", unit, long_name, optional=True, sparse=True, **more)


def _slope(stem: str, long_name: str) -> Parameter:
    return _stage(stem, "m", f"horizontal width of {long_name}", minimum=0, usual=usual_slope)


def _drain(name: str, unit: str, long_name: str, **more: Any) -> Parameter:
    return Parameter(name, unit, long_name, optional="default" not in more, **more)


LAYERS = (
    Parameter("h_#", "m", "thickness of the layer", above=0, usual=WIDTH, layer="in"),
    _layer("unit_weight", "kN/m3", "total unit weight", above=0, usual=WEIGHT),
    _layer("mv", "1/MPa", "compressibility of a linear layer", above=0, usual=(0.002, 30)),
    _layer("CR", "1", "compression ratio, Cc/(1 + e0)", above=0, usual=(0, 0.8)),
    _layer("RR", "1", "recompression ratio, Cr/(1 + e0)", minimum=0, usual=(0, 0.5)),
    _layer("Cc", "1", "compression index", above=0, usual=(0, 20)),
    _layer("Cr", "1", "recompression index", minimum=0, usual=(0, 4)),
    _layer("e0", "1", "initial void ratio", above=0, usual=(0, 30)),
    _layer("OCR", "1", "overconsolidation ratio, if not 1", minimum=1, usual=(0, 50)),
    _layer("POP", "kPa", "preconsolidation less the geostatic stress", minimum=0, usual=PRESSURE),
    _layer("sigma_p", "kPa", "preconsolidation stress", above=0, usual=PRESSURE),
    _layer("C_alpha_strain", "1", "creep strain per tenfold of time", minimum=0, usual=(0, 0.08)),
    _layer("C_alpha", "1", "fall of void ratio per tenfold of time", minimum=0, usual=(0, 1)),
    _layer("cv", "m2/day", "vertical coefficient of consolidation", above=0, usual=_usual_cv),
    _layer("ch", "m2/day", "horizontal coefficient, if not cv", above=0, usual=_usual_cv),
    _layer("drained", "1", "whether it drains at once", choices=("no", "yes"), traced=True),
)
STAGES = (
    _stage("pressure", "kPa", "pressure that the stage adds; negative removes", usual=PRESSURE),
    _stage("height", "m", "height of fill that it adds; negative removes", usual=(0, TALLEST)),
    _stage("start", "day", "time at which the stage starts, if not 0", minimum=0, usual=_DAYS),
    _stage("duration", "day", "time that it takes, if not at once", minimum=0, usual=_DAYS),
    _stage("shape", "1", 'shape of the stage, if not "wide"', choices=(*SHAPES,)),
    _stage("crest_width", "m", "width of an embankment's crest", minimum=0, usual=WIDTH),
    _slope("left_slope_width", "its left slope"),
    _slope("right_slope_width", "its right slope"),
    _slope("old_slope_width", "the slope that a widening covers"),
    _stage("added_width", "m", "width that a widening adds to the crest", minimum=0, usual=WIDTH),
    _slope("new_slope_width", "its new slope"),
    _stage("width", "m", "side of a rectangle along x", above=0, usual=WIDTH),
    _stage("length", "m", "side of a rectangle along y", above=0),
    _stage("radius", "m", "radius of a circle", above=0, usual=WIDTH),
    _stage("load_x", "m", "x of the shape's centre, or of the old crest edge, if not 0"),
    _stage("load_y", "m", "y of the shape's centre, if not 0"),
)
DRAINS = (
    _drain("drain_spacing", "m", "spacing of vertical drains, if any", above=0, usual=(0.3, 30)),
    _drain("drain_diameter", "m", "diameter; a band's perimeter over pi", above=0, usual=(0, 2)),
    _drain("drain_pattern", "1", "layout", choices=PATTERNS, default="triangle", traced=True),
    _drain("smear_ratio", "1", "diameter of the smear over the drain's", default=1, minimum=1),
    _drain("smear_permeability_ratio", "1", "kh over that of the smear", default=1, above=0),
    _drain("drain_depth", "m", "depth of the tips, if not the base", minimum=0, usual=WIDTH),
    _drain("drain_start", "day", "time of installation", default=0, minimum=0, usual=_DAYS),
    _drain("drain_capacity", "m3/day", "discharge capacity, if limited", above=0, usual=(1e-3, 90)),
    _drain("drain_from", "m", "least x with drains, if limited"),
    _drain("drain_to", "m", "greatest x with drains, if limited"),
)
PARAMETERS = (
    *LAYERS,
    Parameter("drainage", "1", "drained faces", choices=DRAINAGE, default="top", traced=True),
    Parameter("water_depth", "m", "depth of the water table", default=0, minimum=0, usual=WIDTH),
    Parameter(
        "water_unit_weight", "kN/m3", "unit weight of water", default=9.81, above=0, usual=(9, 13)
    ),
    Parameter("overburden", "kPa", "effective stress at z = 0", default=0, minimum=0),
    *STAGES,
    Parameter(
        "fill_unit_weight", "kN/m3", "unit weight of the fill", above=0, optional=True, usual=WEIGHT
    ),
    Parameter(
        "old_stages",
        "1",
        "how many of the first stages are consolidated before time 0",
        default=0,
        minimum=0,
        integer=True,
    ),
    Parameter("age", "day", "time of creep before time 0", default=0, minimum=0),
    Parameter("creep_time", "day", "age of the line that CR describes", default=1, above=0),
    *DRAINS,
    Parameter("x", "m", "position across the fill", default=0, position="x"),
    Parameter("y", "m", "position along it", default=0, position="y"),
    Parameter("z", "m", "depth", minimum=0, optional=True, position="z", usual=WIDTH),
    Parameter("time", "day", "time, if not end_time", minimum=0, optional=True, position="time"),
    Parameter("end_time", "day", "time of the final settlement", default=10_000, above=0),
    Parameter(
        "coupling",
        "1",
        "whether permeability falls as clay stiffens",
        choices=("linear", "nonlinear"),
        default="linear",
    ),
    Parameter(
        "sublayers", "1", "cells in each layer", default=12, integer=True, minimum=2, maximum=1000
    ),
    Parameter(
        "time_steps",
        "1",
        "steps between two events of the filling",
        default=12,
        integer=True,
        minimum=3,
        maximum=2000,
    ),
)

_CREST = ("-crest_width_# / 2", "crest_width_# / 2")
_TOES = (f"{_CREST[0]} - left_slope_width_#", f"{_CREST[1]} + right_slope_width_#")
_NEW_TOE = "added_width_# + new_slope_width_#"
GEOMETRY = (
    Stages(
        shape="shape_#",
        outlines=(
            ("wide",),
            ("embankment", _TOES[0], *_CREST, _TOES[1]),
            ("widening", "0", "old_slope_width_#", "added_width_#", _NEW_TOE),
            ("rectangle", "-width_# / 2", "-width_# / 2", "width_# / 2", "width_# / 2"),
            ("circle", "-radius_#", "-radius_#", "radius_#", "radius_#"),
        ),
        height="height_#",
        pressure="pressure_#",
        unit_weight="fill_unit_weight",
        start="start_#",
        duration="duration_#",
        x="load_x_#",
        old_count="old_stages",
    ),
    Layers(labels=("CR_#", "Cc_#", "mv_#", "cv_#")),
    WaterTable("water_depth"),
    Drains(
        "drain_spacing",
        depth="drain_depth",
        left="drain_from",
        right="drain_to",
        start="drain_start",
    ),
)

OUTPUTS = (
    Output("settlement", "mm", "settlement of the surface", without=("z",)),
    Output("final_settlement", "mm", "settlement at end_time", without=READOUT),
    Output("residual_settlement", "mm", "settlement still to come", without=("z",)),
    Output("primary_settlement", "mm", "drained settlement under all stages", without=READOUT),
    Output("slope", "mm/m", "slope of the settlement along x", main=False, without=("z",)),
    Output(
        "degree_of_consolidation",
        "1",
        "degree of consolidation, by pore pressure",
        without=("z",),
        nullable=True,
    ),
    Output("pore_pressure", "kPa", "excess pore pressure", needs=("z",)),
    Output("sigma_z_effective", "kPa", "increase of effective vertical stress", needs=("z",)),
)
# The outputs that need the column to be stepped through time.
STEPPED = tuple(output.name for output in OUTPUTS if output.name != "primary_settlement")
FIELDS = ("pore_pressure", "sigma_z_effective")
_MOVEMENTS = ("settlement", "final_settlement", "residual_settlement", "slope")


def _caution(name: str, message: str, about: tuple[str, ...] = ()) -> Flag:
    return Flag(name, message, status=Status.COMPUTED, about=about)


FLAGS = (
    Flag(
        "after_end",
        "the time is after end_time; raise that",
        spares=("final_settlement", "primary_settlement"),
    ),
    Flag(
        "below_base",
        "the point lies below the last layer",
        spares=tuple(output.name for output in OUTPUTS if output.name not in FIELDS),
    ),
    Flag(
        "no_initial_stress",
        "a logarithmic layer has no effective stress; unit_weight is the total one, not the "
        "submerged",
    ),
    Flag("no_hardening", "RR is above CR (or Cr above Cc), or equal to it in a layer that creeps"),
    Flag(
        "wide_smear",
        "the smeared zone, smear_ratio times drain_diameter, fills the cell of drain_spacing",
    ),
    Flag("cut", "a widening's new toe lies inside the old one, so it would include a cut"),
    Flag("over_removal", "a stage removes more fill than has been placed there by then"),
    _caution(
        "runs_ahead",
        "with the linear coupling, settlement may run over 5 % of its final value ahead of the "
        'clay\'s, which understates what is still to come; give coupling = "nonlinear"',
        _MOVEMENTS,
    ),
    _caution(
        "stress_floor",
        "the effective stress falls to a tenth of the geostatic one somewhere, and is held there; "
        "the ground may heave or soften more than is shown",
        _MOVEMENTS,
    ),
    _caution(
        "unloaded_creep",
        "soil would creep over 0.1 % with no load at all, and the results include that; check its "
        "preconsolidation, or give its age",
        _MOVEMENTS,
    ),
    _caution(
        "large_strain", "a layer strains by over 25 %, but the theory is one of small strains"
    ),
    _caution(
        "low_preconsolidation",
        "a sigma_p is below the geostatic stress all through its layer, which is taken as normally "
        "consolidated",
    ),
    _caution(
        "late_stage",
        "a stage ends after end_time, so the final settlement lacks some of its load",
        STEPPED,
    ),
    _caution(
        "unconsolidated",
        "over 10 % of the load is still on the pore water at the default end_time, so the final "
        "settlement is not the last; give end_time",
        _MOVEMENTS,
    ),
    _caution(
        "coarse_steps",
        "the ground changes too fast for the steps at this time, as just after a sudden load; "
        "raise time_steps",
        STEPPED,
    ),
)
