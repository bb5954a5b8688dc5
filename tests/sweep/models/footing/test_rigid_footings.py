"""Rigid footings, against closed forms, `plate` and recorded values."""

import numpy as np
import pytest

import sweep
from tests.reference.layered_checks import along

pytestmark = pytest.mark.filterwarnings("error::sweep.SweepWarning")

HALF_SPACE, MODULUS = {"E_1": 30, "nu_1": 0.3}, 30 / 0.91
PAD = {"E_1": 30, "nu_1": 0.3, "E_2": 12, "nu_2": 0.4, "h_2": 6, "width": 3, "length": 2}


def footing(outputs, **given):
    return sweep.evaluate("footing", outputs=outputs, **given)


def cautions(cube):
    """The names of the cautions at each point."""
    names = cube.caution.attrs["flag_meanings"].split()
    return [{n for i, n in enumerate(names) if bits >> i & 1} for bits in cube.caution.values.flat]


def test_rectangles_on_a_half_space_under_any_force():
    given = {"width": 2, "length": [2, 4, 8], "force": [1000, 0], "eccentricity_x": [0.1, 0.6]}
    with pytest.warns(sweep.SweepWarning, match="at 3 of 12 points.*would lift"):
        cube = footing(["settlement", "tilt_x", "subgrade_reaction"], **HALF_SPACE, **given)
    loaded = cube.sel(force=1000, eccentricity_x=0.1)
    capacitance = 0.3667874
    assert loaded.settlement[0] == pytest.approx(500 / (np.pi * capacitance * MODULUS), rel=3e-4)
    np.testing.assert_allclose(2000 / loaded.settlement / MODULUS, [4.609, 6.684, 10.17], rtol=4e-4)
    np.testing.assert_allclose(200 / loaded.tilt_x / MODULUS, [4.161, 7.358, 13.68], rtol=2e-3)
    assert (cube.settlement.sel(force=0) == 0).all()
    reaction = 1000 / (2 * cube.length) / loaded.settlement
    np.testing.assert_allclose(cube.subgrade_reaction.sel(force=0)[:, 0], reaction)


def test_a_disc_tilts_and_lifts_as_borowicka_found():
    radius, force, turn = 2, 2000, np.array([0.6, -0.8])
    e, s = np.array([0.3, 0.6, 0.66, 0.68, 1]), np.array([-1.8, -1, 0, 0.5, 1.5, 2.2, 5])
    given = along("e", [{"eccentricity_x": x, "eccentricity_y": y} for x, y in np.outer(e, turn)])
    given |= along("s", [{"x": x, "y": y} for x, y in np.outer(s, turn)])
    outputs = ["tilt_x", "tilt_y", "contact_fraction", "contact_pressure", "surface_settlement"]
    cube = footing(outputs, **HALF_SPACE, **given, diameter=4, force=force, contact="no_tension")

    tilt = 3 * force * e / (4 * MODULUS * radius**3)
    found = np.transpose([cube.tilt_x, cube.tilt_y])
    np.testing.assert_allclose(found, np.outer(tilt * [1, 1, 1, 1, 1.117], turn), rtol=3e-3)
    assert (cube.contact_fraction[:3] == 1).all() and cube.contact_fraction[3] < 1
    assert cube.contact_fraction[4] == pytest.approx(0.74, abs=0.02)

    mean, under, beside = force / (np.pi * radius**2), s[:5] / radius, radius / s[5:]
    pressure = mean / 2 * (1 + 3 * e[1] / radius * under) / np.sqrt(1 - under**2)
    np.testing.assert_allclose(cube.contact_pressure[1], [*pressure, 0, 0], atol=0.01 * mean)
    level = force / (2 * radius * MODULUS)
    turning = tilt[1] * s[5:] * (np.arcsin(beside) - beside * np.sqrt(1 - beside**2))
    ground = [*(level + tilt[1] * s[:5]), *(2 / np.pi * (level * np.arcsin(beside) + turning))]
    np.testing.assert_allclose(cube.surface_settlement[1], ground, rtol=2e-3)
    assert cube.contact_pressure[4, 0] == 0
    assert cube.surface_settlement[4, 0] > cube.surface_settlement[4, 2] - 1.8 * 1.117 * tilt[4]


def test_a_disc_on_layers_is_the_plate():
    given = {"E_1": 300, "nu_1": 0.3, "h_1": 0.1, "E_2": 30, "nu_2": 0.4, "diameter": 0.3}
    given |= {"force": 10, "outputs": ["surface_settlement", "contact_pressure"]}
    r = [0, 0.08, 0.13, 0.16, 0.3, 3]
    with pytest.warns(sweep.SweepWarning, match="would lift") as told:
        cube, plate = footing(**given, y=r), sweep.evaluate("plate", **given, r=r)
    assert len(told) == 2
    assert cube.surface_settlement[0] == pytest.approx(0.580459, rel=3e-4)
    np.testing.assert_allclose(cube.surface_settlement, plate.surface_settlement, rtol=1e-3)
    np.testing.assert_allclose(cube.contact_pressure, plate.contact_pressure, atol=1.5)


def test_a_pad_lifts_and_then_overturns():
    rows = [(900, e, 0, 2) for e in (0.3, 0.75, 1.1)] + [(900, 0.8, e, 2) for e in (0, 0.2, 0.4)]
    rows += [(0, 0.75, 0, 2), (900, 1.3, 0.7, 2), (900, 0.1, 0, 0.1)]
    rows += [(900, 1.5, 0, 2), (900, 300, 0, 2), (-900, 0, 0, 2), (900, 1.4999, 0, 2)]
    names = "force", "eccentricity_x", "eccentricity_y", "h_1"
    given = along("row", [dict(zip(names, row, strict=True)) for row in rows])
    with pytest.warns(sweep.SweepWarning) as told:
        cube = footing(["tilt_x", "contact_fraction"], **PAD, **given, contact="no_tension")
    np.testing.assert_allclose(cube.tilt_x[:3], [1.77, 4.451, 9.022], rtol=2e-3)
    np.testing.assert_allclose(cube.contact_fraction[3:6], [0.86, 0.78, 0.59], atol=0.012)
    assert cube.tilt_x[6] == 0
    assert cautions(cube) == [set()] * 7 + [{"small_contact"}, {"coarse"}] + [set()] * 4
    assert cube.status.values.tolist() == [1] * 9 + [2, 2, 2, 3]
    assert cube.tilt_x[9:].isnull().all()
    for cause in ("beyond the footing's edge", "must point down", "could not be found"):
        assert cause in str(told[0].message)
