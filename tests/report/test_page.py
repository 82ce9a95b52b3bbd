"""The report, in headless Chromium."""

import os
import random
import shutil
from pathlib import Path

import numpy as np
import pytest
from selenium import webdriver
from selenium.webdriver.support.select import Select

import masw_dist
from masw_dist import NoDesignError
from tests.conftest import SMALL

FLAGS = "headless disable-gpu disable-quic no-first-run disable-background-networking disable-component-update"
SET = """
for (const [id, value] of Object.entries(arguments[0])) {
  document.getElementById(id).value = value;
  document.getElementById(id).dispatchEvent(new Event("input", { bubbles: true }));
}
return [document.getElementById("answer").dataset.design, document.getElementById("size").textContent];
"""


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if not (program and shutil.which("chromedriver")):
        (pytest.fail if os.environ.get("MASW_REQUIRE_BROWSER") else pytest.skip)("needs Chromium and chromedriver")
    options = webdriver.ChromeOptions()
    options.binary_location = program
    own = [f"user-data-dir={tmp_path_factory.mktemp('chromium')}", "disable-sync", "disable-dev-shm-usage"]
    for flag in [*FLAGS.split(), *own, *["no-sandbox"] * (os.geteuid() == 0)]:
        options.add_argument(f"--{flag}")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver"))) as driver:
        yield driver


@pytest.fixture
def page(browser):
    def opened(run, **asked):
        browser.get(run.report("page.html", **asked).resolve().as_uri())
        return browser

    yield opened
    assert browser.get_log("browser") == []
    assert browser.execute_script("return performance.getEntriesByType('resource').length") == 0


def text(browser, name):
    return browser.find_element("id", name).text


@pytest.mark.parametrize(
    ("settings", "asked"),
    [
        ("", {}),
        ("", {"scale": "feasible", "where": "design LIKE '0%'"}),
        ("", {"power_type": "combined", "delta": [0.8, 0.6], "scale": "frontier"}),
        ("cost.switch=3 cost.arm=[0,1,5] search.keep=frontier test.correction=dunnett", {}),
        ("space.arms=2 test.delta=0.9 space.clusters=3..6", {"alpha": 0.01}),
        ("search.method=exact ray.workers=0", {}),
    ],
)
def test_the_controls_pick_the_design_that_best_does(page, settings, asked):
    run, draw = masw_dist.run(*SMALL.split(), *settings.split()), random.Random(settings)
    browser, seen = page(run, **asked), set()
    for _ in range(10):
        w, criterion = draw.choice([0, 1, draw.random(), draw.random() ** 4]), draw.choice("DAE")
        power = draw.choice([0, 0.8, round(draw.uniform(0.3, 0.99), 4)])
        design, words = browser.execute_script(SET, {"w": w, "criterion": criterion, "power": power})
        try:
            row = run.best(w, criterion, power=power, **asked)[0]
        except NoDesignError:
            assert design == "" and "No design" in text(browser, "problem")
            continue
        assert (design, f"m = {row['m']}:" in words, "proved optimal" in words) == (row["design"], True, row["proved"])
        seen.add(design)
    assert len(seen) > 2


def test_a_reader_can_type_choose_and_click(page, small_run):
    browser = page(small_run, reference="0012|0112|0122", reference_m=8)
    browser.find_element("id", "power").clear()
    assert browser.find_element("id", "power").send_keys("0.7") is None and not text(browser, "problem")
    Select(browser.find_element("id", "criterion")).select_by_value("E")
    browser.find_elements("css selector", "#admissible tbody tr")[-1].click()
    row = small_run.best(0, "E", power=0.7, reference="0012|0112|0122", reference_m=8)[0]
    assert "".join(cell.text for cell in browser.find_elements("css selector", "#allocation td")) == row[
        "design"
    ].replace("|", "")
    assert f"{row['change_cost']:+.1%}" in text(browser, "figures")
    for phrase in ("One-sided", "Bonferroni", "0.05 within a cluster-period", "at least 0.7", "largest variance"):
        assert phrase in text(browser, "methods")


def test_the_power_curves_are_what_evaluate_gives_at_each_icc(page):
    settings = [*SMALL.split(), "model.cac=0.8", "model.iac=0.3", "model.variance=2", "space.gap=1", "space.periods=6"]
    data = page(masw_dist.run(*settings, "test.power=0")).execute_script("return data")
    for index in (0, -1):
        row, curves = data["designs"][index], data["curves"]
        for step in (0, 9, -1):
            (expected,) = masw_dist.evaluate(
                row["design"], *settings, f"space.m={row['m']}", f"model.icc={curves['iccs'][step]}"
            )
            drawn = np.array(curves["powers"][index])[:, step]
            assert drawn == pytest.approx([expected["power_1"], expected["power_2"]], abs=6e-6)


def test_a_users_text_stays_text(page, small_run):
    where = "design <> '</script><h1 id=extra>&amp;'"
    browser = page(small_run, where=where)
    assert where in text(browser, "methods") and not browser.find_elements("id", "extra")
    assert "<h1" not in small_run.best(where=where)._repr_html_()


def test_a_run_without_delta_or_without_a_powered_design_still_has_a_page(page):
    browser = page(masw_dist.run("experiment=two_arms"))
    assert not browser.find_element("id", "power").is_enabled() and "proved optimal" in text(browser, "size")
    assert "The highest is" in text(page(masw_dist.run(*SMALL.split(), "test.power=0.99999"), force=True), "problem")


def test_figures_are_saved_in_three_formats_and_nothing_else_is_replaced(masw, small_run):
    shutil.copytree(small_run.folder, "run")
    assert masw("report run --figures figures").out.strip() == str(Path("run/report.html").resolve())
    starts = {"png": b"\x89PNG", "svg": b"<?xml", "pdf": b"%PDF"}
    for name in ("frontier", "allocation", "power"):
        assert all(Path(f"figures/{name}.{form}").read_bytes().startswith(start) for form, start in starts.items())
    assert masw("report run").code == 0
    Path("run/report.html").write_text("mine")
    assert masw("report run").refuses("--force") and Path("run/report.html").read_text() == "mine"
