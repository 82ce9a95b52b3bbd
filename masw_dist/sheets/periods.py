"""Where a table's periods lie in time. Evenly spaced ones are consecutive, and uneven ones skip some."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple, TypeVar

from masw_dist.errors import brief, require
from masw_dist.sheets.arms import steps_back
from masw_dist.sheets.body import Body, Column, span_words
from masw_dist.sheets.cells import folded
from masw_dist.sheets.dates import possible_dates, sure_dates, times_of
from masw_dist.sheets.headings import MONTH, long_rank, words_of
from masw_dist.trial import limits

T = TypeVar("T")
Times = Sequence[int | Fraction]

_NUMBERED = re.compile(r"([^0-9]*?)((?:(?<![^ _])-)?[0-9]{1,9}(?:[.,][0-9]{1,3})?)([^0-9]*)")
_YEAR_AND_PART = re.compile(r"([12][0-9]{3})[-/ ]?([0-9]{1,2})")
_ABBREVIATIONS = {"p": "period", "t": "time", "m": "month", "mo": "month", "q": "quarter", "w": "week", "wk": "week"}
_IN_A_YEAR = {"month": 12, "quarter": 4, "week": 52}
_DURATIONS = ("day", "week", "month", "quarter", "year")
_RENUMBER = "call the periods period_1, period_2, ... from the trial's start, skipping any that nobody observes."


@dataclass(frozen=True)
class Timeline:
    places: list[int]  # of the listed periods among all, rising from 0
    new_years: Sequence[int] = ()  # each listed period that could be the first, if the numbers pass New Year
    in_a_year: int = 0  # periods, if they can pass New Year

    @property
    def periods(self) -> int:
        return self.places[-1] + 1

    @property
    def skipped(self) -> int:
        return self.periods - len(self.places)

    def spread(self, listed: Sequence[T], empty: T) -> list[T]:
        """A value for every period, from one for each that is listed."""
        values = [empty] * self.periods
        for place, value in zip(self.places, listed, strict=True):
            values[place] = value
        return values


class _Numbered(NamedTuple):
    """A name such as Month 3."""

    unit: str
    number: Fraction


def unit_of(name: str) -> str:
    """What a period's name shares with its fellows: month, for Month 3, M6 and 12 months."""
    words = re.sub(rf"(?<![a-z])(?:{MONTH})(?![a-z])|[0-9]+(?:st|nd|rd|th)?", " ", words_of(name))
    unit = " ".join(word.removesuffix("s") or word for word in words.split())
    return _ABBREVIATIONS.get(unit, unit)


def periods_of_columns(body: Body, columns: list[Column]) -> tuple[list[Column], Timeline]:
    """The columns in order of time, and their places."""
    where = f"{body.name}, {span_words(columns)},"
    titles = [column.title for column in columns]
    if len(columns) > 1 and (times := _dated_headings(where, titles)):
        return columns, _timeline(where, times)
    names = list(map(_numbered, titles))
    columns = _in_time_order(body, columns, names)
    names = [_numbered(column.title) for column in columns]
    numbered = [name for name in names if name]
    if len({name.unit for name in numbered}) != 1:
        return columns, _timeline(where, range(len(columns)))
    unit = numbered[0].unit
    numbers = [name.number for name in numbered]
    if names[0] is None and len(numbers) == len(names) - 1 and _follows_time_zero(titles[0], unit, numbers):
        numbers.insert(0, Fraction(0))
    if _is_even(numbers) and len(numbers) < len(columns):
        return columns, _timeline(where, range(len(columns)))
    require(
        len(numbers) == len(columns),
        f"{where} are unevenly spaced, and not all say when they are: head each with its time, as in Month 0.",
    )
    return columns, _numbered_timeline(where, unit, numbers)


