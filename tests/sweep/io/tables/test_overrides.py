"""Every guess can be overridden, and doing as a refusal says makes the file readable."""

import json
import sys

import numpy as np
import pytest

from sweep import InputError
from sweep.analysis import FIT, SWEEP
from sweep.config.case_files import read_cases
from sweep.config.draft import Draft
from sweep.core.registry import get_model
from sweep.io.text import find_file
from tests.sweep.io.tables.advice import flags_in, keys_in, said
from tests.sweep.io.tables.sheets import WORKBOOKS, Page, save

HEAD, BODY = "load_kN,settlement_mm\n", "10,1\n20,2\n30,3\n"
LAYERS = {"radius": 0.15, "pressure": 700, "nu_1": 0.35, "nu_2": 0.4}


@pytest.fixture
def plate(geosweep, tmp_path):
    def run(text, *flags, encoding="utf-8"):
        (tmp_path / "t.csv").write_bytes(text.encode(encoding))
        return geosweep("plate", tmp_path / "t.csv", "--diameter", 0.5, "--json", *flags)

    return run


def moduli(ended):
    assert ended.status == 0, ended.err
    return [test["composite_modulus"] for test in json.loads(ended.out)]


@pytest.mark.parametrize(
    ("text", "modulus"),
    [
        ("Jack (kN),Plate movement A-B (mm)\n" + BODY, 20),
        ("Load,Settlement\n" + BODY, 20),
        ("Load (t),Settlement (mm)\n" + BODY, 20 * 9.80665),
        ("p (kg/cm2),Settlement (mm)\n" + BODY, 20 * 98.0665 * np.pi / 16),
        ("p (ton/ft2),Settlement (mm)\n" + BODY, 20 * 95.760518 * np.pi / 16),
        ("Load (applied),Settlement (mm)\n" + BODY, 20),
        ('"Load ""F"" = jack",settlement_mm\n' + BODY, 20),
        (HEAD + "kN,cm\n" + BODY, 20),
        (BODY, 20),
        (HEAD + "5,ERR\n" + BODY, 20),
        (HEAD + "NaN,0.5\n" + BODY, 20),
        ("load_kN;settlement_mm\n10;1,000\n20;2,000\n30;3,000\n", 20),
        ("load_kN,settlement_mm,settlement_mm\n10,1,5\n20,2,6\n30,3,9\n", 20),
        ("load_kN,dial_mm\n10,13\n20,14\n30,15\n", 20),
    ],
)
def test_following_each_refusal_leads_to_the_result(plate, text, modulus):
    flags, ended = [], plate(text)
    assert ended.status == 2
    while ended.status and len(flags) < 12:
        assert flags_in(ended.err), ended.err
        flags += flags_in(ended.err)[0]
        ended = plate(text, *flags)
    assert moduli(ended) == pytest.approx([modulus])


@pytest.mark.parametrize(
    ("text", "flags", "expected"),
    [
        ("a,b\n1,2\n3,4\n5,6\n7,8\n9,9\n" + HEAD + BODY, ["--header-row", 7], [20]),
        (HEAD + BODY + "40,9\n", ["--last-row", 4], [20]),
        ((HEAD + BODY).replace(",", ":"), ["--separator", ":"], [20]),
        (HEAD + "5,0.1\n" + BODY, ["--missing", 0.1], [20]),
        (HEAD + BODY + "9990,999\n", ["--missing", "none"], [20]),
        (HEAD + "10,1\n20,1\n30,1\n", ["--increments"], [20]),
        ("load_kN,Δs (mm)\n" + BODY, ["--no-increments"], [20]),
        (HEAD + "10,1.5\n20,2.5\n30,3.5\n", ["--zero", "0.05 cm"], [20]),
        (HEAD + "10,1.5\n20,2.5\n30,3.5\n", ["--zero", "extrapolate"], [20]),
        ("load_kN,settlement_cm\n" + BODY, ["--unit", "settlement_cm=mm"], [20]),
        (
            "load,dial 1,dial 2\n10,90,110\n20,200,200\n30,300,300\n",
            ["--unit=load=kN", "--unit=settlement=0.01 mm"],
            [20],
        ),
        (
            "F_kN,a_mm,b_mm\n10,0.5,1.5\n20,1,3\n30,2,4\n",
            ["--column=settlement=a_mm", "--column=settlement=b_mm"],
            [20],
        ),
        ("site," + HEAD + "A,10,1\nB,20,2\nC,30,3\n", ["--column", "test="], [20]),
    ],
)
def test_a_flag_overrides_the_guess(plate, text, flags, expected):
    assert moduli(plate(text, *flags)) == pytest.approx(expected)


