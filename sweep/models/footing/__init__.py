"""Footings and rafts, rigid or bending, on layered elastic ground."""

from functools import reduce
from typing import Any

import jax.numpy as jnp
from jax import Array

from sweep.core.geometry import Column, Slab
from sweep.core.registry import model
from sweep.models import ground as layers
from sweep.models.footing import case, checks, interface, results, setup


@model(
    parameters=interface.PARAMETERS,
    outputs=interface.OUTPUTS,
    flags=interface.FLAGS,
    geometry=[
        Slab("width", "length", "diameter", contact="contact_pressure"),
        Column("force", "eccentricity_x", "eccentricity_y", "column_width"),
        Column("column_force_#", "column_x_#", "column_y_#", "column_width"),
        layers.DRAWN,
    ],
    check=checks.check,
    prepare=setup.prepare,
    traced_setup=True,
    work=setup.work,
    jacobian="together",
    float32=False,
    assumptions=(
        *layers.LAYERED,
        "The footing is smooth, weightless and on the surface: embedment is not modelled.",
        "It is rigid, or a thin uncracked slab with free edges that no building stiffens.",
        "The ground never yields: bearing capacity is not modelled.",
    ),
    source="Choi, Cheung and Cho's flexibility matrix, extended to Kirchhoff's plate and lift-off",
    example="""
[parameters]
E_1 = 30
nu_1 = 0.3
h_1 = 2
E_2 = 12
nu_2 = 0.4
h_2 = 6
width = 3
length = 2
force = 900
eccentricity_x = [0, 0.2, 0.4]
x = { start = -1.4, stop = 1.4, step = 0.1 }
""",
)
def footing(**given: Any) -> dict[str, Array]:
    """A rectangular or circular footing or raft, on homogeneous or layered elastic ground."""
    solved, outputs, lifts = case.solved(given), given["outputs"], given["contact"] == "no_tension"
    at_point = results.at_point(
        solved, given["x"], given["y"], given["concrete_nu"], outputs, lifts
    )
    overall = results.overall(solved, outputs, lifts)
    sides = (given[name] for name in ("width", "length", "diameter") if given[name] is not None)
    moved = ["mean_settlement"] * any(name in layers.STRAINED.about for name in outputs)
    strained = layers.strained(overall, moved, given, reduce(jnp.minimum, sides))
    return solved.flags | strained | overall | at_point
