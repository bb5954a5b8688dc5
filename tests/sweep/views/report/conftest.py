import pytest


@pytest.fixture
def opened(browser, tmp_path):
    """Open a cube's report. The test fails if the page logs, fails, alerts or fetches anything."""
    from sweep.views.report import write_report

    path, faults = tmp_path / "report.html", []
    page = browser.new_page(viewport={"width": 1100, "height": 900}, offline=True)
    page.on("console", lambda message: faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda request: request.url == path.as_uri() or faults.append(request.url))

    def open_report(cube, **options):
        write_report(cube, path, **options)
        page.goto(path.as_uri())
        return page

    yield open_report
    page.close()
    assert faults == []
