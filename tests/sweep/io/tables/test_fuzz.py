"""Whatever is fed to a parser, the outcome is the right value or an InputError."""

import csv
import io
import random
import zipfile
from contextlib import suppress
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pytest

from sweep import InputError
from sweep.analysis.plate_test.analysis import analyse
from sweep.core.units import conversion_factor, tidy
from sweep.io.tables import Overrides, chainages, long_form, read_table
from sweep.io.tables.cells import Cells
from sweep.io.tables.dates import read_date
from sweep.io.tables.headers import split_header
from sweep.io.tables.missing import readings
from sweep.io.tables.numerals import is_missing, is_word, scan, tidy_all
from sweep.io.tables.plain_text import plain_columns
from tests.sweep.io.tables.advice import said
from tests.sweep.io.tables.sheets import Page, save

FILES = Path(__file__).parents[3] / "fixtures" / "field_files"
PIECES = [
    *'0019.,;-+eE \t\n"#/:()',
    "999",
    "1e308",
    "mm",
    "kN",
    "Max",
    "Test 2",
    "\n\n",
    "², ",
    "하",
]


def texts(seed, pieces, count, longest):
    draw = random.Random(seed)
    return ["".join(draw.choices(pieces, k=draw.randint(0, longest))) for _ in range(count)]


def mutated(text, draw):
    for _ in range(draw.randint(1, 4)):
        lines, at = text.split("\n"), draw.randrange(len(text) + 1)
        line = draw.randrange(len(lines))
        text = draw.choice(
            [
                text[:at] + draw.choice(PIECES) + text[at + draw.randint(0, 3) :],
                text[:at] + text[at + draw.randint(1, 30) :],
                "\n".join([*lines[:line], draw.choice(lines), *lines[line + draw.randint(0, 1) :]]),
            ]
        )
    return text


def read_everything(path):
    with said(), suppress(InputError):
        analyse(path, 0.3, 0.3, Overrides())
    with said(), suppress(InputError):
        for column in long_form(read_table(path)).columns:
            assert not np.isinf(readings(column, column.unit or "1")).any()


@pytest.mark.parametrize("seed", range(3))
def test_a_damaged_text_file_is_read_or_refused(tmp_path, seed):
    draw = random.Random(seed)
    for sample in sorted(FILES.glob("*/*")):
        for _ in range(8 * (sample.suffix not in (".toml", ".xlsx"))):
            path = tmp_path / f"t{sample.suffix}"
            path.write_text(mutated(sample.read_text(encoding="utf-8"), draw), encoding="utf-8")
            read_everything(path)


@pytest.mark.parametrize("suffix", [".xlsx", ".ods", ".xls"])
def test_a_damaged_workbook_is_read_or_refused(tmp_path, suffix):
    rows = [["Load", "Settlement (mm)"], ["", "1", "2"], [5, 1, 1], [9, 2, 2], [12, 3, 3]]
    page = Page(rows, [(0, 0, 1, 2)], {3}, {0: "kN"})
    data, draw = save(path := tmp_path / f"t{suffix}", page).read_bytes(), random.Random(0)
    for _ in range(60):
        if suffix == ".xls":
            at = draw.randrange(512, 2500)
            path.write_bytes(data[:at] + draw.randbytes(2) + data[at + 2 :])
        else:
            with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(path, "w") as new:
                for name in old.namelist():
                    text = old.read(name).decode()
                    if name in ("content.xml", "xl/worksheets/sheet1.xml"):
                        at = draw.choice([i for i, sign in enumerate(text) if sign.isdigit()][-60:])
                        text = text[:at] + draw.choice(["", "-1", "99999", "x"]) + text[at + 1 :]
                    new.writestr(name, text)
        read_everything(path)


