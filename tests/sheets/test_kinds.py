"""Each kind of file gives the same design however it is saved, or a message that names the cause."""

import json
import random
from pathlib import Path

import numpy as np
import pandas
import pytest

import masw_dist
from masw_dist import InputError
from masw_dist.config import load
from masw_dist.sheets.designs import read_whole_design
from masw_dist.sheets.sizes import with_sizes
from tests.sheets.layouts import text_of, workbook_of
from tests.sheets.test_designs import saved

INPUTS = Path(__file__).parents[1] / "reference" / "inputs"
NAMES = ("Usual care", "Thérapie", "Treatment")
ROWS, SIZES, BATCHES = ("0112", "0012", "0.22", ".001"), (12, 48, 1200, 7), tuple("AABB")
LABELS = ("North", "South", "East", "West")


@pytest.mark.parametrize("case", json.loads((INPUTS / "cases.json").read_text())["cases"], ids=lambda c: c["design"])
def test_files_as_users_keep_them(masw, monkeypatch, case):
    monkeypatch.chdir(INPUTS)
    outcome = masw("evaluate --format json --design", case["design"], *case["arguments"])
    if "refused_with" in case:
        assert outcome.code == 2 and case["refused_with"] in outcome.err
        return
    (row,) = json.loads(outcome.out)
    assert {name: row[name] for name in case["expected"]} == pytest.approx(case["expected"], rel=1e-9)
    assert all(f"{name}" in outcome.err for name in (case["design"], "is read as"))


def in_any_format(draw, cells):
    if draw.random() < 0.1:
        workbook_of(cells).save("file.xlsx")
        return "file.xlsx"
    delimiter = draw.choice(",;\t ")
    if delimiter == " " or draw.random() < 0.3:
        cells = [[f'"{cell}"' for cell in row] for row in cells]
    cells = [["Draft for the committee"]] * (draw.random() < 0.2) + cells
    text = text_of(cells, delimiter, draw.choice(["\n", "\r\n"]))
    return saved(text, "file.csv", draw.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))


def arm_writer(draw):
    case, missing = draw.choice([str, str.upper, str.lower]), draw.choice(["NA", ".", ""])
    names = draw.choice([NAMES, "012"])
    return lambda cell: missing if cell == "." else case(names[int(cell)])


def titled(draw, *choices):
    return draw.choice([str, str.upper, str.title])(draw.choice(choices))


def test_a_wide_file_with_names_sizes_and_batches_in_any_order():
    for seed in range(150):
        draw = random.Random(seed)
        arm, stem = arm_writer(draw), titled(draw, "period_", "P", "Time ")
        columns = [[f"{stem}{t + 1}", *(arm(row[t]) for row in ROWS)] for t in range(4)]
        columns += [[titled(draw, "size", "cluster size", "m", "n", "cluster_size"), *map(str, SIZES)]]
        columns += [[titled(draw, "batch", "batch_id"), *BATCHES], [titled(draw, "cluster", "site", "id"), *LABELS]]
        draw.shuffle(columns)
        found = read_whole_design(in_any_format(draw, [list(row) for row in zip(*columns, strict=True)]), NAMES)
        assert (found.rows, found.sizes, found.batches, found.labels) == (ROWS, SIZES, BATCHES, LABELS), seed


def test_a_long_file_with_its_rows_and_columns_in_any_order():
    for seed in range(150):
        draw = random.Random(seed)
        arm = arm_writer(draw)
        period = draw.choice([str, "P{}".format, "2027-{:02}-01".format, lambda t: str(6 * t - 6), "{}.0".format])
        header = [titled(draw, "cluster", "site", "cluster_id", "id"), titled(draw, "period", "time", "month")]
        header += [titled(draw, "treatment", "trt", "arm", "condition", "X"), titled(draw, "n", "size"), "batch", "age"]
        lines = [
            [LABELS[i], period(t + 1), arm(cell), str(SIZES[i] + t), BATCHES[i], "61.5"]
            for i, row in enumerate(ROWS)
            for t, cell in enumerate(row)
            if cell != "." or seed % 2
        ]
        draw.shuffle(lines)
        order = draw.sample(range(6), 6)
        found = read_whole_design(in_any_format(draw, [[row[at] for at in order] for row in [header, *lines]]), NAMES)
        assert "('age')" in found.notes[-1].partition("Not used")[2]
        for label, row, sizes, batch in zip(found.labels, found.rows, found.sizes, found.batches, strict=True):
            i = LABELS.index(label)
            assert (row, batch) == (ROWS[i], BATCHES[i]), seed
            assert all(sizes[t] == SIZES[i] + t for t in range(4) if row[t] != "."), seed


