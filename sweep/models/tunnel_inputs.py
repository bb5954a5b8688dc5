"""What the two tunnel models take, and which sweeps they refuse."""

import warnings
from collections.abc import Collection
from math import prod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep.core.declaration import Parameter, Usual
from sweep.core.errors import InputError, SweepWarning
from sweep.core.study import Study
from sweep.models.common import POISSON, STRENGTH, WEIGHT

STRENGTHS = ("uniaxial_strength", "cohesion")
YIELD = (*STRENGTHS, "friction_angle")
ELASTIC = ("E", "nu")
FRICTIONAL = ("mohr_coulomb", "drucker_prager")
# A point computed to lie on the wall or on the surface may miss it in the last places.
ROUNDING = 1e-12


def _usual_modulus(study: Study, name: str) -> Usual:
    """Soil and rock are at most a few thousand times as stiff as they are strong."""
    strength = max((study.bounds(n)[1] for n in STRENGTHS if study.has(n)), default=0)
    if 0 < strength < 10_000:
        return Usual(0.1, 10 * max(strength, 100), "stiff for ground of this strength")
    return Usual(0.1, 100_000)


def _usual_angle(study: Study, name: str) -> Usual:
    """Several angles that span one to seven degrees are likelier to be radians."""
    least, greatest = study.bounds(name)
    radians = (
        study.inputs[name].values.size > 2 and greatest - least > 1 and max(-least, greatest) < 7
    )
    return Usual(7 if radians else 0)


TUNNEL = (
    Parameter("radius", "m", "radius of the tunnel", above=0, usual=(0, 30)),
    Parameter("depth", "m", "depth of the tunnel's axis", above=0, usual=(0, 2500)),
    Parameter("unit_weight", "kN/m3", "unit weight of the ground", above=0, usual=WEIGHT),
    Parameter("K0", "1", "ratio of horizontal to vertical stress at rest", minimum=0, usual=(0, 6)),
    Parameter("E", "MPa", "Young's modulus", above=0, usual=_usual_modulus, optional=True),
    POISSON,
    Parameter(
        "field",
        long_name="stress field",
        choices=("uniform", "gravity", "half_plane"),
        default="half_plane",
    ),
)
THETA = Parameter(
    "theta",
    "degree",
    "angle up from the right springline",
    optional=True,
    position="theta",
    usual=_usual_angle,
)
CRITERION = Parameter(
    "criterion", long_name="yield criterion", choices=("tresca", "von_mises", *FRICTIONAL)
)
YIELD_PARAMETERS = (
    Parameter(
        "uniaxial_strength",
        "kPa",
        "uniaxial compressive strength",
        above=0,
        usual=(5, STRENGTH[1]),
        optional=True,
    ),
    Parameter("cohesion", "kPa", "cohesion", minimum=0, usual=STRENGTH, optional=True),
    Parameter(
        "friction_angle",
        "degree",
        "friction angle",
        usual=(1.6, 90),
        minimum=0,
        below=90,
        optional=True,
    ),
    Parameter(
        "out_of_plane",
        long_name="rule for the stress along the tunnel",
        choices=("plane_strain", "at_rest", "at_axis", "zero"),
        default="plane_strain",
    ),
)

_SHALLOW_RADII = 5
# Larger sets of points are not searched for a valid one: each gets its status when it is run.
_MOST_POINTS_CHECKED = 4_000_000


def chosen(study: Study, name: str) -> list[str]:
    """The values that a choice takes in the sweep."""
    return [str(value) for value in np.unique(study.values(name))]


def depth_in_radii(study: Study, field: str) -> NDArray[Any]:
    """The depths of the buried tunnels that use `field`."""
    depth, used = np.broadcast_arrays(
        study.values("depth") / study.values("radius"), study.values("field") == field
    )
    return np.asarray(depth[used & (depth > 1)])


def check_tunnel(study: Study, in_plane: Collection[str] = ()) -> None:
    """Check what both models share. The outputs `in_plane` do not use the stress along the axis."""
    if (study.values("depth") <= study.values("radius")).all():
        raise InputError(
            "parameters.depth: the tunnel breaks the ground surface. "
            "The depth is that of the axis, so make it greater than the radius."
        )
    for field in chosen(study, "field"):
        if field != "uniform":
            _require(study, "nu", f'The field "{field}"')
    if set(study.outputs) - set(in_plane) and "plane_strain" in chosen(study, "out_of_plane"):
        _require(study, "nu", 'out_of_plane = "plane_strain"')
    criteria = chosen(study, "criterion") if study.has("criterion") else []
    read = {n for c in criteria for n in (YIELD[1:] if c in FRICTIONAL else YIELD[:1])}
    if criteria and (idle := [name for name in YIELD if study.has(name) and name not in read]):
        warnings.warn(
            f'{" and ".join(idle)}: not used, since the criterion "{criteria[0]}" reads only '
            f"{' and '.join(sorted(read))}.",
            SweepWarning,
            stacklevel=2,
        )
    if (depth_in_radii(study, "gravity") < _SHALLOW_RADII * (1 - ROUNDING)).any():
        warnings.warn(
            'the field "gravity" ignores the ground surface, and the axis is under five radii '
            "deep: the wall stress may be off by a quarter of its peak or more, and tension at "
            'the crown is missed. Use field = "half_plane".',
            SweepWarning,
            stacklevel=2,
        )


def check_strength(study: Study, needing: Collection[str]) -> None:
    """Require each criterion's own strength, if one of the outputs `needing` it is wanted."""
    for output in (name for name in study.outputs if name in needing):
        for criterion in chosen(study, "criterion"):
            name = "cohesion" if criterion in FRICTIONAL else "uniaxial_strength"
            _require(study, name, f'{output} with the criterion "{criterion}"')


def check_friction(study: Study) -> None:
    """Require the friction angle of the criteria that have one."""
    for criterion in chosen(study, "criterion"):
        if criterion in FRICTIONAL:
            _require(study, "friction_angle", f'The criterion "{criterion}"')


def check_points(study: Study) -> None:
    """Refuse points that are not given by one pair of coordinates, or of which none is valid."""
    given = [name for name in ("r", "theta", "x", "z") if study.has(name)]
    if given not in (["r", "theta"], ["x", "z"]):
        raise InputError(
            "parameters: give the points either by r and theta or by x and z. "
            f"Found: {', '.join(given) or 'none of them'}."
        )
    radius, depth, first, second = (study.values(name) for name in ("radius", "depth", *given))
    if prod(np.broadcast(radius, depth, first, second).shape) > _MOST_POINTS_CHECKED:
        return
    if study.has("r"):
        r, z = first, depth - first * np.sin(np.radians(second))
    else:
        r, z = np.hypot(first, depth - second), second
    inside, above = r < radius * (1 - ROUNDING), z < -ROUNDING * depth
    if (inside | above | (depth <= radius)).all():
        where = "inside the tunnel or above ground"
        if inside.all() or above.all():
            where = "inside the tunnel" if inside.all() else "above ground"
        raise InputError(
            f"parameters.{given[0]} and {given[1]}: every point is {where}. Choose points at "
            "least one radius from the axis, and no higher than the surface."
        )


def _require(study: Study, name: str, user: str) -> None:
    if not study.has(name):
        raise InputError(f"parameters.{name}: missing. {user} needs it, so give it a value.")