def periods_of_rows(body: Body, column: Column, by_cluster: Sequence[Sequence[str]]) -> tuple[list[str], Timeline]:
    """The periods' names in order of time, and their places. `by_cluster` has those names as its rows stand."""
    where = f"{body.name}, {column},"
    cells = list(dict.fromkeys(cell for own in by_cluster for cell in own))
    times = _counted_parts_of_years(where, cells) or _dated_cells(where, cells)
    if times:
        require(len(set(times)) == len(cells), f"{where} names one period in two ways: {_RENUMBER}")
        return _sorted_by(times, cells), _timeline(where, sorted(times))
    names = [name for cell in cells if (name := _numbered(cell))]
    numbers = [name.number for name in names]
    require(
        len(set(numbers)) == len(cells) and len({name.unit for name in names}) == 1,
        f"{where} holds periods whose order is not certain ({brief(', '.join(cells[:20]), 40)}): {_RENUMBER}",
    )
    cells = _sorted_by(numbers, cells)
    numbers.sort()
    counts_from_one = numbers[0] == 1 and long_rank("period", column.title) == 0
    timeline = _numbered_timeline(where, names[0].unit or unit_of(column.title), numbers, counts_from_one)
    turn = _turn_of_rows(cells, by_cluster)
    if turn and timeline.in_a_year and (len(cells) > 2 or turn in timeline.new_years):
        wrapped = numbers[turn:] + [number + timeline.in_a_year for number in numbers[:turn]]
        require(_is_even(wrapped), f"{where} seems to pass New Year after {brief(cells[-1], 20)}: {_RENUMBER}")
        return cells[turn:] + cells[:turn], _timeline(where, wrapped)
    return cells, timeline


def check_new_year(where: str, timeline: Timeline, sequences: Sequence[str]) -> None:
    """Months 1, 2, 11 and 12 may have been sorted. The arms tell, since clusters seldom return to control."""
    listed = ["".join(sequence[place] for place in timeline.places) for sequence in set(sequences)]
    for turn in timeline.new_years:
        is_one_run = timeline.skipped > 0 and _is_even(timeline.places[turn:]) and _is_even(timeline.places[:turn])
        fits_turned = not steps_back(arms[turn:] + arms[:turn] for arms in listed)
        require(
            not (fits_turned and (is_one_run or steps_back(listed))),
            f"{where} may pass New Year, so that the highest numbers come first: {_RENUMBER}",
        )


def _numbered(name: str) -> _Numbered | None:
    found = _NUMBERED.fullmatch(folded(name))
    if found is None or re.search(rf"\b(?:{MONTH})\b", words_of(found[1] + " " + found[3])):
        return None
    return _Numbered(unit_of(name), Fraction(found[2].replace(",", ".")))


def _is_even(times: Times) -> bool:
    return len({after - before for before, after in pairwise(times)}) <= 1


def _rises(values: Sequence) -> bool:
    return all(before < after for before, after in pairwise(values))


def _sorted_by(times: Times, cells: Sequence[str]) -> list[str]:
    return [cell for _, cell in sorted(zip(times, cells, strict=True))]