@pytest.mark.parametrize(
    ("text", "names", "rows"),
    [
        ("0\n0\n1\n", None, "0|0|1"),
        ("0.0\n0.0\n1.0\n", None, "0|0|1"),
        ("Parallel trial draft\n0E+00\n0\n1\n", None, "0|0|1"),
        ("Q3,Q2,Q1\n1,1,0\n1,0,0\n", None, "011|001"),
        ("Cluster by period layout\n011\n001\n", None, "011|001"),
        ("site,wave,arm\nA,1,011\nB,2,001\n", None, "011|001"),
        ("date,cluster,before,after\n3 May,A,0,1\n9 June,B,0,0\n", None, "01|00"),
        ("cluster,period,arm\nA,1,0\nB,1,1\n", None, "0|1"),
        ("0,1\noff,on\noff,off\n", ["off", "on"], "01|00"),
        ("1,2,m\n0,1,5\n0,0,8\n", None, "01|00"),
        ("arm\n0\n0\n1\n", None, "0|0|1"),
        ('"","x"\n"1",0\n"2",0\n"3",1\n', None, "0|0|1"),
        ("site,group\nA,0\nB,0\nC,1\n", None, "0|0|1"),
        ("treatment;count\n0;2\n1;1\n", None, "0|0|1"),
        ("cluster,treatment\n1,control\n2,Control\n3,treatment\n", ["control", "treatment"], "0|0|1"),
        ("Usual care\nUsual care\nTreatment\n", NAMES, "0|0|2"),
        ("Usual care Treatment\nusual  care Usual care\n", NAMES, "02|00"),
        ("site,baseline,month 1\nA,baseline,A\nB,baseline,baseline\n", ["baseline", "A"], "01|00"),
        ("0,10,20\n0,20,20\n0,0,10\n", ["0", "10", "20"], "012|022|001"),
        ("0,2,2\n0,0,1\n", ["0", "10", "20"], "022|001"),
        ("cluster period trt\n1 2 1 FALSE\n2 2 2 TRUE\n3 1 1 FALSE\n4 1 2 FALSE\n", None, "00|01"),
        ("cluster,period,trt\n1,1,0\n1,4,1\n2,1,0\n2,2,0\n", None, "0..1|00.."),
        ("site,month,arm\nA,Dec,0\nA,Jan,1\nB,Dec,0\nB,Jan,0\nSource: protocol\n", None, "01|00"),
        ("batch,cluster,period,trt\nA,1,1,0\nA,1,2,1\nB,1,1,0\nB,1,2,0\n", None, "01|00"),
        ("cluster,step,allocation\nA,1,011\nB,2,001\n", None, "011|001"),
    ],
)
def test_small_files_of_each_kind(text, names, rows):
    assert "|".join(read_whole_design(saved(text), names).rows) == rows


