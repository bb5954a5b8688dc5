"""The parameters, outputs and flags of the consolidation model."""

from dataclasses import replace
from typing import Any

from kernels.consolidation.soil import MODELS
from sweep.core.declaration import Flag, Output, Parameter, Status
from sweep.core.geometry import Layers, ProfileLoad, UniformLoad
from sweep.models.common import LOAD, PRESSURE, UNORDERED, VERTICES
from sweep.models.ground import usual_modulus, usual_reach

# In m/day: from the tightest clay to open gravel.
_SEEPAGE = (5e-7, 1e5)

SHAPES = ("circle", "strip")
DRAINAGE = ("top", "both", "base", "none")
SIDES = ("fixed", "roller")
SOFTENING = ("off", "on")
READOUT = ("x", "z", "time", "level")


def _property(stem: str, unit: str, long_name: str, **limits: Any) -> Parameter:
    return Parameter(f"{stem}_#", unit, long_name, optional=True, sparse=True, layer="in", **limits)


def _switch(name: str, long_name: str, choices: tuple[str, ...]) -> Parameter:
    return Parameter(name, "1", long_name, choices=choices, default=choices[0], traced=True)


def _count(name: str, long_name: str, default: int, minimum: int, maximum: int) -> Parameter:
    limits: dict[str, Any] = {"minimum": minimum, "maximum": maximum}
    return Parameter(name, "1", long_name, default=default, integer=True, **limits)


PROPERTIES = (
    _property("blow_count", "1", "blow count of a preset soil: 3, 6, 9 or 20", above=0),
    _property("E", "MPa", "drained Young's modulus", above=0, usual=usual_modulus),
    _property("G", "MPa", "initial shear modulus, in place of E", above=0, usual=usual_modulus),
    _property("nu", "1", "drained Poisson's ratio", minimum=0, below=0.5),
    _property("k", "m/day", "initial vertical permeability", above=0, usual=_SEEPAGE),
    _property("k_x", "m/day", "initial horizontal permeability, if not k", above=0, usual=_SEEPAGE),
    _property(
        "sigma_v0",
        "kPa",
        "initial vertical effective stress at the top",
        minimum=0,
        usual=(0.5, 5000),
    ),
    _property(
        "effective_unit_weight",
        "kN/m3",
        "growth of sigma_v0 with depth",
        minimum=0,
        usual=(1.3, 25),
    ),
    _property("K0", "1", "initial ratio of horizontal to vertical effective stress", above=0),
    _property("e0", "1", "initial void ratio", above=0),
    _property("lambda", "1", "slope of e against ln p in normal compression", above=0),
    _property("kappa", "1", "slope of e against ln p in swelling", above=0),
    _property("lambda_k", "1", "slope of e against ln k, if not lambda", above=0),
    _property("M", "1", "stress ratio q/p at the critical state", above=0, below=3),
    _property("OCR", "1", "overconsolidation ratio of vertical stress, if not 1", minimum=1),
    _property("K0_nc", "1", "K0 at preconsolidation, if not K0", above=0),
    _property("alpha", "1", "secondary compression: volume strain per unit of ln t", above=0),
    _property("v0", "1/day", "volume strain rate at the preconsolidation stress", above=0),
)

PARAMETERS = (
    Parameter("h_#", "m", "thickness of the layer", above=0, usual=usual_reach, layer="in"),
    Parameter("soil_#", "1", "soil model of the layer", choices=MODELS, traced=True, layer="in"),
    *PROPERTIES,
    Parameter("shape", "1", "shape of the load", choices=SHAPES, traced=True, optional=True),
    Parameter(
        "radius",
        "m",
        "radius of the circle or half-width of the strip",
        above=0,
        usual=(0, 120),
        optional=True,
    ),
    Parameter("pressure", "kPa", "uniform pressure", optional=True, usual=PRESSURE),
    Parameter("force", "kN", "force on the circle or on each metre of the strip", optional=True),
    *(replace(vertex, optional=True) for vertex in VERTICES),
    Parameter(
        "ramp_time",
        "day",
        "time over which the load rises, if not at once",
        minimum=0,
        optional=True,
    ),
    Parameter(
        "stage_time_#", "day", "time at which a stage of loading ends", minimum=0, optional=True
    ),
    Parameter(
        "stage_load_#", "1", "fraction of the load that acts at that time", minimum=0, optional=True
    ),
    _switch("drainage", "drained faces of the ground", DRAINAGE),
    _switch("sides", "support at the sides of the box", SIDES),
    Parameter(
        "side_distance", "m", "distance from the load's edge to the side", minimum=0, optional=True
    ),
    _switch("softening", "whether dilation shrinks the yield surface", SOFTENING),
    Parameter(
        "yield_rounding",
        "1",
        "stress ratio over which the yield surface's vertex is rounded",
        default=0.02,
        minimum=1e-4,
        maximum=0.1,
    ),
    Parameter("mesh", "1", "layout of the elements", choices=("graded", "paper"), default="graded"),
    _count("refinement", "parts into which each element's sides are divided", 1, 1, 64),
    _count("load_steps", "steps in each change of load", 20, 1, 5000),
    _count("steps_per_decade", "steps in each tenfold of time under a held load", 16, 4, 1000),
    Parameter("x", "m", "horizontal position", default=0, position="x"),
    Parameter("z", "m", "depth", minimum=0, optional=True, position="z"),
    Parameter(
        "time",
        "day",
        "time since loading began, if not the end of loading",
        minimum=0,
        optional=True,
        position="time",
    ),
    Parameter(
        "level",
        "1",
        "fraction of the pressure that bounds the bulb",
        above=0,
        below=1,
        optional=True,
        position="other",
    ),
)


