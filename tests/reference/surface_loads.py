"""Surface loads by numerical integration of the textbook line and point solutions."""

from itertools import pairwise

import numpy as np
from scipy.integrate import quad_vec


def profile_by_quadrature(vertex_x, vertex_q, x, z):
    """(sigma_z, sigma_x, tau_xz) under a polyline of pressure."""
    total = np.zeros(3)
    for (xa, qa), (xb, qb) in pairwise(zip(vertex_x, vertex_q, strict=True)):

        def line_load(t, xa=xa, xb=xb, qa=qa, qb=qb):
            u, force = x - xa - t * (xb - xa), (qa + t * (qb - qa)) * (xb - xa)
            return 2 * force / (np.pi * (u**2 + z**2) ** 2) * np.array([z**3, u**2 * z, u * z**2])

        total += quad_vec(line_load, 0, 1, epsabs=1e-12, epsrel=1e-12)[0]
    return total


def point_load_tensor(x, y, z, nu):
    """The stress of a unit force off its axis, turned from cylindrical components."""
    r = np.hypot(x, y)
    distance, cos, sin = np.hypot(r, z), x / r, y / r
    radial = 3 * r**2 * z / distance**5 - (1 - 2 * nu) / (distance * (distance + z))
    hoop = (1 - 2 * nu) * (1 / (distance * (distance + z)) - z / distance**3)
    shear = 3 * r * z**2 / distance**5
    tensor = {
        "sigma_x": radial * cos**2 + hoop * sin**2,
        "sigma_y": radial * sin**2 + hoop * cos**2,
        "sigma_z": 3 * z**3 / distance**5,
        "tau_xy": (radial - hoop) * sin * cos,
        "tau_xz": shear * cos,
        "tau_yz": shear * sin,
    }
    return {name: value / (2 * np.pi) for name, value in tensor.items()}


def rectangle_by_quadrature(width, length, x, y, z, nu):
    """The stress under a unit pressure."""
    nodes, weights = np.polynomial.legendre.leggauss(160)
    tensor = point_load_tensor(x - nodes[:, None] * width / 2, y - nodes * length / 2, z, nu)
    return {name: weights @ value @ weights * width * length / 4 for name, value in tensor.items()}
