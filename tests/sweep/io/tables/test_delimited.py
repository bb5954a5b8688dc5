import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sweep.core.errors import InputError, SweepWarning
from sweep.io.tables import downward_positive, formats, limits, read_table

pytestmark = pytest.mark.filterwarnings("error::sweep.core.errors.SweepWarning")

HEAD, BODY = "load_kN,settlement_mm\n", "10,0.5\n20.5,1.25\n"
CLEAN = HEAD + BODY
EXPECTED = [[10, 20.5], [0.5, 1.25]]


@pytest.fixture
def read(tmp_path):
    def write_and_read(content):
        path = tmp_path / "t.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_table(path)

    return write_and_read


def values(table):
    wanted = {"load": "kN", "settlement": "mm"}
    return [table.require(n).numbers(unit, measured=True).tolist() for n, unit in wanted.items()]


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace(",", "\t").encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", ";"),
        CLEAN.replace(",", " | "),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", "\t").replace(".", ","),
        "Load, kN;Settlement, mm\n10,0;0,5\n20,5;1,250\n",
        HEAD + '10,"0,5"\n"20,5" ,"1,25"\n',
        "sep=;\n" + CLEAN.replace(",", ";"),
        CLEAN.replace("\n", ",\n\n , \n"),
        "# " + CLEAN + "\x1a",
        "SETTLEMENT (MM),note,Load [KN]\n0.5,a;b,10\n1.25,c;d,20.5",
        "load,settlement\nkN,mm\n" + BODY,
        "n,load,settlement\n,(N),[cm]\n1,1e4,0.05\n2,2.05E+04,.125\n",
        "load,settlement\n10 kN,0.5mm\n20500 N,1.25 mm\n",
        HEAD + "\uff11\uff10,0.5\n+20.5,1.25\n",
    ],
)
def test_other_spellings_give_the_same_numbers(read, content):
    assert values(read(content)) == EXPECTED


@pytest.mark.parametrize(
    ("content", "report"),
    [
        ("Plate test, site 4\n\n" + CLEAN, "row 1: above the header"),
        ("Project,A96\nDiameter,300\nBy,AB\n" + CLEAN, "rows 1-3: above the header"),
        ("Applied,Measured\nload,settlement\nkN,mm\n" + BODY, "row 1: above the header"),
        (HEAD + "10,0.5\nSecond day,\n20.5,1.25\n", "row 3: a note"),
        (HEAD + "# gauge, reset\n" + BODY, "row 2: a note"),
        (HEAD + "10,0.5\n" + HEAD + "20.5,1.25\n", "row 3: a repeat"),
        ("n," + HEAD + "1,10,0.5\n2,20.5,1.25\nTotal,30.5,1.75\n", "row 4: totals"),
        ("," + HEAD + "0,10,0.5\n1,20.5,1.25\n", "column 1: no name"),
        ("load_kN,settlement_mm,note\n10,0.5,x\n20.5,1.25\n", "too few cells in row 3"),
    ],
)
def test_what_is_left_out_is_reported(read, content, report):
    with pytest.warns(SweepWarning, match=rf"t\.csv: .*{report}"):
        assert values(read(content)) == EXPECTED


@pytest.mark.parametrize(
    ("page", "note"),
    [("cp1252", "Größe"), ("cp1252", "8°C \N{MICRO SIGN}m"), ("cp949", "풍화토"), ("cp949", "㎜")],
)
def test_a_code_page_is_read_and_named(read, page, note):
    with pytest.warns(SweepWarning, match=page):
        table = read(f"note,load_kN\n{note},1\n".encode(page))
    assert table.find("note").texts() == [note]


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("a,b\n1.234,1\n", [1.234]),
        ("a;b\n1.234;0.5\n", [1.234]),
        ("a;b\n1,234;0,5\n", [1.234]),
        ("a;b\n1,234;1.5\n0,25;1.5\n", [1.234, 0.25]),
        ("a;b\n1.234;1\n2.345,5;1\n", [1234, 2345.5]),
        ('a,b\n"1,234",1\n"2,345.5",1\n', [1234, 2345.5]),
        ("a;b\n1\N{NO-BREAK SPACE}234,5;1\n\N{MINUS SIGN}2;1\n", [1234.5, -2]),
    ],
)
def test_the_file_settles_its_own_decimal_mark(read, content, expected):
    assert read(content).find("a").numbers("m").tolist() == expected


