import json
from pathlib import Path

import pytest

import sweep

DATA = Path(__file__).parents[4] / "configs" / "data"


def test_json_is_strict_and_agrees_with_python(geosweep):
    path = DATA / "table_6_1_fill.csv"
    result = geosweep("plate", path, "--json", "--nu", 0.35)
    [test] = json.loads(result.out, parse_constant=pytest.fail)
    assert (result.status, result.err) == (0, "")
    assert (test["test"], test["diameter"], test["nu"], test["Ev2"]) == (path.stem, 0.4, 0.35, None)
    assert test["E"] == pytest.approx(25.36514965 * (1 - 0.35**2))
    assert test["E"] == sweep.plate_test(path, nu=0.35).E.item()
    assert [stage["row"] for stage in test["stages"]] == list(range(2, 9))


def test_results_go_to_stdout_and_doubts_to_stderr(geosweep):
    result = geosweep("plate", DATA / "table_6_3_gravel_sand.csv")
    assert result.status == 0
    assert "20.506" in result.out
    assert "nan" not in result.out
    assert "non-linear" in result.err


def test_the_diameter_is_asked_for_and_can_be_given(geosweep, tmp_path):
    path = tmp_path / "t.csv"
    path.write_text("test,load_kN,settlement_mm\nA,10,1\nA,20,2\nA,30,3\nB,1,1\nB,2,2\nB,3,3\n")
    result = geosweep("plate", path)
    assert (result.status, result.out) == (2, "")
    assert "--diameter" in result.err
    result = geosweep("plate", path, "--diameter", "500 mm")
    assert [line.split()[:2] for line in result.out.splitlines()[-2:]] == [["A", "20"], ["B", "2"]]
