"""Layered ground, as every model that stands on it declares, checks and prepares it."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import reduce
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from kernels.elementary import by_precision
from kernels.layered.ground import Ground
from kernels.layered.recursion import NEARLY_FREE, UNROLLED
from kernels.layered.response import Solution, solve
from kernels.layered.wavenumbers import Quadrature, Scales, quadrature, rounded_up
from sweep.core.declaration import Flag, Parameter, Status, Usual, Work
from sweep.core.errors import InputError
from sweep.core.geometry import Layers
from sweep.core.study import Study
from sweep.models.common import WIDTH, is_brief, is_strained, large_strain

MOST_LAYERS = 50
# The top layer's thickness over the load's radius or half-width.
THINNEST = 1e-3
# Beyond this, rounding in the stiff layers spoils the stated accuracy.
GREATEST_CONTRAST, FLOAT32_CONTRAST = 1e5, 3000
_WIDEST_RANGE = 1e12
# Ratios that are at a limit as decimals may pass it in the last place.
_SLACK = 1 + 1e-9

# In MPa: the softest peat, the softest rock, and the stiffest concrete.
_PEAT, _ROCK, _CONCRETE = 0.1, 1000, 60_000
_SOFTEST_PAVING = 50
# The least depth in m at which a layer is unusual, and that depth in radii of the load.
_THICK_TOP, _DEEP = (9, 60), (30, 200)


def usual_modulus(study: Study, name: str) -> Usual:
    """Any layer may be concrete, but ground that is rock all through is more likely in kPa."""
    dims, values = study.inputs[name]
    if name == "E_1" and study.has("E_2") and _is_gigapascals(study):
        return Usual(_SOFTEST_PAVING, _CONCRETE, small="soft for a thin layer on stiffer ground")
    if not dims and values.item() <= _ROCK:
        return Usual(_PEAT, _CONCRETE)
    stem = name.rpartition("_")[0]
    members = (f"{stem}_{number + 1}" for number in range(study.count(f"{stem}_#")))
    moduli = [study.inputs[member] for member in members if member in study.inputs]
    if len(moduli) < study.count("h_#"):
        return Usual(_PEAT, _CONCRETE)
    softest = reduce(np.fmin, (v if d == dims else np.nanmin(v) for d, v in moduli))
    return Usual(_PEAT, np.where(softest > _ROCK, _ROCK, _CONCRETE)[()])


def _is_gigapascals(study: Study) -> bool:
    """Whether the top layer is as thin as paving, and far softer than what it would protect."""
    top = study.bounds("E_1")[1]
    if top >= _SOFTEST_PAVING or 5 * top > study.bounds("E_2")[0] or not study.has("h_1"):
        return False
    return study.has("radius") and max(study.bounds("h_1")[1], study.bounds("radius")[1]) < 0.4


def usual_reach(study: Study, name: str) -> Usual:
    """A thickness, a depth or an offset, against the radius of the load if that has one."""
    size = next((n for n in ("radius", "diameter") if study.has(n)), None)
    word = "thick" if name.startswith("h_") else "deep" if name == "z" else "far out"
    if size is None:
        return Usual(*WIDTH, word)
    stated = study.bounds(size)[1]
    least, radii = _THICK_TOP if name == "h_1" and study.count("E_#") > 1 else _DEEP
    high = max(least, radii * stated / (1 if size == "radius" else 2))
    high += extent(study, f"load_{name}_#")
    return Usual(
        0, high, f"{word} {'from' if word == 'far out' else 'under'} a {stated:g} m {size}"
    )


GROUND = (
    Parameter("E_#", "MPa", "Young's modulus of a layer", above=0, usual=usual_modulus, layer="in"),
    Parameter(
        "nu_#",
        "1",
        "Poisson's ratio of a layer",
        minimum=0,
        maximum=0.5,
        argument="nus",
        layer="in",
    ),
    Parameter(
        "h_#", "m", "thickness of a layer", above=0, optional=True, usual=usual_reach, layer="under"
    ),
    Parameter(
        "slip_#",
        "1",
        "slip under a layer, from 0 (bonded) to 1 (frictionless)",
        minimum=0,
        maximum=1,
        optional=True,
        sparse=True,
        layer="under",
    ),
)
DRAWN = Layers(labels=("E_#",))
OPTIONAL_GROUND = tuple(replace(parameter, optional=True) for parameter in GROUND)
SIDE = Parameter(
    "side",
    long_name="layer taken for a point on an interface",
    default="above",
    choices=("above", "below"),
    traced=True,
    position="other",
)
NAMES = tuple(parameter.name for parameter in (*GROUND, SIDE))

BELOW_BASE = Flag("below_base", "the point lies within the rigid base")
GROUND_FLAGS = (
    Flag("too_thin", f"the top layer is thinner than {THINNEST:g} of the load's half-width"),
    Flag(
        "contrast",
        f"two of the moduli differ by more than a factor of {GREATEST_CONTRAST:g} "
        f"({FLOAT32_CONTRAST} in float32)",
    ),
    Flag(
        "unresolved",
        "the ground's response could not be resolved to the stated accuracy",
        status=Status.NOT_CONVERGED,
    ),
)
STRAINED = large_strain(
    *("settlement", "mean_settlement", "surface_settlement", "u_x", "u_y", "u_z"),
    *(f"eps_{axes}" for axes in ("x", "y", "z", "xy", "xz", "yz")),
)
LAYERED = (
    "The layers are horizontal, unbounded, isotropic and linearly elastic.",
    "The last layer is a half-space, unless it has a thickness: then a rigid base lies under it.",
    "Interfaces may slide, but never open.",
)


class Setup(NamedTuple):
    """The wavenumbers (None for a homogeneous half-space), and whether only z = 0 is wanted."""

    rule: Quadrature | None
    on_surface: bool


class Layering(NamedTuple):
    """A ground solved at a rule's nodes (None if homogeneous), and the values of `GROUND_FLAGS`."""

    solved: tuple[Quadrature, Solution] | None
    flags: dict[str, Array]


