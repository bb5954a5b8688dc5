"""Choosing the blocks and tiles of a sweep from the costs that its model declares."""

from math import ceil, prod

from sweep.core.errors import InputError
from sweep.core.limits import MAX_CHUNK_BYTES, MAX_CHUNKS
from sweep.core.steps import Derived, Reduction
from sweep.core.sweeps import Sweep
from sweep.core.units import format_bytes
from sweep.core.variables import late_inputs, output_variables
from sweep.engine.budget import Budget, Cost, memory, model_costs, seconds
from sweep.io.cube.plan import Plan, Shape, piece_count

_SECONDS_PER_VALUE = 2e-9
# Fewer tasks than this cannot keep a large cluster busy, so each is shared out in pieces.
_ENOUGH_TASKS, _MOST_PIECES = 1024, 16_384
_PIECE_SECONDS = 0.125
# A core's own cache holds about this much. A narrower strip spends its time in starting loops.
_STRIP_BYTES, _LEAST_STRIP, _LEAST_STRIPS = 2 * 2**20, 16, 64


def plan_sweep(sweep: Sweep, gpu: Budget | None = None) -> Plan:
    """Cut a sweep into blocks for a CPU or a `gpu`, repeating as little work as possible."""
    budget = gpu or Budget()
    sizes = dict(sweep.study.sizes)
    if sweep.study.points > MAX_CHUNKS * max(budget.values, 2**20):
        raise _too_large(sweep)
    costs, pinned = _costs(sweep, bool(gpu))
    block = budget.cut(sizes, costs, pinned)
    if (needed := memory(_late_costs(sweep), dict.fromkeys(sizes, 1))) > MAX_CHUNK_BYTES:
        raise InputError(
            f"{sweep.late[0].name} reads a reduction, so it is held whole along every reduced "
            f"axis. That takes {format_bytes(needed)}, past the limit of "
            f"{format_bytes(MAX_CHUNK_BYTES)}. Shorten those axes."
        )
    if sweep.chunks and (needed := memory(costs, block)) > MAX_CHUNK_BYTES:
        raise InputError(
            f"chunks: one chunk would take {format_bytes(needed)} to compute, past the limit of "
            f"{format_bytes(MAX_CHUNK_BYTES)}. Make them smaller, or leave them out."
        )
    if piece_count(sizes, block) > MAX_CHUNKS:
        raise _too_large(sweep)
    return Plan(sizes, block, _tile(sweep, block, costs, budget))


def strips_of(sweep: Sweep) -> dict[str, int]:
    """How many values of a long first axis a CPU computes at a time, where that is worth doing."""
    study = sweep.study
    dim = next(iter(study.sizes), "")
    suited = (study.dims_without(work.without) for work in study.work if work.strips)
    if study.serial_dims or not any(dim in dims for dims in suited):
        return {}
    costs = [cost for cost in model_costs(study) if dim in cost.dims]
    room = int(_STRIP_BYTES / max(memory(costs, {**study.sizes, dim: 1}), 1))
    strip = 1 << room.bit_length() >> 1
    return {dim: strip} if _LEAST_STRIP <= strip <= study.sizes[dim] / _LEAST_STRIPS else {}


def block_bytes(sweep: Sweep, plan: Plan, gpu: bool = False) -> float:
    """The memory that computing one block is expected to take."""
    return memory(_costs(sweep, gpu)[0], plan.block)


def pieces_of_task(sweep: Sweep, plan: Plan) -> int:
    """How many runs of blocks each task is cut into. It depends on no worker."""
    blocks = piece_count(plan.tile, plan.block)
    if blocks == 1 or plan.tasks >= _ENOUGH_TASKS:
        return 1
    if (whole := blocks * seconds(_costs(sweep)[0], plan.block)) <= Budget.seconds:
        return 1
    return min(ceil(whole / _PIECE_SECONDS), blocks, _MOST_PIECES // plan.tasks)


def _too_large(sweep: Sweep) -> InputError:
    return InputError(
        f"the sweep's {sweep.study.points:.3g} points need more than the limit of {MAX_CHUNKS:,} "
        "chunks. Shorten its axes, or use [samples]."
    )


def _costs(sweep: Sweep, gpu: bool = False) -> tuple[list[Cost], dict[str, int]]:
    """The parts of the work, and the block sizes that are not the planner's to choose."""
    study, costs = sweep.study, model_costs(sweep.study)
    if not gpu:
        # Strips share their memory, so a block can be longer. Much longer, and it is slower again.
        stripped = strips_of(sweep).keys()
        costs = [c._replace(bytes=c.bytes / 16) if stripped & {*c.dims} else c for c in costs]
    for name in (*study.outputs, *(s.name for s in sweep.early if isinstance(s, Derived))):
        costs += [Cost(v.dims, _SECONDS_PER_VALUE, 8) for v in output_variables(sweep, name)]
    costs += _late_costs(sweep)
    # An input is read, and copied to the device.
    costs += [Cost(given.dims, 0, 16) for given in study.inputs.values() if given.dims]
    pinned = {dim: min(size, study.sizes[dim]) for dim, size in sweep.chunks.items()}
    pinned |= dict.fromkeys(study.serial_dims, 1)
    for step in sweep.early:
        if isinstance(step, Reduction) and step.kind == "crossing":
            pinned |= {dim: study.sizes[dim] for dim in step.over}
    return costs, pinned


def _late_costs(sweep: Sweep) -> list[Cost]:
    """The late steps hold what they read and give along the whole of every reduced axis."""
    whole = {dim: sweep.study.sizes[dim] for dim in sweep.reduced_dims}
    given = (name for step in sweep.late for name in step.gives)
    held = [*late_inputs(sweep), *(v for name in given for v in output_variables(sweep, name))]
    return [
        Cost([d for d in v.dims if d not in whole], 0, 16 * prod(whole.get(d, 1) for d in v.dims))
        for v in held
    ]


def _tile(sweep: Sweep, block: Shape, costs: list[Cost], budget: Budget) -> Shape:
    """Whole along every reduced axis, and then large enough that its chunks are worth a file."""
    sizes = sweep.study.sizes
    tile = dict(block) | {dim: sizes[dim] for dim in sweep.reduced_dims}
    if sweep.keeps_fields or not sweep.reductions:
        return tile
    late = _late_costs(sweep)
    for dim in reversed(list(sizes)):
        while tile[dim] < sizes[dim]:
            larger = tile | {dim: min(2 * tile[dim], sizes[dim])}
            stored = max(
                prod(n for d, n in larger.items() if d not in r.over) for r in sweep.reductions
            )
            if (
                piece_count(larger, block) * seconds(costs, block) > budget.seconds
                or stored > budget.values
                or memory(late, larger) > budget.bytes
            ):
                return tile
            tile = larger
    return tile
