"""Files that imitate the habits of laboratories and sites. Each has one right value."""

import json
import tomllib
from pathlib import Path

import numpy as np
import pytest

import sweep
from sweep import InputError
from sweep.analysis import FIT, SWEEP
from tests.sweep.io.tables.advice import flags_in, keys_in, said

FILES = Path(__file__).parents[3] / "fixtures" / "field_files"
RESULTS = ("composite_modulus", "Ev1", "Ev2")
OFFSETS = [0, 0.2, 0.3, 0.45, 0.6, 0.9, 1.2]
DEFLECTIONS = [0.4791, 0.4073, 0.3624, 0.3054, 0.2597, 0.1935, 0.1497]


def plate(name, diameter=0.3):
    with said() as warned:
        return sweep.plate_test(FILES / name, diameter=diameter), " ".join(warned)


def config(name, **keys):
    content = tomllib.loads((FILES / name).read_text(encoding="utf-8"))
    table = content.get("data") or content["cases"]
    table |= {"file": (FILES / name).parent / table["file"], **keys}
    return content


def advice(analysis, content, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        analysis.load(content)
    return keys_in(str(refusal.value))


@pytest.mark.parametrize(
    ("name", "diameter", "modulus", "report"),
    [
        ("rival-columns/lever.csv", 0.3, 40, 'and not "dial (mm)"'),
        ("missing-code/minus.csv", 0.3, 40, "row 5: settlement (mm) -999 looks like a logger's"),
        ("missing-code/gauge.csv", 0.3, 40, "row 6: s2 (mm) 999 looks like a logger's"),
        ("thousands/thou_us.csv", 0.4, 25.366, ""),
        ("ags/inch_mark.ags", 0.3, 40, "row 5: a field holds a stray quote mark"),
        ("extra-rows/maxrow.csv", 0.4, 25.366, "skipped rows 9-10"),
        ("extra-rows/na2.csv", 0.4, 25.366, "skipped row 9"),
        ("extra-rows/note2.csv", 0.4, 25.366, "skipped row 10"),
        ("extra-rows/spaces.txt", 0.4, 25.366, ""),
        ("two-row-header/merged.xlsx", 0.4, 25.366, ""),
        ("two-row-header/merged_b.xlsx", 0.4, 25.366, ""),
        ("two-row-header/titleblock.xlsx", 0.4, 25.366, "rows 1-2: above the header"),
        ("plate-headers/symbols.csv", 0.3, 40, ""),
        ("plate-headers/hundredths.csv", 0.3, 40, ""),
        ("plate-headers/tsf.csv", 0.3, 95.7605 * np.pi * 0.3 / 4 / 1.27, ""),
        ("far_column.xlsx", 0.4, 25.366, ""),
    ],
)
def test_a_plate_sheet_gives_its_modulus(name, diameter, modulus, report):
    result, warned = plate(name, diameter)
    assert result.composite_modulus.item() == pytest.approx(modulus, abs=5e-4)
    assert report in warned and bool(warned) == bool(report)


@pytest.mark.parametrize(
    ("name", "clean"),
    [
        ("plate-datum/raw.csv", "plate-datum/zeroed.csv"),
        ("plate-datum/drift.csv", "plate-datum/zeroed.csv"),
        ("rival-columns/cumulative.csv", "rival-columns/right.csv"),
    ],
)
def test_a_plate_sheet_gives_the_values_of_its_clean_twin(name, clean):
    found, right = ([plate(n)[0][key].item() for key in RESULTS] for n in (name, clean))
    assert found == pytest.approx(right, rel=1e-4, nan_ok=True)


def test_the_preload_is_left_out_of_ev1():
    pressure, settlement = np.loadtxt(FILES / "plate-datum/raw.csv", delimiter=",", skiprows=2)[
        :6
    ].T
    a2, a1, _ = np.polyfit(pressure, settlement, 2)
    assert plate("plate-datum/raw.csv")[0].Ev1.item() == pytest.approx(225 / (a1 + 0.5 * a2))


def test_tests_named_by_their_points_stay_apart():
    result, warned = plate("merged-tests/tests.csv")
    assert result.Ev2.sel(test=["P1", "P2"]).values == pytest.approx([95.5, 31.8], abs=0.05)
    assert json.loads(result.attrs["columns"])["test"] == ["Point"] and not warned


def test_ags_stages_that_are_text_are_still_sorted_by_time():
    assert plate("ags/text_stages.ags")[0].Ev2.item() == pytest.approx(77.5, abs=0.005)


def test_a_formula_with_no_saved_value_is_named():
    with pytest.raises(InputError, match=r"row 2: Settlement \(mm\) is a formula with no saved"):
        plate("extra-rows/formula_nocache.xlsx")


def test_a_dial_with_no_zero_is_refused_until_it_is_given_one(geosweep):
    command = "plate", FILES / "plate-datum/dialnozero.csv", "--diameter", 0.4, "--json"
    refused = geosweep(*command)
    assert refused.status == 2 and "not zeroed" in refused.err

    def modulus(flags):
        return json.loads(geosweep(*command, *flags).out)[0]["composite_modulus"]

    assert modulus(["--zero", "12.5"]) == pytest.approx(25.366, abs=5e-4)
    stated, extrapolated, _ = flags_in(refused.err)
    assert [modulus(stated), modulus(extrapolated)] == pytest.approx([25.89] * 2, abs=0.03)


@pytest.mark.parametrize("name", ["plate-datum/f_pldial0.3.toml", "extra-rows/f_pl_once.toml"])
def test_a_fit_zeroes_and_fills_down_as_the_plate_command_does(name):
    with said():
        cube = sweep.fit(FILES / name)
    assert (cube.E_1.item(), cube.readings.item()) == (pytest.approx(84.95, abs=0.005), 20)


def assert_is_the_basin(content, load=("force", 50)):
    with said() as warned:
        problem = FIT.load(content).problem
    assert problem.readings.observed.ravel().tolist() == DEFLECTIONS
    assert problem.known["x"].values.tolist() == OFFSETS
    assert [problem.study.value(name) for name in (load[0], "radius")] == [load[1], 0.15]
    return " ".join(warned)


def test_a_basin_is_fitted_with_the_load_in_its_file(geosweep):
    ended = geosweep("fit", FILES / "basin-load-column/first.toml", "--json")
    [fit] = json.loads(ended.out)
    moduli = [parameter["value"] for parameter in fit["parameters"].values()]
    assert moduli == pytest.approx([4002, 299.8, 80.0], rel=3e-4)
    assert (fit["columns"]["force"], fit["unused_columns"]) == ("Load (kN)", ["Station"])
    assert "warning" not in ended.err


def test_a_nominal_load_that_overrides_the_files_is_reported():
    warned = assert_is_the_basin(config("basin-load-column/nominal.toml"), ("force", 40))
    assert '"Load (kN)": not used, since the config gives force' in warned


def test_a_kuab_file():
    assert assert_is_the_basin(config("kuab/fit.toml")) == ""


def test_an_f25_file_with_a_value_after_the_deflections():
    warned = assert_is_the_basin(config("f25-extra-value/fit.toml"), ("pressure", 707))
    assert "have more values than record 5020 has sensors" in warned


@pytest.mark.parametrize(
    ("name", "causes"),
    [("cm", ["too small"]), ("nounit", ["not stated"]), ("numbered", ["too small", "not stated"])],
)
def test_a_basin_is_read_once_the_lines_shown_are_added(name, causes):
    content = config(f"basin-sensor-columns/{name}.toml")
    if content["data"].get("units"):
        assert assert_is_the_basin(content) == ""
        del content["data"]["units"]
    for cause in causes:
        content["data"] |= advice(FIT, content, cause)[0]
    assert assert_is_the_basin(content) == ""


@pytest.mark.parametrize(
    "name",
    [
        "unit-lost/c_fmtunit",
        "unit-lost/c_units_above",
        "unit-lost/c_units_merged",
        "extra-rows/c_hidden",
        "thousands/c_thou_tab",
    ],
)
def test_a_table_of_cases_gives_its_deflections(name):
    content = config(f"{name}.toml")
    if "thousands" in name:
        content["cases"] |= advice(SWEEP, content, '"3.500" could be a decimal or thousands')[1]
    with said() as warned:
        cube = sweep.run(content)
    assert cube.u_z.values == pytest.approx([0.6573, 0.9720, 0.4038], abs=5e-5)
    assert ["skipped row 5: hidden" in text for text in warned] == [True] * ("hidden" in name)


@pytest.mark.parametrize("name", ["f_date", "f_iso", "f_serial"])
def test_dates_count_from_the_start_date(name):
    assert advice(FIT, config(f"dates/{name}.toml"), "are dates")[0] == {"start_date": "2024-03-11"}
    cube = sweep.fit(config(f"dates/{name}.toml", start_date="2024-03-01"))
    assert cube.cv.item() == pytest.approx(0.0498, abs=5e-5)


@pytest.mark.parametrize("name", ["fit", "mapped"])
def test_a_settlement_record_by_date_is_never_fitted_without_its_times(name):
    content = config(f"dates/{name}.toml")
    content["data"] |= advice(FIT, content, "are dates")[0]
    times = FIT.load(content).problem.known["time"].values
    assert times.tolist() == [0, 7, 14, 28, 56, 112, 224, 448]
    if name == "fit":
        with said():
            cube = sweep.fit(content)
        assert [cube.k_1.item(), cube.E_1.item()] == pytest.approx([3.0e-4, 2.0], rel=0.02)
