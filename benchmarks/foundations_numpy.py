"""`footing`'s equations for a rectangle in NumPy and LAPACK, with the same use of symmetry.

Tables that depend on the mesh alone are made once, outside the timing.
"""

from typing import Any

import numpy as np
from numpy.polynomial import legendre
from scipy import linalg, special

from benchmarks.bench_layered import NU, Floats, _excess
from kernels.footing import slab
from kernels.footing.cells import graded
from kernels.layered.gaussians import WIDTHS, Gaussians, half_space_weights

SIDE, COUNT = 12, 17
EDGES = graded(SIDE)
STEPS, MIDDLES = np.diff(EDGES), (EDGES[1:] + EDGES[:-1]) / 2
PARTS = [(0, 0), (0, 1), (1, 0), (1, 1)]
SIGNS = linalg.hadamard(4).astype(float)
DISTANCES, INDEX = np.unique(
    [abs(EDGES[:, None] - EDGES), EDGES[:, None] + EDGES], return_inverse=True
)
UPPER, NUMBERS = np.triu_indices(SIDE), np.zeros((SIDE, SIDE), int)
NUMBERS[UPPER] = NUMBERS.T[UPPER] = np.arange(len(UPPER[0]))
PLACES = np.add.outer(NUMBERS * len(UPPER[0]), NUMBERS).transpose(0, 2, 1, 3).reshape(SIDE**2, -1)
HALF_SPACE = half_space_weights()

SERIES = slab._series(SIDE)
_SCALED = SERIES.reshape(3, 2, COUNT, -1) / np.sqrt(np.arange(2 * COUNT) + 0.5)
ENERGIES = [
    np.array(
        [
            np.kron(_SCALED[i, x] @ _SCALED[j, x].T, _SCALED[m, y] @ _SCALED[n, y].T)
            for i, j, m, n in ((2, 2, 0, 0), (0, 0, 2, 2), (2, 0, 0, 2), (0, 2, 2, 0), (1, 1, 1, 1))
        ]
    )
    for x, y in PARTS
]
MEANS = [np.kron(slab._side_means(SIDE)[x], slab._side_means(SIDE)[y]) for x, y in PARTS]
GAUSS = (EDGES[:-1] + STEPS * (1 + np.array([[-1], [1]]) / np.sqrt(3)) / 2).ravel()
ALONG, WEIGHTS = legendre.leggauss(96)
ON_EDGE = legendre.legvander(ALONG, 2 * COUNT - 1) @ SERIES[:2].mT
AT_ENDS = SERIES[:2] @ legendre.legvander(np.array([1.0, -1]), 2 * COUNT - 1).T


def _means(half: float) -> list[Floats]:
    t = half * DISTANCES[:, None] / WIDTHS
    twice = WIDTHS / 2 * (t * special.erf(t) + np.expm1(-t * t) / np.sqrt(np.pi))
    cells = np.diff(np.diff(twice[INDEX.reshape(2, SIDE + 1, -1)], axis=1), axis=2)
    direct, image = cells[:, *UPPER] / (half**2 * np.outer(STEPS, STEPS)[UPPER][:, None])
    return [image - direct, -image - direct]


ACROSS = _means(1.0)


def _ground(fit: Gaussians, E: Floats, h: Floats, b: float, parts: int) -> list[Floats]:
    """The flexibility of each part, in units of the half-width, which is the shorter."""
    excess = _excess(E, h, fit.rule.nodes)
    weights, along = 2 * (1 - NU**2) / E[0] * (HALF_SPACE + excess @ fit.first), _means(b)
    return [(ACROSS[x] * weights @ along[y].T).take(PLACES) for x, y in PARTS[:parts]]


def rigid(fit: Gaussians, E: Floats, h: Floats, given: dict[str, Any]) -> float:
    """The settlement under a central force."""
    unit = given["width"] / 2
    (F,) = _ground(fit, E, h / unit, given["length"] / 2 / unit, 1)
    factor = linalg.cho_factor(F, check_finite=False, overwrite_a=True)
    forces = linalg.cho_solve(factor, np.ones(len(F)), check_finite=False)
    return given["force"] / unit / (4 * forces.sum())


def _corners(x: Floats, y: Floats, width: float) -> tuple[Floats, ...]:
    """Each corner's offsets, logarithm and two angles, with its sign along the first axis."""
    signs = np.array([[1, -1, 1, -1], [1, -1, -1, 1]]).reshape(2, 4, *[1] * x.ndim)
    p, q = x + signs[0] * width / 2, y + signs[1] * width / 2
    angle = np.arctan(q / p)
    scale = signs.prod(0) / (16 * np.pi * width**2)
    return scale, p, q, np.log(p * p + q * q), angle, np.sign(angle) * np.pi / 2 - angle


