"""Layered ground the slow way: a dense solve at every wavenumber, under a Gauss rule.

It shares nothing with the kernels: no recursion, no interpolation, no taper and no elliptic
integrals. A ground is a dict of lists `E`, `nu`, `h` and, optionally, `slip`.
"""

import numpy as np
from scipy import integrate, special


def modes(k, E, nu, depth, thickness):
    """(U, W, S, T) of a layer's four modes at `depth` below its top: shape (k, 4, 4)."""
    two_g = E / (1 + nu)
    columns = []
    for c, distance in ((1, depth), (-1, thickness - depth)):
        t = k * distance if np.isfinite(distance) else np.full_like(k, 1e3)
        e = np.exp(-t)
        columns.append([e, c * e, -two_g * e, -two_g * c * e])
        second = t, c * (3 - 4 * nu + t), -two_g * (2 - 2 * nu + t), -two_g * c * (1 - 2 * nu + t)
        columns.append([part * e for part in second])
    return np.array(columns).T


def amplitudes(k, ground):
    """Every mode's amplitude under a unit wave of pressure: shape (k, layers, 4)."""
    E, nu, h = ground["E"], ground["nu"], [*ground["h"], np.inf]
    count = len(E)
    slip = ground.get("slip") or [0] * count
    matrix = np.zeros((len(k), 4 * count, 4 * count))
    matrix[:, :2, :4] = modes(k, E[0], nu[0], 0, h[0])[:, 2:]
    for i in range(count):
        rows, own = slice(4 * i + 2, 4 * i + 6), slice(4 * i, 4 * i + 4)
        if np.isinf(h[i]):
            matrix[:, -2:, -2:] = np.eye(2)
            break
        above = modes(k, E[i], nu[i], h[i], h[i])
        compliance = k[:, None] * h[i] * 2 * (1 + nu[i]) / E[i]
        above[:, 0] = (1 - slip[i]) * above[:, 0] + slip[i] * compliance * above[:, 3]
        if i == count - 1:
            matrix[:, rows, own] = above[:, :2]
        else:
            below = modes(k, E[i + 1], nu[i + 1], 0, h[i + 1])
            below[:, 0] *= 1 - slip[i]
            matrix[:, rows, own], matrix[:, rows, 4 * i + 4 : 4 * i + 8] = above, -below
    scale = abs(matrix).max(2, keepdims=True)
    load = np.zeros_like(scale)
    load[:, 0] = -1
    return np.linalg.solve(matrix / scale, load / scale).reshape(len(k), count, 4)


def gauss_rule(highest, frequency, lowest):
    """Panels that grow geometrically from `lowest`, to at most two periods of the integrand."""
    widest = 4 * np.pi / frequency
    edges = [0, lowest]
    while edges[-1] < highest:
        edges.append(edges[-1] + min(0.4 * edges[-1], widest))
    points, weights = np.polynomial.legendre.leggauss(12)
    half = np.diff(edges)[:, None] / 2
    return (np.array(edges[:-1])[:, None] + half * (1 + points)).ravel(), (half * weights).ravel()


