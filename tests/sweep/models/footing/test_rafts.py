"""Slabs that bend, against finite elements, Hogg's plate and recorded values."""

import numpy as np
import pytest

import sweep
from tests.reference.foundations import Raft
from tests.reference.layered import parameters
from tests.reference.layered_checks import along, assert_slopes_match_differences

pytestmark = pytest.mark.filterwarnings("error::sweep.SweepWarning")

MOMENTS = ["moment_x", "moment_y", "moment_xy"]


def footing(outputs, **given):
    return sweep.evaluate("footing", outputs=outputs, **given)


def numbered(columns):
    return {
        f"column_{name}_{number}": value
        for number, column in enumerate(columns, 1)
        for name, value in zip(("force", "x", "y"), column, strict=True)
    }


def test_a_raft_that_lifts_is_that_of_finite_elements():
    given = {"E_1": 40, "nu_1": 0.3, "width": 8, "length": 6, "pressure": 3, "column_width": 1}
    given |= {"thickness": 0.4, "concrete_modulus": 30000, "concrete_nu": 0.2}
    columns = [(1500, 2.5, 1), (600, 0.5, -1.5)]
    raft = Raft(given, columns, cells=32, elements=24)
    cells = np.s_[3:-3:2]
    x, y = np.append(raft.x[cells], [4, 5]), raft.y[cells]
    outputs = ["settlement", "surface_settlement", "contact_pressure", "contact_fraction", *MOMENTS]
    outputs += ["mean_settlement", "tilt_x", "tilt_y"]
    with pytest.warns(sweep.SweepWarning, match="infinite on the edge.*beside the footing"):
        cube = footing(outputs, **given, **numbered(columns), contact="no_tension", x=x, y=y)

    def close(found, expected, share):
        np.testing.assert_allclose(found, expected, atol=share * abs(expected).max(), rtol=0)

    assert raft.contact_fraction < 0.85
    assert cube.contact_fraction == pytest.approx(raft.contact_fraction, abs=0.01)
    close(cube.settlement[:-1], raft.w(x[:-1], y), 2e-3)
    close(cube.surface_settlement.drop_sel(x=4), raft.surface(np.delete(x, -2), y), 4e-3)
    close(
        cube.contact_pressure[:-2], (raft.forces / raft.areas).reshape(32, 32)[cells, cells], 0.02
    )
    peak = abs(cube.moment_y).max().item()
    for name, expected in raft.moments(x[:-2], y).items():
        np.testing.assert_allclose(cube[name][:-2], expected, atol=0.025 * peak)
    u, weights = np.polynomial.legendre.leggauss(60)
    w = raft.w(4 * u, 3 * u) * np.outer(weights, weights) / 4
    plane = [w.sum(), 3 / 4 * (u @ w).sum(), (w @ u).sum()]
    np.testing.assert_allclose([cube.mean_settlement, cube.tilt_x, cube.tilt_y], plane, rtol=4e-3)
    assert cube.contact_pressure[-2].isnull().all() and (cube.contact_pressure[-1] == 0).all()
    assert cube.settlement[-1].isnull().all()


