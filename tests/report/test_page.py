"""The report, in headless Chromium."""

import random
import re
import shutil
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from selenium.webdriver.support.select import Select

import masw_dist
from masw_dist import InputError, NoDesignError
from masw_dist.config import load
from masw_dist.evaluation.curves import power_curves
from masw_dist.query import proof, rerun
from masw_dist.store.folder import Folder
from masw_dist.store.manifest import write_manifest
from masw_dist.store.reader import read_manifest
from masw_dist.trial.precision import effect_covariance
from tests.conftest import SMALL
from tests.hypotheses.test_runs import FALLS, FIRST
from tests.report.browsing import ask, text

INCOMPLETE = (
    "space.arms=2 space.periods=3 space.m=[40,80] space.observe=window test.delta=null test.treated=0.1 "
    "model.outcome=binary model.control=[0.3,0.25]"
)


def has_the_warnings(shown, best):
    """Those of `best` and no others. The page lists no ties, and gives a proved least cost under the design."""
    rest = " ".join(shown["notes"])
    for note in best._notes:  # its other notes stand for the table of cases, which the page has
        if not note.startswith(("Only the first", "It is proved")):
            assert note in rest
            rest = rest.replace(note, "", 1)
    return rest.strip() == ""


@pytest.mark.parametrize(
    ("settings", "asked"),
    [
        ("", {}),
        ("", {"scale": "feasible", "where": "design LIKE '0%'"}),
        ("", {"power_type": "combined", "delta": [0.8, 0.6], "scale": "frontier"}),
        ("cost.switch=3 cost.arm=[0,1,5] search.keep=frontier test.correction=dunnett", {}),
        ("space.arms=2 test.delta=0.9 space.clusters=3..6", {"alpha": 0.01}),
        ("search.method=exact ray.workers=0", {}),
        ("search.method=exact ray.workers=0 test.df=clusters-2 test.delta=[4,3] uncertain.icc=[0.3]", {}),
        ("search.method=stochastic ray.workers=0 space.periods=3 cost.arm=[0,1.3,5.7] cost.observation=[1,2,2.5]", {}),
        ("test.df=clusters-2 test.delta=[4,3] space.clusters=2..4 space.periods=3", {"alpha": 0.1}),
        ("test.df=kenward_roger uncertain.icc=[0.01,0.3] search.keep=frontier space.periods=3", {}),
        (f"{INCOMPLETE} test.df=3 uncertain.control=[0.4] cost.budget=600", {"scale": "feasible"}),
    ],
)
def test_the_controls_pick_the_design_that_best_does(page, settings, asked):
    run, draw = masw_dist.run(*SMALL.split(), *settings.split()), random.Random(settings)
    browser, seen = page(run, **asked), set()
    for _ in range(10):
        w, criterion = draw.choice([0, 1, draw.random(), draw.random() ** 4]), draw.choice("DAE")
        power = draw.choice([0, 0.8, round(draw.uniform(0.3, 0.99), 4)])
        shown = ask(browser, w=w, criterion=criterion, power=power)
        design = shown["design"]
        words = shown["size"]
        try:
            best = run.best(w, criterion, power=power, **asked)
        except (NoDesignError, InputError):  # a search cannot always tell that there is none
            assert design == "" and "No design" in text(browser, "problem")
            continue
        row = best[0]
        assert has_the_warnings(shown, best)
        assert (design, f"m = {row['m']}:" in words, "proved optimal" in words) == (row["design"], True, row["proved"])
        bound = float(re.search(r"costs less than ([\d,.]+)\.$", text(browser, "bound"))[1].replace(",", ""))
        assert bound == pytest.approx(row["cost_bound"], rel=1e-9)
        seen.add(design)
    assert len(seen) > 2


@pytest.mark.parametrize("aim", [0, 0.8])
def test_the_warnings_and_the_headline_follow_the_controls(page, aim):
    run = masw_dist.run(*SMALL.split(), "search.method=exact", "ray.workers=0", f"test.power={aim}")
    browser = page(run, power=0.5)
    seen = set()
    for w, power in ((0.5, aim), (1, 0.3), (0.5, 0.7), (0, 0.9)):
        best = run.best(w, power=power)
        shown = ask(browser, w=w, power=power)
        assert has_the_warnings(shown, best)
        assert ("proved optimal" in shown["size"]) == best[0]["proved"]
        assert ("scale = frontier" in text(browser, "headline")) == (w == 0.5)
        seen.add(any("aimed at" in note for note in shown["notes"]))
    assert seen == {True, False}
    assert browser.execute_script("return END_COST_ROUNDING") == proof._END_COST_ROUNDING


