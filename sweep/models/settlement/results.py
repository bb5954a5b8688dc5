"""The outputs of a settlement case, and the cautions on them."""

from collections.abc import Collection

import jax.numpy as jnp
from jax import Array

from kernels.elementary import log, nonzero
from kernels.settlement.flow import at_depth
from kernels.settlement.history import Column, solve
from kernels.settlement.schedule import locate, placed_at, read
from kernels.settlement.strain import initial_state, primary_strain, unloaded_creep_time
from kernels.staging import stage
from sweep.models.settlement.case import Case, Given, build
from sweep.models.settlement.interface import FIELDS, STEPPED
from sweep.models.settlement.setup import Setup

_MM = 1000
_LARGE_STRAIN, _UNLOADED_CREEP, _LEAD, _UNCONSOLIDATED = 0.25, 1e-3, 0.05, 0.1
# Shares of the greatest settlement or load. A step may ripple by a little less than the last.
_COARSE_SETTLEMENT, _COARSE_PRESSURE, _RIPPLE = 0.005, 0.02, 0.01
# The degree of consolidation at which the linear coupling's lead is about its greatest.
_WORST_DEGREE = 0.45

Values = dict[str, Array]


def results(given: Given, x: Array, outputs: Collection[str], setup: Setup) -> Values:
    case = build(given, x, setup)
    cells, soil, _, _, loads = case.column
    strain = primary_strain(soil, initial_state(soil), loads.sum(0))
    values = case.flags | {
        "primary_settlement": _MM * jnp.sum(strain * cells.thickness),
        "large_strain": (cells.layer_means(strain) > _LARGE_STRAIN).any(),
    }
    if given["z"] is not None:
        values["below_base"] = given["z"] > cells.faces[-1, -1] * (1 + 1e-12)
    if any(name in outputs for name in STEPPED):
        values |= _stepped(case, given, x, outputs, setup)
    return values


def _stepped(case: Case, given: Given, x: Array, outputs: Collection[str], setup: Setup) -> Values:
    column, schedule = case.column, case.schedule
    cells, soil, end_time = column.cells, column.soil, given["end_time"]
    fields = any(name in outputs for name in FIELDS)
    history = stage(solve(column, schedule, given["time_steps"], fields))
    record = history.record
    time = end_time if given["time"] is None else given["time"]
    moment = stage(locate(schedule, time))
    placed = placed_at(schedule, moment)

    # Each stage's stress, summed over depth, and each cell's greatest load.
    thrusts = jnp.sum(column.loads * cells.thickness, (1, 2))
    peak = jnp.tensordot(schedule.placed, column.loads, 1).max(0)
    thrust, scale = placed @ thrusts, abs(column.loads).max(initial=0)
    loaded = abs(thrust) > 1e-9 * abs(thrusts).sum()
    settlement, error = read(record.settlement, moment)
    final = record.settlement[-1, -1]
    degree = 1 - read(record.excess, moment)[0] / jnp.where(loaded, thrust, 1)
    timeless = given["time"] is None
    final_wanted = timeless or "final_settlement" in outputs or "residual_settlement" in outputs
    values = {
        "settlement": _MM * settlement,
        "final_settlement": _MM * final,
        "residual_settlement": _MM * (final - settlement),
        "degree_of_consolidation": jnp.where(loaded, degree, jnp.nan),
        "after_end": time > end_time * (1 + 1e-12),
        "coarse_steps": error > _COARSE_SETTLEMENT * stage(abs(record.settlement).max()) + 1e-9,
    }
    if record.profile is not None:
        z = given["z"]
        u, error = read(stage(at_depth(cells, record.profile, z)), moment)
        stresses = stage(jnp.array([load.stress(x, given["y"], z) for load in case.loads]))
        values |= {"pore_pressure": u, "sigma_z_effective": placed @ stresses - u}
        values["coarse_steps"] |= error > _COARSE_PRESSURE * scale

    floored = (soil.compression > 0) & (history.shortfall > _RIPPLE * scale)
    doubts = {
        "large_strain": (cells.layer_means(history.strain) > _LARGE_STRAIN).any(),
        "stress_floor": floored.any(),
    }
    left = abs(record.excess[-1, -1]) > _UNCONSOLIDATED * jnp.sum(peak * cells.thickness) + 1e-9
    if setup.default_end and final_wanted:
        doubts["unconsolidated"] = left
    if given["coupling"] == "linear":
        early = setup.removes or not (timeless or {*outputs} <= {"final_settlement"})
        doubts["runs_ahead"] = (_lead(column, peak) > _LEAD) & (early | left)
    values |= stage(doubts)
    if soil.creep:
        onset = stage(unloaded_creep_time(soil, initial_state(soil), _UNLOADED_CREEP).min())
        values["unloaded_creep"] = (end_time if final_wanted else time) > jnp.exp(onset)
    return values


def _lead(column: Column, load: Array) -> Array:
    """How far the linear coupling may settle ahead of the nonlinear, as a share of the final value.

    Under a sudden load the first takes up the stress evenly, and the second its integral of m.
    """
    soil, first = column.soil, initial_state(column.soil)
    yielding = soil.preconsolidation
    reserve, beyond = yielding - soil.initial, jnp.maximum(soil.initial + load, yielding)
    taken = _WORST_DEGREE * (jnp.minimum(load, reserve) + yielding * log(beyond / yielding))
    virgin = reserve + yielding * jnp.expm1((taken - reserve) / yielding)
    slow = jnp.where(taken > reserve, virgin, taken)
    fast, slow, final = (primary_strain(soil, first, q) for q in (_WORST_DEGREE * load, slow, load))
    ahead = jnp.where(column.seepage.drained | (soil.compression == 0), 0, fast - slow)
    thickness = column.cells.thickness
    return jnp.sum(ahead * thickness) / nonzero(jnp.sum(final * thickness))
