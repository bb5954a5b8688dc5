"""Choosing how many values of each axis a page can hold."""

from collections.abc import Collection, Mapping, Sequence
from math import prod
from typing import NamedTuple

# An axis that is drawn keeps this many times the values of one that has a slider.
_FAVOUR = 8


class Cost(NamedTuple):
    """The bytes that something adds to the page for each point that it spans."""

    dims: Collection[str]
    bytes: float


def thinned_sizes(
    sizes: Mapping[str, int], costs: Sequence[Cost], drawn: Collection[str], budget: float
) -> dict[str, int]:
    """Shorten the longest axes until the costs fit the budget. Drawn ones keep both their ends."""
    kept = dict(sizes)

    def size(cost: Cost) -> float:
        return cost.bytes * prod(kept[dim] for dim in cost.dims)

    while sum(map(size, costs)) > budget:
        spare = (
            dims
            for cost in sorted(costs, key=size, reverse=True)
            if (dims := sorted(d for d in cost.dims if kept[d] > 1 + (d in drawn)))
        )
        if not (dims := next(spare, [])):
            break
        longest = max(dims, key=lambda dim: kept[dim] / (_FAVOUR if dim in drawn else 1))
        kept[longest] = max(int(0.9 * kept[longest]), 1 + (longest in drawn))
    return kept
