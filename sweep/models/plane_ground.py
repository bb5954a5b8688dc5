"""Plane strain on layered ground: what strips and embankments share."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import jax.numpy as jnp
from jax import Array

from kernels.layered.ground import below_base, locate, surface
from kernels.layered.state import deformations, stresses
from kernels.layered.strip import strip_state
from kernels.surface.strip import Ramp
from kernels.tensor import PlaneStress
from sweep.core.declaration import Output, Parameter, Work
from sweep.core.errors import InputError
from sweep.core.study import Study
from sweep.models import ground as layers
from sweep.models.common import plane_stress_outputs
from sweep.models.ground import Setup

REFERENCE = Parameter(
    "reference_x", "m", "position on the surface whose settlement counts as zero", optional=True
)
FLAGS = (replace(layers.BELOW_BASE, spares=("settlement",)), *layers.GROUND_FLAGS, layers.STRAINED)


def _has_datum(study: Study) -> bool:
    return study.has("reference_x") or study.count("h_#") == study.count("E_#") > 0


DEFORMATIONS = (
    Output("eps_x", "1", "horizontal strain", needs=("E_#",)),
    Output("eps_z", "1", "vertical strain", needs=("E_#",)),
    Output("eps_xz", "1", "tensor shear strain in the x-z plane", main=False, needs=("E_#",)),
    Output("u_x", "mm", "displacement along x", needs=("E_#",)),
    Output("u_z", "mm", "downward displacement", main=_has_datum, needs=("E_#",)),
)
SETTLEMENT = Output(
    "settlement",
    "mm",
    "settlement of the ground surface",
    main=_has_datum,
    needs=("E_#",),
    without=("z", "side"),
)


def check(study: Study) -> None:
    """Refuse a faulty ground, and a settlement that has nothing to be measured from."""
    layers.check_ground(study)
    for name in ("settlement", "u_z"):
        if name in study.outputs and not _has_datum(study):
            raise InputError(
                f"parameters.reference_x: missing. In plane strain, {name} on a half-space is "
                "unbounded. Give a position whose settlement counts as zero, or put a rigid base "
                f"under the last layer with h_{study.count('E_#')}."
            )


def allows_float32(study: Study) -> bool:
    """A settlement is the small difference of two logarithms, and loses up to five digits."""
    return layers.allows_float32(study) and {"settlement", "u_z"}.isdisjoint(study.outputs)


def prepare(study: Study, half_width: float, reach: float) -> Setup:
    """The set-up for loads no narrower than `half_width` and within `reach` of x = 0."""
    shallow = study.outputs == ("settlement",) or layers.on_surface(study)
    rule = layers.ground_quadrature(
        study,
        half_width=half_width,
        depth=None if shallow else study.bounds("z")[1],
        farthest=reach + layers.extent(study, "x", "reference_x"),
    )
    return Setup(rule, shallow)


def work(study: Study, setup: Setup, ramps: int, load: tuple[str, ...]) -> list[Work]:
    """The costs, for a load that the parameters named in `load` describe."""
    passes = layers.passes(study)
    costs = [Work(1e-7 * ramps * passes, 200 * ramps * passes, without=layers.NAMES)]
    if rule := setup.rule:
        nodes, points = len(rule.nodes) * passes, len(rule.k) * ramps * passes
        costs += [
            layers.ground_work(study, rule, (*load, "x", "z", "side"), not setup.on_surface),
            Work(1e-8 * nodes, 100 * nodes, without=(*load, "x")),
            Work(6e-8 * points, 120 * points, without=(*layers.NAMES, "z")),
            Work(3e-10 * nodes, 100 * passes),
        ]
    return costs


def results(
    ramps: Sequence[Ramp], half_width: Array, arguments: Mapping[str, Any]
) -> dict[str, Array]:
    """The outputs and flags under `ramps`, from the rest of a kernel's arguments."""
    ground, setup = layers.ground_from(arguments), arguments["setup"]
    x, z, reference = arguments["x"], arguments["z"], arguments["reference_x"]
    solved, flags = layers.solve_ground(ground, setup.rule, half_width)

    def settlement(x: Array) -> Array:
        return strip_state(ground, surface(ground), solved, ramps, x, on_surface=True).u_z

    place = (
        surface(ground)
        if setup.on_surface
        else locate(ground, z, jnp.asarray(arguments["side"] == 1))
    )
    state = strip_state(ground, place, solved, ramps, x, setup.on_surface)
    stress = stresses(state, place)
    values = plane_stress_outputs(
        PlaneStress(stress.sigma_z, stress.sigma_x, stress.tau_xz), place.nu
    )
    values |= deformations(state, place)
    wanted = {"settlement", "u_z"} & {*arguments["outputs"]}
    datum = settlement(reference) if wanted and reference is not None else jnp.zeros(())
    values["u_z"] -= datum
    if "settlement" in wanted:
        values["settlement"] = settlement(x) - datum
    flags |= layers.strained(values, arguments["outputs"], arguments, 2 * half_width)
    return values | flags | {"below_base": below_base(ground, place.z)}