def check_ground(study: Study) -> None:
    """Refuse layers that are half described, or too many."""
    layers = max(study.count("E_#"), study.count("nu_#"), study.count("h_#"), 1)
    if layers > MOST_LAYERS:
        raise InputError(f"parameters: {layers} layers are given. The limit is {MOST_LAYERS}.")
    for number in range(1, layers + 1):
        for name in (f"E_{number}", f"nu_{number}"):
            if not study.has(name):
                raise InputError(
                    f"parameters.{name}: missing. Layer {number} needs a modulus and a "
                    "Poisson's ratio."
                )
        if number < layers and not study.has(f"h_{number}"):
            raise InputError(
                f"parameters.h_{number}: missing. Every layer but the last needs a thickness, in m."
            )
    if (last := study.count("slip_#")) > study.count("h_#"):
        raise InputError(
            f"parameters.slip_{last}: there is no interface under layer {last}. Remove it, or "
            "give that layer a thickness."
        )


def allows_float32(study: Study) -> bool:
    """It cannot tell an interface that is nearly frictionless from one that is, and derivatives
    by a modulus err by 2e-3 of their peak."""
    return not (study.count("slip_#") or (study.derivatives and study.has("E_#")))


def ground_from(arguments: Mapping[str, Any]) -> Ground:
    """The ground among a kernel's arguments."""
    h, slip = arguments["h"], arguments["slip"]
    return Ground(arguments["E"], arguments["nus"], h, [*slip, *[None] * (len(h) - len(slip))])


def strained(
    values: Mapping[str, Array], wanted: Collection[str], arguments: Mapping[str, Any], width: Array
) -> dict[str, Array]:
    """The flag `STRAINED`. The ground moves over the load's width, or down to a rigid base."""
    if len(arguments["h"]) == len(arguments["E"]):
        width = jnp.minimum(width, sum(arguments["h"]))
    names = (name for name in wanted if name in STRAINED.about)
    return {STRAINED.name: is_strained(values, names, width)}


