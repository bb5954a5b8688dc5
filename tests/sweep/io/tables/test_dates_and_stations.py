from datetime import datetime, timedelta

import numpy as np
import pytest

import sweep
from sweep import InputError
from sweep.analysis import FIT
from sweep.io.tables import chainages
from tests.sweep.io.tables.advice import keys_in, said
from tests.sweep.io.tables.sheets import WORKBOOKS, save

START, DAYS = datetime(2024, 3, 1), [4, 11, 26, 50, 311]
MOMENTS = [START + timedelta(days) for days in DAYS]
GERMAN = {1: "Januar", 3: "März", 4: "April"}
WALL = {"height": 5, "unit_weight": 20, "crest_width": 5, "slope_width": 5, "fill_rate": 0.1}


@pytest.fixture
def times(tmp_path):
    def read(cells, header=("Date",), suffix=".csv", **keys):
        rows = [[*(cell if len(header) > 1 else [cell]), 9.5] for cell in cells]
        path = save(tmp_path / f"t{suffix}", [[*header, "lateral_pressure (kPa)"], *rows])
        parameters = WALL | {"clay_thickness": 10, "z": 1, "cv": {"fit": [0.001, 1]}}
        data = {"file": path, "observed": "lateral_pressure", "start_date": START.date(), **keys}
        config = {"model": "lateral_pressure_history", "parameters": parameters, "data": data}
        return FIT.load(config).problem.known["time"].values.tolist()

    return read


@pytest.mark.filterwarnings("error::sweep.SweepWarning")
@pytest.mark.parametrize(
    "form",
    [
        *("%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%d.%m.%Y", "%d.%m.%y", "%d/%m/%Y", "%m/%d/%Y"),
        *("%m/%d/%y", "%d-%m-%Y", "%y.%m.%d", "%d-%b-%y", "%d %B %Y", "%a, %b %d, %Y"),
        *("%Y. %m. %d.", "%Y년 %m월 %d일", "%Y-%m-%dT%H:%M:%SZ", "%m/%d/%Y %I:%M %p"),
    ],
)
def test_every_spelling_gives_the_same_days(times, form):
    assert times([moment.strftime(form) for moment in MOMENTS]) == DAYS


def test_german_months(times):
    assert times([f"{m.day}. {GERMAN[m.month]} {m.year}" for m in MOMENTS], ["Datum"]) == DAYS


@pytest.mark.parametrize("suffix", WORKBOOKS)
def test_a_workbooks_own_dates(times, suffix):
    noons = [moment + timedelta(hours=12) for moment in MOMENTS]
    assert times(noons, ["When"], suffix) == [days + 0.5 for days in DAYS]


def test_a_time_of_day_joins_its_date(times):
    cells = [("2.3.2024", "06:00"), ("", "6:00 PM"), ("2024년 3월 3일", "오후 12:00")]
    assert times(cells, ["Date", "Time"]) == [1.25, 1.75, 2.5]
    assert times(["22:00", "04:00"], ["Time"], start_date="16:00") == [0.25, 0.5]


def test_elapsed_time_is_preferred_to_dates(times):
    assert times([("2024-03-05", 1), ("2024-03-06", 2)], ["Date", "Days"], start_date=None) == [
        1,
        2,
    ]


def test_serial_numbers_are_dates_unless_they_are_said_to_be_days(times):
    assert times([45356, 45363], ["time (day)"]) == [4, 11]
    with pytest.raises(InputError, match="as a spreadsheet stores them") as refusal:
        times([45356, 45363], ["time (day)"], start_date=None)
    as_dates, as_days = keys_in(str(refusal.value))
    assert times([45356, 45363], ["time (day)"], **as_dates) == [0, 7]
    assert times([45356, 45363], ["time (day)"], **as_days) == [45356, 45363]
    assert times([36500, 36525], ["time (day)"], start_date=None) == [36500, 36525]


def test_day_and_month_are_refused_only_if_the_column_cannot_tell(times):
    cells = ["04/03/2024", "05/03/2024"]
    with pytest.raises(InputError, match=r"row 2: .*day or the month first") as refusal:
        times(cells)
    assert [times(cells, **keys) for keys in keys_in(str(refusal.value))] == [[3, 4], [33, 63]]
    with said() as warned:
        assert times([*cells, "04/04/2024"]) == [3, 4, 34]
    assert "day first" in warned[0]


@pytest.mark.parametrize(
    ("cells", "keys", "message"),
    [
        (["2024-03-05", "2024-02-30", "2024-03-07"], {}, 'row 3: Date "2024-02-30" is not a date'),
        (["13/03/2024", "03/14/2024"], {}, "in another order"),
        (["2024-02-05", "2024-03-07"], {}, "row 2: .* before the start date"),
        (["2024-03-05", "2024-03-07"], {"start_date": "01/03/2024"}, "reads one way"),
        (["2024-03-05", "2024-03-07"], {"start_date": 5}, "data.start_date: must be a date"),
    ],
)
def test_a_bad_date_is_refused(times, cells, keys, message):
    with pytest.raises(InputError, match=message):
        times(cells, **keys)


@pytest.mark.parametrize(
    ("labels", "unit", "metres"),
    [
        (["0+450", "1+020.5", "0+50", "-0+025"], "", [450, 1020.5, 50, -25]),
        (["STA. 2+000", "km 2+100,5", "2K+300"], "", [2000, 2100.5, 2300]),
        (["12+50", "0+00"], "", [381, 0]),
        (["12+50"], "m", [1250]),
    ],
)
def test_stations_are_distances(labels, unit, metres):
    assert chainages(labels, unit).tolist() == metres


@pytest.mark.parametrize("labels", [["0+450", "A"], ["No.12+10"], ["1+2"], [450], []])
def test_other_labels_are_not(labels):
    assert chainages(labels) is None


def test_a_column_of_stations_gives_a_length(tmp_path):
    path = save(tmp_path / "t.csv", [["x"], ["0+005"], ["0+012.5"]])
    config = {"model": "line_load", "cases": {"file": path}, "parameters": {"force": 1, "z": 1}}
    assert sweep.run(config).x.values.tolist() == [5, 12.5]


@pytest.mark.parametrize("group", ["station", "drop"])
def test_fits_are_plotted_at_their_stations(group):
    values = {"station": ["0+000"] * 2 + ["0+050"] * 2 + ["1+000"] * 2, "drop": [1, 1, 2, 2, 3, 3]}
    values |= {"z": [1, 2] * 3, "sigma_z": [10, 5.1, 12, 6.1, 14, 7.1]}
    data = {"values": values, "observed": "sigma_z", "group": group}
    with said():
        cube = sweep.fit(
            {"model": "line_load", "parameters": {"force": {"fit": [1, 99]}}, "data": data}
        )
    [axes] = sweep.plot(cube, "force").axes
    drawn = [np.asarray(line.get_xdata(), float).tolist() for line in axes.lines]
    assert [0, 50, 1000] in drawn and axes.get_xlabel() == "station (m)"
