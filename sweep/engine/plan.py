"""The one plan from which every slice of a sweep comes.

A *block* is what one call of the compiled program computes, and is the chunk of the outputs that
are kept whole. A *tile* is what one task owns, and is the chunk of `status` and of reduced values.
Without reductions the two are the same. No two tasks ever share a chunk.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from math import prod
from typing import Any, NamedTuple

from numpy.typing import NDArray

from sweep.declaration import Work
from sweep.errors import InputError
from sweep.limits import MAX_CHUNKS
from sweep.sweeps import Sweep
from sweep.variables import Variable, output_variables

Shape = Mapping[str, int]
Origin = Mapping[str, int]

_SECONDS_PER_VALUE = 2e-9
_UNDECLARED = Work(2e-8, 64)


@dataclass(frozen=True)
class Budget:
    """What one block may take. The defaults keep a CPU's working set near its cache."""

    values: int = 2**18
    bytes: int = 48 * 2**20
    seconds: float = 0.5


class _Cost(NamedTuple):
    dims: tuple[str, ...]
    seconds: float
    bytes: float


@dataclass(frozen=True)
class Plan:
    """The sizes of a sweep's dimensions, and of its blocks and tiles along them."""

    sizes: Shape
    block: Shape
    tile: Shape

    @property
    def tasks(self) -> int:
        return _count(self.sizes, self.tile)

    def origin(self, task: int) -> Origin:
        """Where a task's tile starts."""
        starts = {}
        for dim in reversed(list(self.sizes)):
            task, index = divmod(task, _ceil(self.sizes[dim], self.tile[dim]))
            starts[dim] = index * self.tile[dim]
        return {dim: starts[dim] for dim in self.sizes}

    def task_at(self, tile: Mapping[str, int]) -> int:
        """The task that owns a tile, given its index along each dimension that has several."""
        task = 0
        for dim, size in self.sizes.items():
            task = task * _ceil(size, self.tile[dim]) + tile.get(dim, 0)
        return task

    def blocks(self, task: int) -> Iterator[Origin]:
        """Where each block of a task starts."""
        starts = [
            range(start, min(start + self.tile[dim], self.sizes[dim]), self.block[dim])
            for dim, start in self.origin(task).items()
        ]
        return (dict(zip(self.sizes, origin, strict=True)) for origin in product(*starts))

    def chunk(self, variable: Variable) -> tuple[int, ...]:
        """The shape of a variable's chunks."""
        shape = self.block if variable.whole else self.tile
        return tuple(shape[dim] for dim in variable.dims)

    def index(self, variable: Variable, origin: Origin) -> tuple[int, ...] | None:
        """Which chunk of a variable starts at `origin`.

        None where the variable lacks a dimension and `origin` is not the first along it: of all the
        tasks that compute such a chunk, only one owns it.
        """
        if any(start for dim, start in origin.items() if dim not in variable.dims):
            return None
        sizes = zip(variable.dims, self.chunk(variable), strict=True)
        return tuple(origin[dim] // size for dim, size in sizes)

    def chunks(self, variable: Variable, task: int) -> list[tuple[int, ...]]:
        """The chunks of a variable that a task owns."""
        origins = self.blocks(task) if variable.whole else [self.origin(task)]
        indices = (self.index(variable, origin) for origin in origins)
        return [index for index in indices if index is not None]

    def region(self, variable: Variable, index: Sequence[int]) -> tuple[slice, ...]:
        """The part of a variable that a chunk covers. The last chunk may be padded past it."""
        return tuple(
            slice(i * size, min((i + 1) * size, self.sizes[dim]))
            for dim, i, size in zip(variable.dims, index, self.chunk(variable), strict=True)
        )

    def unpadded(
        self, variable: Variable, index: Sequence[int], chunk: NDArray[Any]
    ) -> NDArray[Any]:
        """The part of a chunk that lies inside its variable."""
        inside = (slice(part.stop - part.start) for part in self.region(variable, index))
        return chunk.reshape(self.chunk(variable))[(*inside, ...)]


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
    if _count(sizes, block) > MAX_CHUNKS:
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
        return _seconds(costs, block) * _count(sizes, block) * (1 + 8 / run)

    least = min(map(total, options))
    return next(option for option in options if total(option) <= 1.1 * least)


def _smaller(length: int, size: int) -> int:
    """A block of about half the size, which pads the axis little."""
    pieces = _ceil(length, size)
    counts = range(2 * pieces - (pieces > 1), min(3 * pieces, 2 * pieces + 16) + 1)
    options = [_ceil(length, count) for count in counts]
    return min(options, key=lambda option: max(option * _ceil(length, option) / length, 1.02))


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
                _count(larger, block) * _seconds(costs, block) > budget.seconds
                or stored > budget.values
            ):
                return tile
            tile = larger
    return tile


def _seconds(costs: list[_Cost], shape: Shape) -> float:
    return sum(cost.seconds * prod(shape[dim] for dim in cost.dims) for cost in costs)


def _bytes(costs: list[_Cost], shape: Shape) -> float:
    return sum(cost.bytes * prod(shape[dim] for dim in cost.dims) for cost in costs)


def _count(sizes: Shape, shape: Shape) -> int:
    return prod(_ceil(size, shape[dim]) for dim, size in sizes.items())


def _ceil(numerator: int, denominator: int) -> int:
    return -(-numerator // denominator)
