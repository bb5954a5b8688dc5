"""What a footing's study settles before it runs: its symmetry, its tables and its costs."""

from math import hypot
from typing import NamedTuple

from kernels.footing import rings
from kernels.footing.slab import degree
from kernels.footing.symmetry import Symmetry
from kernels.layered.circle import SPAN
from kernels.layered.gaussians import WIDTHS, Gaussians
from kernels.layered.wavenumbers import Quadrature
from sweep.core.declaration import Work
from sweep.core.study import Study
from sweep.models import gaussian_ground
from sweep.models import ground as layers
from sweep.models.footing.interface import MOMENTS, POINT, may_lift

_SIZES = ("pressure", "force", "column_force_#")
_PLACES = ("eccentricity_x", "eccentricity_y", "column_x_#", "column_y_#", "column_width")
_SLAB = ("thickness", "concrete_modulus")


class Setup(NamedTuple):
    """`layering` is a circle's or a rectangle's, and None on homogeneous ground."""

    symmetry: Symmetry
    layering: rings.Layering | Gaussians | None


def prepare(study: Study) -> Setup:
    rule, symmetry = _rule(study), _symmetry(study)
    if rule and study.has("diameter"):
        return Setup(symmetry, rings.Layering.of(side(study.value("cells")), rule))
    return Setup(symmetry, rule and Gaussians.of(rule))


def side(cells: float) -> int:
    """The number of cells from the centre to the edge."""
    return (int(cells) + 1) // 2


def needs_slab(study: Study) -> bool:
    return study.has("thickness") or any(name in study.outputs for name in MOMENTS)


def work(study: Study) -> list[Work]:
    count, passes = side(study.bounds("cells")[1]), layers.passes(study)
    loads, columns = (*_SIZES, *_PLACES), study.count("column_force_#") + study.has("force")
    size, parts = _cells(study, count), _symmetry(study).count
    ground, slab, lifting = memory(study, count)
    # A lone load scales the solution, even where the footing lifts.
    lone = _SIZES if columns + study.has("pressure") == 1 else ()
    costs = [
        Work(1e-10 * parts * size**3 + 3e-4 * passes, ground, without=(*loads, *POINT)),
        Work(5e-9 * parts * size**2 * passes, 200 * parts * size * passes, without=(*lone, *POINT)),
        Work(1e-7 * (1 + columns) * passes, (400 + 200 * columns) * passes),
        *(Work(1e-6, 200 * count * passes, without=(*lone, axis)) for axis in POINT),
    ]
    if slab:
        fixed = (*layers.NAMES, *_SLAB, *POINT)
        costs.append(Work(5e-10 * slab, slab, without=(*fixed, *loads)))
        each = columns * passes * (600 * parts * size + 2e5)
        costs.append(Work(1e-9 * each, each, without=(*fixed, *_SIZES)))
    if lifting:
        costs.append(Work(3e-9 * lifting, lifting, without=(*lone, *POINT), batch=False))
    if rule := _rule(study):
        costs.append(layers.ground_work(study, rule, (*loads, *_SLAB, *POINT), deep=False))
    if study.has("diameter"):
        orders = 2 * rings.sectors(count) + 1
        terms = parts * size
        if "surface_settlement" in study.outputs:
            terms += 4 * count * orders + (orders + 12) * len(rule.k if rule else ())
        costs.append(Work(1e-8 * terms * passes, 40 * terms * passes, without=(*loads, *_SLAB)))
    elif "surface_settlement" in study.outputs:
        terms = 2 * count * len(WIDTHS) * passes
        costs += [Work(2e-8 * terms, 32 * terms, without=(*lone, axis)) for axis in POINT]
    return costs


def memory(study: Study, count: int) -> tuple[float, float, float]:
    """The bytes for one footing's ground, slab and lift-off, with `count` cells to a half-side."""
    size, parts, passes = _cells(study, count), _symmetry(study).count, layers.passes(study)
    ground = 8 * (parts * size**2 * (3 + 2 * passes) + 8 * count**2 * len(WIDTHS) * passes)
    shapes = ((degree(count) + 1) // 2) ** 2 * (needs_slab(study) and not study.has("diameter"))
    slab = 8 * parts * shapes * (shapes + size) * (3 + 2 * passes)
    return ground, slab, 8 * (3 * parts * size**2 + (parts * size) ** 2) * may_lift(study)


def _cells(study: Study, count: int) -> int:
    """The number of cells in a quadrant."""
    return count * (rings.sectors(count) if study.has("diameter") else count)


def _symmetry(study: Study) -> Symmetry:
    def centred(axis: str) -> bool:
        numbers = range(1, study.count(f"column_{axis}_#") + 1)
        names = {f"eccentricity_{axis}", *(f"column_{axis}_{number}" for number in numbers)}
        moved = names & {*study.derivatives, *study.expressions}
        still = not moved and all(study.bounds(n) == (0, 0) for n in names if study.has(n))
        return still or not (study.has("force") or study.has("column_force_#"))

    return Symmetry(centred("x"), centred("y"))


def _rule(study: Study) -> Quadrature | None:
    if not study.has("diameter"):
        return gaussian_ground.quadrature(study, ("width", "length"), None)
    least, greatest = (diameter / 2 for diameter in study.bounds("diameter"))
    around = "surface_settlement" in study.outputs
    farthest = 1 + around * hypot(*(layers.extent(study, axis) for axis in POINT)) / least
    return layers.ground_quadrature(
        study, unit=(least, greatest), depth=None, farthest=farthest, span=SPAN
    )
