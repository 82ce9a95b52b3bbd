"""`evaluate`, as a whole: its options against other software, its sweeps, and what it refuses."""

import json
from pathlib import Path

import numpy as np
import pytest

import masw_dist
from tests.reference import REAL_TRIALS, cases, design_of
from tests.sheets.test_kinds import INPUTS

WEDGE = "0111|0011|0001"
EVERY = cases(REAL_TRIALS, "sizes", "batches", "incomplete")
WITH_OPTIONS = [case for case in EVERY if case.keys() & {"sizes", "options", "batches"}]


@pytest.mark.parametrize("case", WITH_OPTIONS, ids=lambda case: case["name"])
def test_sizes_batches_and_options_agree_with_other_software(masw, case):
    design, more = "|".join(design_of(case)), ""
    if "batches" in case:
        lines = zip(case["batches"], case["clusters"], case["sequences"], strict=True)
        Path(design := "design.csv").write_text(
            "batch,count,sequence\n" + "".join(f"{b},{n},{s}\n" for b, n, s in lines)
        )
    if "sizes" in case:
        np.savetxt("sizes.txt", case["sizes"], "%d")
        more = "--sizes sizes.txt"
    rows = json.loads(
        masw(f"evaluate --format json {case['config']} {case.get('options', '')} {more} --design", design).out
    )
    for name, expected in case["expected"].items():
        assert [row[name] for row in rows] == pytest.approx(np.ravel(expected), rel=case["tolerance"])


def test_each_row_of_a_sweep_is_that_points_own_answer():
    swept = masw_dist.evaluate(WEDGE, "model.icc=0.01,0.1", "test.delta=0.3,0.5", "test.df=null,4", "space.m=[9,20]")
    assert len(swept) == 16 and swept.column_names[:3] == ["model_icc", "test_delta", "test_df"]
    for row in swept:
        point = [f"{name.replace('_', '.')}={row.pop(name)}" for name in swept.column_names[:3]]
        assert row == {"df_1": None} | masw_dist.evaluate(WEDGE, *point, f"space.m={row['m']}")[0]


def test_python_lists_sweep_only_the_keys_that_take_one_value():
    fixed = {"space.m": 9, "cost.observation": [1, 3], "cost.restart": [0, 2], "model.icc": np.array([0.01, 0.1])}
    found = masw_dist.evaluate(WEDGE, settings=fixed | {"test.delta": [0.3]})
    assert [(row["model_icc"], row["cost"]) for row in found] == [(0.01, 216), (0.1, 216)]
    nested = masw_dist.evaluate(WEDGE, settings=fixed | {"test.delta": [[0.3], [0.5]]})
    assert nested["test_delta"].to_pylist() == [0.3, 0.5] * 2


def test_a_plot_has_a_line_for_each_value_and_replaces_nothing(masw):
    command = f"evaluate --design {WEDGE} space.m=5..9 model.icc=0.01,0.1 test.delta=1 --plot p.svg"
    assert masw(command, "space.arm_names=[$a$,<b>]").code == 0
    picture = Path("p.svg").read_text()
    assert all(text in picture for text in (">model.icc = 0.01<", ">model.icc = 0.1<", ">space.m<", "&lt;b&gt; vs $a$"))
    assert "--force" in masw(command).err and Path("p.svg").read_text() == picture


def test_the_heat_map_shows_the_cells_figures():
    found = masw_dist.evaluate(WEDGE, "space.m=20", "model.icc=0.1", cells=True, plot="cells.svg")
    assert all(f">{cell['information_1']:.2f}<" in Path("cells.svg").read_text() for cell in found)


def test_a_size_of_zero_is_an_unobserved_cell():
    cohort = ["model.icc=0.1", "model.iac=0.5", "test.delta=1", "model.ramp=[0.5]"]
    found = masw_dist.evaluate(WEDGE, *cohort, sizes=[[5, 0, 5, 5], [5] * 4, [5, 5, 5, 0]])
    assert found[0] == masw_dist.evaluate("0.11|0011|000.", *cohort, "space.m=5")[0]


