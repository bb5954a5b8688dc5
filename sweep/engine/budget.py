"""Cutting work into blocks, from its rough costs and what one block may take."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import prod
from typing import NamedTuple

from sweep.core.errors import InputError
from sweep.core.study import Study
from sweep.core.units import format_bytes
from sweep.io.cube.plan import Shape, ceil_div, piece_count


class Cost(NamedTuple):
    """A part of the work, which is done once at each point of `dims`."""

    dims: Sequence[str]
    seconds: float
    bytes: float


@dataclass(frozen=True)
class Budget:
    """What one block may take. The defaults suit a CPU."""

    values: int = 2**20
    bytes: int = 48 * 2**20
    seconds: float = 0.5

    def room(self, seconds: float, memory: float) -> int:
        """How many values of that cost fit in it, and at least one."""
        return max(int(min(self.values, self.seconds / seconds, self.bytes / memory)), 1)

    def cut(self, sizes: Shape, costs: Sequence[Cost], pinned: Shape) -> Shape:
        """A block within it that repeats as little work as it can. `pinned` sizes are kept."""
        block = {**sizes, **pinned}
        free = [dim for dim in sizes if dim not in pinned]
        limits: list[tuple[Callable[[Shape], float], float]] = [
            (lambda shape: seconds(costs, shape), self.seconds),
            (lambda shape: memory(costs, shape), self.bytes),
            (lambda shape: prod(shape.values()), self.values),
        ]
        for measure, limit in limits:
            while measure(block) > limit:
                options = [block | {dim: _smaller(sizes[dim], block[dim])} for dim in free]
                useful = [option for option in options if measure(option) < 0.95 * measure(block)]
                if not useful:
                    break
                block = _cheapest(useful, sizes, costs)
        return block


def check_memory(needed: float, advice: str) -> None:
    """Refuse results that would not fit in memory."""
    if needed < Budget.bytes:
        return
    import psutil

    if needed > (free := psutil.virtual_memory().available):
        raise InputError(
            f"the results need {format_bytes(needed)}, and {format_bytes(free)} of memory is free. "
            f"{advice}"
        )


def model_costs(study: Study) -> list[Cost]:
    return [Cost(study.dims_without(work.without), work.seconds, work.bytes) for work in study.work]


def seconds(costs: Sequence[Cost], shape: Shape) -> float:
    return sum(cost.seconds * prod(shape[dim] for dim in cost.dims) for cost in costs)


def memory(costs: Sequence[Cost], shape: Shape) -> float:
    return sum(cost.bytes * prod(shape[dim] for dim in cost.dims) for cost in costs)


def _cheapest(options: list[dict[str, int]], sizes: Shape, costs: Sequence[Cost]) -> dict[str, int]:
    """The first option that is nearly the fastest, so that trailing axes tend to stay whole."""

    def total(block: Shape) -> float:
        # Short innermost loops do not vectorise.
        run = next((block[dim] for dim in reversed(list(sizes)) if sizes[dim] > 1), 1)
        return seconds(costs, block) * piece_count(sizes, block) * (1 + 8 / run)

    least = min(map(total, options))
    return next(option for option in options if total(option) <= 1.1 * least)


def _smaller(length: int, size: int) -> int:
    """A block of about half the size, which pads the axis little."""
    pieces = ceil_div(length, size)
    counts = range(2 * pieces - (pieces > 1), min(3 * pieces, 2 * pieces + 16) + 1)
    options = [ceil_div(length, count) for count in counts]
    return min(options, key=lambda option: max(option * ceil_div(length, option) / length, 1.02))
