"""The nodes at their fewest: sized for one ground alone, not for a sweep's wider bounds."""

import numpy as np
import pytest
from scipy.special import j0, j1

from kernels.layered.wavenumbers import Scales, quadrature, taper
from tests.reference import layered as reference

pytestmark = pytest.mark.usefixtures("x64")

R = np.array([0, 0.9, 1.1, 3, 10])


def own_quadrature(ground):
    h, slip = ground["h"], [s for s in ground.get("slip", []) if s < 1]
    contrast = max(ground["E"]) / min(ground["E"])
    sliding = max((s / (1 - s) for s in slip), default=0)
    scales = Scales(2 * h[0], sum(h), contrast, sliding, max(ground["nu"][1 : len(h)], default=0))
    return quadrature(scales, farthest=11, span=2)


def surface_excess(ground, k):
    """U and W at the surface, less those of the top layer's half-space."""
    E, nu = ground["E"][0], ground["nu"][0]
    shapes = reference.modes(k, E, nu, 0, ground["h"][0])
    U, W = np.einsum("kqm,km->qk", shapes, reference.amplitudes(k, ground)[:, 0])[:2]
    return U + (1 - 2 * nu) * (1 + nu) / E, W - 2 * (1 - nu**2) / E


def tapered(phase):
    # One shape for every call, so that it is compiled once.
    padded = np.resize(phase, 8192)
    return np.asarray(taper(padded))[: phase.size].reshape(phase.shape)


@pytest.mark.parametrize("seed", range(40))
def test_nodes_sized_for_one_ground_reach_the_stated_accuracy(seed):
    rng = np.random.default_rng(seed)
    ground = reference.random_ground(rng, 2 + seed % 4, seed % 3 == 0, slipping=seed % 5 < 2)
    rule = own_quadrature(ground)
    U, W = surface_excess(ground, rule.nodes)
    kernel = j1(rule.k) * j0(np.outer(R, rule.k)) * tapered(np.outer(R - 1, rule.k))
    E, nu = ground["E"][0], ground["nu"][0]
    u_z = rule.weights(kernel / rule.k) @ W + 2 * (1 - nu**2) / E * reference.disc_settlement(1, R)
    areal = rule.weights(kernel) @ U - (1 - 2 * nu) * (1 + nu) / E * (R < 1)

    expected = {name: v[:, 0] for name, v in reference.circle(ground, 1, R, [0]).items()}
    assert u_z == pytest.approx(expected["u_z"], abs=1e-6 * abs(expected["u_z"]).max())
    strain = -1e3 * (expected["eps_x"] + expected["eps_y"])
    assert areal == pytest.approx(strain, abs=1e-6 * max(*abs(strain), 1 / E))


def test_the_taper_leaves_an_oscillating_integral_alone_at_any_offset():
    rule = quadrature(Scales(0.01, 1, 1, 0, 0), farthest=1e4)
    for x in (0.1, 7, 300, 1e4):
        weights = rule.weights(np.sin(rule.k * x) / rule.k * tapered(rule.k * x))
        assert weights @ np.exp(-0.01 * rule.nodes) == pytest.approx(np.arctan(x / 0.01), abs=1e-8)


def test_a_ground_outside_the_scales_is_found_out():
    pavement = {"E": [3000, 50], "nu": [0.3, 0.4], "h": [1]}
    rule = own_quadrature(pavement)
    for h, unresolved in ((1, False), (0.05, True), (1e3, True)):
        _, W = surface_excess(pavement | {"h": [h]}, rule.nodes)
        assert rule.unresolved(W, 1 / 3000) == unresolved
    assert rule.unresolved(W * np.nan, 1.0)
