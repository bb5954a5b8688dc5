"""Choosing the blocks and tiles of a sweep from the costs that its model declares."""

from math import prod

from sweep.core.errors import InputError
from sweep.core.limits import MAX_CHUNK_BYTES, MAX_CHUNKS
from sweep.core.sweeps import Sweep
from sweep.core.units import format_bytes
from sweep.core.variables import output_variables
from sweep.engine.budget import Budget, Cost, memory, seconds
from sweep.io.cube.plan import Plan, Shape, piece_count

_SECONDS_PER_VALUE = 2e-9


def plan_sweep(sweep: Sweep, budget: Budget | None = None) -> Plan:
    """Cut a sweep into blocks within `budget`, repeating as little work as possible."""
    budget = budget or Budget()
    sizes = dict(sweep.study.sizes)
    if sweep.study.points > MAX_CHUNKS * max(budget.values, 2**20):
        raise _too_large(sweep)
    costs, pinned = _costs(sweep)
    block = budget.cut(sizes, costs, pinned)
    if sweep.chunks and (needed := memory(costs, block)) > MAX_CHUNK_BYTES:
        raise InputError(
            f"chunks: one chunk would take {format_bytes(needed)} to compute, past the limit of "
            f"{format_bytes(MAX_CHUNK_BYTES)}. Make them smaller, or leave them out."
        )
    if piece_count(sizes, block) > MAX_CHUNKS:
        raise _too_large(sweep)
    return Plan(sizes, block, _tile(sweep, block, costs, budget))


def block_bytes(sweep: Sweep, plan: Plan) -> float:
    """The memory that computing one block is expected to take."""
    return memory(_costs(sweep)[0], plan.block)


def _too_large(sweep: Sweep) -> InputError:
    return InputError(
        f"the sweep's {sweep.study.points:.3g} points need more than the limit of {MAX_CHUNKS:,} "
        "chunks. Shorten its axes, or use [samples]."
    )


def _costs(sweep: Sweep) -> tuple[list[Cost], dict[str, int]]:
    """The parts of the work, and the block sizes that are not the planner's to choose."""
    study = sweep.study
    costs = [
        Cost(study.dims_without(work.without), work.seconds, work.bytes) for work in study.work
    ]
    for name in study.outputs:
        costs += [Cost(v.dims, _SECONDS_PER_VALUE, 8) for v in output_variables(sweep, name)]
    # An input is read, and copied to the device.
    costs += [Cost(given.dims, 0, 16) for given in study.inputs.values() if given.dims]
    pinned = {dim: min(size, study.sizes[dim]) for dim, size in sweep.chunks.items()}
    pinned |= dict.fromkeys(study.serial_dims, 1)
    for reduction in sweep.reductions:
        if reduction.kind == "crossing":
            pinned |= {dim: study.sizes[dim] for dim in reduction.over}
    return costs, pinned


def _tile(sweep: Sweep, block: Shape, costs: list[Cost], budget: Budget) -> Shape:
    """Whole along every reduced axis, and then large enough that its chunks are worth a file."""
    sizes = sweep.study.sizes
    tile = dict(block) | {dim: sizes[dim] for r in sweep.reductions for dim in r.over}
    if sweep.kept:
        return tile
    for dim in reversed(list(sizes)):
        while tile[dim] < sizes[dim]:
            larger = tile | {dim: min(2 * tile[dim], sizes[dim])}
            stored = max(
                prod(n for d, n in larger.items() if d not in r.over) for r in sweep.reductions
            )
            if (
                piece_count(larger, block) * seconds(costs, block) > budget.seconds
                or stored > budget.values
            ):
                return tile
            tile = larger
    return tile
