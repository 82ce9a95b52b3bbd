"""Periods lie in time where their names say, in a header or in a column."""

import pytest

import masw_dist
from masw_dist import InputError
from masw_dist.sheets.designs import read_whole_design
from masw_dist.sheets.sizes import with_sizes
from tests.sheets.test_designs import saved

WEDGE = ("0111", "0111", "0011", "0011", "0001", "0001")


def wide(names, rows=WEDGE):
    lines = [f"{label},{','.join(row)}\n" for label, row in zip("ABCDEF", rows, strict=False)]
    return saved(f"site,{names}\n" + "".join(lines))


def long(names, heading="month", order=(0, 1, 2, 3)):
    names = names.split(",")
    lines = [f"{label},{names[t]},{row[t]}\n" for label, row in zip("ABCDEF", WEDGE, strict=True) for t in order]
    return saved(f"site,{heading},arm\n" + "".join(lines))


@pytest.mark.parametrize(
    ("file", "names", "settings", "power"),
    [  # by generalised least squares, outside masw
        (wide, "Month 0,Month 1,Month 2,Month 12", "model.cluster_decay=0.8 test.delta=0.5", 0.77888704),
        (wide, "Month 0,Month 1,Month 2,Month 12", "model.time=linear test.delta=0.3", 0.62369507),
        (long, "0,1,2,12", "model.time=linear test.delta=0.3", 0.62369507),
        (long, "11,12,1,2", "model.ramp=[0.5] test.delta=0.5", 0.56586484),
    ],
)
def test_the_power_follows_the_periods_times(file, names, settings, power):
    (row,) = masw_dist.evaluate(file(names), "test.sides=2", "space.m=20", "model.icc=0.05", *settings.split())
    assert row["power_1"] == pytest.approx(power, abs=1e-8)


IN_BOTH_FORMS = [
    ("Month 0,Month 6,Month 12,Month 18", "0011"),
    ("Month 0,Month 3,Month 6,Month 12", "001.1"),
    ("0 months,1 month,2 months,4 months", "001.1"),
    ("Month -1,Month 0,Month 2,Month 3", "00.11"),
    ("Year 0.5,Year 1,Year 2,Year 2.5", "00.11"),
    ("0,1,2,4", "001.1"),
    ("2021,2023,2024,2025", "0.011"),
    ("P1,P2,P4,P5", "00.11"),
    ("2027-11,2027-12,2028-01,2028-03", "001.1"),
    ("202711,202712,202801,202802", "0011"),
    ("2027-3,2027-4,2028-1,2028-2", "0011"),
    ("2026/27,2027/28,2028/29,2030/31", "001.1"),
    ("Nov 2027,December 2027,Jan 2028,Mar 2028", "001.1"),
    ("2027-01-31,2027-02-28,2027-03-31,2027-05-31", "001.1"),
    ("2027-01-04,2027-02-01,2027-03-01,2027-04-05", "0011"),
    ("2027-01-04,2027-01-18,2027-02-15,2027-03-01", "00.11"),
    ("46402,46433,46461,46522", "001.1"),  # the 15th of January, February, March and May
    ("2027Q3,2027Q4,2028Q2,2028Q3", "00.11"),
    ("2027-W51,2027-W52,2028-W01,2028-W03", "001.1"),
    ("Nov,Dec,Jan,Feb", "0011"),
]


@pytest.mark.parametrize(("names", "sequence"), IN_BOTH_FORMS)
@pytest.mark.parametrize("file", [wide, long])
def test_uneven_periods_skip_some_and_even_ones_none(file, names, sequence):
    assert read_whole_design(file(names)).rows[2] == sequence


@pytest.mark.parametrize(
    ("names", "sequence"),
    [
        ("Baseline,Month 3,Month 6,Month 12", "001.1"),
        ("Baseline,Month 2,Month 3,Month 4", "0011"),
        ("Baseline,Time 1,Time 2,Follow-up", "0011"),
        ("pre1,pre2,post1,post2", "0011"),
        ("X0,X1,X2,X4", "001.1"),
        ("Nov,Dec,Feb,Mar", "00.11"),
        ("Nov-27,Dec-27,Feb-28,Mar-28", "00.11"),
        ("01/11/2027,01/12/2027,01/01/2028,01/03/2028", "001.1"),
        ("01/01/2027,01/02/2027,01/03/2027,01/04/2027", "0011"),
        ("Months 1-3,Months 4-6,Months 7-9,Months 10-12", "0011"),
    ],
)
def test_headings_are_placed_by_their_order_too(names, sequence):
    assert read_whole_design(wide(names)).rows[2] == sequence


@pytest.mark.parametrize(
    ("names", "phrase"),
    [
        ("Week 1,Week 2,Month 3,Month 4", "not headed as the other periods"),
        ("Month 0,Month 1,Month 12,Follow-up", "unevenly spaced"),
        ("2027-01-01,2027-01-11,2027-03-05,2027-04-01", "unevenly spaced"),
        ("2027-02-01,2027-01-01,2027-03-01,2027-04-01", "out of order"),
        ("Feb,Jan,Mar,Apr", "out of order"),
        ("Month 11,Month 12,Month 1,Month 2", "New Year"),
        ("T11,T12,T1,T2", "New Year"),
        ("Period 1.1,Period 1.2,Period 2.1,Period 2.2", "decimals"),
        ("Day 0,Day 1,Day 2,Day 365", "limit is 240"),
    ],
)
def test_headings_whose_times_are_in_doubt_are_refused(names, phrase):
    with pytest.raises(InputError, match=phrase):
        read_whole_design(wide(names))


@pytest.mark.parametrize(
    ("heading", "names"),
    [("month", "11,12,1,2"), ("period", "11,12,1,2"), ("quarter", "3,4,1,2"), ("week", "51,52,1,2")],
)
def test_rows_in_order_of_time_may_pass_new_year(heading, names):
    assert read_whole_design(long(names, heading)).rows == WEDGE


def test_sorted_months_that_may_pass_new_year_are_refused():
    with pytest.raises(InputError, match="New Year"):
        read_whole_design(long("11,12,1,2", order=(2, 3, 0, 1)))
    with pytest.raises(InputError, match="New Year"):
        read_whole_design(wide("Month 1,Month 2,Month 11,Month 12", ["1101", "1100", "0100"]))
    assert read_whole_design(long("1,2,11,12")).rows[2] == "00........11"


@pytest.mark.parametrize("header", ["", "Month 0,Month 1,Month 2,Month 4\n"])
def test_skipped_periods_need_no_size(header):
    design = read_whole_design(wide("Month 0,Month 1,Month 2,Month 4", WEDGE[1:3]))
    sizes = saved(header + "5,6,7,9\n9,8,7,6\n", "sizes.csv")
    assert with_sizes(design, sizes).sizes == ((5, 6, 7, 0, 9), (9, 8, 7, 0, 6))
    with pytest.raises(InputError, match="not the design's"):
        with_sizes(design, saved("M0,M1,M2,M9\n5,6,7,9\n9,8,7,6\n", "sizes.csv"))
