"""One headless Chromium for all the tests of the page."""

import os
import shutil

import pytest
from selenium import webdriver

from masw_dist.evaluation import cell_maps

FLAGS = "headless disable-gpu disable-quic no-first-run disable-background-networking disable-component-update"


@pytest.fixture(scope="package")
def browser(tmp_path_factory):
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if not (program and shutil.which("chromedriver")):
        (pytest.fail if os.environ.get("MASW_REQUIRE_BROWSER") else pytest.skip)("needs Chromium and chromedriver")
    options = webdriver.ChromeOptions()
    options.binary_location = program
    own = [
        f"user-data-dir={tmp_path_factory.mktemp('chromium')}",
        "window-size=1200,900",
        "disable-sync",
        "disable-dev-shm-usage",
    ]
    for flag in [*FLAGS.split(), *own, *["no-sandbox"] * (os.geteuid() == 0)]:
        options.add_argument(f"--{flag}")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver"))) as driver:
        yield driver


@pytest.fixture
def visit(browser):
    """Opens a file afresh. The page may log nothing and fetch nothing."""

    def opened(path, view=""):
        browser.get("about:blank")
        browser.get(path.resolve().as_uri() + view)
        return browser

    yield opened
    assert [line for line in browser.get_log("browser") if not line["message"].startswith("chrome://")] == []
    assert browser.execute_script("return performance.getEntriesByType('resource').length") == 0


@pytest.fixture
def page(visit, monkeypatch):
    monkeypatch.setattr(cell_maps, "_MOST_CELLS", 0)  # only the designs that are admissible at the page's own target
    return lambda run, **asked: visit(run.report("page.html", **asked))
