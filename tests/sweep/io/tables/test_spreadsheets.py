import csv
import io

import numpy as np
import pandas as pd
import pytest
from openpyxl import Workbook, load_workbook

from sweep.core.errors import InputError, SweepWarning
from sweep.io.tables import Overrides, export, read_table
from sweep.io.tables.export import csv_text, write_table
from sweep.io.tables.workbooks import choosing

DATA = [["load_kN", "settlement (mm)"], [10, 1.234], [20, "2,5"]]
FORMULAS = ["=1+1", "+A1", "-2+3", "@SUM(A1)", "-5", " =1"]


def save(path, **sheets):
    book = Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def test_a_table_is_found_behind_a_cover_sheet_and_margins(tmp_path):
    path = save(tmp_path / "t.xlsx", cover=[["Site"]], data=[[], *([None, *r] for r in DATA)])
    table = read_table(path)
    assert table.find("settlement").numbers("mm").tolist() == [1.234, 2.5]
    assert table.rows.tolist() == [3, 4]


def test_other_sheets_with_numbers_are_reported_and_can_be_chosen(tmp_path):
    path = save(tmp_path / "t.xlsx", A=DATA, B=[DATA[0], [1, 2], [3, 4]])
    with pytest.warns(SweepWarning, match='read the sheet "A", and skipped "B"'):
        assert read_table(path).find("load").texts() == ["10", "20"]
    assert read_table(path, Overrides(sheet="b")).find("load").texts() == ["1", "3"]
    with pytest.raises(InputError, match='no sheet "C"'):
        read_table(path, Overrides(sheet="C"))


@pytest.mark.parametrize("cell", [True, "#N/A", "=A2*2", pd.Timestamp("2024-01-02")])
def test_a_cell_without_a_stored_number_is_refused(tmp_path, cell):
    table = read_table(save(tmp_path / "t.xlsx", A=[*DATA, [30, cell]]))
    with pytest.raises(InputError, match="row 4: settlement"):
        table.find("settlement").numbers("mm")


@pytest.mark.parametrize("header", ["U", "U (%)"])
def test_a_cell_shown_as_a_percentage_is_divided_once(tmp_path, header):
    book = Workbook()
    book.active["A1"], book.active["A2"] = header, 0.57
    book.active["A2"].number_format = "0%"
    book.save(tmp_path / "t.xlsx")
    assert read_table(tmp_path / "t.xlsx").find("U").numbers("1").tolist() == [0.57]


def test_a_workbook_that_unpacks_too_far_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(choosing, "MAX_UNPACKED_BYTES", 100)
    with pytest.raises(InputError, match="unpacks to more"):
        read_table(save(tmp_path / "t.xlsx", A=DATA))


@pytest.mark.parametrize("dtype", [object, "string", "category"])
def test_csv_keeps_text_as_text_and_negative_numbers_as_numbers(dtype):
    frame = pd.DataFrame({"=name": pd.Series([*FORMULAS, "a\r=1"], dtype=dtype), "x": -1.5})
    before = frame.copy()
    rows = list(csv.reader(io.StringIO(csv_text(frame), newline="")))
    assert rows == [["'=name", "x"], *(["'" + t, "-1.5"] for t in FORMULAS), ["a\n=1", "-1.5"]]
    pd.testing.assert_frame_equal(frame, before)


def test_a_workbook_keeps_text_as_text_and_negative_numbers_as_numbers(tmp_path):
    texts = [*FORMULAS, "#N/A"]
    write_table(pd.DataFrame({"=name": texts, "x": -1.5, "n": -2}), tmp_path / "t.xlsx")
    names, *numbers = load_workbook(tmp_path / "t.xlsx").active.columns
    assert [(cell.value, cell.data_type) for cell in names] == [(t, "s") for t in ["=name", *texts]]
    assert [column[1].value for column in numbers] == [-1.5, -2]


@pytest.mark.parametrize("suffix", [".csv", ".XLSX"])
def test_an_export_reads_back_exactly(tmp_path, suffix):
    values = [0.1 + 0.2, 5e-324, -1.7976931348623157e308, 1.234, np.nan]
    values += np.random.default_rng(0).normal(size=50).tolist()
    frame = pd.DataFrame({"v": values, "name": "=풍화토"}).rename_axis("case")
    write_table(frame, tmp_path / f"t{suffix}")
    table = read_table(tmp_path / f"t{suffix}")
    assert [column.header for column in table.columns] == ["case", "v", "name"]
    assert set(table.find("name").texts()) == {"=풍화토"}
    present = table.take(~table.find("v").blanks())
    assert present.find("v").numbers("1").tolist() == frame.v.dropna().tolist()


def test_a_refused_export_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch):
    path = tmp_path / "t.xlsx"
    path.write_text("old")
    monkeypatch.setattr(export, "SHEET_ROWS", 3)
    with pytest.raises(InputError, match="do not fit on a sheet"):
        write_table(pd.DataFrame({"x": [1, 2, 3]}), path)
    with pytest.raises(InputError, match="at most 32,767 characters"):
        write_table(pd.DataFrame({"x": ["a" * 40_000]}), path)
    with pytest.raises(InputError, match=r"\.csv or \.xlsx"):
        write_table(pd.DataFrame({"x": [1]}), tmp_path / "t.doc")
    with pytest.raises(InputError, match="cannot write"):
        write_table(pd.DataFrame({"x": [1]}), tmp_path / "absent" / "t.csv")
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("t.xlsx", "old")]
