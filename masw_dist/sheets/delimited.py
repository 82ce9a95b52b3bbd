"""Text whose cells are separated by commas, semicolons, tabs, bars or spaces."""

import csv
import io
import re
from collections.abc import Callable, Iterator, Sequence
from itertools import islice

from masw_dist.errors import InputError, brief
from masw_dist.sheets.cells import arms_by_name, folded, is_value, spelled_sequence, trimmed
from masw_dist.sheets.sheet import Sheet, sheet_of

_DELIMITERS = "\t;,|"
_SPACED_WORD = "(?:cluster|sequence|period|site|step|month|week) [0-9]+|cluster size"

HeaderRule = Callable[[Sequence[str]], bool]


def read_delimited(text: str, name: str, arm_names: Sequence[str], is_header: HeaderRule) -> Sheet:
    try:
        if declared := re.match(r'"?sep=(.)"?\n', text):
            delimiter = declared[1]
            text = "\n" + text[declared.end() :]
        else:
            delimiter = _delimiter(text, arm_names, is_header)
        return sheet_of(_split(text, delimiter, arm_names), name, arm_names)
    except (csv.Error, ValueError) as error:
        raise InputError(f"{name} cannot be read as a table ({brief(error)}): check its quotation marks.") from error


def _split(text: str, delimiter: str, arm_names: Sequence[str]) -> Iterator[list[str]]:
    lines = ("\n" if line[0] in "-=+:|`" and _is_rule(line) else line for line in io.StringIO(text))
    if delimiter == " ":
        spaced = (" +".join(map(re.escape, name.split())) for name in sorted(arm_names, key=len, reverse=True))
        words = re.compile(rf'"([^"]*)"|((?:{"|".join([*spaced, _SPACED_WORD])})(?!\S)|\S+)', re.IGNORECASE)
        return ([quoted or word for quoted, word in words.findall(line)] for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _is_rule(line: str) -> bool:
    """A line of a Markdown or console table that holds no cells."""
    return line.startswith("```") or ("---" in line and not line.strip("-=+:| \n"))


def _delimiter(text: str, arm_names: Sequence[str], is_header: HeaderRule) -> str:
    """The one that uncovers most values. A title's commas, or decimal commas, uncover fewer than the true one."""
    sample = "".join(islice((line[:2000] for line in io.StringIO(text) if line.strip(",;\t \n")), 200))

    for delimiter in _DELIMITERS:
        if any(is_header(row) for row in islice(_split(sample, delimiter, arm_names), 10)):
            return delimiter
    arms = arms_by_name(arm_names)

    def values(row: list[str]) -> int:
        cells = map(trimmed, row)
        return sum(is_value(cell) or folded(cell) in arms or bool(spelled_sequence(cell, arms)) for cell in cells)

    def uncovered(delimiter: str) -> int:
        counts = [values(row) for row in _split(sample, delimiter, arm_names) if len(row) > 1]
        filled = sum(count > 0 for count in counts)
        is_one_line = delimiter != "|" and sample.count("\n") <= 2
        return sum(counts) if filled > 1 or is_one_line else 0

    best = max(_DELIMITERS, key=uncovered)
    if not uncovered(best) and not re.search(r"(?m)^\W*[0-9]|[0-9.] +[0-9.]|[0-9.]{3}", sample):
        commonest = max("\t;,", key=sample.count)  # words alone: the message can then quote whole cells
        if sample.count(commonest) >= sample.count("\n") > 1:
            return commonest
    # Bars between whole sequences join a design; only those between single cells rule a table.
    joins = best == "|" and re.search(r"(?m)^ *[0-9.]{2,}\|[0-9.]{2,}|[0-9.]{4}\|[0-9.]{4}", sample)
    return best if uncovered(best) and not joins else " "
