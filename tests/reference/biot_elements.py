"""Linear consolidation under a strip by scikit-fem and a sparse direct solver.

It has the model's element and time formula, so on the same mesh the two agree to round-off.
"""

import numpy as np
import skfem
from scipy import sparse
from scipy.sparse.linalg import splu
from skfem.helpers import ddot, div, sym_grad

from tests.reference.consolidation import WATER

PAPER_X = np.array([0, 0.5, 1, 1.5, 2, 3, 4, 5, 6, 8, 10])
PAPER_Z = np.array([0, 0.5, 1, 1.5, 2, 2.5, 3, 4, 5, 7, 9, 11, 13, 15])


@skfem.BilinearForm
def _distortion(u, v, w):
    return 2 * w.G * (ddot(sym_grad(u), sym_grad(v)) - div(u) * div(v) / 3)


@skfem.BilinearForm
def _dilatation(u, q, _):
    return div(u) * q


def paper_mesh():
    return skfem.MeshQuad.init_tensor(PAPER_X, PAPER_Z)


def strip_settlement(mesh, faces, E, nu, k, pressure, times):
    """The centre's settlement in mm at `times`, the first of them 0, under a half-width of 1 m.

    The layers end at the depths `faces`. E is in MPa. The top drains and the far side is fixed.
    """
    corners = mesh.p[:, mesh.t]
    centre, size = corners.mean(axis=1), np.ptp(corners, axis=1)
    E, nu, k = (np.asarray(v)[np.searchsorted(faces, centre[1])] for v in (E, nu, k))
    G, K = 1000 * E / (2 * (1 + nu)), 1000 * E / (3 * (1 - 2 * nu))

    basis = skfem.Basis(mesh, skfem.ElementVector(skfem.ElementQuad1()), intorder=3)
    volume = _dilatation.assemble(basis, basis.with_element(skfem.ElementQuad0()))
    stiffness = _distortion.assemble(basis, G=np.repeat(G[:, None], 4, axis=1))
    stiffness += volume.T @ sparse.diags(K / size.prod(axis=0)) @ volume

    (x, z), (u_x, u_z) = mesh.p, basis.nodal_dofs
    wall = (x == x.max()) | (z == z.max())
    free = np.setdiff1d(np.arange(basis.N), [*u_x[wall | (x == 0)], *u_z[wall]])
    loaded = np.flatnonzero((z == 0) & (x <= 1))
    loaded = loaded[np.argsort(x[loaded])]
    force = np.zeros(basis.N)
    force[u_z[loaded]] = pressure * np.convolve(np.diff(x[loaded]), [0.5, 0.5])
    stiffness, volume, force = stiffness[free][:, free], volume[:, free], force[free]

    solid = sparse.bmat([[stiffness, -volume.T], [-volume, None]], "csc")
    flow = sparse.block_diag([0 * sparse.eye(len(free)), _flow(mesh, centre, k)], "csc")
    watched = np.searchsorted(free, u_z[loaded[0]])
    settlement, swelling, gain, last = [], 0 * G, 0 * G, 0.0
    for duration in np.diff(times, prepend=0):
        growth = duration / last if last else 0
        seepage = duration * (1 + growth) / (1 + 2 * growth)
        known = swelling + growth**2 / (1 + 2 * growth) * gain
        u = splu(solid - seepage * flow).solve(np.concatenate([force, -known]))[: len(free)]
        gain = volume @ u - swelling
        swelling, last = swelling + gain, duration
        settlement.append(1000 * u[watched])
    return np.array(settlement)


def _flow(mesh, centre, k):
    one, other = mesh.f2t
    ends = mesh.p[:, mesh.facets]
    middle, length = ends.mean(axis=1), np.ptp(ends, axis=1).max(axis=0)
    near, far = (abs(middle - centre[:, side]).max(axis=0) / k[side] for side in (one, other))
    inner, top = other >= 0, middle[1] == 0
    conductance = length / (WATER * (near + inner * far)) * (inner | top)
    face = np.arange(len(one))
    jump = sparse.csr_matrix(
        (np.r_[np.ones(len(one)), -1.0 * inner], (np.r_[face, face], np.r_[one, other * inner]))
    )
    return jump.T @ sparse.diags(conductance) @ jump