def on_surface(study: Study) -> bool:
    """Whether z is zero throughout, and no derivative can move it."""
    moved = "z" in study.derivatives or "z" in study.expressions
    return study.bounds("z") == (0, 0) and not moved


def ground_quadrature(
    study: Study,
    *,
    unit: tuple[float, float] = (1, 1),
    half_width: float = 1,
    depth: float | None,
    farthest: float,
    span: float = 0,
) -> Quadrature | None:
    """The wavenumbers for all of a study's grounds; None if they are homogeneous.

    The kernel measures lengths in a `unit` that lies between two bounds. `half_width` is the
    narrowest load's and `farthest` the greatest offset, both in that unit. `depth` is the greatest
    z in m, or None if only the surface is wanted.
    """
    thickness = _bounds(study, "h_#")
    if not thickness:
        return None
    top = max(thickness[0][0] / unit[1], THINNEST * half_width)
    moduli = _bounds(study, "E_#")
    ratios = [a[1] / b[0] for i, a in enumerate(moduli) for j, b in enumerate(moduli) if i != j]
    slips = [high for low, high in _bounds(study, "slip_#") if low < 1]
    scales = Scales(
        shortest=2 * top if depth is None else top,
        deepest=max(sum(high for _, high in thickness) / unit[0], (depth or 0) / unit[0], top),
        contrast=min(max(ratios, default=1), GREATEST_CONTRAST),
        sliding=max((slip / max(1 - slip, NEARLY_FREE) for slip in slips), default=0),
        buried_nu=max((high for _, high in _bounds(study, "nu_#")[1 : len(thickness)]), default=0),
    )
    if not max(scales.deepest, farthest) <= _WIDEST_RANGE * top:
        raise InputError(
            f"parameters: a depth or an offset is over {_WIDEST_RANGE:g} times h_1. Check its unit."
        )
    if is_brief(study):
        return quadrature(scales.widened(), rounded_up(max(farthest, top)), span, roomy=True)
    return quadrature(scales, max(farthest, top), span)


def solve_ground(ground: Ground, rule: Quadrature | None, half_width: Array | float) -> Layering:
    """Solve a ground at the nodes of `rule`, and check that they suffice for it."""
    if rule is None:
        return Layering(None, {})
    solution = solve(ground, jnp.asarray(rule.nodes))
    too_thin = ground.h[0] * _SLACK < THINNEST * half_width
    contrast = ground.contrast > by_precision(GREATEST_CONTRAST, FLOAT32_CONTRAST) * _SLACK
    unresolved = rule.unresolved(solution.surface.W, ground.top_compliance) & ~too_thin & ~contrast
    flags = {"too_thin": too_thin, "contrast": contrast, "unresolved": unresolved}
    return Layering((rule, solution), flags)


def ground_work(study: Study, rule: Quadrature, without: tuple[str, ...], deep: bool) -> Work:
    """The cost of solving one ground; `deep` if the way down is needed too."""
    layers = study.count("h_#") + 1
    if deep or study.derivatives:
        # At the surface, all derivatives share one way down.
        steps = held = layers * (3 * passes(study) if deep else (3 + passes(study)) / 4)
    else:
        # The way up keeps one layer at a time, and settlement alone is one fused loop.
        fused = layers <= UNROLLED + 1 and not study.has("slip_#") and study.outputs == ("u_z",)
        steps, held = layers, 0.4 if fused else 4
    nodes = len(rule.nodes)
    return Work(3e-9 * steps * nodes, 64 * held * nodes, without=without, strips=True)


def passes(study: Study) -> int:
    """How many times the derivatives multiply a kernel's work."""
    return 1 + len(study.derivatives)


def extent(study: Study, *names: str) -> float:
    """The greatest magnitude among the named parameters and families."""
    return max((abs(end) for n in names for ends in _bounds(study, n) for end in ends), default=0)


def _bounds(study: Study, name: str) -> list[tuple[float, float]]:
    """The bounds of a parameter, or of each member of a family, as far as they are given."""
    members = [name.replace("#", str(number + 1)) for number in range(study.count(name))]
    return [study.bounds(member) for member in members or [name] if study.has(member)]
