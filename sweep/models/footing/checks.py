"""The footings that are refused before anything is computed."""

import warnings

import numpy as np

from sweep.core.errors import InputError, SweepWarning
from sweep.core.study import Study
from sweep.core.units import format_bytes
from sweep.models import ground as layers
from sweep.models.footing import setup
from sweep.models.footing.interface import MOMENTS, has_columns, may_lift

# Two footings are solved at once on two cores, beside the program itself.
_MOST_BYTES = 400e6
_MOST_SLENDER = 1000

STEPPED = (
    "contact_fraction moves in steps, a cell at a time, and has no derivative. List the outputs "
    "without it."
)


def check(study: Study) -> None:
    layers.check_ground(study)
    _check_plan(study)
    _check_loads(study)
    _check_slab(study)
    _check_mesh(study)
    _warn_if_doubled(study)
    # Free parameters are differentiated by only on demand, and the kernel refuses that.
    stepped = "contact_fraction" in study.outputs and may_lift(study)
    if stepped and study.derivatives and not study.free:
        raise InputError(f"derivatives: {STEPPED}")


def _check_plan(study: Study) -> None:
    sides = [name for name in ("width", "length") if study.has(name)]
    if study.has("diameter"):
        if sides:
            raise InputError(
                f"parameters: both diameter and {sides[0]} are given. Keep diameter for a circle, "
                "or width and length for a rectangle."
            )
        return
    if len(sides) < 2:
        raise InputError(
            f"parameters.{'length' if 'width' in sides else 'width'}: missing. Give width and "
            "length for a rectangle, or diameter for a circle."
        )
    ratio = study.values("width") / study.values("length")
    if max(ratio.max(), 1 / ratio.min()) > _MOST_SLENDER:
        raise InputError(
            f"parameters: one side is over {_MOST_SLENDER} times the other. Check their units."
        )


def _check_loads(study: Study) -> None:
    if not has_columns(study) and not study.has("pressure"):
        raise InputError(
            "parameters.force: missing. Give the load as force, pressure or column_force_1."
        )
    for axis in "xy":
        name = f"eccentricity_{axis}"
        if not study.has("force") and (np.any(study.values(name)) or name in study.derivatives):
            raise InputError(
                f"parameters.{name}: only force acts there, and none is given. A pressure is "
                f"uniform, and further columns stand at column_{axis}_1, ..."
            )
        if (last := study.count(f"column_{axis}_#")) > study.count("column_force_#"):
            raise InputError(
                f"parameters.column_force_{last}: missing, though column_{axis}_{last} is given. "
                f"The column of force stands at {name}."
            )
    if study.has("column_width") and not has_columns(study):
        raise InputError(
            "parameters.column_width: there is no column, and a pressure covers the whole footing. "
            "Give force or column_force_1, or remove it."
        )


def _warn_if_doubled(study: Study) -> None:
    """Other models take the force or the pressure as two ways to give one load."""
    if not (study.has("force") and study.has("pressure")):
        return
    sides = ("diameter", "diameter") if study.has("diameter") else ("width", "length")
    area = study.values(sides[0]) * study.values(sides[1]) * (np.pi / 4) ** study.has("diameter")
    force = study.values("force")
    if np.all(abs(study.values("pressure") * area - force) < 0.01 * abs(force)):
        warnings.warn(
            "force is the pressure times the area. On a footing the two add, so remove one if they "
            "are the same load.",
            SweepWarning,
            stacklevel=2,
        )


def _check_slab(study: Study) -> None:
    if study.has("thickness") and not study.has("concrete_modulus"):
        raise InputError(
            "parameters.concrete_modulus: missing. A slab with a thickness needs it, in MPa."
        )
    if study.has("concrete_modulus") and not study.has("thickness"):
        raise InputError(
            "parameters.thickness: missing. Give it for a slab that bends, or remove "
            "concrete_modulus for a rigid footing."
        )
    if not (has_columns(study) and setup.needs_slab(study)):
        return
    cause = next((name for name in MOMENTS if name in study.outputs), "")
    cause = "thickness" if study.has("thickness") else cause
    if study.has("diameter"):
        raise InputError(
            f"parameters.diameter: the bending of a circle under columns is not modelled. Leave "
            f"out {cause}, give the load as pressure, or use a square of the same area."
        )
    if not study.has("column_width"):
        raise InputError(
            f"parameters.column_width: missing. With {cause}, columns need it, in m: the moment "
            "under a point load is infinite."
        )


def _check_mesh(study: Study) -> None:
    cells = int(study.bounds("cells")[1])
    if (needed := sum(setup.memory(study, setup.side(cells)))) > _MOST_BYTES:
        most = 1
        while sum(setup.memory(study, most + 1)) <= _MOST_BYTES:
            most += 1
        raise InputError(
            f"parameters.cells: {cells} cells would take {format_bytes(needed)} for one footing, "
            f"past the limit of {format_bytes(_MOST_BYTES)}. Here the most is {2 * most}."
        )
