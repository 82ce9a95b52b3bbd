"""The page as people use it: by mouse, by keyboard, through its address and on paper."""

from itertools import pairwise

import pytest
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.support.wait import WebDriverWait

import masw_dist
from tests.conftest import SMALL
from tests.report.browsing import ask, text, view

A4_WIDTH = 718  # pixels, within margins of 1 cm
CENTRE = """
const box = document.querySelectorAll("#tradeoff .pick circle")[arguments[0]].getBoundingClientRect();
return [box.x + box.width / 2, box.y + box.height / 2];
"""
CUT_OFF = """
const past = (node) => node.getBoundingClientRect().right > arguments[0] + 0.5;
const overfull = (node) => node.scrollWidth > node.clientWidth + 1;
const parts = [...document.querySelectorAll("section, .wide, table, td, th")];
return parts.filter((node) => past(node) || overfull(node)).map((node) => node.outerHTML.slice(0, 99));
"""


@pytest.fixture(scope="module")
def crowded_run(tmp_path_factory):
    """Its cheapest admissible designs overlap in the plot."""
    sizes = "space.periods=3 space.clusters=3..4 space.m=[2,3,4,5,6,7,8,10,11,300] model.icc=0.001 test.power=0"
    return masw_dist.run(*SMALL.split(), *sizes.split(), out=tmp_path_factory.mktemp("crowded") / "run")


@pytest.fixture(scope="module")
def small_page(small_run, tmp_path_factory):
    return small_run.report(tmp_path_factory.mktemp("page") / "small.html")


@pytest.fixture(scope="module")
def crowded_page(crowded_run):
    return crowded_run.report()


def press(browser, *keys):
    ActionChains(browser, duration=0).send_keys(*keys).perform()


def wait_for(browser, condition):
    WebDriverWait(browser, 10, poll_frequency=0.02).until(lambda _: condition())


def is_best(run, shown):
    row = run.best(float(shown["w"]), shown["criterion"], power=float(shown["power"]))[0]
    return shown["design"] == row["design"] and f"m = {row['m']}:" in shown["size"]


def place(browser):
    return int(text(browser, "place").split()[1])


def test_the_view_outlasts_back_and_a_reload(visit, small_page, small_run):
    browser = visit(small_page)
    first = view(browser)
    shown = ask(browser, w=0.01, criterion="E", power=0.55)
    assert shown["design"] != first["design"] and is_best(small_run, shown)
    wait_for(browser, lambda: browser.current_url.endswith("#w=0.01&criterion=E&power=0.55"))
    browser.get("about:blank")
    browser.back()
    assert view(browser) == shown
    browser.refresh()
    assert view(browser) == shown


def test_an_address_sets_the_controls_and_back_undoes_it(visit, small_page, small_run):
    browser = visit(small_page)
    first = view(browser)
    address = browser.current_url
    browser.get(f"{address}#w=0&criterion=A")
    wait_for(browser, lambda: view(browser)["criterion"] == "A")
    assert view(browser)["w"] == "0" and is_best(small_run, view(browser))
    browser.back()
    wait_for(browser, lambda: view(browser) == first)
    for slip in ("w=2", "criterion=<b>", "power="):
        browser.get(f"{address}#{slip}")
        browser.refresh()
        assert view(browser)["design"] == "" and "Give a weight" in text(browser, "problem")


def test_the_address_keeps_up_with_a_long_drag(visit, small_page):
    browser = visit(small_page)
    browser.execute_script("for (let i = 0; i < 500; i++) writeAddress()")
    ask(browser, w=0.25)
    wait_for(browser, lambda: "#w=0.25&" in browser.current_url)


def test_the_arrows_move_a_number_by_a_hundredth_and_any_may_be_typed(visit, small_page, small_run):
    browser = visit(small_page)
    browser.find_element("id", "power").send_keys(Keys.DOWN)
    browser.find_element("id", "w").send_keys(Keys.UP)
    assert (view(browser)["power"], view(browser)["w"]) == ("0.79", "0.51")
    browser.find_element("id", "power").send_keys(Keys.END, "5")
    assert view(browser)["power"] == "0.795" and is_best(small_run, view(browser))


