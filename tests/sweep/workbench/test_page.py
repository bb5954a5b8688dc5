"""An engineer's jobs, done in the workbench in a real browser."""

import os
import re
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import sweep
from sweep.config.examples import FOLDER

pytestmark = pytest.mark.filterwarnings("ignore::sweep.SweepWarning")


@pytest.fixture
def page(browser, served, request):
    """The test fails if the page fails, alerts, or asks anything of another address.

    With SCREENSHOTS set to a folder, each test leaves a picture of its page there.
    """
    page, faults = browser.new_page(viewport={"width": 1400, "height": 900}), []
    own = (f"http://127.0.0.1:{served.port}/", "blob:")
    page.set_default_timeout(150_000)
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda asked: asked.url.startswith(own) or faults.append(asked.url))
    page.goto(served.url)
    page.wait_for_selector("#live svg")
    yield settled(page)
    if folder := os.environ.get("SCREENSHOTS"):
        page.screenshot(path=Path(folder) / f"{request.node.name}.png")
    page.close()
    assert faults == []


def settled(page):
    page.wait_for_selector("#shown[aria-busy=false]")
    return page


def start(page, choice):
    page.select_option("#start", choice)
    page.locator("#name").evaluate(
        "(box, name) => new Promise((done) => setInterval(() => box.value === name && done(), 20))",
        choice.partition(":")[2],
    )
    settled(page)


def put(page, name, kind, **entries):
    page.select_option(f"#kind-{name}", kind)
    for word, value in entries.items():
        page.get_by_label(f"{name}: {word}", exact=True).fill(str(value))
    settled(page)


def drop(page, path, role="data"):
    page.select_option("#role", role)
    page.set_input_files("#file", path)
    page.wait_for_selector(f"#columns-{role} :is(table, .note)")
    return settled(page).inner_text(f"#columns-{role}")


def run(page):
    assert not settled(page).inner_text("#fault")
    page.click("#run")
    page.wait_for_selector("#running", state="visible")
    page.wait_for_selector("#running", state="hidden")
    assert not page.inner_text("#fault")
    return page.inner_text("#outcome")


def downloaded(page, selector, folder):
    with page.expect_download() as started:
        page.click(selector)
    started.value.save_as(path := folder / started.value.suggested_filename)
    return path


def stored(page, served):
    return sweep.open_cube(
        served.folder / re.search(r"Stored as (\S+)\.", page.inner_text("#outcome"))[1]
    )


def test_a_widenings_settlement(page, served):
    assert "rigid base, at a depth of 11.5 m" in page.inner_text("#sketch")
    before = page.inner_html("#live svg")
    page.locator("#slider-height").fill("6")
    assert settled(page).inner_html("#live svg") != before
    assert "height = 6 m" in page.locator("#sketch svg").text_content()
    page.fill("#title", "<script>alert(1)</script>")
    run(page)
    config = downloaded(page, "#download", served.folder)
    assert sweep.run(config).equals(stored(page, served))
    assert stored(page, served).height == 6
    book = openpyxl.load_workbook(downloaded(page, "#workbook", served.folder))
    assert ("height", 6, "m") in [row[:3] for row in book.worksheets[1].values]
    assert "&lt;script&gt;alert" in downloaded(page, "#report", served.folder).read_text("utf-8")
    page.frame_locator("iframe").locator("#results svg").first.wait_for()
    assert not page.is_visible("#stale")
    page.fill("#value-height", "5")
    assert settled(page).is_visible("#stale")


def test_mistakes_are_shown_beside_their_fields_and_leave_no_old_picture(page):
    page.fill("#value-E_1", "1500000")
    assert "unusually" in settled(page).inner_text("[id='notes-parameters.E_1']")
    page.fill("#value-nu_1", "0,3")
    assert "not a number" in settled(page).inner_text("[id='notes-parameters.nu_1']")
    assert page.get_attribute("#value-nu_1", "aria-invalid") == "true"
    assert not page.is_visible("#live")
    page.fill("#value-nu_1", "0.3")
    page.fill("#value-E_1", "15000 kPa")
    assert not settled(page).locator(".error, .warning").count()
    page.fill("#value-h_2", "1,5")
    assert "not a number" in settled(page).inner_text("[id='notes-parameters.h_2']")


