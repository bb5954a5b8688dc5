"""The settlement model by the method of lines: linear elements, and SciPy's adaptive integrator.

It takes the model's parameters as a dict, and shares no code or discretisation with the kernels.
"""

import warnings
from itertools import pairwise

import numpy as np
from scipy import integrate

LN_10 = np.log(10)
GAUSS = (1 + np.array([-1, 1]) / np.sqrt(3)) / 2


def odeint(*problem, **options):
    """After a failure, SciPy's results are whatever was in memory."""
    with warnings.catch_warnings(action="error", category=integrate.ODEintWarning):
        return integrate.odeint(*problem, **options)


def solve(given, times, depths=(), elements=60, samples=120, tolerance=1e-6):
    """Settlement (mm) and degree of consolidation at `times`, and u at `depths` by `times`."""
    ground, times = Ground(given, elements), np.asarray(times, float)
    events = {0, times.max(), given.get("drain_start", 0)}
    events |= {t for start, duration in ground.timing for t in (start, start + duration)}
    events = sorted(t for t in events if t <= times.max())
    u, record = np.zeros(len(ground.z)), []
    for begin, end in pairwise([*events, events[-1] + 1e-9]):
        jumps = [(start, duration) == (begin, 0) for start, duration in ground.timing]
        u = u + ground.free * (np.array(jumps) @ ground.nodal)
        within = times[(times > begin) & (times < end)]
        t = np.union1d(begin + (end - begin) * np.linspace(0, 1, samples)[:-1] ** 4, [*within, end])
        placed = ground.placed(begin) + np.outer(t - begin, ground.rates(begin))
        history = ground.flow(u, t, placed, tolerance)
        record.append((t, placed, history))
        u = history[-1]
    t, placed, u = (np.concatenate(parts) for parts in zip(*record, strict=True))
    inside = (u[:, :-1, None] * (1 - GAUSS) + u[:, 1:, None] * GAUSS).reshape(len(t), -1)
    load, weights = placed @ ground.inner, np.repeat(np.diff(ground.z) / 2, 2)
    rows = np.searchsorted(t, times, side="right") - 1
    with np.errstate(invalid="ignore", divide="ignore"):
        degree = 1 - (inside[rows] @ weights) / (load[rows] @ weights)
    return {
        "settlement": 1000 * ground.strain(t, load - inside)[rows] @ weights,
        "degree_of_consolidation": degree,
        "pore_pressure": np.array([np.interp(depths, ground.z, u[row]) for row in rows]).T,
    }


