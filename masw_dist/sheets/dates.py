"""Periods that are named by their dates, as times that can be subtracted."""

import re
from collections.abc import Sequence
from datetime import datetime, timedelta
from itertools import pairwise

from masw_dist.sheets.headings import MONTH, words_of

# Of a date's words, joined by spaces. %u is a weekday, which is supplied for a week.
_SURE_FORMATS = (
    *("%Y %m %d", "%Y %m", "%Ym%m", "%Y m%m", "%G w%V %u"),
    *("%b %Y", "%Y %b", "%d %b %Y", "%b %d %Y"),
)
_DOUBTFUL_FORMATS = ("%m %Y", "%d %m %Y", "%m %d %Y", "%d %m %y", "%m %d %y", "%d %b %y", "%b %y")
_YEARLESS_FORMATS = ("%b", "%b %d", "%d %b")
_SERIAL_ZERO = datetime(1899, 12, 30)
_NEARLY_EVEN = 1.3  # the longest interval over the shortest: first Mondays are 28 or 35 days apart

Dates = list[datetime]


def sure_dates(cells: Sequence[str]) -> Dates | None:
    """None unless the cells can be read as dates in one way only, whatever their order."""
    return next(iter(_readings(cells, _SURE_FORMATS)), None)


def possible_dates(cells: Sequence[str]) -> list[Dates]:
    """Each way to read cells that stand in order of time as dates, as 01/02/27 can be read in two."""
    with_years = _readings(cells, (*_SURE_FORMATS, *_DOUBTFUL_FORMATS))
    return with_years + [_over_new_years(dates) for dates in _readings(cells, _YEARLESS_FORMATS)]


def times_of(dates: Dates) -> list[int] | None:
    """In months or days, or counted if they are evenly spaced. None if they keep to no calendar of periods."""
    ordered = sorted(dates)
    intervals = [(after - before).days for before, after in pairwise(ordered)]
    if len({date.day for date in dates}) == 1 or all((date + timedelta(1)).day == 1 for date in dates):
        return [12 * date.year + date.month for date in dates]
    if max(intervals) <= _NEARLY_EVEN * min(intervals):
        return [ordered.index(date) for date in dates]
    is_daily = min(intervals) == 1 and max(intervals) <= 31
    if is_daily or all(days % 7 == 0 for days in intervals):
        return [date.toordinal() for date in dates]
    return None


def _readings(cells: Sequence[str], formats: Sequence[str]) -> list[Dates]:
    texts = list(map(_plain, cells))
    readings = []
    for pattern in formats:
        year = "2001 " if pattern in _YEARLESS_FORMATS else ""
        try:
            readings.append([datetime.strptime(year + text, f"%Y {pattern}" if year else pattern) for text in texts])
        except ValueError:
            continue
    return readings


def _plain(cell: str) -> str:
    """With months in three letters, a quarter as its first month, and no time of day or X that R has added."""
    text = words_of(cell).removesuffix(" 00 00 00")
    text = re.sub("^x(?=[0-9]{4})", "", text)
    if serial := re.fullmatch("([3-6][0-9]{4})(?: 0)?", text):  # a spreadsheet's date that has lost its format
        return f"{_SERIAL_ZERO + timedelta(int(serial[1])):%Y %m %d}"
    text = re.sub(rf"(?<![a-z])({MONTH})(?![a-z])", lambda month: f" {month[1][:3]} ", text)
    text = re.sub(r"^q([1-4]) ([0-9]{4})$", r"\2 q\1", text)
    text = re.sub(r"^([0-9]{4}) ?q([1-4])$", lambda found: f"{found[1]} {3 * int(found[2]) - 2}", text)
    text = re.sub(r"^([0-9]{4}) ?w([0-9]{1,2})$", r"\1 w\2 1", text)
    text = re.sub(r"^([12][0-9]{3})([01][0-9])([0-3][0-9])?$", r"\1 \2 \3", text)
    return " ".join(text.split())


def _over_new_years(dates: Dates) -> Dates:
    found = dates[:1]
    for date in dates[1:]:
        same_year = date.replace(year=found[-1].year)
        found.append(same_year if same_year > found[-1] else date.replace(year=same_year.year + 1))
    return found
