"""Settlement of soft ground against time, under staged fill, with drains and creep."""

from collections.abc import Collection
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from sweep.core.registry import model
from sweep.models.settlement.checks import check
from sweep.models.settlement.interface import FLAGS, GEOMETRY, OUTPUTS, PARAMETERS
from sweep.models.settlement.results import results
from sweep.models.settlement.setup import Setup, prepare, work


@model(
    parameters=PARAMETERS,
    outputs=OUTPUTS,
    flags=FLAGS,
    geometry=GEOMETRY,
    check=check,
    prepare=prepare,
    work=work,
    jacobian="together",
    float32=False,
    assumptions=(
        "Each point is a column of saturated horizontal layers on a rigid base, under "
        "Boussinesq's vertical stress. Water flows vertically, and radially to drains.",
        "There is no immediate settlement, lateral flow, buoyancy of sunken fill or large strain.",
        "Swelling has the cv of compression, and creep raises no pore pressure.",
        "Results are the change since time 0, and pore pressure is the excess.",
    ),
    source="Terzaghi; Davis and Raymond (1965); Hansbo (1981); NEN-Bjerrum isotaches",
    example="""
[parameters]
coupling = "nonlinear"
h_1 = 8
unit_weight_1 = 16
CR_1 = 0.2
RR_1 = 0.03
POP_1 = 15
cv_1 = "2 m2/year"
height_1 = 3
fill_unit_weight = 19
duration_1 = 30
drain_spacing = [1.2, 1.6, 2.4]
drain_diameter = "65 mm"
time = { start = 0, stop = 720, step = 10 }
""",
)
def settlement(x: Array, outputs: Collection[str], setup: Setup, **given: Any) -> dict[str, Array]:
    """Settlement of soft ground against time: staged fill, drains, surcharge and creep."""
    if "slope" not in outputs:
        return results(given, x, outputs, setup)

    def at(x: Array) -> tuple[Array, dict[str, Array]]:
        values = results(given, x, outputs, setup)
        return values["settlement"], values

    _, slope, values = jax.jvp(at, (x,), (jnp.ones_like(x),), has_aux=True)
    return {**values, "slope": slope}
