"""Pore pressure under a steadily rising source, by finite differences and by a long sine series.

Both solve du/dt = cv u'' + source(z) df/dt with f = min(t/duration, 1), and return u by depth.
"""

import numpy as np
from scipy import fft, sparse
from scipy.integrate import solve_ivp


def wall_stress(z, pressure, far, crest, near, distance=0.0):
    """Twice the horizontal stress beside an embankment, from the antiderivative of a line load."""

    def w(u):
        return u * np.arctan2(u, z) - z * np.log(np.maximum(u**2 + z**2, 1e-300))

    edges = distance + np.cumsum([0, near, crest, far])
    slopes = (w(edges[3]) - w(edges[2])) / far - (w(edges[1]) - w(edges[0])) / near
    return 2 * pressure / np.pi * slopes


def finite_differences(source, thickness, cv, duration, time, drainage, cells=1000):
    z, step = np.linspace(0, thickness, cells + 1, retstep=True)
    operator = sparse.diags([1.0, -2.0, 1.0], [-1, 0, 1], (cells + 1, cells + 1), format="lil")
    operator[-1, -2] = 2
    free = slice(1, -1 if drainage == "both" else None)
    operator = operator.tocsc()[free, free] * (cv / step**2)
    u = np.zeros_like(z)
    stages = ((min(time, duration), 1 / duration), (time - duration, 0))
    for length, rate in (stage for stage in stages if stage[0] > 0):
        u[free] = solve_ivp(
            lambda _, y, load: operator @ y + load,
            (0, length),
            u[free],
            "Radau",
            args=(rate * source(z[free]),),
            jac=operator,
            rtol=1e-6,
            atol=1e-6,
        ).y[:, -1]
    return z, u


def sine_series(source, thickness, cv, duration, time, drainage, terms=2**18):
    z = (np.arange(terms) + 0.5) * thickness / terms
    kind, first = (2, 1) if drainage == "both" else (4, 0.5)
    rates = cv * ((np.arange(terms) + first) * np.pi / thickness) ** 2
    filling = min(time, duration)
    left = -np.exp(-rates * (time - filling)) * np.expm1(-rates * filling) / (rates * duration)
    return z, fft.idst(fft.dst(source(z), kind) * left, kind)
