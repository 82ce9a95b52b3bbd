import random
from pathlib import Path

import numpy as np
import pandas
import pytest

from masw_dist import InputError
from masw_dist.config import load
from masw_dist.sheets.designs import read_design
from tests.sheets.layouts import HEADERS, LABELS, Shape, text_of, workbook_of

DRAFT = ("000112", "000112", "001122", "001122", "011222", "011222")
GAPS = ("0.11.", "0.11.", "00.11", ".00.1")


def saved(text, name="design.csv", encoding="utf-8"):
    Path(name).write_bytes(text.encode(encoding))
    return name


@pytest.mark.parametrize("design", [DRAFT, GAPS])
@pytest.mark.parametrize(
    "shape",
    [
        Shape(),
        Shape(unobserved="NA"),
        Shape(unobserved=".", arm="{}.0"),
        Shape("named"),
        Shape("r", "from_1", corner=""),
        Shape("spaced", "names", title="Draft layout", empty_rows=True),
        Shape("months", "letters"),
        Shape("years", "from_101"),
        Shape("from_1", "from_1"),
        Shape("named", counts="first"),
        Shape("named", "from_1", "last", corner="sequence"),
    ],
    ids=str,
)
def test_common_layouts_give_the_clean_design(shape, design):
    cells = shape.cells(design)
    for delimiter, newline, encoding in [(",", "\n", "utf-8"), (";", "\r\n", "utf-8-sig"), ("\t", "\r\n", "utf-16")]:
        assert read_design(saved(text_of(cells, delimiter, newline), encoding=encoding)) == design
    workbook_of(cells).save("design.xlsx")
    assert read_design("design.xlsx") == design


@pytest.mark.parametrize("seed", range(20))
def test_any_layout_is_read_rightly_or_refused(seed):
    draw, read = random.Random(seed), 0
    for _ in range(60):
        arms, periods = draw.randint(2, 4), draw.randint(3, 8)
        rows = ["".join(sorted(draw.choices("0123"[:arms], k=periods - 2))) for _ in range(draw.randint(3, 6))]
        design = tuple(sorted(f"0{row}{arms - 1}" for row in rows for _ in range(draw.randint(1, 3))))
        header = draw.choice(list(HEADERS))
        counts = draw.choice(["none", "first", "last"]) if header != "none" else "none"
        shape = Shape(header, draw.choice(list(LABELS)), counts, "cluster" if counts == "none" else "sequence")
        try:
            found = read_design(saved(text_of(shape.cells(design), draw.choice(",;\t"))))
        except InputError:
            continue
        assert found == design, shape
        read += 1
    assert read > 40


@pytest.mark.parametrize(
    ("text", "phrase"),
    [
        ("0,1,2,3\n0,0,1,1\n0,1,1,1\n", "could be a header"),
        ("1,0,0,1\n2,0,1,1\n3,0,0,1\n", "column 1"),
        ("0,0,1,4\n0,1,1,5\n", "column 4"),
        ("0,0,1\n0,1\n", "row 2"),
        ("0,0,1\n0,0.5,1\n", "0.5"),
        (",,1\n,1,1\n", "blank"),
        ("period,cluster 1,cluster 2\nperiod 1,0,0\nperiod 2,0,1\n", "transpose"),
        ("cluster,p1,p2\nA,0,1\nB,0,0\nTotal,0,1\n", "Total"),
        ("", "empty"),
    ],
)
def test_an_ambiguous_file_is_refused_with_its_cause(text, phrase):
    with pytest.raises(InputError, match=phrase):
        read_design(saved(text))


def test_text_matrices_and_data_frames_are_read():
    matrix = np.array([[np.nan if cell == "." else int(cell) for cell in row] for row in GAPS])
    frame = pandas.DataFrame(matrix, columns=[f"period_{period}" for period in range(1, 6)])
    for source in ("|".join(GAPS), list(GAPS), matrix, frame, saved("\n".join(GAPS), "design.txt")):
        assert read_design(source) == GAPS


def test_a_workbook_that_lost_leading_zeros_is_refused():
    workbook_of([["sequence", "count"], ["0011", "2"], ["0111", "2"]]).save("design.xlsx")
    with pytest.raises(InputError, match="zeros"):
        read_design("design.xlsx")


def test_a_sheet_of_notes_is_passed_over_but_a_second_design_is_refused():
    workbook = workbook_of(Shape("named").cells(DRAFT))
    workbook.create_sheet("Read me", 0).append(["The layout is on the next sheet"])
    workbook.save("design.xlsx")
    assert read_design("design.xlsx") == DRAFT
    workbook.create_sheet("Other").append([0, 1])
    workbook.save("design.xlsx")
    with pytest.raises(InputError, match="several sheets"):
        read_design("design.xlsx")


def test_allowed_sequences_come_from_a_file_beside_the_yaml():
    Path("study").mkdir()
    saved(text_of(Shape("named").cells(GAPS)), "study/rows.csv")
    Path("study/own.yaml").write_text("space.sequences: rows.csv\nmodel.icc: 0.1\n")
    assert load(["study/own.yaml"]).study.space.sequences == ("0.11.", "00.11", ".00.1")


def test_a_file_past_the_limit_is_refused():
    with pytest.raises(InputError, match="10 MB"):
        read_design(saved("0,1\n" * 2_600_000))


def test_the_design_is_echoed_as_read(masw):
    out = masw("evaluate space.m=5 model.icc=0.1 --design", saved("0,1,1\n0,,1\n0,0,1\n")).out
    assert [line.split("|")[1].split() for line in out.splitlines() if " 1 |" in line] == [[*"011"], [*"0.1"], [*"001"]]
