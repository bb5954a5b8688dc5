"""The records written here are synthetic: an elastic half-space, or chosen parabolas."""

import warnings
from pathlib import Path

import numpy as np
import pytest

from sweep.analysis.plate_test import first_loadings, plate_test
from sweep.core.errors import InputError, SweepWarning
from sweep.io.tables import read_table

pytestmark = pytest.mark.filterwarnings(
    "error::sweep.core.errors.SweepWarning", "error::RuntimeWarning"
)

DATA = Path(__file__).parents[4] / "configs" / "data"
HEAD = "load_kN,settlement_mm\n"
# A 0.5 m plate on ground with E/(1 - nu^2) = 20 MPa settles 1 mm under each 10 kN.
ELASTIC = "10,1\n20,2\n30,3\n"


@pytest.fixture
def analyse(tmp_path):
    def write_and_analyse(text, diameter=0.5, **options):
        (tmp_path / "t.csv").write_text(text, "utf-8")
        return plate_test(tmp_path / "t.csv", diameter=diameter, **options)

    return write_and_analyse


def with_warnings(path):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", SweepWarning)
        return plate_test(path), " ".join(str(warning.message) for warning in caught)


@pytest.mark.parametrize(
    ("name", "origin", "seated", "offset", "first_stage", "curved"),
    [
        ("1_fill", 25.36514965, 25.88807668, 0.0586, 22.631, False),
        ("2_weathered_soil", 21.03141850, 20.30963018, -0.2071, 24.517, False),
        ("3_gravel_sand", 20.50619847, 16.76759893, -1.3329, 42.270, True),
        ("4_decomposed_granite", 9.802508253, 8.082834776, -1.5152, 21.966, True),
    ],
)
def test_the_published_tables(name, origin, seated, offset, first_stage, curved):
    result, said = with_warnings(DATA / f"table_6_{name}.csv")
    test = result.sel(test=f"table_6_{name}")
    assert test.composite_modulus == pytest.approx(origin, rel=1e-6)
    assert test.composite_modulus_with_offset == pytest.approx(seated, rel=1e-6)
    assert test.seating_offset == pytest.approx(offset, abs=5e-5)
    assert test.stage_modulus[0] == pytest.approx(first_stage, abs=5e-4)
    assert bool(test.non_linear) == ("non-linear" in said) == curved
    assert "disagree" not in said


def test_a_real_ags_file(shared):
    result, _ = with_warnings(shared("data/plate/a96_plate_tests.ags"))
    assert result.sizes == {"test": 7, "stage": 7}
    moduli = result.composite_modulus.sel(test=["PLT 02", "PLT 06"])
    assert moduli.values == pytest.approx([51.407, 35.551], abs=5e-4)
    assert (result.phase.sel(stage=7) == "unloading").all()
    assert result.Ev2.isnull().all()


def test_an_elastic_half_space(analyse):
    result = analyse(HEAD + ELASTIC, nu=0.25)
    test, pressure_per_mm = result.squeeze("test"), 10 / (np.pi * 0.25**2)
    assert pytest.approx(20 * (1 - 0.25**2)) == test.E
    assert test.stage_modulus.values == pytest.approx(20)
    assert test.subgrade_reaction == pytest.approx(pressure_per_mm)
    assert test.subgrade_reaction_1_25mm == pytest.approx(pressure_per_mm)
    # The standard's 1.5 r stands in for the exact (pi/2) r.
    assert test.Ev1 == pytest.approx(20 * 1.5 / (np.pi / 2))
    assert all({"units", "long_name"} <= set(v.attrs) for v in result.variables.values())


def test_a_seating_offset_is_recovered(analyse):
    test = analyse(HEAD + "0,0\n10,1.3\n20,2.3\n30,3.3\n").squeeze("test")
    assert test.composite_modulus_with_offset == pytest.approx(20)
    assert test.seating_offset == pytest.approx(0.3)
    assert test.subgrade_reaction_1_25mm == pytest.approx(test.pressure[1].item() / 1.3)


def test_strain_moduli_are_secants_between_30_and_70_percent_of_the_first_peak(analyse):
    first, second = np.poly1d([-3, 9, 0.2]), np.poly1d([-2, 4, 2.5])
    rows = [(0.01, 0), *((p, first(p)) for p in (0.08, 0.16, 0.25, 0.33, 0.42, 0.5))]
    rows += [(0.25, 3.6), (0.12, 3.2), *((p, second(p)) for p in (0.01, 0.08, 0.25, 0.42))]
    text = "Stress (MN/m²),s (mm)\n" + "".join(f"{p},{s}\n" for p, s in rows)
    test = analyse(text, "300 mm").squeeze("test")
    ev1, ev2 = (0.75 * 300 * 0.2 / (curve(0.35) - curve(0.15)) for curve in (first, second))
    assert [test.Ev1, test.Ev2, test.Ev_ratio] == pytest.approx([ev1, ev2, ev2 / ev1])
    assert test.phase.values.tolist() == ["loading"] * 7 + ["unloading"] * 3 + ["loading"] * 3
    assert test.cycle.values.tolist() == [1] * 10 + [2] * 3