def test_typing_does_not_scroll(visit, small_page):
    browser = visit(small_page, "#power=0")
    browser.execute_script("scrollTo(0, 1e6); document.getElementById('power').focus()")
    top = "return document.getElementById('admissible').getBoundingClientRect().top"
    start = browser.execute_script(top)
    assert browser.execute_script("return scrollY") > 500
    for keys in (Keys.END + Keys.BACKSPACE * 3, "0.9", "99999", Keys.BACKSPACE * 5):  # empty, few designs, none, few
        press(browser, keys)
        assert browser.execute_script(top) == pytest.approx(start, abs=60)
        assert browser.find_element("id", "problem").is_displayed() == (view(browser)["design"] == "")
    assert view(browser)["power"] == "0.9"


def test_the_buttons_and_the_slider_visit_every_admissible_design(visit, crowded_page, crowded_run):
    browser = visit(crowded_page, "#w=1")
    sizes = list(dict.fromkeys((row["cost"], row["m"]) for row in crowded_run.frontier()))
    assert text(browser, "place") == f"Design 1 of {len(sizes)}"
    browser.execute_script("document.getElementById('dearer').focus()")
    for number, (cost, m) in enumerate(sizes[1:], 2):
        press(browser, Keys.ENTER)
        shown = view(browser)
        assert place(browser) == number and f"m = {m}: {cost:,.0f} obs" in shown["size"]
        assert is_best(crowded_run, shown)
    press(browser, Keys.ENTER)
    assert view(browser) == shown
    browser.find_element("id", "cheaper").click()
    browser.find_element("id", "slider").send_keys(Keys.LEFT)
    assert place(browser) == len(sizes) - 2


def test_a_design_that_is_best_at_only_one_weight_can_be_reached_and_kept(visit, small_page):
    browser = visit(small_page, "#w=1")
    browser.execute_script("""
        data.designs = data.designs.slice(0, 3).map((row, i) => ({ ...row, power: 1, cost: 1 + i, crit_d: 3 - i }));
        draw();
    """)
    browser.find_element("id", "dearer").click()
    wait_for(browser, lambda: browser.current_url.endswith("&design=2"))
    browser.execute_script("answerAddress()")
    assert place(browser) == 2
    browser.find_element("id", "dearer").click()
    assert place(browser) == 3


def test_a_click_picks_the_nearest_point_and_the_plot_stays_put(visit, crowded_page):
    browser = visit(crowded_page, "#w=0")
    browser.execute_script("document.getElementById('tradeoff').scrollIntoView({ block: 'center' })")
    centres = [browser.execute_script(CENTRE, point) for point in range(place(browser))]
    gaps = [abs(complex(*left) - complex(*right)) for left, right in pairwise(centres)]
    assert 1.5 < min(gaps) < 4  # a disc's radius is 4.5
    for point, centre in enumerate(centres):
        x, y = browser.execute_script(CENTRE, point)
        assert [x, y] == pytest.approx(centre, abs=2)
        for kind in ("mousePressed", "mouseReleased"):
            event = {"type": kind, "x": x, "y": y, "button": "left", "clickCount": 1}
            browser.execute_cdp_cmd("Input.dispatchMouseEvent", event)
        assert place(browser) == point + 1


@pytest.mark.parametrize(("before", "holder"), [("download", "tradeoff"), ("copy-code", "admissible")])
def test_points_and_rows_are_chosen_by_keyboard(visit, crowded_page, before, holder):
    browser = visit(crowded_page, "#w=1")
    last = len(browser.find_elements("css selector", f"#{holder} .pick"))
    browser.find_element("id", before).send_keys(Keys.TAB)
    for key, wanted in ((Keys.DOWN, 2), (Keys.RIGHT, 3), (Keys.UP, 2), (Keys.END, last), (Keys.HOME, 1)):
        press(browser, key)
        focused = browser.switch_to.active_element
        assert place(browser) == wanted
        assert focused == browser.find_elements("css selector", f"#{holder} .pick")[wanted - 1]
    assert holder == "admissible" or "3 clusters" in focused.accessible_name


@pytest.mark.parametrize(
    "settings",
    [
        "test.df=clusters-2 test.power=0 uncertain.icc=[0.3] space.periods=4 space.clusters=4",
        "space.arms=2 test.delta=1 space.periods=24 space.clusters=3 space.m=4",
    ],
)
def test_nothing_is_cut_off_on_a4(page, settings):
    run = masw_dist.run(*SMALL.split(), *settings.split())
    browser = page(run, reference=run.best()[0]["design"], reference_m=4)
    paper = {"width": A4_WIDTH, "height": 1000, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": "print"})
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", paper)
    try:
        assert browser.execute_script(CUT_OFF, A4_WIDTH) == []
        assert browser.find_element("css selector", "#admissible .sequences").is_displayed()
    finally:
        browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": ""})
        browser.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})
