"""A sites file is read however it was saved, and a fault in it is named by row and column."""

from pathlib import Path

import openpyxl
import pandas as pd
import pytest

from masw_dist.config import load
from masw_dist.errors import InputError
from masw_dist.sheets.sites import read_sites
from masw_dist.trial.groups import groups_of
from masw_dist.trial.sites import Site, Sites
from masw_dist.trial.study import Study

TABLE = [
    ["site", "size", "stratum", "earliest", "period_1", "period_2", "period_3", "type"],
    ["St Mary's, East", 12, "north", "", 0, "?", "?", "teaching"],
    ["007", 30, "North", 3, 0, "?", "?", "district"],
    ["Åby", 18, "south", "", 0, ".", "?", "district"],
]
EXPECTED = Sites(
    (
        Site("St Mary's, East", 12, "north", 1, "0??", ("teaching",)),
        Site("007", 30, "north", 3, "0??", ("district",)),
        Site("Åby", 18, "south", 1, "0.?", ("district",)),
    ),
    ("type",),
)
FRAME = pd.DataFrame(TABLE[1:], columns=TABLE[0])


def read(text, *arm_names):
    Path("sites.csv").write_text(text)
    return read_sites("sites.csv", arm_names=arm_names)


@pytest.mark.parametrize("delimiter", ",;\t|")
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_text_with_a_title_a_footnote_and_row_numbers(delimiter, encoding):
    text = f"Our sites, as of May\n\n{FRAME.to_csv(sep=delimiter)}\nSizes are a month's admissions\n"
    Path("sites.csv").write_text(text, encoding, newline="\r\n")
    assert read_sites("sites.csv") == EXPECTED


def test_a_workbook_and_a_data_frame():
    workbook = openpyxl.Workbook()
    for row in TABLE:
        workbook.active.append(row)
    workbook.save("sites.xlsx")
    assert read_sites("sites.xlsx") == read_sites(FRAME) == read_sites(FRAME.set_index("site")) == EXPECTED


@pytest.mark.parametrize(
    ("text", "sites"),
    [
        ("site\nSt Mary\nAsh Vale\n", [Site("St Mary"), Site("Ash Vale")]),
        ("site;period_1;period_2\nA;?;?\nB;?;?\n", [Site("A", cells="??"), Site("B", cells="??")]),
        ("Hospital,Period 2,Period 1\nA,?,0\nB,1,0\n", [Site("A", cells="0?"), Site("B", cells="01")]),
        ("site,size,notes\nA,4.5,new\nB,6,\n", [Site("A", 4.5), Site("B", 6)]),
        ('"site" "size"\n"St Mary" 4\n"B" 6\n', [Site("St Mary", 4), Site("B", 6)]),
    ],
)
def test_tables_that_no_design_file_has(text, sites):
    assert list(read(text).each) == sites


def test_arms_go_by_name_and_a_site_may_share_one():
    sites = read("site,period_1,period_2\nCare,care,?\nB,Care,Therapy\n", "Care", "Therapy")
    assert list(sites.each) == [Site("Care", cells="0?"), Site("B", cells="01")]


@pytest.mark.parametrize(
    ("text", "phrases"),
    [
        ("site,size\nAsh,4\nElm,5\nash,6", ["row 4", "column 1", "row 2 names that site too"]),
        ("site,size\nAsh,4\nElm,\nFir,6", ["row 3", "column 2", "is empty"]),
        ("site,size\nAsh,4\nElm,5\nFir", ["row 4", "column 2", "is empty"]),
        ("site,size\nAsh,4\nElm,0", ["row 3", "column 2", "from 1"]),
        ("site,size\nAsh,4\nElm,5\nTotal,9", ["row 4", "column 1", "remove it"]),
        ("site,size\nAsh,4\n,5", ["row 3", "column 1", "name"]),
        ("site,size\nAsh, East,4\nElm,5,", ["row 2", "column 3", "quotes"]),
        ("site,stratum\nAsh,a\nElm,", ["row 3", "column 2", "stratum"]),
        ("site,beds\nAsh,NA\nElm,5", ["row 2", "column 2 ('beds')", "covariate"]),
        ("site,earliest\nAsh,spring\nElm,", ["row 2", "column 2", "first period"]),
        ("site,earliest,period_0,period_1\nA,2,?,?\nB,,?,?", ["column 2", "from 1"]),
        ("site,period_1,period_2\nAsh,0,x\nElm,0,?", ["row 2", "column 3", "not an arm"]),
        ("site,period_1,period_2\nAsh,0,\nElm,0,", ["row 2", "column 3", "write ?"]),
        ("site,period_1,period_2\nAsh,.,.\nElm,0,?", ["row 2", "never observed"]),
        ("site,baseline,period_1\nAsh,0,?\nElm,1,?", ["column 2", "a period or a covariate"]),
        ("site,sequence\nAsh,0011\nElm,0001", ["column 2", "period_1"]),
        ("site,batch\nAsh,1\nElm,2", ["column 2", "batches"]),
        ("site,n,m\nAsh,1,2\nElm,2,3", ["column 2", "column 3", "head one size"]),
        ("Ash,4\nElm,5", ["no column headed site"]),
        ("site,size\nAsh,4", ["1 site"]),
    ],
)
def test_a_fault_is_named(text, phrases):
    with pytest.raises(InputError) as error:
        read(text)
    assert all(phrase in str(error.value) for phrase in phrases), error.value


def test_a_study_keeps_its_sites_whole():
    study = load(["model.icc=0.1"], {"space.sites": FRAME}).study
    assert Study.from_dict(study.to_dict()).space.sites == EXPECTED
    assert study.space.all_sizes == ((3, 3, 20),)


@pytest.mark.parametrize(("strata", "periods", "phrase"), [(201, 2, "200 groups"), (30, 10, "20,000 sequences")])
def test_too_many_groups_or_sequences_are_refused(strata, periods, phrase):
    sites = pd.DataFrame({"site": range(strata), "stratum": range(strata)})
    study = load(["model.icc=0.1", "space.transitions=any"], {"space.sites": sites}).study
    with pytest.raises(InputError, match=phrase):
        groups_of(study, periods)
