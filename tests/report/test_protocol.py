"""The paragraph for a protocol, and the page of a given design."""

import html
import re
from pathlib import Path
from urllib.parse import unquote

import pytest

import masw_dist
from masw_dist.report.protocol.cautions import cautions
from masw_dist.report.protocol.powers import _QUANTITIES
from masw_dist.trial.uncertainty import Uncertain
from tests.conftest import SMALL
from tests.report.browsing import ask, text

WEDGE = "0111|0011|0001|0111|0011|0001"
JARGON = r"\b(model|test|space|cost|search|uncertain|outcomes)\.[a-z]|`|--[a-z]|\bm\b|\bdelta\b|\barm \d|\b0[0-2]{3}\b"
BATCHES = "cluster,batch,size,p1,p2,p3,p4\n" + "".join(
    f"<b>{number},{number // 3},{20 + 7 * number},{','.join(row)}\n" for number, row in enumerate(WEDGE.split("|"))
)


def part(page, name):
    return html.unescape(re.search(rf'id="{name}">(.*?)</p', page.read_text("utf-8"), re.DOTALL)[1])


def save_download(address):
    Path("allocation.csv").write_text(unquote(address.partition(",")[2]), "utf-8")
    return "allocation.csv"


@pytest.mark.parametrize(
    ("design", "settings", "phrases"),
    [
        (
            WEDGE,
            "model.icc=0.05 model.cac=0.8 model.variance=4 test.delta=1 test.sides=2 uncertain.icc=[0.08]",
            "a two-arm stepped-wedge cluster randomised trial of 6 clusters over 4 periods|480 in all"
            "|2 receive control in period 1 and the intervention in periods 2\N{EN DASH}4|standard deviation of 2."
            "|a cluster autocorrelation of 0.8|two-sided Wald test at the 5%|lowest when the ICC is 0.08"
            "|Variances are taken as known. With 6 clusters|If a cluster is lost|falls short of the target",
        ),
        (
            WEDGE,
            "model.outcome=binary model.control=[0.03,0.02] model.icc=0.01 model.time=none test.treated=0.01",
            "a risk that goes from 3%|an odds ratio of 0.3266|(a risk of 1% against 3%)|marginal model (GEE)"
            "|Few events: the intervention expects only|does not adjust for the trend|are approximations",
        ),
        (
            "0|0|1|1",
            "model.outcome=count model.control=2 model.var_cluster=0.1 test.ratio=1 test.margin=0.4 cost.budget=9",
            "parallel cluster randomised|a rate of 2 under control|must rule out, is a rate ratio of 1.492"
            "|generalised linear mixed model with the log link|more than the budget of 9",
        ),
        (
            "0101|1010|0.01|1010",
            "model.icc=0.1 model.iac=0.3 model.attrition=0.1 model.size_cv=0.4 space.max_switches_per_period=2",
            "crossover|a closed cohort|an average of 20|not observed in its other periods|no power is stated"
            "|escapes the limit on switches",
        ),
        (
            "0013|0023|0133|0222|0001",
            "model.coding=factorial model.icc=0.1 test.delta=[1,1] test.correction=holm test.df=clusters-2",
            "four-arm factorial|intervention A+B in period 4|Holm's procedure|There are 3 degrees of freedom",
        ),
    ],
)
def test_the_paragraph_is_in_the_fields_words_and_has_the_warnings(design, settings, phrases):
    paragraph = part(masw_dist.report(design, "space.m=20", *settings.split()), "methods")
    assert [phrase for phrase in phrases.split("|") if phrase not in paragraph] == [], paragraph
    assert not re.search(JARGON, paragraph), paragraph


def test_a_warning_keeps_its_substance_and_loses_its_remedy():
    notes = [
        "With 6 clusters, its power is 0.48: test.df=clusters-2 searches under that test.",
        "The search ran out of time at search.time_limit=60. To go on from where it stopped, run: masw run a=1",
        "space.gap is not applied to a given design: write . for each unobserved period.",
    ]
    assert cautions(notes) == ["With 6 clusters, the power is 0.48.", "The search ran out of time."]
    assert set(_QUANTITIES) == set(Uncertain.__dataclass_fields__)


