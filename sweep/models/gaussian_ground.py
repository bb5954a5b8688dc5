"""Layered ground under rectangles, whose wavenumbers are the same for every study."""

import jax.numpy as jnp
from jax import Array

from kernels.layered import gaussians
from kernels.layered.ground import Ground
from kernels.layered.response import Solution, solve
from sweep.core.declaration import Work
from sweep.core.study import Study
from sweep.models import ground as layers


def solve_ground(ground: Ground) -> tuple[Solution | None, dict[str, Array]]:
    """A ground in units of the least half-side, solved unless homogeneous, and `GROUND_FLAGS`."""
    if not ground.h:
        return None, {}
    solution = solve(ground, jnp.asarray(gaussians.WAVENUMBERS))
    # Ratios that are at a limit as decimals may pass it in the last place.
    thin = ground.h[0] < layers.THINNEST * (1 - 1e-9)
    apart = ground.contrast > layers.GREATEST_CONTRAST * (1 + 1e-9)
    missed = gaussians.unresolved(solution.surface.W, ground.top_compliance)
    return solution, {"too_thin": thin, "contrast": apart, "unresolved": missed & ~thin & ~apart}


def ground_work(study: Study, without: tuple[str, ...], deep: bool) -> Work:
    """The cost of solving one ground; `deep` if the way down is needed too."""
    count = (study.count("h_#") + 1) * layers.passes(study) * len(gaussians.WAVENUMBERS)
    plain = not (deep or study.derivatives or study.has("slip_#"))
    return Work(1e-8 * count, (24 if plain else 200) * count, without=without)