def test_an_encoding_can_be_stated(plate):
    ended = plate(
        "test," + HEAD + "Łódź,10,1\n,20,2\n,30,3\n", "--encoding=cp1250", encoding="cp1250"
    )
    assert (json.loads(ended.out)[0]["test"], ended.err) == ("Łódź", "")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--column", "lod=load_kN"], 'Did you mean "load"'),
        (["--column", "load"], "write it like"),
        (["--column", "load=Jack"], "--column load: "),
        (["--unit", "load=N"], 'is in "kN" already'),
        (["--unit", "Jack=N"], 'no column "Jack"'),
        (["--decimal", ";"], "decimal"),
        (["--separator", "ab"], "separator"),
        (["--encoding", "klingon"], "is no encoding"),
        (["--header-row", 40], "row 40 is blank"),
        (["--zero", "soon"], '"first" or "extrapolate"'),
    ],
)
def test_a_bad_override_is_refused(plate, flags, message):
    ended = plate(HEAD + BODY, *flags)
    assert ended.status == 2 and message in ended.err


def test_the_columns_are_always_named(geosweep, tmp_path):
    (tmp_path / "t.csv").write_text("Load (kN),Temp,s (mm)\n10,8,1\n20,9,2\n30,9,3\n")
    ended = geosweep("plate", tmp_path / "t.csv", "--diameter", 0.5)
    heading = ['Columns   force = "Load (kN)", settlement = "s (mm)"', 'Not used  "Temp"']
    assert (ended.out.splitlines()[:2], ended.err) == (heading, "")


def basin(tmp_path, text, **keys):
    (tmp_path / "b.csv").write_text(text, encoding="utf-8")
    parameters = {"E_1": {"fit": [1, 500]}, "nu_1": 0.3, "radius": 0.15}
    data = {"file": tmp_path / "b.csv", "observed": "u_z", **keys}
    return FIT.load({"model": "layered_circle", "parameters": parameters, "data": data}).problem


@pytest.mark.parametrize(
    ("header", "keys"),
    [
        ("force_kN,D0 (um),D30 (um),D60 (um)", {"offsets": "cm"}),
        ("force_kN,Sensor 1 (um),Sensor 2 (um),Sensor 3 (um)", {"offsets": [0, 0.3, 0.6]}),
        ("force_kN,D1,D2,D3", {"offsets": [0, 300, 600], "units": {"x": "mm", "u_z": "um"}}),
        (
            "Last (kN),a (um),b (um),c (um)",
            {"offsets": [0, "30 cm", "0.6 m"], "columns": {"u_z": ["a", "b", "c"]}},
        ),
        ("Load (kN),Deflection (um),,\n,D0,D300,D600", {}),
    ],
)
def test_the_sensors_of_a_basin_can_be_placed(tmp_path, header, keys):
    problem = basin(tmp_path, f"{header}\n50,400,200,100\n", **keys)
    assert problem.known["x"].values.tolist() == [0, 0.3, 0.6]
    assert problem.readings.observed.ravel().tolist() == [0.4, 0.2, 0.1]
    assert problem.study.value("force") == 50