@pytest.mark.parametrize(
    "text",
    [
        HEAD + "0,0\n" + ELASTIC + "15,2.8\n0,2\n15,2.4\n40,5\n",
        HEAD + "10,0.7\n10,1\n20.1,1.8\n20,2\n30,2.5\n29.9,2.9\n30,3\n",
        "stage," + HEAD + "1,10.5,0.7\n1,10,1\n2,21,1.8\n2,20,2\n3,31,2.5\n3,30,3\n",
        "stage," + HEAD + "up,10,1\nup,20,2\nup,30,3\ndown,0,1\n",
        "P (kN),Dial 1 (mm),Dial 2 (mm),Dial 3 (mm)\n10,0.9,1.1,\n20,1.7,2.3,\n30,3,3,\n",
        "하중(kN);침하량(㎜)\n10;1,0\n20;2,0\n30;3,0\n",
        "Load (kPa),w_cm\n" + "".join(f"{i * 160 / np.pi},{i / 10}\n" for i in (1, 2, 3)),
        "하중 (kN),침하량 (mm)\nLoad,Settlement\n" + ELASTIC,
        "Last / Load (kN),Setzung / Settlement (mm)\n" + ELASTIC,
        "Load (kN) Settlement (mm)\n" + ELASTIC.replace(",", " "),
        "Load (kN),Settlement (x0.01mm)\n10,100\n20,200\n30,300\n",
        "F_kN,Dial 1 (mm),Dial 2 reading (mm)\n10,0.5,1.5\n20,1,3\n30,2,4\n",
        "F_kN,Settlement (mm),,,\n,A,B,C,D\n10,0,1,1,2\n20,1,1,2,4\n30,2,2,2,6\n",
        "F_kN,Settlement (mm),\n,Increment,Total\n10,1,1\n20,1,2\n30,1,3\n",
        "Load (kN),Cumulative load (kN),s (mm)\n10,10,1\n10,20,2\n10,30,3\n",
        "Point," + HEAD + "1,10,0.9\n1,10,1\n2,20,1.9\n2,20,2\n3,30,2.9\n3,30,3\n",
        HEAD + "0,0\n" + ELASTIC + "\n15,2.5\n0,1.5\n\n10,2\n20,2.5\n30,3.1\n",
    ],
)
def test_other_records_of_the_same_test(analyse, text):
    assert analyse(text).composite_modulus.item() == pytest.approx(20)


@pytest.mark.parametrize(
    ("text", "report"),
    [
        (HEAD + ELASTIC.replace(",", ",-"), "negative throughout"),
        (HEAD + "0,5\n10,6\n20,7\n30,8\n", "measured from 5 mm"),
        (HEAD + "10,1\n15,\n20,2\n30,3\n", "skipped row 3"),
        ("load_kN,s1_mm,s2_mm\n10,1,1\n15,9,\n20,2,2\n30,3,3\n", "skipped row 3"),
        ("load_kN,s1_mm,s2_mm\n10,1,0\n20,2,0\n30,3,0\n", '"s2_mm" never moves'),
        ("load_kN,s1_mm,s2_mm\n10,3,-1\n20,6,-2\n30,9,-3\n", "opposite directions"),
        ("load_kN,s_mm,p_kPa\n10,1,141\n20,2,283\n30,3,424\n", r"rows 2-4 \(they imply 0.3 m"),
        ("load_kN,s_mm,dia_m\n10,1,0.3\n20,2,0.3\n30,3,0.3\n", "not used"),
        ("load_kN,s_mm,D_m\n10,1,0.5\n20,2,0.5\n30,3,0.5\n", "taken as the plate's diameter"),
        ("gauge," + HEAD + "1,10,2\n2,10,1\n2,20,2\n2,30,3\n", "a column of its own"),
        ("Load (kN),On plate (kN),s (mm)\n10,10,1\n10,20,2\n10,30,3\n", 'and not "Load'),
        ("F_kN,Settlement (mm),Sum (mm)\n10,1,1\n20,1,2\n30,1,3\n", "their running total"),
        ("F_kN,Time (min),s_mm\n10,1,0.9\n,2,1\n20,1,1.9\n,2,2\n30,1,3\n", "taken as held"),
        ("n,t," + HEAD + "1,2,3,4\n1,5,10,1\n2,5,20,2\n3,5,30,3\n", "skipped row 2"),
        (HEAD + "10,1\n9999,1.5\n20,2\n30,3\n", "row 3: load_kN 9999 looks like"),
        (HEAD + ELASTIC + "\nEv1,29.0\nEv2,77.5\n", "rows 6-7: below the table"),
        ("Run," + HEAD + "a,10,1\na,20,2\na,30,3\na,0,1\nb,10,2\nb,20,3\n", "carries on"),
        ("Load,Settlement\nF,s\nkN,mm\n" + ELASTIC, "row 1: above the header"),
        (HEAD + "10,1\n20,2\n", "only 2 stages"),
        (HEAD + ELASTIC + "0,0\n10,2\n20,4\n", "back at zero in row 5"),
        (HEAD + ELASTIC + "10,2\n20,1\n", "falls as the load rises in row 6"),
    ],
)
def test_what_was_assumed_is_reported(analyse, text, report):
    with pytest.warns(SweepWarning, match=report):
        assert analyse(text).composite_modulus.item() == pytest.approx(20)


