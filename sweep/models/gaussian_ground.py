"""Layered ground under rectangles, as a sum of Gaussians."""

from collections.abc import Iterable

from jax import Array

from kernels.layered.gaussians import Gaussians
from kernels.layered.ground import Ground
from kernels.layered.response import Solution
from kernels.layered.wavenumbers import Quadrature
from sweep.core.study import Study
from sweep.models import ground as layers


def quadrature(study: Study, sides: Iterable[str], depth: float | None) -> Quadrature | None:
    """The wavenumbers, in units of half the least of the parameters in `sides`."""
    least, greatest = (min(ends) / 2 for ends in zip(*map(study.bounds, sides), strict=True))
    return layers.ground_quadrature(study, unit=(least, greatest), depth=depth, farthest=1)


def solve_ground(
    ground: Ground, gaussians: Gaussians | None
) -> tuple[tuple[Gaussians, Solution] | None, dict[str, Array]]:
    """A ground in that unit, solved unless it is homogeneous, and the values of `GROUND_FLAGS`."""
    solved, flags = layers.solve_ground(ground, gaussians and gaussians.rule, 1.0)
    if not (solved and gaussians):
        return None, flags
    missed = gaussians.unresolved(solved[1].surface.W, ground.top_compliance)
    flags["unresolved"] |= missed & ~flags["too_thin"] & ~flags["contrast"]
    return (gaussians, solved[1]), flags
