"""Parameters and outputs that several models declare alike."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from itertools import pairwise
from math import pi, prod

import jax.numpy as jnp
from jax import Array

from kernels.staging import stage
from kernels.tensor import PlaneStress, Stress, mohr_circle, principal_stresses
from sweep.core.declaration import Flag, Output, Parameter, Status, Usual, split_number
from sweep.core.errors import InputError
from sweep.core.study import Study

_FEW_POINTS, _COMPILING_SECONDS = 20_000, 2.0

# Usual ranges. Each ends where a value is likelier to be in another unit than to be meant.
WIDTH = (0, 400)
PRESSURE = (1, 20_000)
STRENGTH = (1, 300_000)
WEIGHT = (2.8, 35)
TALLEST, _STEEPEST = 100, 0.55
# Elastic results are doubted beyond this strain, or this movement over the length that it spans.
LARGE_STRAIN = 0.1

DEPTH = Parameter("z", "m", "depth", minimum=0, position="z", usual=WIDTH)
POISSON = Parameter("nu", "1", "Poisson's ratio", minimum=0, maximum=0.5, optional=True)
HEIGHT = Parameter("height", "m", "height of the fill", minimum=0, usual=(0, TALLEST))
UNIT_WEIGHT = Parameter("unit_weight", "kN/m3", "unit weight of the fill", above=0, usual=WEIGHT)
LOAD = ("pressure", "force")
VERTICES = (
    Parameter("x_#", "m", "position of a vertex of the load", argument="vertex_x"),
    Parameter(
        "q_#", "kPa", "pressure at a vertex of the load", argument="vertex_q", usual=PRESSURE
    ),
)
UNORDERED = Flag("unordered", "the load's vertices are not in order of x")

SIGMA_X = Output("sigma_x", "kPa", "horizontal stress along x")
SIGMA_Y = Output("sigma_y", "kPa", "horizontal stress along y")
SIGMA_Z = Output("sigma_z", "kPa", "vertical stress")
TAU_XY = Output("tau_xy", "kPa", "shear stress in the x-y plane")
TAU_XZ = Output("tau_xz", "kPa", "shear stress in the x-z plane")
TAU_YZ = Output("tau_yz", "kPa", "shear stress in the y-z plane")

PLANE_PRINCIPAL = (
    Output("sigma_1", "kPa", "major principal stress in the x-z plane", main=False),
    Output("sigma_3", "kPa", "minor principal stress in the x-z plane", main=False),
    Output("tau_max", "kPa", "maximum shear stress in the x-z plane", main=False),
)
PRINCIPAL = (
    Output("sigma_1", "kPa", "major principal stress", main=False),
    Output("sigma_2", "kPa", "intermediate principal stress", main=False),
    Output("sigma_3", "kPa", "minor principal stress", main=False),
    Output("tau_max", "kPa", "maximum shear stress", main=False),
)
PLANE_STRESSES = (
    SIGMA_Z,
    SIGMA_X,
    TAU_XZ,
    replace(SIGMA_Y, main=False, needs=("nu",)),
    *PLANE_PRINCIPAL,
)

HOMOGENEOUS = (
    "The ground is a homogeneous, isotropic, linearly elastic half-space.",
    "The load is a flexible vertical pressure; stresses are the increase that it causes.",
)


def usual_force(study: Study, name: str) -> Usual:
    """A force that gives a usual pressure on the load's area."""
    sizes = {n: study.bounds(n) for n in ("radius", "diameter", "width", "length") if study.has(n)}
    if sizes.keys() in ({"width"}, {"length"}, set()):
        return Usual()
    shares = {"radius": 4, "diameter": 1}
    least, greatest = (
        prod(
            ends[i] ** 2 * shares[n] * pi / 4 if n in shares else ends[i]
            for n, ends in sizes.items()
        )
        for i in (0, 1)
    )
    return Usual(min(PRESSURE[0] * least, 1), PRESSURE[1] * greatest, "large for the loaded area")


