"""Columns and cells that could be taken for something else. Powers are by generalised least squares, outside masw."""

import re
import zipfile
from pathlib import Path

import numpy as np
import pandas
import pytest

import masw_dist
from masw_dist import InputError
from masw_dist.config import load
from masw_dist.sheets.designs import read_whole_design
from masw_dist.sheets.sizes import with_sizes
from tests.sheets.layouts import workbook_of
from tests.sheets.test_designs import saved
from tests.sheets.test_periods import WEDGE, wide

DECAYING = ["test.sides=2", "space.m=20", "model.icc=0.05", "model.cluster_decay=0.8", "test.delta=0.5"]
COUNT = ["test.sides=2", "model.outcome=count", "model.control=1.5", "test.ratio=0.8"]


def table(header, firsts, rows=WEDGE):
    return header + "\n" + "".join(f"{first},{','.join(row)}\n" for first, row in zip(firsts, rows, strict=True))


def long_table(header, labels=range(1, 7), rows=WEDGE):
    cells = ((label, t, arm) for label, row in zip(labels, rows, strict=True) for t, arm in enumerate(row, 1))
    return header + "\n" + "".join(f"{label},{t},{arm}\n" for label, t, arm in cells)


@pytest.mark.parametrize(
    "text",
    [
        table("Clusters,P1,P2,P3,P4", ["1-2", "3-4", "5-6"], WEDGE[::2]),
        table("Hospitals,P1,P2,P3,P4", ['"A, B"', "C and D", "E\N{EN DASH}F"], WEDGE[::2]),
        table("Sites,P1,P2,P3,P4", ["1 to 2", "3", "4", '"5,6"'], WEDGE[1:5]),
        table(",P1,P2,P3,P4", ["Sites 1-2", "Sites 3-4", "Sites 5-6"], WEDGE[::2]),
        table("cluster,count,P1,P2,P3,P4", ["1-2,2", "3-4,2", "5-6,2"], WEDGE[::2]),
        table("site,P1,P2,P3,P4", ["1-1", "1-2", "2-1", "2-2", "3-1", "3-2"]),
        table("Sites,P1,P2,P3,P4", range(101, 107)),
        table("Sites,P1,P2,P3,P4", ["Ayr", "St Ives", "Stoke-on-Trent", "Ward 7", "Ely", "Rye"]),
        table('"",Baseline,Time 1,Time 2,Time 3', [4, 1, 6, 2, 5, 3]),
        table('"",V1,V2,V3,V4', [14, 3, 8, 21, 5, 9]),
        table("V1,V2,V3,V4", [4, 1, 6, 2, 5, 3]),
        long_table("clusters,periods,intervention"),
        long_table("Sites,Months,Arms"),
        long_table("clusters,period,treatments", ["1-2", "3-4", "5-6"], WEDGE[::2]),
        "site,crossover\nA,2\nB,2\nC,3\nD,3\nE,4\nF,4\n",
        "Start period;count;beds\nP2;2;40\nP3;2;55\nP4;2;31\n",
    ],
    ids=lambda text: text[:30],
)
def test_one_wedge_in_many_tables(text):
    (row,) = masw_dist.evaluate(saved(text), *DECAYING, "space.periods=4")
    assert row["power_1"] == pytest.approx(0.8162422043125522, rel=1e-9)


@pytest.mark.parametrize(
    ("text", "phrase"),
    [
        (table("x1,P1,P2,P3,P4", "101010"), "'x1'.*not headed as the other periods"),
        (table("x1,V1,V2,V3,V4", "000011"), "'x1'"),
        (table("x1,x2,Jan,Feb,Mar,Apr", ["0,0"] * 6), "'x1'"),
        (table("urban,one,two,three,four", "101010"), "'urban'.*covariate"),
        (table("baseline,P1,P2,P3,P4", "101010"), "'baseline'.*covariate"),
        (table("cluster,P1,P2,P3,P4", ["1-2", "3-4", "5-6"], WEDGE[::2]), "'1-2'.*one cluster or several"),
        (table("Sites,P1,P2,P3,P4", ["Ayr & Ely", "Rye", "Wem"], WEDGE[::2]), "one cluster or several"),
        (table("Clusters,P1,P2,P3,P4", ["02-Jan", "04-Mar", "06-May"], WEDGE[::2]), "one cluster or several"),
        (table('"",P1,P2,P3,P4', [3, 5, 2], WEDGE[::2]), "column 1, could be"),
        ("cluster,period\n1,1\n1,2\n2,1\n2,2\n", "known to hold the arm"),
        ("id,time,y\n1,1,3.2\n1,2,4.1\n2,1,2.2\n2,2,0.4\n", "known to hold the arm"),
        ("site,step,outcome\nA,1,0\nA,2,1\nB,1,1\nB,2,0\n", "known to hold the arm"),
        ("site,crossover\nA,2\nB,5\n", "row 3.*space.periods=4, or never"),
        ("site,crossover\nA,2\nB,\nC,3\n", "row 3.*or never"),
        ("site,crossover\nEly,unknown\nA,2\nB,3\n", "row 2.*or never"),
        ("site,crossover\nA,2\nB,3\nEly,\n", "row 4.*or never"),
        ("site,crossover\nA,1\nB,2\nC,3\n", "periods, or steps"),
        ("site,p1,p2,size\nA,0,1,12.5\nB,0,0,4\n", "12.5 is not a whole number.*model.outcome=count"),
    ],
    ids=lambda text: text[:30],
)
def test_a_doubt_is_named(text, phrase):
    with pytest.raises(InputError, match=phrase):
        masw_dist.evaluate(saved(text), *DECAYING, "space.periods=4")