def test_a_search_on_the_papers_scale_is_proved_only_where_its_ends_are(page):
    run = masw_dist.run(*SMALL.split(), "search.method=exact", "search.scale=space", "ray.workers=0", out="run")
    manifest = read_manifest(Folder.at("run"))
    write_manifest(Folder.at("run"), replace(manifest, ends=manifest.ends._replace(unproved=("crit_a",))))
    browser = page(run)
    for w, criterion, proved in ((0.02, "D", True), (0.5, "D", True), (0.5, "A", False), (0, "A", True)):
        best = run.best(w, criterion)
        shown = ask(browser, w=w, criterion=criterion)
        assert f"m = {best[0]['m']}:" in shown["size"]
        assert any("The least A in the whole space" in note for note in shown["notes"])
        assert ("proved optimal" in shown["size"]) == best[0]["proved"] == proved


def test_a_search_that_ran_out_of_time_says_so_only_where_it_is_unproved(page, monkeypatch):
    run = masw_dist.run(*SMALL.split(), "search.method=exact", "ray.workers=0")
    monkeypatch.setattr(rerun, "_TOO_LITTLE_SECONDS", np.inf)
    browser = page(run, power=0.99999999)
    assert "did not see every design" in text(browser, "problem")
    for power, unproved in ((0.8, False), (0.1, True)):
        shown = ask(browser, power=power)
        assert has_the_warnings(shown, run.best(power=power))
        assert ("ran out of time" in text(browser, "notes")) == unproved


def test_a_bound_on_cost_is_never_rounded_up(page, small_run):
    browser = page(small_run)
    for bound, shown in ((123.456789, "123.45"), (134999.996, "134,999.99"), (0.29, "0.29"), (2412.1, "2,412.1")):
        words = browser.execute_script("return costWords({ costBound: arguments[0] }, 0.8)", bound)
        assert words.endswith(f"costs less than {shown}.")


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
    for phrase in ("one-sided", "Bonferroni", "(ICC) of 0.05", "at least 70%", "largest variance"):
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


@pytest.mark.parametrize(
    "model",
    [
        "model.icc=0.05 model.cac=0.7 test.df=kenward_roger model.size_cv=0.5 uncertain.icc=[0.4]",
        "model.outcome=binary model.control=[0.3,0.2] model.icc=0.05 model.iac=0.3 test.df=clusters-2",
        "model.outcome=count model.control=2 model.var_cluster=0.1 model.var_individual=0.2 model.dispersion=2",
        "model.outcome=binary model.mean=0.3 model.var_cluster=0.1 model.var_individual=0.5",
    ],
)
def test_a_curve_passes_through_the_designs_own_power_and_does_not_jump(model):
    settings = ["space.m=9", "test.delta=0.8", *model.split()]
    study, (row,) = load(settings).study, masw_dist.evaluate("0111|0011|0001|00.0", *settings)
    iccs, (assumed,), ((powers,),) = power_curves(study, study.test, [row])
    assert powers[iccs.index(assumed)] == pytest.approx(row["power_1"], abs=6e-6)
    assert abs(powers[0] - powers[1]) < 0.05 and np.ptp(powers) > 0.01
    assert iccs[-1] >= max(study.uncertain.icc or [assumed])


def cells(browser, selector):
    script = "return [...document.querySelectorAll(arguments[0])].map((r) => [...r.cells].map((c) => c.textContent))"
    return browser.execute_script(script, selector)