def usual_slope(study: Study, name: str) -> Usual:
    """Fill hardly stands at two vertical to one horizontal, so such a width is likelier a ratio."""
    number = split_number(name)[1]
    own = f"height_{number}" if number else "height"
    low, high = study.bounds(own) if study.has(own) else (0, 0)
    height = max(low, -high, 0)
    least = _STEEPEST * height if height <= TALLEST else 0
    small = f"narrow beside a height of {height:g} m: it is the slope's width, not its gradient"
    return Usual(least, WIDTH[1], small=small)


def large_strain(*outputs: str) -> Flag:
    message = (
        f"the ground strains by more than {100 * LARGE_STRAIN:g} %, which is far beyond linear "
        "elasticity. Check the load, the moduli and their units"
    )
    return Flag("large_strain", message, status=Status.COMPUTED, about=outputs)


def is_strained(values: Mapping[str, Array], names: Iterable[str], length: Array) -> Array:
    """The value of `large_strain`, from strains, or displacements in mm over a length in m."""
    flagged = jnp.asarray(False)
    for name in names:
        flagged |= abs(values[name]) > LARGE_STRAIN * (1 if "eps" in name else 1000 * length)
    return flagged


def is_brief(study: Study, seconds: float = 0, without: Collection[str] = ()) -> bool:
    """Whether a study is quicker to run than to compile, with a part of that cost for its `Work`.

    Its set-up may then be larger than it need be, so that other values can share the program.
    """
    repeats = prod(study.sizes[dim] for dim in study.dims_without(without))
    return study.points <= _FEW_POINTS and seconds * repeats <= _COMPILING_SECONDS


def plane_stress_outputs(stress: PlaneStress, nu: Array | None) -> dict[str, Array]:
    """The values of `PLANE_STRESSES`, in plane strain."""
    centre, radius = mohr_circle(stress)
    values = {"sigma_1": centre + radius, "sigma_3": centre - radius, "tau_max": radius}
    if nu is not None:
        values["sigma_y"] = 2 * nu * centre
    return stress._asdict() | values


def stress_outputs(stress: Stress, wanted: Collection[str]) -> dict[str, Array]:
    """The six components, and the values of `PRINCIPAL` if any of them is wanted."""
    if not any(output.name in wanted for output in PRINCIPAL):
        return stress._asdict()
    stress = stage(stress)
    major, middle, minor = principal_stresses(stress)
    values = {"sigma_1": major, "sigma_2": middle, "sigma_3": minor}
    return stress._asdict() | values | {"tau_max": (major - minor) / 2}


def check_vertices(study: Study) -> None:
    """Refuse a profile with a vertex half given, or whose vertices are never in order."""
    count = max(study.count("x_#"), study.count("q_#"), 2)
    for name in (f"{stem}_{number}" for number in range(1, count + 1) for stem in "xq"):
        if not study.has(name):
            raise InputError(
                f"parameters.{name}: missing. A load has two vertices or more, each with x and q."
            )
    for number in range(1, count):
        left, right = f"x_{number}", f"x_{number + 1}"
        if study.bounds(right)[1] < study.bounds(left)[0]:
            raise InputError(
                f"parameters.{right}: is less than {left}. Number the vertices from left to right."
            )


def unordered(vertex_x: tuple[Array, ...]) -> Array:
    """The value of the flag `UNORDERED`."""
    flagged = vertex_x[1] < vertex_x[0]
    for left, right in pairwise(vertex_x[1:]):
        flagged |= right < left
    return flagged


def check_force_or_pressure(study: Study) -> None:
    """Refuse a load that is given both ways, or neither."""
    if study.has("force") and study.has("pressure"):
        raise InputError("parameters: both force and pressure are given. Keep one.")
    if not study.has("force") and not study.has("pressure"):
        raise InputError("parameters.pressure: missing. Give the load as pressure or as force.")


def mean_pressure(pressure: Array | None, force: Array | None, area: Array) -> Array:
    """The pressure of a load that passed `check_force_or_pressure`."""
    if pressure is not None:
        return pressure
    assert force is not None
    return force / area