class Ground:
    def __init__(self, given, elements):
        self.given = given
        count = sum(name.startswith("h_") for name in given)
        self.bounds = np.cumsum([0, *(given[f"h_{n + 1}"] for n in range(count))])
        self.tip = min(given.get("drain_depth", np.inf), self.bounds[-1])
        even = np.linspace(0, 1, elements + 1)[1:]
        graded = even**2 / (even**2 + (1 - even) ** 2)
        parts = pairwise(np.union1d(self.bounds.round(9), np.round(self.tip, 9)))
        self.z = np.concatenate([[0], *(a + (b - a) * graded for a, b in parts)])
        self.dz, middles = np.diff(self.z), (self.z[1:] + self.z[:-1]) / 2
        self.layer = np.searchsorted(self.bounds, middles) - 1

        stages = range(1, 1 + sum(name.startswith(("pressure_", "height_")) for name in given))
        self.old, new = stages[: given.get("old_stages", 0)], stages[given.get("old_stages", 0) :]
        self.timing = [(given.get(f"start_{n}", 0), given.get(f"duration_{n}", 0)) for n in new]
        self.points = (self.z[:-1, None] + self.dz[:, None] * GAUSS).ravel()
        self.nodal = np.array([stress(given, n, self.z) for n in new])
        self.inner = np.array([stress(given, n, self.points) for n in new])

        drained = self.each("drained", "no")[self.layer] == "yes"
        self.free = ~(np.append(drained, False) | np.append(False, drained))
        self.free[0] &= given.get("drainage", "top") not in ("top", "both")
        self.free[-1] &= given.get("drainage", "top") not in ("base", "both")
        self.cv = self.each("cv", 1)[self.layer]
        # Each element's two halves: their nodes, and their soil.
        self.halves = np.stack([np.arange(len(self.dz)), np.arange(1, len(self.z))])
        self.soil = self.initial(self.points.reshape(-1, 2).T, self.layer)
        self.greatest = self.soil["sc"]
        self.omega, self.well = self.drains(middles)

    def each(self, stem, default=0):
        return np.array(
            [self.given.get(f"{stem}_{n}", default) for n in range(1, len(self.bounds))]
        )

    def initial(self, z, layer):
        given, volume = self.given, 1 + self.each("e0")
        weights = np.cumsum([0, *(self.each("unit_weight", 20) * np.diff(self.bounds))])
        head = np.maximum(z - given.get("water_depth", 0), 0)
        sg = given.get("overburden", 0) + np.interp(z, self.bounds, weights)
        sg -= given.get("water_unit_weight", 9.81) * head
        s0 = sg + sum(stress(given, n, z) for n in self.old)
        stated = self.each("OCR", 1)[layer] * sg + self.each("POP")[layer]
        sc = np.maximum(s0, np.maximum(stated, self.each("sigma_p")[layer]))
        soil = {"sg": sg, "s0": s0, "sc": sc, "mv": self.each("mv")[layer] / 1000}
        for ratio, index in (("CR", "Cc"), ("RR", "Cr"), ("C_alpha_strain", "C_alpha")):
            soil[ratio] = (self.each(ratio) + self.each(index) / volume)[layer]
        return soil | {"m": soil["mv"] + soil["CR"] / (LN_10 * sc)}

    def drains(self, z):
        """Hansbo's omega without well resistance, and mu_w/(mu m). mu is found by quadrature."""
        given, x = self.given, self.given.get("x", 0)
        if "drain_spacing" not in given or not given.get("drain_from", x) <= x <= given.get(
            "drain_to", x
        ):
            return 0 * z, 0 * z
        area = given["drain_spacing"] ** 2
        area *= 1 if given.get("drain_pattern") == "square" else np.sqrt(3) / 2
        n = np.sqrt(4 * area / np.pi) / given["drain_diameter"]
        mu = smear_factor(n, given.get("smear_ratio", 1), given.get("smear_permeability_ratio", 1))
        ch = np.where(self.each("ch") > 0, self.each("ch"), self.each("cv", 1))[self.layer]
        well = (
            np.pi * z * (2 * self.tip - z) * (1 - 1 / n**2) * given.get("water_unit_weight", 9.81)
        )
        above = z < self.tip
        well *= above * ch / given.get("drain_capacity", np.inf)
        return above * 2 * np.pi * ch / (area * mu), well / mu

    def placed(self, t):
        return np.array(
            [np.clip((t - s) / d, 0, 1) if d else t >= s for s, d in self.timing], float
        )

    def rates(self, t):
        return np.array([(s <= t < s + d) / (d or 1) for s, d in self.timing])

    def lumped(self, values):
        halves = values * self.dz / 2 + np.zeros((2, 1))
        return np.append(halves[0], 0) + np.append(0, halves[1])

    def flow(self, u, t, placed, tolerance):
        """u at the times `t`, between which no stage starts or ends."""
        omega = self.omega * (t[0] >= self.given.get("drain_start", 0))
        rise, options = self.rates(t[0]) @ self.nodal, {"ml": 1, "mu": 1, "mxstep": 50_000}
        options |= {"rtol": tolerance, "atol": tolerance * abs(self.nodal).max()}
        if self.given.get("coupling") != "nonlinear":
            bands, forcing = self.linear_bands(omega), self.free * rise

            def linear(u, _):
                rate = bands[1] * u + forcing
                rate[:-1] += bands[0, 1:] * u[1:]
                rate[1:] += bands[2, :-1] * u[:-1]
                return rate

            return odeint(linear, u, t - t[0], Dfun=lambda *_: bands, **options)

        soil, slope = self.soil, self.soil["CR"] / LN_10
        first = soil["s0"] + (placed[0] @ self.nodal)[self.halves]

        def nonlinear(u, elapsed):
            drained, own = first + elapsed * rise[self.halves], u[self.halves]
            p = np.maximum(self.greatest, drained - own)
            flux = (soil["mv"] + slope / p.mean(0)) * self.cv * np.diff(u) / self.dz
            # The strain that is still to come, on the virgin line, drives the flow to the drains.
            beyond = np.maximum(drained - p, 0)
            due = soil["mv"] * own + slope * ((own - beyond) / p + np.log1p(beyond / p))
            sink = omega * due / (1 + self.well * due / np.where(own == 0, 1, own))
            inflow = np.append(flux, 0) - np.append(0, flux) - self.lumped(sink)
            return self.free * (rise + inflow / self.lumped(soil["mv"] + slope / p))

        # The greatest stress is brought up to date between short runs.
        history, elapsed = [u], t - t[0]
        for at in range(0, len(t) - 1, run := max(len(t) // 6, 1)):
            window = elapsed[at : at + run + 1]
            us = odeint(nonlinear, history[-1], window, **options)
            stresses = first + window[:, None, None] * rise[self.halves] - us[:, self.halves]
            self.greatest = np.maximum(self.greatest, stresses.max(0))
            history.extend(us[1:])
        return np.array(history)

    def linear_bands(self, omega):
        """The tridiagonal matrix of du/dt, in LAPACK's banded form."""
        inner, layers = self.bounds[1:-1], np.arange(len(self.bounds) - 2)
        ratios = self.initial(inner, layers + 1)["m"] / self.initial(inner, layers)["m"]
        weight = np.cumprod([1, *ratios])[self.layer]
        link, scale = weight * self.cv / self.dz, self.free / self.lumped(weight)
        loss = self.lumped(weight * omega / (1 + self.well * self.soil["m"]))
        diagonal = -(np.append(link, 0) + np.append(0, link) + loss) * scale
        return np.array([np.append(0, link * scale[:-1]), diagonal, np.append(link * scale[1:], 0)])

    def strain(self, t, increase):
        soil = self.initial(self.points, np.repeat(self.layer, 2))
        with np.errstate(invalid="ignore", divide="ignore"):
            se = np.log(np.maximum(soil["s0"] + increase, 0.1 * soil["sg"]) / soil["s0"])
            p0 = np.log(soil["sc"] / soil["s0"])
            p = np.maximum(np.maximum.accumulate(se), p0)
            if (on := soil["C_alpha_strain"] > 0).any():
                power = (soil["CR"] - soil["RR"])[on] / soil["C_alpha_strain"][on]
                tau = self.given.get("creep_time", 1)
                first = np.logaddexp(power * p0[on], np.log(self.given.get("age", 0) / tau))
                terms = power * (se[1:, on] + se[:-1, on]) / 2 + np.log(np.diff(t) / tau)[:, None]
                p[:, on] = np.logaddexp.accumulate(np.vstack([first, terms])) / power
                p0[on] = first / power
        logarithmic = (soil["RR"] * se + (soil["CR"] - soil["RR"]) * (p - p0)) / LN_10
        return np.where(soil["CR"] > 0, logarithmic, soil["mv"] * increase)


def smear_factor(n, s, kappa):
    """The mean over the cell of the steady pressure that an even strain rate raises."""
    nodes, weights = np.polynomial.legendre.leggauss(24)
    total = 0
    for low, high, resistance in ((0, np.log(s), kappa), (np.log(s), np.log(n), 1)):
        r = np.exp(low + (high - low) * (nodes + 1) / 2)
        total += resistance * (high - low) / 2 * weights @ (1 - r**2 / n**2) ** 2
    return total * n**2 / (n**2 - 1)


def stress(given, number, z):
    """A stage's vertical stress, by Gray's, Newmark's and the influence chart's formulas."""

    def size(stem, default=None):
        return given.get(f"{stem}_{number}", default)

    def ramp(start, width):
        if not width:
            return (
                0.5
                + (np.arctan2(x - start, z) + (x - start) * z / ((x - start) ** 2 + z**2)) / np.pi
            )
        near, far = x - start, x - start - width
        return 0.5 + (near * np.arctan2(near, z) - far * np.arctan2(far, z)) / (np.pi * width)

    def corner(a, b):
        far = np.sqrt(a**2 + b**2 + z**2)
        rest = a * b * z / far * (1 / (a**2 + z**2) + 1 / (b**2 + z**2))
        return (np.arctan2(a * b, z * far) + rest) / (2 * np.pi)

    pressure = size("pressure") or size("height", 0) * given.get("fill_unit_weight", 0)
    x, y = given.get("x", 0) - size("load_x", 0), given.get("y", 0) - size("load_y", 0)
    shape, z = size("shape", "wide"), np.maximum(z, 1e-12)
    if shape == "embankment":
        half, left = size("crest_width") / 2, size("left_slope_width")
        return pressure * (ramp(-half - left, left) - ramp(half, size("right_slope_width")))
    if shape == "widening":
        old, added, new = size("old_slope_width"), size("added_width"), size("new_slope_width")
        return pressure * (ramp(0, old) - ramp(added, new))
    if shape == "rectangle":
        a, b = size("width") / 2, size("length") / 2
        return pressure * sum(corner(a + i * x, b + j * y) for i in (-1, 1) for j in (-1, 1))
    if shape == "circle":
        radius, r = size("radius"), np.hypot(x, y)
        cosines = np.cos(np.pi * (np.arange(400) + 0.5) / 400)
        squares = radius**2 + r**2 - 2 * radius * r * cosines
        carried = 1 - (1 + squares / z[..., None] ** 2) ** -1.5
        return pressure * np.mean(carried * radius * (radius - r * cosines) / squares, -1)
    return pressure * np.ones_like(z)