def test_the_page_of_a_real_trial_has_its_scenarios_cells_names_and_analysis(page):
    names = ["_$a$ <!--<script>", "</script><h1 id=extra>&amp;"]
    settings = [*SMALL.split(), *INCOMPLETE.split(), "test.df=clusters-2", "test.power=0.3"]
    run = masw_dist.run(*settings, "uncertain.icc=[0.01,0.2]", settings={"space.arm_names": names})
    browser, row = page(run, w=1, figures="figures"), run.best(1)[0]
    design, given = row["design"].split("|"), [*settings, f"space.m={row['m']}"]
    for _, icc, power, _ in (scenarios := cells(browser, "#scenarios tbody tr")):
        assert power == f"{masw_dist.evaluate(design, *given, f'model.icc={icc}')[0]['power_1']:.4f}"
    assert [line[2] for line in scenarios if "worst" in line[0]] == [f"{row['power_worst']:.4f}"] and len(
        scenarios
    ) == 3

    def without(cluster, period):
        thinned = [own[:period] + "." + own[period + 1 :] if i == cluster else own for i, own in enumerate(design)]
        found = effect_covariance(load(given).study, thinned, [row["m"]] * len(design))
        return np.inf if found is None else found[0, 0] / row["var_1"]

    for label, *shown in cells(browser, "#information tr")[1:]:
        sequence = label.split()[-1]
        assert [cell == "." for cell in shown] == [cell == "." for cell in sequence]
        for period in (period for period, cell in enumerate(sequence) if cell != "."):
            ratio = float(shown[period].replace("∞", "inf"))
            assert ratio == pytest.approx(without(design.index(sequence), period), abs=0.006)
    drawn = browser.find_elements("css selector", "#allocation td")
    hatched = ["gradient" in cell.value_of_css_property("background-image") for cell in drawn]
    assert hatched == [cell == "." for cell in "".join(design)] and any(hatched)
    for phrase in ("marginal model (GEE)", "2 fewer degrees of freedom", "lowest when the ICC is", "a risk of 10%"):
        assert phrase in text(browser, "methods")
    for part in ("allocation", "figures", "curves", "information", "methods", "admissible"):
        assert all(name in text(browser, part) for name in names), part
    assert not browser.find_elements("id", "extra")
    for figure in ("allocation", "information", "power"):
        written = "".join(ElementTree.parse(f"figures/{figure}.svg").getroot().itertext())
        assert all(name in " ".join(written.split()) for name in names), figure


def table_of_cases(result):
    """Its words, and those of its key."""
    table = repr(result).partition("\nif ")[2].partition("\nhypothesis ")[0]
    return ["if", *(word for word in table.split() if "--" not in word)]


def test_the_table_of_cases_follows_the_design_chosen(page, small_run):
    browser = page(small_run)
    for w, power in ((1, 0.8), (1, 0.2), (0, 0.8)):
        ask(browser, w=w, power=power)
        notes = small_run.best(w, power=power).notes
        on_cost = [note for note in notes if note.startswith("It is proved")]
        assert text(browser, "stress").split() == table_of_cases(small_run.best(w, power=power))
        least = text(browser, "bound").partition(" costs less than ")[2]
        assert on_cost == [f"It is proved that no adequate trial costs less than {least}"] * w
        assert ("--cells" in text(browser, "information")) == (power != 0.8)


def test_a_custom_model_has_its_page_and_small_sample_case_without_being_run(page):
    shutil.copytree(Path(__file__).parents[2] / "examples", "mine")
    run = masw_dist.run("mine/correlated_effects.yaml", "space.clusters=4", "space.periods=4", "test.power=0")
    shutil.rmtree("mine")
    browser = page(run)
    assert "test.df=clusters-2" in text(browser, "stress")
    assert text(browser, "stress").split() == table_of_cases(run.best())
    assert "never runs a custom model" in browser.find_element("tag name", "main").text


def test_a_design_that_allows_no_test_has_a_page(page):
    run = masw_dist.run(*SMALL.split(), "space.clusters=2..3", "space.periods=3", "test.df=clusters-2", "test.power=0")
    browser = page(run, w=1)
    assert "no power" in text(browser, "caveat") and "allows no test" in text(browser, "methods")
    assert "Degrees of freedom none" in text(browser, "figures")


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
    for name in ("frontier", "allocation", "information", "power"):
        assert all(Path(f"figures/{name}.{form}").read_bytes().startswith(start) for form, start in starts.items())
    assert masw("report run").code == 0
    Path("run/report.html").write_text("mine")
    assert masw("report run").refuses("--force") and Path("run/report.html").read_text() == "mine"


def test_the_page_names_each_hypothesis_and_outcome_and_fixes_targets_that_differ(page):
    run = masw_dist.run(*FIRST, *FALLS)
    browser = page(run)
    row = run.best(0.3, "A")[0]
    assert ask(browser, w=0.3, criterion="A")["design"] == row["design"]
    assert not browser.find_element("id", "power").is_displayed()
    assert "0.6 for A vs Usual and 0.7 for B vs Usual on falls" in text(browser, "targets")
    assert f"{row['outcome_falls_power_2']:.4f}" in text(browser, "figures")
    for phrase in ("for B vs A", "Holm's procedure", "For the outcome falls, power is", "powered one by one"):
        assert phrase in text(browser, "methods")
