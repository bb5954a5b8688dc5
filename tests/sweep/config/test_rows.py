"""Layers, stages and loads from tables with one row each."""

import numpy as np
import pytest

import sweep
from sweep.analysis import SWEEP

LOG = """Layer,Description,From (m),To (m),Unit weight (kN/m3),mv (m2/MN),CR,RR,cv (m2/year),Drained
1,Crust,0,1.2,18,0.15,,,20,
2,Soft clay,1.2,7.3,16,,0.2,0.03,1.5,No
3,Sand,7.3,9,20,0.02,,,,Yes
"""
DIARY = "Start,End,Height (cm)\n2025-03-03,2025-03-23,150\n2025-05-02,2025-05-12,100\n"
ELASTIC = "Depth (m),E (MPa),Poisson's ratio\n0.5,100,0.3\n3,20,0.4\n"
DISC = {"radius": 0.5, "pressure": 100}

pytestmark = pytest.mark.filterwarnings("error::sweep.SweepWarning")


@pytest.fixture
def read(tmp_path):
    """The numbered parameters of a config whose tables are given as (text, keys)."""

    def parameters(model, given, **tables):
        config = {"model": model, "parameters": given}
        for name, (text, keys) in tables.items():
            (tmp_path / f"{name}.csv").write_text(text, encoding="utf-8")
            config[name] = {"file": str(tmp_path / f"{name}.csv"), **keys}
        job = SWEEP.load(config)
        assert len(job.inputs) == len(tables)
        return {n: v for n, v in job.config["parameters"].items() if n[-1].isdigit()}

    return parameters


def site(read, log=LOG, diary=DIARY, given=(), **keys):
    given = {"fill_unit_weight": 20} | dict(given)
    keys = {"start_date": "2025-03-03"} | keys
    return read("settlement", given, layers=(log, {}), stages=(diary, keys))


def test_a_borehole_log_and_a_diary_give_what_one_would_type(read):
    typed = {"h_1": 1.2, "h_2": 6.1, "h_3": 1.7, "mv_1": 0.15, "mv_3": 0.02, "CR_2": 0.2}
    typed |= {"unit_weight_1": 18, "unit_weight_2": 16, "unit_weight_3": 20, "RR_2": 0.03}
    typed |= {"cv_1": 20 / 365.25, "cv_2": 1.5 / 365.25, "drained_2": "no", "drained_3": "yes"}
    typed |= {"start_1": 0, "start_2": 60, "duration_1": 20, "duration_2": 10}
    assert site(read) == pytest.approx(typed | {"height_1": 1.5, "height_2": 1})


def test_a_cell_can_be_swept_and_one_that_is_replaced_is_told(read):
    assert site(read, given={"CR_2": [0.15, 0.25]})["CR_2"] == [0.15, 0.25]
    with pytest.warns(sweep.SweepWarning, match="CR_2: taken from here"):
        assert site(read, given={"CR_2": 0.3})["CR_2"] == 0.3


def test_letter_case_tells_an_index_from_a_ratio(read):
    found = site(read, "h,unit_weight,Cc,Cr,e0,cv\n5,16,0.6,0.08,2,0.01\n")
    assert (found["Cr_1"], "CR_1" in found) == (0.08, False)


@pytest.mark.parametrize(
    ("header", "keys"), [("Total height", {}), ("Height", {"increments": False})]
)
def test_surveys_of_the_fill_become_ramps(read, header, keys):
    diary = f"Date,{header} (m)\n2025-03-03,0\n2025-03-13,1.1\n2025-04-02,2.6\n2025-06-01,2\n"
    found = site(read, diary=diary, **keys)
    stages = [[found[f"{stem}_{n}"] for stem in ("start", "duration", "height")] for n in (2, 3, 4)]
    assert stages == [[0, 10, 1.1], [10, 20, 1.5], [30, 60, -0.6]]


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        (
            {"diary": "Date,Height (m)\n2025-03-03,1\n2025-03-13,2\n2025-04-02,3\n"},
            "running totals",
        ),
        ({"log": LOG.replace("Layer", "OCRR").replace("\n1,", "\n1.5,")}, 'unused.*"OCRR"'),
    ],
)
def test_a_likely_mistake_is_doubted(read, changes, said):
    with pytest.warns(sweep.SweepWarning, match=said):
        site(read, **changes)


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"log": LOG.replace("1.2,7.3", "1.4,7.3")}, "row 3.*gap or an overlap"),
        ({"log": LOG.replace("7.3,9", "7.3,7")}, "no thickness"),
        ({"log": LOG.replace("0.2,", "#N/A,")}, "#N/A"),
        ({"log": LOG.replace("(m2/year)", "(kPa)")}, "kPa"),
        ({"log": "a,b\n1,2\n"}, "no column is one of"),
        ({"diary": DIARY.replace("05-12", "04-12")}, "before the stage starts"),
        ({"diary": DIARY + ",,50\n"}, "row 4.*at time 0"),
        ({"start_date": None}, "start_date"),
        ({"columns": {"hieght": "Start"}}, '"height"'),
    ],
)
def test_a_bad_table_is_refused_by_its_place(read, changes, said):
    with pytest.raises(sweep.InputError, match=said):
        site(read, **changes)


def test_the_end_of_a_borehole_is_no_rigid_base_unasked(read):
    with pytest.warns(sweep.SweepWarning, match="ends at 3 m, so a rigid base"):
        assert read("layered_circle", DISC, layers=(ELASTIC, {}))["h_2"] == 2.5
    found = read("layered_circle", DISC, layers=(ELASTIC, {"half_space": True}))
    assert found == {"E_1": 100, "E_2": 20, "nu_1": 0.3, "nu_2": 0.4, "h_1": 0.5}


def test_any_models_loads_come_from_a_table(read, tmp_path):
    wheels = "x (mm),y (mm)\n-170,0\n170,0\n"
    found = read("layered_circle", DISC | {"E_1": 50, "nu_1": 0.3}, loads=(wheels, {}))
    assert (found["load_x_1"], found["load_x_2"]) == (-0.17, 0.17)
    (tmp_path / "strip.csv").write_text("x,q\n-1,100\n1,100\n")
    config = {"model": "strip_load", "parameters": {"x": 0, "z": 1}}
    cube = sweep.run(config | {"loads": {"file": str(tmp_path / "strip.csv")}})
    assert cube.sigma_z == pytest.approx(100 * (0.5 + 1 / np.pi))