@pytest.mark.parametrize(
    ("readings", "fault"),
    [
        ("10,1\n20,2\n30,3\n40,40\n", "row 5 alone is out of line"),
        ("10,1.0\n20,1.1\n30,1.4\n40,1.45\n", "if they are increments"),
        ("10,3\n20,4\n30,5\n40,6\n", "if the gauge was not zeroed"),
        ("10,1.5\n20,2.5\n30,3.5\n", "lead back to 0.5 mm"),
    ],
)
def test_a_fault_in_the_data_is_named_before_the_ground_is_blamed(analyse, readings, fault):
    with pytest.warns(SweepWarning, match=f"{fault}.*(Otherwise|compare)"):
        analyse(HEAD + readings)


def test_a_dial_that_counts_down(analyse):
    with pytest.warns(SweepWarning, match="measured from 25|negative throughout") as caught:
        result = analyse(HEAD + "0,25\n10,24\n20,23\n30,22\n")
    assert len(caught) == 2
    assert result.composite_modulus.item() == pytest.approx(20)


@pytest.mark.parametrize(
    ("extra", "first", "second", "names"),
    [
        ("test,", ("A,", ",", ","), ("B,", ",", ",", ","), ["A", "B"]),
        ("site,test,", ("A,1,",) * 3, ("B,1,",) * 4, ["A 1", "B 1"]),
        ("", ("",) * 3, ("",) * 4, ["500 mm", "250 mm"]),
    ],
)
def test_several_tests_in_a_file(analyse, tmp_path, extra, first, second, names):
    text = f"{extra}radius_mm,{HEAD}" + "".join(
        f"{label}{radius},{10 * i},{i}\n"
        for labels, radius in ((first, 250), (second, 125))
        for i, label in enumerate(labels, 1)
    )
    result = analyse(text, None)
    assert result.test.values.tolist() == names
    assert result.composite_modulus.values == pytest.approx([20, 40])
    assert result.force.count("stage").values.tolist() == [3, 4]
    table = first_loadings(read_table(tmp_path / "t.csv"))
    assert table.find("diameter").numbers("m").tolist() == [0.5] * 3 + [0.25] * 4
    assert table.find("settlement").numbers("mm").tolist() == [1, 2, 3, 1, 2, 3, 4]


def test_a_file_with_no_settlement_under_load_is_refused(analyse):
    with pytest.warns(SweepWarning), pytest.raises(InputError, match="no test settles"):
        analyse(HEAD + "0,0\n")


def test_one_bad_test_fails_alone(analyse):
    with pytest.warns(SweepWarning, match='test "B": .*no settlement'):
        result = analyse("test," + HEAD + "A,10,1\nA,20,2\nA,30,3\nB,10,0\nB,20,0\n")
    assert result.composite_modulus.values == pytest.approx([20, np.nan], nan_ok=True)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (HEAD + ELASTIC, {"diameter": None}, "--diameter"),
        (HEAD + ELASTIC, {"diameter": 300}, '"300 mm"'),
        (HEAD + ELASTIC, {"diameter": "3 kN"}, "wrong dimension"),
        (HEAD + ELASTIC, {"nu": 0.7}, "from 0 to 0.5"),
        (HEAD + ELASTIC, {"nu": np.nan}, "from 0 to 0.5"),
        ("load_kN,settlement\n" + ELASTIC, {}, "unit is not stated"),
        ("load_t,settlement_mm\n" + ELASTIC, {}, "tonne-force"),
        ("load_kN,depth_m\n" + ELASTIC, {}, "no settlement readings"),
        ("force_kN," + HEAD + "1,1,1\n", {}, "could each be the force"),
        (HEAD + "10,\n20,\n", {}, "every cell is blank"),
        (HEAD + "10,1\n,2\n", {}, "row 3: load_kN is blank"),
        (HEAD + "10,1\n-20,2\n", {}, "row 3: load_kN is negative"),
        (HEAD + "10,1\n20,1.2.5\n", {}, "row 3: settlement_mm"),
        ("dia_m," + HEAD + "300,10,1\n", {"diameter": None}, "row 2: dia_m gives 300 m"),
        ("test,dia_m," + HEAD + "A,0.3,1,1\nA,0.4,2,2\n", {"diameter": None}, "diameter changes"),
    ],
)
def test_refusals(analyse, text, options, message):
    with pytest.raises(InputError, match=message):
        analyse(text, **options)