def test_from_the_keyboard_alone(page):
    def tab_to(wanted):
        for _ in range(200):
            page.keyboard.press("Tab")
            if page.evaluate("document.activeElement.id") == wanted:
                return
        pytest.fail(f"Tab never reaches {wanted}")

    unnamed = """[...document.querySelectorAll("input, select, textarea, button")].filter((e) =>
        !e.labels.length && !e.ariaLabel && !(e.tagName === "BUTTON" && e.textContent)).length"""
    assert page.evaluate(unnamed) == 0
    tab_to("slider-height")
    page.keyboard.press("ArrowRight")
    assert 4 < float(page.input_value("#value-height")) < 4.5
    tab_to("kind-unit_weight")
    page.keyboard.press("ArrowDown")
    assert page.evaluate("document.activeElement.id") == "kind-unit_weight"
    assert page.input_value("#value-unit_weight") == "10, 20, 40"
    tab_to("add-layer")
    page.keyboard.press("Enter")
    assert page.input_value("#value-h_3") == "5, 10, 20"
    tab_to("undo")
    page.keyboard.press("Enter")
    assert not settled(page).locator("#value-h_3").count()
    page.keyboard.press("Control+Enter")
    page.wait_for_selector("#outcome h2")


def test_from_a_plate_workbook_to_a_footing_with_its_interval(page, served, tmp_path):
    plates = pd.read_csv(FOLDER / "data" / "synthetic_plates.csv").assign(operator="AB")
    plates.to_excel(tmp_path / "plate tests.xlsx", index=False)
    start(page, "model:plate")
    read = drop(page, tmp_path / "plate tests.xlsx")
    assert re.search(r"settlement\s+settlement_mm", read)
    assert "Not read: operator" in read
    page.fill("#value-nu_1", "0.3")
    page.fill("#value-nu_2", "0.4")
    for name, high in (("E_1", 500), ("E_2", 100), ("h_1", 2)):
        put(page, name, "fit", low=high / 50, high=high)
    run(page)
    fit = stored(page, served)
    page.select_option("#predicted", "footing")
    page.click("#predict")
    page.wait_for_selector("#cases-draws")
    page.fill("#cases-draws", "200")
    answer = run(page)
    cube = stored(page, served)
    assert np.median(cube.E_2) == pytest.approx(float(fit.E_2), rel=0.02)
    assert cube.nu_2 == 0.4
    low, high = np.quantile(cube.settlement.values.reshape(200, -1)[:, 0], [0.025, 0.975])
    assert f"{low:.3g} to {high:.3g}" in answer


def test_a_survey(page, served):
    start(page, "model:layered_circle")
    read = drop(page, FOLDER / "data" / "synthetic_basins.csv")
    assert re.search(r"h_1\s+h_1_mm.*one fit for each\s+station", read, re.DOTALL)
    page.fill("#value-h_2", "300 mm")
    for name in ("E_1", "E_2", "E_3"):
        put(page, name, "fit")
    assert "rms (%)" in run(page)
    # The basins were made with these subgrades.
    found = stored(page, served).E_3
    np.testing.assert_allclose(found.sel(group=[0, 250]), [110, 45], rtol=0.05)
    page.click("#save")
    saved = page.wait_for_selector("#status:has-text('geosweep fit')").inner_text().split()[-1]
    assert sweep.fit(served.folder / saved).E_3.equals(found)


def test_a_design_with_a_required_reliability(page, served):
    start(page, "model:point_load")
    for name in ("x", "z"):
        page.select_option(f"#kind-{name}", "value")
    page.fill("#value-x", "0")
    put(page, "force", "normal", mean=500, sd=50)
    put(page, "z", "design", low=1, high=10)
    page.fill("#require", "beta >= 3.8")
    page.fill("#failure", "sigma_z > 20")
    assert "middle values" in settled(page).inner_text("#remark")
    run(page)
    # Under the load, Boussinesq's stress is 3 P / (2 pi z^2).
    exact = np.sqrt(3 * (500 + 3.8 * 50) / (2 * np.pi * 20))
    assert float(stored(page, served).z) == pytest.approx(exact, rel=0.005)


def test_layers_from_a_log_and_a_further_stage(page, tmp_path):
    (tmp_path / "log.csv").write_text("h (m),E (MPa),nu,notes\n2,30,0.3,a\n3,8,0.4,b\n4,60,0.3,c\n")
    assert re.search(r"E\s+E \(MPa\)", drop(page, tmp_path / "log.csv", "layers"))
    assert not page.locator("#value-E_1").count()
    assert "rigid base, at a depth of 9 m" in page.inner_text("#sketch")
    start(page, "example:settlement_widening")
    page.click("#add-stage")
    assert page.input_value("#value-start_3") == "90"
    assert not settled(page).inner_text("#fault")