@pytest.mark.parametrize(
    ("text", "names", "phrase"),
    [
        ("Usual care,Treatment\nUsual care,Usual care\n", None, "space.arm_names"),
        ("a,b\nUsual care,Treatmnt\nUsual care,Usual care\n", NAMES, "Treatmnt.*Did you mean treatment"),
        ("Q1,Q2,Q3\nUsual care,Treatment,Both\nUsual care,Usual care,Both\n", NAMES, "Both"),
        ("Usual,Usual\nUsual care,Treatment\nUsual care,Usual care\n", NAMES, "row 1"),
        ("Usual care,Treatment,2\nUsual care,Usual care,1\n", NAMES, "column 3"),
        ("1,2,2\n1,1,2\n", ["1", "2", "3"], "numbers or their names"),
        ("0;0,5;1\n0;0;0,5\n", None, "model.ramp"),
        ("cluster,period,trt\n1,1,0\n1,2,50%\n2,1,0\n", None, "model.ramp"),
        ("cluster,period,trt\n1,1,0\n1,1,0\n2,1,1\n", None, "rows 2 and 3"),
        ("cluster,period,drug\n1,1,0\n1,2,1\n2,1,0\n", None, "head it arm"),
        ("cluster,period,trt,arm\n1,1,0,1\n1,2,1,1\n2,1,0,0\n", None, "column 3.*column 4"),
        ("site,month,arm\nA,Feb,1\nA,Jan,0\nB,Feb,0\n", None, "order is not certain"),
        ("cluster,period,trt\n1,1,0\n1,241,1\n2,1,0\n", None, "limit is 240"),
        ("cluster,period,trt,batch\n1,1,0,A\n1,2,1,B\n2,1,0,A\n", None, "changes within cluster 1"),
        ("0,0,0\n0,1,1\n0,2,1\n1,0,0\n1,1,0\n1,2,1\n", None, "cluster,period,treatment"),
        ("p1,p2,n\n0,1,3\n0,0,4\n", None, "sizes or numbers of clusters"),
        ("p1;p2;size\n0;1;1,200\n0;0;4\n", None, "thousands or decimals"),
        ("p1;p2;count\n0;1;1.000\n0;0;4\n", None, "thousands or decimals"),
        ("p1,p2,size\n0,1,\n0,0,4\n", None, "row 2, column 3"),
        ("p1,p2,size,m\n0,1,3,3\n0,0,4,4\n", None, "keep one"),
        ("p1,p2,n1,n2\n0,1,3,3\n0,0,4,4\n", None, "--sizes"),
        ("batch,p1,p2\nA,0,1\n,0,0\n", None, "its batch"),
        ("batch,count,p1,p2\nA,1,0,1\nA,1,0,0\nTotal,2,0,1\n", None, "Total"),
        ("cluster,period,trt\nNA,1,0\n1,2,1\n2,1,0\n", None, "its cluster"),
        ("cluster,period,trt\nl,1,0\n1,2,1\n2,1,0\n2,2,0\n", None, "every other row has a number"),
        ("Q4,Q1,Q2\n0,1,1\n0,0,1\n", None, "out of order"),
        ("NaN\n0\n1\n", None, "row 1"),
        ("sequence\n0\n1\n", None, "leading zeros"),
        (("0," * 240 + "1\n") * 2, None, "limit is 240"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_doubtful_file_is_refused_with_its_cause(text, names, phrase):
    with pytest.raises(InputError, match=phrase):
        read_whole_design(saved(text), names)


def test_every_column_that_is_not_used_is_named():
    (note,) = read_whole_design(saved("site,stratum,p1,p2,lead\nA,1,0,1,Dr X\nB,2,0,0,Dr Y\n")).notes
    assert "labels, which change no figure, in column 1" in note
    assert "Not used: column 2 ('stratum'), column 5 ('lead')" in note


BY_CELL = ((10, 20, 30), (5, 0, 7), (8, 8, 9))


@pytest.mark.parametrize(
    ("source", "sizes"),
    [
        ("10\n20\n30\n", (10, 20, 30)),
        ("Hospital sizes\n10;20;30\n", (10, 20, 30)),
        ("Size\n10\n20.0\n3e+01\n", (10, 20, 30)),
        ("n,Site,beds\n30,c,1\n10,a,2\n20,b,3\n", (10, 20, 30)),
        ('"","x"\n"1",10\n"2",20\n"3",30\n', (10, 20, 30)),
        ("A 10\nB 20\nC 30\n", (10, 20, 30)),
        ("10,20,30\n5,0,7\n8,8,9\n", BY_CELL),
        ("1,2,3\n10,20,30\n5,,7\n8,8,9\n", BY_CELL),
        ("site\tP2\tP1\tP3\nB\tNA\t5\t7\nA\t20\t10\t30\nC\t8\t8\t9\n", BY_CELL),
        ("n,period,site\n10,1,A\n20,2,A\n30,3,A\n5,1,B\n7,3,B\n8,1,C\n8,2,C\n9,3,C\n", BY_CELL),
        (np.array(BY_CELL), BY_CELL),
        ([[10, 20, 30], [5, None, 7], [8, 8, 9]], BY_CELL),
        (pandas.DataFrame({"cluster": [*"CAB"], "size": [30, 10, 20]}), (10, 20, 30)),
        ("10\n20\n", "3 clusters"),
        ("10,20\n5,7\n8,9\n", "3 period"),
        ("1,20,30\n2,5,7\n3,8,9\n", "labels or sizes"),
        ("site,n\nA,10\nB,20\nD,30\n", "label their clusters differently"),
        ("10\n20.5\n30\n", (10, (20.5, 20.5, 20.5), 30)),
        ("batch,n\nx,10\nx,20\ny,30\n", "design's file"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_sizes_by_cluster_or_by_cell(source, sizes):
    design = read_whole_design(saved("site,p1,p2,p3\nA,0,1,1\nB,0,0,1\nC,0,0,0\n"))
    source = saved(source, "sizes.csv") if isinstance(source, str) else source
    if isinstance(sizes, str):
        with pytest.raises(InputError, match=sizes):
            with_sizes(design, source)
    else:
        assert with_sizes(design, source).sizes == sizes


def test_names_are_read_wherever_a_design_is():
    file = saved("off,on,on\noff,off,ON\n")
    space = ["space.arm_names=[Off,On]", "space.clusters=2", "space.m=5", "model.icc=0.1", "ray.workers=0"]
    assert load([*space, f"space.sequences={file}"]).study.space.sequences == ("011", "001")
    expected = masw_dist.evaluate([["off", "on", "on"], ["off", "off", "on"]], *space)[0]["crit_d"]
    (best, *_) = masw_dist.run(*space, "space.periods=3").best(reference=file)
    assert best["crit_d"] / (1 + best["change_crit_d"]) == pytest.approx(expected)
    masw_dist.sensitivity(*space[:3], "space.periods=3", "model.icc=0.1,0.2", designs=[file], figures=False)


@pytest.mark.parametrize(("file", "part"), [("size_column.csv", "sizes"), ("two_batches.csv", "batches")])
def test_sizes_and_batches_are_refused_where_they_cannot_be_used(small_run, file, part):
    space = ["space.periods=4", "space.clusters=3", "space.m=5", "model.icc=0.1,0.2"]
    uses = {
        "space.sequences": lambda: load(["model.icc=0.1"], {"space.sequences": INPUTS / file}),
        "--reference": lambda: small_run.best(reference=INPUTS / file, reference_m=5),
        "a sensitivity": lambda: masw_dist.sensitivity(*space, designs=[INPUTS / file]),
    }
    for name, use in uses.items():
        with pytest.raises(InputError, match=f"column of {part}, which {name}"):
            use()
