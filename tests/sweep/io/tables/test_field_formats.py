"""AGS4, F25 and basins. The files written here are synthetic."""

import numpy as np
import pytest

from sweep.core.errors import InputError, SweepWarning
from sweep.io.tables import long_form, read_table

pytestmark = pytest.mark.filterwarnings("error::sweep.core.errors.SweepWarning")

AGS = """\
"GROUP","PLTG"
"HEADING","LOCA_ID","PLTG_DPTH","PLTG_TESN","PLTG_CYC","PLTG_PDIA"
"UNIT","","m","","","mm"
"DATA","A","0.50","1","1","300"
"DATA","B","0.50","1","1","600"

"GROUP","PLTT"
"HEADING","LOCA_ID","PLTG_DPTH","PLTG_TESN","PLTG_CYC","PLTT_STG","PLTT_TIME","PLTT_LOAD"
"UNIT","","m","","","","min","kN"
"DATA","A","0.50","1","1","10","1.0","30.0"
"DATA","B","0.50","1","1","1","1.0","5.0"

"DATA","A","0.50","1","1","2","1.0","10.0"
"""

F25 = """\
5001,25.60,1,40, 3, 1,"Synthetic"
5002,"25SIN"
5010,0,0,0,0,0,0,0,3,1,0,0,0,0,0,1
5020, 150, 0, 300, -300,N0  ,N0
5021, 300, 0, 0, 0,N0  ,N0
5029, 2, 3
5301,0,1,3,3, 1.500,1,1
5303,0, 20.0, 21.0, 22.0
  1, 700, 300.0, 200.0, 190.0
  2, 710, 310.0, N0, 195.0
5301,0,1,3,3, 1.525,1,1
  1, 720, 320.0, 220.0, 210.0
"""


@pytest.fixture
def read(tmp_path):
    def write_and_read(text):
        (tmp_path / "t.txt").write_text(text)
        return long_form(read_table(tmp_path / "t.txt"))

    return write_and_read


def numbers(table, name, unit):
    return table.require(name).numbers(unit, measured=True).tolist()


def test_ags_readings_are_ordered_and_joined_to_their_tests(read):
    table = read(AGS)
    assert table.find("test").texts() == ["A 1", "A 1", "B 1"]
    assert numbers(table, "force", "kN") == numbers(table, "PLTT_LOAD", "kN") == [10, 30, 5]
    assert numbers(table, "diameter", "m") == [0.3, 0.3, 0.6]
    assert table.rows.tolist() == [13, 10, 11]


def test_a_fault_in_another_ags_group_does_no_harm(read):
    assert len(read('"GROUP","LOCA"\n"HEADING","LOCA_ID"\n"DATA","A","x"\n\n' + AGS)) == 3


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"5.0"', '"5.0.0"', "row 11: PLTT_LOAD"),
        (',"5.0"', "", "row 11: there are 7 fields"),
        ('"DATA","B","0.50","1","1","1"', '"DAT","B","0.50","1","1","1"', "row 11: .*starts"),
        ('"B","0.50","1","1","1"', '"C","0.50","1","1","1"', "row 11: PLTG has no test"),
        ('"B","0.50","1","1","600"', '"A","0.50","1","1","600"', "row 5: .*in row 4 too"),
        ('"kN"', '""', "unit is not stated"),
        ('"GROUP","PLTT"', '"GROUP","PLTG"', "row 7: .*twice"),
        ('"GROUP","PLTT"', '"GROUP","ISPT"', "no plate-load readings"),
        ('"GROUP","PLTG"', '"**PLTG"', "AGS3"),
    ],
)
def test_a_faulty_ags_file_is_refused(read, old, new, message):
    with pytest.raises(InputError, match=message):
        numbers(read(AGS.replace(old, new)), "force", "kN")


def test_an_ags_test_without_readings_is_reported(read):
    with pytest.warns(SweepWarning, match="row 5: a test with no readings"):
        read(AGS.replace('"DATA","B","0.50","1","1","1","1.0","5.0"', ""))