def test_the_page_of_a_given_design_has_its_real_sizes_and_batches(masw, visit):
    Path("mine.csv").write_text(BATCHES)
    settings = ["model.icc=0.05", "test.delta=0.45", "uncertain.icc=[0.2]"]
    assert masw("report --design mine.csv --figures figures", *settings).out.strip() == "report.html"
    browser = visit(Path("report.html"))
    (row,) = masw_dist.evaluate("mine.csv", *settings)
    assert f"{row['power_1']:.4f}" in text(browser, "figures")
    assert f"{row['power_worst']:.4f}" in text(browser, "scenarios")
    assert "<b>4 (batch 1; m = 48)" in text(browser, "allocation") and "cluster is lost" in text(browser, "stress")
    assert "in 2 batches. Each cluster provides from 20 to 55" in text(browser, "methods")
    assert "interaction(batch, period" in text(browser, "analysis")
    curves = browser.execute_script("return data.curves")
    assert curves["powers"][0][0][curves["iccs"].index(0.05)] == pytest.approx(row["power_1"], abs=6e-6)
    cell = masw_dist.evaluate("mine.csv", *settings, cells=True)[-1]
    assert text(browser, "information").split()[-1] == f"{round(cell['information_1'], 3):.2f}"
    assert {path.stem for path in Path("figures").iterdir()} == {"allocation", "information", "power"}
    assert masw("report --design mine.csv", *settings).code == 2


@pytest.mark.parametrize(
    ("design", "sizes", "more"),
    [
        ("mine.csv", None, []),
        (WEDGE, None, ["space.m=9"]),
        ("0111|0.11|0001", [[5, 6, 7, 8], [9, 0, 9, 9], [3, 4, 0, 2]], []),
        ("0111|0011|0001", None, ["space.sites=sites.csv"]),
    ],
)
def test_a_given_designs_download_reads_back(design, sizes, more):
    Path("mine.csv").write_text(BATCHES)
    Path("sites.csv").write_text('site,size\n=A,5\n"Côte, B",9\nC,20\n', "utf-8")
    settings = ["model.icc=0.05", *more]
    page = masw_dist.report(design, *settings, sizes=sizes).read_text("utf-8")
    file = save_download(html.unescape(re.search(r'id="download"[^>]* href="([^"]*)"', page)[1]))
    assert masw_dist.evaluate(file, *settings)[0] == masw_dist.evaluate(design, *settings, sizes=sizes)[0]


def test_a_runs_paragraph_and_download_follow_the_controls(page, small_run):
    browser = page(small_run)
    for w, reason in ((1, "as the cheapest"), (0, "as the most precise"), (0.3, "with 30% of the weight on cost")):
        ask(browser, w=w)
        row = small_run.best(w)[0]
        paragraph = text(browser, "methods")
        assert reason in paragraph and f"{row['observations']} in all" in paragraph
        assert "Variances are taken as known" in paragraph and not re.search(JARGON, paragraph), paragraph
        assert "lme4::lmer(y ~ x1 + x2 + factor(period) + (1 | cluster)" in text(browser, "analysis")
        file = save_download(browser.find_element("id", "download").get_attribute("href"))
        assert masw_dist.evaluate(file, *SMALL.split(), f"space.m={row['m']}")[0]["design"] == row["design"]


def test_a_run_with_sites_offers_them_by_name_and_says_who_is_not_randomised(page):
    Path("sites.csv").write_text('site,size,earliest\n=A,5,\n"Côte, ""B"" St",9,\nC,20,\nLate,8,3\n', "utf-8")
    settings = ["space.sites=sites.csv", "space=classic", "space.periods=4", "model.icc=0.05", "test.delta=1.2"]
    run = masw_dist.run(*settings, "ray.workers=0")
    browser = page(run)
    file = save_download(browser.find_element("id", "download").get_attribute("href"))
    assert "'=A" in Path(file).read_text("utf-8")
    assert masw_dist.evaluate(file, *settings)[0]["design"] == run.best()[0]["design"]
    paragraph = text(browser, "methods")
    assert "chose the sequence of Late" in paragraph and not re.search(JARGON, paragraph), paragraph


@pytest.mark.parametrize(
    ("line", "phrase"),
    [
        ("", "nothing to report on"),
        (f"--design {WEDGE} model.icc=0.1 space.m=5..6", "a report needs one"),
        (f"--design {WEDGE} model.icc=0.1 space.m=5 --criterion A", "is a question for a run"),
        (". --df 4", "are for --design"),
    ],
)
def test_refusals(masw, line, phrase):
    assert masw(f"report {line}").refuses(phrase)