def test_the_recorded_raft_under_columns_and_its_mistakes():
    ground = parameters({"E": [20, 60], "nu": [0.35, 0.3], "h": [4, 12]})
    columns = [(2500, 0, 0), (1500, -4, -6), (1200, 4, -6), (1500, -4, 6), (1800, 4, 6)]
    sound = {"concrete_modulus": 30000, "column_width": 0.6, "column_x_5": 4}
    slips = [{"concrete_modulus": 30}, {"column_x_5": 5.7}]
    slips += [{"column_x_5": 5.8}, {"column_width": 600}, {"column_width": 1e-4}]
    given = ground | numbered(columns) | along("row", [sound | slip for slip in [{}, *slips]])
    given |= {"width": 12, "length": 18, "pressure": 15, "thickness": 0.6}
    with pytest.warns(sweep.SweepWarning):
        cube = footing(
            ["moment_x", "local_subgrade_reaction"], **given, x=[-4, -2, 0, 2, 4], y=[3, 6]
        )
    moments, springs = [343.9, 10.9, -26.06, 20.31, 416.8], [4.084, 4.018, 4.051, 4.043, 4.139]
    np.testing.assert_allclose(cube.moment_x.sel(y=6)[0], moments, atol=0.3)
    np.testing.assert_allclose(cube.local_subgrade_reaction.sel(y=3)[0], springs, rtol=5e-3)
    assert cube.status[:, 0, 0].values.tolist() == [1, 1, 1, 2, 2, 2]
    bits = {name: 1 << i for i, name in enumerate(cube.caution.attrs["flag_meanings"].split())}
    sound, limp, at_edge = cube.caution[:3, 0, 0].values
    assert sound == 0 and limp & bits["thin_slab"] and at_edge == bits["edge_column"]


def test_the_recorded_square_raft_and_hoggs_point_load():
    D = 15000 * 0.5**3 / 12 / 0.96
    radius = (2 * D * 0.91 / 100) ** (1 / 3)
    raft = {"E_2": 80, "E_3": 60, "h_4": 10, "width": 10, "length": 10, "pressure": 100, "force": 0}
    slab = {"E_2": 100, "E_3": 100, "h_4": 1e6, "pressure": 0, "force": 1000}
    slab |= {"width": 12 * radius, "length": 12 * radius}
    given = parameters({"E": [100] * 4, "nu": [0.3] * 4, "h": [10] * 3}) | along(
        "row", [raft, slab]
    )
    given |= {"thickness": 0.5, "concrete_modulus": 15000, "column_width": 0.02}
    with (
        pytest.warns(sweep.SweepWarning, match="h_4 .* unusually thick"),
        pytest.warns(sweep.SweepWarning, match="at 3 of 6 points.*would lift"),
    ):
        cube = footing("settlement", **given, x=[0, 2.5, 5])
    np.testing.assert_allclose(cube.settlement[0], [9.724, 9.086, 7.338], rtol=5e-4)
    assert cube.settlement[1, 0] == pytest.approx(1000 * radius**2 / (3**1.5 * D), rel=6e-3)


def test_browns_circular_raft():
    given = {"E_1": 18.2, "nu_1": 0.3, "diameter": 10, "pressure": 100, "concrete_nu": 0.3}
    points = along("point", [{"x": x, "y": y} for x, y in ((0, 0), (3, 4))])
    moduli = [f"{modulus} MPa" for modulus in (2e3, 2e4, 2e5, 2e9)]
    cube = footing(MOMENTS, **given, thickness=0.5, concrete_modulus=moduli, **points)
    centre, rim = (cube.isel(point=i) for i in range(2))
    np.testing.assert_allclose(centre.moment_x, [36.55, 141.9, 186.7, 193.4], rtol=2e-3)
    radial = 0.36 * rim.moment_x + 0.64 * rim.moment_y + 0.96 * rim.moment_xy
    assert abs(radial).max() < 0.1 < rim.moment_x.min()


def test_a_rigid_disc_has_the_moments_of_the_stiffest_raft():
    cube = footing("moment_y", E_1=30, nu_1=0.3, diameter=2, pressure=100, concrete_nu=0.3)
    assert cube.moment_y == pytest.approx(7.736, rel=2e-3)


def test_slopes_pass_through_bending_and_lift_off():
    varied = {"E_1": 40, "width": 5, "thickness": 0.5, "eccentricity_x": 1.5, "x": 1.3}
    fixed = {"nu_1": 0.3, "length": 4, "concrete_modulus": 30000, "column_width": 0.6, "y": 0.3}
    fixed |= {"force": 900, "pressure": 5, "contact": "no_tension", "cells": 8}
    outputs = ["surface_settlement", "moment_x", "contact_pressure"]
    assert_slopes_match_differences("footing", outputs, varied, **fixed)
