"""Exact solutions of consolidation, in dimensionless form."""

import numpy as np
from scipy import special

WATER = 9.80665
_ROOTS = (np.arange(2000) + 0.5) * np.pi


def constrained_modulus(E, nu):
    return E * (1 - nu) / ((1 + nu) * (1 - 2 * nu))


def terzaghi_degree(T):
    """The degree of consolidation under a load applied at T = 0."""
    T = np.asarray(T, float)
    left = (2 / _ROOTS**2 * np.exp(-(_ROOTS**2) * np.maximum(T, 0)[..., None])).sum(-1)
    return np.where(T > 0, 1 - left, 0)


def terzaghi_pressure(T, depth):
    """Pore pressure over the load, by T and by the fraction of the way from the drain."""
    return (2 / _ROOTS * np.exp(-np.outer(T, _ROOTS**2))) @ np.sin(np.outer(_ROOTS, depth))


def ramp_degree(T):
    """The integral of `terzaghi_degree`: settlement under a load that rises at unit rate."""
    T = np.maximum(T, 0)
    return T + (2 / _ROOTS**4 * np.expm1(-(_ROOTS**2) * T[..., None])).sum(-1)


def mcnamee_gibson(shape, nu, T, z):
    """On a half-space: axis pore pressure over Q, and G/(Q a) times the gain in settlement."""
    nodes, weights = np.polynomial.legendre.leggauss(8)
    edges = np.concatenate([[0], np.geomspace(1e-4, 1, 30), np.arange(2, 1000)])
    half = np.diff(edges)[:, None] / 2
    k, dk = (edges[:-1, None] + half * (1 + nodes)).ravel(), (half * weights).ravel()
    load = dk * (special.j1(k) if shape == "circle" else 2 * np.sin(k) / (np.pi * k))

    # The Laplace transform is inverted on Talbot's contour.
    count = 16
    angle = np.arange(1, count) * np.pi / count
    cot, reach = 1 / np.tan(angle), 2 * count / (5 * T)
    s = np.append(reach, reach * angle * (cot + 1j))[:, None]
    turn = np.append(0.5, 1 + 1j * (angle + (angle * cot - 1) * cot))
    contour = reach / count * turn * np.exp(T * s[:, 0])

    m, decay = (1 - nu) / (1 - 2 * nu), np.sqrt(k**2 + s)
    C = m * (decay + k) / (s * (m * (decay + k) - k))
    transforms = (C * (np.exp(-k * z) - np.exp(-decay * z)), (C - 1 / s) / (2 * k))
    return [(contour @ transform @ load).real for transform in transforms]


def davis_raymond(time, thickness, path, sigma_v0, pressure, lam, e0, k):
    """The settlement in mm of normally consolidated clay whose k falls in step with 1/sigma.

    Then cv is constant, and strain diffuses as pore pressure does in Terzaghi's theory.
    """
    compressibility = lam / (1 + e0)
    cv = k * sigma_v0 / (compressibility * WATER)
    final = 1000 * thickness * compressibility * np.log1p(pressure / sigma_v0)
    return final * terzaghi_degree(cv * np.asarray(time) / path**2)
