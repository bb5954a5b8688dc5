"""From the parameters of a tunnel model to the ground, criterion and place of its kernels."""

from math import prod
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from kernels.elementary import nonzero, safe_sqrt
from kernels.staging import stage
from kernels.tunnel import energy
from kernels.tunnel.ground import Ground
from kernels.tunnel.half_plane import fit_wall, series_for, terms_needed
from kernels.tunnel.polar import Place
from sweep.core.declaration import Flag, Status, Work
from sweep.core.study import Study
from sweep.models import tunnel_inputs as inputs
from sweep.models.common import is_brief
from sweep.models.tunnel_inputs import ELASTIC, FRICTIONAL, ROUNDING, YIELD

# Sums of the series that take about as long as compiling a second copy of it.
_MANY_SUMS = 30_000_000
# Depths of the axis, in radii: below which the series gets no shorter, and of a thin cover.
_DEEP, _SHALLOW = 5, 1.25
_NOT_IN_SOLVE = ("unit_weight", "K0", *ELASTIC, *YIELD, "r", "theta", "x", "z")

GROUND_FLAGS = (
    Flag("breaks_surface", "the tunnel breaks the ground surface"),
    Flag(
        "thin_cover",
        "the cover is too thin for the half-plane series to free the wall",
        status=Status.NOT_CONVERGED,
    ),
)
TENSION = Flag(
    "tension",
    "the wall is in tension, as a crown is under thin cover or a low K0. Soil cannot carry that, "
    "and the criterion does not check it: the ground may crack or fall in while a margin is shown",
    status=Status.COMPUTED,
)
_WALL_ANGLES = np.radians(np.arange(-90, 91, 7.5))
# Tension under this share of the overburden at the axis is rounding, or of no account.
_LEAST_TENSION = 1e-3


class Setup(NamedTuple):
    """How the stress is computed: the half-plane series' length, and its terms to a loop pass."""

    terms: int
    unroll: int = 4
    # Whether all values of K0 share the fields of K0 = 0 and K0 = 1.
    shared: bool = False


def search_setup(study: Study) -> Setup:
    """A series long enough for the shallowest tunnel, in a loop that compiles quickly."""
    depths = inputs.depth_in_radii(study, "half_plane")
    shallowest = float(depths.min(initial=_DEEP))
    ranged = study.is_free("depth") or study.is_free("radius")
    if ranged and depths.size and (study.values("depth") <= study.values("radius")).any():
        # The range passes through every cover on its way to the surface.
        shallowest = min(shallowest, _SHALLOW)
    needed = terms_needed(shallowest)
    roomy = 1 << (needed - 1).bit_length()
    return Setup(roomy if is_brief(study, _solving(roomy), _NOT_IN_SOLVE) else needed)


def _solving(terms: int) -> float:
    return 3e-8 * terms**3


def point_setup(study: Study) -> Setup:
    """As `search_setup`, but with a longer compilation wherever the sweep will repay it."""
    terms = search_setup(study).terms
    sums, shared_sums = (
        prod(study.sizes[dim] for dim in study.dims_without(("unit_weight", "E", *YIELD, *also)))
        for also in ((), ("K0",))
    )
    if sums < _MANY_SUMS / 20:
        return Setup(terms, unroll=8)
    shared = sums >= _MANY_SUMS and sums >= 4 * shared_sums
    return Setup(terms, unroll=terms + 1 if terms <= 48 else 16, shared=shared)


def field_work(study: Study) -> tuple[list[Work], float]:
    """The cost of the solve, if there is one, and the seconds for the stress at one place."""
    if "half_plane" not in inputs.chosen(study, "field"):
        return [], 5e-9
    terms = search_setup(study).terms
    return [Work(_solving(terms), 400 * terms**2, without=_NOT_IN_SOLVE)], 2e-9 * terms


def ground_of(given: dict[str, Any]) -> tuple[Ground, dict[str, Array]]:
    """The stress field, and the values of `GROUND_FLAGS` and `TENSION`."""
    broken = given["depth"] <= given["radius"]
    depth = stage(jnp.where(broken, 2, given["depth"] / given["radius"]))
    # Without nu, only the outputs that do not depend on it can have been asked for.
    nu = jnp.asarray(0.5) if given["nu"] is None else given["nu"]
    ground = Ground(given["field"], given["out_of_plane"], depth, given["K0"], nu)
    terms, unroll, shared = given["setup"]
    flags, fitted = {"breaks_surface": broken}, None
    if ground.field == "half_plane":
        fitted, misfit = fit_wall(depth, terms)
        flags["thin_cover"] = ~broken & ~(misfit < 1e-6 * depth)

    def at(k0: Array) -> Ground:
        series = None if fitted is None else series_for(fitted, depth, k0, nu)
        return ground._replace(k0=k0, series=series, unroll=unroll)

    ends = (at(jnp.zeros(())), at(jnp.ones(()))) if shared else ()
    ground = ground._replace(ends=ends) if shared else at(ground.k0)
    flags["tension"] = stage(wall_in_tension(ground) & ~broken & ~flags.get("thin_cover", broken))
    return ground, flags


def wall_in_tension(ground: Ground) -> Array:
    """Whether the hoop stress is tensile anywhere on the wall."""
    brief = ground._replace(unroll=1, ends=tuple(end._replace(unroll=1) for end in ground.ends))
    wall = Place(jnp.ones(()), jnp.cos(_WALL_ANGLES), jnp.sin(_WALL_ANGLES))
    return brief.after(wall)[0].sigma_theta.min() < -_LEAST_TENSION * ground.depth


def criterion_of(given: dict[str, Any]) -> tuple[energy.Criterion, Array | None]:
    """The yield surface's shape, and the uniaxial strength that sizes it, if that is given."""
    smooth = given["criterion"] in ("von_mises", "drucker_prager")
    if given["criterion"] not in FRICTIONAL:
        return energy.Criterion(smooth, 0.0), given["uniaxial_strength"]
    cos, sin = direction(given["friction_angle"])
    strength = None if given["cohesion"] is None else stage(2 * given["cohesion"] * cos / (1 - sin))
    return energy.Criterion(smooth, sin), strength


def direction(degrees: Array) -> tuple[Array, Array]:
    return stage((jnp.cos(jnp.radians(degrees)), jnp.sin(jnp.radians(degrees))))


def place_of(given: dict[str, Any]) -> tuple[Place, dict[str, Array]]:
    """The point, and whether it is inside the tunnel or above ground."""
    if given["r"] is not None:
        r, (cos, sin) = given["r"], direction(given["theta"])
        z = given["depth"] - r * sin
    else:
        z, up = given["z"], given["depth"] - given["z"]
        r = stage(safe_sqrt(given["x"] ** 2 + up**2))
        cos, sin = stage((given["x"] / nonzero(r), up / nonzero(r)))
    flags = {
        "inside": r < given["radius"] * (1 - ROUNDING),
        "above_ground": z < -ROUNDING * given["depth"],
    }
    return Place(stage(r / given["radius"]), cos, sin), flags