def _field(name: str, unit: str, long_name: str, main: bool = True) -> Output:
    return Output(name, unit, long_name, main=main, needs=("z",), without=("level",))


FIELDS = (
    _field("pore_pressure", "kPa", "excess pore pressure"),
    _field("sigma_z", "kPa", "increase of total vertical stress"),
    _field("sigma_x", "kPa", "increase of total horizontal (radial) stress"),
    _field("sigma_y", "kPa", "increase of total out-of-plane (hoop) stress", False),
    _field("tau_xz", "kPa", "shear stress in the x-z plane"),
    _field("sigma_z_effective", "kPa", "increase of effective vertical stress"),
    _field("sigma_x_effective", "kPa", "increase of effective horizontal (radial) stress"),
    _field("sigma_y_effective", "kPa", "increase of effective out-of-plane (hoop) stress", False),
    _field("mean_effective_stress", "kPa", "mean effective stress, with its initial value", False),
    _field("deviator_stress", "kPa", "deviator stress q, with its initial value", False),
    _field("u_x", "mm", "horizontal displacement"),
    _field("u_z", "mm", "vertical displacement"),
)

_RAMPS = ("ramp_time", "stage_load_#")
GEOMETRY = (
    ProfileLoad(ramps=_RAMPS),
    UniformLoad("shape", "2 * radius", size=LOAD, ramps=_RAMPS),
    Layers(labels=("soil_#", "E_#", "blow_count_#")),
)

OUTPUTS = (
    Output("settlement", "mm", "settlement of the surface", without=("z", "level")),
    *FIELDS,
    Output(
        "bulb_depth",
        "m",
        "depth at which sigma_z under the load's centre falls to the level",
        needs=("level",),
        without=("x", "z"),
        nullable=True,
    ),
    Output(
        "applied_pressure",
        "kPa",
        "pressure that acts at the time",
        main=False,
        without=("x", "z", "level"),
    ),
    Output(
        "last_converged_load", "kPa", "pressure at the last step that converged", without=READOUT
    ),
    Output(
        "mesh_error",
        "1",
        "error of the mesh in elastic settlement, as a share of the exact value",
        main=False,
        without=READOUT,
    ),
)

_EVERYWHERE = ("bulb_depth", "applied_pressure", "last_converged_load", "mesh_error")


def _caution(name: str, message: str) -> Flag:
    return Flag(name, message, status=Status.COMPUTED)


FLAGS = (
    Flag(
        "not_converged",
        "no equilibrium was found from some step on: the ground has collapsed, or needs "
        "more load_steps. The output last_converged_load tells how far it got",
        status=Status.NOT_CONVERGED,
        spares=("applied_pressure", "last_converged_load", "mesh_error"),
    ),
    Flag(
        "beside_box",
        "the point lies beyond the side of the box (see side_distance)",
        spares=_EVERYWHERE,
    ),
    Flag("below_base", "the point lies below the last layer", spares=("settlement", *_EVERYWHERE)),
    UNORDERED,
    Flag("unordered_stages", "the stages are not in order of time"),
    Flag("no_preset", "a blow count is not that of a preset soil"),
    Flag("no_hardening", "kappa is not below lambda"),
    Flag("no_initial_stress", "a layer that is not linear has no initial effective stress"),
    Flag(
        "initial_yield",
        "K0, K0_nc and OCR put the soil beyond yield or the critical state before loading",
    ),
    _caution(
        "near_collapse",
        "the ground is near collapse: much of it flows at the critical state, and the results "
        "depend strongly on the mesh",
    ),
    _caution(
        "heave",
        "the centre of the load rises, so convergence does not show stability; raise refinement",
    ),
    _caution("thin_layer", "a layer that can yield is only one element thick; raise refinement"),
    _caution(
        "unloaded_creep",
        "viscoplastic soil would by now have crept over 0.1 % with no load at all, and the "
        "results include that",
    ),
    _caution("large_strain", "a strain exceeds 25 %, but the theory is one of small strains"),
    _caution(
        "coarse_mesh",
        "the mesh misses the exact elastic settlement of this ground by over 5 % (see the output "
        'mesh_error); raise refinement, with mesh = "graded"',
    ),
    _caution(
        "weightless",
        "a clay has too little initial stress, and so is too soft, because it or a layer above it "
        "has no weight; give effective_unit_weight for each, as 0 if that is meant",
    ),
    _caution(
        "held_by_sides",
        "fixed sides at the load's edge hold the soil up, so it settles over 5 % too little; for a "
        'wide fill or an oedometer give sides = "roller"',
    ),
    _caution(
        "narrow_box",
        "the sides are so near that the settlement differs by over 5 % from that of open ground; "
        'unless the box is real, leave side_distance out, or for a wide fill give 0 with "roller" '
        "sides",
    ),
    _caution(
        "unconsolidated",
        "no time is given, so the results are those at the end of loading, before the ground has "
        "consolidated; give time, with a late one for the final settlement",
    ),
)