@pytest.mark.parametrize("marks", ["", ".", ","])
@pytest.mark.parametrize("copies", [1, 600])
def test_numbers_parsed_in_bulk_are_those_parsed_one_by_one(marks, copies):
    pieces = [*"00123456789..,,-+e '", "000", " mm", " kN/m2", "%", "\N{MINUS SIGN}", "n/a", "ab"]
    cells = texts(copies, pieces, 12_000 // copies, 6)
    cells += ["-0.0", "0.125", "1.125", "-1,234.5 mm", "123456789.012345", "0.1234567890123456789"]
    packed, cells = Cells.of(cells * copies), cells * copies
    expected = [numeral.value(marks) if (numeral := scan(cell)) else np.nan for cell in cells]
    assert [*map(repr, packed.figures(marks).tolist())] == [*map(repr, expected)]
    assert packed.where(lambda kind: kind.blank).tolist() == [*map(is_missing, cells)]
    assert packed.where(lambda kind: kind.word).tolist() == [*map(is_word, cells)]


def test_rounding_in_bulk_is_exact():
    draw = np.random.default_rng(0)
    values = draw.normal(size=50_000) * 10.0 ** draw.integers(-25, 25, 50_000)
    values = np.r_[values, np.round(values, 3) * 0.001, 0, 1e-3, 1000, 0.1 + 0.2, 5e-324]
    assert tidy_all(values).tolist() == [*map(tidy, values.tolist())]


def test_plain_text_is_cut_as_the_csv_module_cuts_it():
    cut = 0
    for first, second in zip(
        *(texts(seed, [*'a1,, \té"', '"a",', '"1 "'], 4000, 5) for seed in (1, 2)), strict=True
    ):
        block = f"{first}\n{second}\n"
        if columns := plain_columns(block, 2, ","):
            rows = [
                [cell.strip() for cell in row or [""]]
                for row in csv.reader(io.StringIO(block), strict=True)
            ]
            found = [Cells.joined([packed]).tolist() for packed in columns.values()]
            assert found == [[*column] for column in zip(*rows, strict=True)]
            cut += 1
    assert cut > 300


def test_any_moment_is_read_back():
    draw = random.Random(0)
    forms = ["%Y-%m-%d %H:%M:%S", "%d.%m.%Y %H:%M:%S", "%d %b %Y, %I:%M:%S %p", "%Y%m%d_%H:%M:%S"]
    for _ in range(2000):
        seconds = draw.randrange(10**9, 5 * 10**9)
        moment = datetime(1899, 12, 30) + timedelta(seconds=seconds)
        written = read_date(moment.strftime(draw.choice(forms)))
        assert 86_400 * written.days[0] + written.seconds == seconds


def test_no_text_breaks_the_small_parsers():
    pieces = [
        *PIECES,
        "2024",
        "03",
        "mar",
        "pm",
        "년",
        "x",
        "10^",
        "ton",
        "ft2",
        "km",
        "*",
        "^",
        "٣",
    ]
    for text in texts(0, pieces, 6000, 7):
        read_date(text)
        stations = chainages([text])
        assert stations is None or "+" in text
        with said(), suppress(InputError):
            assert conversion_factor(split_header(f"a ({text})")[1] or "m", "m") > 0


@pytest.mark.parametrize("form", ["{},{},{}", '"{}","{}","{}"', "  {}   {} {}", '{},{},"a\n{}"'])
def test_a_table_of_many_blocks_keeps_its_numbers_and_rows(tmp_path, form):
    values = np.random.default_rng(0).normal(size=20_000).round(6).tolist()
    lines = [
        form.format(index, value, f"{index * 7919:x}a1b2") for index, value in enumerate(values)
    ]
    header = "n  v  id" if form.startswith(" ") else "n,v,id"
    (tmp_path / "t.csv").write_text("\n".join([header, *lines[:15_000], "", *lines[15_000:]]))
    table = read_table(tmp_path / "t.csv")
    assert table.require("v").numbers("1").tolist() == values
    assert table.rows[-1] == 3 + 19_999 * (1 + form.count("\n"))