@pytest.mark.parametrize(
    "content",
    [
        "a;b\n1.234;1\n",
        "a;b\n1,234;1\n",
        "a;b\n1.234;0,5\n",
        "a\tb\n1.234\t0,5\n",
        "a\tb\n1,234\t1\n",
        'a,b\n"1,234",0.5\n',
    ],
)
def test_a_mark_that_could_be_either_is_refused(read, content):
    with pytest.raises(InputError, match=r"row 2: a .* decimal or thousands"):
        read(content).find("a").numbers("m")


@pytest.mark.parametrize("row", [2, 4])
@pytest.mark.parametrize(
    "cell", ["1.2.5", "", "nan", "inf", "1e999", "#DIV/0!", "about 3", "1_0", "10³", "1 2", "3 cm"]
)
def test_a_bad_cell_is_refused_by_row_and_column(read, cell, row):
    content = HEAD + (f"5,{cell}\n" + BODY if row == 2 else BODY + f"30,{cell}\n")
    with pytest.raises(InputError, match=rf"t\.csv, row {row}: settlement_mm "):
        values(read(content))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        (HEAD, "no data under the header"),
        (BODY, "no header"),
        (HEAD + "10,0,5\n", "row 2: there are 3 cells"),
        (HEAD + '10,"0.5\n20,1\n', "row 2: a quote mark is not closed"),
        ("load_kN,settlement_mm\nkN,cm\n" + BODY, "header says .mm. and the units row .cm."),
        ("load_kN,settlement\n1,5 mm\n2,6\n", "row 3: .* has no unit"),
        (b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR\x01" * 3, "not a text file"),
        (b"\xd0\xcf\x11\xe0", r"old \.xls"),
        (b"PK\x03\x04 cut short", "damaged"),
    ],
)
def test_a_broken_file_is_refused(read, content, message):
    with pytest.raises(InputError, match=rf"t\.csv.*{message}"):
        values(read(content))


def test_ditto_marks_that_swallow_a_row_are_reported(read):
    with pytest.warns(SweepWarning, match="row 2: a quoted cell runs over several lines"):
        read('a,b,note\n1,2,"\n3,4,"\n')


def test_size_limits(read, monkeypatch):
    monkeypatch.setattr(limits, "MAX_CELLS", 5)
    with pytest.raises(InputError, match=r"t\.csv: .*limit of 5 cells"):
        read(CLEAN)
    monkeypatch.setattr(formats, "MAX_FILE_BYTES", 5)
    with pytest.raises(InputError, match=r"t\.csv: .*larger than the limit"):
        read(CLEAN)


def test_tables_of_text_and_of_one_column(read):
    assert read("case,criterion\nA,tresca\nB,von_mises\n").find("case").texts() == ["A", "B"]
    assert read("E_1\n10\n20\n").find("E_1").numbers("MPa").tolist() == [10, 20]
    assert read("case,E\n#1,5\n007,6\nmean,7\n").find("case").texts() == ["#1", "007", "mean"]


def test_a_named_row_without_values_is_refused_not_dropped(read):
    with pytest.raises(InputError, match="row 3: E is blank"):
        read("case,E\nA,5\nB,\n").find("E").numbers("MPa")


def test_blank_readings_can_be_skipped_and_keep_their_rows(read):
    table = read(HEAD + "5,\n\n10,0.5\n15,n/a\n20.5,1.25\n")
    with pytest.warns(SweepWarning, match="blank readings in rows 2, 5"):
        table = table.without_blanks([table.find("settlement")])
    assert values(table) == EXPECTED
    assert table.rows.tolist() == [4, 6]


def test_only_settlement_negative_throughout_is_reversed():
    with pytest.warns(SweepWarning, match="here: recorded as negative throughout"):
        assert downward_positive(np.array([0, -1.0, -2]), "here").tolist() == [0, 1, 2]
    for kept in ([1.0, 2], [-1.0, 2], [1.0, -2], [0.0, 0]):
        assert downward_positive(np.array(kept), "here").tolist() == kept


@given(st.text('ab1.,;"\n\t -#(m)', max_size=60))
def test_any_text_is_read_or_refused(tmp_path_factory, text):
    path = tmp_path_factory.getbasetemp() / "any.csv"
    path.write_text(text)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SweepWarning)
        try:
            table = read_table(path)
            assert all(
                np.isfinite(c.numbers(c.unit or "1")).sum() == len(table) for c in table.columns
            )
        except InputError as error:
            assert str(error).startswith(str(path))