def _edges(across: float, along: float, columns: Floats, width: float, nu: float) -> Floats:
    force, at, beside = columns[..., None, None]
    outward = np.array([[1.0], [-1.0]])
    scale, p, q, log, A, B = _corners(outward * across - at, along * ALONG - beside, width)
    shared = 2 * p * q * (log - 1)
    fields = shared * (1 + nu) + 4 * (p * p * A + nu * q * q * B), (1 - nu) * (p * p + q * q) * log
    normal, twisting, shear = (
        (f * scale * force).sum((0, 1)) * outward * along * WEIGHTS
        for f in (*fields, 4 * q * log + 8 * p * A)
    )
    pushing = shear @ ON_EDGE[0] - twisting @ ON_EDGE[1] / along
    return AT_ENDS[0] @ pushing - AT_ENDS[1] @ normal @ ON_EDGE[0] / across


def raft(fit: Gaussians, E: Floats, h: Floats, given: dict[str, Any], columns: Floats) -> float:
    """The settlement at the centre with no tension. `columns` has rows of force, x and y."""
    unit, nu = given["width"] / 2, given["concrete_nu"]
    b, width = given["length"] / 2 / unit, given["column_width"] / unit
    give = 12 * (1 - nu**2) / (given["concrete_modulus"] * (given["thickness"] / unit) ** 3)
    force, x, y = columns = columns / [[unit**2], [unit], [unit]]

    def own(at_x: Floats, at_y: Floats) -> Floats:
        scale, p, q, log, A, B = _corners(at_x[..., None] - x, at_y[..., None] - y, width)
        pp, qq = p * p, q * q
        terms = p * q * (pp + qq) * (log / 3 - 5 / 9) + (pp * pp * A + qq * qq * B) / 3
        return (scale * terms).sum(0) @ force

    flips = 1 - 2 * np.array(PARTS).T[..., None]
    sag = own((flips[0] * GAUSS)[..., None], (b * flips[1] * GAUSS)[:, None])
    sag = sag.reshape(4, 2, SIDE, 2, SIDE).mean((1, 3)).reshape(4, -1)
    loads = _edges(1, b, columns, width, nu) + _edges(b, 1, columns[[0, 2, 1]], width, nu).T
    H, bending = _ground(fit, E, h / unit, b, 4), []
    for part, (odd_x, odd_y) in enumerate(PARTS):
        K = np.tensordot([b, 1 / b**3, nu / b, nu / b, (2 - 2 * nu) / b], ENERGIES[part], 1)
        f, first = loads.reshape(2, COUNT, 2, COUNT)[odd_x, :, odd_y].ravel(), int(part < 3)
        L = linalg.cholesky(K[first:, first:], lower=True, check_finite=False)
        right = np.vstack([MEANS[part], f])[:, first:].T
        reduced = linalg.solve_triangular(L, right, lower=True, check_finite=False)
        products = reduced.T @ reduced
        H[part] += 4 * give * products[:-1, :-1]
        sag += SIGNS[:, part, None] * products[:-1, -1]
        bending.append((L, reduced))
    mirrored = np.tensordot(SIGNS / 4, H, 1)
    whole = np.block([[mirrored[i ^ j] for j in range(4)] for i in range(4)])
    arms = flips[0] * np.repeat(MIDDLES, SIDE), flips[1] * b * np.tile(MIDDLES, SIDE)
    right = np.array([np.ones_like(sag), *arms, give * sag])
    resultants = [force.sum() + 4 * b * given["pressure"], force @ x, force @ y]

    parts = zip(H, np.moveaxis(SIGNS / 4 @ right, 0, -1), strict=True)
    solved = [linalg.cho_solve(linalg.cho_factor(m, check_finite=False), r) for m, r in parts]
    solved, right = np.tensordot(SIGNS, solved, 1).reshape(-1, 4), right.reshape(4, -1).T
    touching = np.ones(len(whole), bool)
    while True:
        carried = right[touching, :3].T @ solved
        motion = np.append(np.linalg.solve(carried[:, :3], resultants - carried[:, 3]), 1)
        forces = np.zeros(len(whole))
        forces[touching] = solved @ motion
        following = np.where(touching, forces > 0, whole @ forces < right @ motion)
        if (following == touching).all():
            break
        touching = following
        matrix = whole[touching][:, touching].T
        factor = linalg.cho_factor(matrix, check_finite=False, overwrite_a=True)
        solved = linalg.cho_solve(factor, right[touching], check_finite=False)

    L, reduced = bending[0]
    left = reduced @ np.append(-forces.reshape(4, -1).sum(0), 1)
    shares = linalg.solve_triangular(L, left, lower=True, trans=1, check_finite=False)
    centre = legendre.legval(0, SERIES[0, :COUNT].T)
    bent = np.kron(centre, centre)[1:] @ shares + own(np.zeros(1), np.zeros(1)).item()
    return unit * (motion[0] + give * bent)
