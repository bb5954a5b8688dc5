"""Choosing the blocks and tiles of a sweep from the costs that its model declares."""

from collections.abc import Callable
from dataclasses import dataclass
from math import prod
from typing import NamedTuple

from sweep.core.declaration import Work
from sweep.core.errors import InputError
from sweep.core.limits import MAX_CHUNK_BYTES, MAX_CHUNKS
from sweep.core.sweeps import Sweep
from sweep.core.units import format_bytes
from sweep.core.variables import output_variables
from sweep.io.cube.plan import Plan, Shape, ceil_div, piece_count

_SECONDS_PER_VALUE = 2e-9
_UNDECLARED = Work(2e-8, 64)


@dataclass(frozen=True)
class Budget:
    """What one block may take. The defaults suit a CPU."""

    values: int = 2**20
    bytes: int = 48 * 2**20
    seconds: float = 0.5


class _Cost(NamedTuple):
    dims: tuple[str, ...]
    seconds: float
    bytes: float


def plan_sweep(sweep: Sweep, budget: Budget | None = None) -> Plan:
    """Cut a sweep into blocks within `budget`, repeating as little work as possible."""
    budget = budget or Budget()
    sizes = dict(sweep.study.sizes)
    if sweep.study.points > MAX_CHUNKS * max(budget.values, 2**20):
        raise _too_large(sweep)
    costs, pinned = _costs(sweep)
    block = sizes | pinned
    free = [dim for dim in sizes if dim not in pinned]
    limits: list[tuple[Callable[[Shape], float], float]] = [
        (lambda shape: _seconds(costs, shape), budget.seconds),
        (lambda shape: _bytes(costs, shape), budget.bytes),
        (lambda shape: prod(shape.values()), budget.values),
    ]
    for measure, limit in limits:
        while measure(block) > limit:
            options = [block | {dim: _smaller(sizes[dim], block[dim])} for dim in free]
            useful = [option for option in options if measure(option) < 0.95 * measure(block)]
            if not useful:
                break
            block = _cheapest(useful, sizes, costs)
    if sweep.chunks and (needed := _bytes(costs, block)) > MAX_CHUNK_BYTES:
        raise InputError(
            f"chunks: one chunk would take {format_bytes(needed)} to compute, past the limit of "
            f"{format_bytes(MAX_CHUNK_BYTES)}. Make them smaller, or leave them out."
        )
    if piece_count(sizes, block) > MAX_CHUNKS:
        raise _too_large(sweep)
    return Plan(sizes, block, _tile(sweep, block, costs, budget))


def block_bytes(sweep: Sweep, plan: Plan) -> float:
    """The memory that computing one block is expected to take."""
    return _bytes(_costs(sweep)[0], plan.block)


def _too_large(sweep: Sweep) -> InputError:
    return InputError(
        f"the sweep's {sweep.study.points:.3g} points need more than the limit of {MAX_CHUNKS:,} "
        "chunks. Shorten its axes, or use [samples]."
    )


def _costs(sweep: Sweep) -> tuple[list[_Cost], dict[str, int]]:
    """The parts of the work, and the block sizes that are not the planner's to choose."""
    study = sweep.study
    works = study.model.work(study) if study.model.work else [_UNDECLARED]
    costs = [_Cost(study.dims_without(work.without), work.seconds, work.bytes) for work in works]
    for name in study.outputs:
        costs += [_Cost(v.dims, _SECONDS_PER_VALUE, 8) for v in output_variables(sweep, name)]
    # An input is read, and copied to the device.
    costs += [_Cost(given.dims, 0, 16) for given in study.inputs.values()]
    pinned = {dim: min(size, study.sizes[dim]) for dim, size in sweep.chunks.items()}
    # Under vmap a switch would compute every one of its branches.
    pinned |= {name: 1 for name in study.static_names if name in study.sizes}
    for work in works:
        if not work.batch:
            pinned |= dict.fromkeys(study.dims_without(work.without), 1)
    for reduction in sweep.reductions:
        if reduction.kind == "crossing":
            pinned |= {dim: study.sizes[dim] for dim in reduction.over}
    return costs, pinned


def _cheapest(options: list[dict[str, int]], sizes: Shape, costs: list[_Cost]) -> dict[str, int]:
    """The first option that is nearly the fastest, so that trailing axes tend to stay whole."""

    def total(block: Shape) -> float:
        # Short innermost loops do not vectorise.
        run = next((block[dim] for dim in reversed(list(sizes)) if sizes[dim] > 1), 1)
        return _seconds(costs, block) * piece_count(sizes, block) * (1 + 8 / run)

    least = min(map(total, options))
    return next(option for option in options if total(option) <= 1.1 * least)


def _smaller(length: int, size: int) -> int:
    """A block of about half the size, which pads the axis little."""
    pieces = ceil_div(length, size)
    counts = range(2 * pieces - (pieces > 1), min(3 * pieces, 2 * pieces + 16) + 1)
    options = [ceil_div(length, count) for count in counts]
    return min(options, key=lambda option: max(option * ceil_div(length, option) / length, 1.02))


def _tile(sweep: Sweep, block: Shape, costs: list[_Cost], budget: Budget) -> Shape:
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
                piece_count(larger, block) * _seconds(costs, block) > budget.seconds
                or stored > budget.values
            ):
                return tile
            tile = larger
    return tile


def _seconds(costs: list[_Cost], shape: Shape) -> float:
    return sum(cost.seconds * prod(shape[dim] for dim in cost.dims) for cost in costs)


def _bytes(costs: list[_Cost], shape: Shape) -> float:
    return sum(cost.bytes * prod(shape[dim] for dim in cost.dims) for cost in costs)