def test_f25_gives_a_row_for_each_reading(read):
    table = read(F25)
    with pytest.warns(SweepWarning, match="blank readings in row 10"):
        table = table.without_blanks([table.find("u_z")])
    assert table.find("drop").texts() == list("11122333")
    assert table.find("station").texts() == ["1.500"] * 5 + ["1.525"] * 3
    assert numbers(table, "x", "m") == [0, 0.3, -0.3, 0, -0.3, 0, 0.3, -0.3]
    assert numbers(table, "u_z", "mm") == [0.3, 0.2, 0.19, 0.31, 0.195, 0.32, 0.22, 0.21]
    assert numbers(table, "pressure", "kPa") == [700] * 3 + [710] * 2 + [720] * 3
    assert set(numbers(table, "radius", "m")) == {0.15}
    assert table.find("y") is None


def test_an_f25_sensor_beside_the_beam_has_its_y(read):
    table = read(F25.replace("5021, 300, 0, 0, 0", "5021, 300, 0, 0, 200"))
    assert numbers(table, "y", "m")[:3] == [0, 0, 0.2]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("5010,0,0,0,0", "5010,0,0,0,1", "row 3: .*not that of a metric file"),
        ("5020, 150", "5020, 5.91", "row 4: .*cannot be in mm"),
        (", 210.0", "", "row 12: the drop has 2 deflections"),
        ("5020,", "5019,", "row 9: a drop comes before"),
        ("  2, 710", "  x, 710", "row 10: .*not the number of a record"),
        ("720", "7x0", "row 12: pressure"),
    ],
)
def test_a_faulty_f25_file_is_refused(read, old, new, message):
    with pytest.raises(InputError, match=message):
        numbers(read(F25.replace(old, new)), "pressure", "kPa")


def test_an_f25_file_cut_short_is_reported(read):
    with pytest.warns(SweepWarning, match="counts 3 drops, but it holds 2"):
        read(F25.rpartition("5301")[0])


def test_basins_unfold_in_order_of_offset(read):
    table = read("Station,Drop,D12in (mil),d0_um,p_kPa\nA,1,10,400,700\nB,1,,500,710\n")
    assert table.find("drop").texts() == list("1122")
    assert table.find("sequence").texts() == list("1111")
    assert table.find("station").texts() == list("AABB")
    assert numbers(table, "x", "m") == [0, 0.3048] * 2
    assert table.find("u_z").texts() == ["0.4", "0.254", "0.5", ""]
    assert table.rows.tolist() == [2, 2, 3, 3]


def test_a_drops_coordinates_are_not_taken_for_the_sensors(read):
    with pytest.warns(SweepWarning, match="renamed"):
        table = read("X,Y,d0_um,d300_um\n5000,6000,400,300\n")
    assert numbers(table, "x", "m") == [0, 0.3]
    assert table.find("y") is None


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("d1_um,d2_um\n2,1\n", "too small to be offsets in mm"),
        ("d0_mil,d12_mil,d60_mil\n3,2,1\n", "too small to be offsets in mm"),
        ("d0,d300\n2,1\n", "unit is not stated"),
        ("d300_um,d0.3m_um\n2,1\n", "same offset"),
        ("d0_um,d300_um\n2,1\n2,x\n", "row 3: d300_um"),
    ],
)
def test_a_doubtful_basin_is_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_every_drop_of_a_real_f25_file_is_read(shared):
    path = shared("data/fwd/rijkswaterstaat.f25")
    drops = np.loadtxt([s for s in path.read_text().splitlines() if s[0] == " "], delimiter=",")
    table = read_table(path)
    assert [len(set(table.find(name).texts())) for name in ("drop", "station")] == [252, 63]
    assert numbers(table, "u_z", "um") == drops[:, 2:].ravel().tolist()
    assert numbers(table, "pressure", "kPa")[::9] == drops[:, 1].tolist()


def test_every_drop_of_a_real_basin_table_is_read(shared):
    path = shared("data/fwd/openpave_redbluff.csv")
    drops = np.loadtxt(path, delimiter=",", skiprows=1)
    table = long_form(read_table(path))
    assert numbers(table, "u_z", "mm") == drops[:, :7].ravel().tolist()
    assert numbers(table, "x", "m") == [0, 0.2, 0.3, 0.46, 0.61, 0.91, 1.525] * 63
    assert numbers(table, "h_1", "mm")[::7] == drops[:, 8].tolist()