def test_the_longest_design_agrees_with_its_closed_form():
    (row,) = masw_dist.evaluate(
        [[0] * 240, [1] * 240], "space.m=1", "model.icc=0.1", "model.time=polynomial", "model.degree=6"
    )
    assert row["var_1"] == pytest.approx(2 * (0.1 + 0.9 / 240))


@pytest.mark.parametrize(
    ("more", "phrase"),
    [
        ("space.m=5 space.clusters=3,4", "space.clusters cannot be swept"),
        ("space.m=5 model.cac=0.5,7", "At model.cac=7"),
        ("space.m=5 test.delta=1 test.alpha=linspace(0.01,0.1,101) model.cac=linspace(0,1,100)", "10,000 points"),
        ("space.m=1..101 model.cac=linspace(0,1,100)", "10,000 rows"),
        ("space.m=5,6 --sizes 1,2,3", "space.m cannot be swept"),
        ("space.m=5,6 --cells", "cannot go with a sweep"),
        ("--design 01|01|00 --sizes 1,2,3 --cells --plot p.png", "differ in size"),
        ("space.m=5..6 --cells", "--cells needs one"),
        ("space.m=5 test.delta=1 --shuffle", "add --sizes"),
        ("--sizes 1,2,3 --shuffle", "test.delta"),
        ("--sizes 1,2,3 --seed 4", "--shuffle"),
        ("--sizes 1,2,3 model.size_cv=0.5", "model.size_cv"),
        ("--sizes 1,2,3 model.relative_sizes=[1,2]", "model.relative_sizes"),
        ("--sizes 1,2,3 test.delta=1 uncertain.size_cv=[1]", "uncertain.size_cv"),
        ("--sizes zero.csv test.delta=1 --shuffle", "sizes by cell"),
        ("--sizes zero.csv model.ramp=[0.5]", "model.ramp"),
        ("--sizes zero.csv model.iac=0.5", "cohort"),
        ("--sizes absent.csv", "Cannot read absent.csv"),
        ("--sizes 1,x,3", "not a finite number"),
        ("space.m=5 test.delta=1 --plot p.png", "needs a sweep"),
        ("space.m=5,6 --plot p.png", "test.delta"),
        ("space.m=5 space.arm_names=[a,b,c]", "arm 2 (c) is never used"),
        (f"--design {INPUTS}/size_column.csv space.m=5", "space.m=null"),
        (f"--design {INPUTS}/size_column.csv --sizes 1,2,3,4,5,6", "--sizes gives others"),
        ("--design batches.csv space.m=5", "limited to 600"),
    ],
)
def test_what_cannot_be_answered_is_refused_by_name(masw, more, phrase):
    Path("zero.csv").write_text("5,5,5,6\n5,0,5,5\n5,5,5,5\n")
    Path("batches.csv").write_text("batch,sequence\n" + "".join(f"{batch},0011\n" for batch in range(151)))
    outcome = masw(f"evaluate --design {WEDGE} model.icc=0.1 {more}")
    assert outcome.code == 2 and phrase in outcome.err


@pytest.mark.parametrize("degree", [1, 6, 8])
def test_a_batchs_polynomial_trend_is_the_same_whenever_it_starts(degree):
    rows = ["0" * k + "1" * (12 - k) for k in (1, 2, 2, 7)] + ["...0001111..", "0000001....."]
    found = []
    for step in (0, 12):
        lines = [f"{b},{'.' * step * b}{row}{'.' * step * (5 - b)}\n" for b in range(6) for row in rows]
        Path("design.csv").write_text("batch,sequence\n" + "".join(lines))
        model = f"space.m=5 model.icc=0.1 model.cluster_decay=0.7 model.time=polynomial model.degree={degree}"
        found.append(masw_dist.evaluate("design.csv", *model.split())[0]["var_1"])
    assert found[1] == pytest.approx(found[0], rel=1e-9)