def test_a_list_of_crossovers_needs_the_trials_length():
    file = saved("site,crossover period\nA,1\nB,3\nC,never\n")
    (row,) = masw_dist.evaluate(file, *DECAYING, "space.periods=5")
    assert row["design"] == "00000|00111|11111"
    for periods in ([], ["space.periods=4..5"]):
        with pytest.raises(InputError, match=r"set space.periods to one number"):
            masw_dist.evaluate(file, *DECAYING, *periods)


def test_sequences_are_spelled_with_arms_letters():
    names = ["C", "I"]
    files = ["CIIII,CCI.I", "CIIII|CCI.I", "CIIII\ncci.i\n", "site;sequence\nA;CIIII\nB;CCI.I\n"]
    sources = [saved(text, f"{number}.csv") for number, text in enumerate(files)]
    for source in ("CIIII,CCI.I", "CIIII|CCI.I", ["CIIII", "CCI.I"], *sources):
        assert read_whole_design(source, names).rows == ("01111", "001.1"), source
    study = load(["model.icc=0.1", "space.arm_names=[C,I]", "space.sequences=[CII,CCI]"]).study
    assert study.space.sequences == ("011", "001")
    assert read_whole_design(saved("sequence,p1,p2\nCI,C,I\nIC,I,C\n"), names).rows == ("01", "10")
    for misspelt in ("CIIII\nCCIII\nCCCXI\n", "CXIII\nCCIII\nCCCII\n"):
        with pytest.raises(InputError, match=r"X"):
            read_whole_design(saved(misspelt), names)


SHARES = ["0 NA 0.25 0.5 0.75 1", "0 0 NA 0.25 0.5 0.75", "0 0 0 NA 0.25 0.5"] * 2


@pytest.mark.parametrize("form", ["wide", "long", "matrix"])
def test_the_ramp_that_is_advised_gives_the_shares_own_power(form):
    rows = [row.split() for row in SHARES]
    source = {
        "wide": lambda: saved("\n".join(SHARES)),
        "long": lambda: saved(long_table("cluster,period,arm", rows=rows)),
        "matrix": lambda: np.array([[float(cell.replace("NA", "nan")) for cell in row] for row in rows]),
    }[form]()
    with pytest.raises(InputError, match=r"write 1 in place of each share") as refusal:
        read_whole_design(source)
    ramp = re.search(r"model\.ramp=\[.*\]", str(refusal.value))[0]
    mended = saved(re.sub(r"0\.[0-9]+", "1", "\n".join(SHARES)))
    (row,) = masw_dist.evaluate(mended, ramp, "test.sides=2", "space.m=20", "model.icc=0.05", "test.delta=1")
    assert row["power_1"] == pytest.approx(0.66348193, abs=1e-8)


def test_no_ramp_is_advised_where_none_fits():
    with pytest.raises(InputError, match=r"No model.ramp gives these shares"):
        read_whole_design(saved("0,0.5,1,1\n0,0,0.8,1\n"))


def test_a_counts_sizes_may_be_person_time():
    years = [12.5, 40.25, 18, 31.5, 9.75, 22]
    model = [*COUNT, "model.var_cluster=0.05"]
    in_file = masw_dist.evaluate(saved(table("person-years,P1,P2,P3,P4", years)), *model)
    in_list = masw_dist.evaluate(WEDGE, *model, sizes=years)
    in_months = masw_dist.evaluate(WEDGE, *model, "model.control=0.125", sizes=[12 * year for year in years])
    for result in (in_file, in_list, in_months):
        assert result[0]["power_1"] == pytest.approx(0.36589097, abs=1e-8)
    assert "person-time" in repr(in_file)
    with pytest.raises(InputError, match="smaller unit"):
        masw_dist.evaluate(WEDGE, *model, sizes=[0.5, *years[1:]])
    with pytest.raises(InputError, match=r"cohort.*needs a number of people"):
        masw_dist.evaluate(WEDGE, *model, "model.var_individual=0.1", sizes=years)


