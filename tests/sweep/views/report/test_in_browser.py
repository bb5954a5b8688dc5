import re

import numpy as np
import pytest

import sweep
from tests import drawn_cubes as cubes
from tests.toy_models import toy_arithmetic

# The colour of the topmost band at each of some places, found by the browser's own geometry.
BANDS_AT = """(figure, places) => {
  const bands = [...figure.querySelectorAll(".band")];
  const box = bands[0].getBBox();
  return places.map(([u, v]) => bands.findLastIndex((band) =>
    band.isPointInFill(new DOMPoint(box.x + u * box.width, box.y + v * box.height))));
}"""


def size_of(locator):
    return locator.evaluate("e => { const b = e.getBBox(); return [b.x, b.y, b.width, b.height] }")


def test_a_slider_changes_the_figure_and_others_follow(opened):
    page = opened(cubes.widening())
    first, last = page.locator("figure").first, page.locator("figure").last
    before = first.locator(".chart").screenshot()
    assert first.locator("output").inner_text() == "4 m"
    first.get_by_role("slider", name="added_width").press("ArrowRight")
    assert first.locator("output").inner_text() == "6 m"
    assert first.locator(".chart").screenshot() != before
    last.get_by_text("6 m", exact=True).wait_for()
    # The fill runs from the old crest edge to the new toe, on a section 20 m wide and 10 m deep.
    *_, width, height = size_of(first.locator(".band").first)
    assert width / height == pytest.approx(2, rel=1e-3)
    assert size_of(first.locator(".fill"))[2:] == pytest.approx(
        [width * 0.7, height * 0.4], rel=1e-2
    )


@pytest.mark.parametrize("closer", [False, True])
def test_the_bands_agree_with_the_cube_and_its_gaps_stay_blank(opened, closer):
    rng = np.random.default_rng(0)
    cube = cubes.layered()[["sigma_z"]]
    cube.sigma_z.values = rng.uniform(-40, 90, cube.sigma_z.shape) * cube.h_1.values[:, None, None]
    cube.sigma_z.loc[{"x": 1, "z": 2}] = np.nan
    figure = opened(cube).locator("figure").first
    figure.get_by_role("slider").press("Home")
    figure.get_by_role("checkbox").set_checked(closer)
    texts = figure.locator(".level").all_text_contents()
    levels = np.array([float(text.replace("\N{MINUS SIGN}", "-")) for text in texts])
    assert (levels[-1] <= 50) == closer

    values = cube.sigma_z.isel(h_1=0).values
    nodes = [(i, j) for i in range(1, 12) for j in range(1, 8)]
    found = figure.evaluate(BANDS_AT, [[i / 12, j / 8] for i, j in nodes])
    checked = 0
    for (i, j), band in zip(nodes, found, strict=True):
        if np.isnan(values[i, j]):
            assert band == -1
        elif (
            np.isfinite(values[i - 1 : i + 2, j - 1 : j + 2]).all()
            and abs(levels - values[i, j]).min() > 0.5
        ):
            assert band == np.searchsorted(levels, values[i, j]) - 1
            checked += 1
    assert checked > 50 and "Blank areas have no result" in figure.inner_text()


def test_the_pointer_reads_the_value_at_the_sliders(opened):
    page = opened(cubes.layered())
    profile = page.locator("figure").nth(1)
    profile.get_by_role("slider", name="x").press("ArrowRight")
    line = profile.locator(".line").last
    line.scroll_into_view_if_needed()
    box = line.bounding_box()
    page.mouse.move(box["x"] + box["width"] - 6, box["y"] + 6)
    told = profile.locator(".readout").inner_text()
    assert told.startswith("1.5 m") and told.endswith("z (m): 0")
    assert float(re.search(r"kPa\): ([\d.]+)", told)[1]) == pytest.approx(150 * np.exp(-0.25), 1e-4)


@pytest.mark.filterwarnings("ignore::sweep.SweepWarning")
def test_more_cases_than_curves_are_reached_by_a_slider(opened):
    results = {"sigma_z": lambda c: c.case * c.z}
    cube = cubes.synthetic("mine", results, case=range(1, 21), z=np.arange(5.0))
    figure = opened(cube).locator("figure").first
    first = size_of(figure.locator(".line"))[2]
    figure.get_by_role("slider", name="case").press("End")
    assert size_of(figure.locator(".line"))[2] / first == pytest.approx(20, rel=0.01)


def test_a_tunnel_shows_its_overstressed_ring(opened):
    figure = opened(cubes.tunnel()).locator("figure").first
    opening, ring = (size_of(figure.locator(part)) for part in (".opening", ".overstressed"))
    assert np.divide(ring[2:], opening[2:]) == pytest.approx(5 / 3, rel=1e-2)


def test_a_sampled_cube_has_its_sensitivity(opened):
    section = opened(cubes.sampled("saltelli"), at={"x": 2}).locator("#sensitivity")
    rows = [row.split("\t") for row in section.locator("tbody tr").all_inner_texts()]
    assert [row[0] for row in rows] == ["slope", "offset"]
    assert [float(row[1]) for row in rows] == pytest.approx([0.8, 0.2], abs=0.03)
    assert "95 % interval" in section.inner_text() and section.locator(".bars").count() > 0


@pytest.mark.filterwarnings("ignore::sweep.SweepWarning")
def test_hostile_text_stays_text_in_a_fit(opened):
    title = '</title><script>alert("title")</script>'
    page = opened(cubes.fitted(), title=title)
    assert page.title() == title == page.locator("h1").inner_text()
    assert page.locator("img, b").count() == 0 and page.locator("script").count() == 2
    assert page.locator("#fit tbody td:first-child").all_inner_texts() == cubes.HOSTILE
    assert "The line is <b>straight</b>." in page.locator("#model").inner_text()
    figure = page.locator("figure").first
    before = figure.locator(".chart").inner_html()
    figure.get_by_role("slider").press("ArrowRight")
    assert figure.locator("output").inner_text() == cubes.HOSTILE[1]
    assert figure.locator(".chart").inner_html() != before


def test_an_unfinished_cube_says_so_and_its_blank_views_too(opened, tmp_path):
    with pytest.warns(sweep.SweepWarning, match="60 %"):
        page = opened(cubes.unfinished(tmp_path / "a.zarr"))
    assert "105 of its 175 points (60 %)" in page.locator("#unfinished").inner_text()
    figure = page.locator("figure").first
    figure.get_by_role("slider").press("End")
    assert "no result at these values" in figure.inner_text()


def test_a_design_chart_and_its_probabilities_are_drawn(opened):
    given = {"a": {"normal": [0, 1]}, "b": {"normal": [0, 1]}, "c": {"design": [1, 6]}}
    config = {"model": toy_arithmetic, "parameters": given | {"d": [0, 1, 2, 3]}}
    config |= {"reliability": {"failure": "a + b + d > c"}}
    with pytest.warns(sweep.SweepWarning, match="2 infeasible"):
        cube = sweep.design(config | {"design": {"minimise": "c", "require": "beta >= 3"}})
    page = opened(cube)
    words = " ".join(page.locator("figure").first.locator("svg text").all_text_contents())
    assert "governed by beta >= 3" in words
    assert "nearest miss" in words
    assert page.get_by_text("none (nearest 6)").count() == 2
