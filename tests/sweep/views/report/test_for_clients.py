"""What a client reads: the sketch, the title block, the labels, and the printed page."""

import re
from pathlib import Path

import numpy as np
import openpyxl
import pytest

import sweep
from sweep.io.tables import read_table

CONFIGS = Path(__file__).parents[4] / "configs"
BANK = {"height": 4, "unit_weight": 20, "crest_width": 10}
BANK |= {"left_slope_width": 6, "right_slope_width": 8, "E_1": 8, "nu_1": 0.3, "h_1": 10}
CONFIG = {
    "model": "embankment",
    "outputs": ["settlement", "doubled"],
    "derivatives": ["x"],
    "parameters": BANK | {"x": {"start": -20, "stop": 20, "num": 21}},
    "derived": {"doubled": "2 * settlement"},
}
WORDS = {
    "title": "Ramp <B>",
    "project": {"name": "=A12 junction", "author": "AB", "date": "2026-03-01"},
    "labels": {"doubled": "settlement, with creep"},
}


@pytest.fixture(scope="module")
def cube():
    return sweep.run(CONFIG | WORDS)


def test_the_sketch_is_to_scale_and_names_the_base(cube):
    figure = sweep.plot(cube, sketch=True)
    (axes,) = figure.axes
    (fill,) = (patch for patch in axes.patches if patch.get_gid() == "fill")
    assert axes.get_aspect() == 1
    np.testing.assert_allclose(fill.get_xy()[:4], [[-11, 0], [-5, -4], [5, -4], [13, 0]])
    assert {"h_1 = 10 m", "crest_width = 10 m", "height = 4 m"} <= {
        t.get_text() for t in axes.texts
    }
    for drawn in (figure, sweep.plot(cube)):
        assert "rigid base, at a depth of 10 m" in " ".join(t.get_text() for t in drawn.texts)


@pytest.mark.parametrize(
    ("name", "label"),
    [
        ("settlement", "settlement (mm)"),
        ("doubled", "settlement, with creep (mm)"),
        ("d_settlement_d_x", "slope of settlement along x (mm/m)"),
    ],
)
def test_settlement_points_down_under_its_fill_and_is_named_in_words(cube, name, label):
    curves, load = sweep.plot(cube, name).axes
    assert (curves.get_ylabel(), curves.yaxis_inverted()) == (label, True)
    assert [patch.get_gid() for patch in load.patches] == ["fill"]


def test_words_change_without_computing_again(tmp_path):
    before = sweep.run(CONFIG, tmp_path / "c").config_hash
    after = sweep.run(CONFIG | WORDS, tmp_path / "c")
    assert (after.config_hash, "Ramp <B>" in after.config) == (before, True)
    with pytest.raises(sweep.InputError, match=r'labels.setlement: .*Did you mean "settlement"'):
        sweep.run(CONFIG | {"labels": {"setlement": "s"}})
    with pytest.raises(sweep.InputError, match=r"project: auther: unknown key"):
        sweep.run(CONFIG | {"project": {"auther": "AB"}})


def test_a_report_has_its_block_and_sketch_and_prints_on_a4(opened, cube):
    page = opened(cube, project={"checker": "CD"})
    assert page.inner_text("h1") == "Ramp <B>"
    assert page.locator(".project dd").all_inner_texts() == [
        "=A12 junction",
        "AB",
        "CD",
        "2026-03-01",
    ]
    assert "rigid base, at a depth of 10 m" in page.inner_text("header")
    assert page.locator("#sketch .fill, #sketch .base").count() == 2
    sizes = re.findall(rb"/MediaBox \[0 0 (\d+)\S* (\d+)", page.pdf(prefer_css_page_size=True))
    np.testing.assert_allclose(np.array(sizes, int), [[595, 842]] * len(sizes), atol=1)
    assert sizes
    page.emulate_media(media="print")
    # 182 mm, between the margins.
    page.set_viewport_size({"width": 688, "height": 900})
    assert page.evaluate("document.documentElement.scrollWidth") <= 688


def test_a_survey_is_titled_by_its_file_and_gives_rms_as_the_terminal_does(geosweep, tmp_path):
    printed = geosweep(
        "fit", CONFIGS / "fit_basins.toml", "-o", tmp_path / "f", "--set", 'title=""'
    )
    geosweep("report", tmp_path / "f", "-o", tmp_path / "f.html")
    page = (tmp_path / "f.html").read_text("utf-8")
    assert "<h1>Back-analysis of E_1, E_2, E_3 from synthetic_basins.csv</h1>" in page
    first = re.search(r"rms \(%\)\n.* (\S+)\n", printed.out)[1]
    assert re.search(rf"rms \(%\)</th>.*?>{first}</td></tr>", page, re.DOTALL)


@pytest.mark.filterwarnings("error::sweep.SweepWarning")
def test_a_workbook_holds_the_model_and_the_fixed_inputs(geosweep, tmp_path):
    sweep.run(CONFIG | WORDS, tmp_path / "c")
    assert geosweep("query", tmp_path / "c", "-o", tmp_path / "c.xlsx").status == 0
    sheet = openpyxl.load_workbook(tmp_path / "c.xlsx").worksheets[1]
    rows = {
        name.value: (value.value, unit.value, value.data_type) for name, value, unit, _ in sheet
    }
    assert rows["model"][0] == "embankment"
    assert (rows["h_1"], rows["project.name"]) == ((10, "m", "n"), ("=A12 junction", None, "s"))
    assert len(read_table(tmp_path / "c.xlsx")) == 21