def test_an_ltpp_table_needs_only_its_offsets(tmp_path):
    text = "POINT_LOC,DROP_LOAD,PEAK_DEFL_2,PEAK_DEFL_1\n7.6,566,200,400\n"
    with said() as warned:
        problem = basin(tmp_path, text, offsets=["0 in", "12 in"])
    assert problem.known["x"].values.tolist() == [0, 0.3048]
    assert problem.readings.observed.ravel().tolist() == [0.4, 0.2]
    assert problem.study.value("pressure") == 566 and "LTPP" in warned[0]


@pytest.mark.parametrize(
    ("offsets", "message"),
    [([0, 0.3], "2 offsets, and .* has 3"), ([0, 300, 600], "too far"), ([0, 1, 1], "same offset")],
)
def test_offsets_that_cannot_be_are_refused(tmp_path, offsets, message):
    with pytest.raises(InputError, match=f"data.offsets: .*{message}"):
        basin(tmp_path, "force_kN,D1_um,D2_um,D3_um\n50,400,200,100\n", offsets=offsets)


@pytest.mark.parametrize(
    ("row", "kept"),
    [
        ("999,640,410", [0.999, 0.64, 0.41]),
        ("400,-999,100", [0.4, 0.1]),
        ("400,200,9999", [0.4, 0.2]),
        ("400,200,999", [0.4, 0.2]),
    ],
)
def test_a_code_in_a_basin_is_told_from_a_deflection(tmp_path, row, kept):
    with said() as warned:
        problem = basin(tmp_path, f"force_kN,d0_um,d300_um,d600_um\n50,{row}\n")
    assert problem.readings.observed.ravel().tolist() == kept
    assert any("logger's code" in text for text in warned) == (len(kept) < 3)


def test_a_unit_that_conflicts_is_forced_by_the_exact_header(tmp_path):
    text = "force_N,d0_um,d300_um\n50,400,200\n"
    with pytest.raises(InputError, match='is in "N" already') as refusal:
        basin(tmp_path, text, units={"force": "kN"})
    assert basin(tmp_path, text, **keys_in(str(refusal.value))[0]).study.value("force") == 50


def test_what_is_written_once_holds_for_the_rows_under_it(tmp_path):
    text = "Station,force_kN,x_m,u_z_mm,Time\n0+100,50,0,4,10:00\n,,1,2,10:01\n"
    text += "0+150,60,0,5,10:05\n,,1,3,10:06\n"
    with said():
        problem = basin(tmp_path, text, group="Station")
    assert problem.readings.groups.labels.tolist() == ["0+100", "0+150"]
    assert problem.known["force"].values.tolist() == [50, 60]
    assert problem.readings.unused == ("Time",)


def cases(path, **keys):
    config = {"model": "layered_circle", "cases": {"file": path, **keys}, "parameters": LAYERS}
    with said() as warned:
        inputs = SWEEP.load(config).sweep.study.inputs
    return [inputs[name].values.tolist() for name in ("h_1", "E_1", "E_2")], " ".join(warned)


NAMES, VALUES = ["case", "h_1", "E_1", "E_2"], [["A", 150, 3.5, 0.08], ["B", 200, 0.95, 0.06]]


@pytest.mark.parametrize("suffix", WORKBOOKS)
@pytest.mark.parametrize(
    "page",
    [
        Page([NAMES, *VALUES], formats={1: "mm", 2: "GPa", 3: "GPa"}),
        Page([["Unit", "mm", "GPa", "GPa"], NAMES, *VALUES]),
        Page([NAMES, ["", "mm", "GPa"], *VALUES], merges=[(1, 1, 2, 3)]),
        Page([["case", "h_1 (mm)", "E (GPa)"], ["", "", 1, 2], *VALUES], merges=[(0, 0, 2, 3)]),
        Page([["", "Layer 1", "", "Layer 2"], ["case", "h (mm)", "E (GPa)", "E (GPa)"], *VALUES]),
        Page([["", "Thickness (mm)", "Moduli (GPa)"], NAMES, *VALUES], merges=[(0, 0, 2, 3)]),
    ],
)
def test_a_unit_is_found_wherever_a_workbook_keeps_it(tmp_path, suffix, page):
    found, _ = cases(save(tmp_path / f"t{suffix}", page))
    assert found == [[0.15, 0.2], [3500, 950], [80, 60]]