def test_a_count_cohort_may_have_only_a_decay_within_an_individual():
    settings = [*COUNT, "space.m=20", "model.icc=0.05", "model.iac=1"]
    (row,) = masw_dist.evaluate(WEDGE, *settings, "model.individual_decay=0.7")
    correlation = 0.05 + 0.95 / 20 * 0.7 ** np.abs(np.subtract.outer(range(4), range(4)))
    information = np.zeros((5, 5))
    for sequence in WEDGE:
        arms = np.array([*sequence], int)
        weighted = np.column_stack([np.eye(4), arms]) * np.sqrt(1.5 * 0.8**arms)[:, None]
        information += weighted.T @ np.linalg.solve(correlation, weighted)
    assert row["var_1"] == pytest.approx(np.linalg.inv(information)[4, 4], rel=1e-10)
    with pytest.raises(InputError, match=r"model.individual_decay"):
        masw_dist.evaluate(WEDGE, *settings)


@pytest.mark.parametrize("index", [[*"ABC"], [0, 1, 2], [7, 3, 5]])
def test_pandas_sizes_follow_the_index_that_they_share_with_the_design(index):
    arms = pandas.DataFrame([[0, 1, 1], [0, 0, 1], [0, 0, 0]], index)
    sizes = pandas.Series([10, 20, 30], index)
    designs = [arms, arms.add_prefix("period_"), pandas.Series(["011", "001", "000"], index)]
    for design in designs:
        for given in (sizes.iloc[[2, 0, 1]], sizes.iloc[[2, 0, 1]].to_frame("size")):
            assert with_sizes(read_whole_design(design), given).sizes == (10, 20, 30)
        assert with_sizes(read_whole_design(design.iloc[::-1]), sizes).sizes == (30, 20, 10)


def test_pandas_sizes_follow_a_designs_labels():
    design = read_whole_design(wide("p1,p2,p3,p4", WEDGE[:3]))
    assert with_sizes(design, pandas.Series({"C": 30, "A": 10, "B": 20})).sizes == (10, 20, 30)
    assert with_sizes(design, pandas.Series([30, 10, 20])).sizes == (30, 10, 20)
    with pytest.raises(InputError, match=r"label their clusters differently"):
        with_sizes(design, pandas.Series({"C": 30, "A": 10, "Z": 20}))


def test_row_names_match_sizes_only_where_their_order_agrees():
    design = read_whole_design(saved(table('"",V1,V2,V3,V4', [3, 1, 2], WEDGE[::2])))
    assert with_sizes(design, saved('"",x\n3,10\n1,20\n2,30\n', "sizes.csv")).sizes == (10, 20, 30)
    with pytest.raises(InputError, match=r"row names or by its order"):
        with_sizes(design, saved('"",x\n1,10\n2,20\n3,30\n', "sizes.csv"))


def edited_workbook(*replacements):
    workbook_of([["p1", "p2"], ["0", "1"], ["0", "0"], ["=A2", "=B2"]]).save("first.xlsx")
    with zipfile.ZipFile("first.xlsx") as first, zipfile.ZipFile("design.xlsx", "w") as edited:
        for part in first.namelist():
            markup = first.read(part).decode()
            for pattern, replacement in replacements:
                markup = re.sub(pattern, replacement, markup)
            edited.writestr(part, markup)
    return "design.xlsx"


def test_a_formula_is_read_only_once_it_is_calculated():
    zeros = ("<v ?/>|<v></v>", "<v>0</v>")
    with pytest.raises(InputError, match=r"A4.*without being calculated"):
        read_whole_design(edited_workbook(zeros))
    calculated = edited_workbook(zeros, ("B2</f><v>0", "B2</f><v>1"), (' fullCalcOnLoad="1"', ""))
    assert read_whole_design(calculated).rows == ("01", "00", "01")


def test_other_spreadsheet_formats_are_named():
    strict = ("schemas.openxmlformats.org/spreadsheetml/2006", "purl.oclc.org/ooxml/spreadsheetml")
    with pytest.raises(InputError, match=r"Strict Open XML"):
        read_whole_design(edited_workbook(strict))
    with zipfile.ZipFile("design.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("content.xml", "")
    with pytest.raises(InputError, match=r"OpenDocument"):
        read_whole_design(Path("design.ods"))
