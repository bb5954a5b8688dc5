"""Cases with different numbers of layers are each solved as they would be alone."""

import numpy as np
import pytest

import sweep

pytestmark = pytest.mark.filterwarnings("error::sweep.SweepWarning")

GROUNDS = "case,E_1,h_1,E_2,h_2,E_3\ntwo,3000,0.2,60,,\nthree,3000,0.1,300,0.3,60\none,60,,,,\n"
LOAD = {"radius": 0.15, "force": 50, "x": [0, 0.6]}
RATIOS = {"nu_1": 0.35, "nu_2": 0.4, "nu_3": 0.2}


def config(tmp_path, text, **parameters):
    (tmp_path / "g.csv").write_text(text)
    cases = {"file": tmp_path / "g.csv"}
    given = LOAD | RATIOS | parameters
    return {"model": "layered_circle", "outputs": "u_z", "cases": cases, "parameters": given}


def alone(**ground):
    ratios = {name: nu for name, nu in RATIOS.items() if f"E_{name[-1]}" in ground}
    return sweep.evaluate("layered_circle", outputs="u_z", **LOAD, **ratios, **ground).u_z


def test_each_case_has_its_own_layers(tmp_path, geosweep):
    cube = sweep.run(config(tmp_path, GROUNDS) | {"derivatives": "E_1"}, tmp_path / "c").load()
    np.testing.assert_allclose(cube.u_z[0], alone(E_1=3000, h_1=0.2, E_2=60), rtol=1e-6)
    three = alone(E_1=3000, h_1=0.1, E_2=300, h_2=0.3, E_3=60)
    np.testing.assert_allclose(cube.u_z[1], three, rtol=1e-6)
    boussinesq = 2 * 50 * (1 - 0.35**2) / (np.pi * 0.15 * 60)
    assert cube.u_z[2, 0] == pytest.approx(boussinesq)
    assert cube.d_u_z_d_E_1[2, 0] == pytest.approx(-boussinesq / 60)
    assert np.isnan(cube.E_3).values.tolist() == [True, False, True]
    for command in ("info", "query", "plot", "report"):
        out = {"plot": ["-o", tmp_path / "p.png"], "report": ["-o", tmp_path / "r.html"]}
        assert geosweep(command, tmp_path / "c", *out.get(command, [])).status == 0


def test_a_thickness_for_all_cases_makes_no_rigid_base(tmp_path):
    cube = sweep.run(config(tmp_path, "E_1,E_2,E_3\n3000,60,\n3000,300,60\n", h_1=0.2, h_2=0.3))
    np.testing.assert_allclose(cube.u_z[0], alone(E_1=3000, h_1=0.2, E_2=60), rtol=1e-6)


def test_a_thickness_left_in_the_table_is_doubted(tmp_path):
    with pytest.warns(sweep.SweepWarning, match='in case "two", so a rigid base'):
        cube = sweep.run(config(tmp_path, GROUNDS.replace("0.2,60,,", "0.2,60,3,")))
    np.testing.assert_allclose(cube.u_z[0], alone(E_1=3000, h_1=0.2, E_2=60, h_2=3), rtol=1e-6)


@pytest.mark.parametrize(
    ("row", "missing"), [("3000,0.2,,0.3,60", "E_2"), ("3000,,60,,", "h_1"), (",,,,", "E_1")]
)
def test_a_gap_among_the_layers_is_refused_by_case(tmp_path, row, missing):
    with pytest.raises(sweep.InputError, match=f'case "odd": parameters.{missing}: missing'):
        sweep.run(config(tmp_path, f"{GROUNDS}odd,{row}\n"))
