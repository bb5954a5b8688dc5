"""A strip load on bonded layers over a rigid base, by scikit-fem's biquadratic elements."""

import numpy as np
import skfem
from skfem.helpers import ddot, sym_grad, trace


def strip_displacements(ground, half_width, pressure, x, z):
    """u_x and u_z, of shape (x, z). The points are made nodes of the mesh."""
    faces = np.cumsum([0, *ground["h"]])
    grading = np.geomspace(0.01, 1, 16)
    across = [half_width * (1 - grading), half_width + 12 * faces[-1] * np.geomspace(1e-4, 1, 44)]
    down = [top + h * grading for top, h in zip(faces, ground["h"], strict=False)]
    xs = np.unique(np.round(np.hstack([*across, half_width, x]), 9))
    zs = np.unique(np.round(np.hstack([*down, faces, z]), 9))
    mesh = skfem.MeshQuad.init_tensor(xs, zs)
    basis = skfem.Basis(mesh, skfem.ElementVector(skfem.ElementQuad2()), intorder=4)

    @skfem.BilinearForm
    def stiffness(u, v, w):
        layer = np.searchsorted(faces[1:-1], w.x[1])
        E, nu = np.array(ground["E"])[layer], np.array(ground["nu"])[layer]
        strain, virtual = sym_grad(u), sym_grad(v)
        volumetric = nu / (1 - 2 * nu) * trace(strain) * trace(virtual)
        return E / (1 + nu) * (ddot(strain, virtual) + volumetric)

    loaded = basis.boundary(lambda p: (p[1] == 0) & (p[0] < half_width))
    load = skfem.LinearForm(lambda v, _: pressure * v[1]).assemble(loaded)
    base = basis.get_dofs(lambda p: np.isclose(p[1], faces[-1])).all()
    sides = basis.get_dofs(lambda p: (p[0] == 0) | (p[0] == xs[-1])).all("u^1")
    u = skfem.solve(*skfem.condense(stiffness.assemble(basis), load, D=np.union1d(base, sides)))
    nodes = [[np.hypot(mesh.p[0] - a, mesh.p[1] - b).argmin() for b in z] for a in x]
    return u[basis.nodal_dofs[:, nodes]]
