"""Rectangles and rafts by routes that use no Gaussians, Legendre polynomials or mirror lines."""

import numpy as np
from scipy import interpolate, linalg, special

from tests.reference.layered import Solved

_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(24)


def by_rays(ground, a, b, x, y, z):
    """u_z and sigma_z under unit pressure: the mean, over all rays, of a disc's centre's."""
    radii, shares = [], []
    for p, q, sign in [(a + i * x, b + j * y, 1) for i in (1, -1) for j in (1, -1)]:
        for across, along in ((abs(p), abs(q)), (abs(q), abs(p))):
            if across and along:
                top = np.arcsinh(along / across)
                t = top * (1 + _POINTS) / 2
                radii += [across * np.cosh(t)]
                shares += [sign * np.sign(p * q) * top * _WEIGHTS / np.cosh(t) / (4 * np.pi)]
    radii, shares = np.concatenate(radii), np.concatenate(shares)
    solved = Solved(ground, [z], radii.max())
    (_, W, S, _), limits, _, _ = solved.at(z)
    load = (shares * radii) @ special.j1(np.outer(radii, solved.k))
    return (
        load @ (W / solved.k) + limits[1] * shares @ radii,
        -load @ S - limits[2] * shares.sum(),
    )


def by_waves(ground, a, b, x, y, z):
    """The displacements and six stresses at a depth above zero, by a double Fourier integral."""
    solved = Solved(ground, [z], np.hypot(a + abs(x), b + abs(y)))
    (U, W, S, T), _, E, nu = solved.at(z)
    angles = (np.arange(200) + 0.5) * np.pi / 200
    cos, sin, k = np.cos(angles), np.sin(angles), solved.k[:, None]
    load = 2 * a * b * np.sinc(k * cos * a / np.pi) * np.sinc(k * sin * b / np.pi) / (200 * np.pi)
    even, odd = (load * wave(k * (x * cos + y * sin)) for wave in (np.cos, np.sin))
    two_g, stretch = E / (1 + nu), U @ (k * even)
    sigma_z = -(S @ (k * even)).sum()
    lateral = nu / (1 - nu) * (sigma_z - two_g * stretch.sum())
    return {
        "u_x": U @ odd @ cos,
        "u_y": U @ odd @ sin,
        "u_z": (W @ even).sum(),
        "sigma_x": lateral - two_g * stretch @ cos**2,
        "sigma_y": lateral - two_g * stretch @ sin**2,
        "sigma_z": sigma_z,
        "tau_xy": -two_g * stretch @ (cos * sin),
        "tau_xz": -T @ (k * odd) @ cos,
        "tau_yz": -T @ (k * odd) @ sin,
    }


class Beam:
    """Cubic Hermite elements along one side."""

    def __init__(self, half, elements):
        self.nodes, unit = np.linspace(-half, half, elements + 1), np.eye(2 * elements + 2)
        self.shapes = interpolate.CubicHermiteSpline(self.nodes, unit[::2], unit[1::2])

    def product(self, first, second):
        step = self.nodes[1] - self.nodes[0]
        at = (self.nodes[:-1, None] + step * (1 + _POINTS) / 2).ravel()
        weights = np.tile(_WEIGHTS * step / 2, len(self.nodes) - 1)
        return self.shapes(at, first).T * weights @ self.shapes(at, second)

    def means(self, edges):
        return np.diff(self.shapes.antiderivative()(edges), axis=0) / np.diff(edges)[:, None]


class Raft:
    """A slab of Hermite elements on a half-space, which it meets at the middle of each cell.

    The ground takes no tension.
    """

    def __init__(self, given, columns, cells=36, elements=24):
        a, b, nu = given["width"] / 2, given["length"] / 2, given["concrete_nu"]
        self.D, self.nu = given["concrete_modulus"] * given["thickness"] ** 3 / 12 / (1 - nu**2), nu
        self.beams = X, Y = Beam(a, elements), Beam(b, elements)
        terms = [(2, 2, 0, 0, 1), (0, 0, 2, 2, 1), (2, 0, 0, 2, nu), (0, 2, 2, 0, nu)]
        K = sum(
            self.D * factor * np.kron(X.product(i, j), Y.product(m, n))
            for i, j, m, n, factor in [*terms, (1, 1, 1, 1, 2 - 2 * nu)]
        )
        half = given["column_width"] / 2 * np.array([-1, 1])
        patches = [(force, x + half, y + half) for force, x, y in columns]
        patches.append((given["pressure"] * 4 * a * b, [-a, a], [-b, b]))
        f = sum(force * np.kron(X.means(xs), Y.means(ys))[0] for force, xs, ys in patches)

        steps = -np.cos(np.pi * np.arange(2 * cells + 1) / (2 * cells))
        edges, middles = steps[::2], steps[1::2]
        self.areas = a * b * np.outer(np.diff(edges), np.diff(edges)).ravel()
        self.x, self.y = a * middles, b * middles
        self._edges, self._compliance = (
            (a * edges, b * edges),
            (1 - given["nu_1"] ** 2) / given["E_1"],
        )
        F, B = self._influence(self.x, self.y), np.kron(X.shapes(self.x), Y.shapes(self.y))
        pushing = np.kron(X.means(a * edges), Y.means(b * edges)).T
        touching = np.ones(cells**2, bool)
        for _ in range(40):
            stiffness = linalg.solve(F[np.ix_(touching, touching)], B[touching])
            self.shares = linalg.solve(K + pushing[:, touching] @ stiffness, f)
            self.forces = np.zeros(cells**2)
            self.forces[touching] = stiffness @ self.shares
            following = np.where(touching, self.forces > 0, F @ self.forces < B @ self.shares)
            if (following == touching).all():
                break
            touching = following
        else:
            raise AssertionError("the reference's contact did not settle")
        self.contact_fraction = self.areas @ touching / self.areas.sum()

    def _influence(self, x, y):
        p = (x[:, None] - self._edges[0])[:, None, :, None]
        q = (y[:, None] - self._edges[1])[None, :, None, :]
        corners = p * np.arcsinh(q / abs(p)) + q * np.arcsinh(p / abs(q))
        cells = np.diff(np.diff(corners, axis=2), axis=3).reshape(len(x) * len(y), -1)
        return cells * self._compliance / np.pi / self.areas

    def surface(self, x, y):
        return (self._influence(x, y) @ self.forces).reshape(len(x), len(y))

    def w(self, x, y, by_x=0, by_y=0):
        X, Y = self.beams
        table = self.shares.reshape(2 * len(X.nodes), -1)
        return X.shapes(x, by_x) @ table @ Y.shapes(y, by_y).T

    def moments(self, x, y):
        xx, yy, xy = (self.w(x, y, *orders) for orders in ((2, 0), (0, 2), (1, 1)))
        curvatures = xx + self.nu * yy, yy + self.nu * xx, (1 - self.nu) * xy
        return {
            f"moment_{n}": -self.D * c for n, c in zip(("x", "y", "xy"), curvatures, strict=True)
        }