@pytest.mark.parametrize(
    "rows", [[["All thicknesses in mm"], NAMES, *VALUES], [NAMES, ["", "mm", "GPa", ""], *VALUES]]
)
def test_a_unit_that_may_be_meant_for_a_bare_column_is_pointed_out(tmp_path, rows):
    before, warned = cases(save(tmp_path / "t.csv", rows))
    after, _ = cases(tmp_path / "t.csv", **keys_in(warned)[0])
    assert "stands near it" in warned
    assert (before[0], after[0]) == ([150, 200], [0.15, 0.2]) or after[2] == [80, 60] != before[2]


@pytest.mark.parametrize("suffix", WORKBOOKS)
def test_hidden_rows_can_be_read(tmp_path, suffix):
    path = save(tmp_path / f"t{suffix}", Page([NAMES, *VALUES], hidden={2}))
    shown, warned = cases(path)
    assert (shown[0], cases(path, **keys_in(warned)[0])[0][0]) == ([150], [150, 200])


def test_cases_called_min_mean_and_max_are_cases(tmp_path):
    rows = [NAMES, ["min", 1, 10, 10], ["max", 3, 30, 30], ["mean", 2, 20, 20]]
    assert cases(save(tmp_path / "t.csv", rows)) == ([[1, 3, 2], [10, 30, 20], [10, 30, 20]], "")


def read(tmp_path, text, model, stated=None):
    (tmp_path / "t.csv").write_text(text, encoding="utf-8")
    with said():
        values, *_ = read_cases(Draft(get_model(model)), {"file": "t.csv"}, tmp_path, stated)
    return {name: column.tolist() for name, column in values.items()}


def test_only_a_numbered_parameter_may_be_blank(tmp_path):
    found = read(tmp_path, "case,h_1,h_2,soil_2\na,1,,-\nb,2,3,elastic\n", "consolidation")
    assert found["h_2"] == pytest.approx([np.nan, 3], nan_ok=True)
    assert found["soil_2"] == ["", "elastic"]
    for text in ("h_1,radius\n1,\n2,3\n", "h_1,h_2\n1,#N/A\n2,3\n"):
        with pytest.raises(InputError, match="row 2"):
            read(tmp_path, text, "consolidation")


def test_a_synonym_fills_only_what_is_missing(tmp_path):
    text = "nu,Load P (kN),Tiefe (cm),Offset (m)\n0.3,50,200,1\n"
    assert read(tmp_path, text, "point_load", ()) == {"nu": [0.3], "force": [50], "z": [2]}
    assert read(tmp_path, text, "point_load", ["force"]) == {"nu": [0.3], "z": [2]}


@pytest.mark.parametrize("name", ["data\\table.csv", "data\table.csv", ".\\data/table.csv"])
def test_a_windows_path_is_followed(tmp_path, name):
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "table.csv").write_text("force\n7\n")
    assert find_file(tmp_path, name).read_text() == "force\n7\n"
    config = {"model": "line_load", "cases": {"file": f"{tmp_path}/{name}"}, "parameters": {"z": 1}}
    assert SWEEP.load(config).sweep.study.inputs["force"].values.tolist() == [7]


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has drives")
def test_a_drive_that_is_not_here_is_named(tmp_path):
    with pytest.raises(InputError, match=r'Windows drive.*file = "site.csv"'):
        find_file(tmp_path, "C:\\Users\\kim\\site.csv")