class Solved:
    """A ground solved at every point of a rule that suits offsets up to `reach` and depths `z`."""

    def __init__(self, ground, z, reach):
        self.ground = ground
        self.tops = np.cumsum([0, *ground["h"]])
        shortest = min(depth if depth else 2 * self.tops[1] for depth in z)
        size = max(self.tops[-1], reach, *z) * max(ground["E"]) / min(ground["E"])
        self.k, self.dk = gauss_rule(32 / shortest, reach, 1e-2 / size)
        pieces = np.array_split(self.k, 1 + len(self.k) * len(ground["E"]) ** 2 // 100_000)
        self.amplitudes = np.concatenate([amplitudes(k, ground) for k in pieces])

    def at(self, z, below=False):
        """U, W, S and T times dk, less their limits at large k; those limits; E and nu."""
        E, nu, h = self.ground["E"], self.ground["nu"], [*self.ground["h"], np.inf]
        i = int(np.searchsorted(self.tops[1 : len(E)], z, "right" if below else "left"))
        shapes = modes(self.k, E[i], nu[i], z - self.tops[i], h[i])
        values = np.einsum("kqm,km->qk", shapes, self.amplitudes[:, i])
        two_g = E[0] / (1 + nu[0])
        limits = np.array([(2 * nu[0] - 1) / two_g, (2 - 2 * nu[0]) / two_g, -1, 0]) * (z == 0)
        return (values - limits[:, None]) * self.dk, limits, E[i], nu[i]


def circle(ground, radius, r, z, below=False):
    """All results under unit pressure at (x = r, y = 0), as arrays of shape (r, z)."""
    r = np.asarray(r, float)
    solved = Solved(ground, z, radius + r.max())
    k = solved.k
    load = radius * special.j1(k * radius)
    kr = np.outer(r, k)
    even, odd = load * special.j0(kr), load * special.j1(kr)
    hoop = load * (np.where(kr > 0, special.j1(kr) / np.maximum(kr, 1e-300), 0.5))
    inside = (1 + np.sign(radius - r)) / 2
    spread = np.minimum(1, (radius / np.maximum(r, 1e-100)) ** 2) / 2
    columns = []
    for depth in z:
        (U, W, S, T), limit, E, nu = solved.at(depth, below)
        stretch = hoop @ U + limit[0] * spread
        areal = even @ U + limit[0] * inside
        normal = even @ S + limit[2] * inside
        columns.append(
            _hooke(E, nu, stretch - areal, -stretch, -normal)
            | {
                "tau_xz": -odd @ T + (depth == 0) * (r == radius) / np.pi,
                "u_x": stretch * r,
                "u_z": even @ (W / k) + (depth == 0) * limit[1] * disc_settlement(radius, r),
            }
        )
    return {name: np.array([column[name] for column in columns]).T for name in columns[0]}


def disc_settlement(radius, r):
    """The mean length of the rays from a point across a disc: Boussinesq's 1/r, integrated."""

    def chord(angle, r):
        half = np.sqrt(max(radius**2 - (r * np.sin(angle)) ** 2, 0))
        return 2 * half / np.pi

    ends = [np.pi / 2 if offset <= radius else np.arcsin(radius / offset) for offset in r]
    return np.array([integrate.quad(chord, 0, e, (o,))[0] for e, o in zip(ends, r, strict=True)])


def strip(ground, vertex_x, vertex_q, x, z, reference=None, below=False):
    """All results under a piecewise-linear pressure, as arrays of shape (x, z), for z > 0.

    With a `reference`, u_z is measured from the point there at depth z[0].
    """
    x = np.array([*x, 0 if reference is None else reference], float)
    solved = Solved(ground, z, abs(x).max() + np.abs(vertex_x).max())
    k = solved.k
    transform = 0
    for i in range(len(vertex_x) - 1):
        half, middle = (vertex_x[i + 1] - vertex_x[i]) / 2, (vertex_x[i + 1] + vertex_x[i]) / 2
        level = (vertex_q[i] + vertex_q[i + 1]) * special.spherical_jn(0, k * half)
        tilt = (vertex_q[i + 1] - vertex_q[i]) * special.spherical_jn(1, k * half)
        transform = transform + half * (level - 1j * tilt) * np.exp(-1j * k * middle)
    waves = transform * np.exp(1j * np.outer(x, k)) / np.pi
    columns = []
    for depth in z:
        (U, W, S, T), _, E, nu = solved.at(depth, below)
        columns.append(
            _hooke(E, nu, -waves.real @ U, 0 * x, -waves.real @ S)
            | {"tau_xz": -waves.imag @ T, "u_x": waves.imag @ (U / k), "u_z": waves.real @ (W / k)}
        )
    results = {name: np.array([column[name] for column in columns]).T for name in columns[0]}
    if reference is not None:
        results["u_z"] -= results["u_z"][-1, 0]
    return {name: values[:-1] for name, values in results.items()}


def _hooke(E, nu, eps_x, eps_y, sigma_z):
    """Solve Hooke's law for the other three normal components. Strains come in thousandths."""
    compliance = np.array([[1, -nu], [-nu, 1]]) / E
    sigma_x, sigma_y = np.linalg.solve(compliance, np.array([eps_x, eps_y]) + nu * sigma_z / E)
    eps_z = (sigma_z - nu * (sigma_x + sigma_y)) / E
    stresses = {"sigma_x": sigma_x, "sigma_y": sigma_y, "sigma_z": sigma_z}
    return stresses | {"eps_x": eps_x / 1e3, "eps_y": eps_y / 1e3, "eps_z": eps_z / 1e3}


def parameters(ground):
    """A ground as the models' numbered parameters."""
    return {f"{name}_{i + 1}": v for name, values in ground.items() for i, v in enumerate(values)}


def random_ground(rng, layers, on_base=False, slipping=False):
    """A ground within the stated range, in load radii. Half of the draws are at its ends."""

    def share(count):
        return np.where(rng.random(count) < 0.5, rng.integers(0, 2, count), rng.random(count))

    finite = layers - (not on_base)
    ground = {"E": 1e4 ** share(layers), "nu": share(layers) / 2, "h": 0.05 * 2000 ** share(finite)}
    ground |= {"slip": share(finite)} if slipping else {}
    return {name: values.tolist() for name, values in ground.items()}


def plate(ground, radius, rings=40):
    """A rigid disc as uniform rings, with a unit settlement imposed within each.

    Returns where it is imposed, the rings' pressures, their force, and the surface's settlement
    as a function of r.
    """
    steps = radius * np.sin(np.pi / 2 * np.arange(2 * rings + 1) / (2 * rings))
    middles, outer = steps[1::2], steps[2::2]

    def influence(r):
        solved = Solved(ground, [0], radius + max(r))
        (_, W, _, _), limits, _, _ = solved.at(0)
        loads = outer * special.j1(np.outer(solved.k, outer)) * (W / solved.k)[:, None]
        discs = special.j0(np.outer(r, solved.k)) @ loads
        discs += limits[1] * np.array([disc_settlement(edge, r) for edge in outer]).T
        return np.diff(discs, prepend=0)

    pressures = np.linalg.solve(influence(middles), np.ones(rings))
    force = pressures @ np.diff(np.pi * outer**2, prepend=0)
    return middles, pressures, force, lambda r: influence(r) @ pressures
