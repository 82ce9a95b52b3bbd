"""`masw randomise`: its files, its runs and its refusals."""

import hashlib
import json
from pathlib import Path

import openpyxl
import pytest

import masw_dist

SITES = """site,size,stratum,earliest,beds,flat,typo,big
=1+1,12,north,,120,1,1,"1,200"
007,40,north,,410,1,2,900
Côte,25,north,,230,1,3,800
"Dale, St",8,south,,95,1,4,700
1-2,30,south,,300,1,5O,600
12,18,south,3,150,1,6,500
"""
NAMES = ["=1+1", "007", "Côte", "Dale, St", "1-2", "12"]
STUDY = "space.sites=sites.csv model.icc=0.05 test.delta=0.45"
DESIGN = "--design 0001|0011|0111|0111|0001|0011"
COMMAND = f"randomise {DESIGN} {STUDY}"


@pytest.fixture(autouse=True)
def _sites(_own_folder):
    Path("sites.csv").write_text(SITES, encoding="utf-8")


def rows_of(outcome):
    assert outcome.code == 0, outcome
    return json.loads(outcome.out)


@pytest.mark.parametrize("name", ["list.csv", "list.xlsx"])
def test_the_list_reads_back_and_has_a_record(masw, name):
    drawn = masw(f"{COMMAND} --seed 7 --balance beds --keep 0.5 --out {name} --format json")
    rows = rows_of(drawn)
    assert [(row["site"], row["group"]) for row in rows] == list(zip(NAMES, [1, 1, 1, 2, 2, 3], strict=True))
    assert "allow for what was balanced or restricted: beds, the strata" in drawn.err
    (scored,) = rows_of(masw(f"evaluate --design {name} {STUDY} --format json"))
    assert scored["design"] == "|".join(row["sequence"] for row in rows) and scored["power_1"] >= 0.8
    record = json.loads(Path(f"{name}.record.json").read_text())
    assert (record["seed"], record["allocation"], record["rule"]["balance"]) == (7, rows, ["beds"])
    assert record["counts"] == {"possible": 12, "candidates": 12, "with_power": 12, "kept": 6}
    files = {own: hashlib.sha256(Path(own).read_bytes()).hexdigest() for own in ("sites.csv", name)}
    assert record["checksums"]["files"] == files
    if name == "list.xlsx":
        cells = [row[0] for row in openpyxl.load_workbook(name).active.iter_rows(min_row=2)]
        assert [(cell.value, cell.data_type) for cell in cells] == [(own, "s") for own in NAMES]
    else:
        assert "\n'=1+1," in Path(name).read_text(encoding="utf-8")
    again = masw(f"{COMMAND} --seed 8 --out {name}")
    assert again.code == 2 and "--force" in again.err
    assert hashlib.sha256(Path(name).read_bytes()).hexdigest() == files[name]


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
@pytest.mark.parametrize("names", ["1 2 3 4", "4 3 2 1", "0011 0001 0111 01", "101 205 33 7", "A B C D"])
@pytest.mark.parametrize("design", ["0|0|1|1", "01|00|01|11", "0.1|011|.01|001"])
def test_any_list_reads_back(suffix, names, design):
    Path("sites.csv").write_text("\n".join(["site", *names.split()]))
    study = ["space.sites=sites.csv", "space.m=10", "model.icc=0.05", "space.arm_names=[Usual,New]"]
    drawn = masw_dist.randomise(design, *study, seed=1, out=f"list.{suffix}")
    assert masw_dist.evaluate(f"list.{suffix}", *study)[0]["design"] == "|".join(drawn["sequence"].to_pylist())


def test_a_run_is_randomised_as_its_best_design_is(masw):
    run = masw_dist.run(*STUDY.split(), "space=classic", "space.periods=4", "ray.workers=0", out="run")
    design = run.best(w=0)[0]["design"]
    rows = rows_of(masw("randomise run --seed 3 --w 0 --format json"))
    assert rows == masw_dist.randomise(run, seed=3, w=0).to_pylist()
    assert rows == masw_dist.randomise(design, *STUDY.split(), "space=classic", seed=3).to_pylist()
    assert "own settings" in masw("randomise run model.icc=0.1 --seed 3").err
    assert "keep one" in masw(f"randomise run {DESIGN} --seed 3").err


def test_a_replan_leaves_the_past_alone():
    cells = {"A": "0,1,1,1", "B": "0,0,?,?", "C": "0,0,?,?", "D": "0,0,.,."}
    Path("sites.csv").write_text("\n".join(["site,period_1,period_2,period_3,period_4", *map(",".join, cells.items())]))
    found = masw_dist.randomise("0111|0011|0001|00..", *STUDY.split(), "space.m=90", chances=True)
    assert found["chance"].to_pylist() == [1, 0.5, 0.5, 0.5, 0.5, 1]
    notes = " ".join(found.notes)
    assert "must not look at outcomes" in notes and "certain" not in notes


@pytest.mark.parametrize(
    ("line", "code", "phrase"),
    [
        (COMMAND, 2, "needs a seed"),
        (f"{COMMAND} --seed -1", 2, "negative"),
        (f"{COMMAND} --chances --candidates 5", 2, "add --seed"),
        (f"{COMMAND} --chances --out a.csv", 2, "--chances draws no list"),
        (f"{COMMAND} --seed 1 --out a.txt", 2, ".csv or .xlsx"),
        (f"{COMMAND} --seed 1 --keep 0.5", 2, "without --balance"),
        (f"{COMMAND} --seed 1 --balance beds --keep 0", 2, "out of range"),
        (f"{COMMAND} --seed 1 --balance bed", 2, "choose from size, beds"),
        (f"{COMMAND} --seed 1 --balance flat", 2, "the same at every site"),
        (f"{COMMAND} --seed 1 --balance typo", 2, "row 6, column 7 ('typo'): site '1-2' has '5O'"),
        (f"{COMMAND} --seed 1 --balance big", 2, "thousands or decimals"),
        (f"{COMMAND} --seed 1 --power 0.9", 2, "set test.power"),
        (f"{COMMAND} --seed 1 --w 0", 2, "--w is a question for a run"),
        (f"{COMMAND} --seed 1 space.m=10..11", 2, "needs one"),
        (f"{COMMAND} --seed 1 test.power=0.999", 3, "None of the 12 possible"),
        (f"randomise {DESIGN} space.m=5 model.icc=0.1 --seed 1", 2, "add space.sites"),
        (f"randomise {STUDY} --seed 1", 2, "nothing to randomise"),
        (f"randomise --design 0011|0011|0011|0011|0011|0011 {STUDY} --seed 1", 2, "not identifiable"),
        (f"{COMMAND} space.sequences=[0001,0011] --seed 1", 2, "which the settings of space do not allow"),
    ],
)
def test_refusals(masw, line, code, phrase):
    outcome = masw(line)
    assert (outcome.code, outcome.out) == (code, "") and phrase in outcome.err, outcome.err