def _timeline(where: str, times: Times, longest_step: int = 0) -> Timeline:
    """In the longest step that meets every time, and divides `longest_step`."""
    scale = math.lcm(*(time.denominator for time in times))
    elapsed = [int((time - times[0]) * scale) for time in times]
    step = math.gcd(longest_step * scale, *elapsed) or 1
    timeline = Timeline([time // step for time in elapsed])
    require(
        timeline.periods <= limits.PERIODS_EVALUATED,
        f"{where} spans {timeline.periods:,} periods: the limit is {limits.PERIODS_EVALUATED}. "
        "Number them 1, 2, 3, ...",
    )
    return timeline


def _numbered_timeline(where: str, unit: str, numbers: Times, skips_any: bool = False) -> Timeline:
    """With `skips_any`, 1, 3 and 5 are five periods."""
    is_whole = all(number.denominator == 1 for number in numbers)
    require(
        is_whole or unit in _DURATIONS or _is_even(numbers),
        f"{where} has numbers with decimals, whose spacing is not certain: {_RENUMBER}",
    )
    timeline = _timeline(where, numbers, longest_step=int(skips_any))
    in_a_year = _IN_A_YEAR.get(unit, 12 if numbers[-1] == 12 else 0)
    if unit == "week" and numbers[-1] == 53:
        in_a_year = 53
    if not is_whole or numbers[0] < 1 or numbers[-1] > in_a_year:
        return timeline
    over_new_year = numbers[0] + in_a_year - numbers[-1]
    turns = [turn for turn in range(1, len(numbers)) if numbers[turn] - numbers[turn - 1] >= over_new_year]
    # Numbering the periods is the remedy for this doubt, so it must end it.
    return Timeline(timeline.places, () if unit == "period" else turns, in_a_year)


def _turn_of_rows(cells: list[str], by_cluster: Sequence[Sequence[str]]) -> int:
    """Which of the sorted cells is first, if every cluster's rows go round from it, as 11, 12, 1, 2 do. Else 0."""
    places = {cell: place for place, cell in enumerate(cells)}
    orders = {tuple(places[cell] for cell in own) for own in by_cluster}
    turns = (
        turn
        for turn in range(len(cells))
        if all(_rises([(place - turn) % len(cells) for place in order]) for order in orders)
    )
    return next(turns, 0)


def _follows_time_zero(first_title: str, unit: str, numbers: Times) -> bool:
    """A baseline is at month 0, unless the months that follow it are numbered as if it were month 1."""
    is_second = numbers[0] == 2 and all(after - before == 1 for before, after in pairwise(numbers))
    return words_of(first_title) == "baseline" and unit in _DURATIONS and 0 < numbers[0] < 1000 and not is_second


def _in_time_order(body: Body, columns: list[Column], names: list[_Numbered | None]) -> list[Column]:
    """Period 3 always follows period 2, wherever its column stands. But quarter 1 may follow quarter 4."""
    numbers = [name.number for name in names if name]
    units = {name.unit for name in names if name}
    if len(set(numbers)) == len(columns) and len(units) == 1:
        order = sorted(numbers)
        turn = order.index(numbers[0])
        goes_round = numbers == order[turn:] + order[:turn]
        has_gaps = order[-1] - order[0] >= len(order)
        may_wrap = (goes_round and has_gaps) if units <= {"period", "time"} else (goes_round or has_gaps)
        if not may_wrap:
            return [columns[numbers.index(number)] for number in order]
    for (before, after), column in zip(pairwise(names), columns[1:], strict=True):
        require(
            not (before and after and before.unit == after.unit and before.number >= after.number),
            f"{body.name}, {column}, is out of order, or follows New Year: {_RENUMBER}",
        )
    return columns


def _counted_parts_of_years(where: str, cells: Sequence[str]) -> list[int] | None:
    """2027-4 may be a month, a quarter or a term. All agree that 2028-1 can follow it, and on nothing else."""
    found = [own for cell in cells if (own := _YEAR_AND_PART.fullmatch(cell))]
    if len(found) < len(cells) or all(len(own[2]) == 2 and 1 <= int(own[2]) <= 12 for own in found):
        return None
    parts = [(int(own[1]), int(own[2])) for own in found]
    ordered = sorted(parts)
    if len({year for year, _ in parts}) == 1:
        return [part for _, part in parts]
    if all(part == (year + 1) % 100 for year, part in parts):  # financial years, such as 2027/28
        return [year for year, _ in parts]
    require(
        all(after in ((year, part + 1), (year + 1, 1)) for (year, part), after in pairwise(ordered)),
        f"{where} has parts of years whose spacing is not certain: {_RENUMBER}",
    )
    return [ordered.index(part) for part in parts]


def _dated_cells(where: str, cells: Sequence[str]) -> list[int] | None:
    if dates := sure_dates(cells):
        times = times_of(dates)
        require(times, f"{where} has unevenly spaced dates, and a period's length is not certain: {_RENUMBER}")
        return times
    if all(map(str.isalpha, cells)):  # months by name, which only their order can date
        for dates in possible_dates(cells):
            months = times_of(dates) or []
            if months and months[-1] - months[0] == len(cells) - 1:
                return months
    return None


def _dated_headings(where: str, titles: Sequence[str]) -> list[int] | None:
    out_of_order = f"{where} have dates that are out of order: put the periods in order of time."
    if times := _counted_parts_of_years(where, titles):
        require(_rises(times), out_of_order)
        return times
    if not (readings := possible_dates(titles)):
        return None
    rising = [dates for dates in readings if _rises(dates)]
    require(rising, out_of_order)
    if len(rising) > 1:  # Jan 10 and Feb 14 are not four years apart
        rising = [dates for dates in rising if all((b - a).days <= 366 for a, b in pairwise(dates))] or rising
    possible = [times for dates in rising if (times := times_of(dates))]
    if even := list(filter(_is_even, possible)):
        return even[0]
    spacings = {tuple(_timeline(where, times).places) for times in possible}
    is_within_a_year = not all(map(str.isalpha, titles)) or (readings[0][-1] - readings[0][0]).days < 365
    require(is_within_a_year, out_of_order)
    require(
        len(spacings) == 1,
        f"{where} have unevenly spaced dates, and a period's length is not certain: {_RENUMBER}",
    )
    return list(spacings.pop())
